// One cache line of the table: seven cells, and a word of hints that says which cell to try.
//
// Invariant: the cells alone say what the bucket holds. Hints are written with plain stores and may
// be wrong; a wrong one sends a hit down the slow path, which mends it.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/block.hpp>
#include <onceflight/detail/table/slot.hpp>

#ifdef ONCEFLIGHT_X86
#include <emmintrin.h>
#endif

namespace onceflight::detail {

/// Buckets are chosen by a hash's high bits, so its low ones tell their entries apart.
constexpr std::uint8_t tag_of(std::uint32_t hash) noexcept {
  return static_cast<std::uint8_t>(hash);
}

/// | 48 address | 8 tag | 4 clear | born | spill | slot | open |
/// Zero is a cell that growth has not filled yet. A born cell that is not open is frozen for good.
/// Only a bucket's last cell holds a spill: a block of two or more cells that hold slots.
struct cell {
  static constexpr std::uint64_t open = 1, has_slot = 2, has_spill = 4, born = 8;

  static constexpr cell vacant() noexcept { return {born | open}; }
  static cell of(const slot& node) noexcept { return of(node, node.hash); }
  static cell of(const slot& node, std::uint32_t hash) noexcept {
    return {address(&node) | std::uint64_t{tag_of(hash)} << 8 | born | open | has_slot};
  }
  static cell of(const block& spill) noexcept {
    return {address(&spill) | born | open | has_spill};
  }

  [[nodiscard]] bool has(std::uint64_t flag) const noexcept { return (bits & flag) != 0; }
  [[nodiscard]] bool is_open_slot() const noexcept {
    return static_cast<std::uint8_t>(bits) == (born | open | has_slot);
  }
  [[nodiscard]] bool has_tag(std::uint8_t wanted) const noexcept {
    return (bits & (0xff00 | has_slot)) == (std::uint64_t{wanted} << 8 | has_slot);
  }
  [[nodiscard]] std::uint8_t tag() const noexcept { return static_cast<std::uint8_t>(bits >> 8); }
  [[nodiscard]] slot* node() const noexcept { return reinterpret_cast<slot*>(bits >> 16); }
  [[nodiscard]] block* spill() const noexcept { return reinterpret_cast<block*>(bits >> 16); }
  bool operator==(const cell&) const = default;

  static std::uint64_t address(const void* object) noexcept {
    return reinterpret_cast<std::uintptr_t>(object) << 16;
  }

  std::uint64_t bits = 0;
};

struct alignas(cache_line) bucket {
  static constexpr std::size_t size = limits::bucket_cells, last = size - 1;

  /// The cells whose hint may be a given tag.
  struct candidates {
#ifdef ONCEFLIGHT_X86
    static constexpr unsigned bits_per_cell = 1;

    ONCEFLIGHT_INLINE candidates(std::uint64_t hints, std::uint32_t hash) noexcept {
      const __m128i low = _mm_cvtsi32_si128(static_cast<int>(hash));
      const __m128i tags = _mm_shufflelo_epi16(_mm_unpacklo_epi8(low, low), 0);
      const __m128i same = _mm_cmpeq_epi8(tags, _mm_cvtsi64_si128(static_cast<long long>(hints)));
      bits = static_cast<unsigned>(_mm_movemask_epi8(same)) & ((1U << size) - 1);
    }

    unsigned bits;
#else
    static constexpr unsigned bits_per_cell = 8;

    ONCEFLIGHT_INLINE candidates(std::uint64_t hints, std::uint32_t hash) noexcept {
      constexpr std::uint64_t ones = 0x0101'0101'0101'0101 >> (64 - 8 * size);
      const std::uint64_t differences = hints ^ (ones * tag_of(hash));
      bits = (differences - ones) & ~differences & (ones << 7);
    }

    std::uint64_t bits;
#endif

    explicit operator bool() const noexcept { return bits != 0; }
    [[nodiscard]] std::size_t first() const noexcept {
      return static_cast<unsigned>(std::countr_zero(bits)) / bits_per_cell;
    }
    void drop_first() noexcept { bits &= bits - 1; }
  };

  [[nodiscard]] ONCEFLIGHT_INLINE candidates hinted(std::uint32_t hash) const noexcept {
    return {hints.load(memory_order::relaxed), hash};
  }

  [[nodiscard]] std::uint8_t hint_of(std::size_t index) const noexcept {
    return static_cast<std::uint8_t>(hints.load(memory_order::relaxed) >> 8 * index);
  }

  void hint(std::size_t index, std::uint8_t tag) noexcept {
    const int shift = static_cast<int>(8 * index);
    const std::uint64_t others = std::rotr(hints.load(memory_order::relaxed), shift) >> 8 << 8;
    hints.store(std::rotl(others | tag, shift), memory_order::relaxed);
  }

  std::array<atomic<std::uint64_t>, size> cells;
  atomic<std::uint64_t> hints;
};

/// A generation of buckets in one word: their address, and how far to shift a hash to index them.
struct bucket_array {
  static bucket_array of(bucket* buckets, unsigned level) noexcept {
    return {reinterpret_cast<std::uintptr_t>(buckets) | (32 - level)};
  }

  [[nodiscard]] unsigned shift() const noexcept { return bits & (cache_line - 1); }
  /// There are 2^level buckets.
  [[nodiscard]] unsigned level() const noexcept { return 32 - shift(); }
  [[nodiscard]] std::size_t size() const noexcept { return std::size_t{1} << level(); }
  [[nodiscard]] bucket* data() const noexcept {
    return reinterpret_cast<bucket*>(bits & ~(cache_line - 1));
  }
  [[nodiscard]] std::size_t index_of(std::uint32_t hash) const noexcept {
    return std::size_t{hash} >> shift();
  }
  [[nodiscard]] bucket& home_of(std::uint32_t hash) const noexcept {
    return data()[index_of(hash)];
  }
  explicit operator bool() const noexcept { return bits != 0; }

  std::uintptr_t bits = 0;
};

}  // namespace onceflight::detail
