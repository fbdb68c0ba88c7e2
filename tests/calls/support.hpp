// What the tests of the everyday calls share.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

#include <onceflight/cache.hpp>

namespace calls_test {

using namespace std::chrono_literals;
using onceflight::removal_cause;
using onceflight::slot_state;

using ints = onceflight::cache<int, int>;
using keys = std::vector<int>;
using maybe = std::optional<int>;
/// One type for each kind of function, so that each call is compiled once.
using computation = std::function<int()>;
using attempt = std::function<maybe()>;
using rows = std::map<int, maybe>;
using loader = std::function<rows(const keys&)>;
using loaded = std::vector<maybe>;
using removals = std::vector<std::pair<int, removal_cause>>;

struct failure {};

inline computation returns(int value) {
  return [value] { return value; };
}
inline const computation fails = []() -> int { throw failure{}; };
inline const computation never_runs = [] {
  ADD_FAILURE() << "a computation ran";
  return 0;
};
inline const attempt finds_nothing = [] { return std::nullopt; };

/// Options with statistics, a clock that the test moves, and a log of the values that left.
struct scene : testing::Test {
  void queue_refreshes(std::function<int(const int&)> reload) {
    options.refresh_after = 10s;
    options.reload = std::move(reload);
    options.executor = [this](std::function<void()> job) { jobs.push_back(std::move(job)); };
  }

  void run_jobs() {
    for (const auto& job : std::exchange(jobs, {})) job();
  }

  std::chrono::nanoseconds now{};
  removals left;
  std::vector<std::function<void()>> jobs;
  ints::options_type options{
      .record_stats = true,
      .on_removal = [this](int, int value, removal_cause why) { left.emplace_back(value, why); },
      .clock = [this] { return now; }};
};

inline void await_joiners(const ints& cache, std::uint64_t count) {
  while (cache.stats().joined < count) std::this_thread::yield();
}

}  // namespace calls_test
