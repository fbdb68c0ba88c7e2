// The options under which both today's code and the earlier release are measured.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "harness/design.hpp"

namespace onceflight::bench {

/// Nothing lives this long in a run, so a row shows the cost of checking alone.
inline constexpr std::chrono::hours long_life{1};

/// Weights from 1 to 7, under a budget that holds as many entries as the other designs do.
template <class Options>
Options weigher(const setup& how) {
  return {.capacity = 4 * how.capacity,
          .weigher = [](const request& key, const std::uint64_t&) -> std::size_t {
            return 1 + key % 7;
          }};
}

template <class Options>
Options time_to_live(const setup& how) {
  return {.capacity = how.capacity, .time_to_live = long_life};
}

}  // namespace onceflight::bench
