// The library's seam (detail/base/atomics.hpp) for a machine that runs one step at a time. Each
// atomic access and fence is announced before it happens, and then is an ordinary access.
#pragma once

#include <cstddef>
#include <cstdint>
#include <source_location>
#include <type_traits>
#include <utility>

namespace onceflight::steps {

using site = std::source_location;

enum class action : std::uint8_t { load, store, read_modify_write, fence, process_fence };

/// Shows the step to the machine's observer, which may run other threads before it returns.
void announce(action kind, const void* address, site where);

}  // namespace onceflight::steps

namespace onceflight::detail {

struct bucket;
struct domain;
struct thread_record;

enum class memory_order : std::uint8_t { relaxed, consume, acquire, release, acq_rel, seq_cst };

/// As large as the real one, so that every object has its real layout.
template <class T>
class atomic {
  using action = steps::action;
  using site = steps::site;

 public:
  atomic() = default;
  explicit constexpr atomic(T value) noexcept : value_{value} {}
  atomic(const atomic&) = delete;
  atomic& operator=(const atomic&) = delete;

  T load(memory_order /*order*/, site where = site::current()) const {
    steps::announce(action::load, this, where);
    return value_;
  }

  void store(T value, memory_order /*order*/, site where = site::current()) {
    steps::announce(action::store, this, where);
    value_ = value;
  }

  T exchange(T value, memory_order /*order*/, site where = site::current()) {
    return std::exchange(modified(where), value);
  }

  bool compare_exchange_strong(T& expected, T value, memory_order /*success*/,
                               memory_order /*failure*/, site where = site::current()) {
    const bool equal = modified(where) == expected;
    equal ? value_ = value : expected = value_;
    return equal;
  }

  T fetch_add(T amount, memory_order /*order*/, site where = site::current()) {
    const T before = modified(where);
    return std::exchange(value_, before + amount);
  }

  T fetch_sub(T amount, memory_order /*order*/, site where = site::current()) {
    const T before = modified(where);
    return std::exchange(value_, before - amount);
  }

  T fetch_and(T mask, memory_order /*order*/, site where = site::current()) {
    const T before = modified(where);
    return std::exchange(value_, before & mask);
  }

  T fetch_or(T mask, memory_order /*order*/, site where = site::current()) {
    const T before = modified(where);
    return std::exchange(value_, before | mask);
  }

 private:
  T& modified(site where) {
    steps::announce(action::read_modify_write, this, where);
    return value_;
  }

  T value_{};
};

template <class T>
using plain = T;

inline void full_fence(steps::site where = steps::site::current()) noexcept {
  steps::announce(steps::action::fence, nullptr, where);
}

inline void compiler_fence() noexcept {}

domain& process() noexcept;
thread_record* current_record() noexcept;
void set_current_record(thread_record* record) noexcept;

namespace os {
void* map(std::size_t bytes, bool is_table);
void discard(void* start, std::size_t bytes) noexcept;
void unmap(void* start, std::size_t bytes) noexcept;
}  // namespace os

template <class T>
T* make_zeroed(std::size_t count) {
  return static_cast<T*>(os::map(count * sizeof(T), std::is_same_v<T, bucket>));
}

template <class T>
void discard_zeroed(T* array, std::size_t count) noexcept {
  os::discard(array, count * sizeof(T));
}

template <class T>
void free_zeroed(T* array, std::size_t count) noexcept {
  os::unmap(array, count * sizeof(T));
}

}  // namespace onceflight::detail
