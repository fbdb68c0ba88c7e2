// Flights in the whole cache: sharing, failure, limits, invalidation, tickets and bulk loads.
#include <array>
#include <chrono>
#include <exception>
#include <optional>
#include <stop_token>
#include <utility>
#include <vector>

#include "checker/model.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

using namespace std::chrono_literals;

int own_number() { return static_cast<int>(this_thread_number()) + 1; }

/// Callers of one key, each with a value of its own.
struct callers {
  explicit callers(subject& of) : cache{of} {}

  ~callers() {
    check(cache.computations() == 1, "the key is computed once");
    for (const int each : results) check(each == cache.get(0), "all get the stored value");
  }

  void operator()() const {
    const int result = cache.compute(0, own_number());
    results.push_back(result);
  }

  subject& cache;
  mutable std::vector<int> results;
};

ONCEFLIGHT_MODEL(flight_once, large, "two racing callers share one computation") {
  subject cache;
  const callers call{cache};
  together(call, call);
}

ONCEFLIGHT_MODEL(flight_once_of_three, large, "three racing callers share one computation") {
  subject cache{{}, 3};
  const callers call{cache};
  together(call, call, call);
}

ONCEFLIGHT_MODEL(flight_once_behind, large, "callers that take different cells share one flight") {
  subject cache;
  cache.assign(1, 1);
  const callers call{cache};
  together(call, [&] {
    cache.erase(1);
    call();
  });
}

ONCEFLIGHT_MODEL(flight_failure, large, "those in a flight get its exception, whole") {
  const bool remembers = choose(2) == 0;
  subject cache{{.failure_ttl = remembers ? 1s : 0s}};
  std::array<plain<int>, 2> causes;
  const auto call = [&] {
    try {
      cache.compute(0, [&]() -> int {
        causes[this_thread_number()] = 7;
        throw this_thread_number();
      });
      fail("a failure is not a value");
    } catch (unsigned thrower) {
      check(causes[thrower] == 7, "what preceded the throw is seen");
    }
  };
  together(call, call);
  check(cache->state(0) == (remembers ? slot_state::failed : slot_state::empty), "the key's state");
  check(!remembers || cache.computations() == 1, "a remembered failure is not computed again");
}

ONCEFLIGHT_MODEL(flight_timeout_or_stop, large, "a waiter that gives up leaves the flight whole") {
  subject cache;
  auto lead = cache.join_or_lead(0);
  std::stop_source source;
  const auto wait = [&] {
    try {
      const wait_limit limit{.timeout = 1s, .stop = source.get_token()};
      check(cache.compute(0, [] { return 2; }, limit) == 1, "it gets the leader's value");
    } catch (const wait_timeout&) {
      check(detail::os::now() > 0, "it times out only after its deadline");
    } catch (const cancelled&) {
      check(source.stop_requested(), "it is cancelled only by a stop");
    }
  };
  together([&] { lead.complete(payload{1}); }, wait, [&] { source.request_stop(); });
  check(cache.get(0) == 1 && cache.computations() == 0, "the leader's value is stored");
}

ONCEFLIGHT_MODEL(flight_take_over, large, "one waiter takes over an abandoned flight") {
  subject cache{{}, 3};
  auto lead = cache.join_or_lead(0);
  const callers call{cache};
  together([&] { lead.fail(std::make_exception_ptr(cancelled{})); }, call, call);
}

/// After `invalidate`, the key's value is 2 whatever the first flight does.
void invalidate_during_flight(void (*invalidate)(subject&)) {
  subject cache;
  auto lead = cache.join_or_lead(0);
  together([&] { check(lead.complete(payload{1})->get() == 1, "the leader gets its result"); },
           [&] {
             invalidate(cache);
             check(cache.compute(0, 2) == 2, "a later call never sees the detached flight");
           });
  check(cache.get(0) == 2, "a flight's end leaves a newer entry alone");
}

ONCEFLIGHT_MODEL(flight_erase, large, "erase wins against a flight") {
  invalidate_during_flight([](subject& cache) { check(cache.erase(0), "the key is not empty"); });
}

ONCEFLIGHT_MODEL(flight_clear, large, "clear wins against a flight") {
  invalidate_during_flight([](subject& cache) { cache->clear(); });
}

ONCEFLIGHT_MODEL(flight_erase_if, large, "erase_if wins against a flight") {
  invalidate_during_flight([](subject& cache) {
    cache->erase_if([](int, const payload& old) { return old.get() == 1; });
  });
}

ONCEFLIGHT_MODEL(flight_assign, large, "an assignment wins against a flight") {
  invalidate_during_flight([](subject& cache) { cache.assign(0, 2); });
}

ONCEFLIGHT_MODEL(flight_abandoned_late, large, "a flight that stores nothing unlinks only itself") {
  subject cache;
  auto lead = cache.join_or_lead(0);
  together([&] { lead.fail(nullptr); }, [&] { cache.assign(0, 2); });
  check(cache.get(0) == 2, "the newer entry stays");
}

ONCEFLIGHT_MODEL(flight_detached_unseen, large, "no lookup sees the result of a detached flight") {
  subject cache;
  auto lead = cache.join_or_lead(0);
  together(
      [&] {
        cache.erase(0);
        lead.complete(payload{1});
      },
      [&] { check(cache.get(0) == 0, "the key is never ready"); });
}

