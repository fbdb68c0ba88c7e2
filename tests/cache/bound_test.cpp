// The bounds on entries and on undestroyed values, and whom eviction picks.
#include <cstdint>

#include "support.hpp"

namespace cache_test {
namespace {

TEST(bound, capacity_n_holds_n_entries_at_any_thread_count) {
  for (const int threads : {1, 2, 5, 18}) {
    for (const int capacity : {1, 3, 64, 500}) {
      SCOPED_TRACE(testing::Message{} << threads << " threads, capacity " << capacity);
      test_cache cache{counted(static_cast<std::size_t>(capacity))};
      const auto add = [&](int first, int last) {
        on_threads(threads, [&](int thread) {
          for (int key = first + thread; key < last; key += threads) {
            cache.get_or_compute(key, returns(key));
          }
        });
        EXPECT_EQ(cache.size(), cache.capacity());
        EXPECT_EQ(contents(cache).size(), cache.capacity());
        EXPECT_EQ(static_cast<int>(cache.stats().evictions), last - capacity);
      };
      add(0, capacity);
      add(capacity, capacity + 300);
    }
  }
}

TEST(bound, erasing_and_replacing_in_a_full_cache_evict_nothing) {
  test_cache cache{counted(100)};
  fill(cache, 0, 100);
  on_threads(4, [&](int thread) {
    for (int turn = 0; turn < 1000; ++turn) {
      const int key = (turn * 4 + thread) % 100;
      if (turn % 3 == 0) cache.erase(key);
      cache.insert_or_assign(key, turn);
    }
  });
  EXPECT_EQ(cache.size(), 100U);
  EXPECT_EQ(cache.stats().evictions, 0U);
}

TEST(bound, the_overshoot_is_one_entry_for_each_running_writer) {
  test_cache cache{50};
  on_threads(4, [&](int thread) {
    for (int key = thread; key < 8000; key += 4) {
      cache.insert(key, key);
      ASSERT_LE(cache.size(), 50U + 3U);
    }
  });
}

TEST(bound, entries_that_an_idle_thread_wrote_can_be_evicted) {
  test_cache cache{100};
  std::latch written{1};
  std::latch done{1};
  const std::jthread idle{[&] {
    fill(cache, 0, 5);
    written.count_down();
    done.wait();
  }};
  written.wait();
  cache.set_capacity(0);
  EXPECT_EQ(contents(cache), entries{});
  cache.reclaim();
  EXPECT_EQ(probe_value::alive(), 0);
  done.count_down();
}

TEST(bound, a_running_flight_is_never_evicted_and_takes_no_room) {
  test_cache cache{counted(2)};
  running_flight flight{cache, -1};
  fill(cache, 0, 500);
  EXPECT_EQ(cache.size(), 2U);
  cache.set_capacity(0);
  EXPECT_EQ(cache.state(-1), slot_state::computing);
  cache.set_capacity(1);
  flight.finish(returns(10));
  EXPECT_EQ(cache.get(-1), 10);
}

TEST(bound, capacity_zero_keeps_nothing_and_still_shares_flights) {
  test_cache cache{counted(0)};
  running_flight flight{cache, 1};
  auto joiner = waiter(cache, 1);
  EXPECT_EQ(flight.finish(returns(10)), 10);
  EXPECT_EQ(joiner.get(), 10);
  EXPECT_FALSE(cache.insert(2, 20));
  cache.insert_or_assign(3, 30);
  EXPECT_EQ(*cache.pin_or_compute(4, returns(40)), 40);
  EXPECT_EQ(*cache.update(5, [](std::optional<int>) { return 50; }), 50);
  EXPECT_EQ(contents(cache), entries{});
}

TEST(bound, set_capacity_shrinks_at_once_and_grows) {
  test_cache cache;
  fill(cache, 0, 1000);
  cache.set_capacity(10);
  EXPECT_EQ(cache.capacity(), 10U);
  EXPECT_EQ(cache.size(), 10U);
  cache.set_capacity(500);
  fill(cache, 1000, 2000);
  EXPECT_EQ(cache.size(), 500U);
  cache.set_capacity(onceflight::unbounded);
  fill(cache, 2000, 3000);
  EXPECT_EQ(cache.size(), 1500U);
}

TEST(bound, it_is_exact_after_set_capacity_races_with_writers) {
  for (int round = 0; round < 8; ++round) {
    test_cache cache;
    fill(cache, -100, 0);
    on_threads(3, [&](int thread) {
      if (thread > 0) return fill(cache, thread * 300, thread * 300 + 300);
      for (const std::size_t capacity : {90U, 1000U, 50U, 70U, 20U}) cache.set_capacity(capacity);
    });
    ASSERT_EQ(cache.size(), 20U);
  }
}

TEST(bound, huge_capacities_evict_nothing) {
  for (const std::size_t capacity :
       {SIZE_MAX - 1, SIZE_MAX / 2 + 1, SIZE_MAX / 2, SIZE_MAX >> 24U}) {
    test_cache cache{capacity};
    fill(cache, 0, 100);
    EXPECT_EQ(cache.capacity(), capacity);
    EXPECT_EQ(cache.size(), 100U);
  }
}

TEST(eviction, keys_in_use_survive_a_scan) {
  test_cache cache{counted(200)};
  fill(cache, 0, 200);
  for (int turn = 0; turn < 300; ++turn) cache.get(turn % 100);
  int misses = 0;
  for (int key = 200; key < 10'000; ++key) {
    cache.get_or_compute(key, returns(key));
    if (key % 5 == 0) cache.get_or_compute(key / 5 % 100, [&] { return ++misses; });
  }
  EXPECT_LT(misses, 200) << "of 1960 uses, which LRU would nearly all miss";
}

TEST(eviction, a_loop_larger_than_the_cache_keeps_a_part_of_itself) {
  for (const int length : {150, 1200, 2500}) {
    test_cache cache{100};
    int hits = 0;
    for (int turn = 0; turn < 12 * length; ++turn) {
      hits += turn >= 11 * length && cache.contains(turn % length) ? 1 : 0;
      cache.get_or_compute(turn % length, returns(0));
    }
    EXPECT_GT(hits, 80) << "in the last turn of " << length << ", where LRU has none";
  }
}

TEST(eviction, a_new_loop_displaces_keys_that_were_used_often) {
  test_cache cache{100};
  for (int turn = 0; turn < 500; ++turn) cache.get_or_compute(-1 - turn % 100, returns(0));
  for (int turn = 0; turn < 5000; ++turn) cache.get_or_compute(turn % 200, returns(0));
  for (int key = -100; key < 0; ++key) ASSERT_FALSE(cache.contains(key)) << key;
}

TEST(undestroyed, their_count_is_bounded_while_a_thread_is_stalled_in_a_lookup) {
  test_cache cache{100};
  cache.insert(0, 0);
  const hook stall{[&](step reached) {
    if (reached != step::copy) return;
    on_threads(1, [&](int /*thread*/) {
      for (int key = 0; key < 9000; ++key) {
        cache.insert_or_assign(key % 2 == 0 ? 0 : key, key + 1);
        ASSERT_LE(probe_value::alive(), 100 + undestroyed_bound);
      }
    });
  }};
  EXPECT_EQ(cache.get(0), 0);
}

TEST(undestroyed, their_count_is_bounded_after_a_clear_or_a_shrink) {
  test_cache cache;
  fill(cache, 0, 10'000);
  cache.set_capacity(5000);
  EXPECT_LE(probe_value::alive(), 5000 + undestroyed_bound);
  cache.clear();
  EXPECT_LE(probe_value::alive(), undestroyed_bound);
}

TEST(undestroyed, threads_that_end_leave_no_growing_heap_of_them) {
  test_cache cache{10};
  for (int first = 0; first < 6000; first += 200) {
    on_threads(1, [&](int /*thread*/) { fill(cache, first, first + 200); });
  }
  EXPECT_LE(probe_value::alive(), 10 + undestroyed_bound);
  cache.reclaim();
  EXPECT_EQ(probe_value::alive(), 10);
}

TEST(undestroyed, their_count_is_bounded_on_a_thread_that_only_takes_tickets) {
  manual_clock clock;
  test_cache cache{clock.drives({.time_to_live = 1s})};
  std::vector<test_ticket> leaders(25);
  for (int round = 0; round < 200; ++round) {
    for (int key = 0; auto& leader : leaders) leader = cache.join_or_lead(key++);
    on_threads(1, [&](int /*thread*/) {
      for (const auto& leader : leaders) leader.complete(0);
    });
    clock.advance(1s);
  }
  EXPECT_LE(probe_value::alive(), 25 + undestroyed_bound);
}

TEST(undestroyed, the_destructor_takes_its_own_values_and_leaves_another_caches) {
  test_cache other;
  const auto pinned = other.pin_or_compute(1, returns(10));
  other.erase(1);
  {
    test_cache cache{10};
    on_threads(3, [&](int thread) { fill(cache, thread * 100, thread * 100 + 100); });
  }
  EXPECT_EQ(probe_value::alive(), 1);
  EXPECT_EQ(*pinned, 10);
}

TEST(undestroyed, the_destructor_takes_them_all_while_other_threads_reclaim) {
  on_threads(3, [&](int /*thread*/) {
    for (int round = 0; round < 30; ++round) {
      test_cache cache{5};
      fill(cache, 0, 30);
      if (round % 2 == 0) cache.reclaim();
    }
  });
  EXPECT_EQ(probe_value::alive(), 0);
}

}  // namespace
}  // namespace cache_test
