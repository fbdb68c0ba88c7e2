// Keeps a session with the server: one thread listens to it, and replaces it when it ends.
//
// Invariant: when a session ends, every key is reported as changed before the next one is given
// out.
#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "session.hpp"

namespace onceflight::detail::redis {

class server_link {
 public:
  /// Is given a changed key's name, or none if all may have changed.
  using listener = std::function<void(std::optional<std::string_view>)>;

  /// Tries once to connect. Throws `redis_error` only if the server refuses.
  server_link(address server, std::chrono::nanoseconds timeout, std::size_t read_limit,
              listener changed);
  ~server_link();

  /// Null while there is none.
  std::shared_ptr<session> current();
  /// Erases the key if it holds `lease`: now, or else on the next session.
  void release(const std::string& name, const std::string& lease) noexcept;

  /// Records a failure for `last_error`, and returns it with the server's name.
  std::string note(std::string_view failure);
  std::string last_error();
  std::uint64_t connections();

 private:
  void connect();
  void run();
  /// False if the destructor has begun.
  bool pause(std::chrono::nanoseconds length);

  const address server_;
  const std::chrono::nanoseconds timeout_;
  const std::size_t read_limit_;
  const listener changed_;
  const redis_error closed_{"the connection was closed"};

  std::mutex mutex_;  // for all below
  std::condition_variable stop_;
  bool stopping_ = false;
  std::shared_ptr<session> session_;
  std::vector<std::pair<std::string, std::string>> unreleased_;
  std::string last_error_;
  std::uint64_t connections_ = 0;

  std::thread thread_;
};

}  // namespace onceflight::detail::redis
