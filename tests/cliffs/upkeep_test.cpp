// A call's upkeep does not grow with the cache, nor with what the process once did.
#include <atomic>
#include <numeric>
#include <vector>

#include "support.hpp"

namespace cliff_test {
namespace {

namespace detail = onceflight::detail;

/// A back end that protects nothing of its own, but is asked at each scan.
struct counted_scans {
  using hit_guard = detail::hit_guard;
  static void scan(std::vector<const void*>& objects) {
    objects.clear();
    ++count;
  }
  static inline int count = 0;
};

template <class Cache>
void load(Cache& cache, int first, int last) {
  std::vector<int> keys(static_cast<std::size_t>(last - first));
  std::iota(keys.begin(), keys.end(), first);
  cache.get_or_compute_all(keys, [](const std::vector<int>& missing) {
    std::vector<std::pair<int, int>> rows;
    rows.reserve(missing.size());
    for (const int key : missing) rows.emplace_back(key, key);
    return rows;
  });
}

/// The thread records and blocks of hazard words that a scan reads, after one scan.
std::size_t length_of_a_scan() {
  detail::hazard_set{}.collect();
  std::size_t count = 0;
  detail::process().threads.for_each([&](auto&, std::size_t) { ++count; });
  detail::process().blocks.for_each([&](auto&, std::size_t) { ++count; });
  return count;
}

std::size_t queued_ids(int_cache& cache) {
  std::size_t count = 0;
  for (auto& thread : core_of(cache).locals) {
    for (auto& queue : thread.queues.queues) count += queue.ids.length();
  }
  return count;
}

TEST(upkeep, the_table_grows_though_each_thread_inserts_only_three_keys) {
  constexpr int threads = 200;
  int_cache spread, single;
  all_at_once(threads, [&](int index) { fill(spread, 3 * index, 3 * index + 3); });
  fill(single, 0, 3 * threads);
  EXPECT_GE(core_of(spread).entries.level() + 1, core_of(single).entries.level());
}

TEST(upkeep, a_scan_is_as_short_after_a_spike_of_threads) {
  int_cache cache{100};
  fill(cache, 0, 1);
  const std::size_t before = length_of_a_scan();
  all_at_once(200, [&](int index) { fill(cache, index, index + 1); });
  EXPECT_EQ(length_of_a_scan(), before);
}

TEST(upkeep, a_scan_is_as_short_after_a_large_bulk_load) {
  int_cache cache;
  fill(cache, 0, 1);
  const std::size_t before = length_of_a_scan();
  load(cache, 0, 10'000);
  EXPECT_EQ(length_of_a_scan(), before);
}

TEST(upkeep, a_bulk_load_into_a_full_weighted_cache_seldom_scans) {
  onceflight::cache<int, int, onceflight::hash<int>, onceflight::equal_to<int>, counted_scans>
      cache{{.capacity = 40'000, .weigher = [](int, int) -> std::size_t { return 10; }}};
  fill(cache, 0, 4000);
  counted_scans::count = 0;
  load(cache, 4000, 12'000);
  EXPECT_EQ(cache.size(), 4000U);
  EXPECT_GT(counted_scans::count, 0);
  EXPECT_LT(counted_scans::count, 40) << "each reads the hazard words of the whole batch";
}

TEST(upkeep, an_insert_passes_few_stale_ids_after_many_erases) {
  constexpr int capacity = 30'000, erased = capacity / 3;
  int_cache cache{capacity};
  fill(cache, 0, capacity);
  for (int key = 0; key < erased; ++key) cache.erase(key);
  fill(cache, capacity, capacity + erased);
  const std::size_t before = queued_ids(cache);
  ASSERT_GT(before, std::size_t{capacity + 2000}) << "the test needs stale ids";

  cache.insert(-1, 0);
  EXPECT_EQ(cache.size(), std::size_t{capacity});
  EXPECT_LT(before, queued_ids(cache) + 300);
}

TEST(upkeep, a_failure_that_is_asked_for_all_the_time_stays_remembered) {
  struct failure {};
  int_cache cache{{.capacity = 100, .failure_ttl = 1h}};
  int runs = 0;
  const auto fails = [&]() -> int {
    ++runs;
    throw failure{};
  };
  for (int key = 1; key < 3000; ++key) {
    cache.insert(key, key);
    for (int use = 0; use < 2; ++use) (void)cache.get(key);
    EXPECT_THROW(cache.get_or_compute(0, fails), failure);
  }
  EXPECT_EQ(runs, 1);
}

TEST(upkeep, racing_writers_evict_few_live_entries_while_expired_ones_remain) {
  constexpr int capacity = 20'000, threads = 4, long_life = 100;
  std::atomic<int> now = 0, live_evicted = 0;
  int_cache cache{{.capacity = capacity,
                   .expire_after = [](int, int life) { return std::chrono::seconds{life}; },
                   .on_removal = [&](int, int life, auto) { live_evicted += life == long_life; },
                   .clock = [&] { return std::chrono::seconds{now.load()}; }}};
  for (int key = 0; key < capacity; ++key) cache.insert(key, key < capacity / 2 ? long_life : 1);
  now = 2;
  all_at_once(threads, [&](int index) {
    for (int key = index; key < capacity / 4; key += threads) {
      cache.insert(capacity + key, long_life);
    }
  });
  EXPECT_LE(live_evicted, 16 * threads);
}

}  // namespace
}  // namespace cliff_test
