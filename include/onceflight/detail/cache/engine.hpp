// The typed half of a cache: it hashes keys, inlines the hit, and runs the user's functions around
// the compiled operations. `K` is always a form of the key that the hash and the comparison take.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/cache/entry.hpp>
#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/refresh.hpp>
#include <onceflight/detail/cache/reloader.hpp>
#include <onceflight/detail/cache/rewrite.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/detail/cache/watch.hpp>
#include <onceflight/handle.hpp>
#include <onceflight/options.hpp>

namespace onceflight::detail {

/// A small key goes to the slow path by value, so that a hit need not keep it in memory.
template <class K>
using passed = std::conditional_t<std::is_trivially_copy_constructible_v<K> &&
                                      std::is_trivially_destructible_v<K> && sizeof(K) <= 16,
                                  K, const K&>;

template <class Key, class Value, class Hash, class KeyEqual>
class engine {
 public:
  using entry = detail::entry<Key, Value>;
  static_assert(sizeof(entry) >> 31 == 0, "a key and a value must take less than 2 GiB");

  ONCEFLIGHT_UNWINDS engine(const options<Key, Value>& from, const Hash& hash,
                            const KeyEqual& equal, foreign_scan foreign, std::uint64_t seed)
      : hash_{hash},
        seed_{seed},
        type_{from, equal},
        state{checked(settings_of(from, foreign)), type_},
        reloader_{state, type_.equal, from} {}
  engine(const engine&) = delete;
  engine& operator=(const engine&) = delete;

  /// If it has a `reload`, `close_jobs` has been called.
  ~engine() { state.close(); }

  [[nodiscard]] job_visit* close_jobs() noexcept { return reloader_.close(); }

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE std::uint32_t hash_of(const K& key) const {
    return spread(static_cast<std::uint64_t>(hash_(key)), seed_);
  }

  template <class K>
  [[nodiscard]] auto probe(const K& key, std::uint32_t hash) const noexcept {
    return typed_probe<Key, Value, KeyEqual, K>{hash, key, type_.equal};
  }

  template <class K>
  [[nodiscard]] ONCEFLIGHT_UNWINDS auto probe(const K& key) const {
    return probe(key, hash_of(key));
  }

  /// The whole of a hit. Null sends the caller down a slow path, where a `Thorough` try comes first
  /// if it is `worth_retrying`.
  template <bool Thorough, class Guard, class K>
  ONCEFLIGHT_INLINE entry* try_hit(Guard& keep, const K& key, std::uint32_t hash, purpose why,
                                   bool* worth_retrying = nullptr) {
    const auto matches = [&](const slot& each) ONCEFLIGHT_INLINE_LAMBDA {
      return type_.equal(entry::of(each).key, key);
    };
    slot* found = state.entries.peek<Thorough>(hash, keep, matches, worth_retrying);
    if (found != nullptr && state.watches_hits) [[unlikely]] {
      if (worth_retrying != nullptr) *worth_retrying = false;
      found = accept_hit(state, *found, why);
    }
    return static_cast<entry*>(found);
  }

  /// Empty sends the caller down a slow path.
  template <class K>
  ONCEFLIGHT_INLINE handle<Value> try_pin(const K& key, std::uint32_t hash, purpose why) {
    guard keep;
    entry* const found = try_hit<true>(keep, key, hash, why);
    return found != nullptr ? handle_of<Key, Value>({std::move(keep), found}) : handle<Value>{};
  }

  // What follows the inlined hit. Each is its caller's only call, so that it saves no registers.

  template <class K>
  ONCEFLIGHT_NOINLINE handle<Value> pin(passed<K> key, std::uint32_t hash) {
    return find(probe(key, hash), purpose::read);
  }

  template <class HitGuard, class K>
  ONCEFLIGHT_NOINLINE std::optional<Value> get(passed<K> key, std::uint32_t hash, bool retry) {
    if (retry && HitGuard::available()) {
      HitGuard keep;
      if (const entry* found = try_hit<true>(keep, key, hash, purpose::read)) {
        return std::optional<Value>{std::in_place, found->value};
      }
    }
    return copy_of(pin<K>(key, hash));
  }

