#include <any>
#include <onceflight/coroutine.hpp>

#include <algorithm>
#include <chrono>
#include <coroutine>
#include <cstdint>
#include <exception>
#include <functional>
#include <latch>
#include <memory>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

#include "coroutine_support.hpp"
#include "support.hpp"

namespace coroutine_test {
namespace {

using namespace async_test;

/// The span of the stack over the places where it was noted.
struct stack_gauge {
  void note() {
    const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    lowest = std::min(lowest, here);
    highest = std::max(highest, here);
  }
  [[nodiscard]] bool is_shallow() const { return highest - lowest < 256 << 10; }

  std::uintptr_t lowest = UINTPTR_MAX, highest = 0;
};

TEST(coroutine, waiters_of_a_flight_that_timed_out_move_to_the_next) {
  std::chrono::seconds now{};
  numbers values{{.clock = [&] { return now; }, .flight_timeout = std::chrono::seconds{1}}};
  door lost, held;
  const task first = ask(values, 1, behind(lost, giving(1)));
  const task waiter = ask(values, 1, giving(0));
  ++now;
  const task next = ask(values, 1, behind(held, giving(2)));
  lost.open();
  EXPECT_EQ(first.get(), 1);
  EXPECT_FALSE(waiter.done());
  held.open();
  EXPECT_EQ(waiter.get(), 2);
  EXPECT_EQ(values.get(1), 2);
}

TEST(coroutine, ten_thousand_on_one_key_compute_once) {
  numbers values{{.record_stats = true}};
  door held;
  const std::vector<task> tasks = ask_many(values, behind(held, giving(7)));
  EXPECT_FALSE(tasks.back().done());
  held.open();
  for (const task& each : tasks) ASSERT_EQ(each.get(), 7);
  EXPECT_EQ(values.stats().computations, 1U);
  EXPECT_EQ(ask(values, 1, giving(8)).get(), 7);
}

TEST(coroutine, a_failure_reaches_the_whole_flight) {
  numbers values;
  door held;
  const auto tasks = ask_many(values, behind(held, throwing(std::range_error{"no"})), 3);
  held.open();
  for (const task& each : tasks) EXPECT_THROW(each.get(), std::range_error);
  EXPECT_EQ(values.state(1), slot_state::empty);
}

TEST(coroutine, a_destroyed_leader_hands_over) {
  numbers values;
  door held;
  task leader = ask(values, 1, behind(held, giving(1)));
  const task second = ask(values, 1, giving(2)), third = ask(values, 1, giving(3));
  leader.destroy();
  EXPECT_EQ(second.get(), 2);
  EXPECT_EQ(third.get(), 2);
}

TEST(coroutine, a_destroyed_waiter_is_not_resumed) {
  numbers values;
  std::function<void()> job;
  auto leader = values.join_or_lead(1);
  task early = ask(values, 1, giving(0));
  task queued =
      ask(values, 1, giving(0), {.executor = [&](auto given) { job = std::move(given); }});
  const task stays = ask(values, 1, giving(0));
  early.destroy();
  leader.complete(5);
  queued.destroy();
  job();
  EXPECT_EQ(stays.get(), 5);
}

TEST(coroutine, a_waiter_goes_on_through_its_executor) {
  numbers values;
  std::function<void()> job;
  auto leader = values.join_or_lead(1);
  const task queued =
      ask(values, 1, giving(0), {.executor = [&](auto given) { job = std::move(given); }});
  const task refused = ask(values, 1, giving(0), {.executor = [](auto&&) { throw 0; }});
  leader.complete(5);
  EXPECT_EQ(refused.get(), 5);
  EXPECT_FALSE(queued.done());
  job();
  EXPECT_EQ(queued.get(), 5);
}

TEST(coroutine, a_stop_ends_one_wait_alone) {
  numbers values;
  const std::stop_source stop;
  auto leader = values.join_or_lead(1);
  const task stopped = ask(values, 1, giving(0), {.stop = stop.get_token()});
  const task stays = ask(values, 1, giving(0));
  stop.request_stop();
  EXPECT_THROW(stopped.get(), cancelled);
  EXPECT_THROW(ask(values, 1, giving(0), {.stop = stop.get_token()}).get(), cancelled);
  leader.complete(5);
  EXPECT_EQ(stays.get(), 5);
  EXPECT_EQ(ask(values, 1, giving(0), {.stop = stop.get_token()}).get(), 5);
}

TEST(coroutine, a_chain_of_take_overs_does_not_grow_the_stack) {
  numbers values;
  stack_gauge stack;
  std::optional leader{values.join_or_lead(1)};
  const computation gives_up = throwing(cancelled{});
  const std::vector<task> tasks = ask_many(values, [&] { return stack.note(), gives_up(); });
  const task last = ask(values, 1, giving(9));
  leader.reset();
  for (const task& each : tasks) ASSERT_THROW(each.get(), cancelled);
  EXPECT_EQ(last.get(), 9);
  EXPECT_TRUE(stack.is_shallow());
}

TEST(coroutine, a_chain_of_flights_does_not_grow_the_stack) {
  numbers values;
  stack_gauge stack;
  auto first = values.join_or_lead(0);
  std::vector<task> tasks;
  for (int key = 1; key <= crowd; ++key) {
    tasks.push_back(ask(values, key, [&, key]() -> task {
      const int before = co_await ask(values, key - 1, giving(-1));
      stack.note();
      co_return before + 1;
    }));
  }
  first.complete(0);
  EXPECT_EQ(tasks.back().get(), crowd);
  EXPECT_TRUE(stack.is_shallow());
}

TEST(coroutine, a_loop_of_misses_does_not_grow_the_stack) {
  cache<int, std::unique_ptr<int>> values{10};
  stack_gauge stack;
  const auto make = [&](int key) { return stack.note(), std::make_unique<int>(key); };
  const auto sum = [&]() -> task {
    int total = 0;
    for (int key = 1; key <= crowd; ++key) total += **co_await co_pin_or_compute(values, key, make);
    co_return total;
  };
  EXPECT_EQ(sum().get(), crowd * (crowd + 1) / 2);
  EXPECT_TRUE(stack.is_shallow());
}

TEST(coroutine, a_ticket_can_be_awaited) {
  numbers values;
  const auto await = [](numbers::ticket joined) -> task {
    const numbers::handle result = co_await joined;
    co_return result ? *result : -1;
  };
  std::optional leader{values.join_or_lead(1)};
  const task abandoned = await(values.join_or_lead(1));
  leader.reset();
  EXPECT_EQ(abandoned.get(), -1);

  leader = values.join_or_lead(1);
  auto late = values.join_or_lead(1);
  const task served = await(values.join_or_lead(1));
  leader->complete(5);
  EXPECT_EQ(served.get(), 5);
  EXPECT_EQ(await(std::move(late)).get(), 5);
  EXPECT_EQ(await(values.join_or_lead(1)).get(), 5);
  EXPECT_THROW(await(values.join_or_lead(2)).get(), std::logic_error);
}

TEST(coroutine, shares_a_flight_with_blocking_callers) {
  numbers values{{.record_stats = true}};
  door held;
  const task leader = ask(values, 1, behind(held, giving(7)));
  std::jthread blocked{[&] { EXPECT_EQ(values.get_or_compute(1, [] { return 0; }), 7); }};
  while (values.stats().joined == 0) std::this_thread::yield();
  held.open();
  blocked.join();

  std::optional<task> waiter;
  values.get_or_compute(2, [&] { return waiter.emplace(ask(values, 2, giving(0))), 8; });
  EXPECT_EQ(waiter ? waiter->get() : 0, 8);
}

TEST(coroutine, suspension_races_with_the_end_and_with_a_stop) {
  numbers values;
  for (int key = 0; key < 300; ++key) {
    const std::stop_source stop;
    auto leader = values.join_or_lead(key);
    std::latch start{3};
    std::jthread ends{[&] { start.arrive_and_wait(), leader.complete(key); }};
    std::jthread stops{[&] { start.arrive_and_wait(), stop.request_stop(); }};
    start.arrive_and_wait();
    const task plain = ask(values, key, giving(-1));
    const task stoppable = ask(values, key, giving(-1), {.stop = stop.get_token()});
    ends.join();
    stops.join();
    ASSERT_EQ(plain.get(), key);
    try {
      ASSERT_EQ(stoppable.get(), key);
    } catch (const cancelled&) {
      SUCCEED();
    }
  }
}

TEST(coroutine, waiters_that_gave_up_are_freed_with_their_executors) {
  numbers values;
  auto leader = values.join_or_lead(1);
  const auto pool = std::make_shared<int>();
  std::vector<std::stop_source> stops(1000);
  std::vector<task> tasks;
  tasks.reserve(stops.size());
  for (const std::stop_source& stop : stops) {
    tasks.push_back(
        ask(values, 1, giving(0),
            {.executor = [pool](const auto& job) { job(); }, .stop = stop.get_token()}));
  }
  const task stays = ask(values, 1, giving(0));
  for (std::size_t gone = 1; gone <= tasks.size(); ++gone) {
    const std::size_t each = gone * 7 % tasks.size();
    if (gone % 2 == 0) stops[each].request_stop();
    tasks[each].destroy();
    const std::size_t waiting = tasks.size() - gone + 1;
    ASSERT_LE(subscribers_of(leader), 2 * waiting + 1);
    if (gone == tasks.size()) {
      EXPECT_EQ(pool.use_count(), 1);
    }
  }
  leader.complete(5);
  EXPECT_EQ(stays.get(), 5);
}

TEST(coroutine, an_executor_is_freed_at_once_though_many_others_wait) {
  numbers values;
  auto leader = values.join_or_lead(1);
  const auto pool = std::make_shared<int>();
  const await_options how{.executor = [pool](const auto& job) { job(); }};
  task first = ask(values, 1, giving(0), how), second = ask(values, 1, giving(0), how);
  const std::vector<task> others = ask_many(values, giving(0), 100);
  first.destroy();
  second.destroy();
  EXPECT_EQ(pool.use_count(), 2);  // with that of `how`
}

TEST(coroutine, waiters_give_up_on_several_threads_as_the_flight_ends) {
  numbers values;
  for (int key = 0; key < 100; ++key) {
    auto leader = values.join_or_lead(key);
    std::latch half_way{2};
    std::vector<task> staying[2];
    const auto come_and_go = [&](std::vector<task>& stays) {
      for (int i = 0; i < 100; ++i) {
        const std::stop_source stop;
        stays.push_back(ask(values, key, giving(-1), {.stop = stop.get_token()}));
        if (i % 10 != 0) stop.request_stop();
        if (i == 50) half_way.count_down();
      }
    };
    {
      const std::jthread a{come_and_go, std::ref(staying[0])}, b{come_and_go, std::ref(staying[1])};
      half_way.wait();
      leader.complete(key);
    }
    for (const std::vector<task>& tasks : staying) {
      for (std::size_t i = 0; i < tasks.size(); i += 10) ASSERT_EQ(tasks[i].get(), key);
    }
  }
}

TEST(coroutine, an_awaited_ticket_may_go_before_its_coroutine) {
  numbers values;
  std::optional leader{values.join_or_lead(1)}, joined{values.join_or_lead(1)};
  const auto await = [](numbers::ticket& given) -> task {
    const await_options never_resumed{.executor = [](auto&&) {}};
    co_return *co_await when_finished(given, never_resumed);
  };
  task waiter = await(*joined);
  joined.reset();
  waiter.destroy();
  EXPECT_EQ(subscribers_of(*leader), 1U);
}

TEST(coroutine, one_lookup_refreshes_while_others_get_the_old_value) {
  stale_cache stale;
  door held;
  const task refreshes = ask(stale.values, 1, behind(held, giving(2)));
  EXPECT_EQ(stale.values.join_or_lead(1).role(), ticket_role::ready);
  EXPECT_EQ(ask(stale.values, 1, giving(3)).get(), 1);
  ASSERT_FALSE(refreshes.done());
  held.open();
  EXPECT_EQ(refreshes.get(), 2);
  EXPECT_EQ(stale.values.get(1), 2);
}

TEST(coroutine, an_awaited_ticket_that_could_refresh_gives_the_old_value) {
  stale_cache stale;
  const auto await = [](numbers::ticket given) -> task { co_return *co_await given; };
  EXPECT_EQ(await(stale.values.join_or_lead(1)).get(), 1);
}

TEST(coroutine, an_erase_wins_over_a_refresh) {
  stale_cache stale;
  door held;
  const task refreshes = ask(stale.values, 1, behind(held, giving(2)));
  stale.values.erase(1);
  held.open();
  EXPECT_EQ(refreshes.get(), 2);
  EXPECT_FALSE(stale.values.contains(1));
}

TEST(coroutine, a_refresh_that_fails_gives_the_old_value_until_that_expires) {
  stale_cache stale;
  const computation fails = throwing(std::range_error{"no"});
  EXPECT_EQ(ask(stale.values, 1, fails).get(), 1);
  stale.now += std::chrono::minutes{2};
  door held;
  const task too_late = ask(stale.values, 1, behind(held, fails));
  stale.now += std::chrono::hours{1};
  held.open();
  EXPECT_THROW(too_late.get(), std::range_error);
}

TEST(coroutine, a_destroyed_refresh_is_left_to_a_later_lookup) {
  stale_cache stale;
  door held;
  ask(stale.values, 1, behind(held, giving(2))).destroy();
  stale.now += std::chrono::minutes{2};
  EXPECT_EQ(ask(stale.values, 1, giving(3)).get(), 3);
}

TEST(coroutine, a_view_of_a_key_need_not_outlive_the_call) {
  cache<std::string, int> lengths;
  const auto length = [](const std::string& key) { return key.size(); };
  const auto await = [](auto lookup) -> task { co_return co_await lookup; };
  for (const std::size_t size : {0U, 128U, 129U}) {
    std::string text(size, 'a');
    std::optional leader{lengths.join_or_lead(text)};
    auto lookup = co_get_or_compute(lengths, std::string_view{text}, length);
    text.assign(size, 'b');
    const task waiter = await(std::move(lookup));
    leader.reset();
    EXPECT_EQ(waiter.get(), static_cast<int>(size));
    EXPECT_TRUE(lengths.contains(std::string(size, 'a')));
  }
  EXPECT_EQ(await(co_get_or_compute(lengths, "abc", length)).get(), 3);
}

TEST(coroutine, no_key_or_result_is_turned_into_another) {
  cache<std::int8_t, std::int8_t> small;
  small.insert(std::int8_t{7}, std::int8_t{7});
  const auto look_up = [&](int key, auto f) -> task {
    co_return co_await co_get_or_compute(small, key, f);
  };
  EXPECT_THROW(look_up(256 + 7, giving(0)).get(), std::out_of_range);
  EXPECT_THROW(look_up(1, giving(256)).get(), std::out_of_range);
  EXPECT_THROW(look_up(1, [] { return 256; }).get(), std::out_of_range);
  EXPECT_EQ(look_up(1, giving(127)).get(), 127);
}

TEST(coroutine, an_awaitable_is_awaited_though_the_value_type_could_hold_it) {
  struct seven : std::suspend_never {
    static int await_resume() { return 7; }
  };
  cache<int, std::any> things;
  const auto f = [] { return seven{}; };
  const auto look_up = [&]() -> task {
    co_return std::any_cast<int>(co_await co_get_or_compute(things, 1, f));
  };
  EXPECT_EQ(look_up().get(), 7);
}

TEST(coroutine, a_plain_function_is_given_the_key_that_is_stored_with_its_value) {
  std::chrono::nanoseconds now{};
  cache<int, const int*> keys{
      {.refresh_after = std::chrono::seconds{1}, .clock = [&] { return now; }}};
  const auto f = [](const int& key) { return &key; };
  const auto look_up = [&]() -> task { co_return *co_await co_get_or_compute(keys, 1, f); };
  for (int round = 0; round < 2; ++round, now += std::chrono::seconds{1}) {
    EXPECT_EQ(look_up().get(), 1);
    keys.for_each([](const int& key, const int* value) { EXPECT_EQ(value, &key); });
  }
}

template <class Result>
struct awaitable_of : std::suspend_never {
  Result await_resume();
};

template <class Value, class Result>
concept caches =
    requires(cache<int, Value> values, Result (*f)()) { co_get_or_compute(values, 1, f); };
static_assert(caches<bool, awaitable_of<bool>> &&
              caches<std::string, awaitable_of<std::string_view>>);
static_assert(!caches<bool, awaitable_of<std::optional<bool>>>);
static_assert(!caches<std::vector<int>, awaitable_of<int>>);

template <class Result>
concept caches_view_of = caches<std::string_view, Result>;
static_assert(caches_view_of<const char*> && caches_view_of<awaitable_of<const std::string&>>);
static_assert(!caches_view_of<std::string> && !caches_view_of<awaitable_of<std::string>>);

}  // namespace
}  // namespace coroutine_test
