// The part of a lookup that has a function of its own but must not block: a ticket that can join
// again, and that falls back on the old value if its refresh fails.
//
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
  explicit participant(Cache& cache) noexcept : cache_{cache}, part_{engine().state} {}

  /// As `join_or_lead`, with a key in a form that the hash takes.
  template <class K>
  ticket_role join(const K& key) {
    leave();
    claimed found = engine().claim_unless_reloaded(engine().probe(key), {.may_refresh = true});
    const ticket_role role = role_after(found);
    part_ = {engine().state, std::move(found)};
    return role;
  }

  /// Abandons what it leads, and lets go of the slot.
  void leave() { part_ = flight_or_refresh<Key, Value>{engine().state}; }

  [[nodiscard]] bool has_joined() const noexcept { return part_.node() != nullptr; }
  /// Until the result is taken.
  [[nodiscard]] entry<Key, Value>& node() const noexcept { return *part_.node(); }
  /// As `ticket::result`.
  [[nodiscard]] handle<Value> result() { return part_.take_result(); }

  /// The leader's result: what `make` returns or throws. A refresh that throws gives the old
  /// value instead, unless that has expired.
  template <class Make>
  handle<Value> complete(Make&& make) {
    if (!part_.leads_refresh()) return part_.complete(make);
    try {
      return part_.complete(make);
    } catch (...) {
      if (!std::current_exception() || engine().state.time.has_expired(node())) throw;
    }
    return result();
  }

  handle<Value> fail(const std::exception_ptr& error) {
    return complete([&]() -> std::remove_const_t<Value> { std::rethrow_exception(error); });
  }

 private:
  [[nodiscard]] auto& engine() const noexcept { return access::engine_of(cache_); }

  Cache& cache_;
  flight_or_refresh<Key, Value> part_;
};

/// A `K` can be given as the key of a lookup that may store.
template <class K, class Cache>
concept key_for =
    storable_key<K, typename Cache::key_type, typename Cache::hasher, typename Cache::key_equal>;

}  // namespace onceflight::detail
