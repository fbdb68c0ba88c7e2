// Lookups as Boost.Asio operations, with any completion token. Optional: nothing else includes it.
//
// A waiting operation blocks no thread, keeps its executors in work, and shares its flight with
// blocking callers. The handler runs on its associated executor, and never inside the initiating
// call. No cycle through an operation's flight is detected. The cache must outlive the execution
// contexts that have such operations pending. See docs/async.md.
#pragma once

#include <concepts>
#include <utility>

#include <onceflight/cache.hpp>
#include <onceflight/detail/async/asio_lookup.hpp>

namespace onceflight {

/// Completes with `(std::exception_ptr, Value)`: what the flight's `f` threw, `wait_timeout` or
/// `cancelled`, beside a default value; or null and a copy of the key's value.
///
/// `f` runs on `executor`. It takes the key or nothing and returns the value or an `awaitable` of
/// it; or it takes the key and a `value_promise<Value>`, through which it reports any failure.
/// The key is given as to `cache::get_or_compute`, and is copied before this returns. A stale value
/// is refreshed as it is there. From Boost 1.77 on, the handler's cancellation slot ends a wait
/// with `cancelled`, and terminal cancellation also abandons a computation.
template <class Cache, detail::asio_computation_for<Cache> F, class Token,
          detail::key_for<Cache> K = typename Cache::key_type>
  requires std::default_initializable<typename Cache::mapped_type>
auto async_get_or_compute(const boost::asio::any_io_executor& executor, Cache& cache, const K& key,
                          F f, const wait_limit& limit, Token&& token) {
  return detail::initiate_lookup<typename Cache::mapped_type>(executor, cache, key, std::move(f),
                                                              limit, std::forward<Token>(token));
}

/// The same, with `(std::exception_ptr, handle<Value>)`. The handle is empty beside an exception.
template <class Cache, detail::asio_computation_for<Cache> F, class Token,
          detail::key_for<Cache> K = typename Cache::key_type>
auto async_pin_or_compute(const boost::asio::any_io_executor& executor, Cache& cache, const K& key,
                          F f, const wait_limit& limit, Token&& token) {
  return detail::initiate_lookup<typename Cache::handle>(executor, cache, key, std::move(f), limit,
                                                         std::forward<Token>(token));
}

/// Both, with no limit on the wait.
template <class Cache, detail::asio_computation_for<Cache> F, class Token,
          detail::key_for<Cache> K = typename Cache::key_type>
auto async_get_or_compute(const boost::asio::any_io_executor& executor, Cache& cache, const K& key,
                          F f, Token&& token) {
  return async_get_or_compute(executor, cache, key, std::move(f), wait_limit{},
                              std::forward<Token>(token));
}

template <class Cache, detail::asio_computation_for<Cache> F, class Token,
          detail::key_for<Cache> K = typename Cache::key_type>
auto async_pin_or_compute(const boost::asio::any_io_executor& executor, Cache& cache, const K& key,
                          F f, Token&& token) {
  return async_pin_or_compute(executor, cache, key, std::move(f), wait_limit{},
                              std::forward<Token>(token));
}

}  // namespace onceflight
