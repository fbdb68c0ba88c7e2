// Refresh: computing a ready key's next value while callers still get the old one.
//
// One that is due goes by a token, which the refresher holds and which is also in the old entry.
// One that a caller asks for goes by the old entry's address, since not every cache has room for
// tokens. Invariant: either stores its value only over that entry, so an erase, an assignment or
// expiry meanwhile wins. Progress: lock-free.
#pragma once

#include <cstdint>
#include <exception>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/cache/entry.hpp>
#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/operations.hpp>

namespace onceflight::detail {

/// Gives `next` what `make` returns. It takes nothing, or the key: the new entry's own, which a
/// value that refers to its key needs.
template <class Key, class Value, class Make>
ONCEFLIGHT_UNWINDS void fill_draft(draft& next, Make&& make) {
  auto& node = entry<Key, Value>::of(*next.held.node);
  node.construct_value([&]() -> decltype(auto) { return compute<Value>(make, node.key); });
  next.note_value();
}

/// A draft's value, stored or not.
template <class Key, class Value>
handle<Value> handle_of(core& cache, draft& next) noexcept {
  if (std::exchange(next.is_private, false)) retire_unstored(cache, *next.held.node);
  return handle_of<Key, Value>(std::move(next.held));
}

/// What `step()` returns. If it throws, `undo(failed)` runs, and the exception goes on.
template <class Step, class Undo>
ONCEFLIGHT_UNWINDS auto refreshing(Step step, Undo undo) {
  decltype(step()) made;
  attempt([&] { made = step(); },
          [&] { return undo(is_failure(std::current_exception())), false; });
  return made;
}

/// The new value, stored or not. If `make` throws, the refresh is given up, and it is rethrown.
template <class Key, class Value, class Make>
ONCEFLIGHT_UNWINDS handle<Value> refresh(core& cache, const key_probe& key, nanos token,
                                         Make&& make) {
  const auto step = [&] {
    draft next{cache, key};
    fill_draft<Key, Value>(next, make);
    store(cache, next, {.when = store_terms::if_refreshing, .refresh_token = token});
    return handle_of<Key, Value>(cache, next);
  };
  return refreshing(step, [&](bool failed) { give_up_refresh(cache, key, token, failed); });
}

/// The same for an `f` that returns an optional. If that is empty, so is the handle, and `old`
/// goes.
template <class Key, class Value, class F>
ONCEFLIGHT_UNWINDS handle<Value> refresh_or_erase(core& cache, const key_probe& key,
                                                  const entry<Key, Value>& old, nanos token, F& f) {
  const auto step = [&]() -> handle<Value> {
    draft next{cache, key};
    auto& node = entry<Key, Value>::of(*next.held.node);
    auto&& found = cache.stats.timed(
        [&]() -> decltype(auto) { return call_with_key_or_nothing(f, node.key); });
    if constexpr (optional_type<decltype(found)>) {
      if (found) {
        const auto make = [&]() -> decltype(auto) { return *static_cast<decltype(found)>(found); };
        fill_draft<Key, Value>(next, make);
        store(cache, next, {.when = store_terms::if_refreshing, .refresh_token = token});
        return handle_of<Key, Value>(cache, next);
      }
    }
    erase(cache, key, &old);
    return {};
  };
  return refreshing(step, [&](bool failed) { give_up_refresh(cache, key, token, failed); });
}

/// Whether the key's entry still waits for the refresh that has this token.
ONCEFLIGHT_UNWINDS inline bool awaits_refresh(core& cache, const key_probe& key, nanos token) {
  cursor at;
  return look_up(cache, key, purpose::inspect, at) == slot_state::ready &&
         cache.words.get(*at.node, extra::refresh, never) == token;
}

/// Counts the calls of `erase_if`, which cannot judge a value that is still being computed, and
/// cannot see a refresh that has no token.
class sweep_count {
 public:
  void note_sweep() noexcept { add(1); }
  [[nodiscard]] std::uint64_t read() noexcept { return add(0); }

 private:
  std::uint64_t add(std::uint64_t sweeps) noexcept {
    // [sweep] pairs with itself: a refresh sees the sweep, or the sweep sees what it stored.
    return count_.fetch_add(sweeps, memory_order::acq_rel);
  }

  atomic<std::uint64_t> count_{};
};

/// Replaces `old`, which the caller protects, by what `make` returns. The new value, stored or not.
template <class Key, class Value, class Make>
ONCEFLIGHT_UNWINDS handle<Value> refresh_now(core& cache, const key_probe& key, slot& old,
                                             sweep_count& sweeps, Make&& make) {
  const std::uint64_t before = sweeps.read();
  cache.stats.count(counters::computation);
  const auto step = [&] {
    draft next{cache, key};
    fill_draft<Key, Value>(next, make);
    // After a sweep it is offered to no entry, so that it is still weighed as garbage.
    slot* const heir_of = sweeps.read() == before ? &old : nullptr;
    if (store(cache, next, {.when = store_terms::if_same, .same = heir_of}) == stored::yes &&
        sweeps.read() != before) {
      erase(cache, key, next.held.node);
    }
    return handle_of<Key, Value>(cache, next);
  };
  return refreshing(step,
                    [&](bool failed) { cache.stats.count(counters::failure, failed ? 1 : 0); });
}

}  // namespace onceflight::detail
