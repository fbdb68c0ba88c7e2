// Front caches over a cache: once a change has returned, no front gives the old value.
#include <chrono>
#include <optional>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/front.hpp>

#include "checker/model.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

/// Thread 1 reads a key through a front, whose seat is empty or filled, while thread 0 changes the
/// key's value to `next`. The fronts differ only in how they choose a seat.
void change_under_front(subject& cache, int key, int next, const std::function<void()>& change) {
  direct_front front{*cache, 1};
  const auto read = [&] {
    const std::optional<payload> found = front.get(key);
    return found ? found->get() : 0;
  };
  const int old = cache.get(key);
  if (choose(2) == 0) as_thread(1, read);
  signal changed;
  together(
      [&] {
        change();
        changed.raise();
        cache->reclaim();
      },
      [&] {
        const bool is_over = changed.is_raised();
        const int value = read();
        check(value == next || (value == old && !is_over), "the old value only during the change");
      });
  check(read() == next, "the front keeps nothing stale");
}

ONCEFLIGHT_MODEL(front_and_erase, large, "no front gives a value after its erase") {
  subject cache;
  cache.fill(1);
  change_under_front(cache, 0, 0, [&] {
    cache.erase(0);
    cache->reclaim();
    cache.assign(key_hash::twin, 5);  // in the same cell, and perhaps at the same address
  });
}

ONCEFLIGHT_MODEL(front_and_assign, large, "no front gives a value after its replacement") {
  subject cache;
  cache.fill(3);
  const int key = choose(2) == 0 ? 0 : 2;  // in a cell, or in the spill
  change_under_front(cache, key, 6, [&] {
    cache.assign(key, 6);
    cache->reclaim();
    cache.assign(key, 6);
  });
}

ONCEFLIGHT_MODEL(front_and_old_spill, small, "a spill at a reused address does not fool a front") {
  subject cache;
  cache.fill(3);
  direct_front front{*cache, 1};
  const unsigned changes = 2 + choose(8), period = 1 + choose(3);
  together([&] {
    front.get(2);
    for (unsigned i = 0; i < changes; ++i) {
      if (i % period == 0) cache->reclaim();
      cache.assign(2, 6);
    }
    check(front.get(2)->get() == 6, "the front keeps nothing stale");
  });
}

ONCEFLIGHT_MODEL(front_and_growth, large, "a front notices a change in the bucket's heir") {
  subject cache;
  cache.fill(detail::limits::most_entries(0) + 1);
  change_under_front(cache, 0, 6, [&] {
    cache.insert(9, 10);
    cache.assign(0, 6);
  });
}

ONCEFLIGHT_MODEL(front_and_expiry, large, "no front gives a value after its time") {
  model_clock clock;
  subject cache{{.time_to_live = std::chrono::nanoseconds{10}, .clock = clock.reader()}};
  cache.fill(1);
  change_under_front(cache, 0, 0, [&] { clock.set(10); });
}

ONCEFLIGHT_MODEL(front_hits_are_uses, large, "a front's hit counts, also while a writer evicts") {
  subject cache{{.capacity = 2, .record_stats = true}};
  cache.fill(2);
  direct_front front{*cache, 1};
  const auto hit = [&] { check(front.get(0).has_value(), "the used key is spared"); };
  // Each key gets one use from the cache, and then key 0 gets one from the front's seat.
  cache.get(1);
  as_thread(1, hit);
  as_thread(1, hit);
  together([&] { cache.assign(2, 3); }, hit);
  check(cache->stats().hits == 4 && cache.keys() == std::vector{0, 2}, "the less used key leaves");
}

}  // namespace
}  // namespace onceflight::verification
