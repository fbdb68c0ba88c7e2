// A capacity in weight.
#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <future>
#include <latch>
#include <memory>
#include <random>
#include <stdexcept>
#include <thread>
#include <vector>

#include "support.hpp"

namespace cache_test {
namespace {

TEST(weights, an_entry_of_nearly_or_just_the_whole_capacity_fits) {
  for (const int heavy : {990, 1000}) {
    test_cache cache{weighed(1000)};
    EXPECT_TRUE(cache.insert(-1, heavy));
    EXPECT_EQ(cache.get(-1), heavy);
    cache.clear();
    for (int key = 0; key < 100; ++key) cache.insert(key, 10);
    for (int turn = 0; turn < 3; ++turn) cache.get_or_compute(-1, returns(heavy));
    EXPECT_EQ(cache.get(-1), heavy);
    EXPECT_EQ(cache.weight(), 1000U);
  }
}

TEST(weights, a_heavy_entry_is_not_evicted_by_a_stale_id_of_its_key) {
  test_cache cache{weighed(100)};
  for (int turn = 0; turn < 20'000; ++turn) {
    cache.insert_or_assign(0, 1);
    cache.insert_or_assign(1, 20);
    cache.erase(0);
    cache.insert(0, 95);
    ASSERT_TRUE(cache.contains(0)) << turn;
  }
}

TEST(weights, an_entry_over_the_capacity_reaches_its_callers_and_flushes_nothing) {
  removal_log log;
  test_cache cache{log.hears(weighed(100))};
  cache.insert(1, 60);
  running_flight flight{cache, 2};
  auto joiner = waiter(cache, 2);
  EXPECT_EQ(flight.finish(returns(101)), 101);
  EXPECT_EQ(joiner.get(), 101);
  EXPECT_FALSE(cache.insert(3, 101));
  EXPECT_EQ(contents(cache), (entries{{1, 60}}));
  EXPECT_EQ(log.take(), removals{});
  cache.insert_or_assign(1, 101);
  EXPECT_EQ(contents(cache), entries{});
  EXPECT_EQ(cache.weight(), 0U);
}

TEST(weights, a_replacement_changes_the_total_and_evicts_if_it_must) {
  test_cache cache{weighed(100)};
  cache.insert(1, 40);
  cache.insert(2, 40);
  cache.insert_or_assign(1, 60);
  EXPECT_EQ(cache.weight(), 100U);
  EXPECT_EQ(cache.size(), 2U);
  cache.update(1, [](std::optional<int>) { return 61; });
  EXPECT_EQ(cache.size(), 1U);
}

// The rival takes a position that the assignment's search has passed, so it is found only once the
// new entry is linked, and the value must move to another entry.
TEST(weights, an_assignment_that_lost_a_race_keeps_its_weight_and_its_lifetime) {
  manual_clock clock;
  test_options options = clock.drives(weighed(100));
  options.expire_after = [](int /*key*/, int value) { return std::chrono::seconds{value}; };
  test_cache cache{options, hashing::constant};
  for (const int key : {1, 2}) cache.insert(key, 1);
  cache.erase(1);
  bool raced = false;
  {
    const hook rival{[&](step reached) {
      if (reached == step::compare && !std::exchange(raced, true)) cache.insert(9, 1);
    }};
    cache.insert_or_assign(9, 50);
  }
  ASSERT_TRUE(raced);
  EXPECT_EQ(cache.weight(), 51U);
  clock.advance(49s);
  EXPECT_EQ(cache.get(9), 50);
  clock.advance(1s);
  EXPECT_EQ(cache.get(9), std::nullopt);
}

TEST(weights, weightless_entries_take_no_room_and_do_not_stall_eviction) {
  test_cache cache{weighed(10)};
  for (int key = 0; key < 1000; ++key) cache.insert(key, 0);
  EXPECT_EQ(cache.size(), 1000U);
  for (int key = 1000; key < 1100; ++key) cache.insert(key, 5);
  EXPECT_EQ(cache.weight(), 10U);
  cache.set_capacity(0);
  EXPECT_EQ(cache.weight(), 0U);
}

TEST(weights, huge_weights_do_not_wrap_around) {
  constexpr std::size_t exact_up_to = std::size_t{1} << 54U;
  for (const std::size_t weight : {SIZE_MAX >> 24U, SIZE_MAX / 4, SIZE_MAX / 2}) {
    test_cache cache{{.capacity = weight * 2, .weigher = [=](int /*key*/, int value) {
                        return value < 0 ? SIZE_MAX : weight;
                      }}};
    EXPECT_FALSE(cache.insert(-1, -1));
    fill(cache, 0, 20);
    EXPECT_EQ(cache.size(), 2U) << weight;
    EXPECT_GE(cache.weight(), std::min(weight * 2, exact_up_to));
    EXPECT_LE(cache.weight(), weight * 2);
    cache.clear();
    EXPECT_EQ(cache.weight(), 0U);
  }
}

TEST(weights, an_unbounded_cache_keeps_entries_of_any_weight) {
  test_cache cache{{.weigher = [](int /*key*/, int /*value*/) { return SIZE_MAX; }}};
  fill(cache, 0, 20);
  EXPECT_EQ(cache.size(), 20U);
  cache.set_capacity(1000);
  EXPECT_EQ(cache.size(), 0U);
}

TEST(weights, the_total_is_exact_and_within_the_capacity_after_a_race) {
  test_cache cache{weighed(1000)};
  const unsigned first_seed = seed();
  on_threads(4, [&](int thread) {
    std::minstd_rand random{first_seed + static_cast<unsigned>(thread)};
    for (int turn = 0; turn < 1000; ++turn) {
      cache.insert_or_assign(static_cast<int>(random() % 64), static_cast<int>(random() % 100));
      if (turn % 4 == 0) cache.erase(static_cast<int>(random() % 64));
    }
  });
  int total = 0;
  cache.for_each([&](int /*key*/, int value) { total += value; });
  EXPECT_EQ(static_cast<int>(cache.weight()), total);
  EXPECT_LE(total, 1000);
}

TEST(undestroyed, their_weight_stays_under_a_quarter_of_the_capacity) {
  for (const int weight : {10, 100, 400}) {
    test_cache cache{weighed(1000)};
    const auto pinned = cache.pin_or_compute(-1, returns(weight));
    cache.erase(-1);
    for (int turn = 0; turn < 1000; ++turn) {
      cache.insert_or_assign(turn % 3 == 0 ? 0 : turn, weight);
      if (turn % 7 == 0) cache.erase(turn);
      const long removed = probe_value::alive() - 1 - static_cast<long>(cache.size());
      ASSERT_LE(removed * weight, 250) << "turn " << turn << ", weight " << weight;
    }
  }
}

TEST(undestroyed, threads_that_come_one_by_one_and_go_idle_leave_under_a_quarter) {
  constexpr int threads = 16, capacity = 8192;
  using weight = std::shared_ptr<std::size_t>;
  onceflight::cache<int, weight> cache{
      {.capacity = capacity, .weigher = [](int, const weight& value) { return *value; }}};
  std::vector<std::weak_ptr<std::size_t>> removed;
  std::latch all_done{threads};
  std::vector<std::jthread> idle;
  std::array<std::promise<void>, threads> done;
  for (std::size_t i = 0; i < threads; ++i) {
    // The most that the thread may keep to itself, when it comes.
    weight value = std::make_shared<std::size_t>(capacity / 8 >> std::bit_width(i));
    removed.push_back(value);
    const std::future<void> erased = done[i].get_future();
    idle.emplace_back([&, i, value = std::move(value)]() mutable {
      cache.insert(0, std::move(value));
      cache.erase(0);
      done[i].set_value();
      all_done.arrive_and_wait();
    });
    erased.wait();
    std::size_t left = 0;
    for (const auto& each : removed) left += each.expired() ? 0 : *each.lock();
    EXPECT_LT(left, capacity / 4) << "after thread " << i;
  }
}

TEST(undestroyed, a_heavy_value_whose_store_throws_is_destroyed_by_that_call) {
  struct constant {
    std::size_t operator()(int /*key*/) const { return 0; }
  };
  struct failing_equal {
    bool operator()(int a, int b) const {
      if (--*comparisons_left == 0) throw std::runtime_error{"no comparison"};
      return a == b;
    }
    int* comparisons_left;
  };
  using weight = std::shared_ptr<std::size_t>;
  // Each comparison in turn. The last is made when the slot is linked already.
  for (int failing = 1;; ++failing) {
    int comparisons_left = 0;
    onceflight::cache<int, weight, constant, failing_equal> cache{
        {.capacity = 1000, .weigher = [](int, const weight& value) { return *value; }},
        {},
        {&comparisons_left}};
    cache.insert(1, std::make_shared<std::size_t>(1));
    weight heavy = std::make_shared<std::size_t>(900);
    const std::weak_ptr<std::size_t> seen = heavy;
    comparisons_left = failing;
    try {
      cache.insert_or_assign(2, std::move(heavy));
      EXPECT_GT(failing, 2);
      return;
    } catch (const std::runtime_error&) {
      EXPECT_TRUE(seen.expired()) << "comparison " << failing;
    }
  }
}

TEST(undestroyed, what_an_idle_thread_removed_counts_against_a_lowered_capacity) {
  test_cache cache{weighed(1'000'000)};
  cache.insert(1, 1);
  on_threads(1, [&](int /*thread*/) {
    cache.insert(2, 1000);
    cache.erase(2);
  });
  cache.set_capacity(1000);
  EXPECT_EQ(probe_value::alive(), 1);
}

}  // namespace
}  // namespace cache_test
