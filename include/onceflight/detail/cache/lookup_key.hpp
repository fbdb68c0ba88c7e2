// The forms in which a caller may give a key, and the one in which the cache looks it up.
#pragma once

#include <concepts>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include <onceflight/detail/base/config.hpp>
#include <onceflight/detail/cache/conversion.hpp>

namespace onceflight::detail {

template <class Key>
struct view_of {
  struct type {};  // nothing converts to it
};

template <class Char, class Allocator>
struct view_of<std::basic_string<Char, std::char_traits<Char>, Allocator>> {
  using type = std::basic_string_view<Char>;
};

template <class K, class Key, class Hash, class KeyEqual>
concept transparent = requires {
  typename Hash::is_transparent;
  typename KeyEqual::is_transparent;
} && std::invocable<const Hash&, const K&> && std::predicate<const KeyEqual&, const Key&, const K&>;

template <class K, class Key>
concept string_like = std::convertible_to<const K&, typename view_of<Key>::type>;

/// A `K` can be looked up.
template <class K, class Key, class Hash, class KeyEqual>
concept lookup_key = std::convertible_to<const K&, Key> || string_like<K, Key> ||
                     transparent<K, Key, Hash, KeyEqual>;

/// A `K` can be looked up, and stored if it is missing.
template <class K, class Key, class Hash, class KeyEqual>
concept storable_key = lookup_key<K, Key, Hash, KeyEqual> && std::constructible_from<Key, const K&>;

/// False of a number that `Key` cannot hold, which is therefore in no cache.
template <class Key, class K>
ONCEFLIGHT_INLINE constexpr bool can_be_key(const K& key) {
  return fits<Key, role::key>(key);
}

/// A key of its own, for a call that keeps one. Throws `std::out_of_range` unless `can_be_key`.
template <class Key, class K>
ONCEFLIGHT_INLINE Key to_key(K&& key) {
  require_fit<Key, role::key>(key);
  return static_cast<Key>(std::forward<K>(key));
}

/// A reference to the key, a view of it, or a `Key` made from it. Throws as `to_key` does.
template <class Key, class Hash, class KeyEqual, class K>
ONCEFLIGHT_INLINE decltype(auto) as_lookup(const K& key) {
  using view = typename view_of<Key>::type;
  if constexpr (std::same_as<K, Key>) {
    return (key);
  } else if constexpr (string_like<K, Key> && transparent<view, Key, Hash, KeyEqual>) {
    return view{key};
  } else if constexpr (transparent<K, Key, Hash, KeyEqual> && !std::is_array_v<K> &&
                       !(number<K> && number<Key>)) {
    require_fit<Key, role::key>(key);
    return (key);
  } else {
    return to_key<Key>(key);
  }
}

}  // namespace onceflight::detail
