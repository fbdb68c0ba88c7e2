// A caller's part in a flight, for code that must not block: the core of asynchronous use.
#pragma once

#include <concepts>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include <onceflight/detail/base/access.hpp>
#include <onceflight/detail/cache/flight_or_refresh.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/handle.hpp>
#include <onceflight/options.hpp>

namespace onceflight {

enum class ticket_role : std::uint8_t {
  ready,   ///< the key had a value or a remembered failure: take `result()`
  leader,  ///< compute it, then `complete` or `fail`
  waiter,  ///< another caller is computing it: `on_finish` or `wait`, then `result()`
};

namespace detail {

inline ticket_role role_after(const claimed& found) noexcept {
  if (found.state == slot_state::empty || found.refresh_token != 0) return ticket_role::leader;
  return found.state == slot_state::computing ? ticket_role::waiter : ticket_role::ready;
}

}  // namespace detail

/// What `cache::join_or_lead` returns. It is movable, also to another thread, and must not outlive
/// its cache. A leader that is destroyed before it has finished abandons the flight. Using a member
/// in the wrong role, or on a spent ticket, throws `std::logic_error`.
///
/// With no `reload`, the ticket that finds a refresh due leads that, while others get the old
/// value. Unless it completes, the old value stays, and is its `result()`.
template <class Key, class Value>
class ticket {
 public:
  /// What the caller became when it got the ticket.
  [[nodiscard]] ticket_role role() const noexcept { return role_; }

  /// Ends the flight with a value, and spends the ticket. If copying or weighing the value throws,
  /// the flight fails with that exception.
  ONCEFLIGHT_UNWINDS handle<Value> complete(const Value& value) {
    return complete_with([&]() -> const Value& { return value; });
  }
  ONCEFLIGHT_UNWINDS handle<Value> complete(Value&& value) {
    return complete_with([&]() -> Value&& { return std::move(value); });
  }
  /// A number that `Value` cannot hold fails the flight with `std::out_of_range`.
  template <detail::narrows_to<Value> V>
  ONCEFLIGHT_UNWINDS handle<Value> complete(const V& value) {
    return complete_with([&]() -> const V& { return value; });
  }
  /// The value would be a view of a temporary.
  template <detail::dangles_in<Value> V>
  handle<Value> complete(V&& value) = delete;

  /// Ends the flight with an exception. Null, `wait_timeout` and `cancelled` abandon it instead.
  ONCEFLIGHT_UNWINDS void fail(std::exception_ptr error) {
    expect(flight_.is_leading(), "onceflight: only a running flight's leader can fail it");
    flight_.fail(std::move(error));
  }

  /// Has `callback()` run once when the flight ends, however it ends, on the thread that ends it.
  /// It cannot be taken back, and what it throws is dropped. False if the flight is over: the
  /// callback is then destroyed and not run. Never waits.
  template <std::invocable Callback>
  [[nodiscard]] ONCEFLIGHT_UNWINDS bool on_finish(Callback&& callback) {
    expect(flight_.node() != nullptr, spent);
    auto waiter =
        std::make_unique<subscription<std::decay_t<Callback>>>(std::forward<Callback>(callback));
    if (!flight_.node()->subscribe(*waiter).is(slot_state::computing)) return false;
    [[maybe_unused]] const auto* owned_by_flight = waiter.release();
    return true;
  }

  /// Sleeps until the flight ends. Throws `wait_timeout`, `cancelled` or `cycle_error`.
  ONCEFLIGHT_UNWINDS void wait(const wait_limit& limit = {}) {
    wait_within(detail::wait_deadline{&limit});
  }
  /// The same, with `status` in place of those exceptions.
  ONCEFLIGHT_UNWINDS void wait(const wait_limit& limit, wait_status& status) {
    wait_within({limit, status});
  }

  /// The value of a flight that has ended, which spends the ticket; or throws its exception. Empty
  /// if it was abandoned, or found the key absent: call `join_or_lead` again.
  [[nodiscard]] ONCEFLIGHT_UNWINDS handle<Value> result() {
    expect(flight_.node() != nullptr, spent);
    expect(!flight_.node()->read().is(slot_state::computing),
           "onceflight: the flight has not ended");
    return flight_.take_result();
  }

 private:
  friend struct detail::access;

  template <class Callback>
  struct ONCEFLIGHT_UNWINDS subscription final : detail::subscriber {
    explicit subscription(Callback given) : callback(std::in_place, std::move(given)) {}
    void notify() override {
      const detail::on_exit spend{[&] { callback.reset(); }};  // the node may last longer
      (*std::move(callback))();  // NOLINT(bugprone-unchecked-optional-access): notified once
    }
    std::optional<Callback> callback;
  };

  static constexpr const char* spent = "onceflight: the ticket is spent";

  ticket(detail::flight_or_refresh<Key, Value> flight, ticket_role role) noexcept
      : flight_{std::move(flight)}, role_{role} {}

  ONCEFLIGHT_UNWINDS static void expect(bool holds, const char* otherwise) {
    if (!holds) detail::raise<std::logic_error>(otherwise);
  }

  ONCEFLIGHT_UNWINDS void wait_within(detail::wait_deadline deadline) {
    expect(flight_.node() != nullptr, spent);
    expect(!flight_.leads_flight(), "onceflight: a leader cannot wait for its own flight");
    detail::await_flight(*flight_.node(), deadline);
  }

  template <class Make>
  ONCEFLIGHT_UNWINDS handle<Value> complete_with(Make make) {
    expect(flight_.is_leading(), "onceflight: only a running flight's leader can complete it");
    return flight_.complete(make);
  }

  detail::flight_or_refresh<Key, Value> flight_;
  ticket_role role_;
};

}  // namespace onceflight
