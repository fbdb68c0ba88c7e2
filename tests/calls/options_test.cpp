// `update_keeps_expiry`, `flight_timeout` and `max_unreclaimed`.
#include <algorithm>
#include <atomic>
#include <cstddef>
#include <future>
#include <latch>
#include <memory>
#include <stdexcept>
#include <thread>
#include <vector>

#include <gmock/gmock.h>

#include <onceflight/front.hpp>
#include <onceflight/memoize.hpp>
#include "support.hpp"

namespace calls_test {
namespace {

using onceflight::ticket_role;

int count_a_request(ints& cache) {
  return *cache.update(1, [](const int* old) { return old != nullptr ? *old + 1 : 1; });
}

struct update_keeps_expiry : scene {
  update_keeps_expiry() { options.update_keeps_expiry = true; }
};

TEST_F(update_keeps_expiry, is_off_by_default) {
  ints cache{{.time_to_live = 10s, .clock = options.clock}};
  count_a_request(cache);
  now = 6s;
  count_a_request(cache);
  EXPECT_EQ(cache.expires_in(1), 10s);
}

TEST_F(update_keeps_expiry, so_that_a_rate_limiter_resets) {
  options.time_to_live = 10s;
  ints cache{options};
  keys counts;
  for (; now <= 24s; now += 4s) counts.push_back(count_a_request(cache));
  EXPECT_EQ(counts, (keys{1, 2, 3, 1, 2, 3, 1}));
}

TEST_F(update_keeps_expiry, but_an_assignment_and_a_refresh_start_a_new_life) {
  options.time_to_live = 10s;
  ints cache{options};
  count_a_request(cache);
  now = 6s;
  cache.insert_or_assign(1, 5);
  EXPECT_EQ(cache.expires_in(1), 10s);
  now = 12s;
  cache.refresh(1, returns(6));
  EXPECT_EQ(cache.expires_in(1), 10s);
}

TEST_F(update_keeps_expiry, that_expire_after_gave_the_first_value) {
  options.expire_after = [](int /*key*/, int value) { return value == 1 ? 10s : 0s; };
  ints cache{options};
  count_a_request(cache);
  now = 6s;
  EXPECT_EQ(count_a_request(cache), 2);
  EXPECT_EQ(cache.expires_in(1), 4s);
}

TEST_F(update_keeps_expiry, while_the_idle_time_begins_anew) {
  options.time_to_idle = 5s;
  ints only_idle{options};
  options.time_to_live = 10s;
  ints both{options};
  for (const auto& [time, left_of_both] : {std::pair{0s, 5s}, {4s, 5s}, {8s, 2s}}) {
    now = time;
    count_a_request(only_idle);
    count_a_request(both);
    EXPECT_EQ(only_idle.expires_in(1), 5s);
    EXPECT_EQ(both.expires_in(1), left_of_both);
  }
  EXPECT_EQ(both.get(1), 3);
  EXPECT_EQ(both.expires_in(1), 2s);
}

TEST_F(update_keeps_expiry, and_starts_over_if_the_value_expires_meanwhile) {
  options.time_to_live = 10s;
  ints cache{options};
  cache.insert(1, 7);
  const auto slowly = [&](const int* old) {
    now = 10s;
    return old != nullptr ? *old + 1 : 1;
  };
  EXPECT_EQ(*cache.update(1, slowly), 1);
  EXPECT_EQ(cache.expires_in(1), 10s);
}

/// Key 1 has a flight whose reply is lost.
struct flight_timeout : testing::Test {
  std::atomic<std::chrono::nanoseconds> now{};
  ints cache{{.failure_ttl = 1h,
              .record_stats = true,
              .clock = [this] { return now.load(); },
              .flight_timeout = 10s}};
  ints::ticket lost = cache.join_or_lead(1);
};

TEST_F(flight_timeout, must_be_longer_than_zero) {
  for (const auto length : {0s, -1s}) {
    EXPECT_THAT(
        [&] { ints{{.flight_timeout = length}}; },
        testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr("flight_timeout")));
  }
}

TEST_F(flight_timeout, leaves_a_younger_flight_alone) {
  now = 10s - 1ns;
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::waiter);
}

