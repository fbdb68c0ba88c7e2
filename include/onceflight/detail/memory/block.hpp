// A short array of words that is written once, shared, and retired: a bucket's spill, or a batch of
// an eviction queue.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/pool.hpp>
#include <onceflight/detail/memory/retirable.hpp>

namespace onceflight::detail {

struct block : retirable {
  using item = plain<std::uint64_t>;

  explicit block(std::size_t count) noexcept : retirable{block_bit}, size{count} {
    std::uninitialized_default_construct_n(items().data(), count);
  }
  block(const block&) = delete;
  block& operator=(const block&) = delete;
  ~block() { std::destroy(items().begin(), items().end()); }

  static constexpr std::size_t bytes(std::size_t count) noexcept {
    return sizeof(block) + count * sizeof(item);
  }

  /// They follow the header.
  [[nodiscard]] std::span<item> items() noexcept {
    return {reinterpret_cast<item*>(this + 1), static_cast<std::size_t>(size)};
  }

  atomic<block*> next{};
  plain<std::size_t> size;
};

class block_pool {
 public:
  struct local {
    pool::local small, large;
  };

  void enrol(local& own) noexcept {
    small_.enrol(own.small);
    large_.enrol(own.large);
  }

  /// An empty block, for which no thread's state is needed. Throws `std::bad_alloc`.
  static block* make_empty() { return ::new (os::allocate(sizeof(block), 16)) block{0}; }

  /// Throws `std::bad_alloc`.
  block* make(local& own, std::size_t count) {
    void* memory = !is_pooled(count)      ? os::allocate(block::bytes(count), 16)
                   : count <= small_count ? small_.allocate(own.small)
                                          : large_.allocate(own.large);
    return ::new (memory) block{count};
  }

  void free(local& own, block* unused) noexcept {
    const std::size_t count = unused->size;
    if (!is_pooled(count)) return free_with_pool(unused);
    unused->~block();
    count <= small_count ? small_.deallocate(own.small, unused)
                         : large_.deallocate(own.large, unused);
  }

  /// Frees a block of a pool that is about to be destroyed.
  static void free_with_pool(block* unused) noexcept {
    const std::size_t count = unused->size;
    unused->~block();
    if (!is_pooled(count)) os::deallocate(unused, 16);
  }

 private:
  static constexpr std::size_t small_count = limits::tiny ? 1 : 5;  // one cache line

  static constexpr bool is_pooled(std::size_t count) noexcept {
    return count != 0 && count <= limits::id_batch;
  }

  pool small_{block::bytes(small_count), 16};
  pool large_{block::bytes(limits::id_batch), 16};
};

}  // namespace onceflight::detail
