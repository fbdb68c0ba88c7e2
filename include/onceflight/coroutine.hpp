// `co_await` on a cache, from any coroutine type that takes plain awaitables. It needs no runtime.
//
// A waiting coroutine blocks no thread, and shares its flight with blocking callers. It may be
// destroyed while it is suspended, unless another thread may be resuming it at that moment. If it
// was leading, a waiter takes over. No cycle through a coroutine's flight is detected.
// The cache must outlive the coroutines that use it. See docs/async.md.
#pragma once

#include <concepts>
#include <coroutine>
#include <exception>
#include <functional>
#include <optional>
#include <stop_token>
#include <type_traits>
#include <utility>

#include <onceflight/cache.hpp>
#include <onceflight/detail/async/resumption.hpp>
#include <onceflight/detail/async/subtask.hpp>

namespace onceflight {

/// How a coroutine waits for another caller's computation.
struct await_options {
  /// Is given the job that resumes the coroutine, and must run it once. With none, or if it throws,
  /// the coroutine goes on at once, on the thread that ended the flight or requested the stop.
  std::function<void(std::function<void()>)> executor{};
  /// Ends the wait with `cancelled`. It never interrupts a computation.
  std::stop_token stop{};
};

/// Suspends until the flight of a ticket that does not lead has ended, and gives its `result()`.
template <class Key, class Value>
detail::flight_awaiter<Key, Value> operator co_await(ticket<Key, Value>& joined) noexcept {
  return detail::flight_awaiter<Key, Value>{joined};
}

/// `co_await when_finished(ticket, how)` is `co_await ticket` with options.
template <class Key, class Value>
detail::flight_awaiter<Key, Value> when_finished(ticket<Key, Value>& joined,
                                                 const await_options& how) {
  return detail::flight_awaiter<Key, Value>{joined, how.executor, how.stop};
}

namespace detail {

template <class F, class Key>
concept takes_key_or_nothing = std::invocable<F&, const Key&> || std::invocable<F&>;

/// One lookup, to be awaited once. Only a miss makes a coroutine frame.
template <class Cache, class F, bool Pins>
class [[nodiscard]] awaited_lookup {
  using Key = typename Cache::key_type;
  using Value = typename Cache::mapped_type;

 public:
  awaited_lookup(Cache& cache, Key key, F f, await_options how)
      : cache_{cache}, key_(std::move(key)), f_(std::move(f)), how_{std::move(how)} {}

  bool await_ready() {
    ticket<Key, Value> joined = cache_.join_or_lead(key_);
    if (joined.role() == ticket_role::ready) {
      found_ = joined.result();
      return true;
    }
    miss_ = see_through(std::move(joined));
    return false;
  }

  bool await_suspend(std::coroutine_handle<> caller) { return miss_.start(caller); }

  std::conditional_t<Pins, handle<Value>, Value> await_resume() {
    handle<Value> result = miss_ ? miss_.take() : std::move(found_);
    if constexpr (Pins) {
      return result;
    } else {
      return *result;
    }
  }

 private:
  decltype(auto) call_f() {
    if constexpr (std::invocable<F&, const Key&>) {
      return std::invoke(f_, std::as_const(key_));
    } else {
      return std::invoke(f_);
    }
  }

  subtask<handle<Value>> see_through(ticket<Key, Value> joined) {
    while (joined.role() != ticket_role::leader) {
      flight_awaiter<Key, Value> flight_end = when_finished(joined, how_);
      handle<Value> result = co_await flight_end;
      if (result) co_return result;
      joined = cache_.join_or_lead(key_);
    }
    std::optional<std::remove_const_t<Value>> value;
    std::exception_ptr error;
    try {
      if constexpr (computation<F, Key, Value>) {
        value.emplace(compute<Value>(f_, key_));
      } else {
        value.emplace(co_await call_f());
      }
    } catch (...) {
      error = std::current_exception();
      if (!error) throw;  // the thread is being cancelled
    }
    if (value) co_return joined.complete(*std::move(value));
    joined.fail(error);
    std::rethrow_exception(error);
  }

  Cache& cache_;
  Key key_;
  F f_;
  await_options how_;
  handle<Value> found_;
  subtask<handle<Value>> miss_;  // last: its frame refers to the others
};

}  // namespace detail

/// `co_await` it for a copy of the key's value. `f` takes the key or nothing, and returns the value
/// or an awaitable of it. The key and `f` are kept until the end, so a coroutine `f` may refer to
/// its argument and its captures. Throws what the flight's `f` throws, or `cancelled`.
template <class Cache, detail::takes_key_or_nothing<typename Cache::key_type> F>
auto co_get_or_compute(Cache& cache, typename Cache::key_type key, F f, const await_options& how) {
  return detail::awaited_lookup<Cache, F, false>{cache, std::move(key), std::move(f), how};
}

/// The same, for a handle that is never empty.
template <class Cache, detail::takes_key_or_nothing<typename Cache::key_type> F>
auto co_pin_or_compute(Cache& cache, typename Cache::key_type key, F f, const await_options& how) {
  return detail::awaited_lookup<Cache, F, true>{cache, std::move(key), std::move(f), how};
}

// Not default arguments, because GCC 12 mishandles aggregate temporaries in a `co_await`.

template <class Cache, detail::takes_key_or_nothing<typename Cache::key_type> F>
auto co_get_or_compute(Cache& cache, typename Cache::key_type key, F f) {
  return co_get_or_compute(cache, std::move(key), std::move(f), await_options{});
}

template <class Cache, detail::takes_key_or_nothing<typename Cache::key_type> F>
auto co_pin_or_compute(Cache& cache, typename Cache::key_type key, F f) {
  return co_pin_or_compute(cache, std::move(key), std::move(f), await_options{});
}

}  // namespace onceflight
