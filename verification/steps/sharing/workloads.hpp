// The calls that are counted. The threads take turns, one whole call each.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>

#include <onceflight/baseline/locked_lru.hpp>
#include <onceflight/cache.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/mixing.hpp>

#include "machine.hpp"
#include "meter.hpp"
#include "spin_mutex.hpp"

namespace onceflight::steps {

using word = std::uint64_t;
using tested_cache = cache<word, word>;
using tested_options = tested_cache::options_type;
using locked_cache =
    baseline::locked_lru<word, word, std::hash<word>, std::equal_to<word>, spin_mutex>;

/// Keys from 0, by the continuous form of Zipf's law.
class zipf {
 public:
  zipf(std::size_t keys, double skew)
      : power_{1 - skew}, span_{std::pow(static_cast<double>(keys + 1), power_) - 1} {}

  word operator()() {
    const auto uniform = static_cast<double>(detail::os::random_seed() >> 11) * 0x1p-53;
    return static_cast<word>(std::pow(span_ * uniform + 1, 1 / power_)) - 1;
  }

 private:
  double power_, span_;
};

template <class Cache>
class session {
 public:
  template <class Argument>
  session(std::size_t threads, const Argument& made_from)
      : threads_{threads}, subject_{host_.make<Cache>(made_from)} {}

  /// Repeats `call` until it has returned true so many times. A call takes a microsecond.
  template <class Call>
  void repeat(std::size_t times, bool counted, Call call) {
    while (times > 0) {
      host_.thread = (host_.thread + 1) % threads_;
      host_.now += 1000;
      const bool is_wanted = call(*subject_);
      meter_.end_call(counted && is_wanted);
      times -= is_wanted ? 1 : 0;
    }
  }

  /// Enough calls that each thread that retires an entry in each of them scans once.
  [[nodiscard]] std::size_t period() const noexcept {
    return detail::limits::most_retired * std::max<std::size_t>(threads_, 8);
  }

  /// Stores the keys from 0, and uses each until its use count is at the top.
  void load(std::size_t keys) {
    word next = 0;
    repeat(4 * std::max(keys, threads_), false, [&](Cache& subject) {
      subject.get_or_compute(next++ % keys, std::identity{});
      return true;
    });
    meter_.forget_writes();
  }

  template <class Call>
  counts measure(std::size_t times, Call call) {
    repeat(times, true, call);
    return meter_.result(threads_);
  }

 private:
  std::size_t threads_;
  machine host_{1, true};
  meter meter_{host_};
  machine::owned<Cache> subject_;
};

inline constexpr std::size_t working_set = std::size_t{1} << 14;
inline constexpr std::size_t churn_capacity = std::size_t{1} << 16,
                             churn_keys = std::size_t{1} << 20;

template <class Cache, class Argument>
counts count_hits(std::size_t threads, const Argument& made_from, std::size_t keys) {
  session<Cache> run{threads, made_from};
  run.load(keys);
  return run.measure(2 * working_set, [next = zipf{keys, 0.99}](Cache& subject) mutable {
    subject.get_or_compute(next(), std::identity{});
    return true;
  });
}

template <class Cache, class Argument>
counts count_misses(std::size_t threads, const Argument& made_from) {
  session<Cache> run{threads, made_from};
  const auto misses = [next = zipf{churn_keys, 0.9}](Cache& subject) mutable {
    bool missed = false;
    subject.get_or_compute(next(), [&](word key) {
      missed = true;
      return key;
    });
    return missed;
  };
  run.repeat(churn_capacity + run.period(), false, misses);
  return run.measure(run.period(), misses);
}

inline counts count_inserts(std::size_t threads) {
  session<tested_cache> run{threads, 2 * churn_capacity};
  return run.measure(2 * churn_capacity, [next = word{0}](tested_cache& subject) mutable {
    return subject.insert(++next, 0);
  });
}

inline counts count_assignments(std::size_t threads) {
  session<tested_cache> run{threads, 2 * working_set};
  run.load(working_set);
  const auto assigns = [next = zipf{working_set, 0.99}](tested_cache& subject) mutable {
    subject.insert_or_assign(next(), 0);
    return true;
  };
  run.repeat(run.period(), false, assigns);
  return run.measure(run.period(), assigns);
}

}  // namespace onceflight::steps
