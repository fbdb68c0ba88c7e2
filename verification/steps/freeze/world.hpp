// One trial's cache and threads, as they are before the operation that is to be frozen.
#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include <onceflight/cache.hpp>

#include "freezer.hpp"
#include "machine.hpp"
#include "payload.hpp"

namespace onceflight::steps {

using namespace std::chrono_literals;

using tested_cache = cache<key, value, key_hash, std::equal_to<key>>;

template <class Cache>
concept is_onceflight = std::same_as<Cache, tested_cache>;

struct setup {
  const char* name;
  int keys_per_hash = 1;  ///< with more than a bucket's cells, they spill in a table of any size
  bool weighted = false;
  bool timed = false;  ///< also with statistics and a listener
  bool reloads = false;
  bool limited = false;  ///< `flight_timeout`, `max_unreclaimed` and `update_keeps_expiry`
};

// The threads.
inline constexpr std::size_t victim = 0, second_victim = 1, partner = 2, first_other = 3;
inline constexpr std::size_t other_threads = 2;

// The keys. Operations use those below `fresh_keys`; the other threads take theirs from there on.
inline constexpr int present = 1, absent = 2, also_absent = 0, own_keys = 20, fresh_keys = 100;

inline constexpr auto failure_ttl = 10s, flight_timeout = 20s, refresh_after = 30s,
                      time_to_idle = 60s, time_to_live = 100s;

inline const wait_limit briefly{.timeout = 1ms};

template <class Cache>
struct world {
  world(const setup& chosen, std::uint64_t seed, totals& sums)
      : with{chosen}, host{seed, seed % 2 == 1}, frost{host, sums}, subject{make()} {
    // The seed decides how far the table has grown, and what the queues and pools hold.
    const int fillers = 3 + static_cast<int>(seed * 3 % 7);
    frost.call(partner, [&] { subject->get_or_compute(3, compute); });
    for (int i = 1; i < fillers; ++i) {
      frost.call(i % 2 == 0 ? victim : first_other,
                 [&] { subject->get_or_compute(3 + i, compute); });
    }
    frost.call(partner, [&] { subject->insert_or_assign(present, value{present}); });
  }

  Cache* operator->() const noexcept { return subject.get(); }

  /// A call by each of the other threads in turn.
  template <class Call>
  decltype(auto) other(Call&& call) {
    return frost.call(first_other + turn++ % other_threads, std::forward<Call>(call));
  }

  void start_with_empty_cache() {
    host.run_unwatched([&] { subject = make(); });
  }

  void pass(std::chrono::nanoseconds time) noexcept { host.now += time.count(); }

  [[nodiscard]] std::size_t heaviest() const noexcept {
    return with.weighted ? value::heaviest : 1;
  }
  [[nodiscard]] std::size_t first_capacity() const noexcept { return with.weighted ? 8 : 4; }

  const setup& with;
  machine host;
  freezer frost;
  machine::owned<Cache> subject;
  std::vector<std::function<void()>> jobs;     ///< the executor's queue
  std::optional<tested_cache::ticket> flight;  ///< one that the partner leads
  std::size_t turn = 0;
  int next_key = fresh_keys;

 private:
  machine::owned<Cache> make() {
    key_hash::keys_per_hash = with.keys_per_hash;
    if constexpr (is_onceflight<Cache>) {
      return host.make<Cache>(options());
    } else {
      return host.make<Cache>(first_capacity());
    }
  }

  tested_cache::options_type options() {
    tested_cache::options_type made{.capacity = first_capacity()};
    if (with.weighted) made.weigher = [](const key&, const value& of) { return of.weight(); };
    if (with.timed) {
      made.failure_ttl = failure_ttl;
      made.refresh_after = refresh_after;
      made.time_to_idle = time_to_idle;
      made.time_to_live = time_to_live;
      made.record_stats = true;
      made.on_removal = [](const key& of, const value& gone, removal_cause) {
        gone.check(of.number);
        gone.note_removal();
      };
    }
    if (with.limited) {
      made.flight_timeout = flight_timeout;
      made.max_unreclaimed = 1;
      made.update_keeps_expiry = true;
    }
    if (with.reloads) {
      made.reload = compute;
      made.executor = [this](std::function<void()> job) { jobs.push_back(std::move(job)); };
    }
    return made;
  }
};

inline detail::core& core_of(world<tested_cache>& w) noexcept {
  return detail::access::engine_of(*w.subject).state;
}

/// Runs a call that may end in one of the given ways.
template <class Error, class... Others, class Call>
void allowing(Call&& call) {
  try {
    if constexpr (sizeof...(Others) == 0) {
      call();
    } else {
      allowing<Others...>(call);
    }
  } catch (const Error&) {
    return;
  }
}

}  // namespace onceflight::steps
