// The hash map from keys to slots. It knows nothing of values, capacity or time.
//
// Invariant: of the linked slots of one key, at most one is live (computing, ready or failed).
//  - A slot is linked as `pending`, and is committed only by a search that began after it was
//    linked and met no other slot of its key. Of two slots, the later one's search meets the
//    earlier. That search unlinks empty slots too, since a stalled `swap` could still revive one.
//  - A replacement takes the very position of the slot that it replaces, so a search that reads
//    each position once finds any key that is present throughout.
// ABA: a slot is linked once, and whoever expects a slot or a spill in a cell protects it, so its
// address cannot come back. A cell that is vacant again is as good as one that stayed vacant.
//
// Growth is in lib/table/table.cpp. Buckets stay mapped while the table lives, so they need no
// hazard. Progress: `peek` is wait-free; all else is lock-free. Searches never write, but to mend a
// hint.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/gate.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/table/bucket.hpp>
#include <onceflight/detail/table/cursor.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

class table {
 public:
  struct local {
    reclaimer::local& retired;
    std::int32_t uncounted = 0;  ///< links less unlinks, not yet in `count_`
    std::int32_t drift = 0;      ///< how large that may become
  };

  /// Throws `std::bad_alloc`.
  table();
  table(const table&) = delete;
  table& operator=(const table&) = delete;
  ~table();

  /// A vacant cell in a bucket that certainly lacks some key.
  struct vacancy {
    explicit operator bool() const noexcept { return cells.vacant != 0; }
    [[nodiscard]] std::size_t index() const noexcept {
      return static_cast<unsigned>(__builtin_ctz(cells.vacant));
    }

    bucket* home;
    std::uint32_t hash;
    match_mask::for_writer cells;
  };

  /// The hit path: counts a use of the ready slot that `matches`, and returns it, protected by
  /// `keep`. Null proves nothing. Unless `Thorough`, it tries only the root's first hinted cell.
  template <bool Thorough, class Guard, class Matches>
  ONCEFLIGHT_INLINE slot* peek(std::uint32_t hash, Guard& keep, Matches matches,
                               bool* was_hinted) const {
    bucket& home = (Thorough ? newest_for(hash) : root()).home_of(hash);
    auto hinted = home.hinted(hash);
    for (; hinted; hinted.drop_first()) [[likely]] {
      auto& position = home.cells[hinted.first()];
      const cell seen{position.load(memory_order::relaxed)};
      if (seen.is_open_slot()) [[likely]] {
        slot* const node = seen.node();
        if (node == nullptr) __builtin_unreachable();
        keep.protect(node);
        if (still_holds(position, seen) && matches(*node) &&
            (node->is_hot() || use_if_ready(*node, position, seen))) [[likely]] {
          return node;
        }
      }
      if constexpr (!Thorough) {
        // An evicted key leaves its hint behind, and often returns.
        if (seen == cell::vacant()) hinted.drop_first();
        break;
      }
    }
    if (was_hinted != nullptr) *was_hinted = static_cast<bool>(hinted);
    return nullptr;
  }

  /// Looks for a slot of this hash that `accept(slot&, slot_word)` takes, and leaves `at` on it.
  template <class Accept>
  ONCEFLIGHT_INLINE bool find(cursor& at, std::uint32_t hash, Accept accept) const {
    for (;;) {
      const search result = search_bucket<false>(at, hash, accept);
      if (result != search::disturbed) [[likely]] {
        return result == search::found;
      }
    }
  }

  /// As `find`, for a writer that expects the slot to be there: it tries the hinted cell first.
  /// Unless `Exact`, the state may be from after it was unlinked, which a `swap` would then show.
  template <bool Exact = true, class Guard, class Accept>
  ONCEFLIGHT_INLINE located locate(std::uint32_t hash, Guard& keep, Accept accept) const {
    bucket& home = root().home_of(hash);
    if (const auto hinted = home.hinted(hash)) [[likely]] {
      auto& position = home.cells[hinted.first()];
      const cell seen{position.load(memory_order::relaxed)};
      if (seen.is_open_slot()) [[likely]] {
        slot* const node = seen.node();
        if (node == nullptr) __builtin_unreachable();
        keep.protect(node);
        if (still_holds(position, seen) && node->hash == hash) [[likely]] {
          const slot_word state = node->read();
          if ((!Exact || still_holds(position, seen)) && accept(*node, state)) [[likely]] {
            return {node, state, &position, seen};
          }
        }
      }
    }
    const located found = locate_by_search(hash, keep, accept);
    return {found.node, found.state, found.position, found.seen};  // so that it stays in registers
  }

