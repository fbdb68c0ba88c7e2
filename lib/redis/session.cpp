#include "session.hpp"

#include <algorithm>
#include <span>

namespace onceflight::detail::redis {
namespace {

// ARGV: the last offset to compare, what is expected, what replaces it (nothing erases), its life.
// A write ends the tracking of its key, so the script reads the key once more.
constexpr std::string_view compare_and_set_script = R"(
local held = redis.pcall('GETRANGE', KEYS[1], 0, ARGV[1])
if type(held) ~= 'string' then held = '' end
if held ~= ARGV[2] then return 0 end
if ARGV[3] == '' then return redis.call('DEL', KEYS[1]) end
if ARGV[4] == '0' then
  redis.call('SET', KEYS[1], ARGV[3])
else
  redis.call('SET', KEYS[1], ARGV[3], 'PX', ARGV[4])
end
return redis.call('EXISTS', KEYS[1]))";

bool is_error(const redisReply& answer, std::string_view start = {}) {
  return answer.type == REDIS_REPLY_ERROR && text_of(answer).starts_with(start);
}

/// One step of connecting. Throws `refusal`, or `redis_error` if the server may relent.
reply set_up(connection& link, command words, time_point deadline) {
  reply answer = std::move(link.call({words}, deadline).front());
  if (!is_error(*answer)) return answer;
  const std::string step{*words.begin()};
  for (const char* passing : {"LOADING", "BUSY", "MISCONF", "OOM", "ERR max number of clients"}) {
    if (is_error(*answer, passing)) throw redis_error{step + " failed for now: " + passing};
  }
  // A server that does not know a command repeats its arguments, so these words are not passed on.
  if (step == "AUTH" && !is_error(*answer, "DENIED")) {
    throw refusal{"authentication failed: the user or password was refused"};
  }
  if (is_error(*answer, "NOAUTH")) throw refusal{"authentication failed: the url needs a password"};
  throw refusal{step + " was refused: " + std::string{text_of(*answer)}};
}

void log_in(connection& link, const address& server, time_point deadline) {
  if (!server.user.empty()) {
    set_up(link, {"AUTH", server.user, server.password}, deadline);
  } else if (!server.password.empty()) {
    set_up(link, {"AUTH", server.password}, deadline);
  }
}

/// A server that cannot save refuses PING with its writes, but still serves and tracks reads.
bool stands_for_pong(const redisReply& answer) { return is_error(answer, "MISCONF"); }

std::span<redisReply* const> elements_of(const redisReply& answer) {
  return {expect_reply(answer, REDIS_REPLY_ARRAY).element, answer.elements};
}

}  // namespace

session::session(const address& server, std::chrono::nanoseconds timeout, std::size_t read_limit)
    : session{server, timeout, read_limit, now() + timeout} {}

session::session(const address& server, std::chrono::nanoseconds timeout, std::size_t read_limit,
                 time_point deadline)
    : timeout_{timeout},
      read_limit_{std::to_string(read_limit)},
      subscriber_{server, deadline},
      commands_{server, deadline} {
  log_in(subscriber_, server, deadline);
  const reply id = set_up(subscriber_, {"CLIENT", "ID"}, deadline);
  subscriber_id_ = std::to_string(expect_reply(*id, REDIS_REPLY_INTEGER).integer);
  set_up(subscriber_, {"SUBSCRIBE", "__redis__:invalidate"}, deadline);

  log_in(commands_, server, deadline);
  if (server.database != "0") set_up(commands_, {"SELECT", server.database}, deadline);
  set_up(commands_, {"CLIENT", "TRACKING", "ON", "REDIRECT", subscriber_id_}, deadline);
  set_up(commands_, {"EVAL", "return 1", "0"}, deadline);
}

