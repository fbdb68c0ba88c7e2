// A writer's steps around a slot that is in its way or has left: settling, telling the listener,
// and destroying.
#include "cache/writer.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace onceflight::detail {
namespace {

auto same_key_in(const core& cache) noexcept {
  return [&cache](const slot& a, const slot& b) { return cache.type.same_key(a, b); };
}

auto destroyer(core& cache, core::local& own) noexcept {
  // The payload, if any, with which there is nothing to destroy or to weigh.
  const std::uint64_t simple = cache.entries_are_light && !cache.is_weighted()
                                   ? slot_word::of(slot_state::empty, payload::value, 0).bits
                                   : 1;
  return [&cache, &own, simple](retirable& object) ONCEFLIGHT_INLINE_LAMBDA {
    auto& node = static_cast<slot&>(object);
    if ((node.read().bits & slot_word::payload_bits) != simple) [[unlikely]] {
      const payload kind = node.read().carries();
      if (cache.is_weighted() && kind == payload::value) {
        add_as_only_writer(own.garbage, -std::uint64_t(cache.words.get(node, extra::weight, 0)));
      }
      if (!cache.entries_are_light || kind == payload::error) cache.type.destroy(node);
    }
    cache.cells.deallocate(own.cells, &node);
  };
}

/// The objects that a thread retires before it scans.
std::size_t scan_threshold(const core& cache, const core::local& own) noexcept {
  const std::size_t entries = cache.entries.count();
  const std::size_t share = cache.is_weighted() ? entries / (10 * std::size_t{cache.threads()})
                            : cache.entries_are_light ? limits::most_retired
                                                      : entries / 4;
  // In a small cache, only a thread that writes a lot may leave a lot.
  const std::size_t use = std::min<std::size_t>(own.retired.retired.pushed() / 128, 128);
  return std::min(std::clamp(share, limits::least_retired, limits::most_retired),
                  std::max({entries / 4, use * use, std::size_t{8}}));
}

}  // namespace

ONCEFLIGHT_NOINLINE void writer::clear_away(core& cache, slot& node, slot_word state) {
  writer call{cache};
  if (cursor at; state.has(slot_word::pending)) {
    cache.entries.settle(call.own.entries, at, node, same_key_in(cache));
  } else {
    call.remove({.node = &node, .state = state, .seen = {}}, removal_cause::expired);
  }
  call.conclude();
}

ONCEFLIGHT_NOINLINE bool settle(core& cache, core::local& own, slot& node) {
  const auto is_committed = [&] {
    // One that is detached has been a flight, though it may have been dismissed since.
    const slot_word now = node.read();
    if (!now.is(slot_state::empty) || now.has(slot_word::detached)) return true;
    writer{cache, own}.discard(node);
    return false;
  };
  try {
    cursor at;
    cache.entries.settle(own.entries, at, node, same_key_in(cache));
  } catch (...) {
    node.resolve(false);
    if (!is_committed()) throw;
  }
  return is_committed();
}

bool writer::remove(const located& at, removal_cause cause) {
  // A flight may finish, and be paid for, at any moment.
  refund(at.state.is_stored() ? charge_of(*at.node) : is_weighted() ? 0 : 1);
  if (!cache.entries.swap(own.entries, at, nullptr)) return false;
  note_removed(*at.node, at.state, cause);
  drop_stale_ids(cache, own);
  return true;
}

void writer::discard(slot& node) {
  const bool gone = ignoring_exceptions([&] {
    const located somewhere{.node = &node, .state = {}, .seen = {}};
    if (cache.entries.swap(own.entries, somewhere, nullptr)) reclaimer::retire(own.retired, node);
  });
  if (!gone) cache.has_strays.store(true, memory_order::relaxed);
}

/// A listener may remove more, and so on for as long as there are entries. Beyond a certain depth,
/// those removals wait until it has returned. They are safe meanwhile, as they are not yet retired.
ONCEFLIGHT_NOINLINE void writer::notify_and_retire(core& cache, core::local& own, slot& node,
                                                   removal_cause cause) {
  if (own.put_off != nullptr &&
      ignoring_exceptions([&] { own.put_off->emplace_back(&node, cause); })) {
    return;
  }
  std::vector<std::pair<slot*, removal_cause>> put_off;
  std::size_t told = 0;
  auto* const outer = own.put_off;
  if (++own.listeners == limits::most_nested_listeners) own.put_off = &put_off;
  const on_exit leave{[&] {
    --own.listeners;
    own.put_off = outer;
    for (; told < put_off.size(); ++told) reclaimer::retire(own.retired, *put_off[told].first);
  }};
  for (std::pair next{&node, cause};; next = put_off[told++]) {
    const on_exit retire{[&] { reclaimer::retire(own.retired, *next.first); }};
    ignoring_exceptions([&] { cache.type.notify(*next.first, next.second); });
    if (told == put_off.size()) return;
  }
}

ONCEFLIGHT_NOINLINE void writer::reclaim_batch(core& cache, core::local& own) {
  ignoring_exceptions([&] {
    cache.memory.reclaim_some(own.retired, scan_threshold(cache, own), destroyer(cache, own));
  });
  reclaim_if_many(cache, own);
}

void writer::reclaim_if_many(core& cache, core::local& own) {
  if (cache.max_unreclaimed == core::automatic || own.retired.destroying) return;
  own.retired.step = 1;  // so that each retirement comes here
  if (own.retired.retired.length() <= cache.max_unreclaimed) return;
  ignoring_exceptions([&] { reclaim(cache, own, reclaimer::reach::own); });
}

void writer::reclaim(core& cache, core::local& own, reclaimer::reach whose) {
  const on_exit report{[&] {
    if (cache.is_weighted()) cache.report_garbage(own);
  }};
  cache.memory.reclaim(own.retired, whose, destroyer(cache, own));
}

ONCEFLIGHT_NOINLINE void writer::reclaim_if_heavy(core& cache, core::local& own, bool held_many) {
  const charge eighth = budget::room_in(cache.room.capacity()) / 8;
  if (has_garbage_to_report(cache, own, eighth)) cache.report_garbage(own);
  const auto garbage = [&] {
    return cache.garbage.load(memory_order::relaxed) + own.unreported_garbage();
  };
  if (garbage() <= eighth) [[likely]] {
    own.held_garbage = 0;
    own.rescan_pause = own.until_rescan = 0;
    return;
  }
  if (own.retired.destroying) return;
  if (!held_many) {
    if (!reclaimer::has_paid_for_scan(own.retired)) return;
    // What was held at the last scan may well be held still, so the pause between scans doubles.
    if (garbage() <= own.held_garbage + eighth && own.until_rescan-- > 0) return;
  }
  ignoring_exceptions([&] {
    reclaim(cache, own, reclaimer::reach::own);
    if (garbage() > eighth / 2 && cache.threads() > 1) reclaim(cache, own, reclaimer::reach::all);
  });
  const bool same_again = garbage() > eighth && garbage() <= own.held_garbage + eighth;
  own.rescan_pause = same_again ? std::uint8_t(2 * own.rescan_pause + 1) : 0;
  own.until_rescan = own.rescan_pause / 2;
  own.held_garbage = garbage();
}

}  // namespace onceflight::detail
