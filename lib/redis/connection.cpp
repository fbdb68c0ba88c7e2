#include "connection.hpp"

#include <new>

#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail::redis {
namespace {

void append_command(std::string& bytes, command words) {
  std::vector<const char*> starts;
  std::vector<std::size_t> lengths;
  starts.reserve(words.size());
  lengths.reserve(words.size());
  for (const std::string_view word : words) {
    starts.push_back(word.empty() ? "" : word.data());
    lengths.push_back(word.size());
  }
  char* formatted = nullptr;
  const auto size = redisFormatCommandArgv(&formatted, static_cast<int>(words.size()),
                                           starts.data(), lengths.data());
  if (size < 0) throw std::bad_alloc{};
  const on_exit release{[&] { redisFreeCommand(formatted); }};
  bytes.append(formatted, static_cast<std::size_t>(size));
}

// Made beforehand, for it is needed when memory has run out.
const redis_error& interrupted() {
  static const auto* const error = new redis_error{"a call was interrupted"};
  return *error;
}

}  // namespace

const redisReply& expect_reply(const redisReply& answer, int type) {
  if (answer.type == type) return answer;
  if (answer.type == REDIS_REPLY_ERROR) throw redis_error{std::string{text_of(answer)}};
  throw redis_error{"the reply is not one of Redis's"};
}

connection::connection(const address& server, time_point deadline)
    : socket_{server, deadline}, parser_{redisReaderCreate()} {
  if (!parser_) throw std::bad_alloc{};
  interrupted();
}

std::vector<reply> connection::call(std::initializer_list<command> commands, time_point deadline) {
  std::string bytes;
  for (const command words : commands) append_command(bytes, words);
  request mine{commands.size()};
  mine.replies.reserve(mine.expected);

  const uncancellable whole;
  try {
    {
      const std::lock_guard in_order{send_mutex_};
      {
        const std::lock_guard lock{mutex_};
        if (failure_) throw redis_error{*failure_};
        pending_.push_back(&mine);
      }
      socket_.send(bytes, deadline);
    }
    await_replies(mine, deadline);
  } catch (const redis_error& error) {
    fail(error);
    check();
  } catch (...) {
    fail(interrupted());
    throw;
  }
  return std::move(mine.replies);
}

void connection::await_replies(request& mine, time_point deadline) {
  std::unique_lock lock{mutex_};
  for (bool late = false; mine.replies.size() < mine.expected;) {
    if (failure_) throw redis_error{*failure_};
    if (late) throw_timeout();
    late = now() >= deadline;  // it looks once more, for the delay may have been this process's
    if (reading_) {
      mine.wake.wait_until(lock, deadline);
      continue;
    }
    reading_ = true;
    lock.unlock();
    std::vector<reply> arrived = receive(deadline);
    lock.lock();
    reading_ = false;
    for (reply& next : arrived) {
      if (pending_.empty()) throw redis_error{"a reply came unasked"};
      request& first = *pending_.front();
      first.replies.push_back(std::move(next));
      if (first.replies.size() < first.expected) continue;
      pending_.pop_front();
      first.wake.notify_one();
    }
  }
  if (!reading_ && !pending_.empty()) pending_.front()->wake.notify_one();
}

void connection::send(command words, time_point deadline) {
  std::string bytes;
  append_command(bytes, words);
  socket_.send(bytes, deadline);
}

std::vector<reply> connection::receive(time_point deadline, const connection* watched) {
  char buffer[16 * 1024];
  const std::size_t size = socket_.receive(buffer, deadline, watched ? &watched->socket_ : nullptr);
  redisReaderFeed(parser_.get(), buffer, size);  // the next call reports its error
  std::vector<reply> complete;
  for (;;) {
    void* parsed = nullptr;
    if (redisReaderGetReply(parser_.get(), &parsed) != REDIS_OK) throw redis_error{parser_->errstr};
    reply next{static_cast<redisReply*>(parsed)};
    if (!next) return complete;
    complete.push_back(std::move(next));
  }
}

void connection::fail(const redis_error& reason) noexcept {
  const std::lock_guard lock{mutex_};
  if (failure_) return;
  failure_ = reason;
  for (request* waiting : pending_) waiting->wake.notify_one();
  pending_.clear();
  socket_.shut_down();
}

void connection::check() {
  const std::lock_guard lock{mutex_};
  if (failure_) throw redis_error{*failure_};
}

}  // namespace onceflight::detail::redis