snapshot session::read(std::string_view name) {
  // A change between the two commands is reported, as any later one is.
  const time_point sent = now();
  std::vector<reply> replies = call({{"GETRANGE", name, "0", read_limit_}, {"PTTL", name}});
  snapshot result;
  if (!is_error(*replies[0], "WRONGTYPE")) {
    result.bytes = text_of(expect_reply(*replies[0], REDIS_REPLY_STRING));
  }
  const long long left = expect_reply(*replies[1], REDIS_REPLY_INTEGER).integer;
  result.exists = left != -2;
  result.expires_after = result.expired_by = time_point::max();
  if (left != -1) {
    constexpr long long century = 100LL * 365 * 24 * 3600 * 1000;
    const std::chrono::milliseconds life{std::clamp(left, 0LL, century)};
    result.expires_after = sent + life;
    result.expired_by = now() + life + std::chrono::milliseconds{1};
  }
  result.owner = std::move(replies[0]);
  return result;
}

bool session::compare_and_set(std::string_view name, std::string_view expected,
                              std::string_view desired, std::chrono::milliseconds life) {
  // NOLOOP holds only inside the transaction. Left on, it would also silence the keys that Redis
  // evicts, or stops tracking, on the way to any command of ours.
  const std::vector<reply> replies =
      call({{"MULTI"},
            {"CLIENT", "TRACKING", "ON", "REDIRECT", subscriber_id_, "NOLOOP"},
            {"EVAL", compare_and_set_script, "1", name, read_limit_, expected, desired,
             std::to_string(life.count())},
            {"CLIENT", "TRACKING", "ON", "REDIRECT", subscriber_id_},
            {"EXEC"}});
  if (is_error(*replies[0])) end(redis_error{std::string{text_of(*replies[0])}});
  for (const reply& queued : std::span{replies}.first(4)) expect_reply(*queued, REDIS_REPLY_STATUS);
  const auto results = elements_of(*replies[4]);
  if (results.size() != 3 || is_error(*results[2])) {
    end(redis_error{"the tracking of keys was lost"});
    commands_.check();
  }
  return expect_reply(*results[1], REDIS_REPLY_INTEGER).integer == 1;
}

void session::compare_and_erase(std::string_view name, std::string_view expected) {
  expect_reply(*call({{"EVAL", compare_and_set_script, "1", name, read_limit_, expected, ""}})[0],
               REDIS_REPLY_INTEGER);
}

void session::set(std::string_view name, std::string_view bytes, std::chrono::milliseconds life) {
  const std::vector<reply> replies =
      life.count() == 0 ? call({{"SET", name, bytes}})
                        : call({{"SET", name, bytes, "PX", std::to_string(life.count())}});
  expect_reply(*replies[0], REDIS_REPLY_STATUS);
}

bool session::erase(std::string_view name) {
  return expect_reply(*call({{"DEL", name}})[0], REDIS_REPLY_INTEGER).integer != 0;
}

void session::listen(const std::function<void(std::optional<std::string_view>)>& changed) try {
  // A pong follows every invalidation that Redis made before it.
  bool answered = true;
  for (time_point beat = now() + timeout_;;) {
    const bool due = now() >= beat;
    for (const reply& message : subscriber_.receive(beat, &commands_)) {
      // "pong" and a text, or "message", the channel and the keys.
      if (stands_for_pong(*message) || elements_of(*message).size() != 3) {
        answered = true;
      } else if (const redisReply& names = *message->element[2]; names.type != REDIS_REPLY_ARRAY) {
        changed(std::nullopt);
      } else {
        for (const redisReply* name : elements_of(names)) changed(text_of(*name));
      }
    }
    if (!due) continue;
    if (!std::exchange(answered, false)) throw_timeout();
    subscriber_.send({"PING"}, now() + timeout_);
    beat = now() + timeout_;
    const reply pong = std::move(commands_.call({{"PING"}}, beat)[0]);
    if (!stands_for_pong(*pong)) expect_reply(*pong, REDIS_REPLY_STATUS);
  }
} catch (const redis_error& error) {
  end(error);
  commands_.check();  // a caller's failure may have been the cause
  throw;
}

void session::end(const redis_error& reason) noexcept {
  commands_.fail(reason);
  subscriber_.fail(reason);
}

}  // namespace onceflight::detail::redis
