// Which entry to evict: two queues, probation and main, whose shares adapt. A hit only raises its
// slot's use count; everything here runs on misses. One clock counts the entries into probation,
// and a lap is as many of them as the cache has entries.
//
//  - New keys enter probation, or main until the first eviction. The victim comes from probation
//    while that has its target, else from main. Probation's oldest moves to main if it was hit
//    twice, or once while main has room. Main's oldest goes round for each use, twice at most.
//  - A key that returns from the history enters main if that has room, or in place of an unused
//    entry that has been idle for longer than the key took to return. In a loop nobody wins.
//  - Room goes where an entry earns more. A key that a longer probation would have kept raises the
//    target, in inverse proportion to the entries that this would have taken. Each entry into
//    probation lowers it by what main's marginal entry earns meanwhile.
//
// Each thread has its own part of both queues, and evicts from it unless another's is older. It
// gathers its changes to the clock, the target and the lengths, so their line is seldom written.
//
// The policy is advice: an id may be stale, doubled by a race, or lost when memory runs out. The
// bound is budget.hpp's. Progress: lock-free.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/eviction/budget.hpp>
#include <onceflight/detail/eviction/history.hpp>
#include <onceflight/detail/eviction/queue_id.hpp>
#include <onceflight/detail/memory/fifo.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/memory/roster.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/detail/table/table.hpp>

namespace onceflight::detail {

class policy {
  static constexpr std::int64_t ticks_per_lap = 64;
  static constexpr std::int64_t one = std::int64_t{1} << 32;  ///< of a tick, or of a share
  static constexpr std::int32_t no_age = -1;
  static constexpr std::size_t most_tries = 8;  ///< of main's entries, by one returning key

 public:
  struct local : roster_member<local> {
    struct queue {
      fifo ids;
      atomic<std::uint32_t> reported{};  ///< its part of `lengths_`, modulo 2^32
      // The rest is the owner's.
      std::int32_t unreported = 0;  ///< its pushes less its pops, from any thread's queue
      local* source = nullptr;      ///< a thread whose queue may be older
    };

    local(reclaimer::local& memory, hazard_word& word) noexcept : retired{memory}, scratch{word} {}

    std::int32_t until_report = 0;
    reclaimer::local& retired;
    hazard_word& scratch;
    std::array<queue, 2> queues;
    local* visited = this;  ///< where its round of the other threads goes on
    // As of its last report.
    history::view ghosts;
    std::int64_t tick = 0;  ///< what one entry adds to the clock
    std::int32_t entries = 1, target = 1;
    std::int32_t drift = 0;  ///< how large `unreported` may become
    std::int32_t slack = 0;  ///< how far weights alone may take probation beyond its target
    std::uint32_t last_visit = 0;
    // Since then.
    float raise = 0;
    float rescued = 0.5;  ///< the share of main's unused entries that were hit within their round
    std::int64_t elapsed = 0;
  };

  /// Where a key is bound. From zero up, it is the ticks that the key took to return, with which it
  /// may still win a place in main.
  enum arrival : std::int32_t { for_main = -2, for_probation = -1 };

  /// An entry has its weight at `weight_offset`, unless that is zero.
  policy(const table& entries, const budget& room, bool adaptive,
         std::uint32_t weight_offset) noexcept;

  void enrol(local& own) noexcept;

  /// Whether a lookup that missed has something to tell `note_miss`.
  [[nodiscard]] bool learns_from(std::uint32_t hash) const noexcept;
  void note_miss(local& own, std::uint32_t hash) noexcept;

  // The steps of a new entry, in order.

  /// Whether the key is bound for probation, and has no claim to more.
  [[nodiscard]] ONCEFLIGHT_INLINE static bool is_new(const local& own,
                                                     std::uint32_t hash) noexcept {
    return own.ghosts.is_started() && !own.ghosts.find(hash);
  }

  [[nodiscard]] ONCEFLIGHT_INLINE arrival arrive(local& own, std::uint32_t hash) noexcept {
    if (!own.ghosts.is_started()) return for_main;
    const history::record before = own.ghosts.find(hash);
    if (!before) return for_probation;
    const std::int32_t gap = learn(own, before);
    before.forget();
    return main_has_room(own, 0) ? for_main : arrival{gap};
  }

