// Runs the benchmarks of the designs that were linked in. scripts/bench.sh builds it, runs it and
// reports on its JSON.
#include <benchmark/benchmark.h>
#include <getopt.h>

#include <array>
#include <charconv>
#include <cstdlib>
#include <iostream>

#include <onceflight/fence.hpp>

#include "harness/threads.hpp"
#include "suites/suites.hpp"

namespace onceflight::bench {
namespace {

void print_help() {
  std::cout
      << "Usage: onceflight-bench [--record] [--full] [--rounds N] [--sample-ms N] [--traces DIR]\n"
         "       onceflight-bench --misses-of DESIGN   (only makes misses, for a profiler)\n"
         "scripts/bench.sh --help explains these. Google Benchmark's own options follow.\n\n";
  benchmark::PrintDefaultHelp();
}

int positive_number(const std::string& name, std::string_view text) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc{} || end != text.end() || number < 1 || number > 10'000) {
    fail(name + " takes a whole number from 1 to 10000, not '" + std::string{text} + "'");
  }
  return number;
}

settings record_settings() {
  return {.rounds = 9,
          .peer_rounds = 15,
          .large_rounds = 15,
          .release_rounds = 45,
          .sample = seconds{0.03}};
}

settings full_settings() {
  settings full = record_settings();
  full.sample = seconds{0.04};
  full.schedule = seconds{0.8};
  full.largest = true;
  return full;
}

settings read_settings(int count, char** arguments) {
  constexpr std::array<option, 6> known{{{"record", no_argument, nullptr, 'k'},
                                         {"full", no_argument, nullptr, 'f'},
                                         {"rounds", required_argument, nullptr, 'r'},
                                         {"sample-ms", required_argument, nullptr, 's'},
                                         {"traces", required_argument, nullptr, 't'}}};
  std::map<int, std::string> given;
  for (int found = 0; (found = getopt_long(count, arguments, "", known.data(), nullptr)) != -1;) {
    if (found == '?') fail("see --help");
    given[found] = optarg != nullptr ? optarg : "";
  }
  if (optind < count) fail("unknown argument '" + std::string{arguments[optind]} + "'");

  settings scale = given.contains('f')   ? full_settings()
                   : given.contains('k') ? record_settings()
                                         : settings{};
  if (given.contains('r')) {
    scale.rounds = positive_number("--rounds", given['r']);
    scale.peer_rounds = scale.large_rounds = scale.release_rounds = scale.rounds;
  }
  if (given.contains('s')) scale.sample = seconds{positive_number("--sample-ms", given['s']) / 1e3};
  scale.traces = given['t'];
  return scale;
}

void describe_run(const settings& scale) {
  // Asked in a child, so that every measurement starts with the library untouched.
  const figures fence =
      child_process{[] {
        return figures{{"full", current_fence_mode() == fence_mode::full ? 1 : 0}};
      }}.measure();
  benchmark::AddCustomContext("fence", fence.at("full") != 0 ? "full" : "asymmetric");
  benchmark::AddCustomContext("compiler", ONCEFLIGHT_BENCH_COMPILER);
  benchmark::AddCustomContext("cores", std::to_string(cores()));
  benchmark::AddCustomContext("sample_seconds", std::to_string(scale.sample.count()));
  benchmark::AddCustomContext("schedule_seconds", std::to_string(scale.schedule.count()));
  for (const auto& [library, version] : versions()) {
    benchmark::AddCustomContext("version of " + library, version);
  }
}

void run(const settings& scale) {
  describe_run(scale);
  add_throughput_suites(scale);
  add_latency_suite(scale);
  add_stampede_suite(scale);
  add_growth_suite(scale);
  add_trace_suites(scale);
  add_shapes_suite();
  add_instruction_count();
  if (benchmark::RunSpecifiedBenchmarks() == 0) fail("no benchmark has such a row and design");
  benchmark::Shutdown();
}

}  // namespace
}  // namespace onceflight::bench

int main(int count, char** arguments) {
  namespace bench = onceflight::bench;
  try {
    if (count == 3 && std::string_view{arguments[1]} == "--misses-of") {
      bench::make_misses(arguments[2]);
      std::_Exit(EXIT_SUCCESS);  // a cache lasts until the process ends
    }
    benchmark::Initialize(&count, arguments, bench::print_help);
    bench::run(bench::read_settings(count, arguments));
  } catch (const std::exception& error) {
    bench::fail(error.what());
  }
  return bench::any_failed() ? EXIT_FAILURE : EXIT_SUCCESS;
}
