// Counts the threads inside something that can be closed, so that the last one out can clean up.
//
// Invariant: nobody enters once it is closed, and exactly one call reports it closed and empty.
// Progress: lock-free, but for `close_and_wait`.
#pragma once

#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/platform.hpp>

namespace onceflight::detail {

class gate {
 public:
  [[nodiscard]] bool enter() noexcept {
    std::uint32_t seen = word_.load(memory_order::relaxed);
    while ((seen & closed) == 0) {
      if (word_.compare_exchange_strong(seen, seen + 1, memory_order::relaxed,
                                        memory_order::relaxed)) {
        return true;
      }
    }
    return false;
  }

  /// True for the last one out of a closed gate.
  [[nodiscard]] bool leave() noexcept {
    // [leave] pairs with itself, [close] and [emptied]: the clean-up follows all work inside.
    return word_.fetch_sub(1, memory_order::acq_rel) == closed + 1;
  }

  /// True if nobody is inside. Called once.
  [[nodiscard]] bool close() noexcept {
    return word_.fetch_add(closed, memory_order::acq_rel) == 0;  // [close]
  }

  [[nodiscard]] bool is_closed() const noexcept {
    return (word_.load(memory_order::relaxed) & closed) != 0;
  }

  /// For a closer that cleans up by itself, and sleeps until it can.
  ONCEFLIGHT_API void close_and_wait() noexcept;
  ONCEFLIGHT_API void leave_and_wake() noexcept;

 private:
  static constexpr std::uint32_t closed = std::uint32_t{1} << 31;

  atomic<std::uint32_t> word_{};
};

}  // namespace onceflight::detail
