// The leader's end of an Asio lookup, in the hands of its computation. Users include asio.hpp.
#pragma once

#include <exception>
#include <stdexcept>
#include <utility>

#include <onceflight/detail/async/asio_operation.hpp>

namespace onceflight {
namespace detail {

/// What a `value_promise` needs of an operation.
template <class Value>
class asio_leader : public asio_operation {
 public:
  using asio_operation::asio_operation;

  /// Each ends the flight, and takes the operation, which is this one.
  virtual void complete(pointer self, Value&& value) = 0;
  virtual void fail(pointer self, std::exception_ptr error) = 0;
};

}  // namespace detail

/// The way in which a computation with callbacks ends its flight, once, from any thread. If it is
/// destroyed unused, the leader gets `cancelled` and a waiter takes over. Using it a second time
/// throws `std::logic_error`.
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

  void complete(Value value) {
    auto& leader = unspent();
    leader.complete(std::move(leader_), std::move(value));
  }

  /// Null, `wait_timeout` and `cancelled` abandon the flight instead.
  void fail(std::exception_ptr error) {
    auto& leader = unspent();
    if (!error)
      error = std::make_exception_ptr(cancelled{"onceflight: the computation was dropped"});
    leader.fail(std::move(leader_), std::move(error));
  }

 private:
  friend struct detail::access;

  explicit value_promise(detail::asio_operation::pointer leader) noexcept
      : leader_{std::move(leader)} {}

  detail::asio_leader<Value>& unspent() const {
    if (!leader_) throw std::logic_error{"onceflight: the value_promise is spent"};
    return static_cast<detail::asio_leader<Value>&>(*leader_);
  }

  detail::asio_operation::pointer leader_;
};

}  // namespace onceflight
