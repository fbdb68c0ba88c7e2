// A cache under replay, behind one interface, and the loop that serves requests from it.
//
// Invariant: every value that a cache returns is checked against the request that asked for it.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "trace/trace.hpp"

namespace onceflight::replay {

enum class capacity_unit : std::uint8_t { entries, bytes };

struct bound {
  std::uint64_t amount = 0;
  capacity_unit unit = capacity_unit::entries;

  bool operator==(const bound&) const = default;
};

/// What the caches store.
struct object {
  std::uint64_t checksum;
  std::uint64_t size;
  std::chrono::nanoseconds written;
};

/// What one thread has counted.
struct tally {
  std::uint64_t computations = 0;
  std::uint64_t computed_bytes = 0;
  std::uint64_t wrong_values = 0;
};

/// What a miss costs, and how long its result lasts.
struct object_costs {
  std::chrono::nanoseconds compute_time{};
  bool sleep = false;  ///< Whether the computation sleeps, as for I/O, or keeps its core busy.
  std::optional<std::chrono::nanoseconds> ttl{};
};

/// What stands around a cache in one run: the requests, the trace's clock and the slow store.
class scenario {
 public:
  /// `overlapping` tells whether requests may run at the same time.
  scenario(const trace& requests, const object_costs& costs, bool overlapping)
      : trace_{&requests}, costs_{costs}, overlapping_{overlapping} {}

  [[nodiscard]] const trace& requests() const { return *trace_; }
  [[nodiscard]] const std::optional<std::chrono::nanoseconds>& ttl() const { return costs_.ttl; }

  /// The time of the latest request that any thread has reached.
  [[nodiscard]] std::chrono::nanoseconds now() const {
    return now_.load(std::memory_order_relaxed);
  }

  void advance_clock_to(std::size_t request);

  /// Spread over 64 bits, since consecutive numbers would give a weak hash a perfect table.
  [[nodiscard]] static std::uint64_t key_of(std::uint32_t number) {
    const std::uint64_t product = (number + std::uint64_t{1}) * 0xBF58476D1CE4E5B9U;
    return product ^ (product >> 31U);
  }

  [[nodiscard]] static std::uint64_t checksum_of(std::uint64_t key) { return ~key; }

  /// The value that a request stores.
  [[nodiscard]] object value_for(std::size_t request) const;

  /// Takes the compute time, and counts the miss.
  [[nodiscard]] object compute(std::size_t request, tally& counts) const;

  [[nodiscard]] bool has_expired(const object& value) const {
    return costs_.ttl && now() - value.written >= *costs_.ttl;
  }

  /// Whether a hit on `value` proves the cache wrong. Where requests overlap it cannot, as another
  /// thread may have moved the clock since the lookup.
  [[nodiscard]] bool is_stale(const object& value) const {
    return !overlapping_ && has_expired(value);
  }

 private:
  const trace* trace_;
  object_costs costs_;
  bool overlapping_;
  alignas(64) std::atomic<std::chrono::nanoseconds> now_{};
};

class subject {
 public:
  virtual ~subject() = default;

  /// Serves the requests from `first` up to `last`. Threads call it at the same time.
  virtual void serve(std::size_t first, std::size_t last, tally& counts) = 0;
};

/// Who removes an expired value: the cache, or the caller that finds it.
enum class expiry : std::uint8_t { by_cache, by_caller };

template <class Cache, expiry Expiry>
class subject_of final : public subject {
 public:
  template <class... Arguments>
  explicit subject_of(scenario& world, const Arguments&... arguments)
      : cache_{arguments...}, world_{&world} {}

  void serve(std::size_t first, std::size_t last, tally& counts) override {
    scenario& world = *world_;
    const std::uint32_t* const numbers = world.requests().keys.data();
    const bool only_lookups = world.requests().operations.empty();
    const bool expiring = world.ttl().has_value();
    for (std::size_t request = first; request < last;) {
      if (expiring) world.advance_clock_to(request);
      const std::uint64_t key = scenario::key_of(numbers[request]);
      if (!only_lookups && world.requests().operations[request] != operation::get) {
        write(key, request++);
        continue;
      }
      bool hit = true;
      const object value = cache_.get_or_compute(key, [&hit, &world, &counts, request] {
        hit = false;
        return world.compute(request, counts);
      });
      if (value.checksum != scenario::checksum_of(key)) ++counts.wrong_values;
      if (expiring && hit) {
        if constexpr (Expiry == expiry::by_cache) {
          if (world.is_stale(value)) ++counts.wrong_values;
        } else if (world.has_expired(value)) {
          cache_.erase(key);
          continue;  // Asks again.
        }
      }
      ++request;
    }
  }

 private:
  // Out of line, so that it does not compete with the lookup for inlining.
  [[gnu::noinline]] void write(std::uint64_t key, std::size_t request) {
    if (world_->requests().operations[request] == operation::set) {
      cache_.insert_or_assign(key, world_->value_for(request));
    } else {
      cache_.erase(key);
    }
  }

  Cache cache_;
  alignas(64) scenario* world_;  // Off the lines that the cache writes.
};

}  // namespace onceflight::replay