  template <class K, class F>
  ONCEFLIGHT_NOINLINE handle<Value> pin_or_compute(passed<K> key, std::uint32_t hash, F& f,
                                                   const wait_limit* limit) {
    return obtain(probe(key, hash), f, limit);
  }

  template <class HitGuard, class K, class F>
  ONCEFLIGHT_NOINLINE Value get_or_compute(passed<K> key, std::uint32_t hash, F& f,
                                           const wait_limit* limit) {
    if (HitGuard::available()) {
      HitGuard keep;
      if (const entry* found = try_hit<true>(keep, key, hash, purpose::compute))
        return found->value;
    }
    return copy_slowly<K>(key, hash, f, limit);
  }

  /// For a key that is seldom there, as it has no hint or has expired.
  template <class K, class F>
  ONCEFLIGHT_NOINLINE Value copy_slowly(passed<K> key, std::uint32_t hash, F& f,
                                        const wait_limit* limit) {
    const garbage_check afterwards{state};
    if (const table::vacancy place = state.entries.vacancy_for(hash)) [[likely]] {
      pinned made = start_flight(state, place, {.on_this_thread = true},
                                 [&](void* cell) { return ::new (cell) entry{hash, key}; });
      if (made.node != nullptr) [[likely]] {
        blocking_flight<Key, Value> own{state, {.held = std::move(made)}};
        lead<false>(own, f);
        return own.node()->value;
      }
    }
    return *pin_or_compute<K>(key, hash, f, limit);
  }

  /// `value` is a reference to a `Value`. It is left alone if the key is seen to be taken.
  template <class K, class V>
  ONCEFLIGHT_UNWINDS bool insert(const K& key, V&& value) {
    const auto wanted = probe(key);
    {
      cursor at;
      const slot_state found = look_up(state, wanted, purpose::inspect, at);
      if (found == slot_state::ready || found == slot_state::computing) return false;
    }
    return put(wanted, std::forward<V>(value), store_terms::if_absent) == stored::yes;
  }

  template <class V>
  ONCEFLIGHT_UNWINDS stored put(const key_probe& key, V&& value, store_terms::kind when) {
    const garbage_check afterwards{state};
    draft next{state, key};
    entry::of(*next.held.node).construct_value([&]() -> V&& { return std::forward<V>(value); });
    next.note_value();
    return store(state, next, {.when = when});
  }

  /// As `get_or_compute`, for an `f` that returns an optional.
  template <class HitGuard, class K, class F>
  ONCEFLIGHT_NOINLINE std::optional<Value> try_get_or_compute(passed<K> key, std::uint32_t hash,
                                                              F& f, const wait_limit* limit,
                                                              bool retry) {
    if (retry && HitGuard::available()) {
      HitGuard keep;
      if (const entry* found = try_hit<true>(keep, key, hash, purpose::compute)) {
        return std::optional<Value>{std::in_place, found->value};
      }
    }
    const garbage_check afterwards{state};
    return copy_of(obtain<true>(probe(key, hash), f, limit));
  }

  /// For a caller that takes the end of its wait as a status.
  template <bool Optional, class K, class F>
  ONCEFLIGHT_UNWINDS handle<Value> pin_or_report(const K& key, F& f, wait_deadline limit) {
    const std::uint32_t hash = hash_of(key);
    if (handle<Value> found = try_pin(key, hash, purpose::compute)) return found;
    return obtain<Optional>(probe(key, hash), f, limit);
  }

  template <bool Optional, class K, class F>
  ONCEFLIGHT_UNWINDS std::optional<Value> get_or_report(const K& key, F& f, wait_deadline limit) {
    const garbage_check afterwards{state};
    return copy_of(pin_or_report<Optional>(key, f, limit));
  }

