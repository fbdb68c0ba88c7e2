// A queue's steps from block to block.
#include <onceflight/detail/memory/fifo.hpp>

#include <algorithm>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail {

fifo::~fifo() {
  for (block* each = head_.load(memory_order::relaxed); each != nullptr;) {
    block* const next = each->next;
    std::exchange(each, next)->free();
  }
}

ONCEFLIGHT_NOINLINE bool fifo::extend() noexcept {
  // Only a queue that is long, or up to a point busy, earns long blocks.
  const std::size_t earned =
      length() / 4 + std::min<std::size_t>(pushed() / 64, limits::longest_block / 4);
  const std::size_t size = std::clamp(earned, limits::shortest_block, limits::longest_block);
  block* added = nullptr;
  if (!ignoring_exceptions([&] { added = block::make(size, pushed()); })) return false;
  if (tail_ != nullptr) {
    tail_->next = added;
  } else {
    head_.store(added, memory_order::relaxed);
  }
  tail_ = added;
  next_ = added->items().data();
  end_ = next_ + size;
  return true;
}

ONCEFLIGHT_NOINLINE bool fifo::move_on(block& head, std::uint64_t position) noexcept {
  if (position < head.first) {  // the caller read it long ago, or a racing pop has set it back
    move_front(position, head.first);
    return false;
  }
  block* expected = &head;
  // [move head] pairs with [see head], and passes [push] on.
  return head_.compare_exchange_strong(expected, head.next, memory_order::release,
                                       memory_order::relaxed);
}

}  // namespace onceflight::detail
