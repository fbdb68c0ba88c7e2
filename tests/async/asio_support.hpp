// The fixture of the Asio tests.
#pragma once

#include <onceflight/asio.hpp>

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <thread>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <gtest/gtest.h>

namespace async_test {

namespace net = boost::asio;
using namespace std::chrono_literals;
using namespace onceflight;

/// AddressSanitizer is not told of Boost's stack switches, and trips over its own marks after that.
#ifdef __SANITIZE_ADDRESS__
inline constexpr bool fibers_can_throw = false;
#else
inline constexpr bool fibers_can_throw = true;
#endif

using numbers = cache<int, int>;
using plain = std::function<int()>;
using coroutine = std::function<net::awaitable<int>(const int&)>;
using with_promise = std::function<void(const int&, value_promise<int>)>;
using handler = std::function<void(std::exception_ptr, int)>;

struct outcome {
  handler recorder() {
    return [this](std::exception_ptr given, int result) {
      ++calls;
      error = std::move(given);
      value = result;
    };
  }
  int get() const {
    if (calls != 1) throw std::runtime_error{"the handler has not run once"};
    if (error) std::rethrow_exception(error);
    return value;
  }

  int calls = 0, value = 0;
  std::exception_ptr error;
};

inline plain giving(int value) {
  return [value] { return value; };
}

inline net::awaitable<int> for_ever(const int& /*key*/) {
  net::steady_timer timer{co_await net::this_coro::executor, 1000h};
  co_await timer.async_wait(net::use_awaitable);
  co_return 0;
}

class asio_fixture : public testing::Test {
 protected:
  template <class F>
  void ask(F f, outcome& result, const wait_limit& limit = {}) {
    async_get_or_compute(io->get_executor(), values, 1, std::move(f), limit, result.recorder());
  }

  with_promise kept() {
    return [this](int, value_promise<int> given) { promise = std::move(given); };
  }

  void await_joined(std::uint64_t count) const {
    while (values.stats().joined < count) std::this_thread::yield();
  }

  value_promise<int>& promised() {
    if (!promise) throw std::runtime_error{"no computation has begun"};
    return *promise;
  }

  numbers values{{.record_stats = true}};
  std::unique_ptr<net::io_context> io = std::make_unique<net::io_context>();
  std::optional<value_promise<int>> promise;
  outcome first, second, third;
};

}  // namespace async_test
