// One call that changes a cache: it links and unlinks slots, and accounts for what they weigh.
// evict.hpp has how it makes room, expire.cpp its share of expiry, and writer.cpp of reclamation.
//
// Invariant: the budget never counts more than is stored, so nothing is evicted below the capacity.
// A new entry is paid for after it is published, and an erased one is refunded before it is gone.
// The cache is thus over its capacity by at most what running writers owe: one entry each.
// User code (the listener, destructors) runs only between steps, and may start another writer.
// Progress: lock-free.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/cache/miss.hpp>
#include <onceflight/detail/table/cursor.hpp>

namespace onceflight::detail {

/// A search's test for the slots of one key that are, or may become, live.
template <class Matches>
auto live_or_pending(Matches matches) {
  return [matches](const slot& node, slot_word state)
             ONCEFLIGHT_INLINE_LAMBDA { return !state.is(slot_state::empty) && matches(node); };
}

inline auto key_of(const core& cache, const slot& model) {
  return [&](const slot& node) { return &node == &model || cache.type.same_key(node, model); };
}

class writer {
 public:
  /// Throws `std::bad_alloc`.
  explicit writer(core& of) : writer{of, of.this_local()} {}
  /// Where `known_plain` is a constant, the compiler leaves out the tests of each option.
  ONCEFLIGHT_INLINE writer(core& of, core::local& own_state, bool known_plain = false) noexcept
      : cache{of}, own{own_state}, plain_{known_plain} {}
  writer(const writer&) = delete;
  writer& operator=(const writer&) = delete;

  ONCEFLIGHT_INLINE ~writer() {
    if (owed_ != 0) [[unlikely]] {
      cache.room.give(own.index, -owed_);
    }
    report_size();
  }

  /// Finds the key's live slot, having settled pending ones and removed an expired one.
  template <class Matches>
  ONCEFLIGHT_INLINE located find(guard& keep, std::uint32_t hash, Matches matches) {
    for (;;) {
      const located at = cache.entries.locate(hash, keep, live_or_pending(matches));
      if (!at || !is_in_the_way(cache, *at.node, at.state)) [[likely]] {
        return at;
      }
      clear_away(cache, *at.node, at.state);
    }
  }

  /// The slot is pending or has expired.
  ONCEFLIGHT_INLINE static bool is_in_the_way(const core& cache, slot& node, slot_word state) {
    return state.has(slot_word::pending) ||
           (cache.deadlines && state.is_stored() && cache.time.has_expired(node));
  }
  /// Settles or removes it, or an overdue flight. The caller protects it.
  static void clear_away(core& cache, slot& node, slot_word state);

  /// Gives back, ahead of a removal, what that will free beyond what this call owes.
  ONCEFLIGHT_INLINE void refund(charge amount) noexcept {
    const charge advance = amount - std::max<charge>(owed_, 0);
    if (advance <= 0) return;
    cache.room.give(own.index, advance);
    owed_ += advance;
  }

  /// Unlinks a live slot. False if its position has changed.
  bool remove(const located& at, removal_cause cause);

  /// Accounts for a slot that this call has unlinked, and that was live when it was `found`.
  ONCEFLIGHT_INLINE void note_removed(slot& node, slot_word found, removal_cause cause) {
    const slot_word state = found.is_stored() ? found : node.detach();
    if (state.is_stored()) [[likely]] {
      note_unstored(node, state, cause);
    } else if (!state.is(slot_state::computing)) {
      reclaimer::retire(own.retired, node);
    }
  }

  /// Accounts for a slot that this call has made ready or failed.
  ONCEFLIGHT_INLINE void note_stored(slot& node, bool is_value) noexcept {
    owed_ += charge_of(node);
    gained_ += is_value ? 1 : 0;
    if (!plain_ && cache.deadlines) cache.deadlines->add(node.hash, cache.time.deadline(node));
  }

  /// Makes room for a replacement that has been noted as stored, and gives it an id of its own: in
  /// main, if it `was_ready`.
  ONCEFLIGHT_INLINE void requeue(slot& node, slot_word word, bool was_ready) {
    out_of_line([&node, word, was_ready](writer& call) {
      return call.admit_replacement(node, word, was_ready), true;
    });
  }

  /// Follows the admission of a failure, which weighs next to nothing but takes memory.
  void limit_failures(const slot& newcomer);

  /// Follows a removal that has left an id in the queues.
  static void drop_stale_ids(core& cache, core::local& own);

  /// Unlinks a slot that is empty, if memory allows. Else `reclaim` or its key's next flight does.
  void discard(slot& node);

  /// Changes the capacity, and evicts down to it.
  void resize(std::size_t capacity);

  /// The last step of a call, once it has let go of what it removed: pays, and does its share of
  /// reclamation.
  ONCEFLIGHT_INLINE void conclude() {
    if (owed_ != 0 || cache.room.has_debt()) [[unlikely]] {
      out_of_line([](writer& call) { return call.pay_the_rest(), true; });
    }
    conclude_paid();
  }

  /// Destroys unprotected garbage. Throws `std::bad_alloc`.
  static void reclaim(core& cache, core::local& own, reclaimer::reach whose);

  /// `reclaim_if_heavy` has nothing to do.
  ONCEFLIGHT_INLINE static bool has_light_garbage(const core& cache,
                                                  const core::local& own) noexcept {
    const charge eighth = budget::room_in(cache.room.capacity()) >> 3;
    return !has_garbage_to_report(cache, own, eighth) && own.held_garbage == 0 &&
           cache.garbage.load(memory_order::relaxed) + own.unreported_garbage() <= eighth;
  }

