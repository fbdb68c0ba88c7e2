// What a cache reports: the state of a key, why a value left or a wait ended, and its counts.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <tuple>
#include <type_traits>
#include <utility>

namespace onceflight {

/// A capacity that evicts nothing.
inline constexpr std::size_t unbounded = std::numeric_limits<std::size_t>::max();

/// A key is `failed` while its computation's exception is remembered: see `failure_ttl`.
enum class slot_state : std::uint8_t { empty, computing, ready, failed };

/// `clear` and `erase_if` erase; an assignment, an update and a refresh replace.
enum class removal_cause : std::uint8_t { erased, replaced, evicted, expired };

/// How a call ended that was given one of these, in place of throwing `wait_timeout`, `cancelled`
/// or `cycle_error` for its own wait.
enum class wait_status : std::uint8_t { ok, timed_out, cancelled, cycle };

/// Exact when no call is running. All zero unless `record_stats` is set.
struct cache_stats {
 private:
  template <class Stats>
  static constexpr auto counts_of(Stats& of) noexcept {
    return std::tie(of.hits, of.misses, of.computations, of.joined, of.failures, of.evictions,
                    of.expirations);
  }

 public:
  std::uint64_t hits = 0;          ///< lookups that returned a value, or rethrew a failure, at once
  std::uint64_t misses = 0;        ///< all other lookups, those that joined a flight too
  std::uint64_t computations = 0;  ///< flights and refreshes begun
  std::uint64_t joined = 0;        ///< misses that found a flight running
  std::uint64_t failures = 0;      ///< computations that threw
  std::uint64_t evictions = 0;     ///< values removed to make room
  std::uint64_t expirations = 0;   ///< values removed because their time was up
  /// The real time that the computations took which have ended, in any way.
  std::chrono::nanoseconds computing_time{};

  /// The share of lookups that were hits, from 0 to 1. It is 0 if there was none.
  [[nodiscard]] constexpr double hit_ratio() const noexcept {
    return hits == 0 ? 0 : static_cast<double>(hits) / static_cast<double>(hits + misses);
  }

  /// What happened since an `earlier` snapshot. Nothing goes below zero.
  constexpr cache_stats operator-(const cache_stats& earlier) const noexcept {
    const auto since = [&](auto member) {
      const auto now = this->*member, then = earlier.*member;
      return now > then ? now - then : decltype(now){};
    };
    return {since(&cache_stats::hits),         since(&cache_stats::misses),
            since(&cache_stats::computations), since(&cache_stats::joined),
            since(&cache_stats::failures),     since(&cache_stats::evictions),
            since(&cache_stats::expirations),  since(&cache_stats::computing_time)};
  }

  /// Compares the seven counts, and not the time, which no two runs share.
  constexpr bool operator==(const cache_stats& other) const noexcept {
    return counts_of(*this) == counts_of(other);
  }

  /// A structured binding names the seven counts.
  template <std::size_t Index>
  [[nodiscard]] constexpr std::uint64_t& get() noexcept {
    return std::get<Index>(counts_of(*this));
  }
  template <std::size_t Index>
  [[nodiscard]] constexpr const std::uint64_t& get() const noexcept {
    return std::get<Index>(counts_of(*this));
  }
};

}  // namespace onceflight

template <>
struct std::tuple_size<onceflight::cache_stats> : std::integral_constant<std::size_t, 7> {};

template <std::size_t Index>
struct std::tuple_element<Index, onceflight::cache_stats> {
  using type = std::uint64_t;
};
