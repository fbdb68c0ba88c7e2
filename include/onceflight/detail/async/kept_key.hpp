// A copy of a key, for a lookup that outlasts its arguments. A short string needs no allocation.
#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include <onceflight/detail/cache/lookup_key.hpp>

namespace onceflight::detail {

template <class Cache>
class kept_key {
  using Key = typename Cache::key_type;

 public:
  /// Throws as `to_key` does.
  template <class K>
  explicit kept_key(const K& key) : key_(to_key<Key>(key)) {}

  [[nodiscard]] const Key& get() const noexcept { return key_; }

 private:
  Key key_;
};

template <class Cache, class Key = typename Cache::key_type>
concept found_by_view =
    string_like<Key, Key> && transparent<typename view_of<Key>::type, Key, typename Cache::hasher,
                                         typename Cache::key_equal>;

template <class Cache>
  requires found_by_view<Cache>
class kept_key<Cache> {
  using Key = typename Cache::key_type;
  using view = typename view_of<Key>::type;

 public:
  template <class K>
  explicit kept_key(const K& key) {
    if constexpr (string_like<K, Key>) {
      if (const view text{key}; text.size() <= short_.size()) {
        size_ = text.copy(short_.data(), text.size());
        return;
      }
    }
    long_.emplace(to_key<Key>(key));
  }

  [[nodiscard]] view get() const noexcept {
    return long_ ? view{*long_} : view{short_.data(), size_};
  }

 private:
  std::array<typename Key::value_type, 128> short_{};
  std::size_t size_ = 0;
  std::optional<Key> long_;
};

}  // namespace onceflight::detail