  /// Takes the id that is next in line to leave, after so many that were `examined`. None if all
  /// queues are empty.
  ONCEFLIGHT_INLINE queue_id next_candidate(local& own, arrival& entering,
                                            std::size_t examined) noexcept {
    if (entering > for_probation) {
      if (examined < most_tries) {
        if (const queue_id rival = take_oldest(own, main_queue, entering)) return rival;
      }
      entering = for_probation;
    }
    const queue_id oldest = own_candidate(own);
    return oldest ? oldest : any_candidate(own);
  }

  /// The usual one: the oldest of this thread's probation, if that is next in line.
  ONCEFLIGHT_INLINE queue_id own_candidate(local& own) noexcept {
    local::queue& probation = own.queues[probation_queue];
    if (surplus(own) < 0 || probation.source != nullptr) [[unlikely]] {
      return {};
    }
    return take(own, probation_queue, probation.ids, no_age);
  }

  /// Gives a candidate a round in main, if it has earned one.
  ONCEFLIGHT_INLINE bool reinsert(local& own, queue_id oldest, slot& node) noexcept {
    return (node.uses() != 0 || oldest.queue() == main_queue) && judge(own, oldest, node);
  }

  ONCEFLIGHT_INLINE void note_eviction(local& own, queue_id victim, arrival& entering) noexcept {
    if (entering > for_probation) entering = for_main;
    if (!own.ghosts.is_started()) [[unlikely]] {
      start_history(own);
    } else if (victim.queue() == probation_queue) {
      own.ghosts.remember(victim.hash(), victim.time());
    }
  }

  ONCEFLIGHT_INLINE void enter(local& own, arrival entering, queue_id id) noexcept {
    if (entering == for_probation || !enter_main(own, entering, id)) [[likely]] {
      enter_probation(own, id);
    }
    conclude(own);
  }

  /// `note_eviction` and `enter`, for a key that `is_new` and a victim that was `own_candidate`.
  ONCEFLIGHT_INLINE void succeed(local& own, queue_id victim, queue_id id) noexcept {
    own.ghosts.remember(victim.hash(), victim.time());
    enter_probation(own, id);
    if (--own.until_report < 0) report(own);
  }

  /// Queues a candidate again, as the newest.
  void put_back(local& own, queue_id oldest) noexcept;

  /// The last step of a call that has used the policy.
  ONCEFLIGHT_INLINE void conclude(local& own) noexcept {
    const std::int64_t moved = own.queues[probation_queue].unreported + own.drift;
    if (--own.until_report < 0 || std::uint64_t(moved) > 2 * std::uint64_t(own.drift)) {
      report(own);
    }
  }

  /// Shares what the thread has gathered, and takes in what the others have.
  void report(local& own) noexcept;

  // Entries that leave in other ways leave their ids behind, which only eviction would come across.

  [[nodiscard]] bool has_many_stale(const local& own) const noexcept;
  /// An id to check for staleness, from each queue as often as its length deserves, by a
  /// random serial number.
  queue_id next_to_check(local& own, std::uint32_t serial) noexcept;

  /// Gives back what the history no longer needs.
  void shrink() noexcept {
    if (history_.now().is_started()) history_.fit(lap());
  }

 private:
  [[nodiscard]] ONCEFLIGHT_INLINE std::int64_t now(const local& own) const noexcept {
    // The clock wraps, and only the low bits of a time are ever compared.
    return std::int64_t((clock_.load(memory_order::relaxed) + std::uint64_t(own.elapsed)) >> 32);
  }

  [[nodiscard]] ONCEFLIGHT_INLINE std::int64_t length(const local& own,
                                                      queue_kind of) const noexcept {
    return lengths_[of].load(memory_order::relaxed) + own.queues[of].unreported;
  }

  /// What probation has beyond its target.
  [[nodiscard]] ONCEFLIGHT_INLINE std::int64_t surplus(const local& own) const noexcept {
    return length(own, probation_queue) - own.target;
  }

  ONCEFLIGHT_INLINE void push(local& own, queue_kind into, queue_id id, bool unused) noexcept {
    if (own.queues[into].ids.push(id.queued(into, now(own), unused).bits)) [[likely]] {
      ++own.queues[into].unreported;
    }
  }

