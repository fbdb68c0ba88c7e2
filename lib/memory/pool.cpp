// The pool's slow paths: batches that pass between threads, new chunks, and giving pages back.
#include <onceflight/detail/memory/pool.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail {
namespace {

// A model checker's atomics are large, and it must see the pool at work all the same.
constexpr std::size_t largest_pooled = limits::tiny ? 8192 : 512;
constexpr std::size_t least_chunk = 512;
constexpr std::size_t batch_bytes = 8 * largest_pooled;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) noexcept {
  return (size + unit - 1) / unit * unit;
}

}  // namespace

/// The first cell of an offered batch. The others are a list, or lie after it, untouched.
struct pool::batch {
  plain<batch*> next;
  plain<free_cell*> rest;
  plain<std::size_t> extent;  ///< the cells that lie in a row; zero for a list
};

/// Each adds a quarter to the pool, so there are few and little is unused. Cells follow the header.
struct pool::chunk {
  plain<chunk*> older;
  plain<std::size_t> bytes;
  plain<std::size_t> total;  ///< with the older ones
  atomic<std::size_t> used;

  [[nodiscard]] bool is_mapped() const noexcept { return bytes >= os::huge_page; }

  void free(std::size_t alignment) noexcept {
    const std::size_t size = bytes;
    const bool mapped = is_mapped();
    ONCEFLIGHT_UNPOISON(this, size);
    this->~chunk();
    if (mapped) return free_zeroed(reinterpret_cast<std::byte*>(this), size);
    os::deallocate(this, alignment);
  }
};

pool::pool(std::size_t size, std::size_t alignment) noexcept
    : alignment_{std::max<std::size_t>(alignment, 16)},
      size_{round_up(std::max(size, sizeof(batch)), alignment_)},
      batch_{static_cast<std::uint32_t>(
          size_ <= largest_pooled ? std::min(limits::pool_batch, batch_bytes / size_) : 0)} {}

pool::~pool() {
  for (chunk* each = newest_.load(memory_order::relaxed); each != nullptr;) {
    chunk* const older = each->older;
    std::exchange(each, older)->free(alignment_);
  }
}

std::size_t pool::in_use() const noexcept {
  std::size_t cells = 0;
  for (const local& each : locals_) {
    cells += each.carved - each.ready_count - (each.spare != nullptr ? batch_ : 0);
    for (batch* one = each.offered.load(memory_order::relaxed); one != nullptr; one = one->next) {
      cells -= one->extent != 0 ? std::size_t{one->extent} : batch_;
    }
  }
  return cells;
}

ONCEFLIGHT_NOINLINE void pool::refill(local& own) {
  if (own.spare != nullptr) {
    own.ready = std::exchange(own.spare, nullptr);
    own.ready_count = batch_;
    return;
  }
  batch* taken = take_offered(own);
  for (int turn = 0; taken == nullptr && turn < 4; ++turn) {
    taken = take_offered(*own.donor);
    if (taken == nullptr) own.donor = &locals_.after(*own.donor);
  }

  extent fresh{reinterpret_cast<std::byte*>(taken), 0};
  if (taken == nullptr) {
    // A thread that has needed few cells takes few.
    fresh = carve(std::min<std::size_t>(2 + own.carved / 8, batch_));
    own.carved += fresh.cells;
  } else {
    // [offer rest] pairs with [accept]. Only the owner fills its stack, which is empty.
    own.offered.store(taken->next, memory_order::release);
    free_cell* const rest = taken->rest;
    const std::size_t cells = taken->extent;
    taken->~batch();
    if (cells == 0) {
      untrimmed_.fetch_sub(1, memory_order::relaxed);
      own.ready = ::new (taken) free_cell{rest};
      own.ready_count = batch_;
      return;
    }
    fresh.cells = std::min<std::size_t>(cells, batch_);
    if (cells > batch_) offer(own, fresh.start + batch_ * size_, nullptr, cells - batch_);
  }
  ONCEFLIGHT_UNPOISON(fresh.start, fresh.cells * size_);
  for (std::size_t i = fresh.cells; i-- > 0;) deallocate(own, fresh.start + i * size_);
}

ONCEFLIGHT_NOINLINE void pool::set_aside(local& own) noexcept {
  own.ready_count = 0;
  free_cell* const first = std::exchange(own.spare, std::exchange(own.ready, nullptr));
  if (first == nullptr) return;
  ONCEFLIGHT_UNPOISON(first, sizeof(free_cell));
  free_cell* const rest = first->next;
  first->~free_cell();
  offer(own, first, rest, 0);
  untrimmed_.fetch_add(1, memory_order::relaxed);
}

