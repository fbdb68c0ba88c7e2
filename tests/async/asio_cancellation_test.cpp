// Cancellation slots, which came with Boost 1.77. `scripts/test.sh --boost181` runs these.
#include "asio_support.hpp"
#include "support.hpp"

#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION

#include <latch>

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/bind_executor.hpp>
#include <boost/asio/experimental/awaitable_operators.hpp>
#include <boost/asio/spawn.hpp>
#include <boost/asio/thread_pool.hpp>

namespace async_test {
namespace {

class asio_cancellation : public asio_fixture {
 protected:
  template <class F>
  void ask_with_slot(F f, outcome& result) {
    async_get_or_compute(io->get_executor(), values, 1, std::move(f),
                         net::bind_cancellation_slot(signal.slot(), result.recorder()));
  }

  void emit(net::cancellation_type type) {
    signal.emit(type);
    io->poll();
  }

  /// Whether `lookup || timer` ends with the timer.
  template <class F>
  bool loses_to_a_timer(F f) {
    using namespace net::experimental::awaitable_operators;
    bool has_lost = false;
    const auto race = [&]() -> net::awaitable<void> {
      net::steady_timer timer{*io, 1ms};
      const auto winner =
          co_await (async_get_or_compute(io->get_executor(), values, 1, f, net::use_awaitable) ||
                    timer.async_wait(net::use_awaitable));
      has_lost = winner.index() == 1;
    };
    net::co_spawn(*io, race(), net::detached);
    io->restart();
    io->run();
    return has_lost;
  }

  net::cancellation_signal signal;
};

TEST_F(asio_cancellation, a_race_with_a_timer_does_not_wait_for_the_load) {
  EXPECT_TRUE(loses_to_a_timer(coroutine{for_ever}));
  EXPECT_TRUE(loses_to_a_timer(kept()));
  auto leader = values.join_or_lead(1);
  EXPECT_EQ(leader.role(), ticket_role::leader);
  EXPECT_TRUE(loses_to_a_timer(giving(0)));
}

TEST_F(asio_cancellation, any_kind_ends_one_wait_alone) {
  auto leader = values.join_or_lead(1);
  ask(giving(0), first);
  using enum net::cancellation_type;
  for (const net::cancellation_type type : {terminal, partial, total}) {
    outcome result;
    ask_with_slot(giving(0), result);
    io->poll();
    emit(type);
    EXPECT_THROW(result.get(), cancelled);
    EXPECT_FALSE(signal.slot().has_handler());
  }
  EXPECT_LE(subscribers_of(leader), 3U);
  leader.complete(5);
  io->run();
  EXPECT_EQ(first.get(), 5);
}

TEST_F(asio_cancellation, a_cancelled_coroutine_hands_over_and_fails_nobody) {
  ask_with_slot(coroutine{for_ever}, first);
  ask(giving(2), second);
  io->poll();
  emit(net::cancellation_type::total);
  EXPECT_EQ(first.calls, 0);
  emit(net::cancellation_type::terminal);
  EXPECT_THROW(first.get(), cancelled);
  EXPECT_EQ(second.get(), 2);
  EXPECT_EQ(values.stats().failures, 0U);
}

TEST_F(asio_cancellation, a_cancelled_promise_hands_over_and_then_does_nothing) {
  ask_with_slot(kept(), first);
  ask(giving(2), second);
  io->poll();
  emit(net::cancellation_type::total);
  EXPECT_EQ(first.calls, 0);
  emit(net::cancellation_type::terminal);
  promised().complete(9);
  EXPECT_THROW(first.get(), cancelled);
  EXPECT_EQ(second.get(), 2);
  EXPECT_EQ(values.get(1), 2);
}

TEST_F(asio_cancellation, one_that_is_cancelled_before_it_starts_computes_nothing) {
  ask_with_slot(giving(2), first);
  emit(net::cancellation_type::total);
  EXPECT_THROW(first.get(), cancelled);
  EXPECT_EQ(values.state(1), slot_state::empty);
}

#if BOOST_VERSION >= 108000
TEST_F(asio_cancellation, reaches_a_yield_context) {
  if (!fibers_can_throw) GTEST_SKIP() << "AddressSanitizer cannot follow a throw on a fiber";
  const auto leader = values.join_or_lead(1);
  const auto waits = [&](const net::yield_context& yield) {
    return async_get_or_compute(io->get_executor(), values, 1, giving(0), yield);
  };
  net::spawn(io->get_executor(), waits,
             net::bind_cancellation_slot(signal.slot(), first.recorder()));
  io->poll();
  emit(net::cancellation_type::terminal);
  EXPECT_THROW(first.get(), cancelled);
}
#endif

TEST_F(asio_cancellation, a_signal_may_outlive_the_context) {
  ask_with_slot(coroutine{for_ever}, first);
  io->poll();
  io = std::make_unique<net::io_context>();
  emit(net::cancellation_type::terminal);
  EXPECT_EQ(first.calls, 0);
  EXPECT_EQ(values.state(1), slot_state::empty);
}

TEST_F(asio_cancellation, reaches_a_computation_on_a_pool_of_threads) {
  net::thread_pool pool{2};
  for (int round = 0; round < 200; ++round) {
    outcome result;
    std::latch started{1};
    const coroutine f = [&](const int& key) {
      started.count_down();
      return for_ever(key);
    };
    async_get_or_compute(
        pool.get_executor(), values, 1, f,
        net::bind_cancellation_slot(signal.slot(), net::bind_executor(*io, result.recorder())));
    started.wait();
    signal.emit(net::cancellation_type::terminal);
    io->restart();
    io->run();
    ASSERT_THROW(result.get(), cancelled);
  }
  pool.join();
}

}  // namespace
}  // namespace async_test

#endif
