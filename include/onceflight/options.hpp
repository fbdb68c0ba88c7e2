// How a cache is set up, and how long one caller will wait.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <optional>
#include <stop_token>

#include <onceflight/detail/cache/checked_function.hpp>
#include <onceflight/duration.hpp>
#include <onceflight/status.hpp>

namespace onceflight {

/// The functions here may run on any thread that calls the cache, on several at once, and may call
/// the cache themselves.
template <class Key, class Value>
struct options {
  /// Entries, or total weight with a `weigher`.
  std::size_t capacity = unbounded;
  /// How long a failure is remembered and rethrown, and a failed refresh is not tried again.
  any_duration failure_ttl = std::chrono::nanoseconds::zero();
  /// Counts for `stats()`, at a small cost to each hit.
  bool record_stats = false;

  /// A value expires this long after it was stored,
  any_duration time_to_live{};
  /// or this long after its last use.
  any_duration time_to_idle{};
  /// A value this old is computed again by one lookup that computes, while others get the old one.
  any_duration refresh_after{};
  /// Each value's own time to live. With `time_to_live`, the shorter holds.
  std::function<any_duration(const Key&, const Value&)> expire_after{};

  /// Called once, before a value is stored.
  std::function<std::size_t(const Key&, const Value&)> weigher{};
  /// Called once for each stored value that leaves, by the thread that removed it, but not by the
  /// cache's destructor. What it throws is dropped.
  std::function<void(const Key&, const Value&, removal_cause)> on_removal{};
  /// Monotonic, since any origin.
  std::function<std::chrono::nanoseconds()> clock{};

  /// With these two, a refresh is a job that calls `reload`, and no caller waits for it. Nor does
  /// the destructor, so `reload` may still be running when the cache is gone.
  detail::checked_function<Key, Value> reload{};  ///< a `std::function<Value(const Key&)>`
  std::function<void(std::function<void()>)> executor{};

  /// False stops the eviction policy from adapting to the workload: see docs/architecture.md.
  bool adaptive_eviction = true;

  /// `update` gives the new value what is left of the old one's life, as a rate limiter needs.
  bool update_keeps_expiry = false;
  /// A flight this old is detached by the next caller that would wait for it, who computes anew.
  /// Its waiters move to the new flight.
  any_duration flight_timeout{};
  /// The most removed values that one thread may leave undestroyed. With none, the cache chooses.
  std::optional<std::size_t> max_unreclaimed{};
};

/// Limits one call's wait for another caller's computation. It never interrupts a computation.
struct wait_limit {
  /// Counts from the start of the call's first wait, in real time.
  any_duration timeout{};
  std::stop_token stop{};
};

}  // namespace onceflight
