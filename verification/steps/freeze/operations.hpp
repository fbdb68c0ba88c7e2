// The operations that are frozen in a cache with any options. Each must end well whatever the other
// threads did meanwhile.
#pragma once

#include <array>
#include <cstddef>
#include <exception>
#include <initializer_list>
#include <optional>
#include <stop_token>
#include <utility>
#include <vector>

#include <onceflight/detail/async/subscription.hpp>

#include "world.hpp"

namespace onceflight::steps {

template <class Cache>
struct operation {
  const char* name;
  int contested;  ///< the key that its rivals use
  void (*run)(world<Cache>& w);
  std::size_t resizes_by = 0;  ///< it may owe the budget this much, besides one entry
};

template <class Cache>
void get_and_check(world<Cache>& w, int number) {
  if (const std::optional<value> found = w->get(number)) found->check(number);
}

template <class Cache>
void compute_and_check(world<Cache>& w, int number) {
  w->get_or_compute(number, compute).check(number);
}

/// Those that the mutex baseline has too.
template <class Cache>
std::vector<operation<Cache>> basic_operations() {
  using W = world<Cache>;
  return {
      {"get hit", present, [](W& w) { get_and_check(w, present); }},
      {"get miss", absent, [](W& w) { get_and_check(w, absent); }},
      {"get_or_compute hit", present, [](W& w) { compute_and_check(w, present); }},
      {"get_or_compute miss", absent, [](W& w) { compute_and_check(w, absent); }},
      {"insert", absent, [](W& w) { w->insert(absent, value{absent}); }},
      {"assign new", absent, [](W& w) { w->insert_or_assign(absent, value{absent}); }},
      {"assign lighter", present, [](W& w) { w->insert_or_assign(present, value{present, 1}); }},
      {"erase", present, [](W& w) { w->erase(present); }},
      {"lower the capacity", present, [](W& w) { w->set_capacity(w.first_capacity() - 2); }, 2},
  };
}

using stage = world<tested_cache>;
using operations = std::vector<operation<tested_cache>>;

inline void check_handle(const handle<value>& held, int number) {
  if (held) held->check(number);
}

inline operations key_operations() {
  return {
      {"pin", present,
       [](stage& w) {
         const handle<value> held = w->pin(present);
         check_handle(w->pin_or_compute(present, compute), present);
         check_handle(held, present);
       }},
      {"many handles", present,
       [](stage& w) {
         std::vector<handle<value>> held(6);
         for (handle<value>& each : held) each = w->pin(present);
         for (const handle<value>& each : held) check_handle(each, present);
       }},
      {"peek", present, [](stage& w) { check_handle(w->peek(present), present); }},
      {"expires_in", present, [](stage& w) { static_cast<void>(w->expires_in(present)); }},
      {"take", present, [](stage& w) { check_handle(w->take(present), present); }},
      {"refresh now", present, [](stage& w) { w->refresh(present, compute)->check(present); }},
      {"refresh now, with no value", absent,
       [](stage& w) { w->refresh(absent, compute)->check(absent); }},
      {"state", present, [](stage& w) { static_cast<void>(w->state(present)); }},
      {"update", present,
       [](stage& w) {
         check_handle(w->update(present, [](const value*) { return value{present, 3}; }), present);
       }},
      {"update to nothing", present,
       [](stage& w) { w->update(present, [](const value*) { return std::optional<value>{}; }); }},
      {"erase_if_same", present, [](stage& w) { w->erase_if_same(present, w->pin(present)); }},
      {"a thread's first and last call", absent,
       [](stage& w) {
         w.host.run_as(partner, [&] { w.host.end_thread(); });
         w.host.end_thread();
         compute_and_check(w, absent);
       }},
      {"a new thread", absent,
       [](stage& w) {
         // Another thread takes its record over, so that it needs a new one.
         w.host.end_thread();
         w.host.run_as(first_other + other_threads, [&] { get_and_check(w, present); });
         w->insert(absent, value{absent});
       }},
  };
}

/// The partner starts a flight of `absent`, unless the key is taken.
inline void start_flight(stage& w) {
  w.host.run_as(partner, [&] { w.flight.emplace(w->join_or_lead(absent)); });
}

inline void end_flight(stage& w, bool with_value) {
  w.host.run_as(partner, [&] {
    if (with_value && w.flight->role() == ticket_role::leader) w.flight->complete(value{absent});
    w.flight.reset();
  });
}

template <bool WithValue>
void wait_for_flight(stage& w) {
  start_flight(w);
  w.host.during_sleep[victim] = [&] { end_flight(w, WithValue); };
  compute_and_check(w, absent);
}

/// The victim computes `absent`, and while it does, the partner does this.
template <class Meanwhile>
void compute_while(stage& w, Meanwhile meanwhile) {
  const auto f = [&](const key& of) {
    w.host.run_as(partner, meanwhile);
    return compute(of);
  };
  w->get_or_compute(absent, f).check(absent);
}

inline void wait_briefly(stage& w, int number) {
  allowing<wait_timeout, cycle_error>([&] { w->get_or_compute(number, compute, briefly); });
}

inline void close_cycle(stage& w) {
  w.host.during_sleep[partner] = [&] {
    w.host.run_as(victim, [&] { wait_briefly(w, also_absent); });
  };
  const auto f = [&](const key& of) {
    w.host.run_as(victim, [&] { compute_while(w, [&] { wait_briefly(w, absent); }); });
    return compute(of);
  };
  w.host.run_as(partner, [&] { w->get_or_compute(also_absent, f); });
}

inline void load_in_bulk(stage& w) {
  const auto loader = [](const std::vector<key>& missing) {
    std::vector<std::pair<key, value>> loaded;
    for (const key& each : missing) {
      if (each.number != also_absent) loaded.emplace_back(each, compute(each));
    }
    return loaded;
  };
  const auto values = w->get_or_compute_all({present, absent, also_absent, own_keys}, loader);
  require(values[0] && values[1] && !values[2] && values[3], "a bulk load's results are wrong");
}

/// Two asynchronous waiters subscribe to a flight, and give up.
inline void withdraw_subscribers(stage& w) {
  struct waiter final : detail::wakeable {
    void wake(detail::wakeup::event /*what*/) override {
      fail("a flight that runs wakes a waiter");
    }
  };
  auto own = w->join_or_lead(absent);
  if (own.role() != ticket_role::leader) return;
  std::array<detail::subscription, 2> waiting;
  for (detail::subscription& each : waiting) {
    const boost::intrusive_ptr<detail::wakeable> made{new waiter};
    require(each.start(*detail::access::flight_of(own).node(), *made),
            "a running flight takes no subscriber");
  }
}

inline operations flight_operations() {
  return {
      {"failing computation", absent,
       [](stage& w) { allowing<failure>([&] { w->get_or_compute(absent, throw_failure); }); }},
      {"try, and find a value", absent,
       [](stage& w) {
         const auto f = [](const key& of) { return std::optional{compute(of)}; };
         const std::optional<value> found = w->try_get_or_compute(absent, f);
         require(found.has_value(), "a value that was found is not returned");
         found->check(absent);
       }},
      {"try, and find nothing", absent,
       [](stage& w) {
         const auto found = w->try_get_or_compute(absent, [] { return std::optional<value>{}; });
         if (found) found->check(absent);
       }},
      {"recursive computation", absent,
       [](stage& w) {
         w->get_or_compute(absent, [&](const key& of) {
           compute_and_check(w, also_absent);
           return compute(of);
         });
       }},
      {"wait for a value", absent, wait_for_flight<true>},
      {"take over", absent, wait_for_flight<false>},
      {"cancelled wait", absent,
       [](stage& w) {
         start_flight(w);
         std::stop_source source;
         w.host.during_sleep[victim] = [&] { source.request_stop(); };
         allowing<cancelled>(
             [&] { w->get_or_compute(absent, compute, {.stop = source.get_token()}); });
         w.host.during_sleep[victim] = nullptr;
       }},
      {"wake a sleeper", absent,
       [](stage& w) {
         auto own = w->join_or_lead(absent);
         if (own.role() != ticket_role::leader) return;
         w.host.during_sleep[partner] = [&] {
           w.host.run_as(victim, [&] { own.complete(value{absent}); });
         };
         w.host.run_as(partner, [&] { compute_and_check(w, absent); });
         w.host.during_sleep[partner] = nullptr;
       }},
      {"finish a detached flight", absent,
       [](stage& w) { compute_while(w, [&] { w->erase(absent); }); }},
      {"detach a flight", absent,
       [](stage& w) {
         start_flight(w);
         w->insert_or_assign(absent, value{absent});
         end_flight(w, true);
       }},
      {"close a cycle", absent, close_cycle},
      {"complete a ticket", absent,
       [](stage& w) {
         auto own = w->join_or_lead(absent);
         if (own.role() != ticket_role::leader) return;
         int told = 0;
         require(own.on_finish([&] { ++told; }), "a running flight takes no subscriber");
         check_handle(own.complete(value{absent}), absent);
         require(told == 1, "a subscriber is not told once");
       }},
      {"abandon a ticket", absent, [](stage& w) { static_cast<void>(w->join_or_lead(absent)); }},
      {"wait with a ticket", absent,
       [](stage& w) {
         start_flight(w);
         auto own = w->join_or_lead(absent);
         if (own.role() == ticket_role::leader) return;
         w.host.during_sleep[victim] = [&] { end_flight(w, true); };
         own.wait();
         check_handle(own.result(), absent);
       }},
      {"withdraw subscribers", absent, withdraw_subscribers},
      {"bulk load", absent, load_in_bulk},
  };
}

inline void compute_many(stage& w, int count) {
  for (int each = own_keys; each < own_keys + count; ++each) compute_and_check(w, each);
}

/// Steps that only set the scene. Nothing is frozen in them.
template <class Steps>
void prepare(stage& w, std::size_t thread, Steps steps) {
  w.host.run_unwatched([&] { w.host.run_as(thread, steps); });
}

/// Returns a key that has lately been evicted from probation, as has the next.
inline int leave_probation(stage& w) {
  prepare(w, victim, [&] { compute_many(w, 7); });
  return own_keys + 4;
}

/// As if a thread had stalled with every id in hand, or there had been no memory for them.
inline void lose_queued_ids(stage& w) {
  detail::core& inside = core_of(w);
  auto& own = inside.this_local().queues;
  for (auto nobody = detail::policy::for_probation; inside.queues.next_candidate(own, nobody, 0);) {
  }
}

inline operations cache_operations() {
  return {
      {"growth", own_keys + 3,
       [](stage& w) {
         w.host.run_as(partner, [&] { w->set_capacity(w.first_capacity() + 20); });
         compute_many(w, 9);
       }},
      {"reuse another thread's memory", own_keys,
       [](stage& w) {
         w.host.run_as(partner, [&] {
           w->set_capacity(w.first_capacity() + 20);
           compute_many(w, 6);
           w->clear();
           w->reclaim();
         });
         compute_many(w, 4);
       }},
      {"first use", own_keys,
       [](stage& w) {
         w.start_with_empty_cache();
         compute_many(w, 6);
       }},
      {"a key returns", own_keys + 2,
       [](stage& w) {
         const int evicted = leave_probation(w);
         get_and_check(w, evicted);
         compute_and_check(w, evicted);
       }},
      {"a key returns to a full main queue", own_keys + 2,
       [](stage& w) {
         const int evicted = leave_probation(w);
         compute_and_check(w, evicted);
         compute_and_check(w, evicted + 1);
       }},
      {"give memory back", present,
       [](stage& w) {
         prepare(w, partner, [&] {
           w->set_capacity(60);
           compute_many(w, 40);
           w->set_capacity(w.first_capacity());
         });
         w->reclaim();
         compute_and_check(w, absent);
       }},
      {"evict what another thread holds the ids of", absent,
       [](stage& w) {
         prepare(w, partner, [&] { lose_queued_ids(w); });
         compute_and_check(w, absent);
       }},
      {"leave a debt, and take it over", absent,
       [](stage& w) {
         core_of(w).room.give(0, -1);
         compute_and_check(w, absent);
         core_of(w).room.give(0, 1);
       },
       1},
      {"churn", own_keys + 1,
       [](stage& w) {
         get_and_check(w, present);
         compute_many(w, 5);
         compute_and_check(w, own_keys);
       }},
      {"insert and erase", absent,
       [](stage& w) {
         w.host.run_as(partner, [&] { w->clear(); });
         for (int round = 0; round < 3; ++round) {
           w->insert(absent, value{absent});
           w->erase(absent);
         }
       }},
      {"erase_if", present,
       [](stage& w) {
         w->erase_if([](const key& of, const value&) { return of.number % 2 == 1; });
       }},
      {"clear", present, [](stage& w) { w->clear(); }},
      {"for_each", present,
       [](stage& w) {
         w->for_each([](const key& of, const value& each) { each.check(of.number); });
       }},
      {"raise the capacity", present, [](stage& w) { w->set_capacity(w.first_capacity() + 2); }, 2},
      {"capacity zero", present, [](stage& w) { w->set_capacity(0); }, 8},
      {"reclaim", present,
       [](stage& w) {
         w.host.run_as(partner, [&] { w->erase(present); });
         w->reclaim();
       }},
      {"size, weight and stats", present,
       [](stage& w) { static_cast<void>(w->size() + w->weight() + w->stats().hits); }},
      {"switch to full fences", present, [](stage&) { use_full_fences(); }},
  };
}

}  // namespace onceflight::steps
