// Memory follows the entries: in small caches, after a shrink, and under odd hashes and failures.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <memory>
#include <set>
#include <string>

#include <onceflight/pages.hpp>

#include "../cache/heap.hpp"
#include "support.hpp"

namespace cliff_test {
namespace {

using cache_test::heap_bytes;
using long_cache = onceflight::cache<long, long>;

constexpr long kibibyte = 1024;

TEST(memory, a_cache_of_16_entries_takes_4_kib_and_32_once_16_threads_have_written) {
  const auto write_from_threads = [](long_cache& cache) {
    all_at_once(16, [&](int index) { fill(cache, 40 * index, 40 * index + 40); });
  };
  long_cache earlier{16};  // the process keeps its threads' records
  fill(earlier, 0, 1);
  write_from_threads(earlier);

  const long before = heap_bytes();
  const auto cache = std::make_unique<long_cache>(std::size_t{16});
  fill(*cache, -16, 0);
  EXPECT_LE(heap_bytes() - before, 4 * kibibyte);
  write_from_threads(*cache);
  EXPECT_LE(heap_bytes() - before, 32 * kibibyte);
}

TEST(memory, colliding_hashes_leak_no_ids_or_deadlines) {
  struct constant {
    std::size_t operator()(int /*key*/) const { return 0; }
  };
  onceflight::cache<int, int, constant> cache{{.capacity = 1000, .time_to_live = 1000h}};
  fill(cache, 0, 20);
  const auto bytes_after_churn = [&] {
    for (int turn = 0; turn < 10'000; ++turn) {
      cache.insert(-1, turn);
      cache.erase(-1);
    }
    cache.reclaim();
    return heap_bytes();
  };
  const long early = bytes_after_churn();
  EXPECT_LT(bytes_after_churn() - early, 16 * kibibyte);
}

TEST(memory, remembered_failures_are_few_under_a_capacity_in_bytes) {
  constexpr int failures = 20'000;
  int_cache cache{{.capacity = 1 << 20, .failure_ttl = 1h, .weigher = [](int, int) -> std::size_t {
                     return 100;
                   }}};
  const auto error = std::make_exception_ptr(0);
  for (int key = 0; key < failures; ++key) cache.join_or_lead(key).fail(error);
  int remembered = 0;
  for (int key = 0; key < failures; ++key) {
    remembered += cache.state(key) == onceflight::slot_state::failed ? 1 : 0;
  }
  EXPECT_EQ(remembered, (1 << 20) / 256);
}

#if defined(__linux__) && !defined(ONCEFLIGHT_PORTABLE)

const auto page_size = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));

std::uintptr_t address_of(int_cache& cache, int key) {
  return reinterpret_cast<std::uintptr_t>(cache.peek(key).get());
}

bool is_resident(std::uintptr_t page) {
  unsigned char flags = 0;
  return mincore(reinterpret_cast<void*>(page * page_size), 1, &flags) == 0 && (flags & 1) != 0;
}

/// The share of the pages of a cache's 400,000 entries that are in memory after `remove`.
double share_kept(int_cache& cache, const std::function<void()>& remove) {
  constexpr int entries = 400'000;
  fill(cache, 0, entries);
  std::set<std::uintptr_t> pages;
  for (int key = 0; key < entries; key += 16) pages.insert(address_of(cache, key) / page_size);
  remove();
  cache.reclaim();
  return static_cast<double>(std::ranges::count_if(pages, is_resident)) /
         static_cast<double>(pages.size());
}

TEST(memory, reclaim_gives_pages_back_after_a_shrink) {
  int_cache cache{400'000};
  EXPECT_LT(share_kept(cache, [&] { cache.set_capacity(100); }), 0.2);
}

TEST(memory, reclaim_gives_pages_back_after_a_mass_expiry) {
  std::chrono::seconds now{};
  int_cache cache{{.time_to_live = 1s, .clock = [&] { return now; }}};
  EXPECT_LT(share_kept(cache, [&] { now += 2s; }), 0.2);
}

TEST(memory, an_outgrown_array_gives_its_pages_back) {
  namespace detail = onceflight::detail;
  constexpr std::size_t size = 1 << 20;
  char* const array = detail::make_zeroed<char>(size);
  std::fill_n(array, size, 1);
  const std::uintptr_t page = reinterpret_cast<std::uintptr_t>(array + size / 2) / page_size;
  EXPECT_TRUE(is_resident(page));
  detail::discard_zeroed(array, size);
  EXPECT_FALSE(is_resident(page));
  detail::free_zeroed(array, size);
}

TEST(memory, a_capacity_that_is_raised_during_an_eviction_does_not_size_the_history) {
  const auto mapped_bytes = [] {
    std::uintptr_t pages = 0;
    std::ifstream{"/proc/self/statm"} >> pages;
    return pages * page_size;
  };
  std::unique_ptr<int_cache> cache;
  cache = std::make_unique<int_cache>(onceflight::options<int, int>{
      .capacity = 1000, .on_removal = [&](int, int, auto) { cache->set_capacity(1 << 26); }});
  fill(*cache, 0, 1000);
  const std::uintptr_t before = mapped_bytes();
  fill(*cache, 1000, 2000);
  ASSERT_EQ(cache->capacity(), 1U << 26);
  EXPECT_LT(mapped_bytes(), before + (16U << 20));
}

/// The line of flags of the mapping that the newest of so many entries is in.
std::string flags_of_a_cache_of(int entries) {
  int_cache cache;
  fill(cache, 0, entries);
  const std::uintptr_t address = address_of(cache, entries - 1);
  std::ifstream mappings{"/proc/self/smaps"};
  bool is_inside = false;
  for (std::string line; std::getline(mappings, line);) {
    if (line.starts_with("VmFlags:") && is_inside) return line;
    if (const std::size_t dash = line.find('-'); dash < line.find(' ')) {
      is_inside = std::stoull(line, nullptr, 16) <= address &&
                  address < std::stoull(line.substr(dash + 1), nullptr, 16);
    }
  }
  return {};
}

TEST(memory, a_pool_of_a_few_megabytes_does_not_grow_by_a_huge_page) {
  EXPECT_THAT(flags_of_a_cache_of(100'000),
              testing::AllOf(testing::HasSubstr(" rd"), testing::Not(testing::HasSubstr(" hg"))));
}

TEST(memory, huge_pages_are_asked_for_unless_they_are_turned_off) {
  if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0) {
    GTEST_SKIP() << "this kernel has no transparent huge pages";
  }
  unsetenv("ONCEFLIGHT_HUGE_PAGES");
  EXPECT_THAT(flags_of_a_cache_of(400'000), testing::HasSubstr(" hg"));

  onceflight::use_huge_pages(false);
  EXPECT_THAT(flags_of_a_cache_of(400'000), testing::HasSubstr(" nh"));
  onceflight::use_huge_pages(true);

  setenv("ONCEFLIGHT_HUGE_PAGES", "off", 1);
  EXPECT_THAT(flags_of_a_cache_of(400'000), testing::HasSubstr(" nh"));
  unsetenv("ONCEFLIGHT_HUGE_PAGES");
}

#endif

}  // namespace
}  // namespace cliff_test
