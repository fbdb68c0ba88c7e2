// Two connections that live and end together: one for commands, whose reads Redis tracks, and a
// subscriber, to which it redirects their invalidations, as RESP2 requires.
//
// Invariant: while `listen` runs, a change to a key that was read is reported within twice the
// timeout. Redis forgets a dropped connection's keys without a word, so both have a heartbeat.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "connection.hpp"

namespace onceflight::detail::redis {

/// The server answered, and trying again will not change its mind.
class refusal : public redis_error {
 public:
  using redis_error::redis_error;
};

/// What a key held.
struct snapshot {
  std::string_view bytes;  // empty if there is no key, or it is not a string
  bool exists = false;
  time_point expires_after;  // it was not due before this; `max()` if it never expires
  time_point expired_by;     // and is gone at this
  reply owner;
};

/// Its calls throw `redis_error`. Any thread may make them, but only one may `listen`.
class session {
 public:
  /// It reads no more than `read_limit` + 1 bytes of any key.
  session(const address& server, std::chrono::nanoseconds timeout, std::size_t read_limit);

  /// Tracks the key.
  snapshot read(std::string_view name);
  /// If the key holds `expected`, or no string when that is empty, sets it. Tracks the key, and
  /// this one write is not reported to this session. A `life` of zero is for ever.
  bool compare_and_set(std::string_view name, std::string_view expected, std::string_view desired,
                       std::chrono::milliseconds life);
  void compare_and_erase(std::string_view name, std::string_view expected);
  void set(std::string_view name, std::string_view bytes, std::chrono::milliseconds life);
  bool erase(std::string_view name);

  /// Reports each changed key, or none if all may have changed, until it throws.
  [[noreturn]] void listen(const std::function<void(std::optional<std::string_view>)>& changed);
  void end(const redis_error& reason) noexcept;

 private:
  session(const address& server, std::chrono::nanoseconds timeout, std::size_t read_limit,
          time_point deadline);

  std::vector<reply> call(std::initializer_list<command> commands) {
    return commands_.call(commands, now() + timeout_);
  }

  const std::chrono::nanoseconds timeout_;
  const std::string read_limit_;
  connection subscriber_;
  connection commands_;
  std::string subscriber_id_;
};

}  // namespace onceflight::detail::redis
