// The fixture of the Redis tier's tests.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <future>
#include <latch>
#include <stdexcept>
#include <string>
#include <thread>

#include <onceflight/redis.hpp>

#include "processes.hpp"

namespace redis_testing {

using namespace std::literals;
using onceflight::redis_error;
using onceflight::redis_options;
using testing::HasSubstr;
using testing::ThrowsMessage;
using text_cache = onceflight::redis_cache<std::string>;

/// All computations have this one type, so that the cache is compiled once.
using computation = std::function<std::string()>;

inline computation gives(const std::string& value) {
  return [value] { return value; };
}

inline computation never() {
  return []() -> std::string { throw std::logic_error{"this was not to be computed"}; };
}

/// Runs a hook before it decodes, which is between a read and its local copy.
struct hooked_codec : onceflight::redis_codec<std::string> {
  std::function<void(std::string_view)> hook;
  std::optional<std::string> decode(std::string_view bytes) const {
    hook(bytes);
    return std::string{bytes};
  }
};
using hooked_cache = onceflight::redis_cache<std::string, hooked_codec>;

inline std::future<std::string> ask(text_cache& cache, const std::string& key,
                                    const computation& f) {
  return std::async(std::launch::async, [&cache, key, f] { return cache.get_or_compute(key, f); });
}

/// A lookup on another thread, held inside its computation.
class held_lookup {
 public:
  held_lookup(text_cache& cache, const std::string& key, const computation& then)
      : result_{ask(cache, key, [this, then] {
          entered_.set_value();
          released_.get_future().wait();
          return then();
        })} {
    entered_.get_future().wait();
  }
  ~held_lookup() {
    if (result_.valid()) released_.set_value();
  }

  std::string finish() {
    released_.set_value();
    return result_.get();
  }

 private:
  std::promise<void> entered_, released_;
  std::future<std::string> result_;
};

class redis : public testing::Test {
 protected:
  /// Nothing expires or times out, however slow the machine.
  [[nodiscard]] redis_options patient() const {
    return {.url = server.url(), .prefix = "t:", .lease = 1h, .timeout = 1h, .offline_ttl = 1h};
  }

  /// Returns once the cache has handled every invalidation so far, for those come in order.
  template <class Cache>
  void catch_up(Cache& cache) {
    server({"SET", "t:marker", "OFL\1V\0\0\0\1a"s});
    await([&] { return cache.get("marker") == "a"; });
    server({"DEL", "t:marker"});
    await([&] { return !cache.get("marker"); });
  }

  /// A count in a section of the server's INFO; 0 if it is not there.
  [[nodiscard]] int number_after(const std::string& label, const std::string& section) const {
    const std::string all = server({"INFO", section});
    const std::size_t at = all.find(label);
    return at == std::string::npos ? 0 : std::stoi(all.substr(at + label.size()));
  }

  /// How often the server has run a command.
  [[nodiscard]] int calls_of(const std::string& command) const {
    return number_after("cmdstat_" + command + ":calls=", "commandstats");
  }

  test_server server;
};

}  // namespace redis_testing
