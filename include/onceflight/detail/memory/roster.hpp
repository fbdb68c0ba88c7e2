// Per-thread state: a list that any thread can walk, and a table in which a thread finds its own.
//
// Invariant: a member never leaves, so a walk needs no protection.
// Progress: adding is lock-free; walking and finding are wait-free.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/platform.hpp>

namespace onceflight::detail {

template <class T>
struct roster_member {
  plain<T*> older{};
  plain<std::uint32_t> index{};  ///< the number of older members
};

template <class T>
class roster {
 public:
  struct iterator {
    T* member;
    T& operator*() const noexcept { return *member; }
    void operator++() noexcept { member = member->older; }
    bool operator==(const iterator&) const = default;
  };

  void add(T& member) noexcept {
    for (;;) {
      T* older = newest();
      member.older = older;
      member.index = older != nullptr ? older->index + 1 : 0;
      // [enrol] pairs with [meet]: whoever finds a member finds it initialised.
      if (newest_.compare_exchange_strong(older, &member, memory_order::release,
                                          memory_order::relaxed)) {
        return;
      }
    }
  }

  [[nodiscard]] T* newest() const noexcept {
    return newest_.load(memory_order::acquire);  // [meet]
  }

  [[nodiscard]] std::size_t size() const noexcept {
    const T* member = newest();
    return member != nullptr ? member->index + 1 : 0;
  }

  [[nodiscard]] iterator begin() const noexcept { return {newest()}; }
  [[nodiscard]] iterator end() const noexcept { return {nullptr}; }

 private:
  atomic<T*> newest_{};
};

/// A pointer for each thread index, which only the thread that has that index touches.
template <class T>
class per_thread {
 public:
  per_thread() = default;
  per_thread(const per_thread&) = delete;
  per_thread& operator=(const per_thread&) = delete;

  ~per_thread() {
    for (std::size_t i = 0; i < segments_.size(); ++i) {
      if (auto* cells = segments_[i].load(memory_order::relaxed)) free_zeroed(cells, first << i);
    }
  }

  /// Throws `std::bad_alloc`.
  atomic<T*>& operator[](std::uint32_t index) {
    if (index < near_.size()) [[likely]] {
      return near_[index];
    }
    const std::size_t position = index - near_.size() + first;
    const auto segment = static_cast<std::size_t>(std::bit_width(position / first / 2));
    for (;;) {
      // [find segment]
      if (auto* cells = segments_[segment].load(memory_order::acquire)) [[likely]] {
        return cells[position - (first << segment)];
      }
      add_segment(segment);
    }
  }

 private:
  static constexpr std::size_t first = 16;  ///< each later segment is twice as long

  ONCEFLIGHT_NOINLINE void add_segment(std::size_t segment) {
    auto* cells = make_zeroed<atomic<T*>>(first << segment);
    atomic<T*>* none = nullptr;
    // [add segment] pairs with [find segment]: its cells are seen to be null.
    if (!segments_[segment].compare_exchange_strong(none, cells, memory_order::release,
                                                    memory_order::relaxed)) {
      free_zeroed(cells, first << segment);
    }
  }

  std::array<atomic<T*>, limits::near_threads> near_{};
  std::array<atomic<atomic<T*>*>, 21> segments_{};  // 2^24 threads, more than a system can run
};

}  // namespace onceflight::detail