  /// Offers `accept` the slots of the bucket that holds `hash`: those with that hash, or `All`.
  template <bool All, class Accept>
  ONCEFLIGHT_INLINE search search_bucket(cursor& at, std::uint32_t hash, Accept& accept) const {
    at.start(root(), hash);
    match_mask cells = at.match<All>(hash);
    if (!cells.all_open()) [[unlikely]] {
      if (!follow_growth(at, hash)) return search::disturbed;
      cells = at.match<All>(hash);
      if (!(at.is_frozen() ? cells.all_born() : cells.all_open())) return search::disturbed;
    }
    for (; cells.matching != 0; cells.matching &= cells.matching - 1) {
      const auto index = static_cast<std::size_t>(std::countr_zero(cells.matching));
      const search result = at.search_cell<All>(index, hash, accept);
      if (result != search::absent) return result;
    }
    return at.is_current() ? search::absent : search::disturbed;
  }

  /// None unless one look at the bucket shows that no slot has this hash.
  [[nodiscard]] ONCEFLIGHT_INLINE vacancy vacancy_for(std::uint32_t hash) const noexcept {
    bucket& home = root().home_of(hash);
    vacancy place{&home, hash, {home, hash}};
    if (place.cells.others != match_mask::every_cell) [[unlikely]] {
      place.cells.vacant = 0;
    }
    return place;
  }

  /// Links a pending slot, which the caller protects, at `place` if that is one and still vacant.
  /// True if no other cell has its tag, which is all of the search for a rival that it needs to be
  /// committed; else it must be settled. Throws `std::bad_alloc`, with nothing linked.
  ONCEFLIGHT_INLINE bool link(local& own, const vacancy& place, const slot& node) {
    const bool is_there = place && link_at(*place.home, place.index(), place.hash, node);
    if (!is_there) [[unlikely]] {
      link_by_search(own, node);
    }
    ++own.uncounted;
    return is_there && place.cells.holds_but_for(place.index(), *place.home, place.hash);
  }

  /// Commits or withdraws a linked, pending slot, which the caller protects by another guard than
  /// `at`'s. Among pending rivals the lowest address wins, and is helped to, so one of them does.
  /// Throws what `same_key` throws, or `std::bad_alloc`.
  template <class SameKey>
  ONCEFLIGHT_NOINLINE void settle(local& own, cursor& at, slot& node, SameKey same_key) {
    guard helped;
    slot* candidate = &node;
    const auto is_rival = [&](const slot& other, slot_word state) {
      return &other != candidate && (state.is(slot_state::empty) || same_key(other, *candidate));
    };
    while (node.read().has(slot_word::pending)) {
      if (!candidate->read().has(slot_word::pending)) candidate = &node;
      if (!find(at, node.hash, is_rival)) [[likely]] {
        candidate->resolve(true);
      } else if (at.state.is(slot_state::empty)) {
        if (swap(own, at.found(), nullptr)) reclaimer::retire(own.retired, *at.node);
      } else if (at.state.is_live()) {
        candidate->resolve(false);
      } else if (std::less<>{}(candidate, at.node)) {
        at.node->resolve(false);
      } else {
        helped = std::move(at.keep);
        candidate = at.node;
      }
    }
  }

  /// Unlinks a slot, and puts `replacement`, if any, in its position. Whoever succeeds sees to the
  /// old slot's retirement. False if the position has changed.
  /// Throws `std::bad_alloc`, with nothing changed.
  ONCEFLIGHT_INLINE bool swap(local& own, const located& old, const slot* replacement) {
    const cell next = replacement != nullptr ? cell::of(*replacement) : cell::vacant();
    if (old.position == nullptr) [[unlikely]] {
      if (!swap_by_search(own, *old.node, next)) return false;
    } else if (!change(*old.position, old.seen, next)) [[unlikely]] {
      return false;
    }
    if (replacement == nullptr) --own.uncounted;
    return true;
  }

  /// About how many slots are linked.
  [[nodiscard]] std::size_t count() const noexcept {
    return static_cast<std::size_t>(
        std::max<std::ptrdiff_t>(count_.load(memory_order::relaxed), 0));
  }

  /// There are 2^level buckets.
  [[nodiscard]] unsigned level() const noexcept { return root().level(); }

  [[nodiscard]] ONCEFLIGHT_INLINE static bool has_drifted(const local& own) noexcept {
    return static_cast<std::uint32_t>(own.uncounted + own.drift) >
           2 * static_cast<std::uint32_t>(own.drift);
  }

  /// Adds a thread's share to the count. The more `threads` there are, the less each may hide.
  void report_count(local& own, std::size_t threads) noexcept;

  [[nodiscard]] ONCEFLIGHT_INLINE bool wants_growth() const noexcept {
    return wants_growth_.load(memory_order::relaxed);
  }

