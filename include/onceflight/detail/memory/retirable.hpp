// The head of every object that is freed through hazard pointers: one word, whose high bits link
// the object into a list, and whose low bits are the object's own.
#pragma once

#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>

namespace onceflight::detail {

/// A 16-aligned address below 2^48, and 20 other bits.
struct linked_word {
  static constexpr std::uint64_t own_bits = (std::uint64_t{1} << 20) - 1;

  template <class T>
  [[nodiscard]] T* link() const noexcept {
    return reinterpret_cast<T*>((bits & ~own_bits) >> 16);
  }

  [[nodiscard]] std::uint64_t linked_to(const void* next) const noexcept {
    return (bits & own_bits) | (reinterpret_cast<std::uintptr_t>(next) << 16);
  }

  std::uint64_t bits = 0;
};

struct retirable {
  /// The own bit that tells a `block` from a `slot`.
  static constexpr std::uint64_t block_bit = std::uint64_t{1} << 19;

  explicit retirable(std::uint64_t bits) noexcept : word{bits} {}

  [[nodiscard]] bool is_block() const noexcept {
    return (word.load(memory_order::relaxed) & block_bit) != 0;
  }

  // Once an object is retired, only whoever has its list writes the word.
  [[nodiscard]] retirable* next_retired() const noexcept {
    return linked_word{word.load(memory_order::relaxed)}.link<retirable>();
  }

  ONCEFLIGHT_INLINE void set_next_retired(const retirable* next) noexcept {
    // [relink] stands in for [publish] to a waiter that wakes only now.
    word.store(linked_word{word.load(memory_order::relaxed)}.linked_to(next),
               memory_order::release);
  }

  atomic<std::uint64_t> word;
};

}  // namespace onceflight::detail
