// Waiters that block no thread: coroutines, and operations on a stand-in for Asio.
#include <coroutine>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include <onceflight/coroutine.hpp>
#include <onceflight/detail/async/asio_operation.hpp>

#include "checker/model.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {

// Not in the unnamed namespace, whose types GCC warns of in a coroutine's frame.

/// A coroutine that starts at once, and whose frame lasts until this is destroyed.
struct task {
  struct promise_type {
    task get_return_object() {
      return task{std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    std::suspend_never initial_suspend() noexcept { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() noexcept {}
    void unhandled_exception() { fail("the coroutine throws nothing"); }
  };

  explicit task(std::coroutine_handle<> made) noexcept : frame{made} {}
  task(task&& other) noexcept : frame{std::exchange(other.frame, nullptr)} {}
  ~task() {
    if (frame) frame.destroy();
  }

  std::coroutine_handle<> frame;
};

struct endless : std::suspend_always {
  payload await_resume() { fail("it is never resumed"); }
};

template <class Made>
task look_up(subject& cache, std::function<Made()> make, int& result) {
  const payload in_frame{7};
  const payload found = co_await co_get_or_compute(*cache, 0, make);
  check(in_frame.get() == 7 && result == 0, "it is resumed once, with its frame whole");
  result = found.get();
}

namespace {

ONCEFLIGHT_MODEL(coroutine_and_caller, large, "a coroutine and a blocking caller share a flight") {
  subject cache;
  int awaited = 0, returned = 0, led = 0;
  const auto make = [&] { return payload{++led}; };
  std::optional<task> coroutine;
  together([&] { coroutine.emplace(look_up<payload>(cache, make, awaited)); },
           [&] { returned = cache.compute(0, 2); });
  check(led + cache.computations() == 1 && awaited == returned, "one of them computes");
}

ONCEFLIGHT_MODEL(coroutine_take_over, large, "a leader that is destroyed hands over to a waiter") {
  subject cache;
  int leader_got = 0, waiter_got = 0;
  std::optional<task> leader{look_up<endless>(cache, [] { return endless{}; }, leader_got)}, waiter;
  together([&] { leader.reset(); },
           [&] { waiter.emplace(look_up<payload>(cache, [] { return payload{2}; }, waiter_got)); });
  check(waiter_got == 2 && cache.get(0) == 2, "the waiter computes");
}

/// A flight, and an operation that waits for it on a context.
class asio_scene {
 public:
  asio_scene() {
    detail::asio_operation::start(std::make_unique<operation>(*this));
    context->jobs.run();
  }

  void end_flight() { lead_.complete(payload{1}); }

  int values = 0, timeouts = 0, destroyed = 0;

 private:
  class operation final : public detail::asio_operation {
   public:
    explicit operation(asio_scene& in) : asio_operation{&*in.context, {}}, scene_{in} {}
    ~operation() override { ++scene_.destroyed; }

   private:
    ticket_role join() override {
      if (part_) return ticket_role::ready;
      return part_.emplace(scene_.cache_.join_or_lead(0)).role();
    }

    bool subscribe(waker on_finish) override {
      scene_.parking_ = on_finish.target;
      return part_->on_finish(on_finish);
    }

    void lead(pointer /*self*/) override { fail("it only waits"); }

    void finish(pointer /*self*/, std::exception_ptr error) override {
      check(error || part_->result()->get() == 1, "it gets the flight's value");
      ++(error ? scene_.timeouts : scene_.values);
    }

    asio_scene& scene_;
    std::optional<subject::cache_type::ticket> part_;
  };

  subject cache_;
  subject::cache_type::ticket lead_ = cache_.join_or_lead(0);
  /// The checker does not see a `shared_ptr`'s count, so the last owner must be outside the race.
  std::shared_ptr<void> parking_;

 public:
  std::optional<boost::asio::io_context> context{std::in_place};
};

ONCEFLIGHT_MODEL(asio_timeout_or_value, large, "an operation that races its timer completes once") {
  asio_scene scene;
  together([&] { scene.end_flight(); },
           [&] {
             scene.context->timer.run();
             scene.context->jobs.run();
           });
  check(scene.values + scene.timeouts == 1 && scene.destroyed == 1, "it has one outcome");
}

ONCEFLIGHT_MODEL(asio_context_destroyed, large, "a flight may end while a waiter's context does") {
  asio_scene scene;
  together([&] { scene.end_flight(); }, [&] { scene.context.reset(); });
  check(scene.values + scene.timeouts == 0 && scene.destroyed == 1, "the waiter goes with it");
}

}  // namespace
}  // namespace onceflight::verification
