// The forms that return the end of a wait, in place of throwing it.
#include <stop_token>
#include <thread>

#include "support.hpp"

namespace calls_test {
namespace {

using onceflight::wait_status;

/// Key 1 is being computed.
struct reported_wait : testing::Test {
  ints cache{{.record_stats = true}};
  ints::ticket leader = cache.join_or_lead(1);
  const onceflight::wait_limit brief{.timeout = 0s};
  wait_status status = wait_status::cycle;
};

TEST_F(reported_wait, a_timeout_gives_nothing_and_leaves_the_flight_alone) {
  const std::function<int(const int*)> change = [](const int* /*old*/) { return never_runs(); };
  for (const std::function<bool()>& got : std::vector<std::function<bool()>>{
           [&] { return cache.get_or_compute(1, never_runs, brief, status).has_value(); },
           [&] { return !!cache.pin_or_compute(1, never_runs, brief, status); },
           [&] { return !!cache.try_get_or_compute(1, attempt{never_runs}, brief, status); },
           [&] { return !!cache.update(1, change, brief, status); }}) {
    status = wait_status::ok;
    EXPECT_FALSE(got());
    EXPECT_EQ(status, wait_status::timed_out);
  }
  leader.complete(5);
  EXPECT_EQ(cache.get_or_compute(1, never_runs, brief, status), 5);
  EXPECT_EQ(status, wait_status::ok);
}

TEST_F(reported_wait, absent_is_told_from_a_timeout) {
  EXPECT_FALSE(cache.try_get_or_compute(2, finds_nothing, brief, status));
  EXPECT_EQ(status, wait_status::ok);
}

TEST_F(reported_wait, a_batch_keeps_the_keys_that_it_got) {
  const loader load = [](const keys& /*missing*/) { return rows{{2, 20}}; };
  EXPECT_EQ(cache.get_or_compute_all({1, 2}, load, brief, status), (loaded{std::nullopt, 20}));
  EXPECT_EQ(status, wait_status::timed_out);
  EXPECT_TRUE(cache.pin_or_compute_all({2}, load, brief, status)[0]);
  EXPECT_EQ(status, wait_status::ok);
}

TEST_F(reported_wait, a_stop_wakes_a_sleeper) {
  std::jthread waiter{
      [&](const std::stop_token& stop) { cache.join_or_lead(1).wait({.stop = stop}, status); }};
  await_joiners(cache, 1);
  waiter = {};
  EXPECT_EQ(status, wait_status::cancelled);
}

TEST_F(reported_wait, a_cycle_lets_the_computation_go_on) {
  status = wait_status::ok;
  const computation recurses = [&] {
    return cache.get_or_compute(2, never_runs, {}, status).value_or(7);
  };
  EXPECT_EQ(cache.get_or_compute(2, recurses), 7);
  EXPECT_EQ(status, wait_status::cycle);
}

TEST_F(reported_wait, a_failure_is_still_thrown) {
  EXPECT_THROW(cache.get_or_compute(2, fails, brief, status), failure);
}

}  // namespace
}  // namespace calls_test
