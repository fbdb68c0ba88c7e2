// Dividing a trace among threads, checking values, and the figures that come out.
#include "run/measure.hpp"

#include <algorithm>
#include <mutex>
#include <thread>

#include "files.hpp"

namespace onceflight::replay::test {
namespace {

struct served {
  std::size_t thread;
  batch requests;
};

/// The batches in the order in which the threads worked on them.
std::vector<served> dispatch(std::size_t requests, std::size_t threads, division order) {
  dispatcher batches{requests, 7, threads, order};
  std::mutex mutex;
  std::vector<served> log;
  std::vector<std::jthread> workers(threads);
  for (std::size_t thread = 0; thread < threads; ++thread) {
    workers[thread] = std::jthread{[&, thread] {
      batches.line_up();
      while (const auto mine = batches.next(thread)) {
        std::this_thread::yield();
        const std::lock_guard lock{mutex};
        log.push_back({thread, *mine});
      }
    }};
  }
  workers.clear();
  return log;
}

struct unwritable_cache {
  static void insert_or_assign(std::uint64_t /*key*/, const object& /*value*/) {}
  static void erase(std::uint64_t /*key*/) {}
};

/// Keeps the first value that it computes, and returns it for every key and for ever.
struct stuck_cache : unwritable_cache {
  std::optional<object> first{};

  object get_or_compute(std::uint64_t /*key*/, auto compute) {
    if (!first) first = compute();
    return *first;
  }
};

struct exhausted_cache : unwritable_cache {
  static object get_or_compute(std::uint64_t /*key*/, auto /*compute*/) { throw std::bad_alloc{}; }
};

template <class Cache>
constexpr design broken{
    .name = "broken",
    .make = [](scenario& world, std::optional<bound>) -> std::unique_ptr<subject> {
      return std::make_unique<subject_of<Cache, expiry::by_cache>>(world);
    }};

TEST(dispatch, hands_out_each_request_once) {
  for (const std::size_t requests : {1U, 7U, 1000U}) {
    std::vector<int> times(requests);
    for (const served& each : dispatch(requests, 4, division::parallel)) {
      for (std::size_t i = each.requests.first; i < each.requests.last; ++i) ++times.at(i);
    }
    EXPECT_EQ(times, std::vector<int>(requests, 1));
  }
}

TEST(dispatch, turns_rotate_and_keep_the_order) {
  for (const std::size_t threads : {1U, 2U, 5U}) {
    const std::vector<served> log = dispatch(700, threads, division::turns);
    ASSERT_EQ(log.size(), 100U);
    for (std::size_t turn = 0; turn < log.size(); ++turn) {
      EXPECT_EQ(log[turn].thread, turn % threads);
      EXPECT_EQ(log[turn].requests.first, 7 * turn);
    }
  }
}

TEST(measure, another_keys_value_fails_the_run) {
  const trace requests = trace_of("7\n9\n7\n8\n");
  EXPECT_THAT([&] { return measure(requests, {.cache = &broken<stuck_cache>}); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("value for 2 of 4 requests")));
}

TEST(measure, an_expired_value_fails_the_run) {
  const trace requests = trace_of("time,key\n0,x\n9,x\n10,x\n", {.read_times = true});
  EXPECT_THAT(
      [&] { return measure(requests, {.cache = &broken<stuck_cache>, .costs = {.ttl = 10s}}); },
      testing::ThrowsMessage<std::runtime_error>(HasSubstr("value for 1 of 3 requests")));
}

TEST(measure, an_exception_ends_every_thread_and_reaches_the_caller) {
  const trace requests = trace_of(repeated("7\n", 20));
  for (const division order : {division::parallel, division::turns}) {
    const run_plan plan{.cache = &broken<exhausted_cache>, .threads = 3, .order = order};
    EXPECT_THROW(std::ignore = measure(requests, plan), std::bad_alloc);
  }
}

TEST(measure, percentiles_are_by_nearest_rank) {
  std::vector<std::chrono::nanoseconds> samples;
  for (auto time = 1000ns; time > 0ns; --time) samples.push_back(time);
  const latency_percentiles many = percentiles_of(samples);
  EXPECT_THAT((std::vector{many.p50, many.p99, many.p99_9}), ElementsAre(500ns, 990ns, 999ns));
  EXPECT_EQ(percentiles_of({5ns}).p50, 5ns);
}

TEST(workload, follows_its_seed_and_its_skew) {
  const zipf_workload skewed{.requests = 20'000, .keys = 3, .exponent = 1};
  const trace requests = generate_trace(skewed);
  EXPECT_EQ(requests.distinct_keys, 3U);
  std::vector<double> shares(3);
  for (const std::uint32_t key : requests.keys) shares.at(key) += 1.0 / 20'000;
  std::sort(shares.begin(), shares.end());
  EXPECT_NEAR(shares[0], 2.0 / 11, 0.02);
  EXPECT_NEAR(shares[2], 6.0 / 11, 0.02);

  zipf_workload reseeded = skewed;
  ++reseeded.seed;
  EXPECT_EQ(generate_trace(skewed).keys, requests.keys);
  EXPECT_NE(generate_trace(reseeded).keys, requests.keys);
}

}  // namespace
}  // namespace onceflight::replay::test
