// A writer's share of expiry: sweeping the leaves of the deadline tree that are due.
//
// Bound: any call sweeps `limits::expiry_batch` leaves. One that needs room goes on until it has
// that, or has swept `limits::most_swept` in vain.
#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "cache/writer.hpp"

namespace onceflight::detail {

/// Removes what has expired under a leaf that this call has claimed. False if there was nothing.
bool writer::sweep_leaf(deadline_tree::node leaf, nanos now) {
  on_exit still_due{[&] { cache.deadlines->release(leaf, 0); }};
  nanos soonest = never;
  auto has_expired = [&](slot& node, slot_word state) {
    if (!state.is_stored()) return false;
    const nanos deadline = cache.time.deadline(node);
    if (deadline > now) soonest = std::min(soonest, deadline);
    return deadline <= now && deadline != never;
  };
  bool any = false;
  cursor at;
  for (std::uint64_t next = leaf.first(); next < leaf.end();) {
    const auto hash = static_cast<std::uint32_t>(next);
    const search result = cache.entries.search_bucket<true>(at, hash, has_expired);
    if (result == search::absent) next = at.end_of_bucket(hash);
    if (result == search::found && remove(at.found(), removal_cause::expired)) any = true;
  }
  still_due.dismiss();
  cache.deadlines->release(leaf, soonest);
  return any;
}

ONCEFLIGHT_NOINLINE void expire_some(core& cache) {
  ignoring_exceptions([&] {
    writer call{cache};
    // Else each call that these make would take on more of a mass expiry.
    if (call.own.listeners != 0 || call.own.retired.destroying) return;
    const nanos now = timing::reading{cache.time}.roughly();
    deadline_tree::node leaf;
    for (std::size_t swept = 0;
         swept < limits::expiry_batch && cache.deadlines->claim_due(leaf, now, call.own.index);
         ++swept) {
      call.sweep_leaf(leaf, now);
    }
    call.conclude();
  });
}

ONCEFLIGHT_NOINLINE bool writer::expire_for_room(std::size_t& swept) {
  timing::reading time{cache.time};
  if (!time.has_reached(cache.deadlines->earliest())) return false;
  for (deadline_tree::node leaf;
       swept < limits::most_swept && cache.deadlines->claim_due(leaf, time.roughly(), own.index);
       ++swept) {
    if (sweep_leaf(leaf, time.roughly())) return true;
  }
  return false;
}

ONCEFLIGHT_NOINLINE void prepare_to_link(core& cache, core::local& own, slot& node,
                                         bool has_place) {
  if (node.read().state() == slot_state::computing) {
    help_expiry(cache);
    cache.time.start_flight(node);
  }
  if (!has_place || needs_upkeep(cache, own) ||
      (cache.deadlines && cache.deadlines->wants_growth(cache.entries.level()))) [[unlikely]] {
    writer::do_upkeep(cache, own);
  }
}

ONCEFLIGHT_NOINLINE void writer::do_upkeep(core& cache, core::local& own) {
  writer call{cache, own};
  call.conclude();  // a ticket's flight may end on another thread
  ignoring_exceptions([&] {
    if (cache.entries.wants_growth()) cache.entries.grow(own.entries);
    deadline_tree::node leaf;
    if (cache.deadlines && cache.deadlines->wants_growth(cache.entries.level()) &&
        cache.deadlines->claim_new(leaf, cache.entries.level())) {
      call.sweep_leaf(leaf, 0);  // only to give it its mark
    }
  });
}

}  // namespace onceflight::detail
