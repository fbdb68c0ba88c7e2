// One caller's hold on a slot, as its leader or as one who takes its result.
//
// Invariant: a flight that was begun is finished exactly once. If nothing else does it, the
// destructor abandons it, so no exception and no cancellation leaves a waiter hanging.
// Progress: lock-free.
#pragma once

#include <exception>
#include <memory>
#include <new>
#include <utility>

#include <onceflight/detail/base/access.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/conversion.hpp>
#include <onceflight/detail/cache/entry.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/handle.hpp>

namespace onceflight::detail {

template <class Key, class Value>
handle<Value> handle_of(pinned&& held) noexcept {
  const auto& node = entry<Key, Value>::of(*std::exchange(held.node, nullptr));
  return access::make<handle<Value>>(std::move(held.keep), std::addressof(node.value));
}

template <class Key, class Value>
class flight {
 public:
  flight(core& cache, claimed&& from) noexcept
      : leading_{from.state == slot_state::empty ? &cache : nullptr}, held_{std::move(from.held)} {}

  flight(flight&& other) noexcept
      : leading_{std::exchange(other.leading_, nullptr)},
        held_{std::move(other.held_.keep), std::exchange(other.held_.node, nullptr)} {}

  flight& operator=(flight&& other) noexcept {
    flight old{std::move(other)};
    std::swap(leading_, old.leading_);
    std::swap(held_, old.held_);
    return *this;
  }

  ~flight() {
    if (is_leading()) end(payload::none, false);
  }

  [[nodiscard]] bool is_leading() const noexcept { return leading_ != nullptr; }
  /// Null once the result has been taken.
  [[nodiscard]] entry<Key, Value>* node() const noexcept {
    return static_cast<entry<Key, Value>*>(held_.node);
  }

  /// Ends the flight with what `make()` returns or throws.
  template <class Make>
  void run(Make&& make) {
    bool storable = true;
    try {
      node()->construct_value(make);
      on_exit undo{[&] { std::destroy_at(std::addressof(node()->value)); }};
      if (leading_->values_measured) storable = measure(*leading_, *node());
      undo.dismiss();
    } catch (...) {
      fail(std::current_exception());
      throw;
    }
    end(payload::value, storable);
  }

  void fail(std::exception_ptr error) {
    if (!is_failure(error)) return end(payload::none, false);
    ::new (&node()->error) std::exception_ptr{std::move(error)};
    end(payload::error, true);
  }

  /// Of a flight that has ended. Empty if it was abandoned.
  handle<Value> take_result() {
    const payload kind = node()->read().carries();
    if (kind == payload::error) std::rethrow_exception(node()->error);
    return kind == payload::value ? handle_of<Key, Value>(std::move(held_)) : handle<Value>{};
  }

 private:
  void end(payload kind, bool storable) {
    finish(*std::exchange(leading_, nullptr), *node(), kind, storable);
  }

  core* leading_;
  pinned held_;
};

}  // namespace onceflight::detail
