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

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/gate.hpp>
#include <onceflight/detail/base/limits.hpp>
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
    std::ptrdiff_t uncounted = 0;  ///< links less unlinks, not yet in `count_`
  };

  /// Throws `std::bad_alloc`.
  explicit table(reclaimer& memory);
  table(const table&) = delete;
  table& operator=(const table&) = delete;
  ~table();

  struct found_cell {
    slot* node = nullptr;
    atomic<std::uint64_t>* position = nullptr;
  };

  struct opening {
    bucket* home;
    unsigned vacancies;  ///< a bit for each cell
  };

  /// The hit path: counts a use of the ready slot that `matches`, and returns it, protected by
  /// `keep`. Null proves nothing. Unless `Thorough`, it tries only the root's first hinted cell.
  template <bool Thorough, class Guard, class Matches>
  ONCEFLIGHT_INLINE found_cell peek(std::uint32_t hash, Guard& keep, Matches matches) const {
    bucket& home = (Thorough ? newest_for(hash) : root()).home_of(hash);
    for (auto hinted = home.hinted(hash); hinted; hinted.drop_first()) [[likely]] {
      auto& position = home.cells[hinted.first()];
      const cell seen{position.load(memory_order::relaxed)};
      if (seen.is_open_slot()) [[likely]] {
        slot* const node = seen.node();
        if (node == nullptr) __builtin_unreachable();
        keep.protect(node);
        if (still_holds(position, seen) && matches(*node) &&
            (node->is_hot() || use_if_ready(*node, position, seen))) [[likely]] {
          return {node, &position};
        }
      }
      if (!Thorough) break;
    }
    return {};
  }

  /// The slot in the root's first hinted cell, in whatever state, protected by `keep`; or null.
  ONCEFLIGHT_INLINE found_cell probe(std::uint32_t hash, hit_guard& keep) const noexcept {
    bucket& home = root().home_of(hash);
    const auto hinted = home.hinted(hash);
    if (!hinted) return {};
    auto& position = home.cells[hinted.first()];
    const cell first{position.load(memory_order::relaxed)};
    if (!first.is_open_slot()) return {};
    if (first.node() == nullptr) __builtin_unreachable();
    keep.protect(first.node());
    return still_holds(position, first) ? found_cell{first.node(), &position} : found_cell{};
  }

  /// As `swap` with no replacement, for a slot that `probe` found.
  ONCEFLIGHT_INLINE bool unlink(local& own, found_cell old) noexcept {
    if (!change(*old.position, cell::of(*old.node), cell::vacant())) return false;
    count(own, -1);
    return true;
  }

  /// As `swap`, for a slot that `peek` found.
  static bool replace(found_cell old, const slot& replacement) noexcept {
    return change(*old.position, cell::of(*old.node), cell::of(replacement));
  }

  /// Looks for a slot of this hash that `accept(slot&, slot_word)` takes, and leaves `at` on it.
  /// If there is none, `at` is ready for `link`.
  template <class Accept>
  ONCEFLIGHT_INLINE bool find(cursor& at, std::uint32_t hash, Accept accept) const {
    for (;;) {
      const search result = search_bucket<false>(at, hash, accept);
      if (result != search::disturbed) [[likely]] {
        return result == search::found;
      }
    }
  }

  /// As `find`, for a slot that is likely to be there: it tries the hinted cell first.
  template <class Accept>
  ONCEFLIGHT_INLINE bool find_expected(cursor& at, std::uint32_t hash, Accept accept) const {
    at.start(root(), hash);
    const auto hinted = at.home->hinted(hash);
    if (hinted && at.search_cell<false>(hinted.first(), hash, accept) == search::found) [[likely]] {
      return true;
    }
    return find(at, hash, accept);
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

  /// The usual failed `find`, in short. It has no vacancies unless no cell is worth a look.
  [[nodiscard]] ONCEFLIGHT_INLINE opening find_opening(std::uint32_t hash) const noexcept {
    bucket& home = root().home_of(hash);
    const match_mask before = match_mask::of<false>(home, hash);
    return {&home, before.all_open() && before.matching == 0 ? before.vacant : 0};
  }

  /// Links a pending slot, which the caller protects, after a `find` that failed; then it must be
  /// settled. False if the bucket has changed. Throws `std::bad_alloc`, with nothing linked.
  ONCEFLIGHT_INLINE bool link(local& own, cursor& at, slot& node) {
    if (at.is_frozen()) [[unlikely]] {
      return finish_split(own, at, node.hash);
    }
    if (at.vacancies != 0) [[likely]] {
      return link(own, opening{at.home, at.vacancies}, node);
    }
    if (!link_in_spill(own, at, node)) return false;
    count(own, +1);
    return true;
  }

  /// The same, in an opening that has a vacancy.
  ONCEFLIGHT_INLINE bool link(local& own, opening in, slot& node) noexcept {
    const std::uint32_t hash = node.hash;
    const auto index = static_cast<std::size_t>(std::countr_zero(in.vacancies));
    if (!change(in.home->cells[index], cell::vacant(), cell::of(node))) return false;
    in.home->hint(index, tag_of(hash));
    // The usual search for a rival, in short: no other cell is worth a look.
    const match_mask cells = match_mask::of<false>(*in.home, hash);
    if (cells.all_open() && cells.matching == 1U << index) node.resolve(true);
    count(own, +1);
    return true;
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
        if (swap(own, at, nullptr)) reclaimer::retire(own.retired, *at.node);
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

  /// Unlinks the slot that `at` is on, and puts `replacement`, if any, in its position. Whoever
  /// succeeds sees to the old slot's retirement. False if the position has changed.
  /// Throws `std::bad_alloc`, with nothing changed.
  ONCEFLIGHT_INLINE bool swap(local& own, cursor& at, const slot* replacement) {
    if (at.is_frozen()) [[unlikely]] {
      return finish_split(own, at, at.node->hash);
    }
    const cell next = replacement != nullptr ? cell::of(*replacement) : cell::vacant();
    if (!(at.seen.has(cell::has_spill) ? swap_in_spill(own, at, next)
                                       : change(*at.position, at.seen, next))) {
      return false;
    }
    if (replacement == nullptr) count(own, -1);
    return true;
  }

  /// About how many slots are linked.
  [[nodiscard]] std::size_t count(const local& own) const noexcept {
    const std::ptrdiff_t sum = count_.load(memory_order::relaxed) + own.uncounted;
    return sum > 0 ? static_cast<std::size_t>(sum) : 0;
  }

  [[nodiscard]] bool wants_growth(const local& own) const noexcept {
    const unsigned level = root().level();
    return level < last_level && (count(own) > limits::most_entries(level) ||
                                  generations_[level + 1].buckets.load(memory_order::relaxed) != 0);
  }

  /// Does a bounded share of the doubling. Throws `std::bad_alloc`.
  void grow(local& own);

  /// Unlinks every slot and hands it over, when no other thread uses the table. `take` may use it.
  void drain(local& own, const std::function<void(slot&)>& take) noexcept;

  void prefetch_bucket(std::uint32_t hash) const noexcept {
    prefetch_to_write(&root().home_of(hash));
  }

  void prefetch_slot(std::uint32_t hash) const noexcept {
    const bucket& home = root().home_of(hash);
    if (const auto hinted = home.hinted(hash)) {
      prefetch_to_write(cell{home.cells[hinted.first()].load(memory_order::relaxed)}.node());
    }
  }

 private:
  static constexpr unsigned last_level = 31;

  /// An array of buckets, and the progress of filling it from the one before.
  struct generation {
    atomic<std::uintptr_t> buckets{};
    atomic<std::size_t> claimed{};  ///< parents handed out to be split
    atomic<std::size_t> checked{};  ///< parents known to be split
    gate fillers;                   ///< its memory is not discarded under them
  };

  [[nodiscard]] ONCEFLIGHT_INLINE bucket_array root() const noexcept {
    return {root_.load(memory_order::acquire)};  // [enter]
  }

  [[nodiscard]] bucket_array heir_of(bucket_array parents) const noexcept {
    return {generations_[parents.level() + 1].buckets.load(memory_order::acquire)};  // [find heirs]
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

  ONCEFLIGHT_INLINE void count(local& own, std::ptrdiff_t change) noexcept {
    own.uncounted += change;
    const std::ptrdiff_t drift = own.uncounted * change;
    if (drift >= limits::count_drift(0) && drift >= limits::count_drift(root().level()))
        [[unlikely]] {
      count_.fetch_add(std::exchange(own.uncounted, 0), memory_order::relaxed);
    }
  }

  bool link_in_spill(local& own, cursor& at, const slot& node);
  bool swap_in_spill(local& own, cursor& at, cell next);
  bool change_spill(local& own, cursor& at, cell to);

  /// Moves `at` to the bucket's heir, or marks it frozen if there is none yet.
  bool follow_growth(cursor& at, std::uint32_t hash) const noexcept;
  /// Lets a writer go on from a frozen bucket. Always false: the caller must search again.
  bool finish_split(local& own, const cursor& at, std::uint32_t hash);
  void split_range(local& own, bucket_array parents, std::size_t first, std::size_t end);
  void split(local& own, bucket_array parents, bucket_array heirs, std::size_t index);

  atomic<std::uintptr_t> root_{};
  reclaimer& memory_;
  alignas(cache_line) atomic<std::ptrdiff_t> count_{};
  /// One more than there are levels, so that `heir_of` needs no check.
  alignas(cache_line) std::array<generation, last_level + 2> generations_{};
};

}  // namespace onceflight::detail
