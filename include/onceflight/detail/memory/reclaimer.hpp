// The writer's half of hazard pointers: one cache's unlinked objects, until nobody holds them.
//
// A thread retires onto a queue of its own. When that is long enough, one scan covers all of it,
// and later calls destroy a batch each, as fast as they retire. Any thread may empty any queue, so
// `reclaim` also reaches what idle and ended threads left.
//
// Invariant: all before a thread's `scanned` was unlinked before its `hazards` were collected.
// Bound: a thread has little more than its threshold undestroyed, besides protected objects.
// Progress: lock-free. A stalled thread holds back only what it protects or has in hand.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/fifo.hpp>
#include <onceflight/detail/memory/retirable.hpp>
#include <onceflight/detail/memory/roster.hpp>

namespace onceflight::detail {

/// Asks another hazard domain, and leaves in `objects` only those that it protects.
using foreign_scan = void (*)(std::vector<const void*>& objects);

class reclaimer {
 public:
  struct local : roster_member<local> {
    bool destroying = false;  ///< a destructor that calls the cache does not reclaim again
    fifo retired;
    /// Retired objects that are not kept in `retired`, for lack of memory.
    atomic<retirable*> overflow{};
    std::uint64_t scanned = 0;     ///< a position in `retired`
    std::uint32_t since_scan = 0;  ///< retirements, without `since_step`
    std::uint32_t since_step = 0;
    std::uint32_t step = 1;       ///< retirements between two calls of `reclaim_some`
    std::uint32_t scan_cost = 0;  ///< retirements that pay for a scan of very many hazards
    hazard_set hazards;
  };

  explicit reclaimer(foreign_scan foreign) noexcept : foreign_{foreign} {}

  void enrol(local& own) noexcept { locals_.add(own); }

  ONCEFLIGHT_INLINE static void retire(local& own, retirable& object) noexcept {
    keep(own, object);
    ++own.since_step;
  }

  ONCEFLIGHT_NOINLINE static void retire_block(local& own, block& unlinked) noexcept {
    retire(own, unlinked);
    own.since_step += static_cast<std::uint32_t>(unlinked.size / 16);
  }

  /// For a thread that could not get state of its own. Some thread has enrolled.
  void retire_anywhere(retirable& object) noexcept { overflow(*locals_.newest(), object); }

  [[nodiscard]] ONCEFLIGHT_INLINE static bool wants_reclaiming(const local& own) noexcept {
    return own.since_step >= own.step && !own.destroying;
  }

  [[nodiscard]] static bool has_paid_for_scan(const local& own) noexcept {
    return own.since_scan + own.since_step >= own.scan_cost;
  }

  /// Does this thread's share of the work. `destroy` gets each object that is not a block.
  template <class Destroy>
  void reclaim_some(local& own, std::size_t threshold, Destroy destroy) {
    own.step = static_cast<std::uint32_t>(
        std::clamp<std::size_t>(threshold / 4, 1, limits::reclaim_batch));
    do {
      const std::uint32_t quota = std::exchange(own.since_step, 0);
      own.since_scan += quota;
      if (own.since_scan >= std::max<std::size_t>(threshold, own.scan_cost)) {
        destroy_some(own, own.scanned, everything, own.hazards, destroy);
        own.scanned = 0;  // if the scan throws, its hazards say nothing
        own.scanned = scan(own, own.hazards);
      }
      destroy_some(own, own.scanned, quota, own.hazards, destroy);
    } while (wants_reclaiming(own));
  }

  enum class reach : std::uint8_t { own, all };

  /// Destroys all of this thread's, or every thread's, unprotected objects.
  /// Throws `std::bad_alloc`.
  template <class Destroy>
  void reclaim(local& own, reach whose, Destroy destroy) {
    retirable* blocks = nullptr;
    const on_exit unscanned{[&] { take_list(blocks, [&](retirable& each) { keep(own, each); }); }};
    if (whose == reach::all) {
      for (local& other : locals_) adopt(own, other, blocks);
    }
    // A destructor may retire more, or drop a handle to what was passed over.
    hazard_set hazards;
    for (bool again = true; again;) {
      own.since_step = 0;
      const std::uint64_t end = scan(own, hazards);
      const outcome done = destroy_some(own, end, everything, hazards, destroy);
      again = done.any_destroyed && (done.any_held || own.since_step != 0);
    }
    take_list(blocks, [&](retirable& each) {
      hazards.contains(&each) ? keep(own, each) : static_cast<block&>(each).free();
    });
  }

