// What the library asks of the operating system. lib/base/platform.cpp answers for Linux, and in
// portable C++ with POSIX threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/config.hpp>

namespace onceflight::detail {

/// A time or a duration, in nanoseconds.
using nanos = std::int64_t;
inline constexpr nanos never = std::numeric_limits<nanos>::max();

/// `start + length` for a length that is not negative, or `never` if that is out of range.
constexpr nanos after(nanos start, nanos length) noexcept {
  return length == never || start > never - length ? never : start + length;
}

/// Gives the record back. The thread records define it, for `os::detach_at_thread_exit`.
void detach_thread(thread_record& record) noexcept;

namespace os {

inline constexpr std::size_t huge_page = std::size_t{2} << 20;

/// Memory below 2^48, aligned to 16 at least. Throws `std::bad_alloc`.
ONCEFLIGHT_API void* allocate(std::size_t bytes, std::size_t alignment);
ONCEFLIGHT_API void deallocate(void* memory, std::size_t alignment) noexcept;

/// May give back the pages that lie wholly in a range, after which any byte of it may be zero.
/// `is_mapped`: it is part of an array of `make_zeroed` that is made of whole huge pages.
void release_pages(void* start, std::size_t bytes, bool is_mapped) noexcept;

/// Whether `process_fence` is there and wanted.
bool enable_process_fence() noexcept;
/// Runs a full fence on every thread of the process. False if the system refuses.
bool process_fence() noexcept;
/// Stands in for a refused `process_fence`: sleeps for far longer than a store stays buffered.
void outwait_store_buffers() noexcept;

/// Sleeps while `word` is `seen`, until `unpark_all` or the deadline. May return for no reason.
void park(atomic<std::uint32_t>& word, std::uint32_t seen, nanos deadline) noexcept;
void unpark_all(atomic<std::uint32_t>& word) noexcept;

/// The monotonic clock, and a cheaper reading of it that lags by less than `coarse_lag`.
ONCEFLIGHT_API nanos now() noexcept;
ONCEFLIGHT_API nanos coarse_now() noexcept;
inline constexpr nanos coarse_lag = 100'000'000;

/// Has `detach_thread(record)` called when the calling thread ends.
void detach_at_thread_exit(thread_record& record) noexcept;

/// Has `first_step` called in the child of each later `fork`.
void call_in_forked_child(void (*first_step)()) noexcept;

ONCEFLIGHT_API std::uint64_t random_seed() noexcept;

}  // namespace os

template <class T, class... Arguments>
T* create(Arguments&... arguments) {
  static_assert(noexcept(T{arguments...}));
  return ::new (os::allocate(sizeof(T), alignof(T))) T{arguments...};
}

template <class T>
void destroy(T* object) noexcept {
  object->~T();
  os::deallocate(object, alignof(T));
}

}  // namespace onceflight::detail
