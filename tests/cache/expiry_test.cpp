// Expiry: after a write, after the last use, and for each entry.
#include <cstdint>

#include "support.hpp"

namespace cache_test {
namespace {

struct expiry : testing::Test {
  manual_clock clock;
  removal_log log;
  test_options options = log.hears(clock.drives());
};

TEST_F(expiry, time_to_live_runs_from_the_last_write_whatever_the_reads) {
  options.time_to_live = 10s;
  test_cache cache{options};
  fill(cache, 1, 4);
  clock.advance(10s - 1ns);
  EXPECT_EQ(cache.get(1), 1);
  cache.insert_or_assign(2, 20);
  cache.update(3, [](std::optional<int>) { return 30; });
  clock.advance(1ns);
  EXPECT_EQ(contents(cache), (entries{{2, 20}, {3, 30}}));
}

TEST_F(expiry, a_lifetime_starts_when_the_computation_ends) {
  options.time_to_live = 10s;
  test_cache cache{options};
  cache.get_or_compute(1, [&] { return clock.advance(1h), 10; });
  clock.advance(9s);
  EXPECT_EQ(cache.get(1), 10);
}

TEST_F(expiry, every_call_takes_an_expired_key_for_an_empty_one) {
  options.time_to_live = 10s;
  const std::function<bool(test_cache&, const test_handle&)> checks[] = {
      [](auto& cache, auto&) { return !cache.get(1); },
      [](auto& cache, auto&) { return !cache.pin(1); },
      [](auto& cache, auto&) { return !cache.contains(1); },
      [](auto& cache, auto&) { return cache.state(1) == slot_state::empty; },
      [](auto& cache, auto&) { return contents(cache).empty(); },
      [](auto& cache, auto&) { return cache.insert(1, 20); },
      [](auto& cache, auto&) { return cache.insert_or_assign(1, 20), cache.get(1) == 20; },
      [](auto& cache, auto&) { return !cache.erase(1); },
      [](auto& cache, auto&) { return cache.clear(), cache.size() == 0; },
      [](auto& cache, auto& old) { return !cache.erase_if_same(1, old); },
      [](auto& cache, auto&) { return !cache.update(1, std::identity{}); },
      [](auto& cache, auto&) { return cache.get_or_compute(1, returns(20)) == 20; },
      [](auto& cache, auto&) { return cache.get_or_compute_all({1}, tenfold).at(0) == 10; },
      [](auto& cache, auto&) { return cache.join_or_lead(1).role() == ticket_role::leader; }};
  for (const auto& check : checks) {
    SCOPED_TRACE(&check - checks);
    test_cache cache{options};
    const auto old = cache.pin_or_compute(1, returns(-1));
    clock.advance(10s);
    EXPECT_TRUE(check(cache, old));
    cache.reclaim();
    EXPECT_EQ(log.take(), (removals{{1, -1, removal_cause::expired}}));
    EXPECT_EQ(*old, -1);
  }
}

TEST_F(expiry, a_walk_sees_a_key_that_is_renewed_before_its_old_value_expires) {
  options.time_to_live = 10s;
  test_cache cache{options, hashing::constant};
  fill(cache, 0, 3);
  int seen = 0;
  cache.for_each([&](int /*key*/, int /*value*/) {
    if (seen++ > 0) return;
    clock.advance(9s);
    for (int key = 0; key < 3; ++key) cache.insert_or_assign(key, 0);
    clock.advance(1s);
  });
  EXPECT_EQ(seen, 3);
}

TEST_F(expiry, the_next_computation_is_shared) {
  options.time_to_live = 10s;
  test_cache cache{options};
  cache.insert(1, 10);
  clock.advance(10s);
  running_flight flight{cache, 1};
  auto joiner = waiter(cache, 1);
  flight.finish(returns(20));
  EXPECT_EQ(joiner.get(), 20);
}

TEST_F(expiry, time_to_idle_runs_from_the_last_use_but_not_past_time_to_live) {
  options.time_to_idle = 10s;
  options.time_to_live = 60s;
  test_cache cache{options};
  fill(cache, 1, 5);
  for (int turn = 0; turn < 6; ++turn) {
    clock.advance(9s);
    cache.reclaim();
    EXPECT_TRUE(cache.get(1) && cache.pin(2) && cache.get_or_compute(3, never_runs) == 3);
    EXPECT_EQ(cache.contains(4) || cache.state(4) == slot_state::ready, turn == 0);
    EXPECT_EQ(contents(cache).size(), turn == 0 ? 4U : 3U);
  }
  clock.advance(6s);
  EXPECT_EQ(contents(cache), entries{});
}

TEST_F(expiry, each_entry_has_its_own_lifetime_and_the_earliest_limit_wins) {
  options.expire_after = [](int /*key*/, int value) { return std::chrono::seconds{value}; };
  options.time_to_live = 50s;
  test_cache cache{options};
  for (int key = 99; key > 0; --key) cache.insert(key, key);
  for (int second = 1; second <= 50; ++second) {
    clock.advance(1s);
    ASSERT_FALSE(cache.contains(second));
    cache.reclaim();
    ASSERT_EQ(static_cast<int>(cache.size()), second < 50 ? 99 - second : 0);
  }
}

TEST_F(expiry, a_lifetime_of_zero_keeps_nothing_and_still_shares_flights) {
  std::vector<test_options> variants(4, options);
  variants[0].time_to_live = 0s;
  variants[1].time_to_idle = 0s;
  variants[2].expire_after = [](int /*key*/, int /*value*/) { return 0s; };
  variants[3].expire_after = [](int /*key*/, int /*value*/) { return std::chrono::hours::min(); };
  for (const auto& variant : variants) {
    test_cache cache{variant};
    running_flight flight{cache, 1};
    auto joiner = waiter(cache, 1);
    flight.finish(returns(10));
    EXPECT_EQ(joiner.get(), 10);
    EXPECT_FALSE(cache.insert(2, 20));
    EXPECT_EQ(cache.size(), 0U);
    EXPECT_EQ(log.take(), removals{});
  }
}

template <class Duration>
test_options lasting_longest(test_options options) {
  options.time_to_live = options.time_to_idle = options.refresh_after = Duration::max();
  options.failure_ttl = Duration::max();
  options.expire_after = [](int /*key*/, int /*value*/) { return Duration::max(); };
  return options;
}

TEST_F(expiry, the_longest_duration_of_any_unit_never_ends) {
  using namespace std::chrono;
  clock.advance(1h);
  for (const auto& variant :
       {lasting_longest<nanoseconds>(options), lasting_longest<seconds>(options),
        lasting_longest<years>(options), lasting_longest<duration<double>>(options),
        lasting_longest<duration<std::uint64_t, std::milli>>(options)}) {
    test_cache cache{variant};
    cache.insert(1, 10);
    EXPECT_THROW(cache.get_or_compute(2, fails), failure);
    clock.advance(years{50});
    cache.reclaim();
    EXPECT_EQ(cache.get_or_compute(1, never_runs), 10);
    EXPECT_EQ(cache.state(2), slot_state::failed);
  }
}

TEST_F(expiry, the_clock_may_have_any_origin) {
  using std::chrono::nanoseconds;
  options.time_to_live = 10s;
  for (const nanoseconds origin : {nanoseconds::min(), nanoseconds{-5s}, nanoseconds::max() - 1h}) {
    nanoseconds now = origin;
    options.clock = [&] { return now; };
    test_cache cache{options};
    cache.insert(1, 10);
    now += 9s;
    EXPECT_TRUE(cache.contains(1)) << origin.count();
    now += 1s;
    EXPECT_FALSE(cache.contains(1)) << origin.count();
  }
}

TEST_F(expiry, the_default_clock_never_lets_a_value_outlive_its_deadline) {
  test_cache cache{{.time_to_live = 500us}};
  for (int turn = 0; turn < 20; ++turn) {
    cache.insert_or_assign(1, turn);
    std::this_thread::sleep_for(500us);
    ASSERT_FALSE(cache.get(1));
  }
  test_cache lasting{{.time_to_live = 1h}};
  lasting.insert(1, 10);
  EXPECT_EQ(lasting.get(1), 10);
}

TEST_F(expiry, expired_entries_leave_a_cache_that_never_fills_behind_long_lived_ones) {
  options.expire_after = [](int key, int /*value*/) { return key < 0 ? 1000h : 100s; };
  test_cache cache{options};
  fill(cache, -100, 0);
  for (int key = 0; key < 10'000; ++key) {
    clock.advance(1s);
    cache.insert(key, key);
    ASSERT_LT(cache.size(), 1000U);
  }
}

TEST_F(expiry, a_value_that_an_assignment_gave_a_shorter_life_leaves_before_a_live_one) {
  options.capacity = 2;
  options.expire_after = [](int /*key*/, int value) { return std::chrono::seconds{value}; };
  test_cache cache{options};
  for (const int key : {0, 1}) cache.insert(key, 100);
  cache.insert_or_assign(1, 1);
  clock.advance(2s);
  cache.insert(2, 100);
  EXPECT_EQ(contents(cache), (entries{{0, 100}, {2, 100}}));
  EXPECT_EQ(cache.stats().evictions, 0U);
}

TEST_F(expiry, expired_entries_leave_before_live_ones_are_evicted) {
  options.capacity = 200;
  options.expire_after = [](int key, int /*value*/) { return key % 2 == 0 ? 1h : 10s; };
  test_cache cache{options};
  fill(cache, 0, 200);
  for (int key = 1; key < 600; key += 2) cache.get(key % 200);
  clock.advance(11s);
  fill(cache, 200, 300);
  EXPECT_EQ(cache.stats().evictions, 0U);
  EXPECT_EQ(contents(cache).size(), 200U);
}

}  // namespace
}  // namespace cache_test
