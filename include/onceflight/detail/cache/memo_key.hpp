// How a memoized function's arguments become a key.
//
// Invariant: a key owns what it says, at any depth, and two keys are equal only if no function
// could tell their arguments apart by value.
#pragma once

#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/cache/conversion.hpp>
#include <onceflight/hash.hpp>

namespace onceflight::detail {

/// `stored` is an argument's type in a key, and `own` makes one.
template <class T>
struct memo_argument {
  using stored = T;
  static const T& own(const T& argument) noexcept { return argument; }
};

template <class T>
using memo_of = memo_argument<std::remove_cvref_t<T>>;
template <class T>
using memo_stored = typename memo_of<T>::stored;

template <class Char, class Traits>
struct memo_argument<std::basic_string_view<Char, Traits>> {
  using stored = std::basic_string<Char, Traits>;
  ONCEFLIGHT_UNWINDS static stored own(std::basic_string_view<Char, Traits> text) {
    return stored{text};
  }
};

template <>
struct memo_argument<const char*> {
  using stored = std::optional<std::string>;
  static stored own(const char* text) { return text != nullptr ? stored{text} : std::nullopt; }
};

/// By its bits: `==` would take -0.0 for 0.0, and never find a NaN again.
template <std::floating_point T>
  requires(sizeof(T) == sizeof(std::uint32_t) || sizeof(T) == sizeof(std::uint64_t))
struct memo_argument<T> {
  using stored =
      std::conditional_t<sizeof(T) == sizeof(std::uint32_t), std::uint32_t, std::uint64_t>;
  static stored own(T number) noexcept { return std::bit_cast<stored>(number); }
};

/// Its padding may hold anything, so it is kept as its sign, and its value unless it is a NaN.
template <>
struct memo_argument<long double> {
  using stored = std::pair<bool, std::optional<long double>>;
  static stored own(long double number) noexcept {
    return {std::signbit(number), std::isnan(number) ? std::nullopt : std::optional{number}};
  }
};

template <class T>
struct memo_argument<std::reference_wrapper<T>> : memo_of<T> {};

template <class T>
struct memo_argument<std::optional<T>> {
  using stored = std::optional<memo_stored<T>>;
  ONCEFLIGHT_UNWINDS static stored own(const std::optional<T>& maybe) {
    return maybe ? stored{std::in_place, memo_of<T>::own(*maybe)} : stored{};
  }
};

template <class First, class Second>
struct memo_argument<std::pair<First, Second>> {
  using stored = std::pair<memo_stored<First>, memo_stored<Second>>;
  ONCEFLIGHT_UNWINDS static stored own(const std::pair<First, Second>& both) {
    return {memo_of<First>::own(both.first), memo_of<Second>::own(both.second)};
  }
};

template <class... Ts>
struct memo_argument<std::tuple<Ts...>> {
  using stored = std::tuple<memo_stored<Ts>...>;
  ONCEFLIGHT_UNWINDS static stored own(const std::tuple<Ts...>& parts) {
    return std::apply([](const auto&... each) { return stored(memo_of<Ts>::own(each)...); }, parts);
  }
};

template <class... Ts>
struct memo_argument<std::variant<Ts...>> {
  using stored = std::variant<memo_stored<Ts>...>;

