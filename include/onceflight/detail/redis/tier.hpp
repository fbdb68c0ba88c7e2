// What `redis_cache` asks of its compiled part, which knows values only as bytes.
// lib/redis/tier.cpp has the protocol.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include <onceflight/detail/base/config.hpp>
#include <onceflight/detail/redis/options.hpp>

namespace onceflight::detail::redis {

using time_point = std::chrono::steady_clock::time_point;

/// The process's own cache. The tier calls it from any thread, with no lock held.
class local_copies {
 public:
  virtual bool contains(std::string_view key) = 0;
  virtual void erase(std::string_view key) = 0;
  virtual void clear() = 0;

 protected:
  ~local_copies() = default;
};

/// One local flight's dealings with Redis. It must outlive that flight, and detaches it if the
/// result may not be kept. Its destructor gives back a lease that it still holds.
class fill {
 public:
  enum class outcome : std::uint8_t { found, missing, offline };
  /// False if the bytes are no value.
  using decoder = std::function<bool(std::string_view)>;

  virtual ~fill() = default;

  virtual outcome find(const decoder& decode) = 0;
  /// `missing` comes with the lease. Waits while another holds that, within a limit that counts
  /// from `began`.
  virtual outcome find_or_lease(const decoder& decode, const wait_limit& limit,
                                time_point began) = 0;
  /// Turns the lease into a value, if it still holds.
  virtual void store(std::string_view bytes) = 0;
};

class tier {
 public:
  virtual ~tier() = default;

  virtual std::unique_ptr<fill> start_fill(std::string_view key) = 0;
  /// For a flight that is storing its value: how long Redis will keep that.
  virtual any_duration life_left(std::string_view key) = 0;

  /// These leave the local copy to their caller.
  virtual void assign(std::string_view key, std::string_view bytes) = 0;
  virtual bool erase(std::string_view key) = 0;

  virtual bool connected() = 0;
  virtual std::string last_error() = 0;
  virtual redis_stats stats() = 0;
};

/// Throws `std::invalid_argument`, which names the option.
ONCEFLIGHT_API const redis_options& validated(const redis_options& with);

/// Tries once to connect, and starts the thread that keeps `copies` true.
ONCEFLIGHT_API std::unique_ptr<tier> open_tier(const redis_options& with, local_copies& copies);

/// Grows in the child of each `fork`, once a tier has been opened.
ONCEFLIGHT_API extern std::atomic<std::uint64_t> fork_count;

}  // namespace onceflight::detail::redis
