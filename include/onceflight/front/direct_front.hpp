// A front in which each key has one possible seat, chosen by its hash.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include <onceflight/detail/base/bytes.hpp>
#include <onceflight/detail/front/basic_front.hpp>

namespace onceflight {

/// One thread's view of `store`: an array indexed by hash bits. A key takes its seat from whichever
/// key had it. It is movable, also to another thread. See front.hpp for what all fronts promise.
template <detail::front_store Store>
class direct_front : public detail::keyed_front<direct_front<Store>, Store> {
  using base = detail::keyed_front<direct_front, Store>;
  using seat = typename base::seat;

 public:
  static constexpr std::size_t default_capacity = 128;

  /// Throws `std::invalid_argument` unless `capacity` is a power of two, at most 2^32.
  ONCEFLIGHT_UNWINDS explicit direct_front(Store& store, std::size_t capacity = default_capacity)
      : base{store}, shift_{shift_for(capacity)}, seats_(capacity) {}

  /// The number of seats.
  [[nodiscard]] std::size_t capacity() const noexcept { return seats_.size(); }

  /// How often a key took the seat of another that was still good.
  [[nodiscard]] std::uint64_t collisions() const noexcept { return collisions_; }

  /// Drops all that the front holds. The store keeps it.
  ONCEFLIGHT_UNWINDS void forget_all() {
    this->change_seats([&] {
      for (seat& each : seats_) each.reset();
    });
  }

 private:
  friend detail::basic_front<direct_front, Store>;

  ONCEFLIGHT_UNWINDS static unsigned shift_for(std::size_t capacity) {
    if (!std::has_single_bit(capacity) || capacity > std::size_t{1} << 32) {
      detail::raise<std::invalid_argument>(
          "onceflight: a direct_front's capacity must be a power of two, at most 2^32");
    }
    return 32 - static_cast<unsigned>(std::countr_zero(capacity));
  }

  template <class K>
  ONCEFLIGHT_INLINE seat& home_of(const K& key) {
    // A weak hash is enough here: a collision costs a lookup in the store, and no more.
    if constexpr (base::has_plain_keys && detail::word_key<K>) {
      return seats_[static_cast<std::uint64_t>(key) * detail::golden >> 32 >> shift_];
    } else if constexpr (base::has_plain_keys && detail::text_key<K>) {
      return seats_[detail::weak_hash_bytes(key.data(), key.size()) >> 32 >> shift_];
    } else {
      return seats_[std::size_t{this->source_.hash_of(key)} >> shift_];
    }
  }

  template <class K>
  ONCEFLIGHT_INLINE seat* find(const K& key) {
    seat& home = home_of(key);
    return this->holds(home, key) ? &home : nullptr;
  }

  template <class K>
  seat* seat_for(const K& key) {
    seat& home = home_of(key);
    if (home && home.is_current() && !this->holds(home, key)) ++collisions_;
    return &home;
  }

  unsigned shift_;
  std::vector<seat> seats_;
  std::uint64_t collisions_ = 0;
};

}  // namespace onceflight
