// The table's overflow. A full bucket's last cell points to a spill, which is copied to be changed.
#include <algorithm>
#include <cstdint>

#include <onceflight/detail/table/table.hpp>

namespace onceflight::detail {

bool table::link_in_spill(local& own, cursor& at, const slot& node) {
  if (!at.stand_on(bucket::last) || at.seen == cell::vacant()) return false;
  block* spill = nullptr;
  if (at.seen.has(cell::has_spill)) {
    const auto before = at.seen.spill()->items();
    spill = memory_.make_block(own.retired, before.size() + 1);
    std::copy(before.begin(), before.end(), spill->items().begin());
  } else {
    // The slot is not protected, nor read: any slot that this same word names belongs here.
    spill = memory_.make_block(own.retired, 2);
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
  block* const spill = memory_.make_block(own.retired, before.size() - (removing ? 1 : 0));
  auto out = spill->items().begin();
  for (const std::uint64_t item : before) {
    if (item != old || !removing) *out++ = item == old ? next.bits : item;
  }
  return change_spill(own, at, cell::of(*spill));
}

bool table::change_spill(local& own, cursor& at, cell to) {
  if (!change(*at.position, at.seen, to)) {
    if (to.has(cell::has_spill)) memory_.free_block(own.retired, to.spill());
    return false;
  }
  if (to.has(cell::has_slot)) at.home->hint(bucket::last, to.tag());
  if (at.seen.has(cell::has_spill)) reclaimer::retire_block(own.retired, *at.seen.spill());
  return true;
}

}  // namespace onceflight::detail
