// Tells a few known keys apart by one word of each, so that a lookup compares one key, not each in
// turn at the price of a mispredicted branch. It only narrows the search: keys are always compared.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <vector>

#include <onceflight/detail/base/bytes.hpp>
#include <onceflight/detail/base/mixing.hpp>

namespace onceflight::detail {

class key_sieve {
 public:
  /// Tries a bounded number of windows and factors, and keeps those that part `keys` best. A `Key`
  /// is an integer, an enumeration or a string.
  template <class Key>
  ONCEFLIGHT_UNWINDS static key_sieve fitted_to(const std::vector<Key>& keys) {
    key_sieve best;
    best.shift_ = 64 - static_cast<unsigned>(std::bit_width(4 * keys.size() + 1));
    const auto try_out = [&](key_sieve other, auto trait) {
      const auto score = [&](key_sieve sieve) { return sieve.count_distinct(keys, trait); };
      if (score(other) > score(best)) best = other;
      return score(best) == keys.size();
    };
    if constexpr (std::is_convertible_v<const Key&, std::string_view>) {
      const auto word = [](key_sieve sieve, const Key& key) { return sieve.word_of(key); };
      for (key_sieve next = best; next.offset_ < most_offset && !try_out(next, word);) {
        next.offset_ += 4;
      }
    }
    const auto hole = [](key_sieve sieve, const Key& key) { return sieve.hole_of(key); };
    key_sieve next = best;
    for (unsigned tries = 0; tries < most_factors && !try_out(next, hole); ++tries) {
      next.factor_ = fold(next.factor_, golden) | 1;
    }
    return best;
  }

  [[nodiscard]] std::size_t holes() const noexcept { return std::size_t{1} << (64 - shift_); }

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE std::size_t hole_of(const K& key) const noexcept {
    return word_of(key) * factor_ >> shift_;
  }

 private:
  static constexpr std::size_t most_offset = 256;
  static constexpr unsigned most_factors = 32;

  /// Of a string: its length, and eight bytes at the offset, or its last eight.
  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE std::uint64_t word_of(const K& key) const noexcept {
    if constexpr (std::is_convertible_v<const K&, std::string_view>) {
      const std::string_view text = key;
      if (text.size() >= 8) {
        return read_bytes<std::uint64_t>(text.data() + std::min(offset_, text.size() - 8)) +
               text.size();
      }
      const short_bytes all{text.data(), text.size()};
      return (all.head << 32 | all.tail) + text.size();
    } else {
      return static_cast<std::uint64_t>(key);
    }
  }

  template <class Key, class Trait>
  ONCEFLIGHT_UNWINDS std::size_t count_distinct(const std::vector<Key>& keys, Trait trait) const {
    std::vector<std::uint64_t> seen;
    seen.reserve(keys.size());
    for (const Key& key : keys) seen.push_back(trait(*this, key));
    std::sort(seen.begin(), seen.end());
    return static_cast<std::size_t>(std::unique(seen.begin(), seen.end()) - seen.begin());
  }

  std::uint64_t factor_ = golden;
  std::size_t offset_ = 0;
  unsigned shift_ = 63;
};

}  // namespace onceflight::detail
