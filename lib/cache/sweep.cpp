// Operations on the whole cache.
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <onceflight/detail/cache/operations.hpp>
#include "cache/writer.hpp"

namespace onceflight::detail {
namespace {

/// Visits the settled slots bucket by bucket, in the order of their hashes, which growth keeps. A
/// bucket is read whole before any user code runs, so a search that starts again repeats nothing.
template <class Visit>
void sweep(core& cache, Visit visit) {
  struct sighting {
    pinned held;
    slot_word state;
  };
  std::vector<sighting> seen;
  cursor at;
  auto collect = [&](slot& node, slot_word state) {
    if (!state.has(slot_word::pending)) seen.push_back({{std::move(at.keep), &node}, state});
    return false;
  };
  for (std::uint64_t next = 0; next >> 32 == 0; seen.clear()) {
    const auto hash = static_cast<std::uint32_t>(next);
    if (cache.entries.search_bucket<true>(at, hash, collect) == search::disturbed) continue;
    next = at.end_of_bucket(hash);
    at.let_go();
    for (sighting& each : seen) visit(std::move(each.held), each.state);
  }
}

/// Stops a running refresh from storing its value. False if that is already under way.
bool cancel_refresh(core& cache, slot& node) noexcept {
  for (;;) {
    const nanos word = cache.words.get(node, extra::refresh, never);
    if (!refresh_word::is_token(word)) return true;
    if (refresh_word::is_replacing(word)) return false;
    if (cache.time.change_refresh(node, word, refresh_word::due_at_once)) return true;
  }
}

/// True if a value was removed.
bool erase_key(writer& call, const slot& sighted) {
  guard keep;
  while (const located at = call.find(keep, sighted.hash, key_of(call.cache, sighted))) {
    if (call.remove(at, removal_cause::erased)) return at.state.is(slot_state::ready);
  }
  return false;
}

/// Detaches the key's flight or refresh, and asks `judge` at most once. True if it had its way.
bool judge_key(writer& call, pinned& held, slot_word state,
               const std::function<bool(const slot&)>& judge) {
  core& cache = call.cache;
  guard keep;
  located at;
  const auto find = [&] {
    at = call.find(keep, held.node->hash, key_of(cache, *held.node));
    return at.node != nullptr;
  };
  while (!state.is_stored() || !cancel_refresh(cache, *held.node)) {
    if (!find()) return false;
    if (at.node != held.node || at.state.state() != state.state()) {
      held = {std::exchange(keep, {}), at.node};
      state = at.state;
    } else if (call.remove(at, removal_cause::erased)) {
      return false;
    }
  }
  if (!state.is(slot_state::ready) || !judge(*held.node)) return false;
  // An assignment that comes between counts as after the erasure.
  while (find() && at.node == held.node) {
    if (call.remove(at, removal_cause::erased)) return true;
  }
  return false;
}

/// Moves from an expired slot to the one that has replaced it. False if none has.
bool skip_expired(core& cache, pinned& held, slot_word& state) {
  while (state.is_stored() && cache.time.has_expired(*held.node)) {
    cursor at;
    const auto is_heir = [&](const slot& node, slot_word now) {
      return now.is_live() && &node != held.node && cache.type.same_key(node, *held.node);
    };
    if (!cache.entries.find(at, held.node->hash, is_heir)) return false;
    held = {std::move(at.keep), at.node};
    state = at.state;
  }
  return true;
}

}  // namespace

void for_each(core& cache, const std::function<void(const slot&)>& visit) {
  sweep(cache, [&](pinned held, slot_word state) {
    if (skip_expired(cache, held, state) && state.is(slot_state::ready)) visit(*held.node);
  });
}

std::size_t erase_if(core& cache, const std::function<bool(const slot&)>& judge) {
  std::size_t erased = 0;
  sweep(cache, [&](pinned held, slot_word state) {
    if (!state.is_live()) return;
    writer call{cache};
    if (judge ? skip_expired(cache, held, state) && judge_key(call, held, state, judge)
              : erase_key(call, *held.node)) {
      ++erased;
    }
    held = {};
    call.conclude();
  });
  return erased;
}

void set_capacity(core& cache, std::size_t capacity) {
  writer call{cache};
  call.resize(capacity);
  call.conclude();
}

void reclaim(core& cache) {
  writer call{cache};
  const bool has_strays = cache.has_strays.exchange(false, memory_order::relaxed);
  on_exit still_there{[&] {
    if (has_strays) cache.has_strays.store(true, memory_order::relaxed);
  }};
  // By the table, not the deadline tree, of which a stalled thread may hide a leaf. A listener
  // leaves expired entries to the call that it is part of, or each of them would walk the table.
  if (has_strays || (cache.deadlines && call.own.listeners == 0)) {
    const nanos now = cache.time.now();
    sweep(cache, [&](pinned held, slot_word state) {
      if (state.is(slot_state::empty)) call.discard(*held.node);
      if (state.is_stored() && cache.time.deadline(*held.node) <= now &&
          cache.time.has_expired(*held.node)) {
        writer::clear_away(cache, *held.node, state);
      }
    });
  }
  still_there.dismiss();
  writer::reclaim(cache, call.own, reclaimer::reach::all);
  cache.entries.report_count(call.own.entries, cache.threads());
  cache.queues.shrink();
  cache.cells.trim(call.own.cells);
}

void clear_and_reclaim(core& cache) noexcept {
  ignoring_exceptions([&] {
    erase_if(cache, nullptr);
    reclaim(cache);
  });
}

std::size_t size(const core& cache) noexcept {
  std::uint64_t gained = 0, lost = 0;
  for (const core::local& each : cache.locals) gained += each.gained.load(memory_order::relaxed);
  for (const core::local& each : cache.locals) lost += each.lost.load(memory_order::relaxed);
  return gained > lost ? gained - lost : 0;
}

void reclaim_if_heavy(core& cache, bool held_many) noexcept {
  if (!cache.limits_garbage) return;
  // A thread that has only hit has no state here, and gets none.
  const thread_record* const self = current_record();
  core::local* const own = self != nullptr ? cache.by_thread.find(self->index) : nullptr;
  if (own == nullptr) return;
  ignoring_exceptions([&]() ONCEFLIGHT_INLINE_LAMBDA {
    if (cache.is_weighted() && !writer::has_light_garbage(cache, *own)) {
      writer::reclaim_if_heavy(cache, *own, held_many);
    }
    if (cache.max_unreclaimed != core::automatic) writer::reclaim_if_many(cache, *own);
  });
}

}  // namespace onceflight::detail
