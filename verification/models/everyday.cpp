// The everyday calls and options: take, a refresh on request, "absent", flights that time out, and
// updates that keep a value's life or the value itself.
#include <array>
#include <chrono>
#include <optional>

#include "checker/model.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

using namespace std::chrono_literals;

int number_in(const handle<payload>& held) { return held ? held->get() : 0; }

ONCEFLIGHT_MODEL(take_once, large, "of two racing takers, one gets the value") {
  subject cache;
  cache.fill(1);
  std::array<int, 2> taken{};
  const auto take = [&] { taken[this_thread_number()] = number_in(cache->take(0)); };
  together(take, take);
  check(taken[0] + taken[1] == 1 && cache.get(0) == 0, "it is taken once");
}

ONCEFLIGHT_MODEL(take_and_assign, large, "a take removes just the value that it returns") {
  subject cache;
  cache.fill(1);
  int taken = 0;
  together([&] { taken = number_in(cache->take(0)); }, [&] { cache.assign(0, 2); });
  check(taken != 0 && cache.get(0) == (taken == 1 ? 2 : 0), "one order explains both");
}

ONCEFLIGHT_MODEL(refresh_now_and_write, large, "an erase or assignment wins against a refresh") {
  subject cache;
  cache.fill(1);
  const bool erases = choose(2) == 0;
  signal began;
  const auto reload = [&] {
    began.raise();
    return payload{3};
  };
  together([&] { check(number_in(cache->refresh(0, reload)) == 3, "it gets its own result"); },
           [&] {
             began.await();
             erases ? static_cast<void>(cache.erase(0)) : cache.assign(0, 2);
           });
  check(cache.get(0) == (erases ? 0 : 2), "the write wins");
}

ONCEFLIGHT_MODEL(refresh_now_and_erase_if, large, "no refresh's value gets past a sweep unjudged") {
  subject cache;
  cache.fill(1);
  signal began;
  const auto reload = [&] {
    began.raise();
    return payload{3};
  };
  together([&] { cache->refresh(0, reload); },
           [&] {
             began.await();
             cache->erase_if([](int /*key*/, const payload& value) { return value.get() == 3; });
           });
  check(cache.get(0) != 3, "the value is judged, or is not stored");
}

ONCEFLIGHT_MODEL(absent_shared, large,
                 "a waiter that can say absent shares it; another takes over") {
  subject cache{{.record_stats = true}};
  const bool both_try = choose(2) == 0;
  int asked = 0;
  const auto find_nothing = [&] {
    ++asked;
    return std::optional<payload>{};
  };
  const auto try_it = [&] {
    const std::optional<payload> found = cache->try_get_or_compute(0, find_nothing);
    check(!found || (!both_try && found->get() == 2), "absent, or the other's value");
  };
  together(try_it, [&] { both_try ? try_it() : check(cache.compute(0, 2) == 2, "its own value"); });
  check(!both_try || asked == (cache->stats().joined == 0 ? 2 : 1), "a flight asks once for all");
  check(cache.get(0) == (both_try ? 0 : 2), "absent is not stored");
}

/// Key 0 has an overdue flight, with one waiter's callback on it.
struct overdue_flight {
  explicit overdue_flight(unsigned threads)
      : cache{{.clock = clock.reader(), .flight_timeout = 5ns}, threads} {
    check(waiter.on_finish([this] { ++told, told_by = this_thread_number(); }), "it is running");
    clock.set(5);
  }
  ~overdue_flight() { check(told == 1, "a waiter is told once"); }

  model_clock clock;
  subject cache;
  subject::cache_type::ticket lost = cache.join_or_lead(0), waiter = cache.join_or_lead(0);
  unsigned told = 0, told_by = 0;
};

ONCEFLIGHT_MODEL(overdue_and_finish, large, "the late result of a flight reaches only its leader") {
  overdue_flight scene{3};
  int computed = 0, shared = 0;
  together([&] { computed = scene.cache.compute(0, 2); },
           [&] { check(number_in(scene.lost.complete(payload{1})) == 1, "the leader's own"); },
           [&] {
             scene.waiter.wait();
             shared = number_in(scene.waiter.result());
           });
  check(scene.cache.get(0) == computed, "the late result is not stored over the new one");
  check(scene.told_by != 0 || shared == 0, "a waiter that was moved does not get it");
  check(computed == 2 || shared == 1, "a flight that was not detached ends as any other");
}

ONCEFLIGHT_MODEL(overdue_and_erase, large, "an overdue flight that two detach is retired once") {
  overdue_flight scene{2};
  const bool erases = choose(2) == 0;
  together([&] { scene.cache.compute(0, 2); },
           [&] { erases ? scene.cache.erase(0) : scene.cache.compute(0, 2) == 2; });
  check(erases || (scene.told == 1 && scene.cache.computations() == 1), "one new flight, at once");
  scene.cache->reclaim();
  check(number_in(scene.lost.complete(payload{1})) == 1, "the leader still has its slot");
  check(scene.cache.get(0) != 1, "the late result is not stored");
}

ONCEFLIGHT_MODEL(overdue_and_subscribe, large, "a callback that is set as it is dismissed runs") {
  overdue_flight scene{2};
  scene.clock.set(0);
  auto late = scene.cache.join_or_lead(0);
  scene.clock.set(5);
  unsigned told = 0;
  bool is_set = false;
  together([&] { scene.cache.compute(0, 2); }, [&] { is_set = late.on_finish([&] { ++told; }); });
  check(told == (is_set ? 1 : 0), "it runs once, if it was set");
}

ONCEFLIGHT_MODEL(overdue_sleeper_moves, large, "a sleeper gets the new flight's value") {
  overdue_flight scene{2};
  scene.clock.set(0);
  together([&] { check(scene.cache.compute(0, 2) == 2, "the sleeper's value"); },
           [&] {
             scene.clock.set(5);
             check(scene.cache.compute(0, 2) == 2, "the next caller's value");
           });
  check(scene.cache.computations() == 1 && scene.cache.get(0) == 2, "they share one new flight");
}

ONCEFLIGHT_MODEL(update_keeps_expiry, large, "an update keeps the life of the value it replaces") {
  model_clock clock;
  subject cache{{.time_to_live = 10ns, .clock = clock.reader(), .update_keeps_expiry = true}};
  cache.fill(1);
  clock.set(4);
  const bool assigns = choose(2) == 0;
  const auto increment = [&] {
    cache->update(0, [](const payload* old) {
      if (old == nullptr) fail("an update finds no value");
      return payload{old->get() + 1};
    });
  };
  together(increment, [&] { assigns ? cache.assign(0, 7) : increment(); });
  check(assigns ? cache.get(0) >= 7 : cache.get(0) == 3, "no write is lost");
  check(cache->expires_in(0) == (assigns ? 10ns : 6ns), "only an assignment starts a new life");
}

ONCEFLIGHT_MODEL(update_unchanged, large, "an update that leaves the value undoes no write") {
  subject cache;
  cache.fill(1);
  const auto leave = [](const payload* /*old*/) -> update_result<payload> { return unchanged; };
  together([&] { check(number_in(cache->update(0, leave)) != 0, "it gets the value it left"); },
           [&] { cache.assign(0, 2); });
  check(cache.get(0) == 2, "the assignment stays");
}

}  // namespace
}  // namespace onceflight::verification
