// The eviction policy's steps that run once in a batch or less.
#include <onceflight/detail/eviction/policy.hpp>

#include <algorithm>
#include <utility>

#include <onceflight/detail/base/mixing.hpp>

namespace onceflight::detail {

bool policy::refill(local& own, queue_kind from) {
  auto& queue = own.queues[from];
  if (!queues_[from].refill(queue, own.retired)) return false;
  for (std::size_t i = 0; i < queue.oldest.size(); ++i) {
    entries_.prefetch_bucket(queue.oldest.peek(i).hash());
  }
  return true;
}

void policy::flush(local& own, queue_kind into) noexcept {
  queues_[into].flush(own.queues[into], own.retired);
  // One thread's buffers keep the order exact. Those of several hide ids from one another, so
  // together they are held to a few percent of the entries.
  const std::size_t threads = locals_.size();
  own.batch = threads == 1
                  ? limits::id_batch
                  : std::clamp<std::size_t>(own.entries / (64 * threads), 1, limits::id_batch);
}

policy::candidate policy::any_candidate(local& own) {
  for (const bool rescued : {false, true}) {
    if (rescued) rescue(own);
    for (const queue_kind from : {probation_queue, main_queue}) {
      if (const slot_id id = pop(own, from)) return {id, from};
    }
  }
  return {};
}

policy::candidate policy::next_to_check(local& own) {
  const std::size_t on_probation = length(own, probation_queue);
  const std::size_t all = on_probation + length(own, main_queue);
  const std::uint64_t draw = ++own.stale_turn * golden >> 32;
  const queue_kind from = (draw * all >> 32) < on_probation ? probation_queue : main_queue;
  return {pop(own, from), from};
}

void policy::rescue(local& own) noexcept {
  own.until_rescue = std::max(own.entries, 4 * limits::id_batch * locals_.size());
  for (local& other : locals_) {
    if (&other == &own) continue;
    for (const queue_kind each : {probation_queue, main_queue}) {
      const auto take = [&](slot_id id) { push(own, each, id); };
      other.queues[each].oldest.rescue(take);
      other.queues[each].newest.rescue(take);
    }
  }
}

void policy::judge_probation(local& own) noexcept {
  const std::size_t signs = std::exchange(own.signs_of_life, 0);
  const std::size_t examined = std::exchange(own.examined, 0);
  own.barren = adaptive_ && signs * 64 < examined;
  // In a small cache, a few false matches in the history can end a barren spell, but not its cause.
  if (signs * 8 >= examined) {
    own.unused_in_main = 0;
    own.pace = first_pace;
  }
  const std::int64_t share = share_.load(memory_order::relaxed);
  if (own.barren && share > first_share) {
    share_.store(std::max(share / 2, first_share), memory_order::relaxed);
  }
}

void policy::share_progress(local& own) noexcept {
  const auto lap = static_cast<std::int64_t>(own.entries);
  for (const queue_kind each : {probation_queue, main_queue}) {
    if (const std::size_t evicted = std::exchange(own.evicted[each], 0)) {
      history_.advance(each, evicted, own.entries);
    }
  }
  const std::int64_t steps = std::clamp(std::exchange(own.share_steps, 0), -2 * lap, 2 * lap);
  if (steps != 0 && adaptive_) {
    const std::int64_t moved = share_.load(memory_order::relaxed) + one / 2 / lap * steps;
    share_.store(std::clamp(moved, one / 100, one * 9 / 10), memory_order::relaxed);
  }
}

}  // namespace onceflight::detail
