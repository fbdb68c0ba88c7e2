// Expiry and refresh, on a clock that the model moves.
#include <array>
#include <chrono>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "checker/model.hpp"
#include "models/removals.hpp"
#include "models/subject.hpp"
#include "models/timed.hpp"

namespace onceflight::verification {
namespace {

ONCEFLIGHT_MODEL(expiry_computed_once, large,
                 "an expired value is never given; its next is shared") {
  timed scene{{.time_to_live = lifetime}, 10};
  const auto call = [&] { check(scene.cache.compute(0, 2) == 2, "the old value is not returned"); };
  together(call, call);
  check(scene.cache.computations() == 1, "one computation");
  check(scene.left.are({{1, removal_cause::expired}}), "it expires once");
}

ONCEFLIGHT_MODEL(expiry_by_system_clock, large, "the short hit under a time to live is exact too") {
  constexpr std::chrono::nanoseconds life{3 * detail::os::coarse_lag};
  subject cache{{.time_to_live = life}};
  cache.fill(1);
  const detail::nanos now =
      std::array<detail::nanos, 3>{1, life.count() - 1, life.count()}[choose(3)];
  atomic<std::uint32_t> unchanging;
  detail::os::park(unchanging, 0, now);
  const auto call = [&] {
    check(cache.compute(0, 2) == (now < life.count() ? 1 : 2), "it lives just so long");
  };
  together(call, call);
}

ONCEFLIGHT_MODEL(expiry_and_assign, large, "an old deadline does not remove a new value") {
  timed scene{{.time_to_live = lifetime}, 5};
  together([&] { scene.cache.assign(0, 2); },
           [&] {
             scene.clock.set(10);
             check(scene.cache.get(0) != 1, "an expired value is not returned");
           });
  check(scene.cache.get(0) == 2, "the new value lives on");
  scene.clock.set(20);
  scene.cache.get(1);
  scene.cache.get(1);
  check(scene.cache->empty(), "and leaves in the course of other calls");
}

ONCEFLIGHT_MODEL(expiry_and_use, large, "a value that was seen to be idle does not come back") {
  timed scene{{.time_to_idle = lifetime}, 9};
  bool seen_gone = false;
  together([&] { scene.cache.get(0); },
           [&] {
             scene.clock.set(10);
             seen_gone = scene.cache.get(0) == 0;
           });
  check(scene.cache.get(0) == (seen_gone ? 0 : 1), "it is gone for good, or alive");
}

ONCEFLIGHT_MODEL(expiry_during_lookup, large, "a value that a lookup sees fall idle is gone") {
  timed scene{{.time_to_idle = lifetime}, 9};
  bool seen_gone = false;
  together([&] { scene.cache.get(0); },
           [&] { seen_gone = scene.cache->state(0) == slot_state::empty; },
           [&] { scene.clock.set(10); });
  check(!seen_gone || scene.cache.get(0) == 0, "it is gone for good");
}

ONCEFLIGHT_MODEL(expiry_before_eviction, large,
                 "a live entry is evicted only if another call is removing the expired one") {
  const auto own_life = [](int key, const payload&) { return lifetime * (key == 1 ? 1 : 9); };
  timed scene{{.capacity = 2, .expire_after = own_life}, 0};
  scene.cache.assign(1, 2);
  scene.clock.set(10);
  signal began, ended;
  together(
      [&] {
        const bool was_over = ended.is_raised();
        scene.cache.assign(2, 3);
        if (began.is_raised() && !was_over) return;
        check(scene.left.are({{2, removal_cause::expired}}), "only the expired entry leaves");
      },
      [&] {
        began.raise();
        check(scene.cache.get(1) == 0, "an expired value is not returned");
        ended.raise();
      });
}

ONCEFLIGHT_MODEL(expiry_during_flight, large, "what expires during a flight makes room for it") {
  const auto own_life = [](int key, const payload&) { return lifetime * (key == 1 ? 1 : 9); };
  timed scene{{.capacity = 2, .expire_after = own_life}, 0};
  scene.cache.assign(1, 2);
  auto lead = scene.cache.join_or_lead(2);
  scene.clock.set(10);
  // The other thread only walks, and so removes nothing.
  together([&] { lead.complete(payload{3}); }, [&] { scene.cache.keys(); });
  check(scene.left.are({{2, removal_cause::expired}}), "only the expired entry leaves");
}

ONCEFLIGHT_MODEL(expiry_shortened, large,
                 "a life that an assignment shortens ends before a live one") {
  const auto own_life = [](int, const payload& value) {
    return lifetime * (value.get() == 5 ? 1 : 9);
  };
  timed scene{{.capacity = 2, .expire_after = own_life}, 0};
  together([&] { scene.cache.assign(1, 2), scene.cache.assign(1, 5); },
           [&] { scene.cache.assign(0, 3); });
  scene.clock.set(10);
  scene.cache.assign(2, 4);
  check(scene.cache.keys() == std::vector{0, 2}, "the expired entry makes room");
}

ONCEFLIGHT_MODEL(expiry_and_growth, large, "no deadline is lost as the table and the tree grow") {
  timed scene{{.time_to_live = lifetime}, 0};
  scene.cache.fill(detail::limits::most_entries(0) + 1);
  scene.clock.set(5);
  together([&] { scene.cache.assign(4, 5), scene.cache.assign(6, 7); },
           [&] {
             scene.cache.assign(5, 6);
             scene.clock.set(10);
             check(scene.cache.get(0) == 0, "an expired value is not returned");
           });
}

ONCEFLIGHT_MODEL(refresh_by_one_caller, large, "one caller refreshes, and the others do not wait") {
  timed scene{{.refresh_after = lifetime}, 10};
  signal one_returned;
  const auto call = [&] {
    const int value = scene.cache.compute(0, [&] {
      one_returned.await();
      return 2;
    });
    check(value == (one_returned.is_raised() ? 2 : 1), "the old value at once, or the new one");
    one_returned.raise();
  };
  together(call, call);
  check(scene.cache.computations() == 1 && scene.cache.get(0) == 2, "it is refreshed once");
}

/// Returns the key's value after `change` has raced a refresh to 2.
int change_during_refresh(void (*change)(subject&)) {
  timed scene{{.refresh_after = lifetime}, 10};
  signal started;
  together(
      [&] {
        scene.cache.compute(0, [&] {
          started.raise();
          return 2;
        });
      },
      [&] {
        started.await();
        change(scene.cache);
      });
  return scene.cache.get(0);
}

ONCEFLIGHT_MODEL(refresh_and_erase, large, "an erase during a refresh wins") {
  check(change_during_refresh([](subject& cache) { cache.erase(0); }) == 0, "the key is empty");
}

ONCEFLIGHT_MODEL(refresh_and_assign, large, "an assignment during a refresh wins") {
  check(change_during_refresh([](subject& cache) { cache.assign(0, 3); }) == 3, "its value stays");
}

ONCEFLIGHT_MODEL(refresh_and_erase_if, large, "a refresh slips no unjudged value past erase_if") {
  const auto erase_new = [](subject& cache) {
    cache->erase_if([](int, const payload& value) { return value.get() == 2; });
  };
  check(change_during_refresh(erase_new) != 2, "the new value is not stored");
}

ONCEFLIGHT_MODEL(refresh_of_an_erased_key, large, "no refresh starts after its entry has left") {
  model_clock clock;
  signal erased;
  bool saw_erase = false;
  // A caller reads the clock before it claims a refresh.
  const auto watchful = [&, read = clock.reader()] {
    if (this_thread_number() == 1) saw_erase = erased.is_raised();
    return read();
  };
  subject cache{{.refresh_after = lifetime, .clock = watchful}};
  cache.fill(1);
  clock.set(10);
  const auto make = [&] {
    check(!saw_erase || cache->state(0) == slot_state::computing, "it is the key's own flight");
    return 2;
  };
  together(
      [&] {
        cache.erase(0);
        erased.raise();
      },
      [&] { cache.compute(0, make); });
}

ONCEFLIGHT_MODEL(refresh_and_expiry, large, "a value expires on time during its refresh") {
  timed scene{{.time_to_live = 2 * lifetime, .refresh_after = lifetime}, 10};
  together([&] { scene.cache.compute(0, 2); },
           [&] {
             scene.clock.set(20);
             check(scene.cache.compute(0, 3) >= 2, "the old value is not returned");
           });
  check(scene.cache.get(0) >= 2, "a new value is stored");
}

ONCEFLIGHT_MODEL(refresh_fails, large, "a failed refresh keeps the old value, and is tried again") {
  timed scene{{.refresh_after = lifetime}, 10};
  const auto call = [&] {
    check(scene.cache.compute(0, []() -> int { throw 0; }) == 1, "callers get the old value");
  };
  together(call, call);
  check(scene.cache.compute(0, 2) == 2, "a later caller refreshes");
}

/// A cache with a refresh to 2 queued on its executor.
struct reloading {
  reloading() { check(scene.cache.compute(0, 9) == 1 && job, "the caller does not wait"); }

  std::function<void()> job;
  timed scene{{.refresh_after = lifetime,
               .reload = [](int) { return payload{2}; },
               .executor = [this](std::function<void()> given) { job = std::move(given); }},
              10};
};

ONCEFLIGHT_MODEL(refresh_job_and_read, large, "a key is never missing while a job reloads it") {
  reloading shared;
  together(shared.job, [&] { check(shared.scene.cache.compute(0, 9) <= 2, "nobody computes"); });
  check(shared.scene.cache.get(0) == 2, "the job stores its value");
}

ONCEFLIGHT_MODEL(refresh_job_and_destructor, large,
                 "a cache may be destroyed under a running job") {
  reloading shared;
  together(shared.job, [&] { shared.scene.cache.destroy(); });
}

}  // namespace
}  // namespace onceflight::verification
