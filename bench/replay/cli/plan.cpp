#include "cli/plan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "cli/report.hpp"

namespace onceflight::replay {
namespace {

std::optional<bound> resolve(const capacity_request& wanted, const trace& requests) {
  if (wanted.percent_of_keys) {
    const auto keys = static_cast<long double>(requests.distinct_keys);
    const long double entries = std::ceil(keys * *wanted.percent_of_keys / 100);
    return bound{.amount = static_cast<std::uint64_t>(entries)};
  }
  if (wanted.fixed && wanted.fixed->unit == capacity_unit::bytes && requests.total_bytes == 0) {
    throw usage_error{std::string{"a --capacity in bytes needs a trace with object sizes"} +
                      (requests.has_columns ? "; --size-column names their column" : "")};
  }
  return wanted.fixed;
}

/// Five capacities a decade, over the three decades below the number of keys, and then that number.
std::vector<capacity_request> sweep(const trace& requests) {
  constexpr std::array<std::uint64_t, 5> tenths{10, 15, 25, 40, 60};
  const std::uint64_t keys = requests.distinct_keys;
  std::vector<capacity_request> capacities;
  for (std::uint64_t decade = 1; decade < keys; decade *= 10) {
    for (const std::uint64_t each : tenths) {
      const bound capacity{.amount = each * decade / 10};
      const bool is_new = capacities.empty() || capacities.back().fixed != capacity;
      if (is_new && capacity.amount >= keys / 1000 && capacity.amount < keys) {
        capacities.push_back({.fixed = capacity});
      }
    }
  }
  capacities.push_back({.fixed = bound{.amount = keys}});
  return capacities;
}

/// A long batch hides the cost of handing it out. But batches that run at once are interleaved,
/// which leaves the hit ratio alone only while they are small beside the cache.
std::size_t default_batch_size(const run_plan& run, const trace& requests) {
  constexpr std::uint64_t longest = 256;
  constexpr std::uint64_t share_of_cache = 32;
  if (run.threads <= 1 || run.order == division::turns) return longest;
  std::uint64_t entries = requests.distinct_keys;
  if (run.capacity) {
    const bool in_bytes = run.capacity->unit == capacity_unit::bytes;
    const std::uint64_t lookups = std::max<std::uint64_t>(requests.lookups(), 1);
    const std::uint64_t entry_size = in_bytes ? requests.total_bytes / lookups : 1;
    entries = run.capacity->amount / std::max<std::uint64_t>(entry_size, 1);
  }
  return std::clamp<std::uint64_t>(entries / share_of_cache / run.threads, 1, longest);
}

void note_once(std::vector<std::string>& notes, const std::string& text) {
  if (std::ranges::count(notes, text) == 0) notes.push_back(text);
}

void check_plot(const std::vector<run_plan>& runs, std::vector<std::string>& notes) {
  std::optional<capacity_unit> unit;
  for (const run_plan& run : runs) {
    if (!run.capacity || !is_plotted(run)) {
      note_once(notes, "the plot leaves out runs with no bound, or with a capacity of 0");
    } else if (unit.value_or(run.capacity->unit) != run.capacity->unit) {
      throw usage_error{"--plot takes capacities in entries or in bytes, not both"};
    } else {
      unit = run.capacity->unit;
    }
  }
  if (!unit) throw usage_error{"--plot needs a bounded cache, and a --capacity above 0"};
}

}  // namespace

std::vector<run_plan> plan_runs(const settings& chosen, const trace& requests,
                                std::vector<std::string>& notes) {
  if (chosen.costs.ttl && requests.times.empty()) {
    throw usage_error{std::string{"--ttl needs a trace with timestamps"} +
                      (requests.has_columns ? "; --time-column names their column" : "")};
  }
  std::vector<run_plan> runs;
  const auto add = [&](const design* cache, std::optional<bound> capacity) {
    run_plan run{.cache = cache,
                 .capacity = capacity,
                 .threads = chosen.threads,
                 .order = chosen.order,
                 .costs = chosen.costs};
    if (cache->is_offline()) run.threads = 1;
    if (!cache->thread_safe && run.threads > 1 && run.order == division::parallel) {
      note_once(notes, std::string{cache->name} + " is not thread-safe, so it runs on one thread");
      run.threads = 1;
    }
    run.batch_size = chosen.batch_size.value_or(default_batch_size(run, requests));
    runs.push_back(run);
  };
  for (const capacity_request& wanted :
       chosen.capacities.empty() ? sweep(requests) : chosen.capacities) {
    const std::optional<bound> capacity = resolve(wanted, requests);
    for (const design* cache : chosen.caches) {
      if (!cache->bounded) continue;
      if (cache->is_offline() && chosen.costs.ttl) {
        if (chosen.caches_named)
          throw usage_error{"optimum has no expiry, so it cannot take --ttl"};
        note_once(notes, "optimum has no expiry, so it is left out");
      } else if (cache->weighs || !capacity || capacity->unit == capacity_unit::entries) {
        add(cache, capacity);
      } else if (chosen.caches_named) {
        throw usage_error{std::string{cache->name} +
                          " counts entries, so it cannot take a --capacity in bytes"};
      } else {
        note_once(notes, "the bounded baselines count entries, so they skip capacities in bytes");
      }
    }
  }
  for (const design* cache : chosen.caches) {
    if (!cache->bounded) add(cache, std::nullopt);
  }
  if (chosen.plot_path) check_plot(runs, notes);
  return runs;
}

}  // namespace onceflight::replay
