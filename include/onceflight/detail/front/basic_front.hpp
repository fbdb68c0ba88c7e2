// What all fronts share: the hit, the miss, and safety against user code that calls the front.
//
// A `Front` chooses the seats. `asked` is a key in the form that its caller gave:
//   seat* seat_for(asked)   where to keep the key
//   seat* find(asked)       the seat that is filled with this key, current or not; or null
//   key_of(asked)           the key as the store takes it
// With `has_reserved_seats` it needs no `find`: each seat is one key's, and the other keys, for
// which `seat_for` gives null, go straight to the store.
//
// Invariant: no seat changes while `busy_` is set, and none is in use while the store runs. So a
// computation may use the front freely, and a copy constructor, a comparison or a clock that does
// so is served without disturbing the seat that is being read.
// Progress: that of the store. A front belongs to one thread at a time.
#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include <onceflight/cache.hpp>
#include <onceflight/concepts.hpp>
#include <onceflight/detail/front/cache_source.hpp>
#include <onceflight/detail/front/copy_source.hpp>

namespace onceflight::detail {

template <class Store>
concept front_store = (computing_cache<Store> || standard_map<Store>) &&
                      std::copy_constructible<typename Store::mapped_type>;

/// The cache that a store is, or is derived from.
template <class... Arguments>
cache<Arguments...> cache_in(cache<Arguments...>& store);

template <class Store>
struct source_of {
  using type = copy_source<Store>;
};

template <class Store>
  requires requires(Store& store) { detail::cache_in(store); }
struct source_of<Store> {
  using type = cache_source<decltype(detail::cache_in(std::declval<Store&>()))>;
};

template <class Key>
concept word_key = (std::integral<Key> || std::is_enum_v<Key>) && sizeof(Key) <= 8;

template <class Key>
concept text_key = std::same_as<Key, std::string> || std::same_as<Key, std::string_view>;

template <class Front, class Store>
class basic_front {
 protected:
  using source = typename source_of<Store>::type;
  using seat = typename source::seat;

 public:
  using key_type = typename source::key_type;
  using mapped_type = typename source::mapped_type;

  /// Whether the store is a `cache`, so that the front never gives a value that has left it.
  static constexpr bool is_coherent = source::is_coherent;

  /// The lookups that the front would have liked to answer, and took to the store.
  [[nodiscard]] std::uint64_t misses() const noexcept { return misses_; }

 protected:
  using hasher = typename source::hasher;
  using key_equal = typename source::key_equal;

  /// Equal keys have equal bytes, and comparing them runs no code of the user's.
  static constexpr bool has_plain_keys =
      (word_key<key_type> || text_key<key_type>) && std::same_as<key_equal, equal_to<key_type>>;

  explicit basic_front(Store& store) : source_{store} {}

  template <class K>
  ONCEFLIGHT_INLINE static decltype(auto) as_lookup(const K& key) {
    return detail::as_lookup<key_type, hasher, key_equal>(key);
  }

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE bool holds(const seat& held, const K& key) const {
    return held && source_.equal(held.key(), key);
  }

  template <class Asked, class F, class... Limit>
  ONCEFLIGHT_INLINE mapped_type copy_or_compute(const Asked& asked, F& f, const Limit&... limit) {
    const seat* held = nullptr;
    {
      const busy_scope<hit_runs_user_code> reading{busy_};
      held = seat_of(asked);
      if (use(held, purpose::compute)) [[likely]] {
        return held->value();
      }
    }
    if (Front::has_reserved_seats && held == nullptr) {
      return source_.get_or_compute(Front::key_of(asked), f, limit...);
    }
    return compute_after_miss<Asked>(asked, f, limit...);
  }

  template <class Asked>
  ONCEFLIGHT_INLINE std::optional<mapped_type> copy_if_ready(const Asked& asked) {
    const seat* held = nullptr;
    {
      const busy_scope<hit_runs_user_code> reading{busy_};
      held = seat_of(asked);
      if (use(held, purpose::read)) [[likely]] {
        return std::optional<mapped_type>{std::in_place, held->value()};
      }
    }
    if (Front::has_reserved_seats && held == nullptr) {
      return source_.get(Front::key_of(asked));
    }
    return get_after_miss<Asked>(asked);
  }

  template <class Asked>
  ONCEFLIGHT_INLINE seat* seat_of(const Asked& asked) {
    if constexpr (Front::has_reserved_seats) {
      return self().seat_for(asked);
    } else {
      return self().find(asked);
    }
  }

  /// Runs `change`, which empties or rearranges seats.
  template <class Change>
  ONCEFLIGHT_UNWINDS void change_seats(Change change) {
    if (busy_) raise<std::logic_error>("onceflight: a front cannot be changed while it copies");
    const busy_scope<true> changing{busy_};
    change();
  }

  // What a `Front` may hide with its own.
  static constexpr bool has_reserved_seats = false;
  template <class Asked>
  static const Asked& key_of(const Asked& asked) noexcept {
    return asked;
  }

  source source_;

