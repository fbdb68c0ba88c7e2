// The writer's half of hazard pointers: one cache's unlinked objects, until nobody holds them.
//
// A thread retires onto its `fresh` list. When that is full, one scan moves it all to `scanned`,
// and later calls destroy a few objects each, as fast as they retire. Any thread may empty
// any list, so `reclaim` also reaches what idle and ended threads left.
//
// Invariant: all on a thread's `scanned` list was unlinked before its `hazards` were collected.
// Bound: a thread has at most its threshold and one batch undestroyed, besides protected objects.
// Progress: lock-free. A stalled thread holds back only what it protects or has in hand.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/block.hpp>
#include <onceflight/detail/memory/domain.hpp>
#include <onceflight/detail/memory/retirable.hpp>
#include <onceflight/detail/memory/roster.hpp>

namespace onceflight::detail {

/// Asks another hazard domain, and leaves in `objects` only those that it protects.
using foreign_scan = void (*)(std::vector<const void*>& objects);

/// A list's addresses again, only to prefetch by: a list's walk would miss at each step.
class trail {
 public:
  /// Dropped if there is no room.
  ONCEFLIGHT_INLINE void note(const void* object) noexcept {
    if (size_ != addresses_.size()) addresses_[size_++] = object;
  }

  /// Forgets the newest address, and prefetches the one that is a batch older.
  void step_back() noexcept {
    if (size_ > limits::reclaim_batch)
      prefetch_to_write(addresses_[--size_ - limits::reclaim_batch]);
  }

  void clear() noexcept { size_ = 0; }

  /// Throws `std::bad_alloc`.
  void make_room(std::size_t count) {
    if (count > addresses_.size()) addresses_.resize(count);
  }

 private:
  std::vector<const void*> addresses_;
  std::size_t size_ = 0;
};

class reclaimer {
 public:
  using retired_list = atomic<retirable*>;

  struct local : roster_member<local> {
    retired_list fresh{};
    retired_list scanned{};
    std::size_t since_scan = 0;
    std::size_t since_reclaim = 0;
    std::size_t scan_cost = 0;  ///< raises the threshold when there are very many hazard words
    bool destroying = false;    ///< a destructor that calls the cache does not tidy again
    std::vector<const void*> hazards;
    trail fresh_trail, scanned_trail;
    block_pool::local blocks;
  };

  explicit reclaimer(foreign_scan foreign) noexcept : foreign_{foreign} {}

  void enrol(local& own) noexcept {
    blocks_.enrol(own.blocks);
    locals_.add(own);
  }

  /// Throws `std::bad_alloc`.
  block* make_block(local& own, std::size_t count) { return blocks_.make(own.blocks, count); }

  /// For a block that no other thread has seen.
  void free_block(local& own, block* unused) noexcept { blocks_.free(own.blocks, unused); }

  ONCEFLIGHT_INLINE static void retire(local& own, retirable& object,
                                       std::size_t cost = 1) noexcept {
    push(own.fresh, object);
    own.fresh_trail.note(&object);
    own.since_scan += cost;
    own.since_reclaim += cost;
  }

  static void retire_block(local& own, block& unlinked) noexcept {
    retire(own, unlinked, 1 + unlinked.size / 8);
  }

  /// For a thread that could not get state of its own. Some thread has enrolled.
  void retire_anywhere(retirable& object) noexcept { push(locals_.newest()->fresh, object); }

  [[nodiscard]] static bool wants_reclaiming(const local& own) noexcept {
    return own.since_reclaim >= limits::reclaim_batch && !own.destroying;
  }

  /// Does this thread's share of the work. `destroy` gets each object that is not a block.
  template <class Destroy>
  void reclaim_some(local& own, std::size_t threshold, Destroy destroy) {
    while (wants_reclaiming(own)) {
      const std::size_t quota = std::exchange(own.since_reclaim, 0);
      if (own.since_scan >= threshold + own.scan_cost) {
        destroy_some(own, std::numeric_limits<std::size_t>::max(), destroy);
        ignoring_exceptions([&] { scan(own); });
      }
      destroy_some(own, quota, destroy);
    }
  }

  /// Destroys every thread's unprotected objects. Throws `std::bad_alloc`.
  template <class Destroy>
  void reclaim(local& own, Destroy destroy) {
    std::vector<const void*> hazards;
    // A destructor may retire more, or drop a handle to what was passed over.
    for (retirable* list = take_all(own); list != nullptr; list = take(own.fresh)) {
      find_hazards(own, list, hazards);
      if (!destroy_unprotected(own, list, nullptr, hazards, destroy)) return;
    }
  }

  /// Destroys all, protected or not, when no other thread uses the cache. False if there was none.
  template <class Destroy>
  bool destroy_all(local& own, Destroy destroy) noexcept {
    return destroy_unprotected(own, take_all(own), nullptr, {}, destroy);
  }

 private:
  ONCEFLIGHT_INLINE static void push(retired_list& onto, retirable& object) noexcept {
    retirable* top = onto.load(memory_order::relaxed);
    do {
      object.set_next_retired(top);
      // [shelve] pairs with [take]: the taker sees the links, and scans after the unlinking.
    } while (
        !onto.compare_exchange_strong(top, &object, memory_order::release, memory_order::relaxed));
  }

  static retirable* take(retired_list& from) noexcept {
    if (from.load(memory_order::relaxed) == nullptr) return nullptr;
    return from.exchange(nullptr, memory_order::acquire);  // [take]
  }

  /// Only its owner fills this list, and only when it is empty.
  static void leave_scanned(local& own, retirable* list) noexcept {
    own.scanned.store(list, memory_order::release);  // [shelve scanned] pairs with [take]
  }

  retirable* take_all(local& own) noexcept;
  void scan(local& own);
  /// If it throws, `list` is back on the thread's list.
  void find_hazards(local& own, retirable* list, std::vector<const void*>& hazards);

  template <class Destroy>
  void destroy_some(local& own, std::size_t quota, Destroy& destroy) noexcept {
    retirable* const list = take(own.scanned);
    retirable* rest = list;
    for (; rest != nullptr && quota > 0; --quota) {
      rest = rest->next_retired();
      own.scanned_trail.step_back();
    }
    if (rest != nullptr) leave_scanned(own, rest);
    destroy_unprotected(own, list, rest, own.hazards, destroy);
  }

  template <class Destroy>
  bool destroy_unprotected(local& own, retirable* list, const retirable* end,
                           const std::vector<const void*>& hazards, Destroy& destroy) noexcept {
    const bool nested = std::exchange(own.destroying, true);
    bool any = false;
    while (list != end) {
      retirable& object = *std::exchange(list, list->next_retired());
      if (is_among(hazards, &object)) {
        push(own.fresh, object);
        continue;
      }
      any = true;
      object.is_block() ? free_block(own, static_cast<block*>(&object)) : destroy(object);
    }
    own.destroying = nested;
    return any;
  }

  foreign_scan foreign_;
  roster<local> locals_;
  block_pool blocks_;
};

}  // namespace onceflight::detail
