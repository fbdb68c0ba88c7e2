// A front for a few chosen keys, which are compared before anything else is done.
#pragma once

#include <array>
#include <initializer_list>
#include <utility>
#include <vector>

#include <onceflight/detail/front/basic_front.hpp>
#include <onceflight/detail/front/key_sieve.hpp>

namespace onceflight {

/// One thread's view of `store`, with a seat for each of the keys `Fixed`, which are compared as
/// constants. Any other key goes straight to the store, and never takes a seat. It is movable, also
/// to another thread. See front.hpp for what all fronts promise.
template <detail::front_store Store, auto... Fixed>
class fast_keys : public detail::keyed_front<fast_keys<Store, Fixed...>, Store> {
  using base = detail::keyed_front<fast_keys, Store>;
  using seat = typename base::seat;

  static_assert((detail::can_be_key<typename base::key_type>(Fixed) && ...),
                "the store's key type cannot hold one of the fixed keys");

 public:
  explicit fast_keys(Store& store) : base{store} {}

  /// Drops all values that the front holds. The store keeps them.
  ONCEFLIGHT_UNWINDS void forget_all() {
    this->change_seats([&] {
      for (seat& each : seats_) each.reset();
    });
  }

 private:
  friend detail::basic_front<fast_keys, Store>;

  static constexpr bool has_reserved_seats = true;

  template <class K>
  ONCEFLIGHT_INLINE seat* seat_for(const K& key) {
    seat* chosen = nullptr;
    seat* each = seats_.data();
    ((chosen =
          this->source_.equal(static_cast<typename base::key_type>(Fixed), key) ? each : chosen,
      ++each),
     ...);
    return chosen;
  }

  std::array<seat, sizeof...(Fixed)> seats_;
};

/// The same, with keys that are set at run time. An integer, enumeration or string is compared with
/// about one of them; any other key with each in turn.
template <detail::front_store Store>
class fast_keys<Store> : public detail::keyed_front<fast_keys<Store>, Store> {
  using base = detail::keyed_front<fast_keys, Store>;
  using seat = typename base::seat;
  using Key = typename base::key_type;

 public:
  ONCEFLIGHT_UNWINDS explicit fast_keys(Store& store, std::vector<Key> keys = {}) : base{store} {
    set_keys(std::move(keys));
  }
  ONCEFLIGHT_UNWINDS fast_keys(Store& store, std::initializer_list<Key> keys)
      : fast_keys(store, std::vector<Key>(keys)) {}

  /// Replaces the keys, and drops all values that the front holds. If it throws, nothing changes.
  ONCEFLIGHT_UNWINDS void set_keys(std::vector<Key> keys) {
    this->change_seats([&] {
      layout next;
      if constexpr (base::has_plain_keys) next.sieve = detail::key_sieve::fitted_to(keys);
      next.heads.resize(next.sieve.holes());
      next.seats.reserve(keys.size());
      // Backwards, so that each chain has its keys in the caller's order.
      for (auto key = keys.rbegin(); key != keys.rend(); ++key) {
        chosen_seat*& head = next.head_for(*key);
        head = &next.seats.emplace_back(std::move(*key), head);
      }
      std::swap(layout_, next);
    });
  }
  void set_keys(std::initializer_list<Key> keys) { set_keys(std::vector<Key>(keys)); }

  /// Drops all values that the front holds. The store keeps them.
  ONCEFLIGHT_UNWINDS void forget_all() {
    this->change_seats([&] {
      for (chosen_seat& each : layout_.seats) each.held.reset();
    });
  }

  fast_keys(fast_keys&&) noexcept = default;
  fast_keys& operator=(fast_keys&&) noexcept = default;
  ~fast_keys() = default;

 private:
  friend detail::basic_front<fast_keys, Store>;

  static constexpr bool has_reserved_seats = true;

  struct chosen_seat {
    chosen_seat(Key&& chosen, chosen_seat* after) : key(std::move(chosen)), next{after} {}

    Key key;
    chosen_seat* next;  ///< in the same hole of the sieve
    seat held;
  };

  struct layout {
    template <class K>
    ONCEFLIGHT_INLINE chosen_seat*& head_for([[maybe_unused]] const K& key) {
      if constexpr (base::has_plain_keys) {
        return heads[sieve.hole_of(key)];
      } else {
        return heads.front();
      }
    }

    detail::key_sieve sieve;
    std::vector<chosen_seat*> heads;
    std::vector<chosen_seat> seats;
  };

  template <class K>
  ONCEFLIGHT_INLINE seat* seat_for(const K& key) {
    for (chosen_seat* each = layout_.head_for(key); each != nullptr; each = each->next) {
      if (this->source_.equal(each->key, key)) [[likely]] {
        return &each->held;
      }
    }
    return nullptr;
  }

  layout layout_;
};

template <class Store>
fast_keys(Store&) -> fast_keys<Store>;
template <class Store>
fast_keys(Store&, std::vector<typename Store::key_type>) -> fast_keys<Store>;
template <class Store>
fast_keys(Store&, std::initializer_list<typename Store::key_type>) -> fast_keys<Store>;

/// `make_fast_keys<1, 2, 3>(store)`: keys fixed at compile time, with the store's type deduced.
template <auto... Fixed, detail::front_store Store>
ONCEFLIGHT_UNWINDS fast_keys<Store, Fixed...> make_fast_keys(Store& store) {
  return fast_keys<Store, Fixed...>{store};
}

}  // namespace onceflight
