// A cache's options and types, as the compiled part of the library sees them.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/duration.hpp>
#include <onceflight/status.hpp>

namespace onceflight::detail {

struct settings {
  std::size_t capacity;
  any_duration failure_ttl, time_to_live, time_to_idle, refresh_after, flight_timeout;
  std::optional<std::size_t> max_unreclaimed;
  std::function<std::chrono::nanoseconds()> clock;
  bool record_stats, adaptive_eviction, update_keeps_expiry;
  bool has_expire_after, has_weigher, has_listener, has_reload, has_executor;

  std::size_t entry_size, entry_alignment;
  bool entries_are_light;  ///< so that many may wait to be destroyed
  foreign_scan foreign;
};

/// A message that names the option, or null if all are good.
ONCEFLIGHT_API const char* fault_in(const settings& with) noexcept;

/// What can be done with a slot's key and value. All but `destroy` runs the user's code.
class entry_type {
 public:
  [[nodiscard]] virtual bool same_key(const slot& a, const slot& b) const = 0;
  [[nodiscard]] virtual std::size_t weigh(const slot& node) const = 0;
  [[nodiscard]] virtual any_duration lifetime(const slot& node) const = 0;
  virtual void notify(const slot& node, removal_cause cause) const = 0;
  /// A new entry with a copy of the key, and no payload.
  virtual slot* copy_key(void* memory, const slot& node) const = 0;
  /// From an entry that nobody else reads.
  virtual void move_value(slot& from, slot& to) const = 0;
  virtual void destroy(slot& node) const noexcept = 0;

 protected:
  ~entry_type() = default;
};

/// A key that is being looked up, in whatever form the caller has it.
class key_probe {
 public:
  explicit key_probe(std::uint32_t key_hash) noexcept : hash{key_hash} {}

  [[nodiscard]] virtual bool matches(const slot& node) const = 0;
  /// A new entry with this key and no payload.
  virtual slot* build(void* memory) const = 0;

  const std::uint32_t hash;

 protected:
  ~key_probe() = default;
};

}  // namespace onceflight::detail
