// How a key or a result of one type becomes another, without becoming a different key or result.
//
// A number is checked when it is converted, since the same two types are right for most numbers.
// A view of a temporary is wrong whatever it holds, so it fails a constraint. Both rules reach into
// optionals, pairs and tuples. Where the types cannot differ, no instruction is added.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>  // for enable_borrowed_range, at less cost than <ranges>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

#include <onceflight/detail/base/config.hpp>
#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class T>
concept optional_type = is_a<std::remove_cvref_t<T>, std::optional>;
template <class T>
concept product_type =
    is_a<std::remove_cvref_t<T>, std::pair> || is_a<std::remove_cvref_t<T>, std::tuple>;
template <class A, class B>
concept same_type = std::same_as<std::remove_cvref_t<A>, std::remove_cvref_t<B>>;
template <class A, class B>
concept like_products =
    product_type<A> && product_type<B> &&
    std::tuple_size_v<std::remove_cvref_t<A>> == std::tuple_size_v<std::remove_cvref_t<B>>;

// Numbers.

/// With the 128-bit integers, which are not `std::integral` in strict C++.
template <class T>
concept number = !std::is_class_v<T> && !std::is_array_v<T> && !std::is_function_v<T> &&
                 std::numeric_limits<T>::is_specialized;

/// A key must stay exactly what it is. A result may also be rounded from one floating-point type to
/// another, and be tested for truth, which is what its type asks for.
enum class role : std::uint8_t { key, result };

template <number To, role Role, number From>
constexpr auto number_fits([[maybe_unused]] From from) noexcept {
  using to = std::numeric_limits<To>;
  using source = std::numeric_limits<From>;
  if constexpr ((Role == role::result && std::same_as<To, bool>) ||
                (to::digits >= source::digits && (to::is_signed || !source::is_signed) &&
                 (source::is_integer || !to::is_integer))) {
    return std::true_type{};
  } else if constexpr (source::is_integer && to::is_integer) {
    const auto made = static_cast<To>(from);
    return static_cast<From>(made) == from && (made > To{}) == (from > From{});
  } else if constexpr (to::is_integer) {
    constexpr To half = to::max() / 2 + 1;  // a power of two, which `From` holds exactly
    return from >= static_cast<From>(to::min()) && from / 2 < static_cast<From>(half) &&
           static_cast<From>(static_cast<To>(from)) == from;
  } else if constexpr (source::is_integer) {
    const auto made = static_cast<To>(from);
    return number_fits<From, role::key>(made) && static_cast<From>(made) == from;
  } else {
    if (from >= to::lowest() && from <= to::max()) {
      return Role == role::result || static_cast<From>(static_cast<To>(from)) == from;
    }
    return !(from >= source::lowest() && from <= source::max());  // infinite, or not a number
  }
}

/// Converts to a `T`, and to nothing that a `T` converts to.
template <class T>
struct exactly {
  template <std::same_as<T> U>
  operator U() const;
};

template <class T>
struct takes_number {
  static T as_number(T);
};

/// Finds the number behind a class that converts to one, or that is made from one.
template <class... Ts>
struct number_types : takes_number<Ts>... {
  using takes_number<Ts>::as_number...;

  template <class To>
  static constexpr bool can_make = (std::is_constructible_v<To, exactly<Ts>> || ...);

  template <class To, role Role, class From>
  static constexpr bool parameter_fits(From from) noexcept {
    return ((std::is_constructible_v<To, exactly<Ts>> && number_fits<Ts, Role>(from)) || ...);
  }
};

using numbers =
    number_types<bool, char, signed char, unsigned char, short, unsigned short, int, unsigned, long,
                 unsigned long, long long, unsigned long long, float, double, long double>;

template <class To, class From>
concept made_from_another_number = number<From> && std::is_class_v<To> && !requires(From from) {
  To{from};
} && !std::is_constructible_v<To, exactly<From>> && numbers::can_make<To>;

