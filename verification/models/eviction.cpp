// The bound: eviction, weights, changes of capacity, and the listener's account of them.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "cache/writer.hpp"

#include "checker/model.hpp"
#include "models/removals.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

/// By an insert or by a flight, which publish in different ways.
void store(subject& cache, bool by_flight, int key, int value) {
  if (by_flight) {
    cache.compute(key, value);
  } else {
    cache.assign(key, value);
  }
}

ONCEFLIGHT_MODEL(evict_and_hit, large, "a hit that races eviction gets the whole value or none") {
  subject cache{{.capacity = 1}};
  cache.fill(1);
  together(
      [&] {
        cache.compute(1, 2);
        cache->reclaim();
      },
      [&] { check(cache.get(0) <= 1, "a value is its key's"); });
  check(cache->size() == 1, "the cache is full");
}

ONCEFLIGHT_MODEL(evict_and_erase, large, "an entry is evicted or erased, and counted once") {
  removals left;
  subject cache{{.capacity = 1, .on_removal = left.listener()}};
  cache.fill(1);
  bool erased = false;
  together([&] { cache.compute(1, 2); }, [&] { erased = cache.erase(0); });
  removals::list expected{{1, erased ? removal_cause::erased : removal_cause::evicted}};
  // A writer that has seen no room goes on to evict, even if an erase makes room meanwhile.
  if (erased && cache->empty()) expected.emplace_back(2, removal_cause::evicted);
  check(left.are(expected), "the listener hears of each once");
}

ONCEFLIGHT_MODEL(evict_and_assign, large, "replacing a victim leaves a full cache exactly full") {
  subject cache{{.capacity = 1}};
  cache.fill(1);
  together([&] { cache.compute(1, 2); }, [&] { cache.assign(0, 3); });
  check(cache->size() == 1 && cache.get(0) != 1, "one of the new values stays");
}

ONCEFLIGHT_MODEL(evict_two_writers, deep, "racing writers leave a full cache exactly full") {
  const std::size_t before = choose(2);
  subject cache{{.capacity = 1}};
  cache.fill(before);
  together([&] { cache.compute(5, 1); }, [&] { cache.insert(6, 1); });
  check(cache->size() == 1, "the cache is exactly full");
}

ONCEFLIGHT_MODEL(evict_nothing_below, large, "nothing is evicted while there is room") {
  subject cache{{.capacity = 2}};
  together([&] { cache.compute(0, 1); }, [&] { cache.insert(1, 2); });
  check(cache->size() == 2, "both fit");
}

ONCEFLIGHT_MODEL(evict_nothing_after_erase, large, "whoever sees an erase can use its room") {
  subject cache{{.capacity = 2}};
  cache.fill(2);
  together([&] { cache.erase(1); },
           [&] {
             if (!cache->contains(1)) cache.insert(2, 3);
           });
  check(cache.get(0) == 1, "the other entry stays");
}

/// The destructor of `subject` checks the bound.
void shrink_during_store(subject& cache, std::size_t capacity, int value) {
  const bool by_flight = choose(2) == 0;
  together([&] { store(cache, by_flight, 5, value); }, [&] { cache->set_capacity(capacity); });
}

ONCEFLIGHT_MODEL(evict_on_shrinking, large, "a new entry does not slip past a lower capacity") {
  subject cache{{.capacity = 1}};
  shrink_during_store(cache, 0, 1);
  check(cache->empty(), "capacity zero keeps nothing");
}

ONCEFLIGHT_MODEL(weight_zero_on_shrinking, large, "capacity zero keeps no weightless entry") {
  subject cache{{.capacity = 1, .weigher = weigh}};
  shrink_during_store(cache, 0, 1);
  check(cache->empty(), "capacity zero keeps nothing");
}

ONCEFLIGHT_MODEL(weight_on_shrinking, large, "a heavy entry does not slip past a lower capacity") {
  subject cache{{.capacity = 4, .weigher = weigh}};
  shrink_during_store(cache, 2, 4);
  check(cache->empty(), "it is too heavy to stay");
}

ONCEFLIGHT_MODEL(weight_of_an_idle_thread, large,
                 "a new writer counts what the first had removed") {
  subject cache{{.capacity = 64, .weigher = weigh}, 1};
  cache.assign(0, 9);
  cache->reclaim();
  cache.erase(0);
  const detail::core& core = cache.inside().state;
  const detail::core::local& first = cache.own();
  check(first.unreported_garbage() == 8, "alone, it keeps an eighth to itself");
  together([&] { cache.get(0); }, [&] { cache.assign(1, 2); });
  check(first.unreported_garbage() == 0 && core.garbage.load(order::relaxed) == 8,
        "the weight is in the total, once");
}

ONCEFLIGHT_MODEL(weight_reported_by_two, large, "a late report does not undo a newer one") {
  subject cache{{.capacity = 64, .weigher = weigh}};
  detail::core& core = cache.inside().state;
  detail::core::local& first = cache.own();
  detail::add_as_only_writer(first.garbage, 1);
  together(
      [&] {
        detail::add_as_only_writer(first.garbage, 2);
        core.report_garbage(first);
        check(core.garbage.load(order::relaxed) >= 3, "a stalled report hides no weight");
      },
      [&] { core.report_garbage(first); });
  check(first.unreported_garbage() == 0 && core.garbage.load(order::relaxed) == 3,
        "all of the weight is in the total, once");
  detail::add_as_only_writer(first.garbage, -std::uint64_t{3});
}

