// A task type for the coroutine tests, and computations and lookups that are made of it.
#pragma once

#include <onceflight/coroutine.hpp>

#include <coroutine>
#include <cstddef>
#include <exception>
#include <functional>
#include <stdexcept>
#include <utility>
#include <vector>

namespace coroutine_test {

using namespace onceflight;
using numbers = cache<int, int>;

inline constexpr int crowd = 10'000;

/// A coroutine that starts at once, that its owner may destroy at any time, and that one other
/// coroutine may await.
class task {
 public:
  struct promise_type {
    struct last_step : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) noexcept {
        return self.promise().next;
      }
    };
    task get_return_object() { return task{frame::from_promise(*this)}; }
    std::suspend_never initial_suspend() { return {}; }
    last_step final_suspend() noexcept { return {}; }
    void return_value(int given) { value = given; }
    void unhandled_exception() { error = std::current_exception(); }

    int value = 0;
    std::exception_ptr error;
    std::coroutine_handle<> next = std::noop_coroutine();
  };

  task(task&& other) noexcept : frame_{std::exchange(other.frame_, nullptr)} {}
  ~task() { destroy(); }

  void destroy() {
    if (frame_) std::exchange(frame_, nullptr).destroy();
  }
  [[nodiscard]] bool done() const { return frame_.done(); }
  int get() const {
    if (!done()) throw std::runtime_error{"the task has not ended"};
    if (frame_.promise().error) std::rethrow_exception(frame_.promise().error);
    return frame_.promise().value;
  }

  [[nodiscard]] bool await_ready() const { return done(); }
  void await_suspend(std::coroutine_handle<> next) { frame_.promise().next = next; }
  int await_resume() const { return get(); }

 private:
  using frame = std::coroutine_handle<promise_type>;
  explicit task(frame made) : frame_{made} {}
  frame frame_;
};

/// Holds one computation until the test opens it.
struct door : std::suspend_always {
  void await_suspend(std::coroutine_handle<> given) { waiter = given; }
  void open() const { waiter.resume(); }
  std::coroutine_handle<> waiter;
};

using computation = std::function<task()>;

inline computation giving(int value) {
  return [value]() -> task { co_return value; };
}

inline computation behind(door& held, computation then) {
  return [&held, then = std::move(then)]() -> task {
    door& wait = held;
    co_await wait;
    co_return co_await then();
  };
}

template <class Error>
computation throwing(const Error& error) {
  return [error]() -> task {
    throw error;
    co_return 0;
  };
}

inline task ask(numbers& values, int key, computation f, await_options how = {}) {
  co_return co_await co_get_or_compute(values, key, f, how);
}

inline std::vector<task> ask_many(numbers& values, const computation& f, int count = crowd) {
  std::vector<task> tasks;
  tasks.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i < count; ++i) tasks.push_back(ask(values, 1, f));
  return tasks;
}

}  // namespace coroutine_test