/// Whether a `To` made from it is the same key or result. A `std::true_type` if it always is.
template <class To, role Role, class From>
constexpr auto fits([[maybe_unused]] const From& from) {
  if constexpr (!std::same_as<To, std::remove_cvref_t<To>>) {
    return fits<std::remove_cvref_t<To>, Role>(from);
  } else if constexpr (std::same_as<From, To>) {
    return std::true_type{};
  } else if constexpr (number<From> && number<To>) {
    return number_fits<To, Role>(from);
  } else if constexpr (std::is_enum_v<From> && (number<To> || std::is_enum_v<To>)) {
    return fits<To, Role>(static_cast<std::underlying_type_t<From>>(from));
  } else if constexpr (number<From> && std::is_enum_v<To>) {
    return fits<std::underlying_type_t<To>, role::key>(from);
  } else if constexpr (optional_type<To> && optional_type<From>) {
    using inner = decltype(fits<typename To::value_type, Role>(*from));
    return from.has_value() ? fits<typename To::value_type, Role>(*from) : inner(std::true_type{});
  } else if constexpr (optional_type<To>) {
    return fits<typename To::value_type, Role>(from);
  } else if constexpr (like_products<To, From>) {
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
      using all =
          std::common_type_t<std::true_type, decltype(fits<std::tuple_element_t<I, To>, Role>(
                                                 std::get<I>(from)))...>;
      if constexpr (std::same_as<all, bool>) {
        return (fits<std::tuple_element_t<I, To>, Role>(std::get<I>(from)) && ...);
      } else {
        return all{};
      }
    }(std::make_index_sequence<std::tuple_size_v<To>>{});
  } else if constexpr (made_from_another_number<To, From>) {
    return numbers::parameter_fits<To, Role>(from);
  } else if constexpr (number<To> && std::is_class_v<From> &&
                       requires { numbers::as_number(from); }) {
    const decltype(numbers::as_number(from)) inside = from;
    return fits<To, Role>(inside);
  } else {
    return std::true_type{};
  }
}

template <class From, class To, role Role = role::result>
concept may_not_fit = std::same_as<decltype(fits<To, Role>(std::declval<From&>())), bool>;

[[noreturn]] ONCEFLIGHT_NOINLINE inline void refuse_conversion(role of) {
  raise<std::out_of_range>(of == role::key ? "onceflight: the key type cannot hold this key"
                                           : "onceflight: the value type cannot hold this value");
}

/// Throws `std::out_of_range` unless it fits.
template <class To, role Role, class From>
ONCEFLIGHT_INLINE void require_fit([[maybe_unused]] const From& from) {
  if constexpr (may_not_fit<From, To, Role>) {
    if (!fits<To, Role>(from)) [[unlikely]] {
      refuse_conversion(Role);
    }
  }
}

// Views.

/// Refers to what it was made from.
template <class T>
concept view_type = std::ranges::enable_borrowed_range<T> || is_a<T, std::reference_wrapper> ||
                    (std::is_pointer_v<T> && !std::is_function_v<std::remove_pointer_t<T>>);

/// Taken to own what a view of it shows. Another library's view, a pointer and a length with no
/// destructor, is not.
template <class T>
concept owner_type = std::is_class_v<T> && !view_type<T> &&
                     (!std::is_trivially_destructible_v<T> || alignof(T) < alignof(void*) ||
                      sizeof(T) > 2 * sizeof(void*) || requires { std::tuple_size<T>::value; });

/// Whether a `To` would refer to a `From` that is about to end: one that is no lvalue reference.
template <class From, class To>
consteval bool dangles() {
  using from = std::remove_cvref_t<From>;
  using to = std::remove_cv_t<To>;
  if constexpr (std::is_lvalue_reference_v<From> || std::same_as<from, to>) {
    return false;
  } else if constexpr (std::is_reference_v<To>) {
    return !view_type<from>;
  } else if constexpr (optional_type<to> && optional_type<from>) {
    return dangles<typename from::value_type, typename to::value_type>();
  } else if constexpr (optional_type<to>) {
    return !std::same_as<from, std::nullopt_t> && dangles<from, typename to::value_type>();
  } else if constexpr (like_products<to, from>) {
    return []<std::size_t... I>(std::index_sequence<I...>) {
      return (dangles<std::tuple_element_t<I, from>, std::tuple_element_t<I, to>>() || ...);
    }(std::make_index_sequence<std::tuple_size_v<to>>{});
  } else if constexpr (is_a<to, std::variant>) {
    return []<class... Ts>(std::variant<Ts...>*) {
      return !(std::same_as<from, Ts> || ...) &&
             ((std::is_convertible_v<From, Ts> && dangles<From, Ts>()) || ...);
    }(static_cast<to*>(nullptr));
  } else {
    return view_type<to> && owner_type<from>;
  }
}

// Results. `Result` is a function's return type, or what a forwarding reference deduces.

