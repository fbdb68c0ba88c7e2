// The two steps of a miss: claim and finish.
#include <exception>
#include <utility>

#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/errors.hpp>
#include "cache/lookup.hpp"
#include "cache/subscribers.hpp"
#include "cache/writer.hpp"

namespace onceflight::detail {
namespace {

/// A flight of this very thread is not waited for: that is a cycle, however old it is.
bool is_overdue(const core& cache, slot& flight) {
  return cache.time.is_overdue(flight) && flight.leader() != this_thread().index + 1;
}

void dismiss_waiters(slot& flight) {
  const slot_word before = flight.dismiss();
  if (!before.is(slot_state::computing) || !before.has(slot_word::detached)) return;
  if (before.has(slot_word::sleepers)) wake_sleepers(flight);
  subscribers{before.link<subscriber>()}.notify();
}

/// Claims the key of an overdue flight. Its waiters are told last, so that they find the new one.
ONCEFLIGHT_NOINLINE claimed take_over(core& cache, const key_probe& key, claim_terms terms,
                                      const cursor& overdue) {
  on_exit dismiss{[&] { dismiss_waiters(*overdue.node); }};
  writer::clear_away(cache, *overdue.node, overdue.state);
  terms.may_refresh = false;
  claimed next = claim(cache, key, terms);
  on_exit if_cancelled{[&] {
    if (next.state == slot_state::empty) finish(cache, *next.held.node, payload::none, false);
  }};
  dismiss.run_now();
  if_cancelled.dismiss();
  return next;
}

/// Holds nothing if the key has no live slot. A hit needs no state of its own in this cache, and so
/// allocates nothing.
ONCEFLIGHT_NOINLINE claimed join(core& cache, const key_probe& key, claim_terms terms) {
  const auto matches = [&](const slot& node) { return key.matches(node); };
  cursor at;
  for (;; writer::clear_away(cache, *at.node, at.state)) {
    if (!cache.entries.find(at, key.hash, live_or_pending(matches))) return {};
    if (!writer::is_in_the_way(cache, *at.node, at.state)) break;
  }
  const slot_state state = at.state.state();
  if (state == slot_state::computing && is_overdue(cache, *at.node)) {
    return take_over(cache, key, terms, at);
  }
  const nanos token = state == slot_state::ready ? note_slow_hit(cache, at, terms.may_refresh) : 0;
  // A failure's count stays below the top, which only a value may reach.
  if (const std::uint32_t uses = at.node->uses(); state == slot_state::failed && uses < 2) {
    at.node->set_uses(uses + 1);
  }
  if (token != 0) cache.stats.count(counters::computation);
  if (!terms.is_retry) {
    cache.stats.count(state == slot_state::computing ? counters::miss : counters::hit);
    if (state == slot_state::computing) cache.stats.count(counters::join);
  }
  return {{std::move(at.keep), at.node}, state, token};
}

bool start_failure(core& cache, slot& node) {
  cache.words.set(node, extra::weight, 1);
  return cache.time.failure_ttl() > 0 &&
         ignoring_exceptions([&] { cache.time.start_failure(node); });
}

}  // namespace

claimed claim(core& cache, const key_probe& key, claim_terms terms) {
  for (;;) {
    const table::vacancy place = cache.entries.vacancy_for(key.hash);
    if (!place) {
      help_expiry(cache);
      if (claimed found = join(cache, key, terms); found.held.node != nullptr) return found;
    }
    pinned made = start_flight(cache, place, terms, [&](void* cell) { return key.build(cell); });
    if (made.node != nullptr) return {std::move(made)};
  }
}

bool dismiss_if_overdue(core& cache, slot& flight, slot_word state) {
  if (!is_overdue(cache, flight)) return false;
  on_exit dismiss{[&] { dismiss_waiters(flight); }};
  writer::clear_away(cache, flight, state);
  dismiss.run_now();
  return true;
}

bool measure(core& cache, slot& node, slot* predecessor) {
  bool fits = true;
  if (cache.is_weighted()) {
    const std::size_t weight = cache.type.weigh(node), capacity = cache.room.capacity();
    cache.words.set(node, extra::weight, budget::charge_for(weight, capacity));
    fits = weight <= capacity;
  }
  if (!cache.values_timed && !cache.deadlines) return fits;
  const nanos lifetime = cache.has_expire_after && predecessor == nullptr
                             ? timing::or_never(cache.type.lifetime(node))
                             : never;
  if (!cache.time.start_value(node, lifetime)) return false;
  if (predecessor != nullptr) cache.time.inherit_life(*predecessor, node);
  return fits;
}

bool is_failure(const std::exception_ptr& error) noexcept {
  if (!error) return false;
  try {
    std::rethrow_exception(error);
  } catch (const wait_timeout&) {
    return false;
  } catch (const cancelled&) {
    return false;
  } catch (...) {
    return true;
  }
}

ONCEFLIGHT_NOINLINE void finish_flight(core& cache, core::local* own, slot& node,
                                       slot_word before) {
  if (before.has(slot_word::sleepers)) wake_sleepers(node);
  subscribers waiting{before.link<subscriber>()};
  const slot_word result = node.read();
  const bool detached = before.has(slot_word::detached);
  if (result.is_stored() && !detached) {
    add_entry(cache, *own, node, result);
    if (result.is(slot_state::failed)) writer{cache, *own}.limit_failures(node);
    return waiting.notify();
  }
  if (cache.is_weighted() && result.carries() == payload::value) {
    cache.garbage.fetch_add(cache.words.get(node, extra::weight, 0), memory_order::relaxed);
  }
  if (own != nullptr) {
    writer call{cache, *own};
    detached ? reclaimer::retire(own->retired, node) : call.discard(node);
    call.conclude();
  } else if (detached) {
    cache.memory.retire_anywhere(node);
  } else {
    cache.has_strays.store(true, memory_order::relaxed);
  }
  waiting.notify();
}

void finish(core& cache, slot& node, payload kind, bool storable) {
  // A ticket may end on a thread that is new to this cache, when there is no memory left.
  core::local* own = nullptr;
  ignoring_exceptions([&]() ONCEFLIGHT_INLINE_LAMBDA { own = &cache.this_local(); });
  if (kind == payload::error) [[unlikely]] {
    cache.stats.count(counters::failure);
    storable = start_failure(cache, node);
  }
  storable = storable && own != nullptr && cache.room.capacity() != 0;
  const slot_state state = kind == payload::value ? slot_state::ready : slot_state::failed;
  publish(cache, own, node, storable ? state : slot_state::empty, kind);
}

}  // namespace onceflight::detail
