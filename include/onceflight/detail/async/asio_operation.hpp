// One asynchronous lookup on an Asio executor: join, then lead or wait, until there is a result.
//
// Invariant: the operation has one owner at a time: a queued job or a `parking`. A parking belongs
// to the execution context through a timer that is always pending. So a context that is destroyed
// takes its operations with it, and a flight that ends later, or a promise, finds none.
// Progress: the cache's part is lock-free; posting and timers take Asio's own locks.
#pragma once

#include <utility>  // Boost 1.74's awaitable.hpp lacks it

#include <chrono>
#include <exception>
#include <memory>
#include <optional>
#include <stop_token>
#include <thread>

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

#include <onceflight/cache.hpp>
#include <onceflight/detail/async/subscription.hpp>
#include <onceflight/detail/async/wakeup.hpp>

namespace onceflight::detail {

/// What an operation's cancellation slot has been asked for. With no slot, neither can be stopped.
struct asio_cancellation {
  std::stop_token any;       ///< ends a wait
  std::stop_token terminal;  ///< ends a computation too
};

/// The part that knows no type of the user's.
class asio_operation {
 public:
  using pointer = std::unique_ptr<asio_operation>;
  using executor_type = boost::asio::any_io_executor;

  asio_operation(const asio_operation&) = delete;
  asio_operation& operator=(const asio_operation&) = delete;
  virtual ~asio_operation() = default;

  static void start(pointer self) {
    const executor_type executor = self->executor_;
    boost::asio::post(executor, [self = std::move(self)]() mutable { advance(std::move(self)); });
  }

  class parking final : public wakeable {
   public:
    using pointer = boost::intrusive_ptr<parking>;

    ~parking() noexcept override;

    void wake(wakeup::event what) override {
      if (events.fire(what)) resume();
    }

    /// Runs `last_step(operation)` and wakes it, unless it has been woken or destroyed.
    template <class Step>
    void wake_after(Step last_step) {
      if (!events.fire(wakeup::ended)) return;
      on_exit if_cancelled{[&] { resume(); }};
      last_step(*waiter_);
      if_cancelled.run_now();
    }

   private:
    friend asio_operation;

    void resume() {
      asio_operation::pointer waiter = std::move(waiter_);
      const pointer self = waiter->parked_;
      const on_exit posted{[&] { self->note_posted(); }};
      start(std::move(waiter));
    }

    void note_posted() noexcept {
      // [posted] pairs with [see posted]: the waker's use of the context precedes its destruction.
      posted_.store(true, memory_order::release);
    }

    /// The timer's handler is gone. If it has not run, the context is being destroyed.
    void drop() noexcept {
      if (events.fire(wakeup::dropped)) return waiter_.reset();
      while (events.has(wakeup::armed) && !posted_.load(memory_order::acquire)) {  // [see posted]
        std::this_thread::yield();
      }
    }

    atomic<bool> posted_{};
    asio_operation::pointer waiter_;
  };

 protected:
  asio_operation(const executor_type& executor, wait_limit limit, asio_cancellation cancel)
      : executor_{executor},
        work_{boost::asio::prefer(executor, boost::asio::execution::outstanding_work.tracked)},
        limit_{std::move(limit)},
        cancel_{std::move(cancel)} {}

  /// As the caller gave it, so an I/O object that is made on it does not count as work.
  [[nodiscard]] const executor_type& executor() const noexcept { return executor_; }
  [[nodiscard]] const asio_cancellation& cancellation() const noexcept { return cancel_; }

  /// Hands a leader to its context, until its computation wakes it or `stop` is requested. Leaves
  /// `self` alone if it throws.
  static parking::pointer park_leader(pointer& self, const std::stop_token& stop) {
    const parking::pointer place = new parking;
    self->prepare_parking(place, never, stop);
    park(std::move(self));
    return place;
  }

  /// Takes the result of the flight that it waited for or led, or joins the key's flight.
  virtual ticket_role join() = 0;
  virtual bool subscribe(wakeable& waiter) = 0;
  /// Each takes the operation, which is this one.
  virtual void lead(pointer self) = 0;
  virtual void finish(pointer self, std::exception_ptr error) = 0;

 private:
  class timer_handler {
   public:
    explicit timer_handler(parking::pointer place) noexcept : place_{std::move(place)} {}
    timer_handler(timer_handler&&) noexcept = default;
    ~timer_handler() {
      if (place_) place_->drop();
    }

    void operator()(boost::system::error_code aborted) const {
      if (!aborted) place_->wake(wakeup::timed_out);
    }

   private:
    parking::pointer place_;
  };

  static void advance(pointer self) {
    asio_operation& operation = *self;
    ticket_role role = ticket_role::ready;
    std::exception_ptr error;
    try {
      do {
        operation.end_wait();
        role = operation.join();
      } while (role == ticket_role::waiter && !operation.prepare_wait());
      if (role == ticket_role::leader && operation.cancel_.any.stop_requested()) throw cancelled{};
    } catch (...) {
      error = std::current_exception();
      if (!error) throw;  // the thread is being cancelled
    }
    if (error || role == ticket_role::ready) return operation.finish(std::move(self), error);
    if (role == ticket_role::leader) return operation.lead(std::move(self));
    park(std::move(self));
  }

  static void park(pointer self) {
    const parking::pointer place = self->parked_;
    place->waiter_ = std::move(self);
    if (!place->events.arm()) place->resume();
  }

  /// False if the flight is over already.
  bool prepare_wait() {
    const parking::pointer place = new parking;
    if (!subscribe(*place)) return false;
    prepare_parking(place, deadline_.deadline(), cancel_.any);
    on_stop_.emplace(limit_.stop, waker{place, wakeup::stopped});
    return true;
  }

  void prepare_parking(const parking::pointer& place, nanos deadline, const std::stop_token& stop) {
    using clock = std::chrono::steady_clock;
    timer_.emplace(executor_, clock::time_point{std::chrono::nanoseconds{deadline}});
    timer_->async_wait(timer_handler{place});
    on_cancel_.emplace(stop, waker{place, wakeup::stopped});
    parked_ = place;
  }

  /// Throws `cancelled` or `wait_timeout`, unless the flight has ended.
  void end_wait() {
    const parking::pointer place = std::move(parked_);
    if (!place) return;
    place->note_posted();
    on_stop_.reset();
    on_cancel_.reset();
    timer_.reset();
    if (place->events.has(wakeup::ended)) return;
    if (place->events.has(wakeup::stopped)) throw cancelled{};
    throw wait_timeout{};
  }

  executor_type executor_;
  executor_type work_;
  wait_limit limit_;
  asio_cancellation cancel_;
  wait_deadline deadline_{&limit_};
  parking::pointer parked_;
  std::optional<boost::asio::steady_timer> timer_;
  std::optional<std::stop_callback<waker>> on_stop_, on_cancel_;
};

// Here, since in C++23 Clang wants the operation to be complete by then.
inline asio_operation::parking::~parking() noexcept = default;

}  // namespace onceflight::detail
