#include "run/optimum.hpp"

#include <bit>
#include <limits>
#include <stdexcept>

namespace onceflight::replay {
namespace {

constexpr std::uint32_t never = std::numeric_limits<std::uint32_t>::max();

/// For each request, the lookup that next wants its value. A set or an erase ends a value's use.
std::vector<std::uint32_t> next_lookups(const trace& requests) {
  std::vector<std::uint32_t> next(requests.keys.size());
  std::vector<std::uint32_t> upcoming(requests.distinct_keys, never);
  for (auto i = static_cast<std::uint32_t>(next.size()); i-- > 0;) {
    std::uint32_t& of_key = upcoming[requests.keys[i]];
    next[i] = of_key;
    of_key = requests.operation_at(i) == operation::get ? i : never;
  }
  return next;
}

/// A set of indexes as a tree of bits: each bit of a level tells whether a word of the level below
/// is not zero. No operation takes more than six steps.
class index_set {
 public:
  explicit index_set(std::size_t limit) {
    do {
      limit = limit / word_bits + 1;
      levels_.emplace_back(limit);
    } while (limit > 1);
  }

  [[nodiscard]] std::size_t size() const { return size_; }

  [[nodiscard]] bool contains(std::size_t index) const {
    return (levels_.front()[index / word_bits] & bit_of(index)) != 0;
  }

  /// The set must not be empty.
  [[nodiscard]] std::size_t largest() const {
    std::size_t index = 0;
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      const auto unused = static_cast<std::size_t>(std::countl_zero((*level)[index]));
      index = index * word_bits + (word_bits - 1 - unused);
    }
    return index;
  }

  /// `index` must be absent.
  void insert(std::size_t index) {
    ++size_;
    for (auto& level : levels_) {
      level[index / word_bits] |= bit_of(index);
      index /= word_bits;
    }
  }

  /// `index` must be present.
  void erase(std::size_t index) {
    --size_;
    for (auto& level : levels_) {
      std::uint64_t& word = level[index / word_bits];
      word &= ~bit_of(index);
      if (word != 0) return;
      index /= word_bits;
    }
  }

 private:
  static constexpr std::size_t word_bits = 64;

  static std::uint64_t bit_of(std::size_t index) { return std::uint64_t{1} << index % word_bits; }

  std::vector<std::vector<std::uint64_t>> levels_;
  std::size_t size_ = 0;
};

}  // namespace

tally optimum_misses(const trace& requests, std::uint64_t capacity,
                     const std::function<void(std::size_t)>& on_progress) {
  constexpr std::size_t progress_interval = std::size_t{1} << 22U;
  if (requests.keys.size() > never) {
    throw std::length_error{"the optimum takes at most 2^32 - 1 requests"};
  }
  const std::vector<std::uint32_t> next = next_lookups(requests);
  // An entry is known by its next lookup. One with none would be evicted first, so it is left out.
  index_set cached{next.size()};
  tally misses;
  for (std::size_t i = 0; i < next.size(); ++i) {
    if (i % progress_interval == 0 && on_progress) on_progress(i);
    const operation kind = requests.operation_at(i);
    if (kind == operation::erase) continue;
    if (cached.contains(i)) {
      cached.erase(i);
    } else if (kind == operation::get) {
      ++misses.computations;
      misses.computed_bytes += requests.sizes.empty() ? 0 : requests.sizes[i];
    }
    if (capacity == 0) continue;
    if (cached.size() == capacity) cached.erase(cached.largest());
    if (next[i] != never) cached.insert(next[i]);
  }
  return misses;
}

}  // namespace onceflight::replay
