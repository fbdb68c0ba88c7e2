// onceflight-freeze: the test of lock-freedom. See ../README.md.
#include <array>
#include <charconv>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include <onceflight/baseline/locked_lru.hpp>

#include "setups.hpp"
#include "spin_mutex.hpp"
#include "trial.hpp"

namespace onceflight::steps {
namespace {

constexpr const char* usage =
    "Usage: onceflight-freeze [--quick] [--seed S] [--only TEXT] [--sites]\n"
    "Freezes a thread at each atomic step of each operation; the others must carry on.\n"
    "  --quick      one seed for each setup, fewer steps, and fewer trials at each\n"
    "  --seed S     this seed alone; by default each setup has two of its own\n"
    "  --only TEXT  the operations whose SETUP/NAME contains the text\n"
    "  --sites      list the lines of the library at which a thread was frozen\n";

constexpr std::array<setup, 7> setups{{
    {.name = "plain"},
    {.name = "colliding", .keys_per_hash = 6},
    {.name = "weighted", .weighted = true},
    {.name = "timed", .timed = true},
    {.name = "both", .weighted = true, .timed = true},
    {.name = "reloading", .timed = true, .reloads = true},
    {.name = "limited", .timed = true, .limited = true},
}};

struct arguments {
  bool quick = false, list_sites = false;
  std::optional<std::uint64_t> seed;
  std::string only;
};

std::optional<arguments> parse(int count, char** words) {
  arguments given;
  for (int i = 1; i < count; ++i) {
    const std::string_view word = words[i];
    const bool has_value = i + 1 < count;
    if (word == "--quick") {
      given.quick = true;
    } else if (word == "--sites") {
      given.list_sites = true;
    } else if (word == "--only" && has_value) {
      given.only = words[++i];
    } else if (word == "--seed" && has_value) {
      const std::string_view text = words[++i];
      const auto [end, error] = std::from_chars(text.begin(), text.end(), given.seed.emplace());
      if (error != std::errc{} || end != text.end()) {
        std::fprintf(stderr, "onceflight-freeze: the seed '%s' is not a number\n", words[i]);
        return std::nullopt;
      }
    } else {
      std::fprintf(stderr, "onceflight-freeze: '%s' is unknown or lacks its value\n%s", words[i],
                   usage);
      return std::nullopt;
    }
  }
  return given;
}

/// The same trials, of which each operation must fail one, by blocking the others.
bool baseline_fails() {
  using locked = baseline::locked_lru<key, value, key_hash, std::equal_to<key>, spin_mutex>;
  const auto sums = std::make_unique<totals>();
  const auto all = basic_operations<locked>();
  violations_are_thrown = true;
  std::size_t blocked = 0;
  for (const auto& each : all) {
    try {
      freeze_at_each_step(setups[0], each, 1, true, *sums);
      std::printf("FAILED: the mutex baseline passes '%s', so the test is blind\n", each.name);
    } catch (const violation& found) {
      const bool spins = found.what.find("spin_mutex.hpp") != std::string::npos;
      if (!spins) std::printf("FAILED: the mutex baseline: %s\n", found.what.c_str());
      blocked += spins ? 1 : 0;
    }
  }
  violations_are_thrown = false;
  std::printf("baseline::locked_lru blocks the others in %zu of %zu operations, as it must.\n",
              blocked, all.size());
  return blocked == all.size();
}

/// False if a file has steps that ran, and none at which a thread was frozen.
bool report_sites(const coverage& sites, bool list) {
  std::size_t ran = 0, frozen = 0;
  bool every_file = true;
  for (const auto& [file, lines] : sites.in_library()) {
    const std::size_t before = frozen;
    for (const auto& [line, was_frozen] : lines) {
      ++ran;
      frozen += was_frozen ? 1 : 0;
      if (list) std::printf("%s:%u %s\n", file.c_str(), line, was_frozen ? "frozen" : "only ran");
    }
    if (frozen == before) std::printf("FAILED: no thread was frozen in %s\n", file.c_str());
    every_file = every_file && frozen != before;
  }
  std::printf("A thread was frozen at %zu of the %zu lines of the library that took a step.\n",
              frozen, ran);
  return every_file;
}

struct seeds {
  std::uint64_t first, count;
};

seeds seeds_for(const setup& with, const arguments& given) {
  if (given.seed) return {*given.seed, 1};
  return {1 + static_cast<std::uint64_t>(&with - setups.data()), given.quick ? 1U : 2U};
}

int run(const arguments& given) {
  const auto sums = std::make_unique<totals>();
  std::printf("%-10s %7s %10s %8s %8s %13s\n", "setup", "seeds", "operations", "steps", "trials",
              "others' calls");
  for (const setup& with : setups) {
    sums->points = sums->trials = sums->calls = 0;
    const seeds used = seeds_for(with, given);
    std::size_t count = 0;
    for (const auto& each : operations_for(with)) {
      if ((with.name + ('/' + std::string{each.name})).find(given.only) == std::string::npos)
        continue;
      ++count;
      for (std::uint64_t i = 0; i < used.count; ++i) {
        freeze_at_each_step(with, each, used.first + i, given.quick, *sums);
      }
    }
    if (count == 0) continue;
    const std::string range =
        std::to_string(used.first) + (used.count > 1 ? ',' + std::to_string(used.first + 1) : "");
    std::printf("%-10s %7s %10zu %8zu %8zu %13zu\n", with.name, range.c_str(), count, sums->points,
                sums->trials, sums->calls);
    std::fflush(stdout);
  }
  if (sums->longest_call == 0) {
    std::fprintf(stderr, "onceflight-freeze: no operation matches '%s'\n", given.only.c_str());
    return 2;
  }
  std::printf("Every call ended; the longest took %zu steps of a budget of %zu.\n",
              sums->longest_call, freezer::step_budget);
  if (!given.only.empty()) return EXIT_SUCCESS;
  const bool covered = report_sites(sums->sites, given.list_sites);
  return baseline_fails() && covered ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace
}  // namespace onceflight::steps

int main(int count, char** words) {
  using namespace onceflight::steps;
  if (count == 2 && std::string_view{words[1]} == "--help") {
    std::fputs(usage, stdout);
    return EXIT_SUCCESS;
  }
  // The process is lost anyway, and the trial's name is worth the risk.
  for (const int fatal : {SIGSEGV, SIGBUS, SIGABRT}) {
    std::signal(fatal, [](int) { fail("the program has crashed"); });
  }
  const auto given = parse(count, words);
  return given ? run(*given) : 2;
}
