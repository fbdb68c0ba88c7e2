// peek, take, expires_in, refresh, update and try_get_or_compute.
#include <any>
#include <atomic>
#include <future>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

#include "../classic/threads.hpp"
#include "support.hpp"

namespace calls_test {
namespace {

using onceflight::unchanged;
using peek = scene;
using take = scene;
using expires_in = scene;
using explicit_refresh = scene;
using update = scene;
using absent = scene;

TEST(destructor, what_a_dying_value_stores_is_not_kept) {
  using values = onceflight::cache<int, std::shared_ptr<void>>;
  std::optional<bool> was_kept;
  {
    values cache;
    cache.insert(1, std::shared_ptr<void>{nullptr, [&](void* /*none*/) {
                                            cache.insert_or_assign(2, nullptr);
                                            was_kept = cache.contains(2);
                                          }});
  }
  EXPECT_EQ(was_kept, false);
}

TEST_F(peek, it_is_no_use_and_is_not_counted) {
  options.time_to_idle = 10s;
  ints cache{options};
  cache.insert(1, 10);
  now += 9s;
  EXPECT_EQ(*cache.peek(1), 10);
  EXPECT_FALSE(cache.peek(2));
  EXPECT_FALSE(cache.peek((1L << 32) + 1));
  EXPECT_EQ(cache.stats(), onceflight::cache_stats{});
  now += 1s;
  EXPECT_FALSE(cache.peek(1));
}

TEST_F(take, it_erases_and_gives_the_value) {
  ints cache{options};
  cache.insert(1, 10);
  EXPECT_FALSE(cache.take((1L << 32) + 1));
  const ints::handle taken = cache.take(1);
  cache.reclaim();
  EXPECT_EQ(*taken, 10);
  EXPECT_FALSE(cache.take(1));
  EXPECT_EQ(left, (removals{{10, removal_cause::erased}}));
}

TEST_F(take, it_detaches_a_flight_and_forgets_a_failure) {
  options.failure_ttl = 1h;
  ints cache{options};
  ints::ticket leader = cache.join_or_lead(1);
  EXPECT_FALSE(cache.take(1));
  leader.complete(10);
  EXPECT_EQ(cache.state(1), slot_state::empty);
  EXPECT_THROW(cache.get_or_compute(1, fails), failure);
  EXPECT_FALSE(cache.take(1));
  EXPECT_EQ(cache.state(1), slot_state::empty);
}

TEST_F(take, of_racing_callers_one_gets_each_value) {
  ints cache;
  std::atomic<int> balance = 0;
  classic_test::on_threads(4, [&](int /*thread*/) {
    for (int value = 1; value <= 5000; ++value) {
      if (cache.insert(0, value)) balance += value;
      if (const ints::handle taken = cache.take(0)) balance -= *taken;
    }
  });
  EXPECT_EQ(balance, 0);
}

TEST_F(expires_in, it_gives_the_nearest_deadline_and_does_not_move_it) {
  options.time_to_live = 15s;
  options.time_to_idle = 10s;
  ints cache{options};
  cache.insert(1, 10);
  now += 8s;
  EXPECT_EQ(*cache.expires_in(1), 2s);
  EXPECT_EQ(*cache.expires_in(1), 2s);
  cache.get(1);
  EXPECT_EQ(*cache.expires_in(1), 7s);
  now += 7s;
  EXPECT_FALSE(cache.expires_in(1));
}

TEST_F(expires_in, a_short_life_is_exact_by_the_default_clock_and_a_long_one_is_never_longer) {
  ints cache{{.expire_after = [](int key, int /*value*/) { return key == 1 ? 9s : 3600s; }}};
  const auto began = std::chrono::steady_clock::now();
  cache.insert(1, 10);
  const auto left = *cache.expires_in(1);
  EXPECT_GE(left, 9s - (std::chrono::steady_clock::now() - began));
  EXPECT_LE(left, 9s);
  cache.insert(2, 20);
  EXPECT_LE(*cache.expires_in(2), 3600s);
  EXPECT_GT(*cache.expires_in(2), 1800s);
}

TEST_F(expires_in, it_is_none_for_a_lasting_value_a_flight_or_a_failure) {
  options.failure_ttl = 1h;
  ints cache{options};
  cache.insert(1, 10);
  const ints::ticket leader = cache.join_or_lead(2);
  EXPECT_THROW(cache.get_or_compute(3, fails), failure);
  for (const int key : {1, 2, 3, 4}) EXPECT_FALSE(cache.expires_in(key)) << key;
}

TEST_F(explicit_refresh, others_get_the_old_value_until_it_ends) {
  options.time_to_live = 10s;
  ints cache{options};
  cache.insert(1, 10);
  now += 5s;
  const computation adds = [&] { return cache.get_or_compute(1, never_runs) + 1; };
  EXPECT_EQ(*cache.refresh(1, adds), 11);
  EXPECT_EQ(cache.stats(), (onceflight::cache_stats{.hits = 1, .computations = 1}));
  EXPECT_EQ(cache.get(1), 11);
  EXPECT_EQ(*cache.expires_in(1), 10s);
  EXPECT_EQ(left, (removals{{10, removal_cause::replaced}}));
}

TEST_F(explicit_refresh, a_change_meanwhile_wins) {
  ints cache;
  const auto value_after = [&](const std::function<void()>& change) {
    cache.insert_or_assign(1, 10);
    const computation f = [&] {
      change();
      return 20;
    };
    EXPECT_EQ(*cache.refresh(1, f), 20);
    return cache.get(1);
  };
  EXPECT_EQ(value_after([&] { cache.erase(1); }), std::nullopt);
  EXPECT_EQ(value_after([&] { cache.clear(); }), std::nullopt);
  EXPECT_EQ(value_after([&] { cache.insert_or_assign(1, 30); }), 30);
  EXPECT_EQ(value_after([&] { cache.erase_if([](int, int value) { return value == 20; }); }), 10);
  EXPECT_EQ(value_after([] {}), 20);
}

TEST_F(explicit_refresh, an_erase_if_during_its_store_keeps_its_value_out) {
  ints* self = nullptr;
  options.weigher = [&](int, int value) {
    if (value == 20) self->erase_if([](int, int each) { return each == 20; });
    return std::size_t{1};
  };
  ints cache{options};
  self = &cache;
  cache.insert(1, 10);
  cache.refresh(1, returns(20));
  EXPECT_NE(cache.get(1), 20);
}

TEST_F(explicit_refresh, a_failure_is_thrown_and_the_old_value_stays) {
  ints cache{options};
  cache.insert(1, 10);
  EXPECT_THROW(cache.refresh(1, fails), failure);
  EXPECT_EQ(cache.get(1), 10);
  EXPECT_EQ(cache.stats().failures, 1U);
}

TEST_F(explicit_refresh, with_no_value_it_computes_one_past_any_flight_or_failure) {
  options.failure_ttl = 1h;
  ints cache{options};
  ints::ticket stale = cache.join_or_lead(2);
  EXPECT_THROW(cache.get_or_compute(3, fails), failure);
  for (const int key : {1, 2, 3}) EXPECT_EQ(*cache.refresh(key, returns(20)), 20);
  stale.complete(10);
  for (const int key : {1, 2, 3}) EXPECT_EQ(cache.get(key), 20);
}

TEST_F(explicit_refresh, a_value_may_refer_to_the_key_that_it_was_given) {
  onceflight::cache<std::string, std::string_view> cache;
  const std::string key(40, 'k');
  const auto itself = [](const std::string& own) { return std::string_view{own}; };
  cache.get_or_compute(key, itself);
  cache.refresh(key, itself);
  cache.for_each([](const std::string& own, std::string_view value) {
    EXPECT_EQ(static_cast<const void*>(own.data()), value.data());
  });
}

TEST_F(update, unchanged_stores_nothing_and_calls_no_listener) {
  options.time_to_live = 10s;
  ints cache{options};
  const auto count_to_two = [](const int* old) -> onceflight::update_result<int> {
    if (old != nullptr && *old == 2) return unchanged;
    return old != nullptr ? *old + 1 : 1;
  };
  cache.update(1, count_to_two);
  const ints::handle two = cache.update(1, count_to_two);
  now += 4s;
  EXPECT_EQ(cache.update(1, count_to_two).get(), two.get());
  EXPECT_EQ(*cache.expires_in(1), 6s);
  EXPECT_EQ(left, (removals{{1, removal_cause::replaced}}));
  EXPECT_FALSE(cache.update(2, [](const int*) { return unchanged; }));
  EXPECT_FALSE(cache.contains(2));
}

TEST_F(update, an_empty_optional_erases_a_value_that_could_hold_it) {
  onceflight::cache<int, std::any> cache;
  cache.update(1, [](const std::any*) { return std::optional<std::any>{5}; });
  EXPECT_EQ(std::any_cast<int>(*cache.peek(1)), 5);
  cache.update(1, [](const std::any*) { return unchanged; });
  EXPECT_EQ(std::any_cast<int>(*cache.peek(1)), 5);
  cache.update(1, [](const std::any*) { return std::optional<std::any>{}; });
  EXPECT_FALSE(cache.contains(1));
  cache.update(1, [](const std::any*) { return 6; });
  cache.update(1, [](const std::any*) { return std::nullopt; });
  EXPECT_FALSE(cache.contains(1));
}

TEST_F(update, an_optional_that_is_the_value_type_is_a_value) {
  onceflight::cache<int, maybe> cache;
  cache.update(1, [](const maybe*) { return std::nullopt; });
  EXPECT_TRUE(cache.contains(1));
  cache.update(1, [](const maybe*) { return std::optional<maybe>{}; });
  EXPECT_FALSE(cache.contains(1));
}

TEST_F(update, a_number_that_does_not_fit_is_not_stored) {
  ints cache;
  EXPECT_THROW(cache.update(1, [](const int*) { return 1L << 40; }), std::out_of_range);
  EXPECT_THROW(cache.update(1, [](const int*) { return std::optional{0.5}; }), std::out_of_range);
  EXPECT_TRUE(cache.empty());
}

template <class Result>
constexpr int ways_to_keep_a_view_of = int {
  requires(onceflight::cache<int, std::string_view> & cache, Result(&f)(const std::string_view*)) {
    cache.update(1, f);
  }  // namespace
}  // namespace calls_test
+ int {
  requires(onceflight::cache<int, std::string_view> & cache,
           std::optional<Result>(&f)(const std::string_view*)) {
    cache.update(1, f);
  }
}
+ int {
  requires(onceflight::cache<int, std::string_view> & cache, std::optional<Result>(&f)()) {
    cache.try_get_or_compute(1, f);
  }
}
+ int{requires(onceflight::cache<int, std::string_view> & cache, Result (&f)()){cache.refresh(1, f);
}  // namespace
};  // namespace calls_test

static_assert(ways_to_keep_a_view_of<std::string> == 0 && ways_to_keep_a_view_of<const char*> == 4);

TEST_F(absent, it_is_not_stored_and_is_no_failure) {
  options.failure_ttl = 1h;
  ints cache{options};
  EXPECT_EQ(cache.try_get_or_compute(1, finds_nothing), std::nullopt);
  EXPECT_EQ(cache.state(1), slot_state::empty);
  EXPECT_EQ(cache.try_get_or_compute(1, attempt{returns(10)}), 10);
  EXPECT_EQ(cache.try_get_or_compute(1, attempt{never_runs}), 10);
  EXPECT_EQ(cache.stats(), (onceflight::cache_stats{.hits = 1, .misses = 2, .computations = 2}));
  EXPECT_THROW(cache.try_get_or_compute(2, attempt{fails}), failure);
  EXPECT_EQ(cache.state(2), slot_state::failed);
}

TEST_F(absent, try_and_bulk_callers_share_it_and_other_waiters_take_over) {
  ints cache{options};
  std::future<maybe> trier;
  std::future<loaded> batch;
  std::future<int> insister;
  const loader unused = [](const keys&) { return rows{{1, never_runs()}}; };
  const attempt joined_by_all = [&] {
    trier = std::async([&] { return cache.try_get_or_compute(1, attempt{never_runs}); });
    batch = std::async([&] { return cache.get_or_compute_all({1}, unused); });
    insister = std::async([&] { return cache.get_or_compute(1, returns(10)); });
    await_joiners(cache, 3);
    return std::nullopt;
  };
  EXPECT_EQ(cache.try_get_or_compute(1, joined_by_all), std::nullopt);
  EXPECT_EQ(trier.get(), std::nullopt);
  EXPECT_EQ(batch.get(), loaded{std::nullopt});
  EXPECT_EQ(insister.get(), 10);
}

TEST_F(absent, a_wait_has_its_limit) {
  ints cache;
  const ints::ticket leader = cache.join_or_lead(1);
  EXPECT_THROW(cache.try_get_or_compute(1, finds_nothing, {.timeout = 0s}),
               onceflight::wait_timeout);
}

TEST_F(absent, a_refresh_that_finds_it_erases_the_old_value) {
  options.refresh_after = 10s;
  ints cache{options};
  cache.insert(1, 10);
  now += 10s;
  EXPECT_EQ(cache.try_get_or_compute(1, attempt{fails}), 10);
  EXPECT_EQ(cache.try_get_or_compute(1, attempt{returns(20)}), 20);
  now += 10s;
  EXPECT_EQ(cache.try_get_or_compute(1, finds_nothing), std::nullopt);
  EXPECT_EQ(left, (removals{{10, removal_cause::replaced}, {20, removal_cause::erased}}));
}

}  // namespace
}  // namespace calls_test
