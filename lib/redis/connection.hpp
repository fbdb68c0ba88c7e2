// One pipelined connection that all threads share. hiredis writes and parses what crosses it.
//
// Invariant: `pending_` is in the order of the bytes sent, so each reply is for its front.
// Whichever caller waits reads for all. A failure, a timeout included, ends the connection for
// everyone. Progress: blocking, until the caller's deadline.
#pragma once

#include <hiredis/hiredis.h>

#include <condition_variable>
#include <deque>
#include <initializer_list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "socket.hpp"

namespace onceflight::detail::redis {

/// Each word goes with its length, so no byte of it can be read as syntax.
using command = std::initializer_list<std::string_view>;

struct hiredis_deleter {
  void operator()(redisReply* owned) const noexcept { freeReplyObject(owned); }
  void operator()(redisReader* owned) const noexcept { redisReaderFree(owned); }
};
using reply = std::unique_ptr<redisReply, hiredis_deleter>;

inline std::string_view text_of(const redisReply& answer) { return {answer.str, answer.len}; }

/// Throws `redis_error`, with the server's words if it has any, unless `answer` is of this type.
const redisReply& expect_reply(const redisReply& answer, int type);

/// Its calls throw `redis_error` if the connection fails. The server's errors are replies.
class connection {
 public:
  connection(const address& server, time_point deadline);

  /// Sends the commands with no other between them, and returns a reply for each.
  std::vector<reply> call(std::initializer_list<command> commands, time_point deadline);

  /// For a subscriber, which has one thread and no `call` running.
  void send(command words, time_point deadline);
  /// The replies that one read completes, if any. Throws also if `watched` ends.
  std::vector<reply> receive(time_point deadline, const connection* watched = nullptr);

  /// Ends every call, running or later, with the first reason that was given.
  void fail(const redis_error& reason) noexcept;
  /// Throws that reason, if there is one.
  void check();

 private:
  struct request {
    std::size_t expected;
    std::vector<reply> replies{};
    std::condition_variable wake{};
  };

  void await_replies(request& mine, time_point deadline);

  stream_socket socket_;
  std::unique_ptr<redisReader, hiredis_deleter> parser_;  // the reading thread's
  std::mutex send_mutex_;                                 // taken before `mutex_`
  std::mutex mutex_;                                      // for all below
  std::deque<request*> pending_;
  bool reading_ = false;
  std::optional<redis_error> failure_;
};

}  // namespace onceflight::detail::redis
