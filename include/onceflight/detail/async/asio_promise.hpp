// The leader's end of an Asio lookup, in the hands of its computation. Users include asio.hpp.
#pragma once

#include <exception>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include <onceflight/detail/async/asio_operation.hpp>

namespace onceflight {
namespace detail {

/// What a `value_promise` needs of an operation.
template <class Value>
class asio_leader : public asio_operation {
 public:
  using asio_operation::asio_operation;

  /// Each ends the flight, and keeps the outcome for the handler.
  virtual void complete(std::remove_const_t<Value>&& value) = 0;
  virtual void fail(const std::exception_ptr& error) = 0;
};

}  // namespace detail

/// The way in which a computation with callbacks ends its flight, once, from any thread. If it is
/// destroyed unused, the leader gets `cancelled` and a waiter takes over. Using it a second time
/// throws `std::logic_error`. It may outlive its operation, whose context was destroyed or which
/// was cancelled, and then does nothing.
template <class Value>
class value_promise {
 public:
  value_promise(value_promise&&) noexcept = default;
  value_promise& operator=(value_promise&& other) noexcept {
    value_promise old{std::move(other)};
    std::swap(leader_, old.leader_);
    return *this;
  }
  ~value_promise() {
    if (leader_) detail::ignoring_exceptions([&] { fail(nullptr); });
  }

  /// False once it has been used or moved from.
  explicit operator bool() const noexcept { return leader_ != nullptr; }

  void complete(std::remove_const_t<Value> value) {
    settle([&](auto& leader) { leader.complete(std::move(value)); });
  }
  /// A number that `Value` cannot hold fails the flight with `std::out_of_range`.
  template <detail::narrows_to<Value> V>
  void complete(const V& value) {
    if (detail::fits<Value, detail::role::result>(value)) {
      return complete(detail::to_value<Value>(value));
    }
    try {
      detail::refuse_conversion(detail::role::result);
    } catch (const std::out_of_range&) {
      fail(std::current_exception());
    }
  }
  /// The value would be a view of a temporary.
  template <detail::dangles_in<Value> V>
  void complete(V&& value) = delete;

  /// Null, `wait_timeout` and `cancelled` abandon the flight instead.
  void fail(std::exception_ptr error) {
    if (!error) {
      error = std::make_exception_ptr(cancelled{"onceflight: the computation was dropped"});
    }
    settle([&](auto& leader) { leader.fail(error); });
  }

 private:
  friend struct detail::access;

  using parked = detail::asio_operation::parking::pointer;

  explicit value_promise(parked leader) noexcept : leader_{std::move(leader)} {}

  template <class Step>
  void settle(Step step) {
    if (!leader_) throw std::logic_error{"onceflight: the value_promise is spent"};
    std::exchange(leader_, nullptr)->wake_after([&](detail::asio_operation& operation) {
      step(static_cast<detail::asio_leader<Value>&>(operation));
    });
  }

  parked leader_;
};

}  // namespace onceflight
