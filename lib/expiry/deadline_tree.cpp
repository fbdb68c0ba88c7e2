// The deadline tree's searches and its growth.
#include <onceflight/detail/expiry/deadline_tree.hpp>

#include <algorithm>
#include <utility>

namespace onceflight::detail {

deadline_tree::~deadline_tree() {
  for (unsigned level = 1; level <= deepest; ++level) {
    if (auto* marks = levels_[level].load(memory_order::relaxed)) {
      free_zeroed(marks, std::size_t{1} << bits * level);
    }
  }
}

bool deadline_tree::change(node at, nanos from, nanos to) noexcept {
  // [change mark] pairs with [read mark], and with [publish] and [link] by way of [observe].
  return mark_of(at).compare_exchange_strong(from, to, memory_order::seq_cst,
                                             memory_order::relaxed);
}

ONCEFLIGHT_NOINLINE void deadline_tree::lower(node at, nanos to) noexcept {
  to = std::max<nanos>(to, 1);
  // To the root, since whoever has lowered a mark on the way may have stalled there.
  for (;; at = {at.level - 1, at.index >> bits}) {
    for (nanos seen; (seen = read(at)) > to && !change(at, seen, to);) {
    }
    if (at.level == 0) return;
  }
}

std::pair<deadline_tree::node, nanos> deadline_tree::best_child(node parent, nanos now,
                                                                std::uint32_t turn) const noexcept {
  std::pair<node, nanos> best{{}, never};
  for (std::uint32_t i = 0; i < 1U << bits && best.second > now; ++i) {
    const node child{parent.level + 1, parent.index << bits | (turn + i) % (1U << bits)};
    if (const nanos mark = read(child); mark < best.second) best = {child, mark};
  }
  return best;
}

bool deadline_tree::claim_due(node& at, nanos now, std::uint32_t turn) noexcept {
  now = std::clamp<nanos>(now, 0, never - 1);
  for (;;) {
    const nanos seen = read(at);
    if (seen > now) {
      if (at.level == 0) return false;
      at = {at.level - 1, at.index >> bits};
    } else if (at.level == depth()) {
      if (change(at, seen, never)) return true;
    } else if (const auto [child, mark] = best_child(at, now, turn >> at.level); mark <= now) {
      at = child;
    } else if (change(at, seen, mark)) {
      if (const nanos least = best_child(at, -1, 0).second; least < mark) lower(at, least);
    }
  }
}

void deadline_tree::release(node leaf, nanos soonest) noexcept {
  // If it has got children meanwhile, a writer may have relied on their marks.
  lower(leaf, leaf.level == depth() ? soonest : 0);
}

bool deadline_tree::claim_new(node& leaf, unsigned table_level) {
  if (unsigned level = depth(); level < table_level / bits) {
    const std::size_t size = std::size_t{1} << bits * (level + 1);
    auto* const made = make_zeroed<atomic<nanos>>(size);
    atomic<nanos>* none = nullptr;
    // [add level] pairs with itself: whoever deepens the tree has seen the marks to be zero.
    if (!levels_[level + 1].compare_exchange_strong(none, made, memory_order::release,
                                                    memory_order::acquire)) {
      free_zeroed(made, size);
    }
    // [deepen] pairs with [see depth]: a sweep of the new level meets each entry whose writer has
    // marked only the old one.
    if (depth_.compare_exchange_strong(level, level + 1, memory_order::seq_cst,
                                       memory_order::relaxed)) {
      unswept_.store(static_cast<std::int64_t>(size), memory_order::relaxed);
    }
  }
  const std::int64_t left = unswept_.fetch_sub(1, memory_order::relaxed);
  leaf = {depth(), static_cast<std::uint64_t>(left - 1)};
  return left > 0 && leaf.index >> bits * leaf.level == 0 && change(leaf, 0, never);
}

}  // namespace onceflight::detail
