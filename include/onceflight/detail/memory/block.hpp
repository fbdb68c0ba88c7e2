// A short array of words, each written once, that is shared and then retired: a bucket's spill, or
// a piece of a queue.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/memory/retirable.hpp>

namespace onceflight::detail {

class block : public retirable {
 public:
  using item = plain<std::uint64_t>;

  /// Throws `std::bad_alloc`.
  static block* make(std::size_t count, std::uint64_t position = 0) {
    return ::new (os::allocate(sizeof(block) + count * sizeof(item), 16)) block{count, position};
  }

  void free() noexcept {
    std::destroy(items().begin(), items().end());
    destroy(this);
  }

  /// They follow the header.
  [[nodiscard]] std::span<item> items() noexcept {
    return {reinterpret_cast<item*>(this + 1), static_cast<std::size_t>(size)};
  }

  const plain<std::size_t> size;
  // In a queue: the position of its first item, and the block after it.
  const plain<std::uint64_t> first;
  plain<block*> next{};

 private:
  block(std::size_t count, std::uint64_t position) noexcept
      : retirable{block_bit}, size{count}, first{position} {
    std::uninitialized_default_construct_n(items().data(), count);
  }
};

}  // namespace onceflight::detail
