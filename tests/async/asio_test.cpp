#include <onceflight/asio.hpp>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include <boost/asio/bind_executor.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/spawn.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/use_future.hpp>

#include <gtest/gtest.h>

#include "asio_support.hpp"
#include "support.hpp"

namespace async_test {
namespace {

class asio : public asio_fixture {
 protected:
  void ten_thousand_coroutines(int threads) {
    constexpr int crowd = 10'000;
    std::atomic<int> served{0};
    const coroutine f = [this](const int& key) -> net::awaitable<int> {
      while (values.stats().joined < crowd - 1) co_await net::post(*io, net::use_awaitable);
      co_return key * 7;
    };
    const auto client = [&]() -> net::awaitable<void> {
      const int value =
          co_await async_get_or_compute(io->get_executor(), values, 1, f, net::use_awaitable);
      if (value == 7 && io->get_executor().running_in_this_thread()) ++served;
    };
    for (int i = 0; i < crowd; ++i) net::co_spawn(*io, client(), net::detached);
    {
      std::vector<std::jthread> pool(static_cast<std::size_t>(threads));
      for (auto& each : pool) each = std::jthread{[this] { io->run(); }};
    }
    EXPECT_EQ(served, crowd);
    EXPECT_EQ(values.stats().computations, 1U);
  }
};

TEST_F(asio, ten_thousand_coroutines_on_one_thread_compute_once) { ten_thousand_coroutines(1); }
TEST_F(asio, ten_thousand_coroutines_on_four_threads_compute_once) { ten_thousand_coroutines(4); }

TEST_F(asio, waiters_of_a_flight_that_timed_out_move_to_the_next) {
  std::chrono::seconds now{};
  numbers timed{{.clock = [&] { return now; }, .flight_timeout = 1s}};
  const auto ask_timed = [&](const auto& f, outcome& result) {
    async_get_or_compute(io->get_executor(), timed, 1, f, wait_limit{}, result.recorder());
    io->poll();
  };
  ask_timed(kept(), first);
  ask_timed(giving(0), second);
  ++now;
  ask_timed(giving(2), third);
  EXPECT_EQ(second.get(), 2);
  EXPECT_EQ(third.get(), 2);
  promised().complete(1);
  io->run();
  EXPECT_EQ(first.get(), 1);
  EXPECT_EQ(timed.get(1), 2);
}

TEST_F(asio, a_hit_does_not_complete_inside_the_call) {
  values.insert(1, 5);
  ask(giving(0), first);
  EXPECT_EQ(first.calls, 0);
  io->run();
  EXPECT_EQ(first.get(), 5);
}

TEST_F(asio, a_waiter_keeps_its_executors_in_work_and_goes_on_there) {
  net::io_context other;
  const auto strand = net::make_strand(other);
  auto leader = values.join_or_lead(1);
  int seen = 0;
  async_pin_or_compute(
      io->get_executor(), values, 1, giving(0),
      net::bind_executor(strand, [&](const std::exception_ptr&, numbers::handle found) {
        if (strand.running_in_this_thread()) seen = *found;
      }));
  io->poll();
  other.poll();
  EXPECT_FALSE(io->stopped() || other.stopped());
  std::jthread{[&] { leader.complete(5); }}.join();
  EXPECT_EQ(seen, 0);
  const std::jthread runs{[&] { io->run(); }};
  other.run();
  EXPECT_EQ(seen, 5);
}

TEST_F(asio, a_blocking_caller_joins_an_asynchronous_flight) {
  ask(kept(), first);
  io->poll();
  const std::jthread blocked{[&] { EXPECT_EQ(values.get_or_compute(1, giving(0)), 5); }};
  await_joined(1);
  promised().complete(5);
  EXPECT_THROW(promised().complete(6), std::logic_error);
  io->run();
  EXPECT_EQ(first.get(), 5);
}

TEST_F(asio, an_asynchronous_caller_joins_a_blocking_flight) {
  std::future<int> joined;
  std::jthread runs;
  values.get_or_compute(1, [&] {
    joined = async_get_or_compute(io->get_executor(), values, 1, giving(0), net::use_future);
    runs = std::jthread{[&] { io->run(); }};
    await_joined(1);
    return 5;
  });
  EXPECT_EQ(joined.get(), 5);
}

TEST_F(asio, a_failure_reaches_the_whole_flight) {
  ask(coroutine{[this](int) -> net::awaitable<int> {
        co_await net::post(*io, net::use_awaitable);
        throw std::range_error{"no"};
      }},
      first);
  ask(giving(0), second);
  io->run();
  EXPECT_THROW(first.get(), std::range_error);
  EXPECT_THROW(second.get(), std::range_error);

  io->restart();
  ask(plain{[]() -> int { throw std::domain_error{"no"}; }}, third);
  io->run();
  EXPECT_THROW(third.get(), std::domain_error);
}

TEST_F(asio, a_dropped_promise_hands_over) {
  ask(kept(), first);
  ask(giving(2), second);
  ask(giving(3), third);
  io->poll();
  promise.reset();
  io->run();
  EXPECT_THROW(first.get(), cancelled);
  EXPECT_EQ(second.get(), 2);
  EXPECT_EQ(third.get(), 2);
}

TEST_F(asio, a_stop_or_a_timeout_ends_one_wait_alone) {
  const std::stop_source stop;
  auto leader = values.join_or_lead(1);
  ask(giving(0), first, {.stop = stop.get_token()});
  ask(giving(0), second, {.timeout = 1ms});
  ask(giving(0), third, {.timeout = std::chrono::hours::max()});
  while (second.calls == 0) io->run_one();
  EXPECT_THROW(second.get(), wait_timeout);
  stop.request_stop();
  io->poll();
  EXPECT_THROW(first.get(), cancelled);
  leader.complete(5);
  io->run();
  EXPECT_EQ(third.get(), 5);
}

TEST_F(asio, a_destroyed_context_hands_its_flight_over) {
  ask(coroutine{for_ever}, first);
  ask(giving(0), second);
  io->poll();
  const auto doomed = std::exchange(io, std::make_unique<net::io_context>()).release();
  ask(giving(3), third);
  io->poll();
  delete doomed;
  io->run();
  EXPECT_EQ(first.calls + second.calls, 0);
  EXPECT_EQ(third.get(), 3);
}

TEST_F(asio, a_context_may_be_destroyed_as_its_waiters_are_woken) {
  for (int round = 0; round < 200; ++round) {
    values.erase(1);
    auto leader = values.join_or_lead(1);
    const auto token = std::make_shared<int>();
    for (int i = 0; i < 8; ++i) ask(plain{[token] { return 0; }}, first);
    io->poll();
    std::jthread ends;
    if (round != 0) ends = std::jthread{[&] { leader.complete(5); }};
    io = std::make_unique<net::io_context>();
    ASSERT_EQ(token.use_count(), 1);
  }
  EXPECT_EQ(first.calls, 0);
}

TEST_F(asio, timeouts_race_with_flights_on_several_threads) {
  constexpr int calls = 2000;
  std::atomic<int> answered{0};
  const with_promise f = [this](int key, value_promise<int> given) {
    net::post(*io, [key, given = std::move(given)]() mutable { given.complete(key); });
  };
  for (int call = 0; call < calls; ++call) {
    const handler check = [&, key = call / 8](const std::exception_ptr& error, int value) {
      ++answered;
      if (error) {
        EXPECT_THROW(std::rethrow_exception(error), wait_timeout);
      } else {
        EXPECT_EQ(value, key);
      }
    };
    async_get_or_compute(io->get_executor(), values, call / 8, f, {.timeout = call % 8 * 2ms},
                         handler{check});
  }
  {
    const auto run = [this] { io->run(); };
    const std::jthread a{run}, b{run}, c{run};
  }
  EXPECT_EQ(answered, calls);
  EXPECT_EQ(values.stats().computations, calls / 8U);
}

TEST_F(asio, a_lasting_object_on_the_computations_executor_is_not_work) {
  std::optional<net::steady_timer> connection;
  ask(coroutine{[&](int key) -> net::awaitable<int> {
        connection.emplace(co_await net::this_coro::executor);
        co_return key;
      }},
      first);
  io->poll();
  EXPECT_EQ(first.get(), 1);
  EXPECT_TRUE(io->stopped());
}

TEST_F(asio, a_promise_may_outlive_its_context) {
  for (const bool is_used : {false, true}) {
    const auto token = std::make_shared<int>();
    async_get_or_compute(io->get_executor(), values, 1, kept(), {},
                         handler{[token](const std::exception_ptr&, int) { ADD_FAILURE(); }});
    io->poll();
    EXPECT_FALSE(io->stopped());
    io = std::make_unique<net::io_context>();
    EXPECT_EQ(token.use_count(), 1);
    EXPECT_EQ(values.state(1), slot_state::empty);
    if (is_used) promised().complete(5);
    promise.reset();
    EXPECT_EQ(values.state(1), slot_state::empty);
  }
}

TEST_F(asio, a_promise_may_be_kept_as_its_context_is_destroyed) {
  for (int round = 0; round < 200; ++round) {
    values.erase(1);
    ask(kept(), first);
    io->poll();
    const std::jthread keeps{[&] { promised().complete(5); }};
    io = std::make_unique<net::io_context>();
    ASSERT_NE(values.state(1), slot_state::computing);
  }
  EXPECT_EQ(first.calls, 0);
}

TEST_F(asio, waiters_that_gave_up_leave_the_flight) {
  auto leader = values.join_or_lead(1);
  ask(giving(0), first);
  for (int i = 0; i < 1000; ++i) ask(giving(0), second, {.timeout = 1us});
  while (second.calls < 1000) io->run_one();
  EXPECT_LE(subscribers_of(leader), 3U);
  leader.complete(5);
  io->run();
  EXPECT_EQ(first.get(), 5);
}

TEST_F(asio, waiters_of_a_destroyed_context_leave_the_flight) {
  auto leader = values.join_or_lead(1);
  for (int i = 0; i < 100; ++i) ask(giving(0), first);
  io->poll();
  EXPECT_EQ(subscribers_of(leader), 100U);
  io.reset();
  EXPECT_LE(subscribers_of(leader), 1U);
}

TEST_F(asio, a_yield_context_gets_the_value) {
  const auto executor = io->get_executor();
  int steps = 0;
  net::spawn(*io, [&](const net::yield_context& yield) {
    EXPECT_EQ(async_get_or_compute(executor, values, 1, giving(5), yield), 5);
    EXPECT_EQ(*async_pin_or_compute(executor, values, 1, giving(6), yield), 5);
    ++steps;
  });
  io->run();
  EXPECT_EQ(steps, 1);
}

TEST_F(asio, a_yield_context_throws_the_exception) {
  if (!fibers_can_throw) GTEST_SKIP() << "AddressSanitizer cannot follow a throw on a fiber";
  const auto executor = io->get_executor();
  int steps = 0;
  net::spawn(*io, [&](const net::yield_context& yield) {
    const plain fails = []() -> int { throw std::range_error{"no"}; };
    EXPECT_THROW(async_get_or_compute(executor, values, 2, fails, yield), std::range_error);
    ++steps;
  });
  io->run();
  EXPECT_EQ(steps, 1);
}

TEST_F(asio, one_lookup_refreshes_while_others_get_the_old_value) {
  stale_cache stale;
  async_get_or_compute(io->get_executor(), stale.values, 1, kept(), first.recorder());
  async_get_or_compute(io->get_executor(), stale.values, 1, giving(3), second.recorder());
  io->poll();
  EXPECT_EQ(second.get(), 1);
  promised().complete(2);
  io->run();
  EXPECT_EQ(first.get(), 2);
  EXPECT_EQ(stale.values.get(1), 2);
}

TEST_F(asio, a_refresh_that_fails_gives_the_old_value) {
  stale_cache stale;
  async_get_or_compute(io->get_executor(), stale.values, 1, kept(), first.recorder());
  io->poll();
  promised().fail(std::make_exception_ptr(std::range_error{"no"}));
  io->run();
  EXPECT_EQ(first.get(), 1);
}

TEST_F(asio, a_refresh_whose_context_is_destroyed_is_left_to_a_later_lookup) {
  stale_cache stale;
  async_get_or_compute(io->get_executor(), stale.values, 1, coroutine{for_ever}, first.recorder());
  io->poll();
  io = std::make_unique<net::io_context>();
  stale.now += 2min;
  async_get_or_compute(io->get_executor(), stale.values, 1, giving(2), second.recorder());
  io->run();
  EXPECT_EQ(second.get(), 2);
}

TEST_F(asio, a_view_of_a_key_need_not_outlive_the_call) {
  cache<std::string, int> lengths;
  const auto length = [](const std::string& key) { return key.size(); };
  std::string text(40, 'a');
  async_get_or_compute(io->get_executor(), lengths, std::string_view{text}, length,
                       first.recorder());
  async_get_or_compute(io->get_executor(), lengths, "abc", length, second.recorder());
  text.assign(40, 'b');
  io->run();
  EXPECT_EQ(lengths.get(std::string(40, 'a')), 40);
  EXPECT_EQ(second.get(), 3);
}

TEST_F(asio, no_key_or_result_is_turned_into_another) {
  constexpr std::int64_t wide = (std::int64_t{1} << 32) + 7;
  values.insert(7, 7);
  async_get_or_compute(io->get_executor(), values, wide, giving(0), first.recorder());
  ask([] { return wide; }, second);
  ask(kept(), third);
  io->poll();
  promised().complete(wide);
  io->run();
  EXPECT_THROW(first.get(), std::out_of_range);
  EXPECT_THROW(second.get(), std::out_of_range);
  EXPECT_THROW(third.get(), std::out_of_range);
  EXPECT_EQ(values.size(), 1U);
}

template <class Result>
concept promise_of_view_takes =
    requires(value_promise<std::string_view> given) { given.complete(std::declval<Result>()); };
static_assert(promise_of_view_takes<const std::string&> && !promise_of_view_takes<std::string>);

template <class Result>
concept operation_caches_view_of =
    requires(net::io_context io, cache<int, std::string_view> views, Result (*f)()) {
      async_get_or_compute(io.get_executor(), views, 1, f, net::use_future);
    };
static_assert(operation_caches_view_of<const char*> && !operation_caches_view_of<std::string>);

}  // namespace
}  // namespace async_test
