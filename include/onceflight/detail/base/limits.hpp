// Every size and batch length. With ONCEFLIGHT_TINY_LIMITS, which the library and its user must
// agree on, growth, overflow and reclamation happen within a few operations.
#pragma once

#include <cstddef>

namespace onceflight::detail::limits {

#ifdef ONCEFLIGHT_TINY_LIMITS
inline constexpr bool tiny = true;
#else
inline constexpr bool tiny = false;
#endif

// Threads.
inline constexpr std::size_t first_hazards = tiny ? 4 : 64;  ///< a thread's first hazard words
inline constexpr std::size_t near_threads = tiny ? 1 : 16;   ///< whose state is found in one step
inline constexpr std::size_t parking_spots = tiny ? 1 : 256;
inline constexpr std::size_t counter_rows = tiny ? 2 : 64;  ///< threads that count with no RMW
inline constexpr std::size_t budget_stripes = tiny ? 2 : 16;

// Reclamation. A scan costs a system call, so it is spread over many retirements.
inline constexpr std::size_t least_retired = tiny ? 2 : 256;
inline constexpr std::size_t most_retired = tiny ? 2 : 4096;
inline constexpr std::size_t light_entry = 512;  ///< bytes; the most of these may always wait
inline constexpr std::size_t reclaim_batch = tiny ? 1 : 8;  ///< retirements between two tidyings
inline constexpr std::size_t pool_batch = tiny ? 2 : 64;

// The table.
inline constexpr std::size_t bucket_cells = tiny ? 2 : 7;
inline constexpr std::size_t split_batch = tiny ? 1 : 32;   ///< buckets that one insert splits
inline constexpr std::size_t check_batch = tiny ? 2 : 256;  ///< or checks, once all are claimed

/// The entries that 2^level buckets take before they double. A small table spends memory to keep
/// nearly every entry out of the spills.
constexpr std::size_t most_entries(unsigned level) noexcept {
  return std::size_t{tiny ? 2U : level < 16 ? 3U : 5U} << level;
}

/// How far a thread's share of the entry count may drift before it is added to the shared one.
constexpr std::ptrdiff_t count_drift(unsigned level) noexcept {
  return tiny ? 1 : level < 12 ? 4 : 64;
}

// Eviction.
inline constexpr std::size_t id_batch = tiny ? 2 : 29;  ///< with its header, four cache lines
inline constexpr std::size_t most_reinsertions = tiny ? 4 : 256;  ///< in one search for a victim
inline constexpr std::size_t stale_slack = tiny ? 1 : 128;  ///< stale ids or timers left unswept

// Expiry.
inline constexpr unsigned wheel_digit_bits = tiny ? 1 : 4;
inline constexpr unsigned wheel_levels = tiny ? 1 : 16;
inline constexpr std::size_t wheel_stripes = tiny ? 2 : 4;
inline constexpr std::size_t timer_batch = tiny ? 2 : 32;  ///< timers that one call handles

}  // namespace onceflight::detail::limits
