// All of a cache that does not depend on its types: the mechanisms, and each thread's share of
// them. operations.hpp has what is done with it.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/counters.hpp>
#include <onceflight/detail/cache/extras.hpp>
#include <onceflight/detail/cache/settings.hpp>
#include <onceflight/detail/cache/timing.hpp>
#include <onceflight/detail/eviction/budget.hpp>
#include <onceflight/detail/eviction/policy.hpp>
#include <onceflight/detail/expiry/deadline_tree.hpp>
#include <onceflight/detail/memory/pool.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/memory/roster.hpp>
#include <onceflight/detail/table/table.hpp>

namespace onceflight::detail {

struct core {
  /// Made at a thread's first write. It belongs to the thread's index, and outlives the thread.
  struct alignas(cache_line) local : roster_member<local> {
    explicit local(thread_record& of) noexcept : thread{of} {}

    /// Scrambled, or a loop over 4096 keys would give each its last id again, and none look stale.
    std::uint32_t next_serial() noexcept {
      serial = serial * 0x2c92'77b5 + 1;
      return serial >> 20;
    }

    std::uint32_t serial = 0;
    // Both only rise, so that `size` can read them in an order that never counts too many.
    atomic<std::uint64_t> gained{}, lost{};
    thread_record& thread;
    pool::local cells;
    reclaimer::local retired;
    table::local entries{retired};
    policy::local queues{retired, thread.scratch};

    [[nodiscard]] charge unreported_garbage() const noexcept {
      return charge(garbage.load(memory_order::relaxed) - reported.load(memory_order::relaxed));
    }

    // With weights: what it has removed less what it has destroyed, how much of that is in the
    // cache's `garbage`, what its last scan left, and the writes that pass before it looks again.
    atomic<std::uint64_t> garbage{}, reported{};
    charge held_garbage = 0;
    std::uint8_t rescan_pause = 0, until_rescan = 0;

    std::uint8_t listeners = 0;  ///< running on this thread, one inside another
    std::uint32_t hand = 0;      ///< the hash at which its next walk of the table begins
    /// Removals that a listener has caused, if one more inside it would be too many.
    std::vector<std::pair<slot*, removal_cause>>* put_off = nullptr;
  };

  /// There is no `fault_in` the settings. Throws `std::bad_alloc`.
  ONCEFLIGHT_API core(const settings& with, const entry_type& of);
  core(const core&) = delete;
  core& operator=(const core&) = delete;
  /// `close` has been called.
  ONCEFLIGHT_API ~core();

  /// Destroys every entry. Their destructors may still call the cache, which stores nothing more.
  ONCEFLIGHT_API void close() noexcept;

  /// The calling thread's state, if that is at hand.
  [[nodiscard]] ONCEFLIGHT_INLINE local* find_local() const noexcept {
    const thread_record* const self = current_record();
    return self != nullptr ? by_thread.find_near(self->near_index) : nullptr;
  }

  /// Throws `std::bad_alloc`.
  ONCEFLIGHT_INLINE local& this_local() {
    local* const own = find_local();
    if (own == nullptr) [[unlikely]] {
      return find_or_add_local();
    }
    return *own;
  }

  [[nodiscard]] bool is_weighted() const noexcept { return has_weigher; }

  [[nodiscard]] std::uint32_t threads() const noexcept {
    return writers.load(memory_order::seq_cst);  // [count writers]
  }

  /// A value is out of the cache, or never got in. Once for each, while the caller protects it.
  void note_garbage(local& own, slot& node) noexcept {
    if (is_weighted()) {
      add_as_only_writer(own.garbage, std::uint64_t(words.get(node, extra::weight, 0)));
    }
  }

  /// By any thread. Whoever moves `reported` adds the difference.
  void report_garbage(local& of) noexcept;

  /// Follows a change that lowers the credit and the garbage that a thread may keep to itself, of
  /// which an idle one would know nothing.
  void uncover() noexcept;

  /// A new entry, which `build(cell)` constructs, and which no other thread knows.
  template <class Build>
  ONCEFLIGHT_INLINE pinned make_entry(local& own, Build build) {
    void* const cell = cells.allocate(own.cells);
    on_exit undo{[&]() ONCEFLIGHT_INLINE_LAMBDA { free_cell(own, cell); }};
    pinned made;
    made.keep.hold(own.thread, cell);
    if (values_measured) words.construct_in(cell);
    made.node = build(cell);
    undo.dismiss();
    return made;
  }

  ONCEFLIGHT_API void destroy_entry(local& own, slot& node) noexcept;

  // First, what a hit reads.
  const bool watches_hits;        ///< it counts them, or its values have times
  const bool values_timed;        ///< they expire or are refreshed
  const bool values_only_expire;  ///< by the system's clock, and a hit changes and counts nothing
  const bool values_measured;     ///< they have extras to set
  const bool has_timers;          ///< its entries have deadlines, or its flights
  const bool has_expire_after, has_weigher;
  const bool entries_are_light;
  const bool is_plain;  ///< it has no extras, statistics or listener
  const bool update_keeps_expiry;
  const bool limits_garbage;  ///< by weight, or by `max_unreclaimed`
  bool has_listener;
  atomic<std::uint32_t> writers{};  ///< the size of `locals`
  const entry_type& type;
  const extras words;
  counters stats;
  std::unique_ptr<deadline_tree> deadlines;  ///< if entries have any
  timing time;
  table entries;
  /// With weights: that of the removed values that are not yet destroyed, and the failures stored.
  atomic<charge> garbage{}, failures{};
  atomic<bool> has_strays{};            ///< empty slots that are still linked, for lack of memory
  const std::uint32_t max_unreclaimed;  ///< or `automatic`
  static constexpr std::uint32_t automatic = ~std::uint32_t{0};
  reclaimer memory;
  roster<local> locals;

  // Of the rest, a miss writes only what is on a line of its own.
  alignas(cache_line) per_thread<local> by_thread;
  pool cells;
  policy queues;
  budget room;

 private:
  ONCEFLIGHT_API local& find_or_add_local();
  ONCEFLIGHT_API void free_cell(local& own, void* cell) noexcept;
};

}  // namespace onceflight::detail
