// The seam. Every atomic, fence, thread-local and process-wide variable of the library is reached
// through these names, and every system call through platform.hpp. A model checker defines
// ONCEFLIGHT_SEAM as a header that offers the same names, and replaces lib/base/platform.cpp.
#pragma once

#include <cstddef>

#include <onceflight/detail/base/config.hpp>

namespace onceflight::detail {
struct domain;
struct thread_record;
}  // namespace onceflight::detail

#ifdef ONCEFLIGHT_SEAM
#include ONCEFLIGHT_SEAM
#else

#include <boost/atomic/atomic.hpp>
#include <boost/atomic/fences.hpp>
#include <boost/memory_order.hpp>

namespace onceflight::detail {

using boost::memory_order;

/// Zero when initialised with `{}`.
template <class T>
using atomic = boost::atomics::atomic<T>;

/// Ordinary data that passes between threads, which a model checker watches for races.
template <class T>
using plain = T;

ONCEFLIGHT_INLINE void full_fence() noexcept {
#pragma GCC diagnostic push
#if defined(__SANITIZE_THREAD__) && !defined(__clang__) && __GNUC__ >= 11
  // ThreadSanitizer keeps the fence but does not model it. No access relies on it to be race-free.
#pragma GCC diagnostic ignored "-Wtsan"
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
#else
  boost::atomics::atomic_thread_fence(memory_order::seq_cst);
#endif
#pragma GCC diagnostic pop
}

ONCEFLIGHT_INLINE void compiler_fence() noexcept {
  boost::atomics::atomic_signal_fence(memory_order::seq_cst);
}

extern ONCEFLIGHT_API domain process_domain;
extern ONCEFLIGHT_API constinit thread_local thread_record* attached_record ONCEFLIGHT_TLS_MODEL;

#ifdef ONCEFLIGHT_THREAD_SANITIZER
// The sanitizer sees only the synchronisation of code that was built with it, and would report
// races that are none. So only such a library defines this, and a link with any other fails.
extern "C" ONCEFLIGHT_API bool
onceflight_was_built_without_ThreadSanitizer_rebuild_it_with_fsanitize_thread() noexcept;
inline const bool library_is_instrumented =
    onceflight_was_built_without_ThreadSanitizer_rebuild_it_with_fsanitize_thread();
#endif

ONCEFLIGHT_INLINE domain& process() noexcept { return process_domain; }

/// The calling thread's record, or null before its first call.
ONCEFLIGHT_INLINE thread_record* current_record() noexcept { return attached_record; }
inline void set_current_record(thread_record* record) noexcept { attached_record = record; }

namespace os {
ONCEFLIGHT_API void* map(std::size_t bytes);
ONCEFLIGHT_API void discard(void* start, std::size_t bytes) noexcept;
ONCEFLIGHT_API void unmap(void* start, std::size_t bytes) noexcept;
}  // namespace os

/// An array of `T`, which is made of atomics, all zero and aligned to a cache line. A large one
/// takes memory only as it is written. Throws `std::bad_alloc`.
template <class T>
T* make_zeroed(std::size_t count) {
  return static_cast<T*>(os::map(count * sizeof(T)));
}

/// May give the array's memory back. It stays accessible, and any word of it may turn to zero.
template <class T>
void discard_zeroed(T* array, std::size_t count) noexcept {
  os::discard(array, count * sizeof(T));
}

template <class T>
void free_zeroed(T* array, std::size_t count) noexcept {
  os::unmap(array, count * sizeof(T));
}

}  // namespace onceflight::detail

#endif