  /// Destroys all, protected or not, when no other thread uses the cache. False if there was none.
  template <class Destroy>
  bool destroy_all(Destroy destroy) noexcept {
    bool any = false;
    const auto finish = [&](retirable& object) { any = dispose(object, destroy) || any; };
    for (local& each : locals_) {
      const bool nested = std::exchange(each.destroying, true);
      each.retired.drain([&](std::uint64_t item) { finish(object_of(item)); });
      take_overflow(each, finish);
      each.destroying = nested;
    }
    return any;
  }

 private:
  static constexpr std::size_t everything = std::numeric_limits<std::size_t>::max();

  struct outcome {
    bool any_destroyed = false, any_held = false;
  };

  static retirable& object_of(std::uint64_t item) noexcept {
    return *reinterpret_cast<retirable*>(item);
  }

  ONCEFLIGHT_INLINE static void keep(local& own, retirable& object) noexcept {
    if (!own.retired.push(reinterpret_cast<std::uintptr_t>(&object))) [[unlikely]] {
      overflow(own, object);
    }
  }

  static void overflow(local& onto, retirable& object) noexcept;

  template <class Take>
  static void take_list(retirable*& list, Take take) {
    while (list != nullptr) take(*std::exchange(list, list->next_retired()));
  }

  template <class Take>
  static void take_overflow(local& from, Take take) {
    if (from.overflow.load(memory_order::relaxed) == nullptr) return;
    retirable* list = from.overflow.exchange(nullptr, memory_order::acquire);  // [take overflow]
    take_list(list, take);
  }

  /// Takes up to `most` objects from before the position `end`. They are in a block that `held`
  /// protects. Throws `std::bad_alloc`.
  static std::span<const block::item> take(local& own, local& from, std::uint64_t end,
                                           std::size_t most, guard& held);
  /// Moves another thread's objects to this one's queue, but its blocks to a list: each move uses
  /// up more blocks, so they would multiply while threads take from one another.
  /// Throws `std::bad_alloc`.
  static void adopt(local& own, local& from, retirable*& blocks);
  /// Returns the position before which `hazards` speak for the queue. Throws `std::bad_alloc`.
  std::uint64_t scan(local& own, hazard_set& hazards);

  /// True if it was no block.
  template <class Destroy>
  ONCEFLIGHT_INLINE static bool dispose(retirable& object, Destroy& destroy) noexcept {
    const bool is_block = object.is_block();
    is_block ? static_cast<block&>(object).free() : destroy(object);
    return !is_block;
  }

  template <class Destroy>
  static outcome destroy_some(local& own, std::uint64_t end, std::size_t quota,
                              const hazard_set& hazards, Destroy destroy) {
    const on_exit leave{
        [&, nested = std::exchange(own.destroying, true)] { own.destroying = nested; }};
    outcome done;
    for (guard held; quota > 0;) {
      const auto batch = take(own, own, end, std::min(quota, limits::reclaim_batch), held);
      if (batch.empty()) break;
      quota -= batch.size();
      std::size_t destroyed = batch.size();
      for (const std::uint64_t item : batch) {
        retirable& object = object_of(item);
        if (hazards.contains(&object)) [[unlikely]] {
          done.any_held = done.any_held || !object.is_block();
          keep(own, object);
          --destroyed;
        } else if (!dispose(object, destroy)) [[unlikely]] {
          --destroyed;
        }
      }
      done.any_destroyed = done.any_destroyed || destroyed != 0;
    }
    return done;
  }

  foreign_scan foreign_;
  roster<local> locals_;
};

}  // namespace onceflight::detail
