// The one global bound, kept as the room that is left.
//
// A writer publishes its entry, then pays for it: from the room, or with the charge of an entry
// that it evicts. The room lies in stripes, so that threads seldom write one line. A phase says
// whether there may be any: `open`; `closing`, while a writer makes sure that there is none; and
// `closed`, in which a full cache neither reads the stripes nor writes anything here. Whoever gives
// room opens it again, so a closing that succeeds proves that there was no room at that instant.
//
// With weights an eviction frees more than is owed. A little of that stays in the evictor's stripe
// as its credit, and does not open the budget. Other threads miss it until something else does.
//
// Invariant: room - debt - what running writers owe = capacity - charges of stored entries.
// A writer that cannot pay leaves a debt, and the next one takes that over.
// Progress: lock-free.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/status.hpp>

namespace onceflight::detail {

/// Entries, or weight.
using charge = std::int64_t;

class budget {
 public:
  explicit budget(std::size_t capacity) noexcept;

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
  void give(std::uint32_t thread, charge amount) noexcept;
  /// Has the next writer look at every stripe.
  void reopen() noexcept;

  /// Pays from the room, or gives back a negative `owed`. Returns what is left, with any debt.
  /// The thread may keep up to `most_credit`.
  [[nodiscard]] charge draw(std::uint32_t thread, charge owed, charge most_credit) noexcept;

  [[nodiscard]] ONCEFLIGHT_INLINE charge credit(std::uint32_t thread) const noexcept {
    return room_of(stripes_[thread % stripes_.size()].room);
  }

  /// A writer with too little credit would get nothing from `draw`.
  [[nodiscard]] ONCEFLIGHT_INLINE bool is_spent() const noexcept {
    return phase().is(phase_word::closed) && !has_debt();
  }

  [[nodiscard]] ONCEFLIGHT_INLINE bool has_debt() const noexcept {
    return debt_.load(memory_order::seq_cst) != 0;  // [see debt]
  }

  /// Exact when no writer is running.
  [[nodiscard]] ONCEFLIGHT_API std::size_t used() const noexcept;

 private:
  static constexpr std::size_t most_room = std::size_t{1} << 54;

  /// | 62 times that it has been opened | 2 phase |
  struct phase_word {
    enum phase : std::uint8_t { open, closing, closed };

    [[nodiscard]] bool is(phase wanted) const noexcept { return (bits & 3) == wanted; }
    [[nodiscard]] phase_word next() const noexcept { return {bits + 1}; }
    [[nodiscard]] phase_word reopened() const noexcept { return {(bits | 3) + 1}; }

    std::uint64_t bits;
  };

  struct alignas(cache_line) stripe {
    atomic<charge> room{};
  };

  [[nodiscard]] ONCEFLIGHT_INLINE phase_word phase() const noexcept {
    return {phase_.load(memory_order::seq_cst)};  // [see phase]
  }

  ONCEFLIGHT_INLINE static charge room_of(const atomic<charge>& room) noexcept {
    return room.load(memory_order::seq_cst);  // [see room]
  }

  bool change_phase(phase_word from, phase_word to) noexcept;
  charge draw_stripes(std::uint32_t thread, charge owed) noexcept;

  atomic<std::size_t> capacity_;
  atomic<std::uint64_t> phase_{};
  atomic<charge> debt_{};
  std::array<stripe, limits::budget_stripes> stripes_{};
};

}  // namespace onceflight::detail
