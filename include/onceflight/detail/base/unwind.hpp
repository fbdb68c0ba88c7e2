// Throwing, and staying whole when an exception passes. A cache's headers throw and catch only
// through these, so that they also compile with -fno-exceptions. The library always has exceptions.
#pragma once

#include <exception>
#include <utility>

#include <onceflight/detail/base/config.hpp>

namespace onceflight::detail {

/// Prints the cause, and aborts.
[[noreturn]] ONCEFLIGHT_API void die(const char* cause) noexcept;
[[noreturn]] ONCEFLIGHT_API void die(const std::exception_ptr& cause) noexcept;
/// Dies of what `step(context)` throws.
ONCEFLIGHT_API void call_or_die(void (*step)(const void*), const void* context) noexcept;

/// Throws an `Error`, or dies of it.
template <class Error, class... Message>
[[noreturn]] ONCEFLIGHT_NOINLINE void raise(Message... message) {
#ifdef __cpp_exceptions
  throw Error{message...};
#else
  die(Error{message...}.what());
#endif
}

[[noreturn]] ONCEFLIGHT_INLINE void raise_again(const std::exception_ptr& error) {
#ifdef __cpp_exceptions
  std::rethrow_exception(error);
#else
  die(error);
#endif
}

/// Whether `step()` ended normally. If not, `handle()` runs with the exception current, which then
/// goes on unless that returns true. Without exceptions, nothing could be undone, so it dies.
template <class Step, class Handle>
ONCEFLIGHT_INLINE bool attempt(const Step& step, [[maybe_unused]] const Handle& handle) {
#ifdef __cpp_exceptions
  try {
    step();
  } catch (...) {
    if (!handle()) throw;
    return false;
  }
#else
  call_or_die([](const void* given) { (*static_cast<const Step*>(given))(); }, &step);
#endif
  return true;
}

/// Runs a step whose failure must not fail the call that it is part of, and says whether it ended
/// normally. The unwinding of a cancelled thread, which is no C++ exception, goes on.
template <class Step>
ONCEFLIGHT_INLINE bool ignoring_exceptions(const Step& step) {
  return attempt(step,
                 []() ONCEFLIGHT_INLINE_LAMBDA { return std::current_exception() != nullptr; });
}

/// Runs `Undo` at the end of its scope, unless dismissed.
template <class Undo>
class on_exit {
 public:
  explicit on_exit(Undo undo) noexcept : undo_(std::move(undo)) {}
  on_exit(const on_exit&) = delete;
  on_exit& operator=(const on_exit&) = delete;
  ONCEFLIGHT_INLINE ~on_exit() {
    if (armed_) undo_();
  }

  void dismiss() noexcept { armed_ = false; }

  void run_now() {
    dismiss();
    undo_();
  }

 private:
  Undo undo_;
  bool armed_ = true;
};

}  // namespace onceflight::detail
