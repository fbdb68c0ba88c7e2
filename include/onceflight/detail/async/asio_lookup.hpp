// The typed half of an Asio lookup: it takes part in the flight, and runs the computation and the
// handler.
#pragma once

#include <utility>  // Boost 1.74's awaitable.hpp lacks it

#include <concepts>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>

#include <boost/asio/associated_executor.hpp>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>

#include <onceflight/cache.hpp>
#include <onceflight/detail/async/asio_cancellation.hpp>
#include <onceflight/detail/async/asio_operation.hpp>
#include <onceflight/detail/async/asio_promise.hpp>
#include <onceflight/detail/async/asio_token.hpp>
#include <onceflight/detail/async/participant.hpp>

namespace onceflight::detail {

template <class F, class Key, class Value>
concept promises = std::invocable<F&, const Key&, value_promise<Value>>;

template <class F, class Key, class Value>
concept awaitable_computation =
#ifdef BOOST_ASIO_HAS_CO_AWAIT
    !promises<F, Key, Value> && computation<F, Key, boost::asio::awaitable<Value>>;
#else
    false;
#endif

template <class F, class Key, class Value>
concept asio_computation =
    computation<F, Key, Value> || awaitable_computation<F, Key, Value> || promises<F, Key, Value>;

/// `Result` is the value or a handle to it.
template <class Cache, class Result, class F, class Handler>
class asio_lookup final : public asio_leader<typename Cache::mapped_type> {
  using Key = typename Cache::key_type;
  using Value = typename Cache::mapped_type;
  using pointer = asio_operation::pointer;
  using executor_type = asio_operation::executor_type;

 public:
  /// With no key, it was given one that `Key` cannot hold.
  asio_lookup(const executor_type& executor, Cache& cache, std::optional<Key> key, F f,
              wait_limit limit, Handler handler)
      : asio_leader<Value>{executor, std::move(limit), listen_for_cancellation(handler)},
        key_(std::move(key)),
        f_(std::move(f)),
        handler_(std::move(handler)),
        handler_work_{boost::asio::get_associated_executor(handler_, executor)},
        part_{cache} {}

 private:
  ticket_role join() override {
    if (has_led_) {
      if (error_) std::rethrow_exception(error_);
      if (!found_) throw cancelled{};  // just before its promise was kept
      return ticket_role::ready;
    }
    if (!key_) refuse_conversion(role::key);
    subscribed_.withdraw();
    if (part_.has_joined()) found_ = part_.result();
    if (found_) return ticket_role::ready;
    const ticket_role joined = part_.join(*key_);
    if (joined == ticket_role::ready) found_ = part_.result();
    return joined;
  }

  bool subscribe(wakeable& waiter) override { return subscribed_.start(part_.node(), waiter); }

  void lead(pointer self) override {
    has_led_ = true;
    if constexpr (computation<F, Key, Value>) {
      keep([&] { return part_.complete(f_); });
      finish(std::move(self), std::move(error_));
    } else {
      std::optional<value_promise<Value>> promise;
      try {
        start_f(self, promise);
      } catch (...) {
        // If `f` has passed the promise on, this is an exception from a handler like any other.
        if (!std::current_exception() || !(self || (promise && *promise))) throw;
        if (!self) return promise->fail(std::current_exception());
        fail(std::current_exception());
        finish(std::move(self), std::move(error_));
      }
    }
  }

  /// The computation has the key and `f` to itself, since the operation may end before it does.
  void start_f(pointer& self, std::optional<value_promise<Value>>& promise) {
    F f = std::move(f_);
    Key key = *std::move(key_);  // NOLINT(bugprone-unchecked-optional-access): `join` has checked
    const std::stop_token terminal = this->cancellation().terminal;
    if constexpr (awaitable_computation<F, Key, Value>) {
#ifdef BOOST_ASIO_HAS_CO_AWAIT
      const cancellable_spawn spawn{this->executor(), handler_work_.get_executor(), terminal};
      promise.emplace(access::make<value_promise<Value>>(this->park_leader(self, {})));
      spawn.start(await_f(std::move(f), std::move(key), *std::move(promise), spawn));
#endif
    } else {
      promise.emplace(access::make<value_promise<Value>>(this->park_leader(self, terminal)));
      std::invoke(f, std::as_const(key), *std::move(promise));
    }
  }

#ifdef BOOST_ASIO_HAS_CO_AWAIT
  static boost::asio::awaitable<void> await_f(F f, Key key, value_promise<Value> promise,
                                              cancellable_spawn spawn) {
    try {
      const auto forwarding = spawn.forward_cancellation();
      promise.complete(co_await compute<boost::asio::awaitable<Value>>(f, key));
    } catch (...) {
      // What a cancelled computation throws is not the key's failure, so a waiter takes over.
      if (!std::current_exception() || !promise) throw;
      promise.fail(spawn.is_cancelled() ? std::make_exception_ptr(cancelled{})
                                        : std::current_exception());
    }
  }
#endif

  void complete(std::remove_const_t<Value>&& value) override {
    keep([&] { return part_.complete([&]() -> decltype(auto) { return std::move(value); }); });
  }

  void fail(const std::exception_ptr& error) override {
    keep([&] { return part_.fail(error); });
  }

  template <class Outcome>
  void keep(Outcome outcome) {
    try {
      found_ = outcome();
    } catch (...) {
      error_ = std::current_exception();
      if (!error_) throw;  // the thread is being cancelled
    }
  }

  void finish(pointer self, std::exception_ptr error) override {
    subscribed_.withdraw();
    part_.leave();
    const auto home = handler_work_.get_executor();
    boost::asio::post(home, [this, self = std::move(self), error = std::move(error)]() mutable {
      Result result = take_result(error);
      Handler handler = std::move(handler_);
      stop_listening_for_cancellation(handler);
      self.reset();
      std::move(handler)(std::move(error), std::move(result));
    });
  }

  Result take_result([[maybe_unused]] std::exception_ptr& error) {
    if constexpr (std::same_as<Result, handle<Value>>) {
      return std::move(found_);
    } else {
      try {
        if (found_) return *found_;
      } catch (...) {
        error = std::current_exception();
        if (!error) throw;  // the thread is being cancelled
      }
      return Value();
    }
  }

  std::optional<Key> key_;
  F f_;
  Handler handler_;
  boost::asio::executor_work_guard<boost::asio::associated_executor_t<Handler, executor_type>>
      handler_work_;
  participant<Cache> part_;
  subscription subscribed_;  // after `part_`, which keeps its flight
  bool has_led_ = false;
  handle<Value> found_;
  std::exception_ptr error_;
};

template <class Result, class Cache, class K, class F, class Token>
auto initiate_lookup(const boost::asio::any_io_executor& executor, Cache& cache, const K& key, F f,
                     const wait_limit& limit, Token&& token) {
  using Key = typename Cache::key_type;
  const auto initiate = [executor, &cache, limit](auto handler, std::optional<Key> wanted,
                                                  F given) {
    asio_operation::start(std::make_unique<asio_lookup<Cache, Result, F, decltype(handler)>>(
        executor, cache, std::move(wanted), std::move(given), limit, std::move(handler)));
  };
  std::optional<Key> own_key;  // now, since a token may put the initiation off
  if (can_be_key<Key>(key)) own_key.emplace(to_key<Key>(key));
  return initiate_with<Result, Token>(token, initiate, std::move(own_key), std::move(f));
}

template <class F, class Cache>
concept asio_computation_for =
    asio_computation<F, typename Cache::key_type, typename Cache::mapped_type>;

}  // namespace onceflight::detail
