// Replays a trace through one cache from several threads, and measures it.
#pragma once

#include <functional>

#include "run/designs.hpp"
#include "run/dispatcher.hpp"

namespace onceflight::replay {

/// One row of the result.
struct run_plan {
  const design* cache = nullptr;
  std::optional<bound> capacity{};
  std::size_t threads = 1;
  division order = division::parallel;
  std::size_t batch_size = 1;
  object_costs costs{};
};

struct latency_percentiles {
  std::chrono::nanoseconds p50;
  std::chrono::nanoseconds p99;
  std::chrono::nanoseconds p99_9;
  std::size_t samples;
};

struct measurement {
  run_plan plan;
  std::size_t requests = 0;    ///< Lookups.
  std::size_t operations = 0;  ///< Lookups, sets and erases.
  std::uint64_t computations = 0;
  double hit_ratio = 0;                    ///< The share of lookups that ran no computation.
  std::optional<double> byte_hit_ratio{};  ///< Where the trace has sizes.
  double seconds = 0;
  std::optional<latency_percentiles> latency{};  ///< The optimum has none.

  [[nodiscard]] double ops_per_second() const { return static_cast<double>(operations) / seconds; }
};

/// The nearest-rank percentiles of `samples`, which must not be empty.
[[nodiscard]] latency_percentiles percentiles_of(std::vector<std::chrono::nanoseconds> samples);

/// Starts from an empty cache. Calls `on_progress` a few times a second with the requests handed
/// out. Throws `std::runtime_error` if the cache returns a wrong value.
[[nodiscard]] measurement measure(const trace& requests, const run_plan& plan,
                                  const std::function<void(std::size_t)>& on_progress = {});

}  // namespace onceflight::replay
