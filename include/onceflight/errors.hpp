// The exceptions that end a wait for another caller's computation.
#pragma once

#include <stdexcept>

#include <onceflight/detail/base/config.hpp>

namespace onceflight {

/// The caller's `wait_limit::timeout` passed. The flight goes on.
class ONCEFLIGHT_API wait_timeout : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  wait_timeout() : std::runtime_error{"onceflight: timed out waiting for a computation"} {}
};

/// A stop was requested on the caller's `wait_limit::stop`. The flight goes on.
class ONCEFLIGHT_API cancelled : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  cancelled() : std::runtime_error{"onceflight: the wait for a computation was cancelled"} {}
};

/// The wait could never end, because the computation waits for the caller.
class ONCEFLIGHT_API cycle_error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  cycle_error() : std::runtime_error{"onceflight: a computation depends on its own result"} {}
};

}  // namespace onceflight
