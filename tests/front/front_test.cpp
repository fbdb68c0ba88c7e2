#include <onceflight/front.hpp>

#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <unordered_map>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

#include <onceflight/baseline/locked_lru.hpp>

namespace {

using namespace std::chrono_literals;
using namespace onceflight;

thread_local std::function<void()> during_next_copy;

/// A number whose life can be watched, and whose copy can call back.
struct number {
  number(int given) : held{std::make_shared<int>(given)} {}
  number(number&&) = default;
  number(const number& other) {
    if (during_next_copy) std::exchange(during_next_copy, nullptr)();
    held = other.held;
  }

  std::shared_ptr<int> held;
};

/// With `constant`, all keys share a bucket, and most are in its spill.
struct test_hash {
  std::size_t operator()(int key) const { return constant ? 0 : static_cast<std::size_t>(key); }
  bool constant = false;
};

using numbers = cache<int, number, test_hash>;
using computation = std::function<number()>;

/// Each front behind the same calls, with room for the keys 0 to 9.
struct any_front {
  virtual ~any_front() = default;
  virtual number get_or_compute(int key, const computation& f) = 0;
  virtual std::optional<number> get(int key) = 0;
  int held(int key) {
    const auto found = get(key);
    return found ? *found->held : -1;
  }
  virtual void forget(int key) = 0;
  virtual void forget_all() = 0;
  [[nodiscard]] virtual std::uint64_t misses() const = 0;

  int ask(int key, int otherwise) {
    return *get_or_compute(key, [=] { return otherwise; }).held;
  }
};

template <class Front, class Key = int>
struct front_as_any final : any_front {
  explicit front_as_any(Front given) : front{std::move(given)} {}

  number get_or_compute(int key, const computation& f) override {
    return front.get_or_compute(named(key), f);
  }
  std::optional<number> get(int key) override { return front.get(named(key)); }
  void forget(int key) override { front.forget(named(key)); }
  void forget_all() override { front.forget_all(); }
  [[nodiscard]] std::uint64_t misses() const override { return front.misses(); }

  const Key& named(int key) { return keys.try_emplace(key, key).first->second; }

  Front front;
  std::map<int, Key> keys;
};

template <class Key = int, class Front>
std::unique_ptr<any_front> as_any(Front front) {
  return std::make_unique<front_as_any<Front, Key>>(std::move(front));
}

class over_a_cache : public testing::TestWithParam<std::string> {
 protected:
  [[nodiscard]] static std::unique_ptr<any_front> front_of(numbers& store) {
    if (GetParam() == "direct") return as_any(direct_front{store});
    if (GetParam() == "ring") return as_any<ring_key<int>>(ring_front{store});
    if (GetParam() == "fast") return as_any(fast_keys{store, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}});
    return as_any(make_fast_keys<0, 1, 2, 3, 4, 5, 6, 7, 8, 9>(store));
  }

  void open(numbers::options_type with = {}, test_hash hash = {}) {
    with.clock = [this] { return now; };
    store = std::make_unique<numbers>(with, hash);
    front = front_of(*store);
  }

  std::chrono::nanoseconds now{};
  std::unique_ptr<numbers> store;
  std::unique_ptr<any_front> front;
};

INSTANTIATE_TEST_SUITE_P(front, over_a_cache, testing::Values("direct", "ring", "fast", "fixed"),
                         [](const auto& each) { return each.param; });

TEST_P(over_a_cache, only_the_first_lookup_goes_to_the_cache) {
  open({.record_stats = true});
  EXPECT_FALSE(front->get(1));
  for (int call = 0; call < 5; ++call) EXPECT_EQ(front->ask(1, 10 + call), 10);
  EXPECT_EQ(front->held(1), 10);
  EXPECT_EQ(front->misses(), 2U);
  store->insert(2, 20);
  EXPECT_EQ(front->ask(2, 0), 20);
  EXPECT_EQ(store->stats(), (cache_stats{.hits = 6, .misses = 2, .computations = 1}));
}

