// A socket whose every call has a deadline.
//
// hiredis's own sockets do not serve: they raise SIGPIPE, survive `exec`, limit each system call
// rather than the exchange, and look names up with no limit.
#pragma once

#include <pthread.h>

#include <chrono>
#include <cstddef>
#include <functional>
#include <span>
#include <string_view>
#include <thread>
#include <utility>

#include <onceflight/detail/redis/tier.hpp>

#include "address.hpp"

namespace onceflight::detail::redis {

inline time_point now() noexcept { return std::chrono::steady_clock::now(); }

/// Keeps `pthread_cancel` out of a step that cannot be unwound, and that a deadline bounds.
class uncancellable {
 public:
  uncancellable() noexcept { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before_); }
  uncancellable(const uncancellable&) = delete;
  uncancellable& operator=(const uncancellable&) = delete;
  ~uncancellable() { pthread_setcancelstate(before_, nullptr); }

 private:
  int before_ = 0;
};

/// Its calls throw `redis_error`. One thread may send while another receives.
class stream_socket {
 public:
  stream_socket(const address& server, time_point deadline);
  stream_socket(const stream_socket&) = delete;
  stream_socket& operator=(const stream_socket&) = delete;
  ~stream_socket();

  void send(std::string_view bytes, time_point deadline) const;
  /// How many bytes it read: 0 if the deadline passed. Throws also if `watched` is closed.
  std::size_t receive(std::span<char> into, time_point deadline,
                      const stream_socket* watched = nullptr) const;
  /// Ends every call, running or later. Any thread may call it.
  void shut_down() const noexcept;

 private:
  int descriptor_ = -1;
};

[[noreturn]] void throw_timeout();

/// Starts a thread that is handed none of the program's signals.
std::thread start_thread(std::function<void()> body);

}  // namespace onceflight::detail::redis
