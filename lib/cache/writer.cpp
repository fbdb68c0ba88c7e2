// A writer's upkeep: paying for entries by expiry and eviction, and destroying what was removed.
#include "cache/writer.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace onceflight::detail {
namespace {

auto destroyer(core& cache, core::local& own) noexcept {
  return [&cache, &own](retirable& object) {
    auto& node = static_cast<slot&>(object);
    charge weight = 0;
    if (cache.is_weighted() && node.read().carries() == payload::value) {
      weight = cache.words.get(node, extra::weight, 0);
    }
    cache.destroy_entry(own, node);
    if (weight != 0) cache.garbage.fetch_sub(weight, memory_order::relaxed);
  };
}

}  // namespace

void writer::help_settle(cursor& at) {
  const guard keep = std::move(at.keep);
  cache.entries.settle(own.entries, at, *at.node, same_key());
}

void writer::notify(const slot& node, removal_cause cause) {
  report_size();
  if (owed_ < 0) cache.room.give(-std::exchange(owed_, 0));
  ignoring_exceptions([&] { cache.type.notify(node, cause); });
}

bool writer::remove(cursor& at, removal_cause cause) {
  // A flight may finish, and be paid for, at any moment.
  refund(at.state.is_stored() ? charge_of(*at.node) : cache.is_weighted() ? 0 : 1);
  if (!cache.entries.swap(own.entries, at, nullptr)) return false;
  note_removed(*at.node, cause);
  return true;
}

void writer::discard(cursor& at, slot& node) {
  const bool gone = ignoring_exceptions([&] {
    const auto is_it = [&](const slot& each, slot_word) { return &each == &node; };
    while (cache.entries.find(at, node.hash, is_it)) {
      if (cache.entries.swap(own.entries, at, nullptr)) return reclaimer::retire(own.retired, node);
    }
  });
  if (!gone) cache.has_strays.store(true, memory_order::relaxed);
}

ONCEFLIGHT_INLINE bool writer::find_by_id(cursor& at, slot_id id) {
  return cache.entries.find_expected(at, id.hash(), [id](const slot&, slot_word state) {
    return state.is_stored() && slot_id::of(id.hash(), state) == id;
  });
}

/// The victim's charge goes straight to what this writer owes.
ONCEFLIGHT_INLINE bool writer::evict(cursor& at) {
  if (!cache.entries.swap(own.entries, at, nullptr)) return false;
  note_removed(*at.node, removal_cause::evicted);
  return true;
}

ONCEFLIGHT_INLINE bool writer::evict_queued(cursor& at, const slot* newcomer) {
  // Hits may raise use counts as fast as they are lowered, so there is a limit.
  for (std::size_t reinsertions = 0;;) {
    const policy::candidate oldest = cache.queues.next_candidate(own.queues);
    if (!oldest.id) return false;
    on_exit put_back{[&] { cache.queues.push(own.queues, oldest.from, oldest.id); }};
    // The newcomer is in no queue yet, so an id that names it is a stale one of the same key.
    while (find_by_id(at, oldest.id) && at.node != newcomer) {
      if (reinsertions < limits::most_reinsertions &&
          cache.queues.reinsert(own.queues, oldest, *at.node)) {
        ++reinsertions;
        break;
      }
      if (evict(at)) {
        put_back.dismiss();
        took_id_ = true;
        cache.queues.note_eviction(own.queues, oldest);
        return true;
      }
    }
    put_back.dismiss();
  }
}

bool writer::find_any_stored(cursor& at) {
  auto is_stored = [](const slot&, slot_word state) { return state.is_stored(); };
  // One full turn, from where the last one stopped.
  for (const std::uint64_t end = sweep_from_ + (std::uint64_t{1} << 32); sweep_from_ < end;) {
    const auto hash = static_cast<std::uint32_t>(sweep_from_);
    const search result = cache.entries.search_bucket<true>(at, hash, is_stored);
    if (result == search::found) return true;
    if (result == search::absent) sweep_from_ += at.end_of_bucket(hash) - hash;
  }
  return false;
}

/// For when every id is in another thread's hands, or lost.
bool writer::evict_unqueued(cursor& at, const slot* newcomer) {
  const auto is_newcomer = [&](const slot& each, slot_word) { return &each == newcomer; };
  while (newcomer != nullptr && cache.entries.find(at, newcomer->hash, is_newcomer)) {
    if (evict(at)) return true;
  }
  while (find_any_stored(at)) {
    if (evict(at)) return true;
  }
  return false;
}

ONCEFLIGHT_INLINE void writer::pay(cursor& at, const slot* newcomer) {
  const auto is_paid = [&] { return (owed_ = cache.room.draw(own.index, owed_)) == 0; };
  while (!is_paid()) {
    if (may_expire()) [[unlikely]] {
      timing::reading time{cache.time};
      if (time.has_reached(cache.timers->earliest())) {
        expire_some(at, time.roughly());
        reclaim_some();
        continue;
      }
    }
    if (evict_queued(at, newcomer) || is_paid() || evict_unqueued(at, newcomer)) [[likely]] {
      if (owed_ == 0) return;
      reclaim_some();
      continue;
    }
    // Other writers have what is missing, or an entry was stored behind the sweep.
    cache.room.give(-std::exchange(owed_, 0));
    if (!find_any_stored(at)) return;
  }
}

