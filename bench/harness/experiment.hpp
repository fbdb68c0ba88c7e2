// Makes measurements into Google Benchmarks named suite/row/design/round:N, with their figures as
// counters.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "harness/design.hpp"
#include "harness/process.hpp"

namespace onceflight::bench {

using clock = std::chrono::steady_clock;
using seconds = std::chrono::duration<double>;

inline double nanoseconds_in(clock::duration time) {
  return std::chrono::duration<double, std::nano>(time).count();
}

/// How much to measure. The defaults are the quick form.
struct settings {
  /// How often a design is measured on a row.
  int rounds = 3;
  /// The same in the throughput suite, which gives the headlines.
  int peer_rounds = 3;
  /// The same on the row of 4M keys. With more than one, all its caches are in memory at once.
  int large_rounds = 1;
  /// The same beside the earlier release.
  int release_rounds = 3;
  /// The length of one throughput sample.
  seconds sample{0.02};
  /// The length of the latency suite's schedule.
  seconds schedule{0.3};
  /// Whether caches grow to ten million entries, and the two slowest to fill get 4M keys.
  bool largest = false;
  /// The folder with the traces and their reference tables.
  std::string traces = {};
};

/// Measures one design, in a child process.
using measurement = std::function<figures(const design&)>;

/// How long a design's process lives. In one for all rounds, a large cache is built only once.
enum class process_for { each_round, all_rounds };

/// Registers a row. Every design has its turn in a round before the next round starts, so a drift
/// in the machine's speed reaches all alike. `prepare` runs in the parent before each measurement,
/// to make or find the input that the children share.
void add_row(const std::string& name, const design_list& designs, int rounds,
             const std::function<measurement()>& prepare,
             process_for lifetime = process_for::each_round);

/// Whether any measurement so far has failed.
bool any_failed();

/// The value that this share of the samples does not exceed. Reorders them.
double quantile(std::vector<double>& samples, double share);

}  // namespace onceflight::bench
