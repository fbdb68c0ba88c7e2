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
    const __m128i cells = gather(home, std::make_index_sequence<bucket::size>{});
    const auto lanes = [](std::uint64_t bits) { return _mm_set1_epi16(static_cast<short>(bits)); };
    const auto signs = [](__m128i low, __m128i high) {
      return static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi16(low, high)));
    };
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

  [[nodiscard]] bool all_open() const noexcept { return open == every_cell; }
  [[nodiscard]] bool all_born() const noexcept { return born == every_cell; }

  /// A bit for each cell.
  unsigned matching, vacant, open, born;

 private:
  static constexpr unsigned every_cell = (1U << bucket::size) - 1;

  ONCEFLIGHT_INLINE static cell read(const bucket& home, std::size_t index) noexcept {
    return {home.cells[index].load(memory_order::seq_cst)};  // [match] pairs with [link]
  }

#ifdef ONCEFLIGHT_X86
  template <std::size_t... Index>
  ONCEFLIGHT_INLINE static __m128i gather(const bucket& home,
                                          std::index_sequence<Index...>) noexcept {
    __m128i cells = _mm_setzero_si128();
    ((cells = with_lane<Index>(cells, read(home, Index))), ...);
    return cells;
  }

  template <int Index>
  ONCEFLIGHT_INLINE static __m128i with_lane(__m128i cells, cell each) noexcept {
    // The intrinsic costs a needless sign extension.
    asm("pinsrw %2, %k1, %0" : "+x"(cells) : "r"(each.bits), "i"(Index));
    return cells;
  }

  template <std::uint64_t Flag>
  ONCEFLIGHT_INLINE static __m128i flag_as_sign(__m128i cells) noexcept {
    return _mm_slli_epi16(cells, 15 - __builtin_ctzll(Flag));
  }
#endif
};

}  // namespace onceflight::detail
