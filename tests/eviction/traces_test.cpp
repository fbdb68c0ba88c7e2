// Hit ratios on real traces, beside those that their reference tables give for LRU and Caffeine.
#include <cstdio>
#include <cstdlib>

#include <gtest/gtest.h>

#include "harness/reference.hpp"
#include "play.hpp"
#include "trace/trace.hpp"

namespace eviction_test {
namespace {

workload read_workload(const std::string& path) {
  workload load;
  for (const std::uint32_t key : onceflight::replay::read_trace(path).keys) {
    load.requests.push_back({key, onceflight::shapes::call::compute});
  }
  return load;
}

TEST(traces, no_row_collapses_and_two_threads_keep_the_mean) {
  if (!is_full_run()) GTEST_SKIP() << "set ONCEFLIGHT_TEST_FULL=1";
  const char* const chosen = std::getenv("ONCEFLIGHT_TRACES");
  const std::string folder = chosen != nullptr ? chosen : TRACE_FOLDER;
  const auto rows = onceflight::reference::read(folder);
  if (rows.empty()) GTEST_SKIP() << "no traces in " << folder << "; set ONCEFLIGHT_TRACES";
  ASSERT_EQ(rows.size(), 36U) << "the mean below is that of these rows";

  double mean = 0;
  double mean_of_two = 0;
  std::string loaded;
  workload load;
  for (const auto& row : rows) {
    if (row.trace != loaded) load = read_workload(folder + "/" + row.trace + ".txt.zst");
    loaded = row.trace;
    const setup with{.capacity = row.count("capacity")};
    const double lru = row.columns.at("lru");
    const double caffeine = row.columns.at("caffeine");
    const double one = our_hits(load, with);
    const double two = our_hits(load, with, by_shares(load, 200, {1, 1}));
    std::printf("%-22s %7zu  one thread %6.2f  two %6.2f  LRU %6.2f  Caffeine %6.2f\n",
                loaded.c_str(), with.capacity, one, two, lru, caffeine);
    EXPECT_NEAR(lru_hits(load, with), lru, 0.01) << "the tests' own LRU is wrong";
    EXPECT_GE(one, lru - 3.5);
    EXPECT_GE(one, caffeine - 1.5);
    mean += one / 36;
    mean_of_two += two / 36;
  }
  std::printf("mean: one thread %.2f, two %.2f\n", mean, mean_of_two);
  EXPECT_GE(mean, 55.85);
  EXPECT_GE(mean_of_two, mean - 0.5);
}

}  // namespace
}  // namespace eviction_test