  /// Does so if removed values weigh too much to wait for the next scan.
  static void reclaim_if_heavy(core& cache, core::local& own, bool held_many);

  /// Does so if this thread has more than `max_unreclaimed`.
  static void reclaim_if_many(core& cache, core::local& own);

  [[nodiscard]] ONCEFLIGHT_INLINE charge charge_of(slot& stored) const noexcept {
    return plain_ ? 1 : cache.words.get(stored, extra::weight, 1);
  }

  core& cache;
  core::local& own;

 private:
  friend void expire_some(core& cache);
  friend void prepare_to_link(core& cache, core::local& own, slot& node, bool has_place);
  friend void add_plain_entry(core& cache, core::local& own, slot& node, queue_id id);
  friend void add_any_entry(core& cache, core::local& own, slot& node, queue_id id);

  [[nodiscard]] ONCEFLIGHT_INLINE bool is_weighted() const noexcept {
    return !plain_ && cache.is_weighted();
  }

  /// Has another writer take a rare step with this one's counts, which can then stay in registers.
  template <class Step>
  ONCEFLIGHT_INLINE bool out_of_line(Step step) {
    writer other{cache, own};
    other.owed_ = std::exchange(owed_, 0);
    other.gained_ = std::exchange(gained_, 0);
    const bool result = step(other);
    owed_ = std::exchange(other.owed_, 0);
    gained_ = std::exchange(other.gained_, 0);
    return result;
  }

  ONCEFLIGHT_INLINE void report_size() noexcept {
    if (gained_ == 0) [[likely]] {
      return;
    }
    const std::int64_t change = std::exchange(gained_, 0);
    add_as_only_writer(change > 0 ? own.gained : own.lost,
                       static_cast<std::uint64_t>(change > 0 ? change : -change));
  }

  ONCEFLIGHT_INLINE void conclude_paid() {
    report_size();
    if (table::has_drifted(own.entries)) [[unlikely]] {
      cache.entries.report_count(own.entries, cache.threads());
    }
    reclaim_some();
    if (is_weighted() && !has_light_garbage(cache, own)) reclaim_if_heavy(cache, own, false);
  }

  ONCEFLIGHT_INLINE void reclaim_some() {
    if (reclaimer::wants_reclaiming(own.retired)) [[unlikely]] {
      reclaim_batch(cache, own);
    }
  }

  ONCEFLIGHT_INLINE void note_unstored(slot& node, slot_word state, removal_cause cause) {
    owed_ -= charge_of(node);
    if (plain_ || state.is(slot_state::ready)) [[likely]] {  // a failure would have a deadline
      --gained_;
      if (!plain_ && note_removed_value(node, cause)) return;
    } else if (is_weighted()) {
      cache.failures.fetch_sub(1, memory_order::relaxed);
    }
    reclaimer::retire(own.retired, node);
  }

  /// True if it has seen to the slot's retirement too.
  ONCEFLIGHT_INLINE bool note_removed_value(slot& node, removal_cause cause) {
    cache.note_garbage(own, node);
    if (cause == removal_cause::evicted) cache.stats.count(counters::eviction);
    if (cause == removal_cause::expired) cache.stats.count(counters::expiration);
    if (!cache.has_listener) return false;
    report_size();
    if (owed_ < 0) cache.room.give(own.index, -std::exchange(owed_, 0));
    notify_and_retire(cache, own, node, cause);
    return true;
  }

  static void notify_and_retire(core& cache, core::local& own, slot& node, removal_cause cause);
  static void reclaim_batch(core& cache, core::local& own);

  /// Together, threads keep no more than `limit` to themselves.
  ONCEFLIGHT_INLINE static bool has_garbage_to_report(const core& cache, const core::local& own,
                                                      charge limit) noexcept {
    return std::abs(own.unreported_garbage()) > limit >> std::bit_width(cache.threads() - 1);
  }

  static void do_upkeep(core& cache, core::local& own);

  // Eviction.
  template <bool Plain>
  static void add(core& cache, core::local& own, slot& node, queue_id id);
  void admit_replacement(slot& node, slot_word word, bool was_ready);
  ONCEFLIGHT_INLINE void admit(slot& node, queue_id id, policy::arrival entering);
  ONCEFLIGHT_INLINE bool is_paid() noexcept;
  ONCEFLIGHT_INLINE void pay(const slot* newcomer, policy::arrival& entering);
  ONCEFLIGHT_INLINE bool evict_named(queue_id oldest, const slot* newcomer, bool may_spare);
  ONCEFLIGHT_INLINE bool evict_queued(const slot* newcomer, policy::arrival& entering);
  void pay_the_rest();
  bool pay_without_ids(const slot* newcomer);
  bool evict(const located& at);
  bool evict_unqueued(const slot* newcomer);
  bool evict_at_hand(const slot* newcomer);
  template <class Accept>
  bool walk_table(cursor& at, std::size_t buckets, Accept accept);

  // Expiry.
  bool expire_for_room(std::size_t& swept);
  bool sweep_leaf(deadline_tree::node leaf, nanos now);

  const bool plain_;
  charge owed_ = 0;
  std::int64_t gained_ = 0;
};

}  // namespace onceflight::detail
