// What must hold while threads are frozen, and what must hold at rest.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/domain.hpp>

#include "world.hpp"

namespace onceflight::steps {

struct contents {
  std::size_t entries = 0, weight = 0;
  std::size_t charge = 0;  ///< what counts against the capacity
};

/// By looking at the entries, not at the cache's own books.
inline contents look_inside(world<tested_cache>& w) {
  contents found;
  std::vector<int> keys;
  w.other([&] {
    w->for_each([&](const key& of, const value& stored) {
      stored.check(of.number);
      keys.push_back(of.number);
      found.weight += stored.weight();
    });
  });
  require(std::ranges::all_of(keys, [&](int each) { return std::ranges::count(keys, each) == 1; }),
          "a key has two entries");
  found.entries = keys.size();
  found.charge = w.with.weighted ? found.weight : found.entries;
  return found;
}

inline std::size_t count_hazards(machine& host) {
  detail::hazard_set hazards;
  host.run_unwatched([&] { hazards.collect(); });
  return hazards.objects.size();
}

/// The documented bounds, from the moment at which the last thread froze. Garbage that is there by
/// then may be in a frozen thread's hands, so it is what comes on top that is bounded.
template <class Cache>
class bounds {
 public:
  /// The frozen threads may owe the budget this much.
  bounds(world<Cache>& w, std::size_t owed) : w_{w}, owed_{owed} {
    if constexpr (is_onceflight<Cache>) {
      first_garbage_ = garbage();
      first_garbage_weight_ = value::weight_alive - look_inside(w).weight;
    }
  }

  void check_garbage() {
    if constexpr (is_onceflight<Cache>) {
      namespace limits = detail::limits;
      const std::size_t per_thread = limits::most_retired + limits::reclaim_batch;
      require_at_most(
          garbage() - first_garbage_,
          static_cast<std::ptrdiff_t>(other_threads * per_thread + count_hazards(w_.host)),
          "values removed and not destroyed");
    }
  }

  void check_all() {
    const std::size_t capacity = w_.other([&] { return w_->capacity(); });
    if constexpr (is_onceflight<Cache>) {
      check_garbage();
      const contents stored = look_inside(w_);
      require_at_most(stored.charge, capacity + owed_, "entries or weight stored");
      if (!w_.with.weighted) return;
      const std::size_t pinned = count_hazards(w_.host) * value::heaviest;
      require_at_most(value::weight_alive - stored.weight,
                      first_garbage_weight_ + pinned + capacity / 4,
                      "weight removed and not destroyed");
    } else {
      require_at_most(w_.other([&] { return w_->size(); }), capacity + owed_, "entries stored");
    }
  }

 private:
  std::ptrdiff_t garbage() {
    return static_cast<std::ptrdiff_t>(counted<value>::alive -
                                       w_.other([&] { return w_->size(); }));
  }

  world<Cache>& w_;
  std::size_t owed_;
  std::ptrdiff_t first_garbage_ = 0;
  std::size_t first_garbage_weight_ = 0;
};

/// The cache's books agree with its entries, and nothing else is alive.
inline void check_books(world<tested_cache>& w) {
  require_at_most(look_inside(w).charge, w->capacity(), "entries or weight stored");
  w.other([&] { w->reclaim(); });
  const contents stored = look_inside(w);
  std::size_t failures = 0;
  for (const int each : {present, absent, also_absent}) {
    const slot_state state = w.other([&] { return w->state(each); });
    require(state != slot_state::computing, "a flight has not ended");
    failures += state == slot_state::failed ? 1 : 0;
  }
  require_equal(w->size(), stored.entries, "size()");
  require_equal(w->weight(), stored.charge + failures, "weight()");
  require_equal(counted<value>::alive, stored.entries, "values alive after reclaim()");
  require_equal(counted<key>::alive, stored.entries + failures, "keys alive after reclaim()");
  require_equal(core_of(w).cells.in_use(), stored.entries + failures,
                "pooled cells in use after reclaim()");
  require_equal(count_hazards(w.host), 0, "hazards");
}

/// An emptied cache takes exactly its capacity.
inline void check_room(world<tested_cache>& w) {
  w.other([&] { w->clear(); });
  const std::size_t capacity = w.first_capacity();
  w.other([&] { w->set_capacity(capacity); });
  for (std::size_t added = 1; added <= capacity + 1; ++added) {
    const int next = w.next_key++;
    w.other([&] { w->insert_or_assign(next, value{next, 1}); });
    require_equal(w->size(), std::min(added, capacity), "size() while an emptied cache is filled");
  }
}

}  // namespace onceflight::steps
