// Eviction never collapses: on every access shape it is near an exact LRU or above it, and it keeps
// what can be kept of a loop or through a scan.
#include <algorithm>
#include <cmath>
#include <functional>
#include <random>

#include <gtest/gtest.h>

#include <onceflight/cache.hpp>

#include "play.hpp"

namespace eviction_test {
namespace {

constexpr double tolerance = 5;  // points of hit ratio

/// What the eviction rule gets where an LRU fails, by capacity: the worst of several hash seeds, in
/// a one-thread simulation with exact queues.
struct expected_hits {
  std::string_view shape;
  double at_100, at_1000, larger;
};
constexpr expected_hits loops_and_scans[] = {
    {"scan-and-hot", 50.0, 50.0, 50.0},    {"loop-110", 66.8, 89.0, 89.9},
    {"loop-150", 66.0, 66.0, 66.0},        {"loop-400", 24.2, 24.2, 24.2},
    {"loop-and-scan", 49.0, 50.0, 49.9},   {"loop-then-another", 48.8, 49.1, 49.1},
    {"twice-then-loop", 44.3, 45.4, 49.7},
};

double expected_of(std::string_view shape, std::size_t capacity) {
  for (const auto& row : loops_and_scans) {
    if (row.shape != shape) continue;
    return capacity < 1000 ? row.at_100 : capacity == 1000 ? row.at_1000 : row.larger;
  }
  return 0;
}

/// A loop that replaces another looks, for two passes, like the rest of a longer loop, of which the
/// old part is best kept. That uses up most of the tolerance, and threads that each see a part of
/// main can need one more pass, which is worth so many points.
constexpr double pass_of_moving_loop = 3.6;

/// Gives the turns, or nothing to leave the shape out. It may reorder the requests.
using scheduler = std::function<schedule(workload&, std::size_t capacity)>;

/// Checks every shape at one capacity, and prints a line for each that falls short.
void check_shapes(const setup& with, const scheduler& plan = {}) {
  for (const auto& shape : onceflight::shapes::all) {
    workload load = generate(shape.name, with.capacity);
    const schedule turns = plan ? plan(load, with.capacity) : schedule{};
    if (plan && turns.empty()) continue;
    const bool expires = with.time_to_live != 0 && with.time_to_live < load.requests.size();
    const double ours = our_hits(load, with, turns);
    const double lru = lru_hits(load, with);
    const double expected = expires ? 0 : expected_of(shape.name, with.capacity);
    const double late = plan && shape.name == "moving-loop" ? pass_of_moving_loop : 0;
    if (ours >= std::max(lru, expected) - tolerance - late) continue;
    ADD_FAILURE() << shape.name << " at capacity " << with.capacity << ": " << ours
                  << "% of hits, where " << (lru > expected ? "an LRU has " : "the rule gives ")
                  << std::max(lru, expected);
  }
}

std::vector<std::size_t> capacities() {
  if (is_full_run()) return {100, 1000, 10'000};
  return {100, 1000};
}

void check_capacities(setup with, const scheduler& plan = {}) {
  for (const std::size_t capacity : capacities()) {
    with.capacity = capacity;
    check_shapes(with, plan);
  }
}

scheduler sharing(const std::vector<double>& shares) {
  return
      [=](workload& load, std::size_t capacity) { return by_shares(load, capacity / 4, shares); };
}

TEST(shapes, hold_at_capacity_100) { check_shapes({.capacity = 100}); }
TEST(shapes, hold_at_capacity_1000) { check_shapes({.capacity = 1000}); }
TEST(shapes, hold_at_capacity_10000) { check_shapes({.capacity = 10'000}); }

TEST(shapes, hold_at_capacity_100000) {
  if (!is_full_run()) GTEST_SKIP() << "set ONCEFLIGHT_TEST_FULL=1";
  check_shapes({.capacity = 100'000});
}

TEST(shapes, hold_through_handles) { check_capacities({.through = way::pin}); }
TEST(shapes, hold_through_get_then_insert) { check_capacities({.through = way::get_then_insert}); }
TEST(shapes, hold_through_get_then_assign) { check_capacities({.through = way::get_then_assign}); }
TEST(shapes, hold_through_bulk_loads) { check_capacities({.through = way::bulk}); }
TEST(shapes, hold_through_tickets) { check_capacities({.through = way::ticket}); }
TEST(shapes, hold_with_a_weigher) { check_capacities({.weighted = true}); }

TEST(shapes, hold_with_a_time_to_live_that_never_ends) {
  check_capacities({.time_to_live = 1'000'000'000});
}

TEST(shapes, hold_while_entries_expire) {
  for (const std::size_t capacity : capacities()) {
    check_shapes({.capacity = capacity, .time_to_live = 10 * capacity});
  }
}

TEST(shapes, hold_when_one_thread_writes_and_others_read) {
  check_capacities({}, [](workload& load, std::size_t capacity) {
    const schedule turns = one_writer(load, capacity / 10);
    return std::ranges::count(turns, 0U, &turn::thread) > 0 ? turns : schedule{};
  });
}

TEST(shapes, hold_when_threads_do_equal_shares) { check_capacities({}, sharing({1, 1, 1, 1})); }
TEST(shapes, hold_when_threads_do_unequal_shares) { check_capacities({}, sharing({90, 9, 1})); }

TEST(shapes, hold_when_the_thread_that_filled_the_cache_goes_idle) {
  check_capacities({}, [](workload& load, std::size_t capacity) {
    return schedule{{0, 5 * capacity}, {1, load.requests.size()}};
  });
}

double fixed_hits(std::string_view shape) {
  return our_hits(generate(shape, 1000), {.capacity = 1000, .adaptive = false});
}

TEST(fixed_queues, keep_hot_keys_and_those_that_return_at_once) {
  for (const char* shape : {"zipf", "scan-and-hot", "twice-2"}) {
    const double lru = lru_hits(generate(shape, 1000), {.capacity = 1000});
    EXPECT_GE(fixed_hits(shape), std::max(lru, expected_of(shape, 1000)) - tolerance) << shape;
  }
}

TEST(fixed_queues, let_a_new_working_set_replace_the_old) {
  EXPECT_GE(fixed_hits("moving-loop"), 80);
}

TEST(fixed_queues, do_not_grow_probation_for_keys_that_return_late) {
  EXPECT_LE(fixed_hits("write-read-45"), 50);
}

// Where popularity never changes, a longer probation only takes room from the popular keys.
TEST(adaptive_queues, keep_up_with_fixed_ones_under_a_steady_skew) {
  constexpr std::size_t capacity = 4000;
  std::vector<double> weights(16 * capacity);
  for (std::size_t rank = 0; rank < weights.size(); ++rank) {
    weights[rank] = std::pow(static_cast<double>(rank + 1), -0.7);
  }
  std::discrete_distribution<std::uint32_t> draw{weights.begin(), weights.end()};
  std::mt19937_64 random{seed()};
  workload load{.requests{}, .warm_up = 25 * capacity};
  while (load.requests.size() < 100 * capacity) {
    load.requests.push_back({draw(random), onceflight::shapes::call::compute});
  }
  EXPECT_GE(our_hits(load, {.capacity = capacity}),
            our_hits(load, {.capacity = capacity, .adaptive = false}) - 1);
}

TEST(adaptive_queues, learn_of_late_returns_after_the_capacity_is_raised) {
  constexpr int capacity = 5000;
  onceflight::cache<int, int> cache{50};
  for (int key = -1000; key < 0; ++key) cache.insert(key, key);
  cache.set_capacity(capacity);
  int found = 0;
  for (int key = 0; key < 20 * capacity; ++key) {
    cache.insert(key, key);
    found += cache.get(key - capacity / 3) && key >= 19 * capacity ? 1 : 0;
  }
  EXPECT_GE(found, capacity * 95 / 100);
}

TEST(uses, get_pin_and_assignments_count) {
  EXPECT_GE(survivors(look::get), 90);
  EXPECT_GE(survivors(look::pin), 90);
  EXPECT_GE(survivors(look::assign), 90);
}

// A false match in the lossy history can put an unused key in main, as it does about one in ten.
TEST(uses, contains_state_and_for_each_do_not_count) {
  EXPECT_LE(survivors(look::contains), 40);
  EXPECT_LE(survivors(look::state), 40);
  EXPECT_LE(survivors(look::for_each), 40);
}

}  // namespace
}  // namespace eviction_test
