// A ticket leads a refresh that is due, where there is no `reload`.
#include <exception>
#include <stdexcept>

#include "support.hpp"

namespace calls_test {
namespace {

using onceflight::ticket_role;

/// Key 1 has the value 1, which is due for a refresh.
struct ticket_refresh : scene {
  ints& stale() {
    options.refresh_after = 10s;
    options.failure_ttl = 5s;
    made.emplace(options).insert(1, 1);
    now += 10s;
    return *made;
  }

  std::optional<ints> made;
};

TEST_F(ticket_refresh, one_ticket_leads_while_others_get_the_old_value) {
  ints& cache = stale();
  ints::ticket first = cache.join_or_lead(1);
  ints::ticket leader = std::move(first);
  ASSERT_EQ(leader.role(), ticket_role::leader);
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::ready);
  EXPECT_EQ(cache.get_or_compute(1, never_runs), 1);
  EXPECT_EQ(*leader.complete(2), 2);
  EXPECT_THROW(leader.complete(3), std::logic_error);
  EXPECT_THROW(static_cast<void>(leader.result()), std::logic_error);
  EXPECT_EQ(cache.get_or_compute(1, never_runs), 2);
  EXPECT_EQ(left, (removals{{1, removal_cause::replaced}}));
}

TEST_F(ticket_refresh, an_erase_meanwhile_wins) {
  ints& cache = stale();
  ints::ticket leader = cache.join_or_lead(1);
  cache.erase(1);
  EXPECT_EQ(*leader.complete(2), 2);
  EXPECT_FALSE(cache.contains(1));
}

TEST_F(ticket_refresh, a_failure_keeps_the_old_value_and_is_tried_again_after_failure_ttl) {
  ints& cache = stale();
  ints::ticket leader = cache.join_or_lead(1);
  leader.fail(std::make_exception_ptr(failure{}));
  EXPECT_EQ(*leader.result(), 1);
  EXPECT_EQ(cache.stats().failures, 1U);
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::ready);
  now += 5s;
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::leader);
}

TEST_F(ticket_refresh, a_leader_that_only_reads_or_is_dropped_leaves_it_to_the_next) {
  ints& cache = stale();
  ints::ticket reader = cache.join_or_lead(1);
  reader.wait();
  EXPECT_FALSE(reader.on_finish([] {}));
  EXPECT_EQ(*reader.result(), 1);

  ints::ticket overwritten = cache.join_or_lead(1);
  EXPECT_EQ(overwritten.role(), ticket_role::leader);
  overwritten = cache.join_or_lead(2);
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::leader);
  EXPECT_EQ(cache.get_or_compute(1, returns(2)), 2);
  EXPECT_EQ(cache.stats().failures, 0U);
}

TEST_F(ticket_refresh, with_a_reload_it_is_a_job) {
  queue_refreshes([](int) { return 2; });
  ints& cache = stale();
  EXPECT_EQ(cache.join_or_lead(1).role(), ticket_role::ready);
  run_jobs();
  EXPECT_EQ(cache.get(1), 2);
}

}  // namespace
}  // namespace calls_test
