// Random call sequences, on the cache and on the model in step. Tickets keep flights open across
// calls, so one thread reaches every state. ONCEFLIGHT_SEED picks other sequences.
#include "model.hpp"

#include <algorithm>
#include <deque>
#include <random>

namespace cache_test {
namespace {

class comparison {
 public:
  comparison(const model::settings& rules, int keys, unsigned from_seed)
      : model_{rules}, keys_{keys}, random_{from_seed} {}

  void run(int calls) {
    for (; value_ < calls && !testing::Test::HasFailure(); ++value_) {
      key_ = pick(keys_);
      const auto call = repertoire[pick(std::size(repertoire))];
      (this->*call)();
      hear_removals();
      EXPECT_EQ(cache_.state(key_), model_.state(key_));
    }
    if (testing::Test::HasFailure()) FAIL() << "at call " << value_ - 1 << ", on key " << key_;
  }

 private:
  struct open_flight {
    int key;
    int number;
    test_ticket leader;
  };

  int pick(auto count) { return static_cast<int>(random_() % static_cast<unsigned>(count)); }
  [[nodiscard]] bool key_is(slot_state state) const { return model_.state(key_) == state; }

  test_options options() {
    const model::settings& rules = model_.rules;
    test_options made = log_.hears(clock_.drives({.capacity = rules.capacity}));
    made.failure_ttl = 1s * rules.failure_ttl;
    if (rules.time_to_live != model::forever) made.time_to_live = 1s * rules.time_to_live;
    if (rules.time_to_idle != model::forever) made.time_to_idle = 1s * rules.time_to_idle;
    if (rules.weighed) made.weigher = [this](int, int value) { return model_.weight_of(value); };
    return made;
  }

  void look_up() {
    EXPECT_EQ(cache_.contains(key_), key_is(slot_state::ready));
    if (pick(2) == 0) {
      EXPECT_EQ(cache_.get(key_), model_.use(key_));
    }
  }

  void compute() {
    const bool throws = pick(5) == 0;
    const auto call = [&] {
      return cache_.get_or_compute(key_, throws ? fails : returns(value_), no_wait());
    };
    if (key_is(slot_state::computing)) {
      EXPECT_THROW(call(), onceflight::wait_timeout);
    } else if (key_is(slot_state::ready)) {
      EXPECT_EQ(call(), model_.use(key_));
    } else if (key_is(slot_state::failed) || throws) {
      EXPECT_THROW(call(), failure);
      if (key_is(slot_state::empty)) model_.fail(key_);
    } else {
      EXPECT_EQ(call(), value_);
      model_.store(key_, value_);
    }
  }

  void insert() {
    const bool vacant = key_is(slot_state::empty) || key_is(slot_state::failed);
    EXPECT_EQ(cache_.insert(key_, value_), vacant && model_.store(key_, value_));
  }

  void assign() {
    cache_.insert_or_assign(key_, value_);
    model_.store(key_, value_);
  }

  void update() {
    if (key_is(slot_state::computing)) return;  // it would wait for ever
    const bool erases = key_is(slot_state::ready) && pick(3) == 0;
    const auto result = cache_.update(key_, [&](std::optional<int> old) {
      EXPECT_EQ(old, model_.peek(key_));
      return erases ? std::nullopt : std::optional{value_};
    });
    EXPECT_TRUE(erases ? !result : *result == value_);
    erases ? model_.remove(key_) : model_.store(key_, value_);
  }

  void erase() { EXPECT_EQ(cache_.erase(key_), model_.remove(key_)); }

  void pin() {
    const auto handle = cache_.pin(key_);
    const auto value = model_.use(key_);
    ASSERT_EQ(static_cast<bool>(handle), value.has_value());
    if (value) pins_.emplace_back(key_, *value, handle);
    if (pins_.size() < 8) return;

    const auto& [key, pinned, oldest] = pins_.front();
    EXPECT_EQ(*oldest, pinned);
    EXPECT_EQ(cache_.erase_if_same(key, oldest), model_.peek(key) == pinned && model_.remove(key));
    pins_.pop_front();
  }

  void lead() {
    if (!key_is(slot_state::empty)) return;
    flights_.push_back({key_, value_, cache_.join_or_lead(key_)});
    EXPECT_EQ(flights_.back().leader.role(), ticket_role::leader);
    model_.slots[key_] = {slot_state::computing, value_, 0, 0};
  }

