// The table, through the whole cache: one entry a key, spills, and growth.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <onceflight/detail/base/limits.hpp>

#include "checker/model.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {
namespace {

constexpr int twin = key_hash::twin;

/// With so many keys in 2^level buckets, the next insert starts to double them.
constexpr int overfull(unsigned level) {
  return static_cast<int>(detail::limits::most_entries(level)) + 1;
}

void expect_all(subject& cache, int count) {
  for (int key = 0; key < count; ++key) {
    check(cache.get(key) == key + 1, "a key that is there throughout is found");
  }
}

/// Inserts of one key, of which exactly one must succeed.
struct rivals {
  rivals(subject& of, int wanted) : cache{of}, key{wanted} {}
  ~rivals() { check(winner != 0 && cache.get(key) == winner, "the winner's value is stored"); }

  void operator()() const {
    const int value = static_cast<int>(this_thread_number()) + 50;
    if (!cache.insert(key, value)) return;
    check(winner == 0, "only one insert succeeds");
    winner = value;
  }

  subject& cache;
  int key;
  mutable int winner = 0;
};

ONCEFLIGHT_MODEL(table_rival_inserts, large, "of two inserts of a key, one succeeds") {
  subject cache;
  cache.fill(choose(3));
  const rivals insert{cache, 9};
  together(insert, insert);
}

ONCEFLIGHT_MODEL(table_three_rivals, large, "of three inserts of a key, one succeeds") {
  subject cache{{}, 3};
  const rivals insert{cache, 9};
  together(insert, insert, insert);
}

ONCEFLIGHT_MODEL(table_rival_behind, large, "a rival that takes a freed, earlier cell is met") {
  subject cache;
  cache.fill(1);
  const rivals insert{cache, 9};
  together(insert, [&] {
    cache.erase(0);
    insert();
  });
}

ONCEFLIGHT_MODEL(table_reinsert_and_read, large, "a reader is not fooled by a reused address") {
  subject cache;
  cache.fill(1);
  together(
      [&] {
        cache.erase(0);
        cache->reclaim();
        cache.insert(twin, 2);
      },
      [&] { check(cache.get(0) <= 1, "a key never gives another's value"); });
}

ONCEFLIGHT_MODEL(table_reinsert_and_erase, large, "an erase is not fooled by a reused address") {
  subject cache;
  cache.fill(1);
  int erased = 0;
  const auto erase = [&] { erased += cache.erase(0) ? 1 : 0; };
  together(erase, [&] {
    erase();
    cache->reclaim();
    cache.insert(twin, 2);
  });
  check(erased == 1 && cache.keys() == std::vector{twin}, "one erase, of that key alone");
}

ONCEFLIGHT_MODEL(table_assign_and_read, large, "a key that is being replaced is never missing") {
  subject cache;
  cache.fill(1);
  together(
      [&] {
        cache.assign(0, 2);
        cache->reclaim();
      },
      [&] {
        const int first = cache.get(0);
        check(first >= 1 && cache.get(0) >= first, "the old value, then the new");
      });
}

ONCEFLIGHT_MODEL(overwrite_and_erase, large, "an assignment and an erase take effect in turn") {
  subject cache;
  cache.fill(1);
  together([&] { cache.assign(0, 2); },
           [&] {
             check(cache.erase(0), "the key is never missing");
             cache->reclaim();
             cache.insert(twin, 3);
           });
  check(cache.get(0) != 1 && cache.get(twin) == 3,
        "the old value is gone, and the other key stays");
}

ONCEFLIGHT_MODEL(overwrite_twice, large,
                 "of two assignments, each thread sees its own or a later") {
  subject cache;
  cache.fill(1);
  std::array<int, 2> seen{};
  const auto assign = [&] {
    cache.assign(0, static_cast<int>(this_thread_number()) + 2);
    seen[this_thread_number()] = cache.get(0);
  };
  together(assign, assign);
  const int last = cache.get(0);
  check(seen == std::array{2, 3} || seen == std::array{last, last}, "one order explains both");
}

ONCEFLIGHT_MODEL(table_spill, large, "writers that copy one spill lose none of each other's work") {
  subject cache;
  cache.fill(3);
  together(
      [&] {
        cache.assign(2, 3);
        expect_all(cache, 1);
      },
      [&] {
        check(cache.erase(1), "the key is there");
        cache->reclaim();
        check(cache.get(2) == 3, "a key that leaves the spill is found");
      });
  check(cache.keys() == std::vector{0, 2}, "both changes hold");
}

ONCEFLIGHT_MODEL(table_spill_rivals, large, "of two erases of a key in a spill, one succeeds") {
  subject cache;
  cache.fill(3);
  int erased = 0;
  const auto erase = [&] { erased += cache.erase(2) ? 1 : 0; };
  together(erase, [&] {
    erase();
    cache->reclaim();
  });
  check(erased == 1, "one erase");
}

ONCEFLIGHT_MODEL(table_hand_over, large,
                 "a slot stays protected as it passes from guard to guard") {
  subject cache;
  cache.fill(3);
  const std::uint32_t hash = cache.inside().hash_of(2);  // in the spill
  together(
      [&] {
        detail::fixed_guard keep{detail::this_thread().scratch};
        const auto any = [](const detail::slot&, detail::slot_word) { return true; };
        const detail::located at = cache.inside().state.entries.locate(hash, keep, any);
        check(!at || at.node->hash == hash, "the slot is whole");
      },
      [&] {
        cache.erase(2);
        cache->reclaim();
      });
}

/// `other` runs while an insert doubles the table, which has a spill.
void during_growth(subject& cache, const std::function<void()>& other) {
  cache.fill(overfull(0));
  together(
      [&] {
        cache.insert(9, 10);
        cache.erase(1);
        cache->reclaim();
      },
      other);
  check(cache.get(9) == 10 && cache.get(1) == 0, "the grower's own changes hold");
}

ONCEFLIGHT_MODEL(growth_and_read, large, "growth hides no key") {
  subject cache;
  during_growth(cache, [&] {
    check(cache.get(1) <= 2, "a value is its key's");
    check(cache.get(2) == 3, "a key that is there throughout is found");
  });
}

ONCEFLIGHT_MODEL(growth_and_insert, deep, "two growers lose no insert") {
  subject cache;
  during_growth(cache, [&] { check(cache.insert(4, 5), "the key is new"); });
  check(cache.keys() == std::vector{0, 2, 4, 9}, "every key is there");
}

ONCEFLIGHT_MODEL(growth_and_erase, large, "growth brings no erased key back") {
  subject cache;
  const int key = choose(2) == 0 ? 0 : 2;
  during_growth(cache, [&] { check(cache.erase(key), "the key is found"); });
  check(cache.keys() == std::vector{2 - key, 9}, "it is gone");
}

ONCEFLIGHT_MODEL(growth_and_assign, large, "growth loses no assignment") {
  subject cache;
  during_growth(cache, [&] { cache.assign(0, 7); });
  check(cache.get(0) == 7, "the new value is in the heir");
}

ONCEFLIGHT_MODEL(growth_and_for_each, large, "a key that stays is visited once") {
  subject cache;
  during_growth(cache, [&] {
    const std::vector<int> seen = cache.keys();
    check(std::ranges::count(seen, 0) == 1 && std::ranges::count(seen, 2) == 1, "each once");
  });
}

ONCEFLIGHT_MODEL(growth_and_rivals, deep, "one entry a key, across a split") {
  subject cache;
  cache.fill(overfull(0) - 1);
  const rivals insert{cache, 4};
  together(insert, [&] {
    cache.insert(9, 10);
    insert();
  });
}

ONCEFLIGHT_MODEL(growth_hides_no_rival, large, "a discarded bucket is not taken to hold no rival") {
  subject cache;
  const int key = 4;
  const auto probe = cache.inside().probe(key);
  detail::core& core = cache.inside().state;
  // A flight has chosen the first cell, and then a rival takes the second.
  const detail::table::vacancy place = core.entries.vacancy_for(probe.hash);
  cache.fill(1);
  cache.insert(key, 5);
  cache.erase(0);
  const auto build = [&](void* memory) { return probe.build(memory); };
  together(
      [&] {
        check(detail::start_flight(core, place, {}, build).node == nullptr,
              "the flight gives way to its rival");
      },
      [&] { cache.fill(overfull(0)); });
}

/// Two buckets, of which the next insert splits the even keys' and leaves the root where it is.
void fill_to_split_evens(subject& cache, int first_key) {
  cache.assign(first_key, 1);
  for (int i = 1; i < overfull(1); ++i) cache.assign(2 * i + 1, 1);
}

ONCEFLIGHT_MODEL(growth_half_done, large, "a frozen bucket says nothing once its heirs are born") {
  subject cache;
  fill_to_split_evens(cache, 0);
  together(
      [&] {
        cache.insert(11, 1);
        cache.erase(0);
        cache->reclaim();
      },
      [&] { check(cache.get(0) <= 1, "the value is whole, or gone"); });
}

ONCEFLIGHT_MODEL(growth_and_short_paths, large,
                 "hits and assignments use an heir once it is born") {
  subject cache;
  fill_to_split_evens(cache, 0);
  together(
      [&] {
        cache.insert(11, 1);
        check(cache.get(0) != 0, "the key is never missing");
      },
      [&] {
        cache.assign(0, 7);
        cache->for_each([](int key, const payload& value) {
          check(key != 0 || value.get() == 7, "a full search sees the assignment");
        });
        cache->reclaim();
      });
  check(cache.get(0) == 7, "so does a hit");
}

ONCEFLIGHT_MODEL(growth_stalls_no_search, large,
                 "a search never has to wait for a split's stores") {
  subject cache;
  fill_to_split_evens(cache, 1);
  const std::uint32_t hash = cache.inside().hash_of(choose(2) == 0 ? 0 : 2);  // either heir
  together([&] { cache.insert(11, 1); },
           [&] {
             detail::cursor at;
             auto none = [](const detail::slot&, detail::slot_word) { return false; };
             const auto result = cache.inside().state.entries.search_bucket<false>(at, hash, none);
             check(result == detail::search::absent || at.is_frozen(),
                   "it starts again only if the heirs are born under it");
           });
}

ONCEFLIGHT_MODEL(growth_twice, large, "a straggler survives two doublings and discarded buckets") {
  subject cache;
  cache.fill(overfull(0));
  const int end = overfull(1) + 2;
  const bool writes = choose(2) == 0;
  together(
      [&] {
        for (int key = overfull(0); key < end; ++key) cache.insert(key, key + 1);
        cache.assign(0, 1);
        cache->reclaim();
      },
      [&] { writes ? cache.assign(twin, 1) : expect_all(cache, 1); });
  expect_all(cache, end);
  check(cache.get(twin) == (writes ? 1 : 0), "the straggler's write holds");
}

ONCEFLIGHT_MODEL(growth_discards_a_marker, large,
                 "a discarded marker is not taken for an unborn one") {
  subject cache;
  cache.fill(1);
  detail::table& entries = cache.inside().state.entries;
  // A false count has the table double twice in few steps.
  const auto miscount = [&](int by) {
    cache.own().entries.uncounted += by;
    entries.report_count(cache.own().entries, 2);
  };
  miscount(overfull(1));
  together(
      [&] {
        while (entries.level() < 2) entries.grow(cache.own().entries);
        cache.erase(0);
        cache->reclaim();
      },
      [&] { check(cache->state(0) != slot_state::failed, "the slot is whole, or gone"); });
  miscount(-overfull(1));
}

ONCEFLIGHT_MODEL(growth_shared, large, "the root moves only when all of its buckets are split") {
  subject cache{{}, 3};
  // Leaves one bucket of four to claim, and the two rounds of checks.
  const int count = overfull(2) + 3;
  cache.fill(static_cast<std::size_t>(count));
  const auto insert = [&] {
    const int key = count + static_cast<int>(this_thread_number());
    cache.insert(key, key + 1);
  };
  together(insert, insert, [&] { check(cache.get(7) == 8, "a key in the last bucket is found"); });
  expect_all(cache, count + 2);
}

}  // namespace
}  // namespace onceflight::verification
