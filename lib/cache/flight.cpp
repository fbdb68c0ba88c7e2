// The two steps of a miss: claim and finish.
#include <exception>
#include <utility>

#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/errors.hpp>
#include "cache/short_miss.hpp"
#include "cache/subscribers.hpp"
#include "cache/use.hpp"
#include "cache/writer.hpp"

namespace onceflight::detail {
namespace {

claimed join(core& cache, cursor& at, claim_terms terms) {
  const slot_state state = at.state.state();
  const nanos token = state == slot_state::ready ? note_slow_hit(cache, at, terms.may_refresh) : 0;
  if (token != 0) cache.stats.count(counters::computation);
  if (!terms.is_retry) {
    cache.stats.count(state == slot_state::computing ? counters::miss : counters::hit);
    if (state == slot_state::computing) cache.stats.count(counters::join);
  }
  return {{std::move(at.keep), at.node}, state, token};
}

/// Links a new, pending flight `at` a place or an opening. Null if another writer came between.
template <class Where>
ONCEFLIGHT_INLINE pinned link_flight(core& cache, core::local& own, Where& at, const key_probe& key,
                                     std::uint32_t leader) {
  pinned made = cache.make_entry(own, [&](void* memory) { return key.build(memory); });
  on_exit undo{[&] { cache.destroy_entry(own, *made.node); }};
  slot_word first = slot_word::of(slot_state::computing, payload::none, own.next_serial());
  first.bits |= slot_word::pending;
  made.node->prepare(first, leader, 0);
  if (cache.entries.link(own.entries, at, *made.node)) [[likely]] {
    undo.dismiss();
  } else {
    undo.run_now();
    made.node = nullptr;
  }
  return made;
}

std::uint32_t leader_of(const thread_record& self, claim_terms terms) noexcept {
  return terms.on_this_thread ? self.index + 1 : slot::no_leader;
}

ONCEFLIGHT_INLINE claimed lead(core& cache, pinned&& flight, claim_terms terms) noexcept {
  if (!terms.is_retry) cache.stats.count(counters::miss);
  cache.stats.count(counters::computation);
  return {std::move(flight)};
}

ONCEFLIGHT_NOINLINE bool settle_flight(core& cache, core::local& own, slot& node) {
  cursor at;
  return writer{cache, own}.settle(at, node);
}

ONCEFLIGHT_NOINLINE claimed claim_in_full(core& cache, const key_probe& key, claim_terms terms) {
  const auto matches = [&](const slot& node) { return key.matches(node); };
  cursor at;
  bool found = cache.entries.find(at, key.hash, live_or_pending(matches));
  // A hit needs no state of its own in this cache, and so allocates nothing.
  if (found && at.state.is_live() && !(at.state.is_stored() && cache.time.has_expired(*at.node))) {
    return join(cache, at, terms);
  }

  const thread_record& self = this_thread();
  writer call{cache, cache.local_of(self)};
  call.reclaim_some();  // a ticket's flight may end on another thread
  if (found) found = call.find(at, key.hash, matches);
  for (; !found; found = call.find(at, key.hash, matches)) {
    call.help_growth();
    pinned made = link_flight(cache, call.own, at, key, leader_of(self, terms));
    if (made.node != nullptr && call.settle(at, *made.node)) {
      return lead(cache, std::move(made), terms);
    }
  }
  cursor spare;
  call.conclude(spare);
  return join(cache, at, terms);
}

bool start_failure(core& cache, slot& node) {
  cache.words.set(node, extra::weight, 1);
  return cache.time.failure_ttl() > 0 &&
         ignoring_exceptions([&] { cache.time.start_failure(node); });
}

/// The rest of `finish`, from the word that the slot had `before`.
ONCEFLIGHT_NOINLINE void finish_flight(core& cache, core::local* own, slot& node, slot_word before,
                                       payload kind, bool storable) {
  if (before.has(slot_word::sleepers)) [[unlikely]] {
    wake_sleepers(node);
  }
  subscribers waiting{before.link<subscriber>()};

  const bool detached = before.has(slot_word::detached);
  if (kind == payload::value && (detached || !storable)) cache.note_garbage(node);
  if (own != nullptr) [[likely]] {
    writer call{cache, *own};
    cursor at;
    if (detached) {
      reclaimer::retire(own->retired, node);
    } else if (storable) {
      call.note_stored(node, kind == payload::value);
      call.admit(at, node, false);
    } else {
      call.discard(at, node);
    }
    call.conclude(at);
  } else if (detached) {
    cache.memory.retire_anywhere(node);
  } else {
    cache.has_strays.store(true, memory_order::relaxed);
  }
  waiting.notify();
}

}  // namespace

claimed claim(core& cache, const key_probe& key, claim_terms terms) {
  cache.queues.prefetch_history(key.hash);
  help_expiry(cache);
  if (auto in = cache.entries.find_opening(key.hash); in.vacancies != 0) [[likely]] {
    const thread_record& self = this_thread();
    core::local& own = cache.local_of(self);
    if (!reclaimer::wants_reclaiming(own.retired) && !cache.entries.wants_growth(own.entries)) {
      pinned made = link_flight(cache, own, in, key, leader_of(self, terms));
      if (made.node != nullptr && (made.node->read().is(slot_state::computing) ||
                                   settle_flight(cache, own, *made.node))) [[likely]] {
        return lead(cache, std::move(made), terms);
      }
    }
  }
  return claim_in_full(cache, key, terms);
}

bool measure(core& cache, slot& node) {
  bool fits = true;
  if (cache.is_weighted()) {
    const std::size_t weight = cache.type.weigh(node), capacity = cache.room.capacity();
    cache.words.set(node, extra::weight, budget::charge_for(weight, capacity));
    fits = weight <= capacity;
  }
  const nanos lifetime =
      cache.has_expire_after ? timing::or_never(cache.type.lifetime(node)) : never;
  return cache.time.start_value(node, lifetime) && fits;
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

void finish(core& cache, slot& node, payload kind, bool storable) {
  // A ticket may end on a thread that is new to this cache, when there is no memory left.
  core::local* own = nullptr;
  ignoring_exceptions([&] { own = &cache.local_of(this_thread()); });
  if (kind == payload::error) [[unlikely]] {
    cache.stats.count(counters::failure);
    storable = start_failure(cache, node);
  }
  storable = storable && own != nullptr && cache.room.capacity() != 0;
  const slot_state state = kind == payload::value ? slot_state::ready : slot_state::failed;

  const slot_word before = node.finish(storable ? state : slot_state::empty, kind);
  if (state == slot_state::ready && storable && before.is_undisturbed() &&
      evict_one(cache, *own, node)) [[likely]] {
    if (reclaimer::wants_reclaiming(own->retired)) writer{cache, *own}.reclaim_some();
    return;
  }
  finish_flight(cache, own, node, before, kind, storable);
}

}  // namespace onceflight::detail
