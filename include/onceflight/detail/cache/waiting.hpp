// The one wait in the library: for a flight of the same key. See lib/cache/waiting.cpp.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <stop_token>

#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/errors.hpp>
#include <onceflight/options.hpp>

namespace onceflight::detail {

/// One call's `wait_limit`, spent over all the flights that it waits for.
class wait_deadline {
 public:
  /// Null is no limit.
  explicit wait_deadline(const wait_limit* limit) noexcept : limit_{limit} {}
  wait_deadline(const wait_limit& limit, wait_status& status) noexcept
      : limit_{&limit}, status_{&status} {
    status = wait_status::ok;
  }

  /// Tells the caller why its wait is given up: by its status if it has one, and else by throwing.
  ONCEFLIGHT_UNWINDS void give_up(wait_status why) const {
    if (status_ == nullptr) {
      if (why == wait_status::timed_out) raise<wait_timeout>();
      if (why == wait_status::cancelled) raise<cancelled>();
      raise<cycle_error>();
    }
    *status_ = why;
  }

  [[nodiscard]] std::stop_token stop() const noexcept {
    return limit_ != nullptr ? limit_->stop : std::stop_token{};
  }

  [[nodiscard]] nanos deadline() {
    if (limit_ == nullptr || !limit_->timeout) return never;
    if (!deadline_) deadline_ = after(os::now(), std::max<nanos>((*limit_->timeout).count(), 0));
    return *deadline_;
  }

 private:
  const wait_limit* limit_;
  wait_status* status_ = nullptr;
  std::optional<nanos> deadline_;
};

/// Sleeps until the slot, which the caller protects, is no longer computing.
/// Throws `std::bad_alloc`.
ONCEFLIGHT_API wait_status sleep_on(slot& flight, wait_deadline& limit);

/// The same. False, or an exception, if the wait is given up.
ONCEFLIGHT_INLINE bool await_flight(slot& flight, wait_deadline& limit) {
  const wait_status status = sleep_on(flight, limit);
  if (status != wait_status::ok) limit.give_up(status);
  return status == wait_status::ok;
}

/// Follows each withdrawal of a subscriber of the slot, which the caller protects, and frees such
/// subscribers. Lock-free, and constant time when amortised.
ONCEFLIGHT_API void sweep_subscribers(slot& flight) noexcept;

/// The leader's next step after finishing a slot that had sleepers.
void wake_sleepers(const slot& flight) noexcept;

}  // namespace onceflight::detail