  void land() {
    if (flights_.empty()) return;
    std::swap(flights_[static_cast<std::size_t>(pick(flights_.size()))], flights_.back());
    const open_flight& flight = flights_.back();
    key_ = flight.key;
    const bool attached =
        key_is(slot_state::computing) && model_.slots[key_].value == flight.number;
    if (attached) model_.slots.erase(key_);
    if (const int ending = pick(4); ending == 0) {
      flight.leader.fail(std::make_exception_ptr(failure{}));
      if (attached) model_.fail(key_);
    } else if (ending > 1) {
      EXPECT_EQ(*flight.leader.complete(value_), value_);
      if (attached) model_.store(key_, value_);
    }
    flights_.pop_back();
  }

  void advance() {
    const int seconds = pick(4);
    clock_.advance(1s * seconds);
    model_.advance(seconds);
  }

  void whole_cache_call() {
    const int call = pick(keys_ * 2);
    if (call == 0) {
      cache_.clear();
      model_.remove_if([](const model::slot& /*held*/) { return true; });
    } else if (call == 1) {
      cache_.erase_if([](int /*key*/, int value) { return value % 3 == 0; });
      model_.remove_if([](const model::slot& held) {
        return held.state == slot_state::ready ? held.value % 3 == 0
                                               : held.state == slot_state::computing;
      });
    } else if (call < 5 && model_.rules.capacity != onceflight::unbounded) {
      model_.rules.capacity = 1 + static_cast<std::size_t>(pick(keys_));
      cache_.set_capacity(model_.rules.capacity);
    } else if (call % 8 == 0) {
      audit();
    }
  }

  void audit() {
    EXPECT_EQ(contents(cache_), model_.contents());
    cache_.reclaim();
    hear_removals();
    EXPECT_EQ(model_.unheard, removals{});
    EXPECT_EQ(cache_.size(), model_.contents().size());
    EXPECT_EQ(cache_.weight(), model_.weight());
    EXPECT_LE(static_cast<std::size_t>(probe_value::alive()), cache_.size() + pins_.size());
  }

  /// Each removal is one that the model expects, or an eviction that the bound calls for.
  void hear_removals() {
    std::optional<std::size_t> heaviest_victim;
    for (const auto& heard : log_.take()) {
      const auto& [key, value, cause] = heard;
      if (cause == removal_cause::evicted && model_.peek(key) == value) {
        model_.remove(key, cause);
        heaviest_victim = std::max(heaviest_victim.value_or(0), model_.weight_of(value));
      }
      EXPECT_EQ(std::erase(model_.unheard, heard), 1U) << testing::PrintToString(heard);
    }
    for (const auto& due : model_.unheard) {
      EXPECT_EQ(std::get<removal_cause>(due), removal_cause::expired) << "only these may lag";
    }
    if (model_.rules.capacity == onceflight::unbounded && !heaviest_victim) return;
    EXPECT_LE(model_.weight(), model_.rules.capacity);
    if (heaviest_victim) {
      EXPECT_GT(model_.weight() + *heaviest_victim, model_.rules.capacity) << "needless eviction";
    }
  }

  static constexpr void (comparison::* repertoire[])() = {
      &comparison::look_up, &comparison::compute, &comparison::compute,
      &comparison::insert,  &comparison::assign,  &comparison::update,
      &comparison::erase,   &comparison::pin,     &comparison::lead,
      &comparison::land,    &comparison::advance, &comparison::whole_cache_call};

  model model_;
  int keys_;
  std::mt19937 random_;
  int key_ = 0;
  int value_ = 0;  ///< the number of the call, so no two values are equal
  manual_clock clock_;
  removal_log log_;
  test_cache cache_{options(), model_.rules.hash};
  std::deque<std::tuple<int, int, test_handle>> pins_;
  std::vector<open_flight> flights_;
};

void compare_with_model(const model::settings& rules) {
  const unsigned from_seed = seed();
  for (const int keys : {3, 24, 150}) {
    SCOPED_TRACE(testing::Message{} << keys << " keys");
    comparison{rules, keys, from_seed}.run(2000);
    if (testing::Test::HasFailure()) return;
  }
}

TEST(matches_the_model, unbounded) { compare_with_model({}); }
TEST(matches_the_model, bounded) { compare_with_model({.capacity = 12}); }
TEST(matches_the_model, weighed) { compare_with_model({.capacity = 30, .weighed = true}); }
TEST(matches_the_model, with_a_constant_hash) {
  compare_with_model({.capacity = 40, .hash = hashing::constant});
}
TEST(matches_the_model, with_remembered_failures_and_expiry) {
  compare_with_model({.time_to_live = 20, .time_to_idle = 9, .failure_ttl = 4});
}
TEST(matches_the_model, weighed_with_expiry) {
  compare_with_model({.capacity = 60, .weighed = true, .time_to_live = 12, .time_to_idle = 7});
}

}  // namespace
}  // namespace cache_test
