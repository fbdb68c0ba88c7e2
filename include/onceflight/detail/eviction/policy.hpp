// Which entry to evict: two queues, probation and main, whose shares adapt. A hit only raises its
// slot's use count; everything here runs on misses.
//
//  - Until the first eviction, new keys enter main; then probation, unless they were evicted from
//    probation within the last lap (one capacity's worth of its evictions) and admission.hpp
//    lets them in.
//  - The victim comes from probation while that has its share, else from main. Probation's oldest
//    moves to main if it was hit twice. Main's oldest goes round again while it has uses to spend.
//  - A key that comes back within a tenth of a lap moves half an entry to the queue that lost it.
//  - If a lap of probation passes with hardly a hit or a return, as in a loop that does not fit,
//    probation is barren: its share halves, what it has too many moves to main, and now and then
//    main's oldest is examined too, so that keys that are no longer used do not hold main for ever.
//    While main shows no use at all, that pace slows, until keys stay for a turn of the loop.
//
// The policy is advice: the bound is budget.hpp's. Progress: lock-free.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/eviction/admission.hpp>
#include <onceflight/detail/eviction/history.hpp>
#include <onceflight/detail/eviction/id_queue.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/memory/roster.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/detail/table/table.hpp>

namespace onceflight::detail {

class policy {
  /// A share has 32 bits after the point.
  static constexpr std::int64_t one = std::int64_t{1} << 32;
  /// While probation is barren, its candidates between two of main's.
  static constexpr std::uint32_t first_pace = 8, slowest_pace = 64;

 public:
  struct local : roster_member<local> {
    explicit local(reclaimer::local& memory) noexcept : retired{memory} {}

    void set_lap(std::size_t present) noexcept {
      entries = std::clamp<std::size_t>(present, 1, std::size_t{1} << 31);
    }

    reclaimer::local& retired;
    std::size_t entries = 1;  ///< what a lap is; set by the caller before each use
    std::size_t batch = 1;
    std::size_t until_rescue = 0;
    std::uint32_t stale_turn = 0;
    // What probation has yielded in this lap.
    std::size_t examined = 0, signs_of_life = 0;
    bool barren = false;
    std::uint32_t until_main = 0, pace = first_pace;
    std::size_t unused_in_main = 0;  ///< in a row, while it is barren
    admission door;
    // Changes to the shared clocks and share, gathered so that their line is seldom written.
    std::array<std::size_t, 2> evicted{};
    std::int64_t share_steps = 0;
    std::array<id_queue::local, 2> queues{};
  };

  struct candidate {
    slot_id id;
    queue_kind from;
  };

  policy(reclaimer& memory, const table& entries, bool adaptive)
      : entries_{entries}, adaptive_{adaptive}, queues_{id_queue{memory}, id_queue{memory}} {}

  void enrol(local& own) noexcept { locals_.add(own); }

  void prefetch_history(std::uint32_t hash) const noexcept { history_.prefetch_recall(hash); }

  ONCEFLIGHT_INLINE void admit(local& own, slot_id id) noexcept {
    queue_kind into = history_.is_started() ? probation_queue : main_queue;
    if (const auto before = history_.recall(id.hash())) {
      if (before->from == main_queue) {
        own.door.note_return_from_main();
        if (before->age < soon) --own.share_steps;
      } else if (before->age < within_a_lap) {
        ++own.signs_of_life;
        if (!adaptive_ || own.door.lets_in()) {
          into = main_queue;
          if (before->age < soon) ++own.share_steps;
        }
      }
    }
    push(own, into, id);
  }

  ONCEFLIGHT_INLINE void push(local& own, queue_kind into, slot_id id) noexcept {
    auto& newest = own.queues[into].newest;
    newest.push(id);
    if (newest.size() >= own.batch) [[unlikely]] {
      flush(own, into);
    }
  }

  /// The oldest id of the queue that is over its share. None if this thread can find none at all.
  /// Throws `std::bad_alloc`.
  ONCEFLIGHT_INLINE candidate next_candidate(local& own) {
    if (own.until_rescue-- == 0) [[unlikely]] {
      rescue(own);
    }
    queue_kind from =
        length(own, probation_queue) > probation_share(own) ? probation_queue : main_queue;
    if (own.barren && own.until_main-- == 0) [[unlikely]] {
      own.until_main = own.pace;
      from = main_queue;
    }
    if (const slot_id id = pop(own, from)) [[likely]] {
      return {id, from};
    }
    return any_candidate(own);
  }