 private:
  static constexpr bool hit_runs_user_code = !has_plain_keys ||
                                             !std::same_as<hasher, hash<key_type>> ||
                                             !std::is_trivially_copy_constructible_v<mapped_type>;

  template <bool Needed>
  class busy_scope {
   public:
    ONCEFLIGHT_INLINE explicit busy_scope(bool& busy) noexcept : busy_{busy} {
      if constexpr (Needed) before_ = std::exchange(busy_, true);
    }
    busy_scope(const busy_scope&) = delete;
    busy_scope& operator=(const busy_scope&) = delete;
    ONCEFLIGHT_INLINE ~busy_scope() {
      if constexpr (Needed) busy_ = before_;
    }

   private:
    bool& busy_;
    bool before_ = false;
  };

  Front& self() noexcept { return static_cast<Front&>(*this); }

  /// Whether the seat may answer. If so, the store has counted a use.
  ONCEFLIGHT_INLINE bool use(const seat* held, [[maybe_unused]] purpose why) {
    if (held == nullptr || !*held || !held->is_current()) [[unlikely]] {
      return false;
    }
    if constexpr (is_coherent) {
      if (source_.watches_hits() && !watch(*held, why)) [[unlikely]] {
        return false;
      }
      source::note_use(*held);
    }
    return true;
  }

  ONCEFLIGHT_NOINLINE bool watch(const seat& held, purpose why) {
    const busy_scope<true> reading{busy_};
    return source_.watch(held, why);
  }

  /// Seats the key's entry if the cache has one, and else lets go of what the key had.
  template <class Asked>
  ONCEFLIGHT_UNWINDS const seat* follow(const Asked& asked) {
    if constexpr (is_coherent) {
      if (busy_) return nullptr;
      cursor at;
      const bool found = source_.look(Front::key_of(asked), at);
      const busy_scope<true> changing{busy_};
      if (seat* const held = found ? self().seat_for(asked) : seat_of(asked)) {
        found ? held->fill(std::move(at)) : held->reset();
        if (found) return held;
      }
    }
    return nullptr;
  }

  /// The caller has its value, and gets it even if the front cannot keep it.
  template <class Asked>
  ONCEFLIGHT_UNWINDS void keep(const Asked& asked, [[maybe_unused]] const mapped_type& value) {
    ignoring_exceptions([&] {
      if constexpr (is_coherent) {
        follow(asked);
      } else if (!busy_) {
        const busy_scope<true> changing{busy_};
        if (seat* const held = self().seat_for(asked)) held->fill(Front::key_of(asked), value);
      }
    });
  }

  template <class Asked, class F, class... Limit>
  ONCEFLIGHT_NOINLINE mapped_type compute_after_miss(passed<Asked> asked, F& f,
                                                     const Limit&... limit) {
    ++misses_;
    if (const seat* held = follow(asked); use(held, purpose::compute)) {
      const busy_scope<hit_runs_user_code> reading{busy_};
      return held->value();
    }
    mapped_type value = source_.get_or_compute(Front::key_of(asked), f, limit...);
    keep(asked, value);
    return value;
  }

  template <class Asked>
  ONCEFLIGHT_NOINLINE std::optional<mapped_type> get_after_miss(passed<Asked> asked) {
    ++misses_;
    std::optional<mapped_type> value = source_.get(Front::key_of(asked));
    if (value) {
      keep(asked, *value);
    } else if (!busy_) {
      const busy_scope<true> changing{busy_};
      if (seat* const stale = seat_of(asked)) stale->reset();
    }
    return value;
  }

  bool busy_ = false;
  std::uint64_t misses_ = 0;
};

/// The calls of a front that takes keys as a `cache` does.
template <class Front, class Store>
class keyed_front : public basic_front<Front, Store> {
  using base = basic_front<Front, Store>;
  using Key = typename base::key_type;
  using Value = typename base::mapped_type;
  using Hash = typename base::hasher;
  using KeyEqual = typename base::key_equal;

 public:
  /// As the store's `get_or_compute`. `f` may use this front.
  template <storable_key<Key, Hash, KeyEqual> K = Key, computation<Key, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(const K& key, F&& f) {
    return this->copy_or_compute(base::as_lookup(key), f);
  }

  template <storable_key<Key, Hash, KeyEqual> K = Key, computation<Key, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(const K& key, F&& f, const wait_limit& limit) {
    return this->copy_or_compute(base::as_lookup(key), f, limit);
  }

  /// A copy of the value, if the store has one. The store needs `get` or `find`.
  template <storable_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_INLINE std::optional<Value> get(const K& key) {
    if (!can_be_key<Key>(key)) return std::nullopt;
    return this->copy_if_ready(base::as_lookup(key));
  }

  /// Drops what the front holds of the key. The store keeps it.
  template <storable_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS void forget(const K& key) {
    if (!can_be_key<Key>(key)) return;
    this->change_seats([&] {
      if (auto* held = this->seat_of(base::as_lookup(key))) held->reset();
    });
  }

 protected:
  using base::base;
};

}  // namespace onceflight::detail
