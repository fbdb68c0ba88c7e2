// A cache that has evicted before, in which a new entry takes a victim's place by a short path.
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "checker/model.hpp"
#include "models/removals.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

/// The path opens once the budget is closed, the history has begun, and the oldest entry is in the
/// thread's own probation.
void fill_for_short_path(subject& cache, std::size_t count = 1) {
  detail::core& core = cache.inside().state;
  for (int key = 7; !cache.own().queues.ghosts.is_started(); ++key) cache.assign(key, 2);
  cache->clear();
  cache.fill(count);
  check(core.room.draw(0, 1, 0) == 1 && core.room.is_spent(), "the cache is full");
  detail::policy::local& own = cache.own().queues;
  own.queues[detail::probation_queue].source = nullptr;
  for (std::size_t i = 0; i < count; ++i) {
    const detail::queue_id oldest = core.queues.own_candidate(own);
    check(static_cast<bool>(oldest), "the short path is open");
    core.queues.put_back(own, oldest);
  }
}

/// `other` runs while a flight or an insert stores key 1 in place of key 0.
void during_eviction(subject& cache, const std::function<void()>& other) {
  fill_for_short_path(cache);
  const bool by_flight = choose(2) == 0;
  together([&] { by_flight ? void(cache.compute(1, 2)) : void(cache.insert(1, 2)); }, other);
}

ONCEFLIGHT_MODEL(full_and_hit, large, "a victim's reader gets the whole value or none") {
  subject cache{{.capacity = 1}};
  during_eviction(cache, [&] {
    check(cache.get(0) <= 1, "a value is its key's");
    cache->reclaim();
  });
  check(cache.keys() == std::vector{1}, "the new entry takes the old one's place");
}

ONCEFLIGHT_MODEL(full_and_erase, large, "a victim that is erased meanwhile leaves once") {
  subject cache{{.capacity = 1}};
  during_eviction(cache, [&] {
    cache.erase(0);
    cache->reclaim();
  });
  check(cache.get(0) == 0, "it is gone");
}

ONCEFLIGHT_MODEL(full_and_flight, large, "a flight in a victim's cell is not evicted") {
  subject cache{{.capacity = 1}};
  std::optional<subject::cache_type::ticket> lead;
  during_eviction(cache, [&] {
    cache.erase(0);
    lead.emplace(cache.join_or_lead(0));
  });
  check(cache->state(0) == slot_state::computing, "the flight is still there");
}

ONCEFLIGHT_MODEL(full_two_writers, deep, "racing evictors leave the cache exactly full") {
  subject cache{{.capacity = 1}};
  during_eviction(cache, [&] { cache.compute(2, 3); });
  check(cache->size() == 1, "the cache is exactly full");
}

ONCEFLIGHT_MODEL(full_and_shrink, large, "an evictor does not slip past a lower capacity") {
  subject cache{{.capacity = 1}};
  during_eviction(cache, [&] { cache->set_capacity(0); });
  check(cache.keys().empty(), "capacity zero keeps nothing");
}

ONCEFLIGHT_MODEL(full_until_erased, large, "whoever sees an erase uses its room") {
  subject cache{{.capacity = 2}};
  fill_for_short_path(cache, 2);
  together(
      [&] {
        if (!cache->contains(1)) cache.compute(2, 3);
      },
      [&] { cache.erase(1); });
  check(cache.get(0) == 1, "the other entry stays");
}

ONCEFLIGHT_MODEL(full_with_options, large, "a listener and a weigher still see a victim") {
  removals left;
  const bool listens = choose(2) == 0;
  subject::options_type with{.capacity = 1};
  if (listens) with.on_removal = left.listener();
  if (!listens) with.weigher = [](int key, const payload&) { return key == 1 ? 0U : 1U; };
  subject cache{with};
  during_eviction(cache, [&] { check(cache.get(0) <= 1, "a value is its key's"); });
  check(listens ? left.heard().back() == std::pair{1, removal_cause::evicted} : cache->size() == 2,
        "the victim is reported, and a weightless entry needs none");
}

/// `other` runs while a flight of key 1 ends in a full cache.
void as_flight_ends(subject& cache, const std::function<void()>& other) {
  fill_for_short_path(cache);
  auto lead = cache.join_or_lead(1);
  together([&] { lead.complete(payload{2}); }, other);
}

ONCEFLIGHT_MODEL(full_and_sleeper, large, "a flight that ends in a full cache wakes its waiter") {
  subject cache{{.capacity = 1}};
  as_flight_ends(cache, [&] { check(cache.compute(1, 3) == 2, "it gets the flight's value"); });
}

ONCEFLIGHT_MODEL(full_and_subscriber, large, "a flight that ends in a full cache calls back") {
  subject cache{{.capacity = 1}};
  int calls = 0;
  as_flight_ends(cache, [&] {
    if (!cache.join_or_lead(1).on_finish([&] { ++calls; })) ++calls;
  });
  check(calls == 1, "the callback runs once, or is refused");
}

ONCEFLIGHT_MODEL(full_and_detach, large, "a detached flight's value takes no entry's place") {
  subject cache{{.capacity = 1}};
  as_flight_ends(cache, [&] { cache.assign(1, 3); });
  check(cache.get(1) != 2, "the flight's value is not stored");
}

ONCEFLIGHT_MODEL(full_spares_newcomer, large, "a stale id that names a new entry spares it") {
  subject cache{{.capacity = 1}};
  auto lead = cache.join_or_lead(1);
  // As if an earlier entry of the key had had the same serial.
  const detail::slot& node = *detail::access::flight_of(lead).node();
  const auto stale = detail::queue_id::of(node.hash, node.read());
  cache.inside().state.queues.put_back(cache.own().queues,
                                       stale.queued(detail::main_queue, 0, true));
  cache.fill(1);
  together([&] { lead.complete(payload{2}); },
           [&] { check(cache.get(0) <= 1, "a value is its key's"); });
  check(cache.keys() == std::vector{1}, "the old entry leaves");
}

}  // namespace
}  // namespace onceflight::verification
