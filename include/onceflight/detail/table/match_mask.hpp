// One pass over a bucket's cells, with no branch: which to look into, which are vacant, and whether
// growth has reached them. Each cell is read once, and at its own instant.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/table/bucket.hpp>

namespace onceflight::detail {

struct match_mask {
  /// Cells with a spill are worth a look, and those with a slot: of this hash's tag, or `All`.
  template <bool All>
  ONCEFLIGHT_INLINE static match_mask of(const bucket& home, std::uint32_t hash) noexcept {
    constexpr std::uint16_t mask = All ? cell::has_slot : 0xff00 | cell::has_slot;
    const auto wanted = static_cast<std::uint16_t>((hash << 8 | cell::has_slot) & mask);
#ifdef ONCEFLIGHT_X86
    // A cell's low 16 bits go in a lane each; the answers are gathered from the lanes' signs.
    const __m128i cells = gather(home);
    const __m128i tagged = _mm_cmpeq_epi16(_mm_and_si128(cells, lanes(mask)), lanes(wanted));
    const unsigned found = signs(_mm_or_si128(tagged, flag_as_sign<cell::has_spill>(cells)),
                                 _mm_cmpeq_epi16(cells, lanes(cell::vacant().bits)));
    const unsigned flags = signs(flag_as_sign<cell::open>(cells), flag_as_sign<cell::born>(cells));
    return {found & 0xff, found >> 8, flags & 0xff, flags >> 8};
#else
    match_mask result{};
    for (std::size_t i = 0; i < bucket::size; ++i) {
      const cell each = read(home, i);
      result.matching |= unsigned{(each.bits & mask) == wanted || each.has(cell::has_spill)} << i;
      result.vacant |= unsigned{each == cell::vacant()} << i;
      result.open |= unsigned{each.has(cell::open)} << i;
      result.born |= unsigned{each.has(cell::born)} << i;
    }
    return result;
#endif
  }

  /// Less than `of` tells, in fewer steps.
  struct for_writer {
    ONCEFLIGHT_INLINE for_writer(const bucket& home, std::uint32_t hash) noexcept {
#ifdef ONCEFLIGHT_X86
      constexpr std::uint64_t open_slot = cell::born | cell::open | cell::has_slot;
      seen = gather(home);
      const __m128i usual = _mm_cmpeq_epi16(
          _mm_and_si128(seen, lanes(cell::open | cell::has_spill)), lanes(cell::open));
      const __m128i tagged = _mm_cmpeq_epi16(seen, lanes(hash << 8 | open_slot));
      const unsigned found =
          signs(_mm_andnot_si128(tagged, usual), _mm_cmpeq_epi16(seen, lanes(cell::vacant().bits)));
      others = found & 0xff, vacant = found >> 8;
#else
      const match_mask cells = of<false>(home, hash);
      others = cells.open & ~cells.matching, vacant = cells.vacant;
#endif
    }

    /// Looks again, after all cells were `others`. True only if all but the one `taken` still are.
    [[nodiscard]] ONCEFLIGHT_INLINE bool holds_but_for(
        std::size_t taken, const bucket& home, [[maybe_unused]] std::uint32_t hash) const noexcept {
#ifdef ONCEFLIGHT_X86
      const __m128i same = _mm_cmpeq_epi16(gather(home), seen);
      return static_cast<std::uint8_t>(signs(same, same) | 1U << taken) == 0xff;
#else
      return (for_writer{home, hash}.others | 1U << taken) == every_cell;
#endif
    }

    unsigned others;  ///< open, and vacant or with a slot of another tag
    unsigned vacant;
#ifdef ONCEFLIGHT_X86
    __m128i seen;
#endif
  };

  [[nodiscard]] bool all_open() const noexcept { return open == every_cell; }
  [[nodiscard]] bool all_born() const noexcept { return born == every_cell; }

  /// A bit for each cell.
  unsigned matching, vacant, open, born;

  static constexpr unsigned every_cell = (1U << bucket::size) - 1;

 private:
  ONCEFLIGHT_INLINE static cell read(const bucket& home, std::size_t index) noexcept {
    return {home.cells[index].load(memory_order::seq_cst)};  // [match] pairs with [link]
  }

#ifdef ONCEFLIGHT_X86
  ONCEFLIGHT_INLINE static __m128i lanes(std::uint64_t bits) noexcept {
    return _mm_set1_epi16(static_cast<short>(bits));
  }

  ONCEFLIGHT_INLINE static unsigned signs(__m128i low, __m128i high) noexcept {
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi16(low, high)));
  }

  ONCEFLIGHT_INLINE static __m128i gather(const bucket& home) noexcept {
#if defined(ONCEFLIGHT_SEAM) || defined(ONCEFLIGHT_THREAD_SANITIZER) || \
    defined(ONCEFLIGHT_TINY_LIMITS)
    return gather(home, std::make_index_sequence<bucket::size>{});
#else
    // The same loads in the same order, each straight into its lane, which no compiler does for an
    // atomic. On x86 any aligned load is sequentially consistent.
    __m128i cells;
    asm volatile(
        "pxor %0, %0\n pinsrw $0, (%1), %0\n pinsrw $1, 8(%1), %0\n pinsrw $2, 16(%1), %0\n"
        "pinsrw $3, 24(%1), %0\n pinsrw $4, 32(%1), %0\n pinsrw $5, 40(%1), %0\n pinsrw $6, "
        "48(%1), %0"
        : "=x"(cells)
        : "r"(&home)
        : "memory");
    return cells;
#endif
  }

  template <std::size_t... Index>
  ONCEFLIGHT_INLINE static __m128i gather(const bucket& home,
                                          std::index_sequence<Index...>) noexcept {
    __m128i cells = _mm_setzero_si128();
    ((cells = with_lane<Index>(cells, read(home, Index))), ...);
    return cells;
  }

  template <int Index>
  ONCEFLIGHT_INLINE static __m128i with_lane(__m128i cells, cell each) noexcept {
    return _mm_insert_epi16(cells, static_cast<std::uint16_t>(each.bits), Index);
  }

  template <std::uint64_t Flag>
  ONCEFLIGHT_INLINE static __m128i flag_as_sign(__m128i cells) noexcept {
    return _mm_slli_epi16(cells, 15 - __builtin_ctzll(Flag));
  }
#endif
};

}  // namespace onceflight::detail
