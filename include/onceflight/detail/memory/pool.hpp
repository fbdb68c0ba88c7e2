// Memory cells of one size, with no header and no lock. A thread allocates from and frees to a list
// of its own, and leaves whole batches that it does not need where any thread can take them.
//
// Invariant: a shelf is only ever pushed to or emptied whole, so there is no ABA.
// Memory goes back to the system when the pool is destroyed. Large cells bypass the pool.
// Progress: lock-free, apart from the system allocator.
#pragma once

#include <cstddef>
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
    plain<free_cell*> next_batch;
  };

 public:
  struct local : roster_member<local> {
    free_cell* ready = nullptr;
    std::size_t ready_count = 0;
    free_cell* spare = nullptr;  ///< a whole batch, so that the shelf is not used at every turn
    atomic<free_cell*> offered{};
  };

  pool(std::size_t size, std::size_t alignment) noexcept;
  pool(const pool&) = delete;
  pool& operator=(const pool&) = delete;
  ~pool();

  void enrol(local& own) noexcept { locals_.add(own); }

  /// Throws `std::bad_alloc`.
  void* allocate(local& own) {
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

  void deallocate(local& own, void* memory) noexcept {
    if (own.ready_count == batch_) [[unlikely]] {
      if (batch_ == 0) return os::deallocate(memory, alignment_);
      set_aside(own);
    }
    own.ready = ::new (memory) free_cell{own.ready, nullptr};
    ++own.ready_count;
    ONCEFLIGHT_POISON(memory, size_);
  }

 private:
  struct chunk;

  void refill(local& own);
  void set_aside(local& own) noexcept;
  static free_cell* take_batch(local& own, local& from) noexcept;
  std::byte* carve_batch();

  std::size_t alignment_;
  std::size_t size_;
  std::size_t batch_;  ///< cells in a batch; zero if they are too large to pool
  roster<local> locals_;
  atomic<chunk*> newest_{};
};

}  // namespace onceflight::detail