TEST_F(flight_timeout, stores_a_slow_result_if_no_caller_came) {
  now = 1h;
  EXPECT_EQ(cache.state(1), slot_state::computing);
  lost.complete(1);
  EXPECT_EQ(cache.get(1), 1);
}

TEST_F(flight_timeout, gives_the_late_result_to_its_leader_alone) {
  auto waiter = cache.join_or_lead(1);
  int told = 0;
  ASSERT_TRUE(waiter.on_finish([&] {
    ++told;
    EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::waiter);
  }));
  now = 10s;
  auto next = cache.join_or_lead(1);
  ASSERT_EQ(next.role(), ticket_role::leader);
  EXPECT_EQ(told, 1);
  EXPECT_EQ(*lost.complete(1), 1);
  EXPECT_EQ(told, 1);
  EXPECT_FALSE(waiter.result());
  EXPECT_EQ(cache.state(1), slot_state::computing);
  next.complete(2);
  EXPECT_EQ(cache.get(1), 2);
  EXPECT_EQ(cache.weight(), 1);
}

TEST_F(flight_timeout, neither_shares_nor_remembers_a_late_failure) {
  auto waiter = cache.join_or_lead(1);
  now = 10s;
  EXPECT_EQ(cache.get_or_compute(1, returns(2)), 2);
  lost.fail(std::make_exception_ptr(failure{}));
  EXPECT_FALSE(waiter.result());
  EXPECT_EQ(cache.get(1), 2);
}

TEST_F(flight_timeout, moves_every_kind_of_sleeper_to_the_new_flight) {
  const attempt no_attempt = never_runs;
  const loader no_load = [](const keys&) { return rows{{1, never_runs()}}; };
  std::vector<std::future<maybe>> waiters;
  for (const attempt& ask : std::vector<attempt>{
           [&] { return cache.get_or_compute(1, never_runs); },
           [&] { return cache.try_get_or_compute(1, no_attempt); },
           [&] { return cache.get_or_compute_all({1}, no_load)[0]; },
           [&] { return onceflight::direct_front{cache}.get_or_compute(1, never_runs); }}) {
    waiters.push_back(std::async(std::launch::async, ask));
  }
  await_joiners(cache, waiters.size());
  now = 10s;
  EXPECT_EQ(cache.get_or_compute(1, returns(2)), 2);
  for (auto& each : waiters) EXPECT_EQ(each.get(), 2);
  EXPECT_EQ(cache.stats().computations, 2);
}

TEST_F(flight_timeout, is_applied_by_every_caller_that_would_wait) {
  const loader load = [](const keys&) { return rows{{1, 1}}; };
  for (const attempt& ask : std::vector<attempt>{
           [&] { return *cache.pin_or_compute(1, returns(1)); },
           [&] { return cache.try_get_or_compute(1, attempt{returns(1)}); },
           [&] { return cache.get_or_compute_all({1, 1}, load)[1]; },
           [&] { return onceflight::direct_front{cache}.get_or_compute(1, returns(1)); },
           [&] { return count_a_request(cache); }}) {
    auto waiter = cache.join_or_lead(1);
    now = now.load() + 10s;
    EXPECT_EQ(ask(), 1);
    EXPECT_FALSE(waiter.result());
    cache.erase(1);
    lost = cache.join_or_lead(1);
  }
}

TEST_F(flight_timeout, is_applied_by_an_explicit_refresh) {
  auto waiter = cache.join_or_lead(1);
  int told = 0;
  ASSERT_TRUE(waiter.on_finish([&] { ++told; }));
  now = 10s;
  EXPECT_EQ(*cache.refresh(1, returns(2)), 2);
  EXPECT_EQ(told, 1);
}

TEST_F(flight_timeout, does_not_hide_a_cycle_on_one_thread) {
  for (const attempt& ask :
       std::vector<attempt>{[&] { return cache.get_or_compute(2, never_runs); },
                            [&] { return *cache.update(2, [](const int*) { return 1; }); }}) {
    const auto slowly_asks_for_itself = [&] {
      now = now.load() + 10s;
      return ask().value_or(0);
    };
    EXPECT_THROW(cache.get_or_compute(2, slowly_asks_for_itself), onceflight::cycle_error);
    cache.erase(2);
  }
}

