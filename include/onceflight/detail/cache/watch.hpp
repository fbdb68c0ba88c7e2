// The part of a hit that options add: statistics, expiry and refresh.
// Progress: wait-free, but for the user's clock. It does no read-modify-write, but to count
// a hit of a thread beyond `limits::counter_rows`.
#pragma once

#include <cstdint>

#include <onceflight/detail/cache/core.hpp>

namespace onceflight::detail {

enum class purpose : std::uint8_t {
  inspect,  ///< not a use
  read,     ///< a use
  compute,  ///< a use, by a caller that can refresh
};

inline bool has_expiry_work(const core& cache, const timing::reading& time) noexcept {
  return cache.deadlines && cache.deadlines->earliest() <= time.roughly();
}

/// The rest of a hit where `watches_hits` is set. False sends the caller down the slow path.
ONCEFLIGHT_INLINE bool watch_hit(core& cache, slot& node, purpose why) {
  if (cache.values_timed) {
    timing::reading time{cache.time};
    if (has_expiry_work(cache, time) || time.has_reached(cache.time.deadline(node)) ||
        (why == purpose::compute && cache.time.wants_refresh(node, time))) [[unlikely]] {
      return false;
    }
    cache.time.touch(node, time);
  }
  cache.stats.count(counters::hit);
  return true;
}

/// The same, compiled once, and quicker where entries do nothing but expire. It returns the slot,
/// or null, so that its caller need not save that.
ONCEFLIGHT_API slot* accept_hit(core& cache, slot& node, purpose why);

}  // namespace onceflight::detail
