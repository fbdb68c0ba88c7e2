// The usual miss, in short: the steps of writer.hpp on the same words, with no search to resume and
// no books to keep. Each gives up at anything unusual, and leaves the work to a writer.
// Progress: lock-free.
#pragma once

#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/memory/hazard.hpp>

namespace onceflight::detail {

/// Evicts the policy's next victim, if the hints lead straight to it. Throws `std::bad_alloc`.
ONCEFLIGHT_INLINE bool evict_hinted(core& cache, core::local& own, const slot& newcomer) {
  for (std::size_t reinsertions = 0; reinsertions < limits::most_reinsertions; ++reinsertions) {
    const policy::candidate oldest = cache.queues.next_candidate(own.queues);
    if (!oldest.id) return false;
    hit_guard keep;
    const table::found_cell victim = cache.entries.probe(oldest.id.hash(), keep);
    if (victim.node != nullptr && victim.node != &newcomer && victim.node->is_ready_as(oldest.id))
        [[likely]] {
      if (cache.queues.reinsert(own.queues, oldest, *victim.node)) continue;
      if (cache.entries.unlink(own.entries, victim)) [[likely]] {
        reclaimer::retire(own.retired, *victim.node);
        cache.stats.count(counters::eviction);
        cache.queues.note_eviction(own.queues, oldest);
        return true;
      }
    }
    policy::put_back(own.queues, oldest);
    return false;
  }
  return false;
}

/// Pays for a value that this call has just made ready in a full cache, with one eviction, and
/// queues it. The size and the budget stay as they were. False if it is still to be paid for.
ONCEFLIGHT_INLINE bool evict_one(core& cache, core::local& own, const slot& newcomer) {
  if (cache.values_measured || cache.has_listener || !cache.room.is_spent() ||
      !hit_guard::available()) {
    return false;
  }
  own.queues.set_lap(cache.room.capacity());
  bool evicted = false;
  ignoring_exceptions(
      [&]() ONCEFLIGHT_INLINE_LAMBDA { evicted = evict_hinted(cache, own, newcomer); });
  if (evicted) cache.queues.admit(own.queues, newcomer.id());
  return evicted;
}

}  // namespace onceflight::detail
