// Finds the entries whose time is up, with no timer for each and no thread of its own.
//
// A node stands for a range of hashes, and its mark is at or before every deadline in that range. A
// leaf covers a bucket or two of the table. Storing an entry reads its leaf, and writes only if the
// entry is the first there to expire, which under one time to live it seldom is. Removing an entry
// does nothing here: its leaf comes due early, is swept once in vain, and gets a new mark.
//
// A writer publishes its entry, then lowers the marks from the leaf upwards. A sweeper raises a
// mark, then looks at what is under it and lowers it again. So one of them sees the other.
// A new level is all zero, which is a mark before every deadline, until its leaves are swept.
//
// Whether a value has expired is never decided here.
// Progress: lock-free. A stalled sweeper hides one leaf from the others.
#pragma once

#include <array>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/platform.hpp>

namespace onceflight::detail {

class deadline_tree {
  static constexpr unsigned bits = limits::tree_bits, deepest = 30 / bits;

 public:
  /// The root, until it is moved.
  struct node {
    /// It stands for the hashes from `first` to before `end`.
    [[nodiscard]] std::uint64_t first() const noexcept { return index << (32 - bits * level); }
    [[nodiscard]] std::uint64_t end() const noexcept { return node{level, index + 1}.first(); }

    unsigned level = 0;
    std::uint64_t index = 0;
  };

  deadline_tree() noexcept { levels_[0].store(&root_, memory_order::relaxed); }
  deadline_tree(const deadline_tree&) = delete;
  deadline_tree& operator=(const deadline_tree&) = delete;
  ~deadline_tree();

  [[nodiscard]] nanos earliest() const noexcept { return root_.load(memory_order::relaxed); }

  /// For an entry that has been published.
  ONCEFLIGHT_INLINE void add(std::uint32_t hash, nanos deadline) noexcept {
    const unsigned level = depth();
    const node leaf{level, std::uint64_t{hash} >> (32 - bits * level)};
    const nanos mark = read(leaf);
    if (mark > deadline || mark == 0) [[unlikely]] {
      lower(leaf, deadline);
    }
  }

  /// Moves `at` to a leaf that is due, and claims it: the caller sweeps it and calls `release`.
  /// False if there is none. Threads with different `turn`s seldom meet.
  bool claim_due(node& at, nanos now, std::uint32_t turn) noexcept;

  /// `soonest` is the earliest deadline that was left under the leaf.
  void release(node leaf, nanos soonest) noexcept;

  /// Whether `claim_new` has work, beside a table of 2^`table_level` buckets.
  [[nodiscard]] ONCEFLIGHT_INLINE bool wants_growth(unsigned table_level) const noexcept {
    return unswept_.load(memory_order::relaxed) > 0 || depth() < table_level / bits;
  }

  /// Adds a level if the table has outgrown the last, and claims a leaf that has no mark yet.
  /// Throws `std::bad_alloc`.
  bool claim_new(node& leaf, unsigned table_level);

 private:
  [[nodiscard]] unsigned depth() const noexcept {
    return depth_.load(memory_order::seq_cst);  // [see depth]
  }

  [[nodiscard]] atomic<nanos>& mark_of(node at) const noexcept {
    return levels_[at.level].load(memory_order::relaxed)[at.index];
  }

  [[nodiscard]] nanos read(node at) const noexcept {
    return mark_of(at).load(memory_order::seq_cst);  // [read mark]
  }

  bool change(node at, nanos from, nanos to) noexcept;
  void lower(node at, nanos to) noexcept;
  /// The first child from `turn` on that is due, or else the one with the earliest mark.
  [[nodiscard]] std::pair<node, nanos> best_child(node parent, nanos now,
                                                  std::uint32_t turn) const noexcept;

  atomic<nanos> root_{never};
  atomic<unsigned> depth_{};
  std::array<atomic<atomic<nanos>*>, deepest + 1> levels_{};
  atomic<std::int64_t> unswept_{};  ///< leaves of the last level
};

}  // namespace onceflight::detail
