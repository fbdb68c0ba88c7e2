// A queue of words that one thread fills and any thread may empty: a list of blocks, and the
// positions of its two ends. The eviction queues and the lists of retired objects are made of it.
//
// Invariant: an item never changes once `pushed_` has passed it. A block is retired only when all
// its items have been popped and another block follows it, so the owner has finished with it.
// Progress: `push` is wait-free but for the allocator, and does no read-modify-write; the rest is
// lock-free.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/memory/block.hpp>
#include <onceflight/detail/memory/hazard.hpp>

namespace onceflight::detail {

class fifo {
 public:
  /// The oldest items, as far as they lie in one block.
  struct run {
    std::uint64_t position = 0;
    std::span<const block::item> items;
  };

  fifo() = default;
  fifo(const fifo&) = delete;
  fifo& operator=(const fifo&) = delete;
  ~fifo();

  /// By the owner. False if there is no memory for it.
  ONCEFLIGHT_INLINE bool push(std::uint64_t item) noexcept {
    if (next_ == end_) [[unlikely]] {
      if (!extend()) return false;
    }
    *next_++ = item;
    // [push] pairs with [see pushed]: the item and its block are whole, and a retired object is
    // unlinked before the scan of whoever takes it.
    pushed_.store(pushed() + 1, memory_order::release);
    return true;
  }

  [[nodiscard]] std::uint64_t pushed() const noexcept {
    return pushed_.load(memory_order::relaxed);
  }

  /// Exact when nobody is using the queue.
  [[nodiscard]] std::size_t length() const noexcept {
    const std::uint64_t first = popped_.load(memory_order::relaxed);
    return std::max(pushed(), first) - first;
  }

  /// The oldest items, protected by `keep`; none if it is empty. `retire` is given each block that
  /// this call unlinks. Throws what `keep` does.
  template <class Guard, class Retire>
  ONCEFLIGHT_INLINE run front(Guard& keep, Retire retire) {
    for (;;) {
      const std::uint64_t end = pushed_.load(memory_order::acquire);  // [see pushed]
      const std::uint64_t position = popped_.load(memory_order::relaxed);
      if (position >= end) [[unlikely]] {
        return {};
      }
      block* const head = head_.load(memory_order::relaxed);
      keep.protect(head);
      if (head_.load(memory_order::acquire) != head) continue;  // [see head]
      const std::uint64_t first = head->first, offset = position - first, size = head->size;
      if (offset < size) [[likely]] {
        return {position, {head->items().data() + offset, std::min(first + size, end) - position}};
      }
      if (move_on(*head, position)) retire(*head);
    }
  }

  /// Takes the first items of a run, unless another thread has: each item is taken once.
  bool pop(const run& oldest, std::size_t count) noexcept {
    return move_front(oldest.position, oldest.position + count);
  }

  /// Takes one item with no read-modify-write. In a race, items of its block may be taken twice.
  /// A queue is emptied either in this way or by `pop`.
  void pop_racing(const run& oldest) noexcept {
    popped_.store(oldest.position + 1, memory_order::relaxed);
  }

  /// Hands over every item, when no other thread uses the queue. `take` may push more.
  template <class Take>
  void drain(Take take) noexcept {
    for (std::uint64_t position; (position = popped_.load(memory_order::relaxed)) < pushed();) {
      block* const head = head_.load(memory_order::relaxed);
      if (position - head->first < head->size) {
        popped_.store(position + 1, memory_order::relaxed);
        take(head->items()[position - head->first]);
      } else if (move_on(*head, position)) {
        head->free();
      }
    }
  }

 private:
  bool extend() noexcept;
  /// For a front that is outside the head block. True if this call has unlinked that.
  bool move_on(block& head, std::uint64_t position) noexcept;

  bool move_front(std::uint64_t from, std::uint64_t to) noexcept {
    return popped_.compare_exchange_strong(from, to, memory_order::relaxed, memory_order::relaxed);
  }

  atomic<std::uint64_t> pushed_{}, popped_{};
  atomic<block*> head_{};
  // The owner's.
  block* tail_ = nullptr;
  block::item *next_ = nullptr, *end_ = nullptr;
};

}  // namespace onceflight::detail
