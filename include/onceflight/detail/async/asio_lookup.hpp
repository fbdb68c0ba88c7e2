// The typed half of an Asio lookup: it holds the ticket, and runs the computation and the handler.
#pragma once

#include <utility>  // Boost 1.74's awaitable.hpp lacks it

#include <concepts>
#include <exception>
#include <functional>
#include <memory>
#include <optional>

#include <boost/asio/associated_executor.hpp>
#include <boost/asio/async_result.hpp>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>

#include <onceflight/cache.hpp>
#include <onceflight/detail/async/asio_operation.hpp>
#include <onceflight/detail/async/asio_promise.hpp>

namespace onceflight::detail {

template <class F, class Key, class Value>
concept promises = std::invocable<F&, const Key&, value_promise<Value>>;

template <class F, class Key, class Value>
concept asio_computation = computation<F, Key, Value> ||
#ifdef BOOST_ASIO_HAS_CO_AWAIT
                           computation<F, Key, boost::asio::awaitable<Value>> ||
#endif
                           promises<F, Key, Value>;

/// `Result` is the value or a handle to it.
template <class Cache, class Result, class F, class Handler>
class asio_lookup final : public asio_leader<typename Cache::mapped_type> {
  using Key = typename Cache::key_type;
  using Value = typename Cache::mapped_type;
  using pointer = asio_operation::pointer;
  using executor_type = asio_operation::executor_type;

 public:
  asio_lookup(const executor_type& executor, Cache& cache, Key key, F f, wait_limit limit,
              Handler handler)
      : asio_leader<Value>{executor, std::move(limit)},
        cache_{cache},
        key_(std::move(key)),
        f_(std::move(f)),
        handler_(std::move(handler)),
        work_{boost::asio::get_associated_executor(handler_, executor)} {}

 private:
  ticket_role join() override {
    if (ticket_) {
      found_ = ticket_->result();
      if (found_) return ticket_role::ready;
    }
    ticket_ = cache_.join_or_lead(key_);
    if (ticket_->role() == ticket_role::ready) found_ = ticket_->result();
    return ticket_->role();
  }

  bool subscribe(typename asio_lookup::waker on_finish) override {
    return ticket_->on_finish(std::move(on_finish));
  }

  void lead(pointer self) override {
    auto promise = access::make<value_promise<Value>>(std::move(self));
    try {
      run_f(promise);
    } catch (...) {
      // If `f` has passed the promise on, this is an exception from a handler like any other.
      if (!std::current_exception() || !promise) throw;
      promise.fail(std::current_exception());
    }
  }

  void run_f(value_promise<Value>& promise) {
    if constexpr (computation<F, Key, Value>) {
      promise.complete(compute<Value>(f_, key_));
#ifdef BOOST_ASIO_HAS_CO_AWAIT
    } else if constexpr (!promises<F, Key, Value>) {
      const executor_type executor = this->executor();
      boost::asio::co_spawn(executor, await_f(std::move(promise)), boost::asio::detached);
#endif
    } else {
      // They stay valid throughout the call, though the promise may end the operation sooner.
      F f = std::move(f_);
      const Key key = std::move(key_);
      std::invoke(f, key, std::move(promise));
    }
  }

#ifdef BOOST_ASIO_HAS_CO_AWAIT
  boost::asio::awaitable<void> await_f(value_promise<Value> promise) {
    try {
      promise.complete(co_await compute<boost::asio::awaitable<Value>>(f_, key_));
    } catch (...) {
      promise.fail(std::current_exception());
    }
  }
#endif

  void complete(pointer self, Value&& value) override {
    std::exception_ptr error;
    try {
      found_ = ticket_->complete(std::move(value));
    } catch (...) {
      error = std::current_exception();
      if (!error) throw;  // the thread is being cancelled
    }
    finish(std::move(self), std::move(error));
  }

  void fail(pointer self, std::exception_ptr error) override {
    ticket_->fail(error);
    finish(std::move(self), std::move(error));
  }

  void finish(pointer self, std::exception_ptr error) override {
    const auto executor = work_.get_executor();
    boost::asio::post(executor, [this, self = std::move(self), error = std::move(error)]() mutable {
      Result result = take_result(error);
      Handler handler = std::move(handler_);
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

  Cache& cache_;
  Key key_;
  F f_;
  Handler handler_;
  boost::asio::executor_work_guard<boost::asio::associated_executor_t<Handler, executor_type>>
      work_;
  std::optional<ticket<Key, Value>> ticket_;
  handle<Value> found_;
};

template <class Result, class Cache, class F, class Token>
auto initiate_lookup(const boost::asio::any_io_executor& executor, Cache& cache,
                     typename Cache::key_type key, F f, const wait_limit& limit, Token&& token) {
  const auto initiate = [executor, &cache, limit](auto handler, typename Cache::key_type wanted,
                                                  F given) {
    asio_operation::start(std::make_unique<asio_lookup<Cache, Result, F, decltype(handler)>>(
        executor, cache, std::move(wanted), std::move(given), limit, std::move(handler)));
  };
  return boost::asio::async_initiate<Token, void(std::exception_ptr, Result)>(
      initiate, token, std::move(key), std::move(f));
}

template <class F, class Cache>
concept asio_computation_for =
    asio_computation<F, typename Cache::key_type, typename Cache::mapped_type>;

}  // namespace onceflight::detail
