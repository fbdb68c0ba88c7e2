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
#include <onceflight/detail/cache/miss.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/handle.hpp>

namespace onceflight::detail {

template <class Key, class Value>
handle<Value> handle_of(pinned&& held) noexcept {
  const auto& node = entry<Key, Value>::of(*std::exchange(held.node, nullptr));
  return access::make<handle<Value>>(std::move(held.keep), std::addressof(node.value));
}

template <class Key, class Value>
handle<Value> handle_at(cursor& at) noexcept {
  return handle_of<Key, Value>({std::move(at.keep), at.node});
}

struct no_stopwatch {
  no_stopwatch() = default;
  explicit no_stopwatch(counters& /*of*/) noexcept {}
  void stop() const noexcept {}
};

/// The `Stopwatch` runs from the claim of a flight or a refresh to its result.
template <class Key, class Value, class Stopwatch = counters::stopwatch>
class flight {
 public:
  flight(core& cache, claimed&& from) noexcept
      : leading_{from.state == slot_state::empty ? &cache : nullptr},
        held_{std::move(from.held)},
        computing_{is_leading() || from.refresh_token != 0 ? Stopwatch{cache.stats} : Stopwatch{}},
        is_waiter_{from.state == slot_state::computing} {}

  flight(flight&& other) noexcept
      : leading_{std::exchange(other.leading_, nullptr)},
        held_{std::move(other.held_.keep), std::exchange(other.held_.node, nullptr)},
        computing_{std::move(other.computing_)},
        is_waiter_{other.is_waiter_} {}

  flight& operator=(flight&& other) noexcept {
    flight old{std::move(other)};
    std::swap(leading_, old.leading_);
    std::swap(held_, old.held_);
    std::swap(computing_, old.computing_);
    is_waiter_ = old.is_waiter_;
    return *this;
  }

  ONCEFLIGHT_INLINE ~flight() {
    if (is_leading()) end(payload::none, false);
  }

  [[nodiscard]] bool is_leading() const noexcept { return leading_ != nullptr; }
  /// Null once the result has been taken.
  [[nodiscard]] entry<Key, Value>* node() const noexcept {
    return static_cast<entry<Key, Value>*>(held_.node);
  }

  /// Another hold on a flight that this one still leads, and that nobody can retire until it ends.
  [[nodiscard]] ONCEFLIGHT_UNWINDS flight share() const {
    claimed again{.held = {guard{}, held_.node}, .state = slot_state::ready};
    again.held.keep.protect(held_.node);
    return {*leading_, std::move(again)};
  }

  /// Ends the flight with what `make()` returns or throws. A caller that knows that
  /// `values_measured` is not set spares the test.
  template <bool MayMeasure = true, class Make>
  ONCEFLIGHT_INLINE void run(Make&& make) {
    bool storable = true;
    const auto compute_and_measure = [&]() ONCEFLIGHT_INLINE_LAMBDA {
      node()->construct_value(make);
      on_exit undo{[&] { std::destroy_at(std::addressof(node()->value)); }};
      if (MayMeasure && leading_->values_measured) storable = measure(*leading_, *node());
      undo.dismiss();
    };
    attempt(compute_and_measure,
            [&]() ONCEFLIGHT_INLINE_LAMBDA { return fail(std::current_exception()), false; });
    computing_.stop();
    finish_with_value(*std::exchange(leading_, nullptr), *node(), storable);
  }

  /// As `run`, for a `make` that returns an optional.
  template <class Make>
  ONCEFLIGHT_UNWINDS void run_optional(Make&& make) {
    const auto run_if_found = [&] {
      auto&& found = make();
      if constexpr (optional_type<decltype(found)>) {
        if (found) run([&]() -> decltype(auto) { return *static_cast<decltype(found)>(found); });
      }
    };
    attempt(run_if_found, [&] {
      if (is_leading()) fail(std::current_exception());
      return false;
    });
    if (is_leading()) end_absent();
  }

  /// The source has no such key. Callers that cannot say so take it as an abandoned flight.
  void end_absent() { end(payload::absent, false); }

  /// Of a flight that has ended.
  [[nodiscard]] bool is_absent() const noexcept { return outcome() == payload::absent; }

  ONCEFLIGHT_INLINE void fail(std::exception_ptr error) {
    if (!is_failure(error)) return end(payload::none, false);
    ::new (&node()->error) std::exception_ptr{std::move(error)};
    end(payload::error, true);
  }

  /// Of a flight that has ended. Empty if it was abandoned or dismissed, or the key is absent.
  ONCEFLIGHT_UNWINDS handle<Value> take_result() {
    computing_.stop();
    const payload kind = outcome();
    if (kind == payload::error) raise_again(node()->error);
    return kind == payload::value ? take_value() : handle<Value>{};
  }

  /// Of a flight that has ended with one.
  handle<Value> take_value() noexcept { return handle_of<Key, Value>(std::move(held_)); }

 private:
  [[nodiscard]] payload outcome() const noexcept {
    const payload kind = node()->read().carries();
    return is_waiter_ && node()->is_dismissed() ? payload::none : kind;
  }

  ONCEFLIGHT_INLINE void end(payload kind, bool storable) {
    computing_.stop();
    finish(*std::exchange(leading_, nullptr), *node(), kind, storable);
  }

  core* leading_;
  pinned held_;
  [[no_unique_address]] Stopwatch computing_;
  bool is_waiter_;
};

/// Of a blocking call, which times its own function, and only if that is asked for.
template <class Key, class Value>
using blocking_flight = flight<Key, Value, no_stopwatch>;

}  // namespace onceflight::detail
