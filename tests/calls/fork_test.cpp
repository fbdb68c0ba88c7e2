// A forked child has none of its parent's other threads, so it cannot wait for their refreshes.
#include <cstdlib>

#include "support.hpp"

namespace calls_test {
namespace {

using forked_child = scene;

TEST_F(forked_child, refreshes_again_what_was_being_refreshed_and_only_once) {
  queue_refreshes([](int /*key*/) { return 2; });
  ints cache{options};
  cache.insert(1, 1);
  now += 10s;
  const auto jobs_after_a_lookup = [&] {
    cache.get_or_compute(1, never_runs);
    return jobs.size();
  };
  ASSERT_EQ(jobs_after_a_lookup(), 1);
  const auto refreshes = [&] {
    cache.get_or_compute(1, never_runs);
    if (jobs_after_a_lookup() != 2) return false;
    jobs.back()();
    return cache.get(1) == 2;
  };
  EXPECT_EXIT(std::_Exit(refreshes() ? 0 : 1), testing::ExitedWithCode(0), "");
  EXPECT_EQ(jobs_after_a_lookup(), 1);
  run_jobs();
  EXPECT_EQ(cache.get(1), 2);
}

}  // namespace
}  // namespace calls_test