/// It converts, but the `Value` would outlive what it refers to.
template <class Result, class Value>
concept dangles_in = std::convertible_to<Result, Value> && dangles<Result, Value>();

/// A `Value` can be made from it, and kept.
template <class Result, class Value>
concept gives = std::same_as<std::remove_cv_t<Result>, std::remove_cv_t<Value>> ||
                (std::convertible_to<Result, Value> && !dangles<Result, Value>());

/// An explicit conversion will do too, unless it tests for presence or takes a number for a length.
template <class Result, class Value>
concept casts_to =
    gives<Result, Value> ||
    (requires(Result&& result) { static_cast<Value>(std::forward<Result>(result)); } &&
     !dangles<Result, Value>() &&
     !(same_type<Value, bool> && std::is_class_v<std::decay_t<Result>>) &&
     !(number<std::remove_cvref_t<Result>> && requires { typename Value::allocator_type; }));

/// It converts, and `to_value` must check it.
template <class Result, class Value>
concept narrows_to = std::convertible_to<const Result&, Value> && may_not_fit<Result, Value>;

/// Like `std::any`: that a type converts to it says nothing.
template <class Value>
concept takes_anything = !optional_type<Value> && std::is_convertible_v<exactly<void*>, Value>;

/// An optional whose emptiness means "no value", and is not itself the value.
template <class Result, class Value>
concept optional_of = optional_type<Result> && !same_type<Result, Value> &&
                      (same_type<typename std::remove_cvref_t<Result>::value_type, Value> ||
                       !std::is_convertible_v<Result, Value> || takes_anything<Value>);

/// What such an optional holds, as a result.
template <class Result>
using held_by = decltype(*std::declval<Result>());

/// `std::nullopt` as "no value".
template <class Result, class Value>
concept no_value = same_type<Result, std::nullopt_t> &&
                   (!std::is_convertible_v<Result, Value> || takes_anything<Value>);

/// Throws `std::out_of_range` if `Value` cannot hold it.
template <class Value, class Result>
ONCEFLIGHT_INLINE std::remove_cv_t<Value> to_value(Result&& result) {
  require_fit<Value, role::result>(result);
  return static_cast<std::remove_cv_t<Value>>(std::forward<Result>(result));
}

/// The same for what `make()` returns, which need not be movable if it is a `Value`.
template <class Value, class Make>
ONCEFLIGHT_INLINE std::remove_cv_t<Value> make_value(Make&& make) {
  if constexpr (same_type<decltype(make()), Value>) {
    return static_cast<std::remove_cv_t<Value>>(make());
  } else {
    return to_value<Value>(make());
  }
}

// Computations.

template <class F, class Key, class Value>
concept computes_from_key =
    std::invocable<F&, const Key&> && gives<std::invoke_result_t<F&, const Key&>, Value>;

/// `F` takes the key or nothing, and returns the value.
template <class F, class Key, class Value>
concept computation = computes_from_key<F, Key, Value> ||
                      (std::invocable<F&> && gives<std::invoke_result_t<F&>, Value>);

template <class F, class Key>
  requires std::invocable<F&, const Key&> || std::invocable<F&>
ONCEFLIGHT_UNWINDS decltype(auto) call_with_key_or_nothing(F& f, [[maybe_unused]] const Key& key) {
  if constexpr (std::invocable<F&, const Key&>) {
    return std::invoke(f, key);
  } else {
    return std::invoke(f);
  }
}

/// What that returns.
template <class F, class Key>
using outcome_of =
    typename std::conditional_t<std::invocable<F&, const Key&>, std::invoke_result<F&, const Key&>,
                                std::invoke_result<F&>>::type;

/// `F` takes the key or nothing, and returns an optional value.
template <class F, class Key, class Value>
concept optional_computation =
    no_value<outcome_of<F, Key>, Value> ||
    (optional_of<outcome_of<F, Key>, Value> && gives<held_by<outcome_of<F, Key>>, Value>);

/// What `f` returns, as it is: give it to `make_value` or `to_value`.
template <class Value, class Key, class F>
ONCEFLIGHT_UNWINDS decltype(auto) compute(F& f, [[maybe_unused]] const Key& key) {
  if constexpr (computes_from_key<F, Key, Value>) {
    return std::invoke(f, key);
  } else {
    return std::invoke(f);
  }
}

}  // namespace onceflight::detail
