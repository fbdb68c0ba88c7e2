// Memory cells of one size, with no header and no lock. A thread allocates from and frees to a list
// of its own, and offers whole batches that it does not need to the others. `trim` gives the pages
// of free cells back to the system. Large cells bypass the pool.
//
// Invariant: a stack of offered batches is only ever pushed to or emptied whole, so there is no
// ABA. Progress: lock-free, apart from the system allocator.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/memory/roster.hpp>

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#define ONCEFLIGHT_POISON ASAN_POISON_MEMORY_REGION
#define ONCEFLIGHT_UNPOISON ASAN_UNPOISON_MEMORY_REGION
#else
#define ONCEFLIGHT_POISON(start, bytes)
#define ONCEFLIGHT_UNPOISON(start, bytes)
#endif

namespace onceflight::detail {

class pool {
  struct free_cell {
    plain<free_cell*> next;
  };
  struct batch;

 public:
  struct local : roster_member<local> {
    std::uint32_t ready_count = 0;
    free_cell* ready = nullptr;
    free_cell* spare = nullptr;  ///< a whole batch, so that it does not offer one at every turn
    atomic<batch*> offered{};
    local* donor = this;  ///< where its search for an offered batch goes on
    std::size_t carved = 0;
  };

  pool(std::size_t size, std::size_t alignment) noexcept;
  pool(const pool&) = delete;
  pool& operator=(const pool&) = delete;
  ~pool();

  void enrol(local& own) noexcept { locals_.add(own); }

  /// Throws `std::bad_alloc`.
  ONCEFLIGHT_INLINE void* allocate(local& own) {
    if (own.ready == nullptr) [[unlikely]] {
      if (batch_ == 0) return os::allocate(size_, alignment_);
      refill(own);
    }
    free_cell* cell = own.ready;
    ONCEFLIGHT_UNPOISON(cell, size_);
    own.ready = cell->next;
    --own.ready_count;
    prefetch_to_write(own.ready);
    cell->~free_cell();
    return cell;
  }

  ONCEFLIGHT_INLINE void deallocate(local& own, void* memory) noexcept {
    if (own.ready_count == batch_) [[unlikely]] {
      if (batch_ == 0) return os::deallocate(memory, alignment_);
      set_aside(own);
    }
    own.ready = ::new (memory) free_cell{own.ready};
    ++own.ready_count;
    ONCEFLIGHT_POISON(memory, size_);
  }

  /// Gives back the pages on which every cell has been offered, if there may be many.
  void trim(local& own) noexcept;

  /// The cells that are allocated and not yet freed. For checks, while no thread uses the pool.
  [[nodiscard]] std::size_t in_use() const noexcept;

 private:
  struct chunk;
  struct extent {
    std::byte* start;
    std::size_t cells;
  };

  ONCEFLIGHT_API void refill(local& own);
  ONCEFLIGHT_API void set_aside(local& own) noexcept;
  static void offer(local& own, void* first, free_cell* rest, std::size_t extent) noexcept;
  static batch* take_offered(local& from) noexcept;
  [[nodiscard]] chunk* newest_chunk() const noexcept;
  extent carve(std::size_t wanted);
  void release(local& own, extent unused) noexcept;

  std::size_t alignment_;
  std::size_t size_;
  std::uint32_t batch_;  ///< cells in a batch; zero if they are too large to pool
  roster<local> locals_;
  atomic<chunk*> newest_{};
  atomic<std::ptrdiff_t> untrimmed_{};  ///< batches offered less those taken, since the last trim
};

}  // namespace onceflight::detail
