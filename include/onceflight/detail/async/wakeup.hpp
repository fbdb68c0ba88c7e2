// Decides who resumes a suspended waiter, when several events race with its suspension.
//
// Invariant: exactly one call of `arm` or `fire` is told to go on with the waiter, once there has
// been one of each. Progress: wait-free.
#pragma once

#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>

namespace onceflight::detail {

class wakeup {
 public:
  enum event : std::uint32_t { armed = 1, ended = 2, stopped = 4, timed_out = 8, dropped = 16 };

  /// The waiter is ready to be resumed. False if an event came first: it goes on by itself.
  [[nodiscard]] bool arm() noexcept { return note(armed) == 0; }

  /// True if the waiter is suspended and this is its first event: the caller sees to it.
  bool fire(event what) noexcept { return note(what) == armed; }

  [[nodiscard]] bool has(event what) const noexcept {
    return (events_.load(memory_order::acquire) & what) != 0;
  }

 private:
  std::uint32_t note(event what) noexcept {
    // [hand over] pairs with itself and with `has`: whoever goes on sees the waiter's state, and
    // the end of the flight.
    return events_.fetch_or(what, memory_order::acq_rel);
  }

  atomic<std::uint32_t> events_{};
};

}  // namespace onceflight::detail
