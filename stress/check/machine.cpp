#include "check/machine.hpp"

#include <algorithm>

#include "harness/text.hpp"

namespace stress {
namespace {

bool ends_flight(const step& step) {
  return step.what == action::finish || step.what == action::fail;
}

bool matches(const slot& now, const step& step) {
  return (now.state & step.from) != 0 && (step.seen == 0 || step.seen == now.holds);
}

}  // namespace

machine::machine(const rules& rules, std::vector<step>& steps) : rules_{rules} {
  for (const step& step : steps) learn_birth(step);
  for (auto& [id, life] : lives_) learn_inheritance(life);
  for (const step& step : steps) learn_sighting(step);
  for (step& step : steps) {
    if (ends_flight(step)) step.end = std::min(step.end, lives_[step.made].known);
  }
}

void machine::learn_birth(const step& step) {
  if (step.made == 0) return;
  life& life = lives_[step.made];
  if (step.what == action::claim || step.what == action::false_start) {
    life.overdue = step.begin + rules_.flight_timeout;
  }
  if (step.lifetime == 0 || (step.what != action::write && !ends_flight(step))) return;
  const tick idle = step.what == action::fail ? forever : rules_.time_to_idle;
  life.born = step.begin;
  life.landed = ends_flight(step) ? step.end : 0;
  life.mortal = step.begin + std::min(step.lifetime, idle);
  life.dead = step.end + step.lifetime;
  life.idle = step.end + idle;
  life.own_end = step.begin + step.lifetime;
  life.parent = step.inherits ? step.seen : 0;
}

void machine::learn_inheritance(life& heir) const {
  for (auto older = lives_.find(heir.parent); older != lives_.end();
       older = lives_.find(older->second.parent)) {
    heir.mortal = std::min(heir.mortal, older->second.own_end);
    heir.dead = std::min(heir.dead, older->second.dead);
  }
}

void machine::learn_sighting(const step& step) {
  if (step.what == action::false_start && rules_.time_to_idle != forever) {
    for (auto& [id, life] : lives_) learn_use(life, step);  // It does not say what it found.
  }
  if (step.seen == 0 || step.what == action::lack || step.what == action::sweep) return;
  life& life = lives_[step.seen];
  if (step.what == action::removal) {
    if (life.cause != 0) misreport_ = text("reported twice: ", describe(step));
    if (life.born == forever) misreport_ = text("reported, but never stored: ", describe(step));
    life.cause = step.cause;
    return;
  }
  life.known = std::min(life.known, step.end);
  learn_use(life, step);
}

void machine::learn_use(life& life, const step& step) const {
  if (step.begin <= life.idle) life.idle = std::max(life.idle, step.end + rules_.time_to_idle);
}

std::optional<slot> machine::after(const slot& now, const step& step, tick by) const {
  if (step.what == action::sweep) return now;
  if (step.what == action::false_start) {
    return now.state == is::computing && now.holds == step.made ? slot{} : now;
  }
  if ((now.state & (is::ready | is::failed)) != 0) {
    const life& life = lives_.at(now.holds);
    if (step.begin > std::min(life.dead, life.idle)) return std::nullopt;  // It must expire first.
  }
  const auto same_if = [&](bool holds) { return holds ? std::optional{now} : std::nullopt; };
  switch (step.what) {
    case action::read:
      return same_if(matches(now, step));
    case action::lull:
      return same_if(now.state != is::computing && now.refresh == 0);
    case action::lack:
    case action::removal:
      return same_if(now.state != is::ready || now.holds != step.seen);
    case action::write:
      return matches(now, step) ? after_store(now, step) : std::nullopt;
    case action::claim:
      return after_claim(now, step, by);
    default:
      return after_flight(now, step);
  }
}

std::optional<slot> machine::after_claim(const slot& now, const step& step, tick by) const {
  if (now.state == is::empty) return slot{is::computing, step.made};
  const bool is_due = now.state == is::ready && now.refresh == 0 &&
                      by >= lives_.at(now.holds).born + rules_.refresh_after;
  if (is_due) return slot{is::ready, now.holds, step.made};
  return std::nullopt;
}

std::optional<slot> machine::after_flight(const slot& now, const step& step) const {
  const bool refreshes = now.refresh == step.made;
  if (!refreshes && now.holds != step.made) {
    // A writer that detaches a flight just as it ends may report its value. Nobody else may.
    const life& life = lives_.at(step.made);
    const causes barred = was::evicted | (life.landed >= life.overdue ? 0 : was::expired);
    return (life.cause & barred) == 0 ? std::optional{now} : std::nullopt;
  }
  if (step.what == action::finish) return after_store(now, step);
  if (refreshes) return slot{is::ready, now.holds};
  if (step.what == action::fail && step.lifetime != 0) return slot{is::failed, step.made};
  return slot{};
}

std::optional<slot> machine::after_store(const slot& now, const step& step) const {
  const bool keeps = step.made != 0 && step.lifetime != 0;
  const causes allowed = (step.made != 0 ? was::replaced : 0) | (keeps ? 0 : was::erased);
  if (!may_leave(now, allowed)) return std::nullopt;
  return keeps ? slot{is::ready, step.made} : slot{};
}

bool machine::may_vanish(const slot& now, tick by) const {
  if (now.state == is::empty) return false;
  const life& life = lives_.at(now.holds);
  if (now.state == is::computing) return by >= life.overdue;
  // A caller that means to detach an overdue flight may be a moment late.
  const bool expires = by >= life.mortal || life.landed >= life.overdue;
  const causes allowed = (rules_.evicts ? was::evicted : 0) | (expires ? was::expired : 0);
  return allowed != 0 && may_leave(now, allowed);
}

bool machine::may_sweep(const slot& now, const step& sweep) const {
  if (now.state == is::empty || !may_leave(now, was::erased)) return false;
  if (matches(now, sweep)) return true;
  // It may mean to detach a flight, and be a moment late.
  return (sweep.from & is::computing) != 0 &&
         (now.refresh != 0 || lives_.at(now.holds).landed > sweep.begin);
}

bool machine::may_leave(const slot& now, causes allowed) const {
  return !rules_.reports_removals || now.state != is::ready ||
         (lives_.at(now.holds).cause & allowed) != 0;
}

}  // namespace stress
