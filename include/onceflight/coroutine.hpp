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
#include <onceflight/detail/async/kept_key.hpp>
#include <onceflight/detail/async/participant.hpp>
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

template <class Awaitable>
decltype(auto) awaiter_of(Awaitable&& awaitable) {
  if constexpr (requires { std::declval<Awaitable>().operator co_await(); }) {
    return std::forward<Awaitable>(awaitable).operator co_await();
  } else if constexpr (requires { operator co_await(std::declval<Awaitable>()); }) {
    return operator co_await(std::forward<Awaitable>(awaitable));
  } else {
    return std::forward<Awaitable>(awaitable);
  }
}

template <class F, class Key>
using awaited_result = decltype(std::declval<decltype(awaiter_of(call_with_key_or_nothing(
                                    std::declval<F&>(), std::declval<const Key&>())))&>()
                                    .await_resume());

/// `F` returns an awaitable of the value, and not the value. That a `std::any` could hold the
/// awaitable does not make it the value.
template <class F, class Key, class Value>
concept awaits_value = casts_to<awaited_result<F, Key>, Value> &&
                       (!computation<F, Key, Value> || takes_anything<Value>);

/// `F` takes the key or nothing, and returns the value or an awaitable of it.
template <class F, class Cache, class Key = typename Cache::key_type,
          class Value = typename Cache::mapped_type>
concept coroutine_computation_for = computation<F, Key, Value> || awaits_value<F, Key, Value>;

/// One lookup, to be awaited once. Only a miss makes a coroutine frame.
template <class Cache, class F, bool Pins>
class [[nodiscard]] awaited_lookup {
  using Key = typename Cache::key_type;
  using Value = typename Cache::mapped_type;

 public:
  template <class K>
  awaited_lookup(Cache& cache, const K& key, F f, await_options how)
      : cache_{cache}, key_(key), f_(std::move(f)), how_{std::move(how)} {}

  bool await_ready() {
    participant<Cache> part{cache_};
    const ticket_role role = part.join(key_.get());
    if (role == ticket_role::ready) {
      found_ = part.result();
      return true;
    }
    miss_ = see_through(std::move(part), role);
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
  subtask<handle<Value>> see_through(participant<Cache> part, ticket_role role) {
    for (; role != ticket_role::leader; role = part.join(key_.get())) {
      slot_awaiter other_flight{{}, part.node(), {how_.executor, how_.stop}};
      if (role == ticket_role::waiter) co_await other_flight;
      if (handle<Value> result = part.result()) co_return result;
    }
    if constexpr (!awaits_value<F, Key, Value>) {
      co_return part.complete(f_);
    } else {
      const Key& key = part.node().key;
      std::optional<std::remove_const_t<Value>> value;
      std::exception_ptr error;
      try {
        value.emplace(to_value<Value>(co_await call_with_key_or_nothing(f_, key)));
      } catch (...) {
        error = std::current_exception();
        if (!error) throw;  // the thread is being cancelled
      }
      if (error) co_return part.fail(error);
      co_return part.complete([&]() -> decltype(auto) { return *std::move(value); });
    }
  }

  Cache& cache_;
  kept_key<Cache> key_;
  F f_;
  await_options how_;
  handle<Value> found_;
  subtask<handle<Value>> miss_;  // last: its frame refers to the others
};

}  // namespace detail

/// `co_await` it for a copy of the key's value. `f` takes the key or nothing, and returns the value
/// or an awaitable of it. Copies of the key and `f` are kept until the end, so a coroutine `f` may
/// refer to its argument and its captures. Throws what the flight's `f` throws, or `cancelled`. The
/// key is given as to `cache::get_or_compute`, and a stale value is refreshed as it is there.
template <class Cache, detail::coroutine_computation_for<Cache> F,
          detail::key_for<Cache> K = typename Cache::key_type>
auto co_get_or_compute(Cache& cache, const K& key, F f, const await_options& how) {
  return detail::awaited_lookup<Cache, F, false>{cache, key, std::move(f), how};
}

/// The same, for a handle that is never empty.
template <class Cache, detail::coroutine_computation_for<Cache> F,
          detail::key_for<Cache> K = typename Cache::key_type>
auto co_pin_or_compute(Cache& cache, const K& key, F f, const await_options& how) {
  return detail::awaited_lookup<Cache, F, true>{cache, key, std::move(f), how};
}

// Not default arguments, because GCC 12 mishandles aggregate temporaries in a `co_await`.

template <class Cache, detail::coroutine_computation_for<Cache> F,
          detail::key_for<Cache> K = typename Cache::key_type>
auto co_get_or_compute(Cache& cache, const K& key, F f) {
  return co_get_or_compute(cache, key, std::move(f), await_options{});
}

template <class Cache, detail::coroutine_computation_for<Cache> F,
          detail::key_for<Cache> K = typename Cache::key_type>
auto co_pin_or_compute(Cache& cache, const K& key, F f) {
  return co_pin_or_compute(cache, key, std::move(f), await_options{});
}

}  // namespace onceflight
