// Statistics: the time spent computing, the hit ratio, and the difference of two snapshots.
#include <type_traits>

#include "support.hpp"

namespace calls_test {
namespace {

using onceflight::cache_stats;
using statistics = scene;

static_assert(std::is_aggregate_v<cache_stats>);
static_assert(cache_stats{}.hit_ratio() == 0 && cache_stats{3, 1}.hit_ratio() == 0.75);
static_assert(cache_stats{9, 9, 9, 9, 9, 9, 9} - cache_stats{1, 2, 3, 4, 5, 6, 10} ==
              cache_stats{8, 7, 6, 5, 4, 3, 0});
static_assert(cache_stats{.hits = 1, .computing_time = 1s} == cache_stats{.hits = 1});
static_assert(cache_stats{.expirations = 1} != cache_stats{});

TEST_F(statistics, a_structured_binding_names_the_seven_counts) {
  cache_stats counted{1, 2, 3, 4, 5, 6, 7};
  auto& [hits, misses, computations, joined, failures, evictions, expirations] = counted;
  ++expirations;
  const auto [a, b, c, d, e, f, g] = counted;
  auto [t, u, v, w, x, y, z] = cache_stats{counted};
  EXPECT_EQ((cache_stats{a, b, c, d, e, f, g}), (cache_stats{1, 2, 3, 4, 5, 6, 8}));
  EXPECT_EQ((cache_stats{t, u, v, w, x, y, z}), counted);
}

TEST_F(statistics, every_way_to_compute_counts_its_real_time_once) {
  using std::chrono::steady_clock;
  const computation slow = [] {
    for (const auto end = steady_clock::now() + 1ms; steady_clock::now() < end;) {
    }
    return 1;
  };
  options.refresh_after = 10s;
  ints cache{options};
  queue_refreshes([&](int) { return slow(); });
  ints reloading{options};
  const auto expect_timed = [&](const ints& in, const std::function<void()>& call) {
    const cache_stats before = in.stats();
    const auto began = steady_clock::now();
    call();
    const auto took = steady_clock::now() - began;
    EXPECT_GE((in.stats() - before).computing_time, 1ms);
    EXPECT_LE((in.stats() - before).computing_time, took);
  };
  const loader load = [&](const keys&) { return rows{{3, slow()}, {4, 1}}; };
  const computation fails_slowly = [&] { return slow(), fails(); };
  for (int round = 0; round < 2; ++round, now += 10s) {  // loads, then refreshes
    expect_timed(cache, [&] { cache.get_or_compute(1, slow); });
    expect_timed(cache, [&] { cache.try_get_or_compute(2, attempt{slow}); });
    expect_timed(cache, [&] { cache.get_or_compute_all({3, 4}, load); });
    expect_timed(cache, [&] { cache.refresh(5, slow); });
  }
  expect_timed(cache, [&] { EXPECT_THROW(cache.get_or_compute(6, fails_slowly), failure); });
  expect_timed(cache, [&] { cache.join_or_lead(7).complete(slow()); });
  reloading.insert(1, 1);
  now += 10s;
  reloading.get_or_compute(1, never_runs);
  expect_timed(reloading, [&] { run_jobs(); });
}

TEST_F(statistics, a_refresh_is_a_hit_and_a_computation) {
  options.refresh_after = 10s;
  ints cache{options};
  cache.insert(1, 1);
  now += 10s;
  EXPECT_EQ(cache.get_or_compute(1, returns(2)), 2);
  EXPECT_EQ(cache.stats().hits, 1);
  EXPECT_EQ(cache.stats().misses, 0);
  EXPECT_EQ(cache.stats().computations, 1);
}

TEST_F(statistics, nothing_is_timed_unless_it_is_asked_for) {
  ints cache;
  cache.get_or_compute(1, returns(1));
  EXPECT_EQ(cache.stats().computing_time, 0s);
}

}  // namespace
}  // namespace calls_test
