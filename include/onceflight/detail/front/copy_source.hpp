// How a front reads any other store: a seat holds a copy of the key and of the value.
//
// The store cannot say that a value has changed, so a copy is good until the front drops it.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

#include <onceflight/concepts.hpp>
#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/cache/conversion.hpp>
#include <onceflight/hash.hpp>

namespace onceflight::detail {

template <class Store>
concept standard_map =
    requires(Store& store, const typename Store::key_type& key, typename Store::mapped_type value) {
      { store.find(key) != store.end() } -> std::convertible_to<bool>;
      store.emplace(key, std::move(value)).first->second;
    };

/// The store's own hash if it shows one that is not the standard's; else ours, which is quicker.
template <class Store, class Key = typename Store::key_type>
auto hash_for(const Store& store) {
  if constexpr (requires {
                  requires !std::same_as<decltype(store.hash_function()), std::hash<Key>>;
                }) {
    return store.hash_function();
  } else {
    return hash<Key>{};
  }
}

template <class Store, class Key = typename Store::key_type>
auto equal_for(const Store& store) {
  if constexpr (requires {
                  requires !std::same_as<decltype(store.key_eq()), std::equal_to<Key>>;
                }) {
    return store.key_eq();
  } else {
    return equal_to<Key>{};
  }
}

template <class F, class Key, class Value>
concept computes_exactly =
    !may_not_fit<decltype(compute<Value>(std::declval<F&>(), std::declval<const Key&>())), Value>;

template <class Store>
class copy_source {
 public:
  using key_type = typename Store::key_type;
  using mapped_type = typename Store::mapped_type;
  using hasher = decltype(hash_for(std::declval<Store&>()));
  using key_equal = decltype(equal_for(std::declval<Store&>()));

  static constexpr bool is_coherent = false;

  class seat {
   public:
    explicit operator bool() const noexcept { return copy_.has_value(); }
    // NOLINTBEGIN(bugprone-unchecked-optional-access): a front reads only a seat that is filled
    [[nodiscard]] const key_type& key() const noexcept { return copy_->first; }
    [[nodiscard]] const mapped_type& value() const noexcept { return copy_->second; }
    // NOLINTEND(bugprone-unchecked-optional-access)
    [[nodiscard]] static bool is_current() noexcept { return true; }

    template <class K>
    void fill(const K& key, const mapped_type& value) {
      copy_.emplace(key, value);
    }

    void reset() noexcept { copy_.reset(); }

   private:
    std::optional<std::pair<key_type, mapped_type>> copy_;
  };

  explicit copy_source(Store& store)
      : store_{&store}, hash_{hash_for(store)}, equal_{equal_for(store)} {}

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE std::uint32_t hash_of(const K& key) const {
    return spread(static_cast<std::uint64_t>(hash_(key)), 0);
  }

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE bool equal(const key_type& kept, const K& key) const {
    return equal_(kept, key);
  }

  template <class K, class F, class... Limit>
  ONCEFLIGHT_UNWINDS mapped_type get_or_compute(const K& wanted, F& f,
                                                const Limit&... limit) const {
    const key_type& key = as_key(wanted);
    [[maybe_unused]] const auto checked = [&] {
      return make_value<mapped_type>(
          [&]() -> decltype(auto) { return compute<mapped_type>(f, key); });
    };
    if constexpr (computing_cache<Store>) {
      if constexpr (computes_exactly<F, key_type, mapped_type>) {
        return store_->get_or_compute(key, f, limit...);
      } else {
        return store_->get_or_compute(key, checked, limit...);
      }
    } else {
      static_assert(sizeof...(Limit) == 0, "a map never waits, so it takes no wait_limit");
      if (const auto found = store_->find(key); found != store_->end()) return found->second;
      return store_->emplace(key, checked()).first->second;
    }
  }

  template <class K>
  std::optional<mapped_type> get(const K& key) const {
    if constexpr (standard_map<Store>) {
      const auto found = store_->find(as_key(key));
      if (found == store_->end()) return std::nullopt;
      return std::optional<mapped_type>{std::in_place, found->second};
    } else {
      return store_->get(as_key(key));
    }
  }

 private:
  template <class K>
  static std::conditional_t<std::same_as<K, key_type>, const key_type&, key_type> as_key(
      const K& key) {
    if constexpr (std::same_as<K, key_type>) {
      return key;
    } else {
      return key_type(key);
    }
  }

  Store* store_;
  [[no_unique_address]] hasher hash_;
  [[no_unique_address]] key_equal equal_;
};

}  // namespace onceflight::detail
