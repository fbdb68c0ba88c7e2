// Per-thread state: a list that any thread can walk, and a table in which a thread finds its own.
//
// Invariant: a member never leaves, so a walk needs no protection.
// Progress: adding is lock-free; walking and finding are wait-free.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/registry.hpp>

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

  /// The member after `member` in a walk that goes round for ever.
  [[nodiscard]] T& after(const T& member) const noexcept {
    T* const older = member.older;
    return older != nullptr ? *older : *newest();
  }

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
    if (far* const rest = far_.find(0)) rest->free();
    far_.free();
  }

  /// Throws `std::bad_alloc`.
  ONCEFLIGHT_UNWINDS atomic<T*>& operator[](std::uint32_t index) {
    return index < near ? near_[index] : far_[0][index - near];
  }

  /// Null if the thread has none.
  [[nodiscard]] T* find(std::uint32_t index) const noexcept {
    if (index < near) return find_near(index);
    const far* const rest = far_.find(0);
    const atomic<T*>* const cell = rest != nullptr ? rest->find(index - near) : nullptr;
    return cell != nullptr ? cell->load(memory_order::relaxed) : nullptr;
  }

  /// For an index of at most `limits::near_threads`, at which it finds nothing.
  [[nodiscard]] ONCEFLIGHT_INLINE T* find_near(std::uint32_t index) const noexcept {
    return near_[index].load(memory_order::relaxed);
  }

 private:
  static constexpr std::size_t near = limits::near_threads;

  std::array<atomic<T*>, near + 1> near_{};
  /// 2^23 threads, more than Linux can run.
  using far = segmented<atomic<T*>, limits::tiny ? 2 : 64, limits::few_threads ? 4 : 17>;
  segmented<far, 1, 1> far_;  ///< so that a cache of few threads has only a pointer
};

}  // namespace onceflight::detail
