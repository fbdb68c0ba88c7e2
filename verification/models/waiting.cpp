// A slot's end and its waiters, on their own: wake-ups, limits and cycles.
#include <array>
#include <chrono>
#include <optional>
#include <stop_token>

#include <onceflight/detail/async/wakeup.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/errors.hpp>

#include "checker/model.hpp"
#include "models/payload.hpp"
#include "models/writers.hpp"

namespace onceflight::verification {
namespace {

using detail::slot_word;

class flight {
 public:
  explicit flight(unsigned leader) {
    attach_threads(leader + 1);
    slot_.prepare(slot_word::of(slot_state::computing, detail::payload::none, 0), leader + 1, 0);
  }

  void finish() {
    value_.emplace(7);
    const slot_word before = slot_.finish(slot_state::ready, detail::payload::value);
    if (before.has(slot_word::sleepers)) detail::wake_sleepers(slot_);
  }

  /// As a retirement does when there is no memory for a queue.
  void relink() { slot_.set_next_retired(nullptr); }

  /// False if the wait ends in an `Interruption`.
  template <class Interruption = cycle_error>
  [[nodiscard]] bool await(const wait_limit& limit = {}) {
    detail::wait_deadline deadline{&limit};
    try {
      detail::await_flight(slot_, deadline);
    } catch (const Interruption&) {
      return false;
    }
    check(slot_.read().is(slot_state::ready) && value_ && value_->get() == 7,
          "a waiter sees the value");
    return true;
  }

  void join() { check(await(), "no cycle is invented"); }

 private:
  detail::slot slot_{0};
  std::optional<payload> value_;
};

/// Counts the waits that end in `cycle_error`.
struct cycle {
  /// A computation of `own` that needs `other`.
  void compute(flight& own, flight& other) {
    if (!other.await()) ++errors;
    own.finish();
  }

  ~cycle() { check(errors == 1, "exactly one wait of a cycle throws"); }

  int errors = 0;
};

ONCEFLIGHT_MODEL(wait_wake_up, small, "no wake-up is lost, and the waiter sees the value") {
  attach_threads(2);
  flight one{0};
  together([&] { one.finish(); }, [&] { one.join(); });
}

ONCEFLIGHT_MODEL(wait_past_retirement, large, "a waiter sees the value of a slot that is retired") {
  attach_threads(2);
  flight one{0};
  together([&] { one.finish(), one.relink(); }, [&] { one.join(); });
}

ONCEFLIGHT_MODEL(wait_two_sleepers, large, "every sleeper wakes") {
  attach_threads(3);
  flight one{0};
  together([&] { one.finish(); }, [&] { one.join(); }, [&] { one.join(); });
}

ONCEFLIGHT_MODEL(wait_timeout_or_value, small, "a timeout that races the end gives one outcome") {
  attach_threads(2);
  flight one{0};
  bool ended = false;
  together([&] { one.finish(); },
           [&] { ended = one.await<wait_timeout>({.timeout = std::chrono::seconds{1}}); });
  check(ended || detail::os::now() > 0, "it times out only after its deadline");
}

ONCEFLIGHT_MODEL(wait_cancel, small, "a stop wakes a waiter whose flight never ends") {
  flight one{1};
  std::stop_source source;
  together([&] { check(!one.await<cancelled>({.stop = source.get_token()}), "it is cancelled"); },
           [&] { source.request_stop(); });
}

ONCEFLIGHT_MODEL(cycle_of_two, large, "of two threads that wait for each other, one throws") {
  flight a{0}, b{1};
  cycle ring;
  together([&] { ring.compute(a, b); }, [&] { ring.compute(b, a); });
}

ONCEFLIGHT_MODEL(cycle_of_three, large, "of three threads that wait in a ring, one throws") {
  flight a{0}, b{1}, c{2};
  cycle ring;
  together([&] { ring.compute(a, b); }, [&] { ring.compute(b, c); }, [&] { ring.compute(c, a); });
}

ONCEFLIGHT_MODEL(cycle_after_a_wait, large,
                 "the end of one flight hides no cycle through another") {
  flight early{0}, a{0}, b{1};
  cycle ring;
  together(
      [&] {
        early.finish();
        ring.compute(a, b);
      },
      [&] {
        early.join();
        ring.compute(b, a);
      });
}

ONCEFLIGHT_MODEL(cycle_none_in_turn, small, "waiting for a thread that one has woken is no cycle") {
  flight a{0}, b{1};
  together(
      [&] {
        b.join();
        a.finish();
      },
      [&] {
        b.finish();
        a.join();
      });
}

ONCEFLIGHT_MODEL(cycle_none_in_a_chain, large, "edges that never held together are no cycle") {
  flight a{0}, b{1}, c{2};
  together(
      [&] {
        b.join();
        a.finish();
      },
      [&] {
        c.join();
        b.finish();
      },
      [&] {
        c.finish();
        a.join();
      });
}

ONCEFLIGHT_MODEL(wakeup_once, small, "one thread resumes a suspended waiter, and sees all") {
  using detail::wakeup;
  wakeup waiter;
  std::optional<payload> frame, result;
  int resumed = 0;
  const auto resume = [&] {
    ++resumed;
    check(frame->get() == 1, "the waiter's state is whole");
    check(!waiter.has(wakeup::ended) || result->get() == 2, "the flight's result is whole");
  };
  together(
      [&] {
        frame.emplace(1);
        if (!waiter.arm()) resume();
      },
      [&] {
        result.emplace(2);
        if (waiter.fire(wakeup::ended)) resume();
      },
      [&] {
        if (waiter.fire(wakeup::stopped)) resume();
      });
  check(resumed == 1, "it is resumed once");
}

}  // namespace
}  // namespace onceflight::verification
