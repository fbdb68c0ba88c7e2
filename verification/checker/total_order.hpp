// The single total order of seq_cst accesses and fences, kept as constraints on it.
//
// Relacy takes the order of execution for it, so a seq_cst load always sees an earlier seq_cst
// store. That hides a missing release or acquire between the two. Here a load may miss a store,
// unless no total order would then satisfy C++20's rules:
//
//  - The order agrees with happens-before. C++20 asks a little less.
//  - Of two accesses to one word, the one that is earlier in coherence comes first, if both are
//    seq_cst. A fence before the first, or after the second, may stand in for it.
//
// Only a load that misses a store orders anything against the order of execution, so no other step
// can close a cycle. Fences synchronise in the order in which they ran.
#pragma once

#include <array>
#include <cstdint>

#include "checker/model.hpp"

namespace onceflight::verification::total_order {

/// A time of each thread.
using vector_clock = std::array<std::uint64_t, most_threads>;

/// An atomic access, or a fence.
struct event {
  [[nodiscard]] bool is_in(const vector_clock& other) const noexcept {
    return past[thread] <= other[thread];
  }

  vector_clock past;  ///< what happens before it, and itself
  unsigned thread;
  bool is_seq_cst = true;
  std::uint32_t word = 0;
  /// In the word's coherence order: twice the number of the store that it makes, or one more than
  /// that of the store that it reads.
  std::uint32_t rank = 0;
};

void reset() noexcept;
void add_access(const event& access) noexcept;
void add_fence(const event& fence) noexcept;

/// The number of the oldest store that a load, which has yet to be made, may read.
[[nodiscard]] std::uint32_t oldest_readable(const event& load) noexcept;

}  // namespace onceflight::verification::total_order
