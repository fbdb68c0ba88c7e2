// Suspends a coroutine until a flight ends, and resumes it without letting the stack grow.
//
// A resumed waiter may end a flight of its own, and so resume others. Beyond a small depth they
// queue, and the deepest resumption on the thread runs them when its own coroutine has suspended.
// Progress: lock-free, but for `std::stop_token`'s own registration.
#pragma once

#include <coroutine>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <utility>

#include <onceflight/detail/async/wakeup.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/errors.hpp>
#include <onceflight/handle.hpp>
#include <onceflight/ticket.hpp>

namespace onceflight::detail {

using job_executor = std::function<void(std::function<void()>)>;

/// Shared by a suspended coroutine and all that may wake it, any of which may outlive it.
class resumption {
 public:
  using pointer = std::shared_ptr<resumption>;

  resumption(std::coroutine_handle<> waiter, job_executor executor) noexcept
      : waiter_{waiter}, executor_{std::move(executor)} {}

  struct waker {
    void operator()() const {
      if (!target->events.fire(what)) return;
      pointer self = target;  // the waiter may destroy this waker
      const auto submit = [&] { self->executor_([self] { run(self); }); };
      if (!self->executor_ || !ignoring_exceptions(submit)) run(std::move(self));
    }

    pointer target;
    wakeup::event what;
  };

  wakeup events;

 private:
  static constexpr unsigned most_depth = 16;

  struct backlog {
    pointer first;
    resumption* last = nullptr;
  };

  struct nesting {
    unsigned depth;
    backlog* deferred;
  };

  static void run(pointer job) {
    if (nesting_.depth == most_depth) {
      backlog& queue = *nesting_.deferred;
      pointer& end = queue.first ? queue.last->next_ : queue.first;
      queue.last = job.get();
      end = std::move(job);
      return;
    }
    backlog queue;
    const nesting outer = std::exchange(nesting_, {nesting_.depth + 1, &queue});
    const on_exit leave{[&] { nesting_ = outer; }};
    while (job) {
      // An exception that leaves a coroutine's `resume` has no caller to go to.
      ignoring_exceptions([&] { job->resume(); });
      job = std::move(queue.first);
      if (job) queue.first = std::move(job->next_);
    }
  }

  void resume() {
    if (!events.has(wakeup::dropped)) waiter_.resume();
  }

  static constinit inline thread_local nesting nesting_{};

  std::coroutine_handle<> waiter_;
  job_executor executor_;
  pointer next_;
};

/// Gives `ticket::result()` once the flight has ended, or throws `cancelled`.
template <class Key, class Value>
class [[nodiscard]] flight_awaiter {
 public:
  explicit flight_awaiter(ticket<Key, Value>& joined, job_executor executor = {},
                          std::stop_token stop = {}) noexcept
      : ticket_{joined}, executor_{std::move(executor)}, stop_{std::move(stop)} {}

  /// Before it is awaited.
  flight_awaiter(flight_awaiter&& other) noexcept
      : flight_awaiter{other.ticket_, std::move(other.executor_), std::move(other.stop_)} {}

  ~flight_awaiter() {
    if (shared_) shared_->events.fire(wakeup::dropped);
  }

  [[nodiscard]] bool await_ready() const {
    if (ticket_.role() == ticket_role::leader) {
      throw std::logic_error{"onceflight: a leader cannot wait for its own flight"};
    }
    return ticket_.role() == ticket_role::ready;
  }

  bool await_suspend(std::coroutine_handle<> waiter) {
    shared_ = std::make_shared<resumption>(waiter, executor_);
    if (!ticket_.on_finish(resumption::waker{shared_, wakeup::ended})) {
      shared_.reset();
      return false;
    }
    on_stop_.emplace(stop_, resumption::waker{shared_, wakeup::stopped});
    return shared_->events.arm();
  }

  handle<Value> await_resume() {
    if (shared_ && !shared_->events.has(wakeup::ended)) throw cancelled{};
    return ticket_.result();
  }

 private:
  ticket<Key, Value>& ticket_;
  job_executor executor_;
  std::stop_token stop_;
  resumption::pointer shared_;
  std::optional<std::stop_callback<resumption::waker>> on_stop_;
};

}  // namespace onceflight::detail
