// The one wait in the library: for a flight of the same key. See lib/cache/waiting.cpp.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <stop_token>

#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/options.hpp>

namespace onceflight::detail {

/// One call's `wait_limit`, spent over all the flights that it waits for.
class wait_deadline {
 public:
  /// Null is no limit.
  explicit wait_deadline(const wait_limit* limit) noexcept : limit_{limit} {}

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
  std::optional<nanos> deadline_;
};

/// Sleeps until the slot, which the caller protects, is no longer computing.
/// Throws `wait_timeout`, `cancelled`, `cycle_error` or `std::bad_alloc`.
ONCEFLIGHT_API void await_flight(slot& flight, wait_deadline& limit);

/// Follows each withdrawal of a subscriber of the slot, which the caller protects, and frees such
/// subscribers. Lock-free, and constant time when amortised.
ONCEFLIGHT_API void sweep_subscribers(slot& flight) noexcept;

/// The leader's next step after finishing a slot that had sleepers.
void wake_sleepers(const slot& flight) noexcept;

}  // namespace onceflight::detail
