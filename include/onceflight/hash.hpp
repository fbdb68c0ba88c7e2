// The cache's default hash and comparison.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

#include <onceflight/detail/base/bytes.hpp>
#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/base/platform.hpp>

namespace onceflight {

/// `std::hash`, which the cache mixes with a seed of its own. Strings, pairs and tuples, whose
/// collisions would survive that, take a random seed for each hash object. Not cryptographic.
template <class Key>
struct hash {
  std::size_t operator()(const Key& key) const
    requires std::is_default_constructible_v<std::hash<Key>>
  {
    return std::hash<Key>{}(key);
  }
};

template <class Char>
struct hash<std::basic_string_view<Char>> {
  using is_transparent = void;

  ONCEFLIGHT_INLINE std::size_t operator()(std::basic_string_view<Char> text) const noexcept {
    return detail::hash_bytes(reinterpret_cast<const char*>(text.data()),
                              text.size() * sizeof(Char), seed_, secret_);
  }

 private:
  std::uint64_t seed_ = detail::os::random_seed(), secret_ = detail::os::random_seed();
};

template <class Char, class Allocator>
struct hash<std::basic_string<Char, std::char_traits<Char>, Allocator>>
    : hash<std::basic_string_view<Char>> {};

namespace detail {

/// Of a pair or a tuple, from a hash for each part.
template <class... Hashes>
struct tuple_hash {
  template <class Tuple>
  std::size_t operator()(const Tuple& key) const {
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
      std::uint64_t state = seed_;
      ((state = fold(state ^ std::get<I>(parts_)(std::get<I>(key)), golden)), ...);
      return state;
    }(std::index_sequence_for<Hashes...>{});
  }

 private:
  std::uint64_t seed_ = os::random_seed();
  std::tuple<Hashes...> parts_;
};

}  // namespace detail

template <class... Parts>
struct hash<std::tuple<Parts...>> : detail::tuple_hash<hash<std::remove_cvref_t<Parts>>...> {};

template <class First, class Second>
struct hash<std::pair<First, Second>> : hash<std::tuple<First, Second>> {};

/// `std::equal_to`; for strings, a comparison with any view of one.
template <class Key>
struct equal_to : std::equal_to<Key> {};

template <class Char>
struct equal_to<std::basic_string_view<Char>> {
  using is_transparent = void;

  ONCEFLIGHT_INLINE bool operator()(std::basic_string_view<Char> a,
                                    std::basic_string_view<Char> b) const noexcept {
    return a.size() == b.size() &&
           detail::same_bytes(reinterpret_cast<const char*>(a.data()),
                              reinterpret_cast<const char*>(b.data()), a.size() * sizeof(Char));
  }
};

template <class Char, class Allocator>
struct equal_to<std::basic_string<Char, std::char_traits<Char>, Allocator>>
    : equal_to<std::basic_string_view<Char>> {};

}  // namespace onceflight