TEST_P(over_a_cache, every_removal_is_seen_at_once) {
  open();
  const std::vector<std::function<void()>> removals{
      [&] { store->erase(1); }, [&] { store->clear(); },
      [&] { store->erase_if([](int, const number&) { return true; }); },
      [&] {
        store->set_capacity(0);
        store->set_capacity(unbounded);
      }};
  int next = 0;
  for (const auto& remove : removals) {
    front->ask(1, next);
    remove();
    EXPECT_FALSE(front->get(1));
    ++next;
    EXPECT_EQ(front->ask(1, next), next);
  }
  store->insert_or_assign(1, 100);
  EXPECT_EQ(front->ask(1, 0), 100);
}

TEST_P(over_a_cache, an_expired_value_is_not_given) {
  open({.time_to_live = 10s});
  front->ask(1, 1);
  now = 9s;
  EXPECT_EQ(front->ask(1, 2), 1);
  now = 10s;
  EXPECT_EQ(front->ask(1, 3), 3);
  now = 20s;
  EXPECT_FALSE(front->get(1));
}

TEST_P(over_a_cache, a_hit_keeps_a_value_from_idling) {
  open({.time_to_idle = 10s});
  for (int step = 0; step < 10; ++step, now += 6s) EXPECT_EQ(front->ask(1, step), 0);
}

TEST_P(over_a_cache, a_hit_refreshes_a_stale_value) {
  open({.refresh_after = 10s});
  front->ask(1, 1);
  now = 11s;
  EXPECT_EQ(front->held(1), 1);
  EXPECT_EQ(front->ask(1, 2), 2);
  EXPECT_EQ(front->ask(1, 3), 2);
}

TEST_P(over_a_cache, hits_keep_a_key_from_eviction) {
  open({.capacity = 100});
  for (int other = 1000; other < 4000; ++other) {
    ASSERT_EQ(front->ask(1, other), 1000);
    store->insert(other, 0);
  }
  EXPECT_LT(front->misses(), 300U);  // the table's growth and spills move the key's cell
}

TEST_P(over_a_cache, a_failure_is_not_kept) {
  open();
  EXPECT_THROW(front->get_or_compute(1, []() -> number { throw std::range_error{"no"}; }),
               std::range_error);
  EXPECT_EQ(front->ask(1, 5), 5);
}

TEST_P(over_a_cache, a_value_that_was_not_stored_is_not_kept) {
  open();
  front->get_or_compute(1, [&] {
    store->erase(1);
    return 1;
  });
  EXPECT_EQ(front->ask(1, 2), 2);
}

TEST_P(over_a_cache, a_value_is_pinned_until_the_front_lets_go) {
  open();
  const std::vector<std::function<void()>> ways{[&] { front->get(1); }, [&] { front->forget(1); },
                                                [&] { front->forget_all(); },
                                                [&] { front.reset(); }};
  for (const auto& let_go : ways) {
    const std::weak_ptr<int> watched = front->get_or_compute(1, [] { return 1; }).held;
    store->erase(1);
    store->reclaim();
    EXPECT_FALSE(watched.expired());
    let_go();
    store->reclaim();
    EXPECT_TRUE(watched.expired());
  }
}

TEST_P(over_a_cache, a_front_may_be_destroyed_after_its_cache) {
  open();
  const std::weak_ptr<int> watched = front->get_or_compute(1, [] { return 1; }).held;
  store.reset();
  EXPECT_TRUE(watched.expired());
  front.reset();
}

TEST_P(over_a_cache, a_computation_may_use_the_front) {
  open();
  int computations = 0;
  const std::function<int(int)> fibonacci = [&](int n) {
    const computation f = [&] {
      ++computations;
      if (n == 5) front->forget_all();
      return n < 2 ? 1 : fibonacci(n - 1) + fibonacci(n - 2);
    };
    return *front->get_or_compute(n, f).held;
  };
  EXPECT_EQ(fibonacci(30), 1'346'269);
  EXPECT_EQ(computations, 31);
}

