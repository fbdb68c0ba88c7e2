// onceflight-sharing: what each call writes that other cores use. See ../README.md.
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "meter.hpp"
#include "report.hpp"
#include "workloads.hpp"

namespace onceflight::steps {
namespace {

using namespace std::chrono_literals;

constexpr const char* usage =
    "Usage: onceflight-sharing [--quick] [--json]\n"
    "Counts read-modify-writes and writes to shared cache lines, and models the scaling.\n"
    "  --quick  only 1 and 8 threads\n"
    "  --json   JSON in place of the table\n";

enum class demand : std::uint8_t {
  only_reads,     ///< no read-modify-write, and no write to a shared line
  no_bottleneck,  ///< no line that all calls write
};

struct row {
  const char* name;
  demand must;
  counts (*count)(std::size_t threads);
};

counts hits(std::size_t threads, std::size_t keys, bool record_stats) {
  return count_hits<tested_cache>(
      threads, tested_options{.capacity = 2 * working_set, .record_stats = record_stats}, keys);
}

counts misses(std::size_t threads, const tested_options& with) {
  return count_misses<tested_cache>(threads, with);
}

std::size_t weigh(word key, word /*value*/) { return 1 + key % 7; }

constexpr std::array<row, 11> rows{{
    {"hit, one key", demand::only_reads, [](std::size_t n) { return hits(n, 1, false); }},
    {"hit, Zipf", demand::only_reads, [](std::size_t n) { return hits(n, working_set, false); }},
    {"hit, with stats", demand::only_reads,
     [](std::size_t n) { return hits(n, working_set, true); }},
    {"miss under churn", demand::no_bottleneck,
     [](std::size_t n) { return misses(n, {.capacity = churn_capacity}); }},
    {"insert while filling", demand::no_bottleneck, count_inserts},
    {"assignment", demand::no_bottleneck, count_assignments},
    {"miss, 1,024 entries", demand::no_bottleneck,
     [](std::size_t n) { return misses(n, {.capacity = 1024}); }},
    {"miss, with weights", demand::no_bottleneck,
     [](std::size_t n) { return misses(n, {.capacity = 4 * churn_capacity, .weigher = weigh}); }},
    {"miss, long time to live", demand::no_bottleneck,
     [](std::size_t n) { return misses(n, {.capacity = churn_capacity, .time_to_live = 1h}); }},
    {"miss, with expiry", demand::no_bottleneck,
     [](std::size_t n) { return misses(n, {.capacity = churn_capacity, .time_to_live = 50ms}); }},
    {"miss, all three", demand::no_bottleneck,
     [](std::size_t n) {
       return misses(n, {.capacity = 4096, .time_to_live = 5ms, .weigher = weigh});
     }},
}};

/// What a run does that the demand forbids.
std::vector<std::string> faults(const char* name, demand must, const counts& run) {
  const std::string subject = name + (" at " + std::to_string(run.threads)) + " threads: ";
  std::vector<std::string> found;
  if (must == demand::only_reads && run.total.read_modify_writes != 0) {
    found.push_back(subject + "it does a read-modify-write");
  }
  if (must == demand::only_reads && run.total.shared_writes != 0) {
    found.push_back(subject + "it writes a shared line at " + run.busiest.written_at);
  }
  for (const busy_line& line : run.bottlenecks) {
    found.push_back(subject + "most calls write the line of " + line.written_at);
  }
  return found;
}

/// The mutex baseline must break each of the three rules.
bool baseline_fails() {
  const counts hit = count_hits<locked_cache>(2, working_set, 1);
  const counts miss = count_misses<locked_cache>(2, working_set);
  return faults("", demand::only_reads, hit).size() == 3 &&
         faults("", demand::no_bottleneck, miss).size() == 1;
}

int run(bool quick, bool json) {
  const auto thread_counts = quick ? std::vector<std::size_t>{1, 8}
                                   : std::vector<std::size_t>{1, 2, 4, 8, 16, 32, most_threads};
  std::vector<series> all;
  std::vector<std::string> failures;
  for (const row& each : rows) {
    all.push_back({each.name, {}});
    for (const std::size_t threads : thread_counts) {
      all.back().runs.push_back(each.count(threads));
      for (const std::string& fault : faults(each.name, each.must, all.back().runs.back())) {
        failures.push_back(fault);
      }
    }
  }
  if (!baseline_fails()) failures.emplace_back("the mutex baseline passes, so the count is blind");

  if (json) {
    print_json(all, failures);
  } else {
    print_table(all);
    std::printf("\n");
    for (const std::string& each : failures) std::printf("FAILED: %s\n", each.c_str());
    if (failures.empty()) {
      std::printf(
          "No hit does a read-modify-write, and no line is written by most misses, inserts\n"
          "or assignments. baseline::locked_lru fails both checks, as it must.\n");
    }
  }
  return failures.empty() ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace
}  // namespace onceflight::steps

int main(int count, char** words) {
  using onceflight::steps::usage;
  bool quick = false, json = false;
  for (int i = 1; i < count; ++i) {
    const std::string_view word = words[i];
    if (word == "--help") {
      std::fputs(usage, stdout);
      return EXIT_SUCCESS;
    }
    if (word != "--quick" && word != "--json") {
      std::fprintf(stderr, "onceflight-sharing: '%s' is unknown\n%s", words[i], usage);
      return 2;
    }
    (word == "--quick" ? quick : json) = true;
  }
  return onceflight::steps::run(quick, json);
}