  ONCEFLIGHT_INLINE void enter_probation(local& own, queue_id id) noexcept {
    own.elapsed += own.tick;
    push(own, probation_queue, id, false);
  }

  ONCEFLIGHT_INLINE static fifo::run front(local& own, fifo& queue, fixed_guard& keep) noexcept {
    return queue.front(keep, [&](block& used) { reclaimer::retire_block(own.retired, used); });
  }

  /// The oldest id, if that has waited for more than `gap`.
  ONCEFLIGHT_INLINE queue_id take(local& own, queue_kind kind, fifo& queue,
                                  std::int32_t gap) noexcept {
    fixed_guard keep{own.scratch};
    const fifo::run oldest = front(own, queue, keep);
    if (oldest.items.empty()) [[unlikely]] {
      return {};
    }
    const queue_id id{oldest.items.front()};
    if (!id || id.queue() != kind) __builtin_unreachable();
    if (gap != no_age && age_of(own, id) <= gap) return {};
    if (oldest.items.size() > 8) [[likely]] {
      prefetch(oldest.items.data(), 3 * cache_line);
      const std::uint32_t later = queue_id{oldest.items[8]}.hash();
      entries_.prefetch_bucket(later);
      if (kind == probation_queue) own.ghosts.prefetch(later);
      // The slots of a short probation are still in the processor's cache.
      if (kind == main_queue || own.target > 4096) {
        entries_.prefetch_slot(queue_id{oldest.items[4]}.hash(), weight_offset_);
      }
    }
    queue.pop_racing(oldest);
    --own.queues[kind].unreported;
    return id;
  }

  /// From this thread's part of a queue, or from an older one.
  ONCEFLIGHT_INLINE queue_id take_oldest(local& own, queue_kind kind, std::int32_t gap,
                                         std::size_t visits = limits::most_visited) noexcept {
    local::queue& mine = own.queues[kind];
    const bool is_mine = mine.source == nullptr && mine.ids.length() != 0;
    return take(own, kind, is_mine ? mine.ids : *oldest_part(own, kind, visits).ids, gap);
  }

  /// From a time of which so many bits are known. Another thread's clock may be a little ahead.
  static std::int32_t ticks_since(std::uint32_t time, unsigned bits, std::int64_t now) noexcept {
    constexpr std::int32_t ahead = 4;
    return std::max(std::int32_t((now - time + ahead) & ((1 << bits) - 1)) - ahead, 0);
  }

  [[nodiscard]] std::int32_t age_of(const local& own, queue_id id) const noexcept {
    return ticks_since(id.time(), queue_id::time_bits, now(own));
  }

  /// With so many ids of probation `in_hand`.
  [[nodiscard]] bool main_has_room(const local& own, std::int64_t in_hand) const noexcept {
    return surplus(own) + in_hand > own.slack;
  }

  /// A thread's part of a queue, and the ticks that its oldest id has waited.
  struct part {
    fifo* ids;
    std::int32_t age;
  };

  [[nodiscard]] std::size_t lap() const noexcept;
  void start_history(local& own) noexcept;
  std::int32_t learn(local& own, const history::record& before) noexcept;
  bool judge(local& own, queue_id oldest, slot& node) noexcept;
  bool enter_main(local& own, arrival entering, queue_id id) noexcept;
  std::int64_t adapt(local& own, float laps, std::int64_t share) noexcept;

  part part_of(local& own, local& owner, queue_kind kind) const noexcept;
  part oldest_part(local& own, queue_kind kind, std::size_t visits = limits::most_visited) noexcept;
  queue_id any_candidate(local& own) noexcept;
  local& next_peer(local& own) noexcept;
  void report_length(local& own, queue_kind of) noexcept;

  const table& entries_;
  const budget& room_;
  const bool adaptive_;
  const std::uint32_t weight_offset_;
  history history_;
  roster<local> locals_;
  alignas(cache_line) atomic<std::uint64_t> clock_{};
  atomic<std::int64_t> share_;  ///< probation's target
  std::array<atomic<std::int64_t>, 2> lengths_{};
};

}  // namespace onceflight::detail
