// The checker's side of include/onceflight/detail/base/atomics.hpp: the same names, on checked
// words.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>

#include "checker/arena.hpp"
#include "checker/mutation.hpp"
#include "checker/word.hpp"

namespace onceflight::verification {

template <class T>
std::uint64_t to_bits(T value) noexcept {
  if constexpr (std::is_pointer_v<T>) {
    return reinterpret_cast<std::uintptr_t>(value);
  } else {
    return static_cast<std::uint64_t>(value);
  }
}

template <class T>
T from_bits(std::uint64_t bits) noexcept {
  if constexpr (std::is_pointer_v<T>) {
    return reinterpret_cast<T>(bits);
  } else {
    return static_cast<T>(bits);
  }
}

template <class T>
class atomic {
 public:
  atomic(site at = site::current()) noexcept : word_{0, at} {}
  explicit atomic(T value, site at = site::current()) noexcept : word_{to_bits(value), at} {}

  [[nodiscard]] T load(order how, site at = site::current()) const noexcept {
    return from_bits<T>(word_.load(how, at));
  }

  void store(T value, order how, site at = site::current()) noexcept {
    word_.store(to_bits(value), how, at);
  }

  bool compare_exchange_strong(T& expected, T value, order how, order on_failure,
                               site at = site::current()) noexcept {
    const std::uint64_t from = to_bits(expected);
    const std::uint64_t found = word_.compare_exchange(from, to_bits(value), how, on_failure, at);
    expected = from_bits<T>(found);
    return found == from;
  }

  T exchange(T value, order how, site at = site::current()) noexcept {
    return modify([](auto, auto b) { return b; }, value, how, at);
  }
  T fetch_add(T value, order how, site at = site::current()) noexcept {
    return modify([](auto a, auto b) { return to_bits(from_bits<T>(a + b)); }, value, how, at);
  }
  T fetch_sub(T value, order how, site at = site::current()) noexcept {
    return modify([](auto a, auto b) { return to_bits(from_bits<T>(a - b)); }, value, how, at);
  }
  T fetch_and(T value, order how, site at = site::current()) noexcept {
    return modify([](auto a, auto b) { return a & b; }, value, how, at);
  }
  T fetch_or(T value, order how, site at = site::current()) noexcept {
    return modify([](auto a, auto b) { return a | b; }, value, how, at);
  }

  [[nodiscard]] const word& checked_word() const noexcept { return word_; }

 private:
  T modify(word::change apply, T operand, order how, site at) noexcept {
    return from_bits<T>(word_.modify(apply, to_bits(operand), how, at));
  }

  word word_;
};

template <class T>
class plain {
 public:
  plain(site at = site::current()) noexcept : word_{0, at} {}
  plain(T value, site at = site::current()) noexcept : word_{to_bits(value), at} {}
  plain(const plain& other, site at = site::current()) noexcept : word_{other.word_.read(), at} {}
  ~plain() = default;

  plain& operator=(T value) noexcept {
    word_.write(to_bits(value));
    return *this;
  }
  plain& operator=(const plain& other) noexcept {
    if (this != &other) word_.write(other.word_.read());
    return *this;
  }

  operator T() const noexcept { return from_bits<T>(word_.read()); }
  T operator->() const noexcept { return *this; }

 private:
  word word_;
};

/// For the library. Throws `std::bad_alloc` when a model has asked for that.
void* allocate(std::size_t bytes);

/// The system may or may not take the memory back, and the search tries both.
void discard(const void* first, const void* end, site at) noexcept;

}  // namespace onceflight::verification

namespace onceflight::detail {

using memory_order = verification::order;
using verification::atomic;
using verification::compiler_fence;
using verification::plain;

inline void full_fence(verification::site at = verification::site::current()) noexcept {
  verification::thread_fence(at);
}

domain& process() noexcept;
thread_record* current_record() noexcept;
void set_current_record(thread_record* record) noexcept;

template <class T>
T* make_zeroed(std::size_t count) {
  auto* array = static_cast<T*>(verification::allocate(count * sizeof(T)));
  std::uninitialized_value_construct_n(array, count);
  return array;
}

template <class T>
void discard_zeroed(T* array, std::size_t count,
                    verification::site at = verification::site::current()) noexcept {
  verification::discard(array, array + count, at);
}

template <class T>
void free_zeroed(T* array, std::size_t count) noexcept {
  std::destroy_n(array, count);
  verification::arena::release(array);
}

}  // namespace onceflight::detail
