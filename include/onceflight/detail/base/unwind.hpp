// Two ways to stay whole when an exception passes.
#pragma once

#include <exception>
#include <utility>

#include <onceflight/detail/base/config.hpp>

namespace onceflight::detail {

/// Runs a step whose failure must not fail the call that it is part of, and says whether it ended
/// normally. The unwinding of a cancelled thread, which is no C++ exception, goes on.
template <class Step>
ONCEFLIGHT_INLINE bool ignoring_exceptions(Step&& step) {
  try {
    std::forward<Step>(step)();
    return true;
  } catch (...) {
    if (!std::current_exception()) throw;
    return false;
  }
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
