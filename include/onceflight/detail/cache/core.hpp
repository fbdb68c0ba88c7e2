// All of a cache that does not depend on its types: the mechanisms, and each thread's share of
// them. operations.hpp has what is done with it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/counters.hpp>
#include <onceflight/detail/cache/extras.hpp>
#include <onceflight/detail/cache/settings.hpp>
#include <onceflight/detail/cache/timing.hpp>
#include <onceflight/detail/eviction/budget.hpp>
#include <onceflight/detail/eviction/policy.hpp>
#include <onceflight/detail/expiry/timer_wheel.hpp>
#include <onceflight/detail/memory/pool.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/memory/roster.hpp>
#include <onceflight/detail/table/table.hpp>

namespace onceflight::detail {

struct core {
  /// Made at a thread's first write. It belongs to the thread's index, and outlives the thread.
  struct alignas(cache_line) local : roster_member<local> {
    /// Scrambled, or a loop over 4096 keys would give each its last id again, and none look stale.
    std::uint32_t next_serial() noexcept { return spread(++serial, golden * index); }

    // Both only rise, so that `size` can read them in an order that never counts too many.
    atomic<std::uint64_t> gained{}, lost{};
    std::uint32_t serial = 0;
    bool expiring = false;
    pool::local cells;
    reclaimer::local retired;
    table::local entries{retired};
    policy::local queues{retired};
    timer_wheel::local timers;
  };

  /// Throws `std::invalid_argument` or `std::bad_alloc`.
  ONCEFLIGHT_API core(const settings& with, const entry_type& of);
  core(const core&) = delete;
  core& operator=(const core&) = delete;
  /// `close` has been called.
  ONCEFLIGHT_API ~core();

  /// Destroys every entry. Their destructors may still call the cache, which stores nothing more.
  ONCEFLIGHT_API void close() noexcept;

  /// Throws `std::bad_alloc`.
  local& local_of(const thread_record& self) {
    atomic<local*>& cell = by_thread[self.index];
    local* own = cell.load(memory_order::relaxed);
    return own != nullptr ? *own : add_local(cell);
  }

  [[nodiscard]] bool is_weighted() const noexcept { return words.has(extra::weight); }

  /// Removed values that are not yet destroyed weigh too much to wait for the next scan.
  [[nodiscard]] bool has_heavy_garbage() const noexcept {
    return is_weighted() &&
           garbage.load(memory_order::relaxed) > budget::room_in(room.capacity()) / 8;
  }

  /// A value is out of the cache, or never got in. Once for each, while the caller protects it.
  void note_garbage(slot& node) noexcept {
    if (is_weighted()) garbage.fetch_add(words.get(node, extra::weight, 0), memory_order::relaxed);
  }

  /// A new entry, which `build(cell)` constructs, and which no other thread knows.
  template <class Build>
  ONCEFLIGHT_INLINE pinned make_entry(local& own, Build build) {
    void* const cell = cells.allocate(own.cells);
    on_exit undo{[&] { cells.deallocate(own.cells, cell); }};
    pinned made;
    made.keep.hold(cell);
    made.node = build(cell);
    undo.dismiss();
    words.construct_in(cell);
    return made;
  }

  void destroy_entry(local& own, slot& node) noexcept {
    type.destroy(node);
    cells.deallocate(own.cells, &node);
  }

  // First, what a hit reads.
  const bool watches_hits;     ///< it counts them, or its values have times
  const bool values_timed;     ///< they expire or are refreshed
  const bool values_measured;  ///< they have extras to set
  const bool has_expire_after;
  const bool entries_are_light;
  bool has_listener;
  const entry_type& type;
  const extras words;
  counters stats;
  reclaimer memory;
  table entries;

  pool cells;
  timing time;
  budget room;
  policy queues;
  std::unique_ptr<timer_wheel> timers;  ///< if entries have deadlines
  per_thread<local> by_thread;
  roster<local> locals;
  alignas(cache_line) atomic<charge> garbage{};
  atomic<bool> has_strays{};  ///< empty slots that are still linked, for lack of memory

 private:
  local& add_local(atomic<local*>& cell);
};

}  // namespace onceflight::detail
