// Grows a cache from empty to millions of entries: its worst insert, its memory as the kernel
// counts it, and what a hit and a miss cost at that size.
#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <utility>

#include "harness/keys.hpp"
#include "harness/workload.hpp"
#include "suites/suites.hpp"

namespace onceflight::bench {
namespace {

constexpr std::size_t small = 1'000'000;
constexpr std::size_t large = 10'000'000;

using batch = std::array<request, batch_size>;

/// Resident memory that no file backs.
double resident_bytes() {
  double size = 0;
  double resident = 0;
  double from_files = 0;
  if (!(std::ifstream{"/proc/self/statm"} >> size >> resident >> from_files)) {
    fail("cannot read /proc/self/statm");
  }
  return (resident - from_files) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

batch keys_from(std::size_t index, std::size_t step) {
  batch keys;
  std::ranges::generate(keys, [&] { return key_at(std::exchange(index, index + step)); });
  return keys;
}

void fill(subject& cache, std::size_t entries, figures& result) {
  const clock::time_point start = clock::now();
  clock::time_point last = start;
  clock::duration worst{};
  for (std::size_t index = 0; index < entries; ++index) {
    const request key = key_at(index);
    cache.read({&key, 1});
    const clock::time_point now = clock::now();
    worst = std::max(worst, now - std::exchange(last, now));
  }
  result["insert_ns"] = nanoseconds_in(last - start) / static_cast<double>(entries);
  result["worst_insert_us"] = nanoseconds_in(worst) / 1e3;
}

/// Hits keys from all over the cache, but so few that they stay in the processor's caches. So the
/// time shows the work of a hit, not the distance to memory.
double hit_nanoseconds(subject& cache, std::size_t entries) {
  const batch keys = keys_from(0, entries / batch_size);
  std::vector<double> passes(201);
  for (double& pass : passes) {
    const clock::time_point start = clock::now();
    cache.read(keys);
    pass = nanoseconds_in(clock::now() - start) / batch_size;
  }
  return quantile(passes, 0.5);
}

/// Sends a capacity's worth of new keys through a full cache, which also fills its history.
double evicting_miss_nanoseconds(subject& cache, std::size_t entries) {
  const clock::time_point start = clock::now();
  std::size_t misses = 0;
  for (; misses < entries; misses += batch_size) cache.read(keys_from(entries + misses, 1));
  return nanoseconds_in(clock::now() - start) / static_cast<double>(misses);
}

figures measure_growth(const design& measured, std::size_t entries) {
  malloc_trim(0);  // or the cache would get memory that is resident already
  const double before = resident_bytes();
  const auto overhead = [&] {
    return (resident_bytes() - before) / static_cast<double>(entries) - 2 * sizeof(std::uint64_t);
  };

  subject& cache = measured.make({.capacity = entries});
  figures result;
  fill(cache, entries, result);
  result["hit_ns"] = hit_nanoseconds(cache, entries);
  if (measured.kind == family::floor) return result;
  result["bytes"] = result["bytes_filled"] = overhead();
  // No peer keeps a history, so turnover at the small size shows all that it does to them.
  const bool evicts = measured.kind == family::bounded
                          ? entries == small
                          : measured.kind == family::ours || measured.kind == family::other;
  if (evicts) {
    result["miss_ns"] = evicting_miss_nanoseconds(cache, entries);
    result["bytes_turned"] = overhead();
    result["bytes"] = std::max(result["bytes_filled"], result["bytes_turned"]);
  }
  return result;
}

}  // namespace

void add_growth_suite(const settings& scale) {
  using enum family;
  const auto add = [](const std::string& suite, std::size_t entries, const design_list& designs,
                      int rounds = 1) {
    add_row(suite + "/" + std::to_string(entries), designs, rounds, [=]() -> measurement {
      return [=](const design& measured) { return measure_growth(measured, entries); };
    });
  };
  const design_list all = designs_of({ours, bounded, unbounded, limit, floor});
  add("growth", small, all);
  if (scale.largest) add("growth", large, quick_to_fill(all));
  add("release", small,
      designs_named(
          {"onceflight", "release", "time_to_live", "release_time_to_live", "small_pages"}),
      std::min(3, scale.release_rounds));
  add("feature_memory", small,
      designs_named({"onceflight", "weigher", "time_to_live", "time_to_idle", "expire_after",
                     "refresh_after", "listener"}));
}

}  // namespace onceflight::bench
