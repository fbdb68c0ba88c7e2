// A waiter's entry in a flight's list of subscribers, which it withdraws if it stops waiting.
//
// Progress: lock-free.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include <boost/smart_ptr/intrusive_ptr.hpp>

#include <onceflight/detail/async/wakeup.hpp>
#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

/// Shared by a suspended waiter and all that may wake it, any of which may outlive it. It counts
/// its own owners, because a model checker cannot see a `shared_ptr` do so.
class wakeable {
 public:
  wakeable() = default;
  wakeable(const wakeable&) = delete;
  wakeable& operator=(const wakeable&) = delete;
  virtual ~wakeable() = default;

  /// Fires the event, and goes on with the waiter if it is the first.
  virtual void wake(wakeup::event what) = 0;

  wakeup events;

 private:
  friend void intrusive_ptr_add_ref(wakeable* self) noexcept {
    self->owners_.fetch_add(1, memory_order::relaxed);
  }

  // Not inlined, or GCC 12 takes the next owner's use for one after `delete`.
  friend ONCEFLIGHT_NOINLINE void intrusive_ptr_release(wakeable* self) noexcept {
    // [disown] pairs with itself: every owner's use precedes the destruction.
    if (self->owners_.fetch_sub(1, memory_order::acq_rel) == 1) delete self;
  }

  atomic<std::uint32_t> owners_{};
};

struct waker {
  void operator()() const {
    const boost::intrusive_ptr<wakeable> kept = target;  // the waiter may destroy this waker
    kept->wake(what);
  }

  boost::intrusive_ptr<wakeable> target;
  wakeup::event what;
};

class subscription {
 public:
  subscription() = default;
  subscription(const subscription&) = delete;
  subscription& operator=(const subscription&) = delete;
  ~subscription() { withdraw(); }

  /// Has the flight's end wake the waiter. False if it is over. The caller protects the flight
  /// until it has withdrawn.
  [[nodiscard]] bool start(slot& flight, wakeable& waiter) {
    withdraw();
    auto node = std::make_unique<listed>(waiter);
    if (!flight.subscribe(*node).is(slot_state::computing)) return false;
    [[maybe_unused]] const auto* owned_by_flight = node.release();
    waiter_ = &waiter;
    flight_ = &flight;
    return true;
  }

  /// Fires `dropped`, and returns what that does.
  bool withdraw() noexcept {
    const boost::intrusive_ptr<wakeable> waiter = std::move(waiter_);
    if (!waiter) return false;
    const bool was_suspended = waiter->events.fire(wakeup::dropped);
    if (!waiter->events.has(wakeup::ended)) sweep_subscribers(*flight_);
    return was_suspended;
  }

 private:
  struct listed final : subscriber {
    explicit listed(wakeable& given) noexcept : waiter{&given} {}
    void notify() override { waiter->wake(wakeup::ended); }
    [[nodiscard]] bool is_withdrawn() const noexcept override {
      return waiter->events.has(wakeup::dropped);
    }
    const boost::intrusive_ptr<wakeable> waiter;
  };

  boost::intrusive_ptr<wakeable> waiter_;
  slot* flight_ = nullptr;
};

}  // namespace onceflight::detail