  /// Does a bounded share of the doubling. Throws `std::bad_alloc`.
  void grow(local& own);

  /// Unlinks every slot and hands it over, when no other thread uses the table. `take` may use it.
  void drain(const std::function<void(slot&)>& take) noexcept;

  void prefetch_bucket(std::uint32_t hash) const noexcept {
    prefetch_to_write(&root().home_of(hash));
  }

  /// Its first line, and that of the byte at `last`.
  void prefetch_slot(std::uint32_t hash, std::size_t last) const noexcept {
    const bucket& home = root().home_of(hash);
    if (const auto hinted = home.hinted(hash)) {
      const cell seen{home.cells[hinted.first()].load(memory_order::relaxed)};
      prefetch_to_write(seen.node());
      prefetch(seen.node(), last);
    }
  }

 private:
  static constexpr unsigned last_level = 31;

  [[nodiscard]] ONCEFLIGHT_INLINE bucket_array root() const noexcept {
    return {root_.load(memory_order::acquire)};  // [enter]
  }

  [[nodiscard]] bucket_array heir_of(bucket_array parents) const noexcept {
    return {arrays_[parents.level() + 1].load(memory_order::acquire)};  // [find heirs]
  }

  static atomic<std::uint64_t>& marker_of(bucket_array heirs, std::size_t parent) noexcept {
    return heirs.data()[2 * parent].cells[bucket::last];
  }

  /// Only inserts do the doubling, so a table that is then only read may stay half split.
  [[nodiscard]] ONCEFLIGHT_INLINE bucket_array newest_for(std::uint32_t hash) const noexcept {
    const bucket_array parents = root(), heirs = heir_of(parents);
    return heirs && is_born(marker_of(heirs, parents.index_of(hash))) ? heirs : parents;
  }

  ONCEFLIGHT_INLINE static bool use_if_ready(slot& node, const atomic<std::uint64_t>& position,
                                             cell seen) noexcept {
    // One more look shows that it is not a flight that was detached and then finished.
    if (!node.read().is(slot_state::ready) || position.load(memory_order::relaxed) != seen.bits) {
      return false;
    }
    node.note_use();
    return true;
  }

  static bool change(atomic<std::uint64_t>& position, cell from, cell to) noexcept {
    // [link] pairs with [validate]: a slot or a spill is whole before it is found. It pairs with
    // [match] too: of two threads that link and then search, one sees the other.
    return position.compare_exchange_strong(from.bits, to.bits, memory_order::seq_cst,
                                            memory_order::relaxed);
  }

  ONCEFLIGHT_INLINE static bool link_at(bucket& home, std::size_t index, std::uint32_t hash,
                                        const slot& node) noexcept {
    if (!change(home.cells[index], cell::vacant(), cell::of(node, hash))) return false;
    home.hint(index, tag_of(hash));
    return true;
  }

  // These cope with spills and with growth.

  template <class Guard, class Accept>
  ONCEFLIGHT_NOINLINE located locate_by_search(std::uint32_t hash, Guard& keep,
                                               Accept accept) const {
    for (cursor at; find(at, hash, accept);) {
      keep.protect(at.node);
      if (at.is_unchanged()) return at.found();
    }
    return {};
  }

  ONCEFLIGHT_API void link_by_search(local& own, const slot& node);
  bool swap_by_search(local& own, const slot& old, cell next);

  void note_need_to_grow() noexcept;

  bool link_in_spill(local& own, cursor& at, const slot& node);
  bool swap_in_spill(local& own, cursor& at, cell next);
  bool change_spill(local& own, cursor& at, cell to);

  /// Moves `at` to the bucket's heir, or marks it frozen if there is none yet.
  bool follow_growth(cursor& at, std::uint32_t hash) const noexcept;
  /// Lets a writer go on from a frozen bucket. It must search again.
  void finish_split(local& own, const cursor& at, std::uint32_t hash);
  void split_range(local& own, bucket_array parents, std::size_t first, std::size_t end);
  void split(local& own, bucket_array parents, bucket_array heirs, std::size_t index);

  atomic<std::uintptr_t> root_{};
  atomic<bool> wants_growth_{};
  /// By level, with one more, so that `heir_of` needs no check.
  std::array<atomic<std::uintptr_t>, last_level + 2> arrays_{};
  /// By level: an array's memory is not discarded under those who are filling it.
  std::array<gate, last_level + 1> fillers_{};
  // How far parents are handed out to be split, and known to be split. The i-th of n parents has
  // the number n + i, so both only rise, from one doubling to the next too.
  atomic<std::uint32_t> claimed_{}, checked_{};
  atomic<std::ptrdiff_t> count_{};  ///< on a line that no hit reads
};

}  // namespace onceflight::detail
