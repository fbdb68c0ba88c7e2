// The operations of a cache, compiled once for all key and value types. Each is lock-free, and may
// throw `std::bad_alloc` or what the user's code throws, with the cache left valid.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>

#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/cache/settings.hpp>
#include <onceflight/detail/cache/watch.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/detail/table/cursor.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

// Lookups: lib/cache/lookup.cpp.

/// The key's state. Unless that is empty, `at` is left on its slot.
ONCEFLIGHT_API slot_state look_up(core& cache, const key_probe& key, purpose why, cursor& at);

// Flights: lib/cache/flight.cpp.

struct claim_terms {
  bool on_this_thread = false;  ///< the calling thread will compute, and do nothing else meanwhile
  bool may_refresh = false;
  bool is_retry = false;  ///< after an abandoned flight: the miss has been counted
};

struct claimed {
  pinned held;
  slot_state state = slot_state::empty;  ///< as found; empty if the caller now leads a flight
  nanos refresh_token = 0;               ///< not zero if the caller must refresh the entry
};

/// Finds the key's slot, or starts a flight, which the caller must finish.
ONCEFLIGHT_API claimed claim(core& cache, const key_probe& key, claim_terms terms);

/// Detaches a flight that has outlasted `flight_timeout`, and has its waiters start again. False if
/// it has not. The caller protects it.
ONCEFLIGHT_API bool dismiss_if_overdue(core& cache, slot& flight, slot_word state);

/// Sets the extras of a slot that has just got its value. False if it cannot be stored. It takes
/// over the life of a `predecessor`, which the caller protects.
ONCEFLIGHT_API bool measure(core& cache, slot& node, slot* predecessor = nullptr);

/// Whether an exception that left a computation fails its flight, rather than abandons it.
ONCEFLIGHT_API bool is_failure(const std::exception_ptr& error) noexcept;

/// Ends a flight whose payload is in place. Only the cancellation of the thread can leave it, and
/// the flight has ended by then.
ONCEFLIGHT_API void finish(core& cache, slot& node, payload kind, bool storable);

// Writes: lib/cache/store.cpp.

/// A new entry that no other thread has seen. It is destroyed unless `store` takes it.
class draft {
 public:
  ONCEFLIGHT_API draft(core& cache, const key_probe& key);
  draft(const draft&) = delete;
  draft& operator=(const draft&) = delete;
  ~draft() {
    if (is_private) cache_.destroy_entry(own, *held.node);
  }

  /// The value has been constructed.
  void note_value() const noexcept {
    held.node->prepare(slot_word::of(slot_state::empty, payload::value, 0), slot::no_leader, 0);
  }

  core::local& own;
  pinned held;
  bool is_private = true;

 private:
  core& cache_;
};

struct store_terms {
  enum kind : std::uint8_t { always, if_absent, if_same, if_refreshing };

  kind when = always;
  bool keeps_expiry = false;  ///< that of `same`
  slot* same = nullptr;       ///< which the caller protects
  nanos refresh_token = 0;
};

enum class stored : std::uint8_t {
  yes,
  not_kept,  ///< the terms held and the old entry is gone, but this one is too heavy or too brief
  refused,   ///< the terms did not hold
};

/// Whatever it returns, `entry.held` is still a slot with the value.
ONCEFLIGHT_API stored store(core& cache, draft& entry, const store_terms& terms);

/// Hands a draft that `store` refused, and that a handle will hold, to the reclaimer.
ONCEFLIGHT_API void retire_unstored(core& cache, slot& node) noexcept;

/// With `only`, which the caller protects, erases the key only if that is its slot.
ONCEFLIGHT_API bool erase(core& cache, const key_probe& key, const slot* only = nullptr);

/// Gives up a refresh, if it still is the entry's own, so that a later caller tries again.
ONCEFLIGHT_API void give_up_refresh(core& cache, const key_probe& key, nanos token, bool failed);

// The whole cache: lib/cache/sweep.cpp.

ONCEFLIGHT_API void for_each(core& cache, const std::function<void(const slot&)>& visit);
/// With no `judge`, erases every key. Returns the number of values erased.
ONCEFLIGHT_API std::size_t erase_if(core& cache, const std::function<bool(const slot&)>& judge);
ONCEFLIGHT_API void set_capacity(core& cache, std::size_t capacity);
ONCEFLIGHT_API void reclaim(core& cache);
/// Of a cache that is being destroyed, as far as memory allows.
ONCEFLIGHT_API void clear_and_reclaim(core& cache) noexcept;
ONCEFLIGHT_API std::size_t size(const core& cache) noexcept;

/// Keeps the bounds on undestroyed values, once a call has let go of its own. One that
/// `held_many` does not go by what the last scan found.
ONCEFLIGHT_API void reclaim_if_heavy(core& cache, bool held_many = false) noexcept;

}  // namespace onceflight::detail
