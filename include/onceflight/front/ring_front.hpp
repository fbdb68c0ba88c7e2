// A front that keeps the last keys in a ring, and finds them by a number that the key carries.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include <onceflight/detail/front/basic_front.hpp>

namespace onceflight {

template <detail::front_store Store>
class ring_front;

/// A key that never changes, and the number of the seat that a `ring_front` last gave it. Make it
/// once and ask with it often. Copies share the key. Threads and fronts may share one object, but
/// each then overwrites the other's number.
template <class Key>
class ring_key {
 public:
  explicit ring_key(Key key) : name_{name_for(std::move(key))} {}
  /// Throws `std::out_of_range` if `Key` cannot hold the number.
  template <class K>
    requires std::convertible_to<const K&, Key> && detail::may_not_fit<K, Key, detail::role::key>
  explicit ring_key(const K& key) : ring_key(detail::to_key<Key>(key)) {}
  ring_key(const ring_key& other) noexcept : name_{other.name_}, number_{other.number()} {}
  ring_key& operator=(const ring_key& other) noexcept {
    if (this != &other) {
      name_ = other.name_;
      set_number(other.number());
    }
    return *this;
  }
  ~ring_key() = default;

  [[nodiscard]] const Key& key() const noexcept {
    if constexpr (detail::word_key<Key>) {
      return name_;
    } else {
      return *name_;
    }
  }

 private:
  template <detail::front_store>
  friend class ring_front;

  /// Equal names are equal keys. A seat keeps the name too, so its address is not used again.
  using name = std::conditional_t<detail::word_key<Key>, Key, std::shared_ptr<const Key>>;

  static name name_for(Key&& key) {
    if constexpr (detail::word_key<Key>) {
      return key;
    } else {
      return std::make_shared<const Key>(std::move(key));
    }
  }

  // The number is a hint that the front checks, so it needs no ordering.
  [[nodiscard]] std::size_t number() const noexcept {
    return number_.load(detail::memory_order::relaxed);
  }
  void set_number(std::size_t number) const noexcept {
    number_.store(number, detail::memory_order::relaxed);
  }

  name name_;
  mutable detail::atomic<std::size_t> number_{};
};

/// One thread's view of `store`: the last `capacity` keys that it fetched. A hit hashes nothing,
/// and reads no byte of the key. A stale number, or another front's, is only a miss, which compares
/// the key with each seat. It is movable, also to another thread. See front.hpp for the rest.
template <detail::front_store Store>
class ring_front : public detail::basic_front<ring_front<Store>, Store> {
  using base = detail::basic_front<ring_front, Store>;
  using seat = typename base::seat;
  using Key = typename base::key_type;
  using Value = typename base::mapped_type;

 public:
  using key = ring_key<Key>;

  static constexpr std::size_t default_capacity = 16;

  /// Throws `std::invalid_argument` if `capacity` is zero.
  ONCEFLIGHT_UNWINDS explicit ring_front(Store& store, std::size_t capacity = default_capacity)
      : base{store}, capacity_{capacity}, ring_(capacity) {
    if (capacity == 0) {
      detail::raise<std::invalid_argument>(
          "onceflight: a ring_front's capacity must be at least 1");
    }
  }

  /// As the store's `get_or_compute`. `f` takes the plain key or nothing, and may use this front.
  template <detail::computation<Key, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(const key& asked, F&& f) {
    return this->copy_or_compute(asked, f);
  }

  template <detail::computation<Key, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(const key& asked, F&& f, const wait_limit& limit) {
    return this->copy_or_compute(asked, f, limit);
  }

  /// A copy of the value, if the store has one. The store needs `get` or `find`.
  ONCEFLIGHT_INLINE std::optional<Value> get(const key& asked) {
    return this->copy_if_ready(asked);
  }

  /// The number of seats.
  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }

  /// Drops what the front holds of the key. The store keeps it.
  ONCEFLIGHT_UNWINDS void forget(const key& asked) {
    this->change_seats([&] {
      if (const std::size_t number = search(asked); number != capacity_) ring_[number].reset();
    });
  }

  /// Drops all that the front holds. The store keeps it.
  ONCEFLIGHT_UNWINDS void forget_all() {
    this->change_seats([&] {
      for (named_seat& each : ring_) each.reset();
    });
  }

 private:
  friend base;

  struct named_seat : seat {
    typename key::name name{};
  };

  static const Key& key_of(const key& asked) noexcept { return asked.key(); }

  ONCEFLIGHT_INLINE seat* find(const key& asked) {
    const std::size_t number = asked.number();
    if (number >= capacity_) [[unlikely]] {
      return nullptr;
    }
    named_seat& held = ring_[number];
    if (held && held.name == asked.name_) [[likely]] {
      return &held;
    }
    return holds_equal(held, asked) ? &held : nullptr;
  }

  /// For another object with the same key.
  ONCEFLIGHT_NOINLINE bool holds_equal(const seat& held, const key& asked) const {
    return this->holds(held, asked.key());
  }

  /// The key's seat number, or the capacity.
  std::size_t search(const key& asked) const {
    const auto is_its = [&](const seat& each) { return this->holds(each, asked.key()); };
    return static_cast<std::size_t>(std::find_if(ring_.begin(), ring_.end(), is_its) -
                                    ring_.begin());
  }

  seat* seat_for(const key& asked) {
    std::size_t number = search(asked);
    if (number == capacity_) number = std::exchange(oldest_, (oldest_ + 1) % capacity_);
    named_seat& held = ring_[number];
    held.reset();
    held.name = asked.name_;
    asked.set_number(number);
    return &held;
  }

  std::size_t capacity_;
  std::vector<named_seat> ring_;
  std::size_t oldest_ = 0;
};

}  // namespace onceflight
