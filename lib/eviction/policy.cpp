// The eviction policy's rules, and what threads tell one another about them.
#include <onceflight/detail/eviction/policy.hpp>

#include <algorithm>
#include <utility>

namespace onceflight::detail {
namespace {

// Probation's share of the entries, and how it moves. The hit ratio changes little for steps from
// 0.1 to 0.4, and for a downward factor from 1.5 to 3.
constexpr float least_share = 0.01F, most_share = 0.9F, fixed_share = 0.03F;
constexpr float step_size = 0.3F, downward = 2;
constexpr float least_need = 0.015F;   ///< the share that even the nearest miss is taken to need
constexpr float least_rescued = 0.2F;  ///< what main's marginal entry is always taken to earn

}  // namespace

policy::policy(const table& entries, const budget& room, bool adaptive,
               std::uint32_t weight_offset) noexcept
    : entries_{entries},
      room_{room},
      adaptive_{adaptive},
      weight_offset_{weight_offset},
      share_{std::int64_t((adaptive ? least_share : fixed_share) * float(one))} {}

void policy::enrol(local& own) noexcept {
  locals_.add(own);
  report(own);
}

std::size_t policy::lap() const noexcept {
  return std::clamp<std::size_t>(std::min(entries_.count(), room_.capacity()), 1, (1U << 31) - 1);
}

void policy::start_history(local& own) noexcept {
  history_.fit(lap());
  own.ghosts = history_.now();
}

/// Returns the ticks since the key entered probation.
std::int32_t policy::learn(local& own, const history::record& before) noexcept {
  const std::int32_t gap = ticks_since(before.time(), history::time_bits, now(own));
  const float need =
      float(gap) / ticks_per_lap - float(length(own, probation_queue)) / float(own.entries);
  // Here and in `judge`, a factor stands for a branch that no processor could predict.
  const int is_news = int{!before.is_counted()} & int{gap < ticks_per_lap};
  own.raise += float(is_news) / std::max(need, least_need);
  return gap;
}

bool policy::learns_from(std::uint32_t hash) const noexcept {
  const history::view ghosts = history_.now();
  if (!ghosts.is_started()) return false;
  const history::record before = ghosts.find(hash);
  return before && !before.is_counted() &&
         ticks_since(before.time(), history::time_bits,
                     std::int64_t(clock_.load(memory_order::relaxed) >> 32)) < ticks_per_lap;
}

void policy::note_miss(local& own, std::uint32_t hash) noexcept {
  if (const history::record before = history_.now().find(hash)) {
    learn(own, before);
    before.mark_counted();
    conclude(own);
  }
}

bool policy::judge(local& own, queue_id oldest, slot& node) noexcept {
  // More rounds would keep what was once hot for too long after the working set has moved.
  std::uint32_t uses = std::min(node.uses(), 2U);
  if (oldest.queue() == probation_queue) {
    if (uses < 2 && !main_has_room(own, 1)) return false;
    uses = 1;
  } else {
    const float step = float(oldest.was_unused()) * std::min(0.1F, 4 / float(own.entries));
    own.rescued += (float(uses != 0) - own.rescued) * step;
  }
  if (uses == 0) return false;
  node.set_uses(uses - 1);
  push(own, main_queue, oldest.unqueued(), uses == 1);
  return true;
}

void policy::put_back(local& own, queue_id oldest) noexcept {
  push(own, oldest.queue(), oldest.unqueued(), oldest.was_unused());
}

ONCEFLIGHT_NOINLINE bool policy::enter_main(local& own, arrival entering, queue_id id) noexcept {
  // A returning key that needed no victim must still be better than main's oldest.
  if (entering != for_main && oldest_part(own, main_queue).age <= entering) {
    return false;
  }
  const bool filling = !own.ghosts.is_started();
  if (filling) own.elapsed += own.tick;
  push(own, main_queue, id, filling);
  return true;
}

ONCEFLIGHT_INLINE policy::part policy::part_of(local& own, local& owner,
                                               queue_kind kind) const noexcept {
  fifo& ids = owner.queues[kind].ids;
  fixed_guard keep{own.scratch};
  const fifo::run oldest = front(own, ids, keep);
  if (oldest.items.empty()) return {&ids, no_age};
  return {&ids, age_of(own, {oldest.items.front()})};
}

/// The thread's own, unless that is empty or its source's is clearly older. It looks at up to
/// `visits` other threads for one that is not empty.
policy::part policy::oldest_part(local& own, queue_kind kind, std::size_t visits) noexcept {
  local*& source = own.queues[kind].source;
  const part mine = part_of(own, own, kind);
  if (source == nullptr && mine.age != no_age) [[likely]] {
    return mine;
  }
  for (visits = std::min(visits, locals_.size()); visits > 0; --visits) {
    if (source == nullptr) source = &next_peer(own);
    const part other = part_of(own, *source, kind);
    if (other.age > (mine.age != no_age ? mine.age + mine.age / 8 + 1 : no_age)) return other;
    report_length(own, kind);
    source = nullptr;
    if (other.age != no_age) break;
  }
  return mine;
}

policy::local& policy::next_peer(local& own) noexcept {
  own.visited = &locals_.after(*own.visited);
  if (own.visited == &own) own.visited = &locals_.after(own);
  return *own.visited;
}

ONCEFLIGHT_NOINLINE queue_id policy::any_candidate(local& own) noexcept {
  const queue_kind first = surplus(own) >= 0 ? probation_queue : main_queue;
  for (const std::size_t visits : {limits::most_visited, ~std::size_t{0}}) {
    for (const queue_kind from : {first, first == main_queue ? probation_queue : main_queue}) {
      if (const queue_id oldest = take_oldest(own, from, no_age, visits)) return oldest;
    }
  }
  return {};
}

bool policy::has_many_stale(const local& own) const noexcept {
  const auto linked = static_cast<std::int64_t>(entries_.count());
  return length(own, probation_queue) + length(own, main_queue) >
         linked + linked / 2 + std::int64_t{limits::stale_slack};
}

queue_id policy::next_to_check(local& own, std::uint32_t serial) noexcept {
  const std::int64_t on_probation = length(own, probation_queue);
  const std::int64_t drawn =
      serial * (on_probation + length(own, main_queue)) / slot_word::serial_mask;
  return take_oldest(own, drawn < on_probation ? probation_queue : main_queue, no_age);
}

/// Whoever exchanges a queue's `reported` adds the difference, so racing pops leave no lasting
/// error.
void policy::report_length(local& own, queue_kind of) noexcept {
  own.queues[of].unreported = 0;
  for (local* const each : {&own, own.queues[of].source}) {
    if (each == nullptr) continue;
    local::queue& queue = each->queues[of];
    const auto now = static_cast<std::uint32_t>(queue.ids.length());
    if (queue.reported.load(memory_order::relaxed) == now) continue;
    lengths_[of].fetch_add(std::int32_t(now - queue.reported.exchange(now, memory_order::relaxed)),
                           memory_order::relaxed);
  }
}

ONCEFLIGHT_NOINLINE void policy::report(local& own) noexcept {
  report_length(own, probation_queue);
  report_length(own, main_queue);
  const float laps = float(own.elapsed) / float(one * ticks_per_lap);
  if (own.elapsed != 0) {
    clock_.fetch_add(std::uint64_t(std::exchange(own.elapsed, 0)), memory_order::relaxed);
  }

  const auto threads = static_cast<std::int64_t>(locals_.size());
  own.entries = static_cast<std::int32_t>(lap());
  own.tick = one * ticks_per_lap / own.entries;
  own.until_report = std::int32_t(std::clamp<std::int64_t>(own.entries / ticks_per_lap, 2, 255));
  own.slack = weight_offset_ != 0 ? 4 + own.entries / 64 : 0;
  // With no slack at all, many threads in a small cache would report on most misses.
  own.drift = std::int32_t(std::clamp<std::int64_t>(
      own.entries / (256 * threads), std::min<std::int64_t>(own.entries / 256, 4), 64));

  std::int64_t share = share_.load(memory_order::relaxed);
  if (history_.now().is_started()) {
    if (length(own, probation_queue) != 0) history_.fit(static_cast<std::size_t>(own.entries));
    own.ghosts = history_.now();
    if (adaptive_) share = adapt(own, laps, share);
  }
  own.target = std::max(std::int32_t(share * own.entries >> 32), 1);

  // Once a tick, it looks whether another thread, which may be idle, has older entries.
  const auto time = static_cast<std::uint32_t>(now(own));
  if (threads > 1 && std::exchange(own.last_visit, time) != time) {
    local& peer = next_peer(own);
    for (const queue_kind kind : {probation_queue, main_queue}) {
      local*& source = own.queues[kind].source;
      if (source == nullptr ||
          (source != &peer && part_of(own, peer, kind).age > part_of(own, *source, kind).age)) {
        source = &peer;
      }
    }
  }
}

/// Moves probation's share, for so many `laps` of this thread's entries into it.
std::int64_t policy::adapt(local& own, float laps, std::int64_t share) noexcept {
  const std::int32_t main_round = laps > 0 ? oldest_part(own, main_queue).age : no_age;
  float change = std::exchange(own.raise, 0) / float(own.entries);
  if (main_round != no_age) {
    change -= downward * (own.rescued + least_rescued) * laps * ticks_per_lap /
              float(std::max(main_round, 1));
  }
  const float moved =
      std::clamp(float(share) / float(one) + step_size * change, least_share, most_share);
  if (const auto next = std::int64_t(moved * float(one)); std::exchange(share, next) != next) {
    share_.store(next, memory_order::relaxed);
  }
  return share;
}

}  // namespace onceflight::detail
