// Hit ratios on real traces, at the capacities of their reference tables: from one thread, and from
// two that take turns.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <iostream>

#include "harness/hit_ratio.hpp"
#include "harness/reference.hpp"
#include "harness/threads.hpp"
#include "suites/suites.hpp"
#include "trace/trace.hpp"

namespace onceflight::bench {
namespace {

using reference_row = reference::row;

/// What the report compares with: Caffeine, the row's best policy, and the offline optimum.
figures rivals_of(const reference_row& row) {
  figures policies = row.columns;
  for (const char* other : {"capacity", "requests", "distinct", "belady"}) policies.erase(other);
  return {
      {"caffeine", policies.at("caffeine")},
      {"best_policy", std::ranges::max_element(policies, {}, &figures::value_type::second)->second},
      {"optimum", row.columns.at("belady")}};
}

/// Reads the trace on its first use.
requests keys_of(const reference_row& row, const std::string& folder) {
  static std::map<std::string, std::vector<request>> loaded;
  std::vector<request>& keys = loaded[row.trace];
  if (keys.empty()) {
    const replay::trace read = replay::read_trace(folder + "/" + row.trace + ".txt.zst");
    for (const std::uint32_t number : read.keys) keys.push_back(key_at(number));
  }
  if (keys.size() != row.count("requests")) {
    throw std::runtime_error("the trace is not as long as its reference table says");
  }
  return keys;
}

/// Spins first: a sleep for each of so many turns would take minutes.
void await_turn(const std::atomic<std::uint32_t>& current, std::uint32_t mine) {
  const int spins = 50'000;
  for (int spin = 0; spin < spins; ++spin) {
    if (current.load(std::memory_order_acquire) == mine) return;
  }
  current.wait(mine - 1);
}

/// The hit ratio from two threads that keep the trace's order, and make `turn` requests each in
/// turn.
double hit_ratio_taking_turns(subject& cache, requests trace, std::size_t turn) {
  std::atomic<std::uint32_t> current{0};
  std::atomic<std::uint64_t> misses{0};
  run_threads(2, [&](std::size_t index) {
    for (auto mine = static_cast<std::uint32_t>(index); mine * turn < trace.size(); mine += 2) {
      await_turn(current, mine);
      const requests rest = trace.subspan(mine * turn);
      cache.read(rest.first(std::min(turn, rest.size())));
      current = mine + 1;
      current.notify_one();
    }
    misses += computations.count;
  });
  return percent_hit(misses, trace);
}

figures beside_reference(const design& measured, double hits, const reference_row& row) {
  if (measured.name == "locked_lru" && std::abs(hits - row.columns.at("lru")) > 0.01) {
    fail("an exact LRU does not get the hit ratio that the reference table gives for it");
  }
  figures result = measured.kind == family::ours ? rivals_of(row) : figures{};
  result["hits"] = hits;
  return result;
}

/// `count` takes a design, an empty cache of it and the trace, and gives the figures.
template <class Count>
void add_trace_row(const std::string& suite, const reference_row& row, const design_list& designs,
                   const settings& scale, const Count& count) {
  const std::size_t capacity = row.count("capacity");
  add_row(suite + "/" + row.trace + ":" + std::to_string(capacity), designs, 1,
          [=]() -> measurement {
            return [=, trace = keys_of(row, scale.traces)](const design& measured) {
              return count(measured, measured.make({.capacity = capacity}), trace);
            };
          });
}

}  // namespace

void add_trace_suites(const settings& scale) {
  const auto rows =
      scale.traces.empty() ? std::vector<reference_row>{} : reference::read(scale.traces);
  if (rows.empty()) {
    std::cerr << "Skipping the hit ratios on traces: "
              << (scale.traces.empty() ? "no folder was given with --traces"
                                       : "cannot read reference.csv in " + scale.traces)
              << '\n';
    return;
  }
  for (const reference_row& row : rows) {
    add_trace_row(
        "hit_ratio", row,
        designs_named({"onceflight", "fixed_queues", "locked_lru", "rocksdb_hyper_clock"}), scale,
        [row](const design& measured, subject& cache, requests trace) {
          return beside_reference(measured, hit_ratio(cache, trace), row);
        });
  }
  for (const reference_row& row : rows) {
    add_trace_row("two_threads", row, designs_of({family::ours}), scale,
                  [](const design& /*measured*/, subject& cache, requests trace) {
                    return figures{{"hits", hit_ratio_taking_turns(cache, trace, 100)}};
                  });
  }
}

}  // namespace onceflight::bench
