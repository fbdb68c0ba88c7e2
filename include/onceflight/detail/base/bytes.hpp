// Hashing and comparing strings of bytes, inline, with no loop for the lengths that keys have.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include <onceflight/detail/base/config.hpp>
#include <onceflight/detail/base/mixing.hpp>

namespace onceflight::detail {

using word_pair = std::uint64_t __attribute__((vector_size(16)));

template <class Word>
ONCEFLIGHT_INLINE Word read_bytes(const char* bytes) noexcept {
  Word word;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

/// Two words that, with the length, determine a string of at most 16 bytes.
struct short_bytes {
  ONCEFLIGHT_INLINE short_bytes(const char* bytes, std::size_t size) noexcept {
    if (size >= 8) {
      head = read_bytes<std::uint64_t>(bytes);
      tail = read_bytes<std::uint64_t>(bytes + size - 8);
    } else if (size >= 4) {
      head = read_bytes<std::uint32_t>(bytes);
      tail = read_bytes<std::uint32_t>(bytes + size - 4);
    } else if (size > 0) {
      head = std::uint64_t{read_bytes<std::uint8_t>(bytes)} << 8 |
             read_bytes<std::uint8_t>(bytes + size / 2);
      tail = read_bytes<std::uint8_t>(bytes + size - 1);
    }
  }

  std::uint64_t head = 0, tail = 0;
};

/// Calls `visit` with the offsets of 16-byte pieces that cover `size`, which is more than 16.
template <class Visit>
ONCEFLIGHT_INLINE void cover(std::size_t size, Visit visit) noexcept {
  visit(0);
  visit(size - 16);
  if (size <= 32) return;
  visit(16);
  if (size <= 48) return;
  visit(32);
  for (std::size_t i = 48; i < size - 16; i += 16) visit(i);
}

/// One folded product for each 16 bytes, with something random in both factors.
ONCEFLIGHT_INLINE std::uint64_t hash_bytes(const char* bytes, std::size_t size, std::uint64_t state,
                                           std::uint64_t secret) noexcept {
  const auto absorb = [&](short_bytes part) ONCEFLIGHT_INLINE_LAMBDA {
    state = fold(part.head ^ secret, part.tail ^ state);
  };
  if (size <= 16) {
    absorb({bytes, size});
  } else {
    cover(size, [&](std::size_t at) ONCEFLIGHT_INLINE_LAMBDA { absorb({bytes + at, 16}); });
  }
  return state ^ size;
}

/// Cheaper, and with no seed. It may choose a front's seat, where a collision costs one
/// lookup, but never a bucket of the table.
ONCEFLIGHT_INLINE std::uint64_t weak_hash_bytes(const char* bytes, std::size_t size) noexcept {
  word_pair sum{};
  if (size <= 16) {
    const short_bytes all{bytes, size};
    sum = word_pair{all.head, all.tail};
  } else {
    cover(size, [&](std::size_t at) ONCEFLIGHT_INLINE_LAMBDA {
      sum += (sum << 5) + read_bytes<word_pair>(bytes + at);
    });
  }
  return fold(sum[0] ^ golden, (sum[1] ^ ~golden) + size) * golden;
}

ONCEFLIGHT_INLINE bool same_bytes(const char* a, const char* b, std::size_t size) noexcept {
  if (size <= 16) {
    const short_bytes left{a, size}, right{b, size};
    return ((left.head ^ right.head) | (left.tail ^ right.tail)) == 0;
  }
  word_pair differences{};
  cover(size, [&](std::size_t at) ONCEFLIGHT_INLINE_LAMBDA {
    differences |= read_bytes<word_pair>(a + at) ^ read_bytes<word_pair>(b + at);
  });
  return (differences[0] | differences[1]) == 0;
}

}  // namespace onceflight::detail
