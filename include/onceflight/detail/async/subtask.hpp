// A coroutine that one other coroutine owns, starts and awaits.
//
// One that ends without suspending returns to its starter, and does not resume it. So a loop of
// them needs no more stack than one, also where the compiler makes no tail calls.
// Progress: wait-free.
#pragma once

#include <coroutine>
#include <exception>
#include <utility>

#include <onceflight/detail/async/wakeup.hpp>

namespace onceflight::detail {

template <class Result>
class subtask {
 public:
  struct promise_type {
    struct last_step : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) noexcept {
        promise_type& promise = self.promise();
        if (promise.events.fire(wakeup::ended)) return promise.owner;
        return std::noop_coroutine();
      }
    };

    subtask get_return_object() noexcept { return subtask{frame::from_promise(*this)}; }
    std::suspend_always initial_suspend() noexcept { return {}; }
    last_step final_suspend() noexcept { return {}; }
    void return_value(Result given) noexcept { result = std::move(given); }

    void unhandled_exception() {
      error = std::current_exception();
      if (!error) throw;  // the thread is being cancelled
    }

    Result result;
    std::exception_ptr error;
    std::coroutine_handle<> owner;
    wakeup events;
  };

  subtask() = default;
  subtask(subtask&& other) noexcept : frame_{std::exchange(other.frame_, nullptr)} {}
  subtask& operator=(subtask&& other) noexcept {
    std::swap(frame_, other.frame_);
    return *this;
  }
  ~subtask() {
    if (frame_) frame_.destroy();
  }

  explicit operator bool() const noexcept { return static_cast<bool>(frame_); }

  /// False if it has ended already. Else it resumes `owner` when it ends.
  bool start(std::coroutine_handle<> owner) {
    promise_type& promise = frame_.promise();
    promise.owner = owner;
    frame_.resume();
    return promise.events.arm();
  }

  /// Of one that has ended.
  Result take() {
    promise_type& promise = frame_.promise();
    if (promise.error) std::rethrow_exception(promise.error);
    return std::move(promise.result);
  }

 private:
  using frame = std::coroutine_handle<promise_type>;

  explicit subtask(frame made) noexcept : frame_{made} {}

  frame frame_;
};

}  // namespace onceflight::detail
