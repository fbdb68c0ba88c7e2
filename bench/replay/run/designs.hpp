// The cache designs that a trace can be replayed through, by name.
#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "run/subject.hpp"

namespace onceflight::replay {

struct design {
  std::string_view name;
  /// An empty cache; without a bound, one that never evicts. Null for the optimum.
  std::unique_ptr<subject> (*make)(scenario& world, std::optional<bound> capacity);
  bool bounded = false;
  bool weighs = false;  ///< Whether its bound can be in bytes.
  bool thread_safe = true;
  bool by_default = false;

  /// Whether it is the optimum, which is worked out from the whole trace and not run.
  [[nodiscard]] constexpr bool is_offline() const { return make == nullptr; }
};

/// The library's cache first, then the baselines, then the optimum.
[[nodiscard]] std::span<const design> all_designs();

}  // namespace onceflight::replay