ONCEFLIGHT_MODEL(flight_detached_unjudged, large,
                 "erase_if is not shown a detached flight's result") {
  subject cache;
  auto lead = cache.join_or_lead(0);
  together(
      [&] {
        cache.erase(0);
        lead.complete(payload{1});
      },
      [&] {
        cache->erase_if([](int, const payload&) -> bool { fail("the key is never ready"); });
      });
}

ONCEFLIGHT_MODEL(flight_hit_by_uses, large, "a hit that trusts the use count gets a whole value") {
  subject cache;
  auto lead = cache.join_or_lead(0);
  together(
      [&] {
        lead.complete(payload{1});
        for (unsigned use = 0; use < detail::slot::most_uses; ++use) cache.get(0);
      },
      [&] { check(cache.get(0) <= 1, "the flight's value or none"); });
}

ONCEFLIGHT_MODEL(flight_late_waiter, large, "a waiter that wakes after the erase sees the value") {
  subject cache;
  auto lead = cache.join_or_lead(0);
  auto part = cache.join_or_lead(0);
  together(
      [&] {
        lead.complete(payload{1});
        cache.erase(0);
        cache->reclaim();
      },
      [&] {
        part.wait();
        check(part.result()->get() == 1, "it gets the flight's result");
      });
}

ONCEFLIGHT_MODEL(flight_cycle, large, "computations that need each other end in cycle_error") {
  subject cache;
  const auto call = [&] {
    const int own = static_cast<int>(this_thread_number());
    const auto other = [&] {
      return cache.compute(1 - own, [&] { return cache.compute(own, 1); });
    };
    try {
      cache.compute(own, other);
      fail("a cycle has no value");
    } catch (const cycle_error&) {
      check(cache.get(own) == 0, "a cycle stores nothing");
    }
  };
  together(call, call);
}

/// A waiter that is not a thread, and so takes its result in the callback.
class subscription {
 public:
  explicit subscription(subject& cache) : part_{cache.join_or_lead(0)} {}
  ~subscription() { check(calls_ == 1, "the callback runs once, or is refused"); }

  void start(int expected) {
    const auto take = [this, expected, whole = payload{7}] {
      const handle<payload> result = part_.result();
      check(whole.get() == 7 && (result ? result->get() : 0) == expected, "it gets the result");
      ++calls_;
    };
    if (!part_.on_finish(take)) take();
  }

 private:
  subject::cache_type::ticket part_;
  int calls_ = 0;
};

ONCEFLIGHT_MODEL(ticket_subscribers, large, "a callback that races the flight's end is not lost") {
  subject cache{{}, 3};
  std::optional lead{cache.join_or_lead(0)};
  subscription first{cache}, second{cache};
  const int result = static_cast<int>(choose(2));
  together([&] { result != 0 ? lead->complete(payload{1}).reset() : lead.reset(); },
           [&] { first.start(result); }, [&] { second.start(result); });
}

ONCEFLIGHT_MODEL(ticket_and_caller, large, "a ticket and a blocking caller share one flight") {
  subject cache;
  int ticket_got = 0, caller_got = 0, led = 0;
  together(
      [&] {
        auto part = cache.join_or_lead(0);
        led = part.role() == ticket_role::leader ? 1 : 0;
        if (led == 0) part.wait();
        ticket_got = (led != 0 ? part.complete(payload{1}) : part.result())->get();
      },
      [&] { caller_got = cache.compute(0, 2); });
  check(led + cache.computations() == 1 && ticket_got == caller_got, "one of them computes");
}

/// Loads the keys, but for `left_out`, and counts the loads of each.
struct batches {
  std::vector<std::optional<payload>> load(const std::vector<int>& keys, int left_out = -1) {
    return cache->get_or_compute_all(keys, [&](const std::vector<int>& missing) {
      std::vector<std::pair<int, payload>> found;
      for (const int key : missing) {
        ++loads[static_cast<std::size_t>(key)];
        if (key != left_out) found.emplace_back(key, key + 1);
      }
      return found;
    });
  }

  subject cache;
  std::array<int, 2> loads{};
};

ONCEFLIGHT_MODEL(bulk_opposite_orders, large, "crossing batches neither deadlock nor load twice") {
  batches shared;
  const auto call = [&] {
    const int first = static_cast<int>(this_thread_number());
    const auto values = shared.load({first, 1 - first});
    check(values[0]->get() == first + 1 && values[1]->get() == 2 - first, "both values, in order");
  };
  together(call, call);
  check(shared.loads == std::array{1, 1}, "each key is loaded once");
}

ONCEFLIGHT_MODEL(bulk_key_left_out, large, "nobody hangs on a key that the loader leaves out") {
  batches shared;
  together(
      [&] {
        const auto values = shared.load({0}, 0);
        check(values[0].has_value() == (shared.loads[0] == 0), "a key left out is reported");
      },
      [&] { check(shared.cache.compute(0, 5) == 5, "a waiter takes over"); });
}

}  // namespace
}  // namespace onceflight::verification