ONCEFLIGHT_MODEL(weight_on_growing, large, "an entry that needs a raised capacity evicts nothing") {
  subject cache{{.capacity = 2, .weigher = weigh}};
  cache.assign(0, 3);
  together([&] { cache->set_capacity(5); }, [&] { cache.assign(1, 4); });
  check(cache.get(0) == 3, "the old entry stays");
}

ONCEFLIGHT_MODEL(weight_behind_the_sweep, large,
                 "a debtor finds an entry stored behind its sweep") {
  subject cache{{.capacity = 3, .weigher = weigh}};
  // Two buckets. The second has one heavy entry, whose id the queues have lost.
  for (int key = 0; key < 4; ++key) cache.assign(key, 1);
  cache->clear();
  cache.assign(1, 4);
  cache.forget_ids();
  // Without `conclude`, whose second try would hide a fault of the first.
  together([&] { detail::writer{cache.inside().state}.resize(2); },
           [&] {
             cache.erase(1);
             cache.assign(0, 3);
             cache.assign(2, 2);
           });
  check(cache.keys().size() <= 1, "the new entries do not both stay");
}

ONCEFLIGHT_MODEL(weight_two_heavy, deep, "of two entries that fit only alone, at most one stays") {
  subject cache{{.capacity = 4, .weigher = weigh}};
  together([&] { cache.compute(0, 4); }, [&] { cache.assign(1, 4); });
  check(cache->size() <= 1, "they do not both stay");
}

ONCEFLIGHT_MODEL(weight_replace_and_erase, large, "a replaced weight is refunded once") {
  subject cache{{.capacity = 6, .weigher = weigh}};
  cache.assign(0, 3);
  cache.assign(1, 3);
  const int value = choose(2) == 0 ? 2 : 5;
  together([&] { cache.assign(0, value); }, [&] { cache.erase(0); });
  check(cache.get(1) == 3, "nothing is evicted while there is room");
}

ONCEFLIGHT_MODEL(weight_too_heavy, large, "an overweight value is shared and flushes nothing") {
  subject cache{{.capacity = 2, .weigher = weigh}};
  cache.assign(1, 3);
  const auto call = [&] { check(cache.compute(0, 9) == 9, "its callers get it"); };
  together(call, call);
  check(cache.keys() == std::vector{1}, "it is not stored");
}

/// Thread 0 evicts key 0, of weight 8, for a weight of 1, while `other` lowers the credit allowed.
void evict_for_credit(subject& cache, const std::function<void()>& other) {
  together([&] { cache.assign(2, 2); }, other);
  const std::size_t before = cache->size();
  as_thread(1, [&] { cache.assign(3, 2); });
  check(cache->size() == before + 1, "no other thread evicts while the room lies hidden");
}

ONCEFLIGHT_MODEL(credit_and_second_writer, large, "a lone writer's credit ends with its solitude") {
  subject cache{{.capacity = 8, .weigher = weigh}, 1};
  cache.assign(0, 9);
  evict_for_credit(cache, [&] { cache.assign(1, 2); });
}

ONCEFLIGHT_MODEL(credit_and_third_writer, large, "it finds credit though the second has stalled") {
  subject cache{{.capacity = 8, .weigher = weigh}, 1};
  cache.assign(0, 9);
  cache.assign(1, 2);
  together([] {}, [&] { cache.assign(2, 2); }, [&] { cache.assign(3, 2); });
  check(cache->size() == 3, "no other thread evicts while the room lies hidden");
}

ONCEFLIGHT_MODEL(credit_and_shrink, large, "credit is small beside a lowered capacity too") {
  subject cache{{.capacity = 8192, .weigher = weigh}};
  cache.assign(0, 9);
  cache.assign(1, 8185);
  evict_for_credit(cache, [&] { cache->set_capacity(8); });
}

ONCEFLIGHT_MODEL(stale_ids_and_assign, large,
                 "an entry that is renumbered and replaced keeps an id") {
  subject cache;
  cache.fill(2);
  detail::policy& queues = cache.inside().state.queues;
  const auto stale = detail::queue_id::of(1, {}).queued(detail::main_queue, 0, true);
  for (int i = 0; i < 3; ++i) queues.put_back(cache.own().queues, stale);
  together([&] { cache.erase(1); }, [&] { cache.assign(0, 3); });
}

ONCEFLIGHT_MODEL(listener_once, large, "each stored value that leaves is reported once") {
  removals left;
  subject cache{{.on_removal = left.listener()}};
  cache.fill(1);
  together([&] { cache.assign(0, 2); }, [&] { cache.erase(0); });
  check(cache.get(0) == 2 ? left.are({{1, removal_cause::erased}})
                          : left.are({{1, removal_cause::replaced}, {2, removal_cause::erased}}),
        "with its cause");
}

ONCEFLIGHT_MODEL(listener_calls_back, large, "a listener may use the cache, and throw") {
  subject* self = nullptr;
  int calls = 0;
  const auto listener = [&](int, const payload& value, removal_cause) {
    ++calls;
    if (value.get() == 1) self->compute(0, 2);
    throw 0;
  };
  subject cache{{.on_removal = listener}};
  self = &cache;
  cache.fill(1);
  together([&] { cache.erase(0); }, [&] { cache.compute(0, 2); });
  check(calls == 1 && cache.get(0) == 2 && cache.computations() == 1, "the cache stays whole");
}

}  // namespace
}  // namespace onceflight::verification