  /// Leaves the last candidate to be the next.
  static void put_back(local& own, candidate oldest) noexcept {
    own.queues[oldest.from].oldest.unpop(oldest.id);
    if (oldest.from == main_queue) own.until_main = 0;
  }

  /// Gives an entry another round, if it has earned one.
  ONCEFLIGHT_INLINE bool reinsert(local& own, candidate oldest, slot& node) noexcept {
    const std::uint32_t uses = node.uses();
    if (oldest.from == main_queue) {
      if (uses == 0) {
        if (own.barren) note_unused(own);
        return false;
      }
      own.unused_in_main = 0;
      node.lower_uses(uses - 1);
    } else {
      own.signs_of_life += uses;
      if (uses != 0) own.door.note_hit_on_probation(own.entries);
      if (++own.examined >= std::max<std::size_t>(own.entries, 64)) [[unlikely]] {
        judge_probation(own);
      }
      if (uses < 2 && !(own.barren && has_far_too_many(own))) return false;
      node.lower_uses(0);
    }
    push(own, main_queue, oldest.id);
    return true;
  }

  ONCEFLIGHT_INLINE void note_eviction(local& own, candidate victim) noexcept {
    history_.remember(victim.id.hash(), victim.from, own.entries);
    if (victim.from == main_queue) own.door.note_victim_in_main(own.entries);
    const auto gathered = ++own.evicted[victim.from];
    if (gathered * 4 * history::ticks_per_lap >= own.entries) [[unlikely]] {
      share_progress(own);
    }
  }

  /// Erased entries leave their ids behind, which only eviction would come across.
  [[nodiscard]] bool has_many_stale(const local& own, std::size_t linked) const noexcept {
    return length(own, probation_queue) + length(own, main_queue) >
           linked + linked / 2 + limits::stale_slack;
  }

  /// An id to check for staleness, from each queue as often as its length deserves.
  candidate next_to_check(local& own);

 private:
  /// In the history's ticks. A little under a lap, which a loop of twice the capacity just misses.
  static constexpr std::uint32_t soon = 7, within_a_lap = 58;
  static constexpr std::int64_t first_share = one * 3 / 100;

  [[nodiscard]] std::size_t probation_share(const local& own) const noexcept {
    return static_cast<std::size_t>(share_.load(memory_order::relaxed)) * own.entries >> 32;
  }

  /// One lap of unused entries may be an old working set. More show that the hand is too quick.
  static void note_unused(local& own) noexcept {
    if (++own.unused_in_main < 2 * own.entries) return;
    own.unused_in_main = own.entries;
    own.pace = std::min(2 * own.pace, slowest_pace);
  }

  [[nodiscard]] bool has_far_too_many(const local& own) const noexcept {
    return length(own, probation_queue) > probation_share(own) + own.entries / 64 + 1;
  }

  [[nodiscard]] std::size_t length(const local& own, queue_kind of) const noexcept {
    return queues_[of].length(own.queues[of]);
  }

  ONCEFLIGHT_INLINE slot_id pop(local& own, queue_kind from) {
    auto& oldest = own.queues[from].oldest;
    while (oldest.size() != 0 || refill(own, from)) {
      if (const slot_id later = oldest.peek(2)) {
        entries_.prefetch_slot(later.hash());
        history_.prefetch_remember(later.hash());
      }
      if (const slot_id id = oldest.pop()) return id;
    }
    return {};
  }

  bool refill(local& own, queue_kind from);
  void flush(local& own, queue_kind into) noexcept;
  candidate any_candidate(local& own);
  /// Takes over the ids in other threads' buffers, which would stay there if those are idle.
  void rescue(local& own) noexcept;
  void share_progress(local& own) noexcept;
  void judge_probation(local& own) noexcept;

  const table& entries_;
  const bool adaptive_;
  history history_;
  roster<local> locals_;
  alignas(cache_line) atomic<std::int64_t> share_{first_share};  ///< probation's
  std::array<id_queue, 2> queues_;
};

}  // namespace onceflight::detail
