// A first-in, first-out queue of slot ids: Michael and Scott's list, of batches, with a buffer at
// each end for each thread. A thread touches the shared list once in a batch.
//
// The queue is advice. An id may be stale; one may be doubled when a buffer is rescued from under
// its owner, or lost when memory runs out. No guarantee of the cache rests on it.
// Progress: lock-free.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/block.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

class id_queue {
 public:
  /// Only its owner fills a buffer. Any thread may take an id from it, and leaves a zero.
  struct buffer {
    [[nodiscard]] std::size_t size() const noexcept { return end - first; }

    /// Zero beyond the end.
    [[nodiscard]] slot_id peek(std::size_t ahead) const noexcept {
      return {ahead < size() ? ids[first + ahead].load(memory_order::relaxed) : 0};
    }

    void push(slot_id id) noexcept { ids[end++].store(id.bits, memory_order::relaxed); }

    slot_id pop() noexcept {
      auto& oldest = ids[first];
      if (++first == end) first = end = 0;
      const slot_id id{oldest.load(memory_order::relaxed)};
      oldest.store(0, memory_order::relaxed);
      return id;
    }

    /// Undoes the last `pop`.
    void unpop(slot_id id) noexcept {
      ids[first != 0 ? --first : end++].store(id.bits, memory_order::relaxed);
    }

    template <class Take>
    void rescue(Take take) {
      for (auto& each : ids) {
        if (each.load(memory_order::relaxed) == 0) continue;
        if (const slot_id id{each.exchange(0, memory_order::relaxed)}) take(id);
      }
    }

    std::size_t first = 0, end = 0;
    std::array<atomic<std::uint64_t>, limits::id_batch> ids{};
  };

  struct local {
    buffer newest, oldest;
  };

  /// Throws `std::bad_alloc`.
  explicit id_queue(reclaimer& memory);
  id_queue(const id_queue&) = delete;
  id_queue& operator=(const id_queue&) = delete;
  ~id_queue();

  /// Without the ids in other threads' buffers.
  [[nodiscard]] std::size_t length(const local& own) const noexcept {
    return length_.load(memory_order::relaxed) + own.newest.size() + own.oldest.size();
  }

  /// Moves the buffer `newest` to the shared list. If memory runs out, its ids are lost.
  void flush(local& own, reclaimer::local& retired) noexcept;

  /// Fills the empty buffer `oldest`, from the shared list or else from `newest`. False if both are
  /// empty. Throws `std::bad_alloc`.
  bool refill(local& own, reclaimer::local& retired);

 private:
  void append(block& batch, guard& keep) noexcept;

  reclaimer& memory_;
  alignas(cache_line) atomic<block*> head_{};  ///< a batch that has been taken
  atomic<block*> tail_{};
  atomic<std::size_t> length_{};
};

}  // namespace onceflight::detail
