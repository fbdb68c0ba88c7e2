// One asynchronous lookup on an Asio executor: join, then lead or wait, until there is a result.
//
// Invariant: the operation has one owner at a time: a queued job, the user's computation, or a
// `parking`. A parking belongs to the execution context through a timer that is always pending, so
// a context that is destroyed takes its waiters with it, and a flight that ends later finds none.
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
#include <onceflight/detail/async/wakeup.hpp>

namespace onceflight::detail {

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

 protected:
  class parking {
   public:
    using pointer = std::shared_ptr<parking>;

    void wake(wakeup::event what) {
      if (events_.fire(what)) resume();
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
      if (events_.fire(wakeup::dropped)) return waiter_.reset();
      while (events_.has(wakeup::armed) && !posted_.load(memory_order::acquire)) {  // [see posted]
        std::this_thread::yield();
      }
    }

    wakeup events_;
    atomic<bool> posted_{};
    asio_operation::pointer waiter_;
  };

  struct waker {
    void operator()() const {
      parking::pointer { target } -> wake(what);
    }

    parking::pointer target;
    wakeup::event what;
  };

  asio_operation(const executor_type& executor, wait_limit limit)
      : executor_{boost::asio::prefer(executor, boost::asio::execution::outstanding_work.tracked)},
        limit_{std::move(limit)} {}

  [[nodiscard]] const executor_type& executor() const noexcept { return executor_; }

  /// Takes the result of the flight that it waited for, or joins the key's flight.
  virtual ticket_role join() = 0;
  virtual bool subscribe(waker on_finish) = 0;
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
    } catch (...) {
      error = std::current_exception();
      if (!error) throw;  // the thread is being cancelled
    }
    if (error || role == ticket_role::ready) return operation.finish(std::move(self), error);
    if (role == ticket_role::leader) return operation.lead(std::move(self));
    const parking::pointer place = operation.parked_;
    place->waiter_ = std::move(self);
    if (!place->events_.arm()) place->resume();
  }

  /// False if the flight is over already.
  bool prepare_wait() {
    auto place = std::make_shared<parking>();
    if (!subscribe({place, wakeup::ended})) return false;
    using clock = std::chrono::steady_clock;
    timer_.emplace(executor_, clock::time_point{std::chrono::nanoseconds{deadline_.deadline()}});
    timer_->async_wait(timer_handler{place});
    on_stop_.emplace(limit_.stop, waker{place, wakeup::stopped});
    parked_ = std::move(place);
    return true;
  }

  /// Throws `cancelled` or `wait_timeout`, unless the flight has ended.
  void end_wait() {
    const parking::pointer place = std::move(parked_);
    if (!place) return;
    place->note_posted();
    on_stop_.reset();
    timer_.reset();
    if (place->events_.has(wakeup::ended)) return;
    if (place->events_.has(wakeup::stopped)) throw cancelled{};
    throw wait_timeout{};
  }

  executor_type executor_;
  wait_limit limit_;
  wait_deadline deadline_{&limit_};
  parking::pointer parked_;
  std::optional<boost::asio::steady_timer> timer_;
  std::optional<std::stop_callback<waker>> on_stop_;
};

}  // namespace onceflight::detail
