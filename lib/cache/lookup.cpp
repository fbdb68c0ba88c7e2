// Lookups that the inlined hit could not answer.
#include <onceflight/detail/cache/operations.hpp>
#include "cache/use.hpp"
#include "cache/writer.hpp"

namespace onceflight::detail {

slot_state look_up(core& cache, const key_probe& key, purpose why, cursor& at) {
  this_thread();  // a first call that finds nothing attaches too, so that no later hit allocates
  help_expiry(cache);
  const auto is_live = [&](const slot& node, slot_word state) {
    return state.is_live() && key.matches(node);
  };
  bool found = false;
  // An expired entry is removed, not passed over, or a racing use could bring it back.
  while ((found = cache.entries.find(at, key.hash, is_live)) && at.state.is_stored() &&
         cache.time.has_expired(*at.node)) {
    writer call{cache};
    call.remove(at, removal_cause::expired);
    call.conclude(at);
  }
  const slot_state state = found ? at.state.state() : slot_state::empty;
  if (why != purpose::inspect) {
    if (state == slot_state::ready) note_slow_hit(cache, at, false);
    cache.stats.count(state == slot_state::ready ? counters::hit : counters::miss);
  }
  return state;
}

}  // namespace onceflight::detail
