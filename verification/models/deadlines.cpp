// The deadline tree on its own, over a table of one entry for each quarter of the hashes.
#include <algorithm>
#include <array>
#include <cstdint>

#include <onceflight/detail/expiry/deadline_tree.hpp>

#include "checker/model.hpp"

namespace onceflight::verification {
namespace {

using detail::nanos;
using detail::never;

class tree_scene {
  using node = detail::deadline_tree::node;

 public:
  explicit tree_scene(unsigned depth) {
    while (tree_.wants_growth(depth)) grow(depth);
  }

  /// As a cache does, it asks only while `earliest` says that something is due.
  ~tree_scene() {
    for (const nanos now : {10, 20, 30}) {
      while (tree_.earliest() <= now) expire(now);
      for (const auto& each : deadlines_) {
        const nanos left = each.load(order::relaxed);
        check(left == 0 || left > now, "an entry is found by its deadline");
      }
    }
  }

  /// The deadline is 10, 20 or 30.
  void add(std::uint32_t quarter, nanos deadline) {
    deadlines_.at(quarter).store(deadline, order::seq_cst);
    tree_.add(quarter << 30, deadline);
  }

  void expire(nanos now) {
    for (node leaf; tree_.claim_due(leaf, now, this_thread_number());) sweep(leaf, now);
  }

  void grow(unsigned depth) {
    if (node leaf; tree_.claim_new(leaf, depth)) sweep(leaf, 0);
  }

 private:
  void sweep(node leaf, nanos now) {
    nanos soonest = never;
    for (std::uint64_t quarter = leaf.first() >> 30; quarter < leaf.end() >> 30; ++quarter) {
      const nanos deadline = deadlines_.at(quarter).load(order::seq_cst);
      if (deadline > now) soonest = std::min(soonest, deadline);
      if (deadline != 0 && deadline <= now) deadlines_[quarter].store(0, order::seq_cst);
    }
    tree_.release(leaf, soonest);
  }

  detail::deadline_tree tree_;
  std::array<atomic<nanos>, 4> deadlines_;
};

ONCEFLIGHT_MODEL(tree_add_and_sweep, large, "a deadline that is added during a sweep is kept") {
  tree_scene tree{choose(3)};
  tree.add(0, 10);
  together([&] { tree.add(1, 20); }, [&] { tree.expire(10); });
}

ONCEFLIGHT_MODEL(tree_two_adders, large, "of two deadlines, the earlier reaches the root") {
  tree_scene tree{1};
  const std::uint32_t other = 1 + choose(2);
  together([&] { tree.add(0, 10); }, [&] { tree.add(other, 20); });
}

ONCEFLIGHT_MODEL(tree_two_sweepers, large, "sweepers share what is due, and keep the rest") {
  tree_scene tree{1};
  tree.add(0, 10);
  tree.add(1, 20);
  tree.add(2, 10);
  const auto expire = [&] { tree.expire(10); };
  together(expire, expire);
}

ONCEFLIGHT_MODEL(tree_growth_and_add, large, "a deadline that is added during growth is kept") {
  tree_scene tree{0};
  const bool grows_too = choose(2) == 0;
  together(
      [&] {
        if (grows_too) tree.grow(1);
        tree.add(0, 20);
      },
      [&] {
        tree.grow(1);
        tree.grow(1);
      });
}

ONCEFLIGHT_MODEL(tree_growth_and_sweep, large, "a leaf may get children while it is swept") {
  tree_scene tree{0};
  tree.add(0, 10);
  together([&] { tree.expire(10); },
           [&] {
             tree.grow(1);
             tree.grow(1);
             tree.add(1, 20);
           });
}

}  // namespace
}  // namespace onceflight::verification
