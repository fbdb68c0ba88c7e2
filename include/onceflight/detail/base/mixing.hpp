// Mixing the bits of a word.
#pragma once

#include <cstdint>

#include <onceflight/detail/base/config.hpp>

namespace onceflight::detail {

inline constexpr std::uint64_t golden = 0x9e37'79b9'7f4a'7c15;  // 2^64 over the golden ratio

/// The two halves of the full product, folded together.
ONCEFLIGHT_INLINE std::uint64_t fold(std::uint64_t a, std::uint64_t b) noexcept {
#ifdef ONCEFLIGHT_X86
  std::uint64_t high;
  asm("mulq %2" : "+a"(a), "=d"(high) : "r"(b) : "cc");  // GCC 12 spills a 128-bit product
  return a ^ high;
#else
  const auto product = static_cast<__uint128_t>(a) * b;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
#endif
}

/// The table's 32 bits from any hash. One product alone would cluster keys of certain strides.
ONCEFLIGHT_INLINE std::uint32_t spread(std::uint64_t hash, std::uint64_t seed) noexcept {
  return static_cast<std::uint32_t>(fold(hash ^ seed, golden) * golden >> 32);
}

}  // namespace onceflight::detail
