// One call that changes a cache: it links and unlinks slots, and keeps the books that go with that.
//
// Invariant: the budget never counts more than is stored, so nothing is evicted below the capacity.
// A new entry is paid for after it is published, and an erased one is refunded before it is gone.
// The cache is thus over its capacity by at most what running writers owe: one entry each.
// User code (the listener, destructors) runs only between steps, and may start another writer.
// Progress: lock-free.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/table/cursor.hpp>

namespace onceflight::detail {

/// A search's test for the slots of one key that are, or may become, live.
template <class Matches>
auto live_or_pending(Matches matches) {
  return [matches](const slot& node, slot_word state) {
    return !state.is(slot_state::empty) && matches(node);
  };
}

inline auto key_of(const core& cache, const slot& model) {
  return [&](const slot& node) { return &node == &model || cache.type.same_key(node, model); };
}

class writer {
 public:
  /// Throws `std::bad_alloc`.
  explicit writer(core& of) : writer{of, of.local_of(this_thread())} {}
  writer(core& of, core::local& own_state) noexcept : cache{of}, own{own_state} {}
  writer(const writer&) = delete;
  writer& operator=(const writer&) = delete;

  ~writer() {
    cache.room.give(-owed_);
    report_size();
  }

  /// Finds the key's live slot, having settled pending ones and removed an expired one.
  template <class Matches>
  ONCEFLIGHT_INLINE bool find(cursor& at, std::uint32_t hash, Matches matches) {
    while (cache.entries.find(at, hash, live_or_pending(matches))) {
      if (!clear_away(at)) return true;
    }
    return false;
  }

  /// Deals with a slot that is pending or expired. False if it is neither.
  bool clear_away(cursor& at) {
    if (at.state.has(slot_word::pending)) [[unlikely]] {
      help_settle(at);
      return true;
    }
    if (!at.state.is_stored() || !cache.time.has_expired(*at.node)) return false;
    remove(at, removal_cause::expired);
    return true;
  }

  /// Settles a slot that this call has just linked. False if it lost to a rival, and is unlinked
  /// again. If it throws, it has lost too.
  ONCEFLIGHT_INLINE bool settle(cursor& at, slot& node) {
    try {
      if (node.read().has(slot_word::pending)) {
        cache.entries.settle(own.entries, at, node, same_key());
      }
    } catch (...) {
      node.resolve(false);
      if (!is_committed(at, node)) throw;
    }
    return is_committed(at, node);
  }

  void help_growth() {
    if (cache.entries.wants_growth(own.entries)) [[unlikely]] {
      ignoring_exceptions([&] { cache.entries.grow(own.entries); });
    }
  }

  /// Gives back, ahead of a removal, what that will free beyond what this call owes.
  void refund(charge amount) noexcept {
    const charge advance = amount - std::max<charge>(owed_, 0);
    if (advance <= 0) return;
    cache.room.give(advance);
    owed_ += advance;
  }

  /// Unlinks the live slot that `at` is on. False if its position has changed.
  bool remove(cursor& at, removal_cause cause);

  /// Does the books for a slot that this call has unlinked, and that was live when it was found.
  ONCEFLIGHT_INLINE void note_removed(slot& node, removal_cause cause) {
    const slot_word state = node.detach();
    if (state.is(slot_state::computing)) return;
    if (state.is_stored()) owed_ -= charge_of(node);
    reclaimer::retire(own.retired, node);
    if (!state.is(slot_state::ready)) return;
    --gained_;
    cache.note_garbage(node);
    if (cause == removal_cause::evicted) cache.stats.count(counters::eviction);
    if (cause == removal_cause::expired) cache.stats.count(counters::expiration);
    if (cache.has_listener) [[unlikely]] {
      notify(node, cause);
    }
  }

  /// Does the books for a slot that this call has made ready or failed.
  void note_stored(slot& node, bool is_value) noexcept {
    owed_ += charge_of(node);
    gained_ += is_value ? 1 : 0;
  }

  /// Makes room for a slot that has been noted as stored, and gives it its timer and its place in
  /// a queue: by the policy, or in main for a key that is already there.
  void admit(cursor& at, slot& node, bool replaces);

  /// Unlinks a slot that is empty, if memory allows. Else `reclaim` or its key's next flight does.
  void discard(cursor& at, slot& node);

  /// Changes the capacity, and evicts down to it.
  void resize(cursor& at, std::size_t capacity);

  /// The last step of a call: pays, lets go of `at`, and does its share of expiry and reclamation.
  ONCEFLIGHT_INLINE void conclude(cursor& at) {
    if (owed_ != 0 || cache.room.has_debt() || cache.timers) [[unlikely]] {
      catch_up(at);
    }
    at.let_go();
    report_size();
    reclaim_some();
    reclaim_if_heavy();
  }

  /// Destroys a few removed values, if enough have been retired since the last time.
  void reclaim_some() {
    if (reclaimer::wants_reclaiming(own.retired)) reclaim_now();
  }

  /// Destroys every thread's unprotected garbage.
  void reclaim();

  void reclaim_if_heavy() {
    if (cache.has_heavy_garbage() && !own.retired.destroying)
      ignoring_exceptions([&] { reclaim(); });
  }

  [[nodiscard]] charge charge_of(slot& stored) const noexcept {
    return cache.words.get(stored, extra::weight, 1);
  }

  core& cache;
  core::local& own;

 private:
  struct same_key_test {
    bool operator()(const slot& a, const slot& b) const { return type.same_key(a, b); }
    const entry_type& type;
  };

  [[nodiscard]] same_key_test same_key() const noexcept { return {cache.type}; }

  void report_size() noexcept {
    if (gained_ == 0) return;
    const std::int64_t change = std::exchange(gained_, 0);
    add_as_only_writer(change > 0 ? own.gained : own.lost,
                       static_cast<std::uint64_t>(change > 0 ? change : -change));
  }

  bool is_committed(cursor& at, slot& node) {
    if (!node.read().is(slot_state::empty)) [[likely]] {
      return true;
    }
    discard(at, node);
    return false;
  }

  /// A listener's calls leave the timers alone, or a mass expiry would nest without end.
  [[nodiscard]] bool may_expire() const noexcept {
    return cache.timers && !own.expiring && cache.timers->earliest() != never;
  }

  void help_settle(cursor& at);
  void reclaim_now();
  void catch_up(cursor& at);
  void notify(const slot& node, removal_cause cause);

  // Eviction and expiry.
  void measure_lap() noexcept;
  void pay(cursor& at, const slot* newcomer);
  bool evict_queued(cursor& at, const slot* newcomer);
  bool evict_unqueued(cursor& at, const slot* newcomer);
  bool evict(cursor& at);
  bool find_any_stored(cursor& at);
  bool find_by_id(cursor& at, slot_id id);
  void drop_stale_ids(cursor& at);
  void start_timer(cursor& at, slot_id id, nanos deadline);
  void drop_stale_timers(cursor& at, nanos now);
  void expire_some(cursor& at, nanos now);
  void handle_timers(cursor& at, const timer_wheel::batch& fired, nanos now);

  charge owed_ = 0;
  std::int64_t gained_ = 0;
  std::uint64_t sweep_from_ = 0;
  bool took_id_ = false;  ///< an eviction has shortened the queues
};

}  // namespace onceflight::detail
