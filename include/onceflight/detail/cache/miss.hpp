// The two steps of a miss, claim and finish, as far as they go when nothing is in the way. They are
// here so that `get_or_compute` can inline them around its function; lib/cache/flight.cpp builds
// `claim` and `finish` from the same ones.
// Progress: lock-free.
#pragma once

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/watch.hpp>

namespace onceflight::detail {

/// Removes a few expired entries, so that they also leave a cache that is only read.
ONCEFLIGHT_API void expire_some(core& cache);
/// Starts a flight's timeout, and does a share of expiry, growth and reclamation.
ONCEFLIGHT_API void prepare_to_link(core& cache, core::local& own, slot& node, bool has_place);
/// Commits a linked, pending slot, or unlinks it again if it loses to a rival or this throws.
ONCEFLIGHT_API bool settle(core& cache, core::local& own, slot& node);
/// These are `add_entry`, compiled for a cache that `is_plain`, and for any.
ONCEFLIGHT_API void add_plain_entry(core& cache, core::local& own, slot& node, queue_id id);
ONCEFLIGHT_API void add_any_entry(core& cache, core::local& own, slot& node, queue_id id);
/// The rest of a flight's end, from the word that its slot had `before`. A thread that could get no
/// state of its `own` has stored nothing.
ONCEFLIGHT_API void finish_flight(core& cache, core::local* own, slot& node, slot_word before);

/// Pays for a slot that the caller has added, and made ready or failed with `word`, and queues it.
ONCEFLIGHT_INLINE void add_entry(core& cache, core::local& own, slot& node, slot_word word) {
  const queue_id id = queue_id::of(node.hash, word);
  cache.is_plain ? add_plain_entry(cache, own, node, id) : add_any_entry(cache, own, node, id);
}

/// The first step of a call on one key.
ONCEFLIGHT_INLINE void help_expiry(core& cache) {
  if (cache.deadlines && cache.deadlines->earliest() != never &&
      has_expiry_work(cache, timing::reading{cache.time})) [[unlikely]] {
    expire_some(cache);
  }
}

ONCEFLIGHT_INLINE bool needs_upkeep(const core& cache, const core::local& own) noexcept {
  return cache.entries.wants_growth() || own.entries.uncounted > own.entries.drift;
}

/// Links a slot that is pending as `word`, and that the caller protects, and calls `linked()`.
/// False if it has lost to a rival, and is unlinked again. If it throws after `linked()`, it has
/// lost too.
template <class Linked>
ONCEFLIGHT_INLINE bool link(core& cache, core::local& own, const table::vacancy& place, slot& node,
                            slot_word word, Linked linked) {
  if (cache.has_timers || !place || needs_upkeep(cache, own)) [[unlikely]] {
    prepare_to_link(cache, own, node, static_cast<bool>(place));
  }
  const bool is_alone = cache.entries.link(own.entries, place, node);
  linked();
  return (is_alone && node.commit(word)) || settle(cache, own, node);
}

/// Starts a flight of a key that was seen to be missing, in a slot that `build(memory)` constructs.
/// It holds no slot if a rival came between.
template <class Build>
ONCEFLIGHT_INLINE pinned start_flight(core& cache, const table::vacancy& place, claim_terms terms,
                                      Build build) {
  core::local& own = cache.this_local();
  const std::uint32_t leader = terms.on_this_thread ? own.thread.index + 1 : slot::no_leader;
  own.queues.ghosts.prefetch(place.hash);
  pinned made = cache.make_entry(own, build);
  slot& node = *made.node;
  on_exit undo{[&]() ONCEFLIGHT_INLINE_LAMBDA { cache.destroy_entry(own, node); }};
  const slot_word word = slot_word::of(slot_state::computing, payload::none, own.next_serial());
  node.prepare(word.as_pending(), leader, 0);
  if (!link(cache, own, place, node, word, [&] { undo.dismiss(); })) [[unlikely]] {
    made.node = nullptr;
  } else if (cache.stats.is_on()) [[unlikely]] {
    if (!terms.is_retry) cache.stats.count(counters::miss);
    cache.stats.count(counters::computation);
  }
  return made;
}

ONCEFLIGHT_INLINE void publish(core& cache, core::local* own, slot& node, slot_state state,
                               payload kind) {
  const slot_word before = node.finish(state, kind);
  if (state != slot_state::ready || !before.is_undisturbed()) [[unlikely]] {
    return finish_flight(cache, own, node, before);
  }
  add_entry(cache, *own, node, slot_word::of(state, kind, before.serial()));
}

/// As `finish`, with a value.
ONCEFLIGHT_INLINE void finish_with_value(core& cache, slot& node, bool storable) {
  core::local* const own = cache.find_local();
  if (own == nullptr || !storable || cache.room.capacity() == 0) [[unlikely]] {
    return finish(cache, node, payload::value, storable);
  }
  publish(cache, own, node, slot_state::ready, payload::value);
}

}  // namespace onceflight::detail
