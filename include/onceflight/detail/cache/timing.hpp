// An entry's times: when it expires, and when it is refreshed and by whom.
//
// Invariant: every answer is the one that the exact clock gives. The coarse clock is read first,
// and decides alone only when the moment in question is further off than it can lag.
// A use that is further than that from the deadline may count as earlier by that lag, and so may
// the start of a long life.
// Progress: wait-free, but for the user's clock.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/cache/extras.hpp>
#include <onceflight/detail/cache/settings.hpp>
#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {

/// In an entry's `refresh` word, the highest values are not times. Below `never` are the tokens of
/// running refreshes: `first_token` + | 12 forks | 39 serial | replacing its entry |.
struct refresh_word {
  static constexpr nanos first_token = never - (nanos{1} << 52);
  static constexpr nanos due_at_once = -never;

  static nanos token(nanos serial) noexcept {
    return first_token + (forks() << 40 | serial % (nanos{1} << 39) << 1);
  }
  static constexpr nanos replacing(nanos token) noexcept { return token + 1; }
  static constexpr bool is_token(nanos word) noexcept {
    return word >= first_token && word != never;
  }
  static constexpr bool is_replacing(nanos token) noexcept {
    return (token - first_token) % 2 != 0;
  }

  /// When a caller may claim it. A token from before a `fork` has lost its thread.
  static nanos due(nanos word) noexcept {
    if (!is_token(word)) return word;
    return (word - first_token) >> 40 == forks() ? never : due_at_once;
  }
  static constexpr nanos at(nanos time) noexcept { return time < first_token ? time : never; }

 private:
  static nanos forks() noexcept { return nanos{process().forks} % 4096; }
};

class timing {
 public:
  /// The time for one call, read no more often and no more exactly than it must be.
  class reading {
   public:
    ONCEFLIGHT_INLINE explicit reading(const timing& of) : exact_{static_cast<bool>(of.clock_)} {
      time_ = exact_ ? of.now() : os::coarse_now();
    }

    [[nodiscard]] ONCEFLIGHT_INLINE bool has_reached(nanos moment) noexcept {
      if (moment == never) return false;
      if (!exact_ && moment > time_ && moment <= time_ + os::coarse_lag) [[unlikely]] {
        time_ = os::now();
        exact_ = true;
      }
      return moment <= time_;
    }

    /// Behind by the coarse clock's lag, which is usually under a tick.
    [[nodiscard]] nanos roughly() const noexcept { return time_; }

   private:
    bool exact_;
    nanos time_;
  };

  timing(const settings& with, const extras& words)
      : words_{words},
        clock_{with.clock},
        origin_{clock_ ? clock_().count() : 0},
        failure_ttl_{with.failure_ttl.value_or({}).count()},
        time_to_live_{or_never(with.time_to_live)},
        time_to_idle_{or_never(with.time_to_idle)},
        refresh_after_{or_never(with.refresh_after)},
        flight_timeout_{or_never(with.flight_timeout)} {}

  static nanos or_never(any_duration length) noexcept {
    return length.value_or(std::chrono::nanoseconds::max()).count();
  }

  /// Since the cache was made, so that no origin comes near overflow.
  [[nodiscard]] nanos now() const {
    if (!clock_) return os::now();
    return static_cast<nanos>(static_cast<std::uint64_t>(clock_().count()) -
                              static_cast<std::uint64_t>(origin_));
  }

  [[nodiscard]] nanos failure_ttl() const noexcept { return failure_ttl_; }

  [[nodiscard]] nanos deadline(slot& stored) const noexcept {
    return words_.get(stored, extra::deadline, never);
  }

  [[nodiscard]] bool has_expired(slot& stored) const {
    const nanos end = deadline(stored);
    return end != never && reading{*this}.has_reached(end);
  }

  /// Sets a new value's times. False if its life is over before it begins.
  bool start_value(slot& node, nanos own_lifetime) const {
    const nanos life = std::min(own_lifetime, time_to_live_);
    if (std::min(life, time_to_idle_) <= 0) return false;
    const nanos time = start_of(std::min({life, time_to_idle_, refresh_after_}));
    words_.set(node, extra::deadline, after(time, std::min(life, time_to_idle_)));
    words_.set(node, extra::latest, after(time, life));
    words_.set(node, extra::refresh, refresh_word::at(after(time, refresh_after_)));
    return true;
  }

  /// Follows `start_value`: the value ends when `old` would have, but its idle time begins anew.
  void inherit_life(slot& old, slot& node) const noexcept {
    const nanos end =
        words_.get(old, extra::latest, time_to_idle_ == never ? deadline(old) : never);
    words_.set(node, extra::latest, end);
    words_.set(node, extra::deadline, std::min(deadline(node), end));
  }

  void start_flight(slot& node) const {
    if (words_.has(extra::overdue)) words_.set(node, extra::overdue, after(now(), flight_timeout_));
  }

  [[nodiscard]] bool is_overdue(slot& flight) const {
    const nanos end = words_.get(flight, extra::overdue, never);
    // The state is read last, or a flight that has ended in time could be judged by a later clock.
    return end != never && reading{*this}.has_reached(end) &&
           flight.read().is(slot_state::computing);
  }

  void start_failure(slot& node) const {
    words_.set(node, extra::deadline, after(now(), failure_ttl_));
    words_.set(node, extra::refresh, never);
  }

  /// Puts off a ready entry's deadline under a time to idle.
  void touch(slot& node, const reading& time) const noexcept {
    if (time_to_idle_ == never) return;
    const nanos wanted =
        std::min(after(time.roughly(), time_to_idle_), words_.get(node, extra::latest, never));
    // Of two racing uses the earlier may be the one that counts.
    if (wanted > deadline(node)) words_.set(node, extra::deadline, wanted);
  }

  [[nodiscard]] bool wants_refresh(slot& node, reading& time) const noexcept {
    return time.has_reached(refresh_word::due(words_.get(node, extra::refresh, never)));
  }

  /// The token of the caller that is to refresh the entry, or zero.
  [[nodiscard]] nanos claim_refresh(slot& node, reading& time) noexcept {
    const nanos due = words_.get(node, extra::refresh, never);
    if (!time.has_reached(refresh_word::due(due))) return 0;
    const nanos token = refresh_word::token(claims_.fetch_add(1, memory_order::relaxed));
    return change_refresh(node, due, token) ? token : 0;
  }

  /// The word decides only who goes on; it publishes nothing.
  bool change_refresh(slot& node, nanos from, nanos to) const noexcept {
    return words_.at(node, extra::refresh)
        .compare_exchange_strong(from, to, memory_order::relaxed, memory_order::relaxed);
  }

 private:
  /// The exact clock costs a third of a miss, so a span that dwarfs the lag starts by the coarse
  /// one.
  [[nodiscard]] nanos start_of(nanos span) const {
    if (span == never) return 0;
    return span >= 100 * os::coarse_lag ? reading{*this}.roughly() : now();
  }

  const extras& words_;
  std::function<std::chrono::nanoseconds()> clock_;
  nanos origin_, failure_ttl_, time_to_live_, time_to_idle_, refresh_after_, flight_timeout_;
  atomic<nanos> claims_{};
};

}  // namespace onceflight::detail
