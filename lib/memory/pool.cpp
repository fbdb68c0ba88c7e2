// The pool's slow paths: batches that pass between threads, and new chunks.
#include <onceflight/detail/memory/pool.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

#include <onceflight/detail/base/limits.hpp>

namespace onceflight::detail {
namespace {

// A model checker's atomics are large, and it must see the pool at work all the same.
constexpr std::size_t largest_pooled = limits::tiny ? 8192 : 512;
constexpr std::size_t batch_bytes = 8 * largest_pooled;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) noexcept {
  return (size + unit - 1) / unit * unit;
}

}  // namespace

/// Each is twice as large as the one before, up to a huge page. Cells follow the header.
struct pool::chunk {
  plain<chunk*> older;
  plain<std::size_t> bytes;
  plain<std::size_t> alignment;
  atomic<std::size_t> used;

  void free() noexcept {
    const std::size_t aligned_to = alignment;
    ONCEFLIGHT_UNPOISON(this, bytes);
    this->~chunk();
    os::deallocate(this, aligned_to);
  }
};

pool::pool(std::size_t size, std::size_t alignment) noexcept
    : alignment_{std::max<std::size_t>(alignment, 16)},
      size_{round_up(std::max(size, sizeof(free_cell)), alignment_)},
      batch_{size_ <= largest_pooled ? std::min(limits::pool_batch, batch_bytes / size_) : 0} {}

pool::~pool() {
  for (chunk* each = newest_.load(memory_order::relaxed); each != nullptr;) {
    chunk* const older = each->older;
    std::exchange(each, older)->free();
  }
}

void pool::refill(local& own) {
  free_cell* batch = std::exchange(own.spare, nullptr);
  if (batch == nullptr) batch = take_batch(own, own);
  for (auto other = locals_.begin(); batch == nullptr && other != locals_.end(); ++other) {
    batch = take_batch(own, *other);
  }
  if (batch == nullptr) {
    std::byte* const cells = carve_batch();
    for (std::size_t i = batch_; i-- > 0;)
      batch = ::new (cells + i * size_) free_cell{batch, nullptr};
    ONCEFLIGHT_POISON(cells, batch_ * size_);
  }
  own.ready = batch;
  own.ready_count = batch_;
}

void pool::set_aside(local& own) noexcept {
  own.ready_count = 0;
  free_cell* const batch = std::exchange(own.spare, std::exchange(own.ready, nullptr));
  if (batch == nullptr) return;
  ONCEFLIGHT_UNPOISON(batch, sizeof(free_cell));
  free_cell* top = own.offered.load(memory_order::relaxed);
  do {
    batch->next_batch = top;
    // [offer] pairs with [accept]: the cells' former use precedes their next.
  } while (!own.offered.compare_exchange_strong(top, batch, memory_order::release,
                                                memory_order::relaxed));
}

/// The taker's own shelf is empty, and nobody else fills it.
pool::free_cell* pool::take_batch(local& own, local& from) noexcept {
  if (from.offered.load(memory_order::relaxed) == nullptr) return nullptr;
  free_cell* const batch = from.offered.exchange(nullptr, memory_order::acquire);  // [accept]
  // [offer rest] pairs with [accept].
  if (batch != nullptr) own.offered.store(batch->next_batch, memory_order::release);
  return batch;
}

std::byte* pool::carve_batch() {
  const std::size_t wanted = batch_ * size_;
  const std::size_t alignment = std::max(alignment_, cache_line);
  const std::size_t header = round_up(sizeof(chunk), alignment);
  for (;;) {
    chunk* newest = newest_.load(memory_order::acquire);  // [find chunk]
    std::size_t bytes = header + wanted;
    if (newest != nullptr) {
      const std::size_t start = newest->used.fetch_add(wanted, memory_order::relaxed);
      if (start + wanted <= newest->bytes) return reinterpret_cast<std::byte*>(newest) + start;
      bytes = std::min(2 * newest->bytes, os::huge_page);
    }
    const std::size_t aligned_to = bytes == os::huge_page ? bytes : alignment;
    auto* added = ::new (os::allocate(bytes, aligned_to))
        chunk{newest, bytes, aligned_to, atomic<std::size_t>{header}};
    // [add chunk] pairs with [find chunk].
    if (!newest_.compare_exchange_strong(newest, added, memory_order::release,
                                         memory_order::relaxed)) {
      added->free();
    }
  }
}

}  // namespace onceflight::detail
