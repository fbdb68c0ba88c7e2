// Suspends a coroutine until a flight ends, and resumes it without letting the stack grow.
//
// A resumed waiter may end a flight of its own, and so resume others. Beyond a small depth they
// queue, and the deepest resumption on the thread runs them when its own coroutine has suspended.
// Progress: lock-free, but for `std::stop_token`'s own registration.
#pragma once

#include <coroutine>
#include <functional>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <utility>

#include <onceflight/detail/async/subscription.hpp>
#include <onceflight/detail/async/wakeup.hpp>
#include <onceflight/detail/base/access.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/errors.hpp>
#include <onceflight/handle.hpp>
#include <onceflight/ticket.hpp>

namespace onceflight::detail {

using job_executor = std::function<void(std::function<void()>)>;

/// A suspended coroutine. Whoever is told to go on with it also takes the executor out.
class resumption final : public wakeable {
 public:
  using pointer = boost::intrusive_ptr<resumption>;

  resumption(std::coroutine_handle<> waiter, job_executor executor) noexcept
      : waiter_{waiter}, executor_{std::move(executor)} {}

  void wake(wakeup::event what) override {
    if (!events.fire(what)) return;
    const job_executor executor = take_executor();
    const auto submit = [&] { executor([self = pointer{this}] { run(self); }); };
    if (!executor || !ignoring_exceptions(submit)) run(this);
  }

  job_executor take_executor() noexcept { return std::exchange(executor_, nullptr); }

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

/// Waits until a flight has ended, or throws `cancelled`. The flight must outlive it.
class [[nodiscard]] flight_end {
 public:
  flight_end(job_executor executor, std::stop_token stop) noexcept
      : executor_{std::move(executor)}, stop_{std::move(stop)} {}

  /// Before it is awaited.
  flight_end(flight_end&& other) noexcept
      : flight_end{std::move(other.executor_), std::move(other.stop_)} {}

  ~flight_end() {
    if (subscribed_.withdraw()) shared_->take_executor();
  }

  /// False if there is nothing to wait for.
  bool suspend(std::coroutine_handle<> waiter, slot& flight) {
    shared_ = new resumption{waiter, executor_};
    if (!subscribed_.start(flight, *shared_)) {
      shared_.reset();
      return false;
    }
    on_stop_.emplace(stop_, waker{shared_, wakeup::stopped});
    if (shared_->events.arm()) return true;
    shared_->take_executor();
    return false;
  }

  void resume() {
    subscribed_.withdraw();
    if (shared_ && !shared_->events.has(wakeup::ended)) throw cancelled{};
  }

 private:
  job_executor executor_;
  std::stop_token stop_;
  resumption::pointer shared_;
  subscription subscribed_;
  std::optional<std::stop_callback<waker>> on_stop_;
};

struct slot_awaiter : std::suspend_always {
  bool await_suspend(std::coroutine_handle<> waiter) { return end.suspend(waiter, flight); }
  void await_resume() { end.resume(); }

  slot& flight;
  flight_end end;
};

/// Gives `ticket::result()` once the flight has ended, or throws `cancelled`.
template <class Key, class Value>
class [[nodiscard]] flight_awaiter {
 public:
  explicit flight_awaiter(ticket<Key, Value>& joined, job_executor executor = {},
                          std::stop_token stop = {}) noexcept
      : ticket_{joined}, end_{std::move(executor), std::move(stop)} {}

  [[nodiscard]] bool await_ready() const {
    const auto& part = access::flight_of(ticket_);
    if (part.leads_flight()) {
      throw std::logic_error{"onceflight: a leader cannot wait for its own flight"};
    }
    return ticket_.role() != ticket_role::waiter || part.node() == nullptr;
  }

  bool await_suspend(std::coroutine_handle<> waiter) {
    slot& flight = *access::flight_of(ticket_).node();
    // The ticket may be destroyed before a suspended coroutine is. Subscribing checks this hazard,
    // since a slot that is still computing has not been retired.
    keep_.protect(&flight);
    return end_.suspend(waiter, flight);
  }

  handle<Value> await_resume() {
    const on_exit let_go{[&] { keep_.reset(); }};
    end_.resume();
    return ticket_.result();
  }

 private:
  ticket<Key, Value>& ticket_;
  guard keep_;
  flight_end end_;
};

}  // namespace onceflight::detail
