// Objects that threads take and give back, and a walk that meets only the taken ones.
//
// A bit says whether each is taken, and the lowest free one is taken first. So a walk reads one
// word for 64 objects that are no longer in use, and the indices in use stay small. Invariant: an
// object is never freed or moved, so it needs no protection. Progress: taking is lock-free; all
// else is wait-free.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>

namespace onceflight::detail {

/// An array that grows with no copy: each segment is twice as long as the one before.
template <class T, std::size_t First, std::size_t Segments>
class segmented {
 public:
  /// The number of elements in the segments before `segment`.
  static constexpr std::size_t start_of(std::size_t segment) noexcept {
    return (First << segment) - First;
  }

  /// Null if there is no such segment yet.
  [[nodiscard]] T* segment(std::size_t which) const noexcept {
    return segments_[which].load(memory_order::acquire);  // [find segment]
  }

  [[nodiscard]] T* find(std::size_t index) const noexcept {
    T* const first = segment(segment_of(index));
    return first != nullptr ? first + (index - start_of(segment_of(index))) : nullptr;
  }

  /// An element starts as zero. Throws `std::bad_alloc`.
  ONCEFLIGHT_UNWINDS T& operator[](std::size_t index) {
    for (;; add(segment_of(index))) {
      if (T* const found = find(index)) return *found;
    }
  }

  /// When no thread uses it any more.
  void free() noexcept {
    for (std::size_t i = 0; i < Segments; ++i) {
      if (T* const first = segments_[i].load(memory_order::relaxed)) free_zeroed(first, First << i);
    }
  }

 private:
  static std::size_t segment_of(std::size_t index) noexcept {
    return static_cast<std::size_t>(std::bit_width((index / First + 1) / 2));
  }

  ONCEFLIGHT_NOINLINE void add(std::size_t which) {
    T* const made = make_zeroed<T>(First << which);
    T* none = nullptr;
    // [add segment] pairs with [find segment]: its elements are seen to be zero.
    if (!segments_[which].compare_exchange_strong(none, made, memory_order::release,
                                                  memory_order::relaxed)) {
      free_zeroed(made, First << which);
    }
  }

  std::array<atomic<T*>, Segments> segments_{};
};

template <class T>
class registry {
  static constexpr std::size_t width = limits::mask_width;

 public:
  /// The index of an object that is now the caller's. Throws `std::bad_alloc`.
  std::uint32_t take() {
    for (std::size_t word = 0;; ++word) {
      auto& mask = masks_[word];
      for (std::uint64_t seen = mask.load(memory_order::relaxed);;) {
        const auto bit = static_cast<std::size_t>(std::countr_one(seen));
        if (bit == width) break;
        members_[word * width + bit];
        // [adopt] pairs with [give back]: this thread inherits all that belongs to the index. It
        // pairs with [see taken] too: a walk finds the object's memory.
        if (mask.compare_exchange_strong(seen, seen | std::uint64_t{1} << bit,
                                         memory_order::acq_rel, memory_order::relaxed)) {
          return static_cast<std::uint32_t>(word * width + bit);
        }
      }
    }
  }

  void give_back(std::size_t index) noexcept {
    // [give back] also pairs with [see taken]: a walk that skips it comes after its last use.
    masks_.find(index / width)
        ->fetch_and(~(std::uint64_t{1} << index % width), memory_order::release);
  }

  /// Taken or not. Null if there have never been so many.
  [[nodiscard]] T* find(std::size_t index) const noexcept { return members_.find(index); }

  /// Calls `visit(object, index)` for each that is taken throughout, and perhaps for others.
  template <class Visit>
  void for_each(Visit visit) const {
    std::size_t first = 0;
    for (std::size_t i = 0; const auto* const masks = masks_.segment(i); ++i) {
      for (std::size_t word = 0; word >> i == 0; ++word, first += width) {
        // [see taken]
        for (auto left = masks[word].load(memory_order::acquire); left != 0; left &= left - 1) {
          const std::size_t index = first + static_cast<std::size_t>(std::countr_zero(left));
          visit(*find(index), index);
        }
      }
    }
  }

  /// For a model checker, whose processes end.
  void free() noexcept {
    masks_.free();
    members_.free();
  }

 private:
  static constexpr std::size_t segments = limits::few_threads ? 6 : 26;  // 2^32 objects

  segmented<atomic<std::uint64_t>, 1, segments> masks_;
  segmented<T, width, segments> members_;
};

}  // namespace onceflight::detail
