// The table's writes where one cell is not enough: in a bucket that is being split, and in its
// overflow. A full bucket's last cell points to a spill, which is copied to be changed.
#include <algorithm>
#include <cstdint>

#include <onceflight/detail/table/table.hpp>

namespace onceflight::detail {

ONCEFLIGHT_NOINLINE void table::link_by_search(local& own, const slot& node) {
  for (cursor at;;) {
    at.start(root(), node.hash);
    if (!at.match<false>(node.hash).all_open() && !follow_growth(at, node.hash)) continue;
    if (at.is_frozen()) {
      finish_split(own, at, node.hash);
    } else if (const unsigned vacant = at.match<false>(node.hash).vacant) {
      if (link_at(*at.home, std::size_t(std::countr_zero(vacant)), node.hash, node)) return;
    } else if (link_in_spill(own, at, node)) {
      return;
    }
  }
}

ONCEFLIGHT_NOINLINE bool table::swap_by_search(local& own, const slot& old, cell next) {
  const auto is_it = [&](const slot& each, slot_word) { return &each == &old; };
  for (cursor at; find(at, old.hash, is_it);) {
    if (at.is_frozen()) {
      finish_split(own, at, old.hash);
    } else if (at.seen.has(cell::has_spill) ? swap_in_spill(own, at, next)
                                            : change(*at.position, at.seen, next)) {
      return true;
    }
  }
  return false;
}

bool table::link_in_spill(local& own, cursor& at, const slot& node) {
  if (!at.stand_on(bucket::last) || at.seen == cell::vacant()) return false;
  block* spill = nullptr;
  if (at.seen.has(cell::has_spill)) {
    const auto before = at.seen.spill()->items();
    spill = block::make(before.size() + 1);
    std::copy(before.begin(), before.end(), spill->items().begin());
  } else {
    // The slot is not protected, nor read: any slot that this same word names belongs here.
    spill = block::make(2);
    spill->items().front() = at.seen.bits;
  }
  spill->items().back() = cell::of(node).bits;
  return change_spill(own, at, cell::of(*spill));
}

bool table::swap_in_spill(local& own, cursor& at, cell next) {
  const auto before = at.seen.spill()->items();
  const std::uint64_t old = cell::of(*at.node).bits;
  const bool removing = next == cell::vacant();
  if (removing && before.size() == 2) {
    return change_spill(own, at, cell{before[before[0] == old ? 1 : 0]});
  }
  block* const spill = block::make(before.size() - (removing ? 1 : 0));
  auto out = spill->items().begin();
  for (const std::uint64_t item : before) {
    if (item != old || !removing) *out++ = item == old ? next.bits : item;
  }
  return change_spill(own, at, cell::of(*spill));
}

bool table::change_spill(local& own, cursor& at, cell to) {
  if (!change(*at.position, at.seen, to)) {
    if (to.has(cell::has_spill)) to.spill()->free();
    return false;
  }
  if (to.has(cell::has_slot)) at.home->hint(bucket::last, to.tag());
  if (at.seen.has(cell::has_spill)) reclaimer::retire_block(own.retired, *at.seen.spill());
  return true;
}

}  // namespace onceflight::detail