  template <class F>
  ONCEFLIGHT_UNWINDS handle<Value> update(const key_probe& key, F& f, wait_deadline limit) {
    const garbage_check afterwards{state};
    return rewrite<Key, Value>{state, key}.update(f, limit);
  }

  ONCEFLIGHT_INLINE handle<Value> find(const key_probe& key, purpose why = purpose::inspect) {
    cursor at;
    if (look_up(state, key, why, at) != slot_state::ready) return {};
    return handle_at<Key, Value>(at);
  }

  ONCEFLIGHT_UNWINDS any_duration expires_in(const key_probe& key) {
    for (;;) {
      cursor at;
      if (look_up(state, key, purpose::inspect, at) != slot_state::ready) return {};
      const nanos deadline = state.time.deadline(*at.node);
      if (deadline == never) return {};
      // If it has expired since, the next look removes it.
      if (const nanos now = state.time.now(); now < deadline) {
        return std::chrono::nanoseconds{deadline - now};
      }
    }
  }

  template <class F>
  ONCEFLIGHT_UNWINDS handle<Value> refresh_now(const key_probe& key, F& f) {
    const garbage_check afterwards{state};
    cursor at;
    const slot_state found = look_up(state, key, purpose::inspect, at);
    if (found == slot_state::ready) {
      return detail::refresh_now<Key, Value>(state, key, *at.node, sweeps, timed(f));
    }
    // A flight that began before this call may have read what the caller knows to be stale.
    if (found == slot_state::computing) dismiss_if_overdue(state, *at.node, at.state);
    if (found != slot_state::empty) erase(state, key, at.node);
    at.let_go();
    return obtain(key, f, nullptr, {.on_this_thread = true, .is_retry = true});
  }

  /// A refresh that is due goes to the executor if there is one, and else to the caller.
  ONCEFLIGHT_UNWINDS claimed claim_unless_reloaded(const key_probe& key, claim_terms terms) {
    claimed found = claim(state, key, terms);
    if (found.refresh_token != 0 && reloader_.is_set()) {
      reloader_.submit(entry::of(*found.held.node), key, std::exchange(found.refresh_token, 0));
    }
    return found;
  }

 private:
  /// Runs after a call's own handles are gone, which may have held the heaviest garbage.
  struct garbage_check {
    ONCEFLIGHT_INLINE ~garbage_check() {
      if (cache.limits_garbage) [[unlikely]] {
        reclaim_if_heavy(cache);
      }
    }
    core& cache;
  };

  ONCEFLIGHT_INLINE static std::optional<Value> copy_of(const handle<Value>& found) {
    return found ? std::optional<Value>{std::in_place, *found} : std::nullopt;
  }

  ONCEFLIGHT_UNWINDS static const settings& checked(const settings& with) {
    if (const char* const fault = fault_in(with)) raise<std::invalid_argument>(fault);
    return with;
  }

  static settings settings_of(const options<Key, Value>& from, foreign_scan foreign) {
    return {.capacity = from.capacity,
            .failure_ttl = from.failure_ttl,
            .time_to_live = from.time_to_live,
            .time_to_idle = from.time_to_idle,
            .refresh_after = from.refresh_after,
            .flight_timeout = from.flight_timeout,
            .max_unreclaimed = from.max_unreclaimed,
            .clock = from.clock,
            .record_stats = from.record_stats,
            .adaptive_eviction = from.adaptive_eviction,
            .update_keeps_expiry = from.update_keeps_expiry,
            .has_expire_after = static_cast<bool>(from.expire_after),
            .has_weigher = static_cast<bool>(from.weigher),
            .has_listener = static_cast<bool>(from.on_removal),
            .has_reload = static_cast<bool>(from.reload),
            .has_executor = static_cast<bool>(from.executor),
            .entry_size = sizeof(entry),
            .entry_alignment = alignof(entry),
            .entries_are_light = std::is_trivially_destructible_v<Key> &&
                                 std::is_trivially_destructible_v<Value> &&
                                 sizeof(entry) <= limits::light_entry,
            .foreign = foreign};
  }

