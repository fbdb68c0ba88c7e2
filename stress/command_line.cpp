#include "command_line.hpp"

#include <getopt.h>

#include <array>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <stdexcept>
#include <string_view>

#include "harness/text.hpp"
#include "workloads/plan.hpp"

namespace stress {
namespace {

constexpr const char* usage = R"(Usage: onceflight-stress [OPTION...]

  --seconds N    how long to run rounds (10); each part runs once at least
  --threads T    2 to 64; by default each round draws its own number
  --seed S       of the first round; by default from the clock
  --repeat       give every round that seed, to meet a failure again
  --short        a quarter of the calls in most rounds
  --only NAME    one workload, or: outcomes, faults, broken, soak, hang
  --back-end B   hazard or libcds; by default all that were built
  --soak N       calls in the soak (2000000)
  --skip-broken  leave out the broken caches
  --patience N   seconds with no call returning that count as a hang (20)
  --verbose      a line for each workload and each broken cache

Exit status: 1 for a violation, 2 for a bad option, 3 for a hang.

Workloads:)";

constexpr std::array options{
    option{"seconds", required_argument, nullptr, 'n'},
    option{"threads", required_argument, nullptr, 't'},
    option{"seed", required_argument, nullptr, 's'},
    option{"repeat", no_argument, nullptr, 'r'},
    option{"short", no_argument, nullptr, 'q'},
    option{"only", required_argument, nullptr, 'o'},
    option{"back-end", required_argument, nullptr, 'b'},
    option{"soak", required_argument, nullptr, 'k'},
    option{"patience", required_argument, nullptr, 'p'},
    option{"skip-broken", no_argument, nullptr, 'x'},
    option{"verbose", no_argument, nullptr, 'v'},
    option{"help", no_argument, nullptr, 'h'},
    option{},
};

template <class Number>
Number number(const char* name, Number least, Number most) {
  const std::string_view word = optarg;
  Number parsed = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), parsed);
  if (error != std::errc{} || end != word.end() || parsed < least || parsed > most) {
    throw std::invalid_argument{text("--", name, " takes a whole number from ", least, " to ", most,
                                     ", not \"", word, "\"")};
  }
  return parsed;
}

void print_usage() {
  std::string names;
  unsigned count = 0;
  for (const workload& workload : workloads()) {
    names += text(count++ % 8 == 0 ? "\n  " : " ", workload.name);
  }
  std::printf("%s%s\n", usage, names.c_str());
}

}  // namespace

std::optional<command_line> parse_command_line(int count, char** arguments) {
  constexpr unsigned week = 7 * 24 * 3600;
  constexpr std::uint64_t any = ~std::uint64_t{0};
  command_line parsed;
  parsed.seed =
      mix(static_cast<std::uint64_t>(std::chrono::system_clock::now().time_since_epoch().count())) %
      1'000'000'000;
  for (int letter = 0;
       (letter = getopt_long(count, arguments, ":h", options.data(), nullptr)) >= 0;) {
    switch (letter) {
        // clang-format off
      case 'n': parsed.seconds = number("seconds", 0U, week); break;
      case 't': parsed.threads = number("threads", 2U, 64U); break;
      case 's': parsed.seed = number<std::uint64_t>("seed", 0, any); break;
      case 'r': parsed.repeat = true; break;
      case 'q': parsed.short_rounds = true; break;
      case 'o': parsed.only = optarg; break;
      case 'b': parsed.back_end = optarg; break;
      case 'k': parsed.soak = number<std::uint64_t>("soak", 0, any); break;
      case 'p': parsed.patience = number("patience", 1U, week); break;
      case 'x': parsed.skip_broken = true; break;
      case 'v': parsed.verbose = true; break;
      case 'h': print_usage(); return std::nullopt;
      case ':': throw std::invalid_argument{text(arguments[optind - 1], " needs a value")};
      default: throw std::invalid_argument{text("unknown option ", arguments[optind - 1])};
        // clang-format on
    }
  }
  if (optind < count) throw std::invalid_argument{text("unexpected argument ", arguments[optind])};
  return parsed;
}

}  // namespace stress