TEST_F(flight_timeout, spares_a_flight_that_ends_while_a_caller_reads_the_clock) {
  std::function<void()> meanwhile;
  const auto clock = [&] {
    if (meanwhile) std::exchange(meanwhile, nullptr)();
    return now.load();
  };
  ints watched{{.clock = clock, .flight_timeout = 10s}};
  auto leader = watched.join_or_lead(1);
  meanwhile = [&] {
    leader.complete(1);
    now = 10s;
  };
  EXPECT_EQ(watched.get_or_compute(1, never_runs), 1);
}

TEST_F(flight_timeout, counts_from_the_start_of_each_flight) {
  now = 10s;
  const auto second = cache.join_or_lead(1);
  now = 19s;
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::waiter);
  now = 20s;
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::leader);
}

TEST_F(flight_timeout, frees_a_memoized_call_that_hangs) {
  std::latch began{1}, answered{1};
  std::atomic<int> calls = 0;
  const auto ask = onceflight::memoize<int(int)>(
      [&](int /*argument*/) {
        if (++calls > 1) return 2;
        began.count_down();
        answered.wait();
        return 1;
      },
      {.clock = [&] { return now.load(); }, .flight_timeout = 10s});
  auto first = std::async(std::launch::async, ask, 0);
  began.wait();
  now = 10s;
  EXPECT_EQ(ask(0), 2);
  answered.count_down();
  EXPECT_EQ(first.get(), 1);
  EXPECT_EQ(ask(0), 2);
}

/// Each value owns a share of `pool`, as it might own an open file.
struct max_unreclaimed : testing::Test {
  using file = std::shared_ptr<int>;
  using files = onceflight::cache<int, file>;

  [[nodiscard]] std::size_t open_files() const {
    return static_cast<std::size_t>(pool.use_count() - 1);
  }

  const file pool = std::make_shared<int>();
  const std::function<file()> open = [this] { return pool; };
};

TEST_F(max_unreclaimed, holds_after_every_kind_of_removal) {
  for (const std::size_t most : {0U, 1U, 4U, 100U}) {
    files cache{{.capacity = 16, .max_unreclaimed = most}};
    const std::vector<std::function<void(int)>> writes{
        [&](int key) { cache.get_or_compute(key, open); },
        [&](int key) { cache.insert(-key, pool); },
        [&](int /*key*/) { cache.insert_or_assign(0, pool); },
        [&](int /*key*/) { cache.update(0, [&](const file*) { return pool; }); },
        [&](int /*key*/) { cache.refresh(0, open); },
        [&](int key) { cache.insert(key, pool), cache.erase(key); },
        [&](int key) { key % 20 == 0 ? cache.clear() : cache.insert_or_assign(key, pool); }};
    for (const auto& write : writes) {
      for (int key = 0; key < 2000; ++key) {
        write(key);
        ASSERT_LE(open_files(), cache.size() + most) << "write " << &write - writes.data();
      }
    }
  }
}

TEST_F(max_unreclaimed, spares_what_is_held_until_the_write_after_it_is_let_go) {
  files cache{{.max_unreclaimed = 0}};
  auto held = cache.pin_or_compute(1, open);
  cache.erase(1);
  EXPECT_EQ(open_files(), 1);
  held.reset();
  cache.insert(2, nullptr);
  EXPECT_EQ(open_files(), 0);
}

TEST_F(max_unreclaimed, of_4_leaves_four_writers_at_most_80_files_in_a_cache_of_16) {
  files cache{{.capacity = 16, .max_unreclaimed = 4}};
  const auto write = [&](int first) {
    std::size_t most = 0;
    for (int key = first; key < 20'000; key += 4) {
      cache.get_or_compute(key, open);
      most = std::max(most, open_files());
    }
    return most;
  };
  std::vector<std::future<std::size_t>> writers;
  for (const int first : {0, 1, 2, 3}) {
    writers.push_back(std::async(std::launch::async, write, first));
  }
  for (auto& each : writers) EXPECT_LE(each.get(), 80);
}

}  // namespace
}  // namespace calls_test
