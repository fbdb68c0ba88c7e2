// The part of a lookup that has a function of its own but must not block: a ticket that can also
// refresh. To its owner, a refresh is one more way to lead.
//
// Invariant: a flight or a refresh that it leads ends once, in the destructor if not before.
// Progress: lock-free.
#pragma once

#include <exception>
#include <type_traits>
#include <utility>

#include <onceflight/cache.hpp>

namespace onceflight::detail {

template <class Cache>
class participant {
  using Key = typename Cache::key_type;
  using Value = typename Cache::mapped_type;

 public:
  explicit participant(Cache& cache) noexcept : cache_{cache}, flight_{no_flight()} {}
  participant(participant&& other) noexcept
      : cache_{other.cache_},
        flight_{std::move(other.flight_)},
        refresh_token_{std::exchange(other.refresh_token_, 0)} {}
  ~participant() { leave(); }

  /// As `join_or_lead`, with a key in a form that the hash takes.
  template <class K>
  ticket_role join(const K& key) {
    leave();
    claimed found = engine().claim_unless_reloaded(engine().probe(key), {.may_refresh = true});
    refresh_token_ = found.refresh_token;
    const bool must_wait = found.state == slot_state::computing;
    flight_ = {engine().state, std::move(found)};
    if (flight_.is_leading() || refresh_token_ != 0) return ticket_role::leader;
    return must_wait ? ticket_role::waiter : ticket_role::ready;
  }

  /// Abandons what it leads, and lets go of the slot.
  void leave() {
    if (const nanos token = std::exchange(refresh_token_, 0)) {
      ignoring_exceptions([&] { give_up_refresh(engine().state, own_key(), token, false); });
    }
    flight_ = no_flight();
  }

  [[nodiscard]] bool has_joined() const noexcept { return flight_.node() != nullptr; }
  /// Until the result is taken.
  [[nodiscard]] entry<Key, Value>& node() const noexcept { return *flight_.node(); }
  /// As `ticket::result`.
  [[nodiscard]] handle<Value> result() { return flight_.take_result(); }

  /// The leader's result: what `make()` returns or throws. A refresh that throws gives the old
  /// value instead, unless that has expired.
  template <class Make>
  handle<Value> complete(Make&& make) {
    if (const nanos token = std::exchange(refresh_token_, 0)) {
      try {
        return refresh<Key, Value>(engine().state, own_key(), token, make);
      } catch (...) {
        if (!std::current_exception() || engine().state.time.has_expired(node())) throw;
      }
    } else {
      flight_.run(make);
    }
    return result();
  }

  handle<Value> fail(const std::exception_ptr& error) {
    return complete([&]() -> std::remove_const_t<Value> { std::rethrow_exception(error); });
  }

 private:
  [[nodiscard]] auto& engine() const noexcept { return access::engine_of(cache_); }
  [[nodiscard]] flight<Key, Value> no_flight() const noexcept {
    return {engine().state, claimed{.held = {}, .state = slot_state::ready}};
  }
  [[nodiscard]] auto own_key() const noexcept { return engine().probe(node().key, node().hash); }

  Cache& cache_;
  flight<Key, Value> flight_;
  nanos refresh_token_ = 0;
};

/// A `K` can be given as the key of a lookup that may store.
template <class K, class Cache>
concept key_for =
    storable_key<K, typename Cache::key_type, typename Cache::hasher, typename Cache::key_equal>;

}  // namespace onceflight::detail
