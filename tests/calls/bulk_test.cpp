// Bulk loads with absent keys, refreshes, remembered failures and handles.
#include <atomic>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "../classic/threads.hpp"
#include "support.hpp"

namespace calls_test {
namespace {

struct bulk : scene {
  /// Keys 1 and 2 hold 1 and 2, and are due.
  void make_stale(ints& cache) {
    cache.insert(1, 1);
    cache.insert(2, 2);
    now += 10s;
  }

  std::vector<keys> batches;
  loader tenfold = [this](const keys& wanted) {
    batches.push_back(wanted);
    rows found;
    for (const int key : wanted) found[key] = 10 * key;
    return found;
  };
  loader throws = [](const keys&) -> rows { throw failure{}; };
};

template <class Rows>
constexpr bool loads_views =
    requires(onceflight::cache<int, std::string_view>& cache, Rows (&load)(const keys&)) {
      cache.get_or_compute_all({1}, load);
    };

static_assert(!loads_views<std::map<int, std::string>>);
static_assert(!loads_views<const std::map<int, std::string>>);
static_assert(!loads_views<std::vector<std::pair<int, std::optional<std::string>>>>);
static_assert(loads_views<const std::map<int, std::string>&>);
static_assert(loads_views<std::span<std::pair<int, std::string>>>);
static_assert(loads_views<std::vector<std::pair<int, const std::string&>>>);

TEST_F(bulk, an_optional_is_the_value_or_its_absence_even_for_bool) {
  onceflight::cache<int, bool> allowed;
  const auto found = allowed.get_or_compute_all({1, 2}, [](const keys&) {
    return std::map<int, std::optional<bool>>{{1, false}, {2, std::nullopt}};
  });
  EXPECT_EQ(found, (std::vector<std::optional<bool>>{false, std::nullopt}));
  EXPECT_EQ(allowed.size(), 1U);
}

TEST_F(bulk, no_key_or_value_is_narrowed) {
  ints cache;
  constexpr long wide_one = (1L << 32) + 1;
  std::map<long, long> source{{wide_one, 5}, {2, wide_one}};
  const auto load = [&](const keys&) { return source; };
  EXPECT_EQ(cache.get_or_compute_all({1}, load), loaded{std::nullopt});
  EXPECT_THROW(cache.get_or_compute_all({2}, load), std::out_of_range);
  EXPECT_THROW(cache.get_or_compute_all(std::vector{wide_one}, load), std::out_of_range);
  EXPECT_TRUE(cache.empty());
}

TEST_F(bulk, sixteen_overlapping_batches_load_an_absent_key_once) {
  ints cache{options};
  std::atomic<int> loads = 0;
  const loader load = [&](const keys&) {
    if (++loads == 1) await_joiners(cache, 15);
    return rows{{1, std::nullopt}};
  };
  classic_test::on_threads(16, [&](int /*thread*/) {
    EXPECT_EQ(cache.get_or_compute_all({1}, load), loaded{std::nullopt});
  });
  EXPECT_EQ(loads, 1);
}

TEST_F(bulk, a_remembered_failure_is_thrown_after_the_other_keys_are_loaded) {
  options.failure_ttl = 1h;
  ints cache{options};
  EXPECT_THROW(cache.get_or_compute(2, fails), failure);
  EXPECT_THROW(cache.get_or_compute_all({1, 2, 3}, tenfold), failure);
  EXPECT_EQ(batches, (std::vector<keys>{{1, 3}}));
  EXPECT_EQ(cache.size(), 2U);
}

TEST_F(bulk, stale_and_missing_keys_go_to_one_call_of_the_loader) {
  options.refresh_after = 10s;
  ints cache{options};
  make_stale(cache);
  cache.insert(3, 3);
  EXPECT_EQ(cache.get_or_compute_all({1, 2, 3, 4, 1}, tenfold), (loaded{10, 20, 3, 40, 10}));
  EXPECT_EQ(cache.get_or_compute_all({1, 2}, tenfold), (loaded{10, 20}));
  EXPECT_EQ(batches, (std::vector<keys>{{1, 2, 4}}));
}

TEST_F(bulk, during_its_refresh_others_get_the_old_value_and_an_erase_wins) {
  options.refresh_after = 10s;
  ints cache{options};
  make_stale(cache);
  const loader meddles = [&](const keys& wanted) {
    EXPECT_EQ(cache.get_or_compute(1, never_runs), 1);
    cache.erase(2);
    return tenfold(wanted);
  };
  EXPECT_EQ(cache.get_or_compute_all({1, 2}, meddles), (loaded{10, 20}));
  EXPECT_FALSE(cache.contains(2));
}

TEST_F(bulk, a_refresh_erases_a_key_that_is_absent_or_left_out) {
  options.refresh_after = 10s;
  ints cache{options};
  make_stale(cache);
  const loader gone = [](const keys&) { return rows{{1, std::nullopt}}; };
  EXPECT_EQ(cache.get_or_compute_all({1, 2, 1}, gone), loaded(3));
  EXPECT_TRUE(cache.empty());
}

TEST_F(bulk, a_failed_refresh_gives_the_old_values_and_is_tried_again) {
  options.refresh_after = 10s;
  options.time_to_live = 60s;
  ints cache{options};
  make_stale(cache);
  EXPECT_EQ(cache.get_or_compute_all({1, 2, 1}, throws), (loaded{1, 2, 1}));
  EXPECT_THROW(cache.get_or_compute_all({1, 3}, throws), failure);
  EXPECT_EQ(cache.get_or_compute_all({1}, tenfold), loaded{10});
  const loader too_slow = [&](const keys& wanted) {
    now += 50s;
    return throws(wanted);
  };
  EXPECT_THROW(cache.get_or_compute_all({2}, too_slow), failure);
}

TEST_F(bulk, with_a_reload_its_refreshes_are_jobs) {
  queue_refreshes([](int key) { return -key; });
  ints cache{options};
  make_stale(cache);
  EXPECT_EQ(cache.get_or_compute_all({1, 2}, tenfold), (loaded{1, 2}));
  run_jobs();
  EXPECT_EQ(cache.get_or_compute_all({1, 2}, tenfold), (loaded{-1, -2}));
  EXPECT_TRUE(batches.empty());
}

TEST_F(bulk, handles_serve_values_that_cannot_be_copied_or_kept) {
  onceflight::cache<int, std::unique_ptr<int>> cache{0};
  const auto found = cache.pin_or_compute_all({1, 2, 1}, [](const keys& wanted) {
    EXPECT_EQ(wanted, (keys{1, 2}));
    std::map<int, std::unique_ptr<int>> made;
    made[1] = std::make_unique<int>(10);
    return made;
  });
  cache.reclaim();
  EXPECT_EQ(**found.at(0), 10);
  EXPECT_FALSE(found.at(1));
  EXPECT_EQ(found.at(2).get(), found.at(0).get());
}

TEST_F(bulk, rows_that_live_on_are_not_moved_from) {
  using row = std::pair<int, std::shared_ptr<int>>;
  onceflight::cache<int, std::shared_ptr<int>> cache;
  std::vector<row> source{{1, std::make_shared<int>()}, {2, std::make_shared<int>()}};
  cache.pin_or_compute_all({1}, [&](const keys&) -> auto& { return source; });
  cache.pin_or_compute_all({2}, [&](const keys&) { return std::span{source}; });
  for (const row& each : source) EXPECT_EQ(each.second.use_count(), 2);
}

}  // namespace
}  // namespace calls_test