TEST_P(over_a_cache, a_copy_that_uses_the_front_keeps_its_source) {
  open();
  front->ask(1, 1);
  during_next_copy = [&] {
    store->insert_or_assign(1, 2);
    EXPECT_EQ(front->ask(1, 0), 2);
    EXPECT_THROW(front->forget_all(), std::logic_error);
    store->reclaim();
  };
  EXPECT_EQ(front->ask(1, 0), 1);
  EXPECT_EQ(front->ask(1, 0), 2);
}

TEST_P(over_a_cache, agrees_with_a_map_through_growth_and_spills) {
  for (const bool constant : {false, true}) {
    const unsigned seed =
        1 + static_cast<unsigned>(testing::UnitTest::GetInstance()->random_seed());
    SCOPED_TRACE("--gtest_random_seed=" + std::to_string(seed - 1));
    std::mt19937 random{seed};
    open({}, {constant});
    std::map<int, int> model;
    for (int step = 0; step < 10'000; ++step) {
      const int key = static_cast<int>(random() % 24);
      const auto choice = random() % 8;
      if (choice == 0) {
        store->erase(key);
        model.erase(key);
      } else if (choice == 1) {
        store->insert_or_assign(key, model[key] = step);
      } else if (choice == 2) {
        constant ? store->reclaim() : void(store->insert(100 + step, 0));
      } else {
        ASSERT_EQ(front->ask(key, step), model.try_emplace(key, step).first->second);
      }
    }
  }
}

TEST_P(over_a_cache, no_thread_reads_older_than_a_finished_assignment) {
  open();
  constexpr int last = 3000;
  std::atomic<int> assigned{0};
  store->insert(1, 0);
  const auto read = [&] {
    const auto own = front_of(*store);
    for (int least = 0; least != last;) {
      least = assigned.load();
      ASSERT_GE(own->ask(1, -1), least);
    }
  };
  const std::jthread first{read}, second{read};
  for (int next = 1; next <= last; ++next) {
    store->insert_or_assign(1, next);
    store->insert(100 + next, 0);
    assigned.store(next);
  }
}

const auto never_called = []() -> int { throw std::logic_error{"computed"}; };
const auto length = [](const std::string& text) { return static_cast<int>(text.size()); };

using lengths = cache<std::string, int>;
using plain_map = std::unordered_map<std::string, int>;

static_assert(computing_cache<direct_front<lengths>> && computing_cache<fast_keys<lengths>>);
static_assert(direct_front<lengths>::is_coherent && !direct_front<plain_map>::is_coherent);

struct derived_cache : lengths {};
static_assert(ring_front<derived_cache>::is_coherent);

TEST(direct_front, counts_collisions) {
  lengths store;
  direct_front front{store, 1};
  for (const char* key : {"a", "a", "bb", "a"}) front.get_or_compute(key, length);
  EXPECT_EQ(front.collisions(), 2U);
  store.erase("a");
  EXPECT_EQ(front.get_or_compute(std::string_view{"bb"}, never_called, {.timeout = 1s}), 2);
  EXPECT_EQ(front.collisions(), 2U);
}

TEST(front, a_bad_capacity_is_refused) {
  lengths store;
  EXPECT_EQ(direct_front{store}.capacity(), 128U);
  EXPECT_THROW((direct_front{store, 0}), std::invalid_argument);
  EXPECT_THROW((direct_front{store, 100}), std::invalid_argument);
  EXPECT_THROW((ring_front{store, 0}), std::invalid_argument);
}

