// What the function of `cache::update` returns if it may leave the value alone.
#pragma once

#include <optional>
#include <type_traits>
#include <utility>

#include <onceflight/detail/cache/conversion.hpp>

namespace onceflight {

/// Leaves the key as it is: nothing is stored, its times run on, and the listener is not called.
inline constexpr struct unchanged_t {
} unchanged{};

template <class Value>
class update_result;

namespace detail {

template <class Result, class Value>
concept new_value =
    gives<Result, Value> && !optional_of<Result, Value> && !no_value<Result, Value> &&
    !same_type<Result, unchanged_t> && !same_type<Result, update_result<Value>>;

template <class Result, class Value>
concept new_value_or_none = optional_of<Result, Value> && gives<held_by<Result>, Value>;

/// A type of the user's that says which by converting to an optional.
template <class Result, class Value>
concept converts_to_optional =
    !std::is_convertible_v<Result, Value> && !optional_type<Result> && !no_value<Result, Value> &&
    !same_type<Result, update_result<Value>> && std::is_convertible_v<Result, std::optional<Value>>;

template <class F, class Value>
concept updater = std::invocable<F&, const Value*> &&
                  std::convertible_to<std::invoke_result_t<F&, const Value*>, update_result<Value>>;

template <class Key, class Value>
struct rewrite;

}  // namespace detail

/// A value to store, `std::nullopt` to erase, or `unchanged`. If `Value` is itself an optional, an
/// empty one is a value. Throws `std::out_of_range` for a number that `Value` cannot hold.
template <class Value>
class update_result {
 public:
  update_result(unchanged_t) noexcept : is_unchanged_{true} {}

  template <detail::no_value<Value> None>
  update_result(None) noexcept {}

  // NOLINTBEGIN(bugprone-forwarding-reference-overload): the constraints leave out copy and move
  template <detail::new_value<Value> V = std::remove_cv_t<Value>>
  ONCEFLIGHT_UNWINDS update_result(V&& value) {
    set(std::forward<V>(value));
  }

  template <detail::new_value_or_none<Value> Optional>
  ONCEFLIGHT_UNWINDS update_result(Optional&& value) {
    if (value) set(*std::forward<Optional>(value));
  }

  template <detail::converts_to_optional<Value> Other>
  ONCEFLIGHT_UNWINDS update_result(Other&& other) : value_(std::forward<Other>(other)) {}
  // NOLINTEND(bugprone-forwarding-reference-overload)

 private:
  template <class, class>
  friend struct detail::rewrite;

  template <class V>
  ONCEFLIGHT_UNWINDS void set(V&& value) {
    if constexpr (detail::same_type<V, Value>) {
      value_.emplace(std::forward<V>(value));
    } else {
      value_.emplace(detail::to_value<Value>(std::forward<V>(value)));
    }
  }

  std::optional<std::remove_cv_t<Value>> value_;
  bool is_unchanged_ = false;
};

}  // namespace onceflight