  /// `f` as a function of the key, whose time is counted.
  template <class F>
  ONCEFLIGHT_UNWINDS auto timed(F& f) {
    return [this, &f](const Key& key) -> decltype(auto) {
      return state.stats.timed([&]() -> decltype(auto) { return compute<Value>(f, key); });
    };
  }

  /// With `Optional`, `f` returns one, and the handle is empty if the key is absent. A
  /// `wait_deadline` is made of `limit`.
  template <bool Optional = false, class F, class Limit>
  ONCEFLIGHT_INLINE handle<Value> obtain(const key_probe& key, F& f, Limit limit,
                                         claim_terms terms = {.on_this_thread = true,
                                                              .may_refresh = true}) {
    claimed found = claim(state, key, terms);
    if (found.state != slot_state::empty) [[unlikely]] {
      if (auto result = follow<Optional>(key, f, limit, terms, found)) return *std::move(result);
    }
    blocking_flight<Key, Value> own{state, {.held = std::move(found.held)}};
    lead<Optional>(own, f);
    return Optional ? own.take_result() : own.take_value();
  }

  /// Takes the result of what was `found`. Nothing if the caller has come to lead a flight instead.
  template <bool Optional, class F, class Limit>
  ONCEFLIGHT_NOINLINE std::optional<handle<Value>> follow(const key_probe& key, F& f, Limit limit,
                                                          claim_terms terms, claimed& found) {
    terms.is_retry = true;
    for (wait_deadline left{limit}; found.state != slot_state::empty;
         found = claim(state, key, terms)) {
      if (found.refresh_token != 0) return refresh_or_keep<Optional>(key, f, found);
      const bool must_wait = found.state == slot_state::computing;
      blocking_flight<Key, Value> joined{state, std::move(found)};
      if (must_wait && !await_flight(*joined.node(), left)) return handle<Value>{};
      if (Optional && joined.is_absent()) return handle<Value>{};
      if (handle<Value> result = joined.take_result()) return result;
    }
    return std::nullopt;
  }

  template <bool Optional, class F>
  ONCEFLIGHT_INLINE void lead(blocking_flight<Key, Value>& joined, F& f) {
    const Key& key = joined.node()->key;  // not `joined`, which a capture would keep in memory
    if constexpr (Optional) {
      const auto make = [&]() -> decltype(auto) { return call_with_key_or_nothing(f, key); };
      joined.run_optional([&]() -> decltype(auto) { return state.stats.timed(make); });
    } else {
      const auto make = [&]() -> decltype(auto) { return compute<Value>(f, key); };
      if (state.is_plain) [[likely]] {
        joined.template run<false>(make);
      } else {
        joined.run([&]() -> decltype(auto) { return state.stats.timed(make); });
      }
    }
  }

  template <bool Optional, class F>
  ONCEFLIGHT_NOINLINE handle<Value> refresh_or_keep(const key_probe& key, F& f, claimed& found) {
    entry& old = entry::of(*found.held.node);
    if (reloader_.is_set()) {
      reloader_.submit(old, key, found.refresh_token);
    } else {
      handle<Value> made;
      const auto step = [&] {
        if constexpr (Optional) {
          made = refresh_or_erase<Key, Value>(state, key, old, found.refresh_token, f);
        } else {
          made = refresh<Key, Value>(state, key, found.refresh_token, timed(f));
        }
      };
      if (attempt(step, [&] { return std::current_exception() && !state.time.has_expired(old); })) {
        return made;
      }
    }
    return handle_of<Key, Value>(std::move(found.held));
  }

  [[no_unique_address]] Hash hash_;
  const std::uint64_t seed_;
  typed_entries<Key, Value, KeyEqual> type_;

 public:
  core state;

 private:
  reloader<Key, Value, KeyEqual> reloader_;

 public:
  sweep_count sweeps;
};

}  // namespace onceflight::detail