ONCEFLIGHT_INLINE void writer::measure_lap() noexcept {
  own.queues.set_lap(std::min(cache.entries.count(own.entries), cache.room.capacity()));
}

void writer::admit(cursor& at, slot& node, bool replaces) {
  const slot_id id = node.id();
  if (const nanos deadline = cache.time.deadline(node); deadline != never) [[unlikely]] {
    ignoring_exceptions([&] { start_timer(at, id, deadline); });
  }
  measure_lap();
  ignoring_exceptions([&] {
    pay(at, &node);
    if (cache.room.capacity() == 0) [[unlikely]] {
      evict_unqueued(at, &node);
    }
  });
  replaces ? cache.queues.push(own.queues, main_queue, id) : cache.queues.admit(own.queues, id);
  // An id that takes the place of an evicted one makes the queues no longer.
  if (!took_id_ && cache.queues.has_many_stale(own.queues, cache.entries.count(own.entries)))
      [[unlikely]] {
    ignoring_exceptions([&] { drop_stale_ids(at); });
  }
}

void writer::drop_stale_ids(cursor& at) {
  // At least one id in three is stale, so four steps outrun the one that was added.
  for (int step = 0; step < 4; ++step) {
    const policy::candidate oldest = cache.queues.next_to_check(own.queues);
    if (!oldest.id) return;
    on_exit put_back{[&] { cache.queues.push(own.queues, oldest.from, oldest.id); }};
    if (!find_by_id(at, oldest.id)) put_back.dismiss();
  }
}

void writer::resize(cursor& at, std::size_t capacity) {
  for (bool changed = false; !changed;) {
    const std::size_t before = cache.room.capacity();
    const charge more = budget::room_in(capacity) - budget::room_in(before);
    // New room comes first, so that an entry that needs it does not evict.
    const charge advance = std::max<charge>(more, 0);
    cache.room.give(advance);
    changed = cache.room.change_capacity(before, capacity);
    owed_ += advance - (changed ? more : 0);
  }
  measure_lap();
  pay(at, nullptr);
  while (cache.room.capacity() == 0 && evict_unqueued(at, nullptr)) reclaim_some();
}

void writer::start_timer(cursor& at, slot_id id, nanos deadline) {
  const nanos now = timing::reading{cache.time}.roughly();
  cache.timers->add(own.timers, id, deadline, now);
  if (!own.expiring) drop_stale_timers(at, now);
}

void writer::drop_stale_timers(cursor& at, nanos now) {
  if (cache.timers->has_many_stale(own.timers, cache.entries.count(own.entries))) {
    handle_timers(at, cache.timers->take_any(own.timers, now), now);
  }
}

void writer::expire_some(cursor& at, nanos now) {
  handle_timers(at, cache.timers->take_due(own.timers, now), now);
  drop_stale_timers(at, now);  // the listener's own stores could not
}

void writer::handle_timers(cursor& at, const timer_wheel::batch& fired, nanos now) {
  const slot_id* next = fired.begin();
  own.expiring = true;
  // If a step throws, the rest fire again.
  const on_exit put_back{[&] {
    own.expiring = false;
    for (; next != fired.end(); ++next) {
      ignoring_exceptions([&] { cache.timers->add(own.timers, *next, now, now); });
    }
  }};
  for (const slot_id id : fired) cache.entries.prefetch_bucket(id.hash());
  for (const slot_id id : fired) cache.entries.prefetch_slot(id.hash());
  for (; next != fired.end(); ++next) {
    while (find_by_id(at, *next)) {
      const nanos deadline = cache.time.deadline(*at.node);
      if (deadline == never) break;
      if (deadline > now) {
        cache.timers->add(own.timers, *next, deadline, now);
        break;
      }
      if (remove(at, removal_cause::expired)) break;
    }
  }
}

void writer::reclaim_now() {
  const std::size_t threshold = cache.entries_are_light
                                    ? limits::most_retired
                                    : std::clamp(cache.entries.count(own.entries) / 4,
                                                 limits::least_retired, limits::most_retired);
  cache.memory.reclaim_some(own.retired, threshold, destroyer(cache, own));
}

void writer::catch_up(cursor& at) {
  if (may_expire()) [[unlikely]] {
    ignoring_exceptions([&] {
      const nanos now = timing::reading{cache.time}.roughly();
      if (cache.timers->earliest() <= now) expire_some(at, now);
    });
  }
  if (owed_ != 0 || cache.room.has_debt()) {
    measure_lap();
    ignoring_exceptions([&] { pay(at, nullptr); });
  }
}

void writer::reclaim() { cache.memory.reclaim(own.retired, destroyer(cache, own)); }

}  // namespace onceflight::detail
