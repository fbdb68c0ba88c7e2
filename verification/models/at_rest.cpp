#include "models/at_rest.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "checker/model.hpp"

namespace onceflight::verification {

std::vector<detail::queue_id> take_ids(detail::core& cache) {
  std::vector<detail::queue_id> ids;
  for (detail::core::local& each : cache.locals) {
    for (auto& queue : each.queues.queues) {
      queue.ids.drain([&](std::uint64_t bits) { ids.push_back({bits}); });
    }
  }
  return ids;
}

at_rest::at_rest(detail::core& cache) : cache_{cache} {
  auto collect = [&](detail::slot& node, detail::slot_word state) {
    check(state.is_live(), "no pending or empty slot stays linked");
    slots_.push_back({&node, state});
    return false;
  };
  detail::cursor at;
  for (std::uint64_t next = 0; next >> 32 == 0;) {
    const auto hash = static_cast<std::uint32_t>(next);
    check(cache.entries.search_bucket<true>(at, hash, collect) == detail::search::absent,
          "nothing disturbs a search at rest");
    next = at.end_of_bucket(hash);
  }
}

std::vector<const detail::slot*> at_rest::ready() const {
  std::vector<const detail::slot*> found;
  for (const linked& each : slots_) {
    if (each.state.is(slot_state::ready)) found.push_back(each.node);
  }
  return found;
}

std::size_t at_rest::failures() const {
  return static_cast<std::size_t>(std::ranges::count_if(
      slots_, [](const linked& each) { return each.state.is(slot_state::failed); }));
}

void at_rest::check_memory() const {
  check(cache_.cells.in_use() == slots_.size(), "each entry that has left is back in the pool");
  auto counted = static_cast<std::ptrdiff_t>(cache_.entries.count());
  detail::charge garbage = cache_.garbage.load(order::relaxed);
  bool has_reported = true;
  for (const detail::core::local& each : cache_.locals) {
    has_reported = has_reported && each.entries.uncounted == 0;
    counted += each.entries.uncounted;
    garbage += each.unreported_garbage();
  }
  // A shared count below zero reads as zero.
  check(std::cmp_equal(counted, slots_.size()) || (!has_reported && cache_.entries.count() == 0),
        "the table has counted its slots");
  check(garbage == 0, "no weight counts as garbage");
  check(!cache_.is_weighted() || std::cmp_equal(cache_.failures.load(order::relaxed), failures()),
        "the failures are counted");
}

void at_rest::check_deadlines() const {
  if (!cache_.deadlines) return;
  std::vector<std::pair<detail::nanos, std::uint32_t>> ends;
  for (const linked& each : slots_) {
    if (each.state.is_stored())
      ends.emplace_back(cache_.time.deadline(*each.node), each.node->hash);
  }
  std::ranges::sort(ends);
  std::vector<detail::deadline_tree::node> due;
  for (const auto& end : ends) {
    if (end.first == detail::never) break;
    for (detail::deadline_tree::node leaf; cache_.deadlines->claim_due(leaf, end.first, 0);) {
      due.push_back(leaf);
    }
    const auto covers = [&](auto leaf) {
      return leaf.first() <= end.second && end.second < leaf.end();
    };
    check(std::ranges::any_of(due, covers), "the tree knows each deadline");
  }
}

void at_rest::check_queues() const {
  const std::vector<detail::queue_id> ids = take_ids(cache_);
  for (const linked& each : slots_) {
    const auto names_it = [&](detail::queue_id id) {
      return id.hash() == each.node->hash && id.names(each.state);
    };
    check(!each.state.is_stored() || std::ranges::any_of(ids, names_it),
          "a queue knows each entry");
  }
}

}  // namespace onceflight::verification
