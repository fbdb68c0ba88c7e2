// Atomic updates, handles, and the whole cache from end to end.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <new>
#include <optional>
#include <utility>
#include <vector>

#include "checker/model.hpp"
#include "models/removals.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

using namespace std::chrono_literals;

/// Zero erases the key.
int update(subject& cache, int key, const std::function<int(int)>& change) {
  const handle<payload> result = cache->update(key, [&](const payload* old) {
    const int next = change(old != nullptr ? old->get() : 0);
    return next != 0 ? std::optional<payload>{next} : std::nullopt;
  });
  return result ? result->get() : 0;
}

int add_one(int old) { return old + 1; }

ONCEFLIGHT_MODEL(update_increments, large, "no update is lost") {
  subject cache;
  const unsigned before = choose(2);
  cache.fill(before);
  const auto increment = [&] { update(cache, 0, add_one); };
  together(increment, increment);
  check(cache.get(0) == static_cast<int>(before) + 2, "both count");
}

ONCEFLIGHT_MODEL(update_and_flight, large, "an update builds on a flight's value, or precedes it") {
  subject cache;
  int computed = 0;
  together([&] { update(cache, 0, add_one); }, [&] { computed = cache.compute(0, 10); });
  check(cache.get(0) == (computed == 10 ? 11 : 1), "one order explains both results");
}

ONCEFLIGHT_MODEL(update_erases_what_it_saw, large, "a conditional erase spares a newer value") {
  subject cache;
  cache.fill(1);
  const handle<payload> held = cache->pin(0);
  const bool by_handle = choose(2) == 0;
  together(
      [&] {
        if (by_handle) {
          cache->erase_if_same(0, held);
        } else {
          update(cache, 0, [](int old) { return old == 1 ? 0 : old; });
        }
      },
      [&] { cache.assign(0, 2); });
  check(cache.get(0) == 2, "the newer value stays");
}

ONCEFLIGHT_MODEL(handle_outlives_entry, large, "a handle keeps its value, also on another thread") {
  subject cache;
  cache.fill(1);
  handle<payload> held = cache->pin(0);
  together(
      [&] {
        cache.assign(0, 2);
        cache->reclaim();
      },
      [&] {
        check(held->get() == 1, "the value is whole");
        held.reset();
      });
}

ONCEFLIGHT_MODEL(cache_first_calls, large, "new threads come and go, and every call is counted") {
  subject cache{{.capacity = 1, .record_stats = true}, 0};
  const auto visit = [&] {
    check(cache.compute(0, 1) == 1, "the key's value");
    end_thread();
  };
  together(visit, visit, visit);
  const cache_stats counted = cache->stats();
  check(counted.hits + counted.misses == 3 && counted.computations == 1, "the counts are exact");
}

/// Any call, on a few keys that collide. Each value is used once, and ends in its key's digit.
class random_calls {
 public:
  random_calls() : cache_{chosen_options(), choose(most_threads + 1)} {}

  ~random_calls() {
    // Else `subject` checks the entries as they are.
    if (choose(4) == 0) {
      cache_->clear();
      check(cache_->empty() && cache_->weight() == 0, "clear leaves nothing");
    }
    std::vector<int> heard;
    for (const auto& each : left_.heard()) heard.push_back(each.first);
    std::ranges::sort(heard);
    check(std::ranges::adjacent_find(heard) == heard.end(), "no value leaves twice");
  }

  /// After a lack of memory, ids may be lost, and a debt be left for the next write.
  void recover() {
    refuse_allocations(0);
    cache_.forget_ids();
    cache_.erase(9);
  }

  void make(unsigned count) {
    for (; count > 0; --count) {
      const int digit = static_cast<int>(choose(6));
      const int found = call(digit < 4 ? digit : digit - 4 + key_hash::twin, ++made_ * 10 + digit);
      check(found == 0 || found % 10 == digit, "a value is its key's");
    }
  }

 private:
  subject::options_type chosen_options() {
    subject::options_type with{.clock = clock_.reader()};
    if (choose(3) != 0) with.capacity = 1 + choose(4);
    if (choose(4) == 0) return with;
    if (choose(3) != 0) with.on_removal = left_.listener();
    if (choose(3) == 0) with.weigher = [](int, const payload& v) { return v.get() / 10 % 3; };
    if (choose(3) == 0) with.failure_ttl = 2ns;
    if (choose(3) == 0) (choose(2) == 0 ? with.time_to_live : with.time_to_idle) = 2ns;
    if (choose(3) == 0) with.refresh_after = 1ns;
    if (choose(6) == 0) {
      with.expire_after = [](int, const payload& v) { return 1ns * (1 + v.get() / 10 % 4); };
    }
    if (choose(6) == 0) with.flight_timeout = 1ns;
    if (choose(6) == 0) with.max_unreclaimed = choose(2);
    with.update_keeps_expiry = choose(2) == 0;
    return with;
  }

  int compute(int key, int value) {
    try {
      return cache_.compute(key, [&] { return choose(4) == 0 ? throw 0 : value; });
    } catch (int) {
      return 0;
    }
  }

  int call(int key, int value) {
    switch (choose(14)) {
      case 0:
        return cache_.insert(key, value) ? value : 0;
      case 1:
        return update(cache_, key, [&](int) { return value; });
      case 2:
      case 3:
        return cache_.get(key);
      case 4:
      case 5:
        cache_.assign(key, value);
        break;
      case 6:
        cache_.erase(key);
        break;
      case 7:
        cache_->reclaim();
        break;
      case 8:
        clock_.set(++time_);
        break;
      case 9:
        rare_call(key);
        break;
      default:
        return compute(key, value);
    }
    return 0;
  }

  void rare_call(int key) {
    switch (choose(5)) {
      case 0:
        cache_->erase_if([&](int each, const payload&) { return each <= key; });
        break;
      case 1:
        cache_->set_capacity(choose(4));
        break;
      case 2:
        cache_.keys();
        break;
      case 3:
        use_full_fences();
        break;
      default:
        end_thread();
    }
  }

  model_clock clock_;
  removals left_;
  subject cache_;
  int made_ = 0, time_ = 0;
};

ONCEFLIGHT_MODEL(cache_end_to_end, generated, "any calls under any options leave the cache whole") {
  random_calls calls;
  calls.make(choose(10));
  const auto thread = [&] { calls.make(3); };
  together(thread, thread, thread);
}

ONCEFLIGHT_MODEL(cache_out_of_memory, generated, "failed allocations leave the cache whole") {
  random_calls calls;
  calls.make(choose(10));
  refuse_allocations(((std::uint64_t{2} << choose(8)) - 1) << choose(8));
  const auto thread = [&] {
    for (int turn = 0; turn < 4; ++turn) {
      try {
        calls.make(1);
      } catch (const std::bad_alloc&) {
        continue;  // any call may say so
      }
    }
  };
  together(thread, thread);
  calls.recover();
}

}  // namespace
}  // namespace onceflight::verification
