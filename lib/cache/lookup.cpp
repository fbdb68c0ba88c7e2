// Lookups that the inlined hit could not answer.
#include "cache/lookup.hpp"

#include <onceflight/detail/cache/operations.hpp>
#include "cache/writer.hpp"

namespace onceflight::detail {

namespace {

ONCEFLIGHT_NOINLINE slot* accept_any_hit(core& cache, slot& node, purpose why) {
  return watch_hit(cache, node, why) ? &node : nullptr;
}

}  // namespace

[[gnu::flatten]] slot* accept_hit(core& cache, slot& node, purpose why) {
  if (!cache.values_only_expire) return accept_any_hit(cache, node, why);
  const nanos now = os::coarse_now();
  const nanos deadline = cache.words.at(node, extra::deadline).load(memory_order::relaxed);
  if (deadline > now + os::coarse_lag && cache.deadlines->earliest() > now) [[likely]] {
    return &node;
  }
  return accept_any_hit(cache, node, purpose::read);
}

nanos note_slow_hit(core& cache, const cursor& at, bool may_refresh) {
  at.node->note_use();
  at.mend_hint();
  if (!cache.values_timed) return 0;
  timing::reading time{cache.time};
  if (!time.has_reached(cache.time.deadline(*at.node))) cache.time.touch(*at.node, time);
  const nanos token = may_refresh ? cache.time.claim_refresh(*at.node, time) : 0;
  if (token == 0 || at.is_unchanged()) return token;
  // The entry may be gone, and its key have a flight by now.
  cache.time.change_refresh(*at.node, token, refresh_word::due_at_once);
  return 0;
}

slot_state look_up(core& cache, const key_probe& key, purpose why, cursor& at) {
  // A first call that finds nothing attaches too, so that no later hit allocates.
  this_thread();
  help_expiry(cache);
  const auto is_live = [&](const slot& node, slot_word state) {
    return state.is_live() && key.matches(node);
  };
  bool found = false;
  // An expired entry is removed, not passed over, or a racing use could bring it back.
  while (!cache.entries.vacancy_for(key.hash) &&
         (found = cache.entries.find(at, key.hash, is_live)) &&
         writer::is_in_the_way(cache, *at.node, at.state)) {
    writer::clear_away(cache, *at.node, at.state);
    found = false;
  }
  const slot_state state = found ? at.state.state() : slot_state::empty;
  if (why == purpose::inspect) return state;
  cache.stats.count(state == slot_state::ready ? counters::hit : counters::miss);
  if (state == slot_state::ready) {
    note_slow_hit(cache, at, false);
  } else if (!found && cache.queues.learns_from(key.hash)) {
    ignoring_exceptions([&] { cache.queues.note_miss(cache.this_local().queues, key.hash); });
  }
  return state;
}

}  // namespace onceflight::detail
