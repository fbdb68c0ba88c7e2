// Who pays for the memory fence that hazard pointers need. The choice is one for the process.
#pragma once

#include <cstdint>

#include <onceflight/detail/base/config.hpp>

namespace onceflight {

enum class fence_mode : std::uint8_t {
  /// Hits run no fence. Once in hundreds or thousands of removals, a writer calls `membarrier`,
  /// which interrupts every core that is running a thread of this process.
  asymmetric,
  /// Every lookup runs a fence, and no core is interrupted. Taken by itself where `membarrier` is
  /// missing or refused, or if the environment has ONCEFLIGHT_FENCE=full.
  full,
};

[[nodiscard]] ONCEFLIGHT_API fence_mode current_fence_mode() noexcept;

/// Switches to `fence_mode::full` for good. Safe at any time, also while caches are in use.
ONCEFLIGHT_API void use_full_fences() noexcept;

}  // namespace onceflight
