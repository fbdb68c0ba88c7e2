#include "run/designs.hpp"

#include <algorithm>
#include <array>
#include <type_traits>

#include <onceflight/baseline.hpp>
#include <onceflight/cache.hpp>

namespace onceflight::replay {
namespace {

std::size_t amount_of(std::optional<bound> capacity) {
  if (!capacity) return unbounded;
  return static_cast<std::size_t>(std::min<std::uint64_t>(capacity->amount, unbounded));
}

std::unique_ptr<subject> make_lock_free(scenario& world, std::optional<bound> capacity) {
  options<std::uint64_t, object> settings;
  settings.capacity = amount_of(capacity);
  if (capacity && capacity->unit == capacity_unit::bytes) {
    settings.weigher = [](std::uint64_t, const object& value) {
      return static_cast<std::size_t>(value.size);
    };
  }
  if (const auto ttl = world.ttl()) {
    settings.time_to_live = *ttl;
    settings.clock = [&world] { return world.now(); };
  }
  using lock_free = subject_of<cache<std::uint64_t, object>, expiry::by_cache>;
  return std::make_unique<lock_free>(world, settings);
}

template <template <class...> class Baseline>
constexpr design classic(std::string_view name, bool by_default = false, bool thread_safe = true) {
  using store = Baseline<std::uint64_t, object>;
  constexpr bool bounded = !std::is_default_constructible_v<store>;
  const auto make = [](scenario& world, std::optional<bound> capacity) -> std::unique_ptr<subject> {
    if constexpr (bounded) {
      return std::make_unique<subject_of<store, expiry::by_caller>>(world, amount_of(capacity));
    } else {
      return std::make_unique<subject_of<store, expiry::by_caller>>(world);
    }
  };
  return {.name = name,
          .make = make,
          .bounded = bounded,
          .thread_safe = thread_safe,
          .by_default = by_default};
}

}  // namespace

std::span<const design> all_designs() {
  static constexpr std::array designs{
      design{.name = "onceflight",
             .make = make_lock_free,
             .bounded = true,
             .weighs = true,
             .by_default = true},
      classic<baseline::locked_lru>("locked_lru", /*by_default=*/true),
      classic<baseline::sharded_lru>("sharded_lru", /*by_default=*/true),
      classic<baseline::partial_blocking_lru>("partial_blocking_lru"),
      classic<baseline::counted_lfu>("counted_lfu"),
      classic<baseline::synchronized>("synchronized", /*by_default=*/true),
      classic<baseline::racing>("racing"),
      classic<baseline::future_memoizer>("future_memoizer"),
      classic<baseline::unsynchronized>("unsynchronized", /*by_default=*/false,
                                        /*thread_safe=*/false),
      design{.name = "optimum", .make = nullptr, .bounded = true},
  };
  return designs;
}

}  // namespace onceflight::replay
