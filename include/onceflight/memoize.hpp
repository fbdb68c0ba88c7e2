// Wraps a function so that each set of arguments is computed once, by any number of threads.
//
// Invariant: a key owns what it says; it never refers to a caller's memory.
// Progress: that of cache::get_or_compute. A call waits only for a running one with equal
// arguments.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

#include <onceflight/cache.hpp>
#include <onceflight/detail/cache/memo_key.hpp>

namespace onceflight {

template <class Signature>
class memoized;

namespace detail {

/// How the wrapped function is given an argument: as the caller's own, or a copy if it may move.
template <class Arg>
using memo_passed = std::conditional_t<std::is_rvalue_reference_v<Arg>, std::remove_cvref_t<Arg>,
                                       const std::remove_cvref_t<Arg>&>;

template <class Arg>
concept out_parameter =
    std::is_lvalue_reference_v<Arg> && !std::is_const_v<std::remove_reference_t<Arg>>;

/// What the wrapped function returns, whether or not it takes the callable first.
template <class F, class Self, class... Args>
using memo_result =
    typename std::conditional_t<std::invocable<F&, memo_passed<Args>...>,
                                std::invoke_result<F&, memo_passed<Args>...>,
                                std::invoke_result<F&, const Self&, memo_passed<Args>...>>::type;

template <class F, class Signature>
inline constexpr bool memo_dangles = false;
template <class F, class R, class... Args>
  requires dangles_in<memo_result<F, memoized<R(Args...)>, Args...>, R>
inline constexpr bool memo_dangles<F, R(Args...)> = true;

/// Its result would not be kept as a view of a temporary.
template <class F, class Signature>
concept memoizable = !memo_dangles<F, Signature>;

}  // namespace detail

/// A thread-safe callable that remembers its results. Copies share them, and a move is a copy, so
/// no `memoized` is ever empty.
///
/// Arguments must be copyable, comparable and hashable by `onceflight::hash`, or be containers,
/// views, pairs, tuples, optionals or variants of such. At any depth, a string view or a `const
/// char*` stands for its text, a range for its elements, a floating-point number for its bits, and
/// any other pointer for its address. The result must not refer to the arguments.
template <class R, class... Args>
class memoized<R(Args...)> {
  static_assert(std::is_object_v<R>, "a memoized function must return a value");
  static_assert((!detail::out_parameter<Args> && ...),
                "a memoized function cannot change its arguments: take them by value or const&");

  using key = detail::memo_key<std::remove_cvref_t<Args>...>;
  using value = std::remove_cv_t<R>;

 public:
  /// The arguments as they are kept, and as the options' functions get them: one alone, or a tuple.
  using key_type = typename key::stored;
  using options_type = options<key_type, value>;

  /// See `memoize`.
  template <detail::memoizable<R(Args...)> F>
  ONCEFLIGHT_UNWINDS memoized(F f, std::size_t capacity)
      : memoized{std::move(f), options_type{.capacity = capacity}} {}
  template <detail::memoizable<R(Args...)> F>
  ONCEFLIGHT_UNWINDS memoized(F f, const options_type& with)
      : state_{std::make_shared<state_with<F>>(std::move(f), with)} {}

  memoized(const memoized&) = default;
  memoized& operator=(const memoized&) = default;
  ~memoized() = default;

  /// The result for these arguments. Waits if another thread is computing it. Throws what the
  /// function throws, which is remembered only for a `failure_ttl`, or `cycle_error` if the result
  /// depends on itself.
  ONCEFLIGHT_UNWINDS R operator()(const std::remove_cvref_t<Args>&... arguments) const {
    return state_->results.get_or_compute(key::lookup(arguments...),
                                          [&] { return state_->call(*this, arguments...); });
  }

  /// Forgets the result for these arguments. True if there was one, or one was being computed.
  ONCEFLIGHT_UNWINDS bool erase(const std::remove_cvref_t<Args>&... arguments) const {
    return state_->results.erase(key::lookup(arguments...));
  }

  /// Forgets every result.
  ONCEFLIGHT_UNWINDS void clear() const { state_->results.clear(); }

  /// The number of results remembered.
  [[nodiscard]] std::size_t size() const { return state_->results.size(); }

  /// As the cache's.
  [[nodiscard]] cache_stats stats() const noexcept { return state_->results.stats(); }
  void reclaim() const { state_->results.reclaim(); }

 private:
  // The function's type is erased so that it can name, and call, the callable that holds it. Only a
  // miss pays for the virtual call.
  struct state {
    ONCEFLIGHT_UNWINDS explicit state(const options_type& with) : results(with) {}
    virtual ~state() = default;
    virtual value call(const memoized& self, const std::remove_cvref_t<Args>&... arguments) = 0;

    cache<key_type, value, detail::memo_hash<key_type>> results;
  };

  template <class F>
  struct ONCEFLIGHT_UNWINDS state_with final : state {
    state_with(F&& f, const options_type& with) : state{with}, function(std::move(f)) {}

    value call(const memoized& self, const std::remove_cvref_t<Args>&... arguments) override {
      return convert(self, static_cast<detail::memo_passed<Args>>(arguments)...);
    }

    /// A step of its own, so that a copy of an argument lasts until the result is converted.
    value convert([[maybe_unused]] const memoized& self, detail::memo_passed<Args>&&... arguments) {
      const auto make = [&]() -> decltype(auto) {
        if constexpr (std::invocable<F&, detail::memo_passed<Args>...>) {
          return std::invoke(function, std::forward<detail::memo_passed<Args>>(arguments)...);
        } else {
          static_assert(std::invocable<F&, const memoized&, detail::memo_passed<Args>...>,
                        "the function must take the arguments, or the callable and the arguments");
          return std::invoke(function, self, std::forward<detail::memo_passed<Args>>(arguments)...);
        }
      };
      static_assert(detail::gives<decltype(make()), value>, "the function must return the result");
      return detail::make_value<value>(make);
    }

    F function;
  };

  std::shared_ptr<state> state_;
};

/// Wraps `f`, keeping at most `capacity` results. Several threads may run `f` at once, on different
/// arguments. To recurse, it takes the callable first:
///
///     auto fib = memoize<long(int)>(
///         [](const auto& self, int n) -> long { return n < 2 ? 1 : self(n - 1) + self(n - 2); });
template <class Signature, detail::memoizable<Signature> F>
[[nodiscard]] ONCEFLIGHT_UNWINDS memoized<Signature> memoize(F f,
                                                             std::size_t capacity = unbounded) {
  return memoized<Signature>{std::move(f), capacity};
}

/// The same with the cache's options: `memoize<int(int)>(f, {.time_to_live = 1min})`.
template <class Signature, detail::memoizable<Signature> F>
[[nodiscard]] ONCEFLIGHT_UNWINDS memoized<Signature> memoize(
    F f, const typename memoized<Signature>::options_type& with) {
  return memoized<Signature>{std::move(f), with};
}

}  // namespace onceflight