TEST(ring_front, a_stale_or_foreign_number_is_only_a_miss) {
  lengths store;
  ring_front small{store, 2}, large{store, 8};
  std::vector<ring_key<std::string>> keys;
  for (std::size_t size = 1; size <= 5; ++size) keys.emplace_back(std::string(size, 'x'));
  for (int round = 0; round < 3; ++round) {
    for (const auto& key : keys) EXPECT_EQ(large.get_or_compute(key, length), length(key.key()));
    for (const auto& key : keys) EXPECT_EQ(small.get_or_compute(key, length), length(key.key()));
  }
  EXPECT_EQ(small.misses(), 15U);
}

TEST(ring_front, keeps_the_last_keys_and_each_once) {
  lengths store;
  ring_front front{store, 2};
  const ring_key<std::string> a{"a"}, b{"bb"}, other_b{"bb"}, c{"ccc"};
  for (const auto* key : {&a, &b, &other_b, &a, &b, &other_b}) front.get_or_compute(*key, length);
  EXPECT_EQ(front.misses(), 3U);
  for (const auto* key : {&c, &b, &a}) front.get_or_compute(*key, length);
  EXPECT_EQ(front.misses(), 5U);
}

TEST(ring_front, a_hit_neither_hashes_nor_compares) {
  static int calls = 0;
  struct counting {
    std::size_t operator()(const std::string& key) const { return ++calls, key.size(); }
    bool operator()(const std::string& a, const std::string& b) const { return ++calls, a == b; }
  };
  std::unordered_map<std::string, int, counting, counting> store;
  ring_front front{store};
  const ring_key<std::string> key{"key"};
  front.get_or_compute(key, length);
  calls = 0;
  EXPECT_EQ(front.get_or_compute(key, never_called), 3);
  EXPECT_EQ(calls, 0);
}

TEST(fast_keys, holds_its_own_keys_and_no_others) {
  lengths store;
  std::vector<std::string> keys{"", "a", "b", "abcde", "abcdf", "a"};
  for (const std::size_t at : {0U, 20U, 63U, 399U}) keys.emplace_back(400, 'x')[at] = 'y';
  fast_keys front{store, keys};
  int value = 0;
  for (const std::string& key : keys) store.insert(key, ++value);
  // First, for an insert may move other entries, which costs the front a miss for each.
  EXPECT_EQ(front.get_or_compute(std::string(400, 'x'), length), 400);
  for (int round = 0; round < 2; ++round) {
    for (const std::string& key : keys) EXPECT_EQ(front.get(key), store.get(key));
    EXPECT_EQ(front.get_or_compute(std::string(400, 'x'), length), 400);
  }
  EXPECT_EQ(front.misses(), keys.size() - 1);
}

TEST(fast_keys, a_computation_may_set_the_keys) {
  lengths store;
  fast_keys front{store, {"a", "b"}};
  EXPECT_EQ(front.get_or_compute("a", [&] { return front.set_keys({"c"}), 1; }), 1);
  for (const char* key : {"a", "c", "c"}) EXPECT_EQ(front.get_or_compute(key, length), 1);
  EXPECT_EQ(front.misses(), 2U);
}

TEST(front, over_a_map_it_keeps_copies_until_it_forgets) {
  plain_map store{{"a", 1}};
  direct_front front{store};
  EXPECT_EQ(front.get("a"), 1);
  EXPECT_EQ(front.get("none"), std::nullopt);
  EXPECT_EQ(front.get_or_compute("bb", length), 2);
  EXPECT_EQ(store, (plain_map{{"a", 1}, {"bb", 2}}));
  store["a"] = 5;
  EXPECT_EQ(front.get("a"), 1);
  front.forget("a");
  EXPECT_EQ(front.get("a"), 5);
}

TEST(front, over_a_baseline_a_hit_does_not_reach_it) {
  baseline::locked_lru<int, int> store{1};
  auto front = make_fast_keys<7>(store);
  EXPECT_EQ(front.get_or_compute(7, [] { return 70; }), 70);
  EXPECT_EQ(front.get_or_compute(8, [] { return 80; }), 80);
  EXPECT_EQ(front.get_or_compute(7, never_called), 70);
}

}  // namespace