void pool::offer(local& own, void* first, free_cell* rest, std::size_t extent) noexcept {
  ONCEFLIGHT_UNPOISON(first, sizeof(batch));
  auto* const made = ::new (first) batch{nullptr, rest, extent};
  batch* top = own.offered.load(memory_order::relaxed);
  do {
    made->next = top;
    // [offer] pairs with [accept]: the cells' former use precedes their next.
  } while (!own.offered.compare_exchange_strong(top, made, memory_order::release,
                                                memory_order::relaxed));
}

pool::batch* pool::take_offered(local& from) noexcept {
  if (from.offered.load(memory_order::relaxed) == nullptr) return nullptr;
  return from.offered.exchange(nullptr, memory_order::acquire);  // [accept]
}

pool::chunk* pool::newest_chunk() const noexcept {
  return newest_.load(memory_order::acquire);  // [find chunk]
}

pool::extent pool::carve(std::size_t wanted) {
  for (;;) {
    chunk* newest = newest_chunk();
    if (newest != nullptr) {
      const std::size_t start = newest->used.fetch_add(wanted * size_, memory_order::relaxed);
      if (start + size_ <= newest->bytes) {
        return {reinterpret_cast<std::byte*>(newest) + start,
                std::min(wanted, (newest->bytes - start) / size_)};
      }
    }
    const std::size_t total = newest != nullptr ? std::size_t{newest->total} : 0;
    std::size_t room = cache_line + alignment_ + std::max({total / 4, 8 * size_, least_chunk});
    // Huge pages begin only when one is no more than that quarter, as its first touch clears it
    // all.
    const bool mapped = room >= os::huge_page;
    if (mapped) room -= room % os::huge_page;
    void* const memory = mapped ? make_zeroed<std::byte>(room) : os::allocate(room, alignment_);
    // A cell whose size divides a cache line does not straddle two.
    const auto address = reinterpret_cast<std::uintptr_t>(memory);
    const std::size_t header =
        round_up(address + sizeof(chunk), std::max(alignment_, cache_line / 2)) - address;
    auto* added = ::new (memory) chunk{newest, room, total + room, atomic<std::size_t>{header}};
    // [add chunk] pairs with [find chunk].
    if (!newest_.compare_exchange_strong(newest, added, memory_order::release,
                                         memory_order::relaxed)) {
      added->free(alignment_);
    }
  }
}

void pool::trim(local& own) noexcept {
  const auto bytes = untrimmed_.load(memory_order::relaxed) * std::ptrdiff_t(batch_ * size_);
  const chunk* const newest = newest_chunk();
  if (bytes <= 0 || newest == nullptr ||
      std::size_t(bytes) < std::max(limits::least_trimmed, newest->total / 8)) {
    return;
  }

  std::vector<extent> unused;
  for (local& other : locals_) {
    for (batch* list = take_offered(other); list != nullptr;) {
      batch* const first = std::exchange(list, list->next);
      free_cell* cell = first->rest;
      const std::size_t cells = first->extent;
      first->~batch();
      if (unused.capacity() - unused.size() < batch_ &&
          !ignoring_exceptions([&] { unused.reserve(2 * unused.size() + batch_); })) {
        offer(own, first, cell, cells);
        continue;
      }
      unused.push_back({reinterpret_cast<std::byte*>(first), std::max<std::size_t>(cells, 1)});
      while (cell != nullptr) {
        ONCEFLIGHT_UNPOISON(cell, sizeof(free_cell));
        unused.push_back({reinterpret_cast<std::byte*>(cell), 1});
        std::exchange(cell, cell->next)->~free_cell();
      }
    }
  }

  std::sort(unused.begin(), unused.end(),
            [](extent a, extent b) { return std::less<>{}(a.start, b.start); });
  for (auto each = unused.begin(); each != unused.end();) {
    extent joined = *each;
    while (++each != unused.end() && each->start == joined.start + joined.cells * size_) {
      joined.cells += each->cells;
    }
    release(own, joined);
  }
  untrimmed_.store(0, memory_order::relaxed);
}

void pool::release(local& own, extent unused) noexcept {
  const std::size_t bytes = unused.cells * size_;
  if (unused.cells < batch_) {
    ONCEFLIGHT_UNPOISON(unused.start, bytes);
    for (std::size_t i = 0; i < unused.cells; ++i) deallocate(own, unused.start + i * size_);
    return;
  }
  const chunk* in = newest_chunk();
  while (std::size_t(unused.start - reinterpret_cast<const std::byte*>(in)) >= in->bytes) {
    in = in->older;
  }
  os::release_pages(unused.start + size_, bytes - size_, in->is_mapped());
  ONCEFLIGHT_POISON(unused.start, bytes);
  offer(own, unused.start, nullptr, unused.cells);
}

}  // namespace onceflight::detail
