// The reader's half of hazard pointers.
//
// A reader protects an object, then checks that it is still linked; a scan (lib/memory/domain.cpp)
// comes after the unlinking, then reads the hazards. With a fence inside each pair, one sees the
// other. A hazard is never copied from word to word, which a scan could miss: the word itself
// moves. Progress: wait-free, but for taking a word when most are in use, which allocates.
#pragma once

#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {

ONCEFLIGHT_INLINE void set_hazard(hazard_word& word, const void* object) noexcept {
  // [let go] pairs with [read hazard]: the use of the former object precedes its destruction.
  word.store(object, memory_order::release);
}

ONCEFLIGHT_INLINE void publish_hazard(hazard_word& word, const void* object) noexcept {
  set_hazard(word, object);
  // [reader's fence] pairs with [scan's fence]. The mode is read after the store, so the fence on
  // every thread that ends the asymmetric mode covers each reader that still saw it.
  compiler_fence();
  if (process().fences.load(memory_order::relaxed) != fencing::asymmetric) [[unlikely]] {
    full_fence();
  }
}

/// Owns a hazard word from its first use. It may be moved to, and destroyed on, another thread.
class guard {
 public:
  guard() = default;
  guard(guard&& other) noexcept : word_{std::exchange(other.word_, nullptr)} {}
  guard& operator=(guard&& other) noexcept {
    guard old{std::move(other)};
    std::swap(word_, old.word_);
    return *this;
  }
  ONCEFLIGHT_INLINE ~guard() { reset(); }

  /// `object` is safe to use once the caller has seen that it is still linked.
  /// Throws `std::bad_alloc`.
  ONCEFLIGHT_INLINE void protect(const void* object) {
    publish_hazard(word_ != nullptr ? *word_ : take_word(this_thread()), object);
  }

  /// Protects an object that no other thread can reach yet. Throws `std::bad_alloc`.
  ONCEFLIGHT_INLINE void hold(thread_record& self, const void* object) {
    set_hazard(word_ != nullptr ? *word_ : take_word(self), object);
  }

  ONCEFLIGHT_INLINE void reset() noexcept {
    if (word_ != nullptr) set_hazard(*std::exchange(word_, nullptr), nullptr);
  }

 private:
  ONCEFLIGHT_INLINE hazard_word& take_word(thread_record& self) {
    hazard_word* next = self.next_word;  // the one taken last, which is usually free again
    if (!is_free(*next)) [[unlikely]] {
      if (++next == self.block_end || !is_free(*next)) [[unlikely]] {
        seek_free_hazard(self);
        next = self.next_word;
      }
      self.next_word = next;
    }
    if (next == nullptr) __builtin_unreachable();
    return *(word_ = next);
  }

  ONCEFLIGHT_INLINE static bool is_free(const hazard_word& word) noexcept {
    // [reuse] pairs with [let go] on another thread, and passes it on to the next scan.
    return word.load(memory_order::acquire) == nullptr;
  }

  friend void seek_free_hazard(thread_record& self);

  hazard_word* word_ = nullptr;
};

/// Borrows a word that is set aside for one purpose, and so needs no search.
class fixed_guard {
 public:
  ONCEFLIGHT_INLINE explicit fixed_guard(hazard_word& word) noexcept : word_{word} {}
  fixed_guard(const fixed_guard&) = delete;
  fixed_guard& operator=(const fixed_guard&) = delete;
  ONCEFLIGHT_INLINE ~fixed_guard() { set_hazard(word_, nullptr); }

  ONCEFLIGHT_INLINE void protect(const void* object) noexcept { publish_hazard(word_, object); }

 private:
  hazard_word& word_;
};

/// The guard of an inlined hit.
class hit_guard : public fixed_guard {
 public:
  /// False before a thread's first call, and in user code that runs inside another hit.
  ONCEFLIGHT_INLINE static bool available() noexcept {
    const thread_record* self = current_record();
    return self != nullptr && self->hit.load(memory_order::relaxed) == nullptr;
  }

  ONCEFLIGHT_INLINE hit_guard() noexcept : fixed_guard{current_record()->hit} {}
};

}  // namespace onceflight::detail
