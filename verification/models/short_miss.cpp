// The short path by which a new entry takes a victim's place in a full cache.
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include <onceflight/detail/table/cursor.hpp>

#include "checker/model.hpp"
#include "models/removals.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

/// The path opens once a writer has found no room. The other models' caches have yet to evict.
void fill_and_find_no_room(subject& cache, std::size_t count = 1) {
  cache.fill(count);
  check(cache.inside().state.room.draw(0, 1) == 1, "the cache is full");
}

/// `other` runs while a flight or an insert stores key 1 in place of key 0.
void during_trade(subject& cache, const std::function<void()>& other) {
  fill_and_find_no_room(cache);
  const bool by_flight = choose(2) == 0;
  together([&] { by_flight ? void(cache.compute(1, 2)) : void(cache.insert(1, 2)); }, other);
}

ONCEFLIGHT_MODEL(trade_and_hit, large, "a victim's reader gets the whole value or none") {
  subject cache{{.capacity = 1}};
  during_trade(cache, [&] {
    check(cache.get(0) <= 1, "a value is its key's");
    cache->reclaim();
  });
  check(cache.keys() == std::vector{1}, "the new entry takes the old one's place");
}

ONCEFLIGHT_MODEL(trade_and_erase, large, "a victim that is erased meanwhile leaves once") {
  subject cache{{.capacity = 1}};
  during_trade(cache, [&] {
    cache.erase(0);
    cache->reclaim();
  });
  check(cache.get(0) == 0, "it is gone");
}

ONCEFLIGHT_MODEL(trade_and_flight, large, "a flight in a victim's cell is not evicted") {
  subject cache{{.capacity = 1}};
  std::optional<subject::cache_type::ticket> lead;
  during_trade(cache, [&] {
    cache.erase(0);
    lead.emplace(cache.join_or_lead(0));
  });
  check(cache->state(0) == slot_state::computing, "the flight is still there");
}

ONCEFLIGHT_MODEL(trade_two_writers, large, "racing trades leave the cache exactly full") {
  subject cache{{.capacity = 1}};
  during_trade(cache, [&] { cache.compute(2, 3); });
  check(cache->size() == 1, "the cache is exactly full");
}

ONCEFLIGHT_MODEL(trade_and_shrink, large, "a trade does not slip past a lower capacity") {
  subject cache{{.capacity = 1}};
  during_trade(cache, [&] { cache->set_capacity(0); });
  check(cache.keys().empty(), "capacity zero keeps nothing");
}

ONCEFLIGHT_MODEL(trade_only_with_no_room, large, "whoever sees an erase uses its room") {
  subject cache{{.capacity = 2}};
  fill_and_find_no_room(cache, 2);
  together([&] { cache.erase(1); },
           [&] {
             if (!cache->contains(1)) cache.compute(2, 3);
           });
  check(cache.get(0) == 1, "the other entry stays");
}

ONCEFLIGHT_MODEL(trade_only_with_no_books, large, "a listener and a weigher still see a victim") {
  removals left;
  const bool listens = choose(2) == 0;
  subject::options_type with{.capacity = 1};
  if (listens) with.on_removal = left.listener();
  if (!listens) with.weigher = [](int key, const payload&) { return key == 0 ? 1U : 0U; };
  subject cache{with};
  during_trade(cache, [&] { check(cache.get(0) <= 1, "a value is its key's"); });
  check(listens ? left.are({{1, removal_cause::evicted}}) : cache->size() == 2,
        "the victim is reported, and a weightless entry needs none");
}

/// `other` runs while a flight of key 1 ends in a full cache.
void as_flight_ends(subject& cache, const std::function<void()>& other) {
  fill_and_find_no_room(cache);
  auto lead = cache.join_or_lead(1);
  together([&] { lead.complete(payload{2}); }, other);
}

ONCEFLIGHT_MODEL(trade_and_sleeper, large, "a flight that ends in a full cache wakes its waiter") {
  subject cache{{.capacity = 1}};
  as_flight_ends(cache, [&] { check(cache.compute(1, 3) == 2, "it gets the flight's value"); });
}

ONCEFLIGHT_MODEL(trade_and_subscriber, large, "a flight that ends in a full cache calls back") {
  subject cache{{.capacity = 1}};
  int calls = 0;
  as_flight_ends(cache, [&] {
    if (!cache.join_or_lead(1).on_finish([&] { ++calls; })) ++calls;
  });
  check(calls == 1, "the callback runs once, or is refused");
}

ONCEFLIGHT_MODEL(trade_and_detach, large, "a detached flight's value takes no entry's place") {
  subject cache{{.capacity = 1}};
  as_flight_ends(cache, [&] { cache.assign(1, 3); });
  check(cache.get(1) != 2, "the flight's value is not stored");
}

ONCEFLIGHT_MODEL(trade_spares_newcomer, large, "a stale id that names a new entry spares it") {
  subject cache{{.capacity = 1}};
  auto lead = cache.join_or_lead(1);
  {
    // As if an earlier entry of the key had had the same serial.
    detail::core& core = cache.inside().state;
    detail::cursor at;
    core.entries.find(at, cache.inside().hash_of(1), [](auto&, auto) { return true; });
    core.queues.push(core.local_of(detail::this_thread()).queues, detail::main_queue,
                     at.node->id());
  }
  fill_and_find_no_room(cache);
  together([&] { lead.complete(payload{2}); },
           [&] { check(cache.get(0) <= 1, "a value is its key's"); });
  check(cache.keys() == std::vector{1}, "the old entry leaves");
}

}  // namespace
}  // namespace onceflight::verification
