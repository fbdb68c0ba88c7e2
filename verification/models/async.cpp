// Waiters that block no thread: coroutines, and operations on a stand-in for Asio.
#include <algorithm>
#include <array>
#include <coroutine>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>

#include <onceflight/coroutine.hpp>
#include <onceflight/detail/async/asio_promise.hpp>

#include "cache/subscribers.hpp"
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
    explicit operation(asio_scene& in) : asio_operation{in.context.get(), {}, {}}, scene_{in} {}
    ~operation() override { ++scene_.destroyed; }

   private:
    ticket_role join() override {
      if (part_) return ticket_role::ready;
      return part_.emplace(scene_.cache_.join_or_lead(0)).role();
    }

    bool subscribe(detail::wakeable& waiter) override {
      if (!part_) fail("it subscribes before it has joined");
      return subscribed_.start(*detail::access::flight_of(*part_).node(), waiter);
    }

    void lead(pointer /*self*/) override { fail("it only waits"); }

    void finish(pointer /*self*/, std::exception_ptr error) override {
      check(error || (part_ && part_->result()->get() == 1), "it gets the flight's value");
      ++(error ? scene_.timeouts : scene_.values);
    }

    asio_scene& scene_;
    std::optional<subject::cache_type::ticket> part_;
    detail::subscription subscribed_;
  };

  subject cache_;
  subject::cache_type::ticket lead_ = cache_.join_or_lead(0);

 public:
  std::unique_ptr<boost::asio::io_context> context = std::make_unique<boost::asio::io_context>();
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

/// An operation that leads, and whose computation has its promise.
class promise_scene {
 public:
  promise_scene() {
    detail::asio_operation::start(std::make_unique<operation>(*this));
    context->jobs.run();
  }

  std::optional<value_promise<int>> promise;
  int completed = 0, destroyed = 0;

 private:
  class operation final : public detail::asio_leader<int> {
   public:
    explicit operation(promise_scene& in) : asio_leader{in.context.get(), {}, {}}, scene_{in} {}
    ~operation() override { scene_.destroyed += state_.get(); }

   private:
    ticket_role join() override { return ticket_role::leader; }
    bool subscribe(detail::wakeable& /*waiter*/) override { verification::fail("it only leads"); }
    void finish(pointer /*self*/, std::exception_ptr /*error*/) override {
      verification::fail("its context does not run again");
    }
    void complete(int&& /*value*/) override { scene_.completed += state_.get(); }
    void fail(const std::exception_ptr& /*error*/) override { verification::fail("it is kept"); }

    void lead(pointer self) override {
      scene_.promise = detail::access::make<value_promise<int>>(park_leader(self, {}));
    }

    promise_scene& scene_;
    const payload state_{1};
  };

 public:
  std::unique_ptr<boost::asio::io_context> context = std::make_unique<boost::asio::io_context>();
};

ONCEFLIGHT_MODEL(asio_promise_and_context, small, "a promise may be kept as its context ends") {
  promise_scene scene;
  together([&] { scene.promise->complete(1); },
           [&] {
             scene.context.reset();
             check(scene.destroyed == 1, "the leader goes with its context");
           });
  check(scene.completed <= 1 && scene.destroyed == 1, "it ends once");
}

/// A slot that is computing, and its subscribers, with no cache around them.
class subscriber_scene {
 public:
  /// So many wait from the start.
  explicit subscriber_scene(std::size_t waiters) {
    flight_.prepare(detail::slot_word::of(slot_state::computing, detail::payload::none, 0), 0, 0);
    for (std::size_t each = 0; each < waiters; ++each) subscribe(each);
  }

  ~subscriber_scene() {
    if (flight_.read().is(slot_state::computing)) finish();
    for (const waiter& each : waiters_) {
      check(!each.is_listed, "every subscriber is freed");
      check(each.calls <= 1 && (each.calls == 1 || !each.waits), "one that waits is told once");
    }
  }

  void subscribe(std::size_t who) {
    auto made = std::make_unique<node>(waiters_.at(who));
    if (!flight_.subscribe(*made).is(slot_state::computing)) return;
    std::ignore = made.release();  // the flight owns it
    waiters_[who].waits = true;
  }

  void withdraw(std::size_t who) {
    waiters_.at(who).waits = false;
    waiters_[who].events.fire(detail::wakeup::dropped);
    detail::sweep_subscribers(flight_);
  }

  void finish() {
    const detail::slot_word before = flight_.finish(slot_state::empty, detail::payload::none);
    detail::subscribers{before.link<detail::subscriber>()}.notify();
  }

  void check_bound() const {
    const auto waiting = std::ranges::count_if(waiters_, &waiter::waits);
    check(std::ranges::count_if(waiters_, &waiter::is_listed) <= 2 * waiting,
          "no more withdrawn subscribers are kept than waiting ones");
  }

 private:
  struct waiter {
    detail::wakeup events;
    bool waits = false, is_listed = false;
    int calls = 0;
  };

  /// Over-aligned, so that it comes from the arena, which reuses addresses.
  struct alignas(detail::cache_line) node final : detail::subscriber {
    explicit node(waiter& of) : owner{of} { owner.is_listed = true; }
    ~node() override { owner.is_listed = false; }
    void notify() override { owner.calls += whole.get(); }
    [[nodiscard]] bool is_withdrawn() const noexcept override {
      return whole.get() == 1 && owner.events.has(detail::wakeup::dropped);
    }

    waiter& owner;
    const payload whole{1};
  };

  detail::slot flight_{0};
  std::array<waiter, 5> waiters_;
};

ONCEFLIGHT_MODEL(sweep_and_finish, small, "a sweep that races the flight's end loses no waiter") {
  subscriber_scene scene{3};
  if (choose(2) != 0) scene.withdraw(2);
  together([&] { scene.finish(); }, [&] { scene.withdraw(1); });
}

ONCEFLIGHT_MODEL(sweep_rivals, large, "racing sweeps free the waiters that gave up") {
  subscriber_scene scene{2 + choose(3)};
  together([&] { scene.withdraw(0); }, [&] { scene.withdraw(1); });
  scene.check_bound();
}

ONCEFLIGHT_MODEL(sweep_and_subscribe, large, "waiters come and go at once") {
  subscriber_scene scene{1};
  together([&] { scene.withdraw(0); },
           [&] {
             scene.subscribe(1);
             scene.subscribe(2);
             scene.withdraw(1);
           });
  scene.check_bound();
}

ONCEFLIGHT_MODEL(sweep_rivals_and_finish, large, "the last of leader and sweeps frees the list") {
  subscriber_scene scene{3};
  together([&] { scene.finish(); }, [&] { scene.withdraw(1); }, [&] { scene.withdraw(2); });
}

ONCEFLIGHT_MODEL(sweep_credit, small, "sweeps that stop early still keep the bound") {
  subscriber_scene scene{5};
  together([&] {
    for (std::size_t each = 0; each < 5; ++each) {
      scene.withdraw(each);
      scene.check_bound();
    }
  });
}

}  // namespace
}  // namespace onceflight::verification
