// The reclaimer's scans, and the passing of objects between threads.
#include <onceflight/detail/memory/reclaimer.hpp>

#include <algorithm>
#include <utility>

#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {

ONCEFLIGHT_NOINLINE void reclaimer::overflow(local& onto, retirable& object) noexcept {
  retirable* top = onto.overflow.load(memory_order::relaxed);
  do {
    object.set_next_retired(top);
    // [overflow] pairs with [take overflow]: the taker sees the links, and scans after the
    // unlinking.
  } while (!onto.overflow.compare_exchange_strong(top, &object, memory_order::release,
                                                  memory_order::relaxed));
}

std::span<const block::item> reclaimer::take(local& own, local& from, std::uint64_t end,
                                             std::size_t most, guard& held) {
  for (;;) {
    const fifo::run oldest = from.retired.front(held, [&](block& used) { keep(own, used); });
    if (oldest.items.empty() || oldest.position >= end) return {};
    const std::size_t count = std::min({oldest.items.size(), end - oldest.position, most});
    if (!from.retired.pop(oldest, count)) continue;
    // The next batch was retired long ago, and has left the processor's cache.
    const std::size_t ahead = std::min(oldest.items.size(), 2 * count);
#pragma GCC unroll 8
    for (std::size_t i = count; i < ahead; ++i) prefetch_to_write(&object_of(oldest.items[i]));
    return oldest.items.first(count);
  }
}

void reclaimer::adopt(local& own, local& from, retirable*& blocks) {
  if (&from == &own) return;
  take_overflow(from, [&](retirable& object) { keep(own, object); });
  const std::uint64_t end = from.retired.pushed();
  for (guard held;;) {
    const auto batch = take(own, from, end, limits::reclaim_batch, held);
    if (batch.empty()) return;
    for (const std::uint64_t item : batch) {
      retirable& object = object_of(item);
      object.is_block() ? object.set_next_retired(std::exchange(blocks, &object))
                        : keep(own, object);
    }
  }
}

std::uint64_t reclaimer::scan(local& own, hazard_set& hazards) {
  own.since_scan = 0;
  take_overflow(own, [&](retirable& object) { keep(own, object); });
  hazards.objects = {};
  if (foreign_ != nullptr) {
    // A queue can be read only by emptying it, so its objects go round once.
    const std::uint64_t end = own.retired.pushed();
    for (guard held;;) {
      const auto batch = take(own, own, end, limits::reclaim_batch, held);
      if (batch.empty()) break;
      for (const std::uint64_t item : batch) keep(own, object_of(item));
      for (const std::uint64_t item : batch) hazards.objects.push_back(&object_of(item));
    }
    foreign_(hazards.objects);
  }
  hazards.collect();
  own.scan_cost = static_cast<std::uint32_t>(hazards.objects.size() / 256 * 64);
  return own.retired.pushed();
}

}  // namespace onceflight::detail
