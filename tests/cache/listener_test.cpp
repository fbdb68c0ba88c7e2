// The removal listener.
#include <algorithm>
#include <random>

#include "support.hpp"

namespace cache_test {
namespace {

using enum removal_cause;

TEST(listener, it_hears_the_key_the_value_and_the_cause) {
  removal_log log;
  test_cache cache{log.hears()};
  fill(cache, 1, 7);
  cache.insert_or_assign(1, 10);
  cache.update(2, [](std::optional<int>) { return 20; });
  EXPECT_EQ(log.take(), (removals{{1, 1, replaced}, {2, 2, replaced}}));
  cache.erase(3);
  cache.erase_if([](int key, int /*value*/) { return key == 4; });
  cache.erase_if_same(5, cache.pin(5));
  cache.update(6, [](std::optional<int>) { return std::nullopt; });
  EXPECT_EQ(log.take(), (removals{{3, 3, erased}, {4, 4, erased}, {5, 5, erased}, {6, 6, erased}}));
  cache.clear();
  EXPECT_EQ(log.take(), (removals{{1, 10, erased}, {2, 20, erased}}));
  cache.insert(7, 70);
  cache.set_capacity(0);
  EXPECT_EQ(log.take(), (removals{{7, 70, evicted}}));
}

TEST(listener, it_hears_nothing_of_values_never_stored_nor_from_the_destructor) {
  removal_log log;
  {
    test_cache cache{log.hears()};
    cache.insert(1, 10);
    cache.insert(1, 11);
    cache.get_or_compute(2, [&] { return cache.erase(2); });
  }
  EXPECT_EQ(log.take(), removals{});
}

TEST(listener, it_hears_each_stored_value_once_however_removals_race) {
  manual_clock clock;
  removal_log log;
  test_cache cache{log.hears(clock.drives({.capacity = 16, .time_to_live = 30s}))};
  const unsigned first_seed = seed();
  constexpr int stored = 6000;
  on_threads(4, [&](int thread) {
    std::minstd_rand random{first_seed + static_cast<unsigned>(thread)};
    for (int value = thread; value < stored; value += 4) {
      cache.insert_or_assign(static_cast<int>(random() % 32), value);
      if (random() % 4 == 0) cache.erase(static_cast<int>(random() % 32));
      if (random() % 256 == 0) cache.clear();
      clock.advance(1s);
    }
  });
  cache.clear();
  std::vector<int> times_heard(stored);
  for (const auto& [key, value, cause] : log.take()) ++times_heard[static_cast<std::size_t>(value)];
  EXPECT_EQ(times_heard, std::vector<int>(stored, 1));
}

TEST(listener, it_runs_after_the_removal_and_may_put_the_key_back) {
  test_cache cache{{.on_removal = [&](int key, int value, removal_cause /*cause*/) {
    EXPECT_TRUE(cache.insert(key, value + 1));
  }}};
  cache.insert(1, 10);
  EXPECT_TRUE(cache.erase(1));
  EXPECT_EQ(cache.get(1), 11);
}

TEST(listener, it_may_ask_for_the_key_whose_arrival_evicted_its_own) {
  int answer = 0;
  test_cache cache{{.capacity = 1, .on_removal = [&](int /*key*/, int /*value*/, removal_cause) {
                      if (answer++ == 0) answer = cache.get_or_compute(2, returns(20));
                    }}};
  cache.insert(1, 10);
  EXPECT_EQ(cache.get_or_compute(2, returns(20)), 20);
  EXPECT_EQ(answer, 20);
}

TEST(listener, it_may_ask_for_the_key_that_has_just_expired) {
  manual_clock clock;
  int answer = 0;
  test_cache cache{
      clock.drives({.time_to_live = 1s, .on_removal = [&](int key, int /*value*/, removal_cause) {
                      answer = cache.get_or_compute(key, returns(20));
                    }})};
  cache.insert(1, 10);
  clock.advance(1s);
  EXPECT_EQ(cache.get_or_compute(1, returns(20)), 20);
  EXPECT_EQ(answer, 20);
}

TEST(listener, its_calls_do_not_nest_ever_deeper_when_many_entries_expire_at_once) {
  for (const bool reclaims : {false, true}) {
    manual_clock clock;
    int heard = 0;
    int depth = 0;
    int deepest = 0;
    test_cache cache{
        clock.drives({.time_to_live = 1s, .on_removal = [&](int key, int /*value*/, removal_cause) {
                        ++heard;
                        deepest = std::max(deepest, ++depth);
                        cache.get(key);
                        if (reclaims) cache.reclaim();
                        --depth;
                      }})};
    fill(cache, 0, 3000);
    clock.advance(1s);
    cache.insert(-1, 0);
    cache.reclaim();
    EXPECT_EQ(cache.size(), 1U);
    EXPECT_EQ(heard, 3000);
    EXPECT_LE(deepest, 3) << "reclaims: " << reclaims;
  }
}

TEST(listener, it_may_use_the_room_that_its_value_has_left) {
  test_cache cache{{.capacity = 10,
                    .weigher = weighed(10).weigher,
                    .on_removal = [&](int key, int /*value*/, removal_cause) {
                      if (key == 1) cache.insert(3, 5);
                    }}};
  cache.insert(1, 9);
  cache.insert(2, 1);
  cache.insert_or_assign(1, 1);
  EXPECT_EQ(contents(cache), (entries{{1, 1}, {2, 1}, {3, 5}}));
}

TEST(listener, its_exceptions_are_dropped_and_the_cache_stays_whole) {
  int calls = 0;
  test_cache cache{{.capacity = 10, .on_removal = [&](int /*key*/, int /*value*/, removal_cause) {
                      ++calls;
                      throw failure{};
                    }}};
  fill(cache, 0, 100);
  EXPECT_EQ(cache.size(), 10U);
  cache.clear();
  EXPECT_EQ(cache.size(), 0U);
  EXPECT_EQ(calls, 100);
}

TEST(listener, a_thread_cancelled_inside_it_leaves_the_cache_whole) {
  bool armed = true;
  test_cache cache{{.capacity = 1, .on_removal = [&](int /*key*/, int /*value*/, removal_cause) {
                      if (std::exchange(armed, false)) cancels_thread();
                    }}};
  cache.insert(1, 10);
  std::jthread{[&] { cache.get_or_compute(2, returns(20)); }}.join();
  EXPECT_EQ(cache.get_or_compute(2, returns(20)), 20);
  EXPECT_EQ(cache.size(), 1U);
}

}  // namespace
}  // namespace cache_test
