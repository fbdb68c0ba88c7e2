// What the library asks of the compiler.
#pragma once

#include <cstddef>

/// Marks what must be one per process, also across shared objects built with hidden visibility.
#define ONCEFLIGHT_API __attribute__((visibility("default")))

/// Marks a function of the headers that throws, that cleans up as an exception passes, or that
/// calls such a one. Without exceptions it is other code, and so gets another symbol, or the linker
/// would keep one copy for both. On a class, it is for all members, and the class must not be part
/// of a public type. tests/package/no_exceptions finds a mark that is missing.
#ifdef __cpp_exceptions
#define ONCEFLIGHT_UNWINDS
#else
#define ONCEFLIGHT_UNWINDS __attribute__((abi_tag("no_exceptions")))
#endif

#define ONCEFLIGHT_NOINLINE ONCEFLIGHT_UNWINDS __attribute__((noinline))

// A program reaches a thread-local variable with no call by default, or after linking. The shared
// library asks for that. Code that may go into a plugin must not: all of the plugin's thread-local
// data would have to fit in the loader's small static reserve.
#ifdef onceflight_EXPORTS
#define ONCEFLIGHT_TLS_MODEL __attribute__((tls_model("initial-exec")))
#else
#define ONCEFLIGHT_TLS_MODEL
#endif

#if defined(__SANITIZE_THREAD__)
#define ONCEFLIGHT_THREAD_SANITIZER
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define ONCEFLIGHT_THREAD_SANITIZER
#endif
#endif

// Forced inlining is for speed alone, and makes a sanitizer's build several times longer.
#if defined(ONCEFLIGHT_THREAD_SANITIZER) || defined(__SANITIZE_ADDRESS__)
#define ONCEFLIGHT_INLINE ONCEFLIGHT_UNWINDS inline
#define ONCEFLIGHT_INLINE_LAMBDA
#else
#define ONCEFLIGHT_INLINE ONCEFLIGHT_UNWINDS __attribute__((always_inline)) inline
#define ONCEFLIGHT_INLINE_LAMBDA __attribute__((always_inline))
#endif

#if defined(__x86_64__) && !defined(ONCEFLIGHT_PORTABLE)
#define ONCEFLIGHT_X86
#endif

namespace onceflight::detail {

static_assert(sizeof(void*) == 8, "onceflight packs pointers into 64-bit words");

inline constexpr std::size_t cache_line = 64;

/// A hint only: `address` may be stale or null, and `offset` may lead beyond its object.
ONCEFLIGHT_INLINE void prefetch(const void* address, std::size_t offset = 0) noexcept {
  __builtin_prefetch(
      reinterpret_cast<const void*>(reinterpret_cast<std::size_t>(address) + offset));
}

/// The same, for a line that is about to be written.
ONCEFLIGHT_INLINE void prefetch_to_write(const void* address) noexcept {
#ifdef ONCEFLIGHT_X86
  asm("prefetchw (%0)" : : "r"(address));  // compilers emit it only if told the processor's model
#else
  __builtin_prefetch(address, 1);
#endif
}

}  // namespace onceflight::detail
