// What every lookup on the slow path does besides finding its key.
#pragma once

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/cache/watch.hpp>
#include <onceflight/detail/table/cursor.hpp>
#include "cache/writer.hpp"

namespace onceflight::detail {

/// So that expired entries also leave a cache that is only read.
ONCEFLIGHT_INLINE void help_expiry(core& cache) {
  if (!cache.timers || cache.timers->earliest() == never) [[likely]] {
    return;
  }
  if (!has_expiry_work(cache, timing::reading{cache.time})) return;
  ignoring_exceptions([&] {
    cursor at;
    writer{cache}.conclude(at);
  });
}

/// Counts a use of the ready entry that `at` is on. Returns a refresh token, or zero.
inline nanos note_slow_hit(core& cache, const cursor& at, bool may_refresh) {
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

}  // namespace onceflight::detail