  /// By index, since two alternatives may be kept as one type.
  template <std::size_t Index = 0>
  ONCEFLIGHT_UNWINDS static stored own(const std::variant<Ts...>& one) {
    if constexpr (Index + 1 < sizeof...(Ts)) {
      if (one.index() != Index) return own<Index + 1>(one);
    }
    const auto& chosen = std::get<Index>(one);
    return stored{std::in_place_index<Index>, memo_of<decltype(chosen)>::own(chosen)};
  }
};

template <class T>
concept has_hash = std::invocable<const hash<T>&, const T&>;

template <class T>
concept has_allocator = requires { typename T::allocator_type; };
template <class T>
concept has_fixed_size = requires { std::tuple_size<T>::value; };
template <class T>
concept has_own_swap = requires { static_cast<void (T::*)(T&)>(&T::swap); };

/// Not a class that is derived from one, which may hold more, and whose `swap` is its base's.
template <class T>
concept container_argument = (has_allocator<T> || has_fixed_size<T>) && has_own_swap<T>;

/// A container or a view. Another range may be more than its elements, as a matrix is. One that has
/// a hash, as a string does, says by itself what makes it equal.
template <class T>
concept sequence_argument =
    std::ranges::forward_range<const T> && !has_hash<T> && !optional_type<T> &&
    (std::ranges::enable_view<T> || std::is_array_v<T> || is_a<T, std::initializer_list> ||
     container_argument<T>);

template <sequence_argument Range>
struct memo_argument<Range> {
  using element = std::ranges::range_value_t<const Range>;
  using stored = std::vector<memo_stored<element>>;
  ONCEFLIGHT_UNWINDS static stored own(const Range& range) {
    stored kept;
    if constexpr (std::ranges::sized_range<const Range>) {
      kept.reserve(static_cast<std::size_t>(std::ranges::size(range)));
    }
    for (const auto& each : range) kept.push_back(memo_of<element>::own(each));
    return kept;
  }
};

/// What finds an argument's key: itself where the cache takes that, so that a hit copies nothing.
template <class T>
ONCEFLIGHT_UNWINDS decltype(auto) memo_lookup(const T& argument) {
  if constexpr (std::same_as<T, memo_stored<T>> || std::same_as<T, std::string_view>) {
    return (argument);
  } else {
    return memo_of<T>::own(argument);
  }
}

/// The same for a whole argument list.
template <class... Ts>
struct memo_key {
  using stored = std::tuple<memo_stored<Ts>...>;
  ONCEFLIGHT_UNWINDS static stored lookup(const Ts&... arguments) {
    return stored(memo_lookup(arguments)...);
  }
};

template <class T>
struct memo_key<T> {
  using stored = memo_stored<T>;
  ONCEFLIGHT_UNWINDS static decltype(auto) lookup(const T& argument) {
    return memo_lookup(argument);
  }
};

/// `hash`, and for a key whose parts all have one, a seeded combination of theirs. These are not
/// specialisations of `hash`, which would clash with a program's own.
template <class T>
struct memo_hash : hash<T> {};

template <class... Ts>
concept have_memo_hash = (std::invocable<const memo_hash<Ts>&, const Ts&> && ...);

class hash_chain {
 protected:
  [[nodiscard]] std::uint64_t start(std::size_t shape) const noexcept { return link(seed_, shape); }
  static std::uint64_t link(std::uint64_t state, std::uint64_t part) noexcept {
    return fold(state ^ part, golden);
  }

 private:
  std::uint64_t seed_ = os::random_seed();
};

template <have_memo_hash T>
struct memo_hash<std::optional<T>> : hash_chain {
  std::size_t operator()(const std::optional<T>& key) const {
    return key ? link(start(1), part(*key)) : start(0);
  }
  memo_hash<T> part;
};

template <have_memo_hash T>
struct memo_hash<std::vector<T>> : hash_chain {
  std::size_t operator()(const std::vector<T>& key) const {
    std::uint64_t state = start(key.size());
    for (const T& each : key) state = link(state, part(each));
    return state;
  }
  memo_hash<T> part;
};

template <class... Ts>
  requires have_memo_hash<Ts...>
struct memo_hash<std::variant<Ts...>> : hash_chain {
  std::size_t operator()(const std::variant<Ts...>& key) const {
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
      std::uint64_t state = start(key.index());
      ((state = key.index() == I ? link(state, std::get<I>(parts)(std::get<I>(key))) : state), ...);
      return state;
    }(std::index_sequence_for<Ts...>{});
  }
  std::tuple<memo_hash<Ts>...> parts;
};

template <class... Ts>
  requires have_memo_hash<Ts...>
struct memo_hash<std::tuple<Ts...>> : tuple_hash<memo_hash<Ts>...> {};

template <class First, class Second>
  requires have_memo_hash<First, Second>
struct memo_hash<std::pair<First, Second>> : tuple_hash<memo_hash<First>, memo_hash<Second>> {};

}  // namespace onceflight::detail
