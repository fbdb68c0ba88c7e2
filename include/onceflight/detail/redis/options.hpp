// The plain types of <onceflight/redis.hpp>, which its compiled part shares.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>

#include <onceflight/detail/base/config.hpp>
#include <onceflight/duration.hpp>
#include <onceflight/options.hpp>

namespace onceflight {

struct redis_options {
  /// `redis://[[user]:password@]host[:port][/db]` or `unix://[[user]:password@]/path[?db=N]`.
  std::string url{};
  /// A key's name in Redis is this, then the key. The cache overwrites what it cannot read there.
  std::string prefix = "onceflight:";
  /// Entries in this process.
  std::size_t capacity = unbounded;
  /// A value that this process stores expires this long afterwards, in Redis and in every process.
  any_duration time_to_live{};
  /// How long one process may compute a key before another takes over.
  any_duration lease = std::chrono::seconds{10};
  /// For each exchange with Redis, and for connecting. A local value is stale for at most twice
  /// this.
  any_duration timeout = std::chrono::seconds{1};
  /// How long this process keeps a value that it computed because Redis did not serve.
  any_duration offline_ttl = std::chrono::seconds{1};
  /// The most bytes of an encoded value, up to 256 MiB.
  std::size_t max_value_size = std::size_t{8} << 20;
};

/// What one process's cache has done beyond its local hits.
struct redis_stats {
  std::uint64_t hits = 0;         ///< values read from Redis
  std::uint64_t leases = 0;       ///< computations begun under a lease
  std::uint64_t waits = 0;        ///< lookups that waited for another's lease
  std::uint64_t lost_leases = 0;  ///< results not stored, for the lease or the connection was gone
  std::uint64_t oversized = 0;    ///< results not stored, for they exceed `max_value_size`
  std::uint64_t undecodable = 0;  ///< reads of something that is no value of this cache
  std::uint64_t offline = 0;      ///< lookups that Redis did not serve
  std::uint64_t connections = 0;  ///< times that it connected
};

/// Redis refused a call, or did not answer it. The message never holds the password.
class ONCEFLIGHT_API redis_error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace onceflight
