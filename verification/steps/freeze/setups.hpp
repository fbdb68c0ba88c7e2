// The operations that only some options have, and which operations each setup runs.
#pragma once

#include <utility>

#include "operations.hpp"

namespace onceflight::steps {

inline operations weight_operations() {
  return {{"assign too heavy", present,
           [](stage& w) { w->insert_or_assign(present, value{present, 10'000}); }},
          {"assign heavier", present,
           [](stage& w) { w->insert_or_assign(present, value{present, value::heaviest}); }}};
}

template <int Number>
void compute_after_expiry(stage& w) {
  w.pass(time_to_live);
  compute_and_check(w, Number);
}

inline void refresh(stage& w) {
  w.pass(refresh_after);
  compute_and_check(w, present);
}

inline operations time_operations() {
  return {
      {"get expired", present,
       [](stage& w) {
         w.pass(time_to_idle);
         get_and_check(w, present);
       }},
      {"compute expired", present, compute_after_expiry<present>},
      {"miss among expired", absent, compute_after_expiry<absent>},
      {"deadlines that are put off", present,
       [](stage& w) {
         for (int use = 0; use < 2; ++use) {
           w.pass(time_to_idle * 2 / 3);
           get_and_check(w, present);
         }
       }},
      {"deepen the deadline tree", own_keys + 3,
       [](stage& w) {
         prepare(w, partner, [&] { w->set_capacity(w.first_capacity() + 20); });
         compute_many(w, 6);
         compute_after_expiry<absent>(w);
       }},
      {"reclaim expired", present,
       [](stage& w) {
         w.pass(time_to_live);
         w->reclaim();
       }},
      {"refresh", present, refresh},
      {"failing refresh", present,
       [](stage& w) {
         w.pass(refresh_after);
         allowing<failure>([&] { w->get_or_compute(present, throw_failure); });
       }},
      {"erase_if during a refresh", present,
       [](stage& w) {
         w.pass(refresh_after);
         w->get_or_compute(present, [&](const key& of) {
           w->erase_if([](const key&, const value&) { return false; });
           return compute(of);
         });
       }},
  };
}

inline operations reload_operations() {
  return {
      {"run a job", present,
       [](stage& w) {
         refresh(w);
         for (const auto& job : std::exchange(w.jobs, {})) job();
       }},
      {"drop a job", present,
       [](stage& w) {
         refresh(w);
         std::exchange(w.jobs, {});
       }},
  };
}

inline operations weight_and_time_operations() {
  return {
      {"miss", absent, [](stage& w) { compute_and_check(w, absent); }},
      {"miss among expired", absent, compute_after_expiry<absent>},
      {"refresh", present, refresh},
      {"more failures than are kept", absent,
       [](stage& w) {
         prepare(w, partner, [&] { w->clear(); });
         for (const int each : {absent, also_absent, present}) {
           allowing<failure>([&] { w->get_or_compute(each, throw_failure); });
         }
       }},
  };
}

inline void update_and_check(stage& w, int number) {
  check_handle(w->update(number, [&](const value*) { return value{number}; }), number);
}

/// The victim meets a flight of `absent` that has timed out, and whose reply then comes.
template <void (*Call)(stage&, int)>
void meet_overdue_flight(stage& w) {
  prepare(w, partner, [&] { w.flight.emplace(w->join_or_lead(absent)); });
  w.pass(flight_timeout);
  Call(w, absent);
  end_flight(w, true);
}

inline operations limit_operations() {
  return {
      {"churn", own_keys + 1, [](stage& w) { compute_many(w, 3); }},
      {"update", present, [](stage& w) { update_and_check(w, present); }},
      {"take over an overdue flight", absent, meet_overdue_flight<compute_and_check<tested_cache>>},
      {"update an overdue flight", absent, meet_overdue_flight<update_and_check>},
      {"finish too late", absent,
       [](stage& w) {
         compute_while(w, [&] {
           w.pass(flight_timeout);
           compute_and_check(w, absent);
         });
       }},
  };
}

inline operations operations_for(const setup& with) {
  if (with.limited) return limit_operations();
  if (with.reloads) return reload_operations();
  if (with.weighted && with.timed) return weight_and_time_operations();
  operations all = basic_operations<tested_cache>();
  for (const operations& more : {key_operations(), flight_operations(), cache_operations(),
                                 with.weighted ? weight_operations() : operations{},
                                 with.timed ? time_operations() : operations{}}) {
    all.insert(all.end(), more.begin(), more.end());
  }
  return all;
}

}  // namespace onceflight::steps
