// Sizes and batch lengths. With ONCEFLIGHT_TINY_LIMITS, which the library and its user must agree
// on, growth, overflow and reclamation happen within a few operations.
#pragma once

#include <cstddef>

namespace onceflight::detail::limits {

#ifdef ONCEFLIGHT_TINY_LIMITS
inline constexpr bool tiny = true;
#else
inline constexpr bool tiny = false;
#endif

/// A model checker pays for every word, and runs few threads. Any other build may run any number.
#ifdef ONCEFLIGHT_SEAM
inline constexpr bool few_threads = tiny;
#else
inline constexpr bool few_threads = false;
#endif

// Threads.
inline constexpr std::size_t block_hazards = tiny ? 4 : 31;  ///< with its header, four cache lines
inline constexpr std::size_t mask_width = tiny ? 2 : 64;     ///< a registry's members to a word
inline constexpr std::size_t near_threads = tiny ? 1 : 16;   ///< whose state is found in one step
inline constexpr std::size_t parking_spots = tiny ? 1 : 256;
inline constexpr std::size_t counter_rows = tiny ? 2 : 64;  ///< threads that count with no RMW
inline constexpr std::size_t budget_stripes = tiny ? 2 : 8;

// A queue's blocks grow from the shortest to the longest.
inline constexpr std::size_t shortest_block = tiny ? 2 : 7;
inline constexpr std::size_t longest_block = tiny ? 2 : 507;

// Reclamation. A scan costs a system call, so it is spread over many retirements.
inline constexpr std::size_t least_retired = tiny ? 2 : 256;
inline constexpr std::size_t most_retired = tiny ? 2 : 4096;
inline constexpr std::size_t light_entry = 512;  ///< bytes; the most of these may always wait
inline constexpr std::size_t reclaim_batch = tiny ? 1 : 32;  ///< objects that one call destroys
inline constexpr std::size_t pool_batch = tiny ? 2 : 64;
inline constexpr std::size_t least_trimmed = tiny ? 1 : 64 << 10;  ///< bytes worth giving back

// The table.
inline constexpr std::size_t bucket_cells = tiny ? 2 : 7;
inline constexpr unsigned first_level = tiny ? 0 : 3;       ///< it starts with 2^level buckets
inline constexpr std::size_t split_batch = tiny ? 1 : 32;   ///< buckets that one insert splits
inline constexpr std::size_t check_batch = tiny ? 2 : 256;  ///< or checks, once all are claimed

/// The entries that 2^level buckets take before they double. A small table spends memory to keep
/// nearly every entry out of the spills.
constexpr std::size_t most_entries(unsigned level) noexcept {
  return std::size_t{tiny ? 2U : level < 16 ? 3U : 5U} << level;
}

// Eviction.
inline constexpr std::size_t most_examined = tiny ? 4 : 256;    ///< in one search for a victim
inline constexpr std::size_t most_visited = tiny ? 1 : 16;      ///< threads, for a queue with ids
inline constexpr std::size_t stale_slack = tiny ? 1 : 128;      ///< stale ids that are left alone
inline constexpr std::size_t least_failures = tiny ? 1 : 1024;  ///< that any weights have room for

// Expiry, in leaves of the deadline tree.
inline constexpr unsigned tree_bits = tiny ? 1 : 2;        ///< a node has 2^bits children
inline constexpr std::size_t expiry_batch = tiny ? 2 : 8;  ///< that any call may sweep
inline constexpr std::size_t most_swept = tiny ? 4 : 256;  ///< in vain, before an eviction

// Removal listeners that run one inside another.
inline constexpr unsigned most_nested_listeners = tiny ? 1 : 8;  ///< deeper calls are put off

}  // namespace onceflight::detail::limits
