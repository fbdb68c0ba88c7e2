// How a writer pays for its entry: from the budget, with expired entries, or with the policy's
// victims. evict.cpp has what is seldom needed.
//
// Bound: one search for a victim examines `limits::most_examined` ids. After that it spares no
// entry, and looks in the table too, so a long run of stale ids does not hold it up.
#pragma once

#include <cstddef>

#include "cache/writer.hpp"

namespace onceflight::detail {

template <bool Exact = true, class Guard>
ONCEFLIGHT_INLINE located locate(const table& entries, queue_id id, Guard& keep) {
  return entries.locate<Exact>(id.hash(), keep,
                               [id](const slot&, slot_word state) { return id.names(state); });
}

/// Evicts the entry that a candidate names, unless there is none or it earns another round. Its
/// charge goes straight to what this writer owes.
bool writer::evict_named(queue_id oldest, const slot* newcomer, bool may_spare) {
  policy& queues = cache.queues;
  located victim;
  {
    fixed_guard keep{own.queues.scratch};
    victim = locate<false>(cache.entries, oldest, keep);
    // The newcomer is in no queue yet, so an id that names it is a stale one of the same key.
    if (!victim || victim.node == newcomer ||
        (may_spare && queues.reinsert(own.queues, oldest, *victim.node))) [[unlikely]] {
      return false;
    }
    if (!cache.entries.swap(own.entries, victim, nullptr)) [[unlikely]] {
      queues.put_back(own.queues, oldest);  // an assignment may have inherited it
      return false;
    }
  }
  // It needs no guard now, until this call retires it.
  note_unstored(*victim.node, victim.state, removal_cause::evicted);
  return true;
}

/// False if the queues are empty.
bool writer::evict_queued(const slot* newcomer, policy::arrival& entering) {
  for (std::size_t examined = 0;; ++examined) {
    const queue_id oldest = cache.queues.next_candidate(own.queues, entering, examined);
    if (!oldest) [[unlikely]] {
      return false;
    }
    const bool is_early = examined < limits::most_examined;
    if (evict_named(oldest, newcomer, is_early)) [[likely]] {
      if (newcomer != nullptr) cache.queues.note_eviction(own.queues, oldest, entering);
      return true;
    }
    if (!is_early && out_of_line([=](writer& call) { return call.evict_at_hand(newcomer); })) {
      return true;
    }
  }
}

bool writer::is_paid() noexcept {
  const bool weighted = is_weighted();
  if (owed_ > (weighted ? cache.room.credit(own.index) : 0) && cache.room.is_spent()) return false;
  // Credit is hidden from other threads, if there are any.
  const auto most_credit = [&]() ONCEFLIGHT_INLINE_LAMBDA {
    return weighted ? budget::room_in(cache.room.capacity()) >> (cache.threads() > 1 ? 10 : 0) : 0;
  };
  const charge allowed = most_credit();
  owed_ = cache.room.draw(own.index, owed_, allowed);
  // Whoever has lowered the limit meanwhile may have opened the budget too early to see this.
  if (most_credit() < allowed) [[unlikely]] {
    cache.room.reopen();
  }
  return owed_ == 0;
}

void writer::pay(const slot* newcomer, policy::arrival& entering) {
  for (std::size_t swept = 0; !is_paid(); reclaim_some()) {
    if (!plain_ && cache.deadlines &&
        timing::reading{cache.time}.has_reached(cache.deadlines->earliest()) &&
        out_of_line([&](writer& call) { return call.expire_for_room(swept); })) [[unlikely]] {
      continue;
    }
    if (!evict_queued(newcomer, entering)) [[unlikely]] {
      if (!out_of_line([=](writer& call) { return call.pay_without_ids(newcomer); })) return;
    } else if (owed_ == 0) [[likely]] {
      return;
    }
  }
}

void writer::admit(slot& node, queue_id id, policy::arrival entering) {
  ignoring_exceptions([&]() ONCEFLIGHT_INLINE_LAMBDA {
    pay(&node, entering);
    if (is_weighted() && cache.room.capacity() == 0) [[unlikely]] {
      out_of_line([&node](writer& call) { return call.evict_unqueued(&node); });
    }
  });
  cache.queues.enter(own.queues, entering, id);
}

}  // namespace onceflight::detail
