// A new entry's admission, the ways of making room that are seldom needed, and the upkeep of the
// eviction queues.
#include "cache/evict.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

namespace onceflight::detail {
namespace {

constexpr std::size_t whole_table = std::numeric_limits<std::size_t>::max();

bool is_stored(const slot& /*node*/, slot_word state) { return state.is_stored(); }

}  // namespace

template <bool Plain>
ONCEFLIGHT_NOINLINE void writer::add(core& cache, core::local& own, slot& node, queue_id id) {
  writer call{cache, own, Plain};
  call.note_stored(node, Plain || node.read().is(slot_state::ready));
  call.admit(node, id, cache.queues.arrive(own.queues, id.hash()));
  call.conclude_paid();
}

void add_any_entry(core& cache, core::local& own, slot& node, queue_id id) {
  writer::add<false>(cache, own, node, id);
}

void add_plain_entry(core& cache, core::local& own, slot& node, queue_id id) {
  if (cache.room.is_spent() && policy::is_new(own.queues, id.hash())) [[likely]] {
    // The first turn of `add`, for the case in which it is the only one.
    writer call{cache, own, true};
    const queue_id victim = cache.queues.own_candidate(own.queues);
    bool is_evicted = false;
    ignoring_exceptions([&]() ONCEFLIGHT_INLINE_LAMBDA {
      is_evicted = victim && call.evict_named(victim, &node, true);
    });
    if (is_evicted) [[likely]] {
      call.note_stored(node, true);
      cache.queues.succeed(own.queues, victim, id);
      return call.reclaim_some();
    }
  }
  writer::add<true>(cache, own, node, id);
}

ONCEFLIGHT_NOINLINE void writer::admit_replacement(slot& node, slot_word word, bool was_ready) {
  admit(node, queue_id::of(node.hash, word),
        was_ready ? policy::for_main : cache.queues.arrive(own.queues, node.hash));
  drop_stale_ids(cache, own);
}

bool writer::evict(const located& at) {
  if (!cache.entries.swap(own.entries, at, nullptr)) return false;
  note_removed(*at.node, at.state, removal_cause::evicted);
  return true;
}

/// Looks in so many buckets, but in each once, from where this thread's last walk stopped.
template <class Accept>
bool writer::walk_table(cursor& at, std::size_t buckets, Accept accept) {
  for (std::uint64_t passed = 0; passed >> 32 == 0 && buckets > 0;) {
    const std::uint32_t hash = own.hand;
    const search result = cache.entries.search_bucket<true>(at, hash, accept);
    if (result == search::disturbed) continue;
    own.hand = static_cast<std::uint32_t>(at.end_of_bucket(hash));
    if (result == search::found) return true;
    passed += at.end_of_bucket(hash) - hash;
    --buckets;
  }
  return false;
}

ONCEFLIGHT_NOINLINE bool writer::evict_at_hand(const slot* newcomer) {
  cursor at;
  const auto is_other = [&](const slot& node, slot_word state) {
    return state.is_stored() && &node != newcomer;
  };
  return walk_table(at, 1, is_other) && evict(at.found());
}

ONCEFLIGHT_NOINLINE bool writer::evict_unqueued(const slot* newcomer) {
  cursor at;
  const auto is_newcomer = [&](const slot& each, slot_word) { return &each == newcomer; };
  while (newcomer != nullptr && cache.entries.find(at, newcomer->hash, is_newcomer)) {
    if (evict(at.found())) return true;
  }
  while (walk_table(at, whole_table, is_stored)) {
    if (evict(at.found())) return true;
  }
  return false;
}

/// For when every id is in another thread's hands, or lost. False if it has left a debt.
ONCEFLIGHT_NOINLINE bool writer::pay_without_ids(const slot* newcomer) {
  if (cache.is_weighted()) cache.room.reopen();
  if (is_paid() || evict_unqueued(newcomer)) return true;
  // Other writers have what is missing, or an entry was stored behind the walk.
  cache.room.give(own.index, -std::exchange(owed_, 0));
  cursor at;
  return walk_table(at, whole_table, is_stored);
}

ONCEFLIGHT_NOINLINE void writer::pay_the_rest() {
  policy::arrival nobody = policy::for_probation;
  ignoring_exceptions([&] { pay(nullptr, nobody); });
  cache.queues.conclude(own.queues);
}

void writer::resize(std::size_t capacity) {
  for (bool changed = false; !changed;) {
    const std::size_t before = cache.room.capacity();
    const charge more = budget::room_in(capacity) - budget::room_in(before);
    // New room comes first, so that an entry that needs it does not evict.
    const charge advance = std::max<charge>(more, 0);
    cache.room.give(own.index, advance);
    changed = cache.room.change_capacity(before, capacity);
    owed_ += advance - (changed ? more : 0);
  }
  cache.uncover();
  cache.queues.report(own.queues);
  pay_the_rest();
  while (cache.room.capacity() == 0 && evict_unqueued(nullptr)) reclaim_some();
  cache.queues.report(own.queues);
}

void writer::limit_failures(const slot& newcomer) {
  if (!cache.is_weighted()) return;
  const charge stored = cache.failures.fetch_add(1, memory_order::relaxed) + 1;
  // A failure takes a few hundred bytes, and weights are often bytes.
  const std::size_t most =
      std::max({limits::least_failures, cache.room.capacity() / 256, cache.entries.count() / 2});
  const auto is_unused_failure = [&](slot& node, slot_word state) {
    if (!state.is(slot_state::failed) || &node == &newcomer) return false;
    const std::uint32_t uses = node.uses();
    if (uses != 0) node.set_uses(uses - 1);
    return uses == 0;
  };
  ignoring_exceptions([&] {
    for (charge surplus = std::min<charge>(stored - charge(most), 2); surplus > 0; --surplus) {
      if (cursor at; walk_table(at, limits::most_examined, is_unused_failure)) {
        remove(at.found(), removal_cause::evicted);
      }
    }
  });
  conclude();
}

void writer::drop_stale_ids(core& cache, core::local& own) {
  policy& queues = cache.queues;
  if (!queues.has_many_stale(own.queues)) return;
  // At least one id in three is stale, so four steps outrun the one that was left.
  ignoring_exceptions([&] {
    for (int step = 0; step < 4; ++step) {
      const queue_id oldest = queues.next_to_check(own.queues, own.next_serial());
      if (!oldest) return;
      fixed_guard keep{own.queues.scratch};
      const located at = locate(cache.entries, oldest, keep);
      if (!at) continue;
      // With a new number, any other id that happens to name the entry is stale.
      const std::uint32_t serial = own.next_serial();
      const bool renumbered = at.node->renumber(at.state, serial);
      if (renumbered) queues.put_back(own.queues, oldest.renumbered(serial));
      // An assignment that has come between may have inherited the old one.
      const bool is_there =
          at.position && at.position->load(memory_order::seq_cst) == at.seen.bits;  // [see heir]
      if (!renumbered || (!is_there && locate(cache.entries, oldest, keep))) {
        queues.put_back(own.queues, oldest);
      }
    }
  });
  queues.conclude(own.queues);
}

}  // namespace onceflight::detail
