// The one global bound, kept as the room that is left.
//
// A writer publishes its entry, then pays for it: from the room, or with the charge of an entry
// that it evicts. So a full cache writes nothing here. The first room is spread over stripes, which
// only shrink; all that comes back goes to the balance, which is read last. Finding both empty
// therefore proves that there was no room at that instant.
//
// Invariant: stripes + balance - what running writers owe = capacity - charges of stored entries.
// A writer that cannot pay leaves a negative balance, and the next one takes that debt over.
// Progress: lock-free.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/options.hpp>

namespace onceflight::detail {

/// Entries, or weight.
using charge = std::int64_t;

class budget {
 public:
  explicit budget(std::size_t capacity) noexcept : capacity_{capacity} {
    const charge room = room_in(capacity), count = limits::budget_stripes;
    for (charge i = 0; stripe & each : stripes_) {
      each.room.store(room / count + (i++ < room % count ? 1 : 0), memory_order::relaxed);
    }
  }

  /// Sums stay far from overflow, whatever the weights.
  static constexpr charge room_in(std::size_t capacity) noexcept {
    return static_cast<charge>(std::min(capacity, most_room));
  }

  /// A weight is its charge, but under a capacity above 2^54, weights above 2^36 are scaled down.
  static constexpr charge charge_for(std::size_t weight, std::size_t capacity) noexcept {
    constexpr std::size_t always_exact = std::size_t{1} << 36;
    if (capacity <= most_room || weight <= always_exact) return room_in(weight);
    if (capacity == unbounded) return always_exact;
    const auto scaled = (static_cast<__uint128_t>(weight) * most_room + capacity - 1) / capacity;
    return room_in(std::max(static_cast<std::size_t>(scaled), always_exact));
  }

  [[nodiscard]] std::size_t capacity() const noexcept {
    return capacity_.load(memory_order::seq_cst);  // [capacity]
  }

  /// The caller settles the difference.
  bool change_capacity(std::size_t from, std::size_t to) noexcept {
    // [resize] pairs with [capacity]: an entry that weighs nothing is met by the sweep that
    // capacity zero makes, or its writer sees the zero.
    return capacity_.compare_exchange_strong(from, to, memory_order::seq_cst,
                                             memory_order::relaxed);
  }

  /// A negative amount is a debt.
  void give(charge amount) noexcept {
    // [debt] pairs with [see debt]: a writer publishes and then reads the balance, a debtor writes
    // the balance and then looks for entries, so one of them does the eviction.
    if (amount != 0) balance_.fetch_add(amount, memory_order::seq_cst);
  }

  /// Pays from the room, or gives back a negative `owed`. Returns what is left, with any debt.
  [[nodiscard]] charge draw(std::uint32_t thread, charge owed) noexcept {
    if (owed < 0) give(-std::exchange(owed, 0));
    for (;;) {
      if (owed > 0 && !stripes_empty_.load(memory_order::relaxed)) {
        owed = draw_stripes(thread, owed);
      }
      charge seen = balance();
      const charge taken = std::min(seen, owed);
      if (taken == 0) return owed;
      if (balance_.compare_exchange_strong(seen, seen - taken, memory_order::relaxed,
                                           memory_order::relaxed)) {
        owed -= taken;
        if (taken > 0) return owed;
      }
    }
  }

  [[nodiscard]] bool has_debt() const noexcept { return balance() < 0; }

  /// There is no room and no debt, as `draw` would find.
  [[nodiscard]] bool is_spent() const noexcept {
    return stripes_empty_.load(memory_order::relaxed) && balance() == 0;
  }

  /// Exact when no writer is running.
  [[nodiscard]] std::size_t used() const noexcept {
    charge sum = room_in(capacity()) - balance_.load(memory_order::relaxed);
    for (const stripe& each : stripes_) sum -= each.room.load(memory_order::relaxed);
    return static_cast<std::size_t>(std::max<charge>(sum, 0));
  }

 private:
  static constexpr std::size_t most_room = std::size_t{1} << 54;

  struct alignas(cache_line) stripe {
    atomic<charge> room{};
  };

  [[nodiscard]] charge balance() const noexcept {
    return balance_.load(memory_order::seq_cst);  // [see debt]
  }

  charge draw_stripes(std::uint32_t thread, charge owed) noexcept {
    for (std::size_t i = 0; i < stripes_.size(); ++i) {
      auto& room = stripes_[(thread + i) % stripes_.size()].room;
      for (charge seen = room.load(memory_order::relaxed); seen != 0;) {
        const charge taken = std::min(seen, owed);
        if (room.compare_exchange_strong(seen, seen - taken, memory_order::relaxed,
                                         memory_order::relaxed)) {
          owed -= taken;
          if (owed == 0) return 0;
          break;
        }
      }
    }
    stripes_empty_.store(true, memory_order::relaxed);
    return owed;
  }

  atomic<std::size_t> capacity_;
  atomic<bool> stripes_empty_{};
  alignas(cache_line) atomic<charge> balance_{};
  std::array<stripe, limits::budget_stripes> stripes_{};
};

}  // namespace onceflight::detail
