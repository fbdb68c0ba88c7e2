// onceflight-litmus: tests the checker's own memory model. Each program is searched in full. All
// its sequentially consistent outcomes must appear, and its weak one must do as the table says.
#include <array>
#include <bitset>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <vector>

#include "checker/model.hpp"
#include "checker/process.hpp"
#include "checker/search.hpp"
#include "checker/trace.hpp"
#include "shapes.hpp"

namespace onceflight::verification {
namespace litmus {
namespace {

constexpr style relaxed{"relaxed"};
constexpr style paired{"release/acquire", order::release, order::acquire};
constexpr style seq_cst{"seq_cst", order::seq_cst, order::seq_cst};
constexpr style seq_cst_stores{"seq_cst/acquire", order::seq_cst, order::acquire};
constexpr style seq_cst_loads{"release/seq_cst", order::release, order::seq_cst};
constexpr style paired_swaps{"acq_rel swap", order::acq_rel, order::acquire, barrier::none, true};
constexpr style seq_cst_swaps{"seq_cst swap", order::seq_cst, order::seq_cst, barrier::none, true};
constexpr style fenced{.name = "fence", .between = barrier::full};
constexpr style light{.name = "compiler fence", .between = barrier::compiler};
constexpr style heavy{.name = "membarrier", .between = barrier::every_thread};

/// What C++20 says of the weak outcome. A `membarrier` and a compiler fence, or any stronger one,
/// count as two fences.
enum verdict : std::uint8_t {
  forbidden,
  allowed,
  out_of_reach,  ///< allowed, but the checker cannot produce it
};

struct test {
  const style &a, &b;
  verdict weak;
};

struct family {
  const char* name;
  outcome (*run)(const style& a, const style& b);
  std::vector<test> tests;
};

std::vector<family> families() {
  return {
      {"store buffering",
       store_buffering,
       {{relaxed, relaxed, allowed},
        {paired, paired, allowed},
        {paired_swaps, paired_swaps, allowed},
        {seq_cst, seq_cst, forbidden},
        {seq_cst_swaps, seq_cst_swaps, forbidden},
        {seq_cst, seq_cst_stores, allowed},
        {seq_cst, seq_cst_loads, allowed},
        {fenced, fenced, forbidden},
        {fenced, seq_cst, forbidden},
        {fenced, seq_cst_stores, allowed},
        {fenced, seq_cst_loads, allowed},
        {fenced, light, allowed},
        {light, light, allowed},
        {heavy, light, forbidden},
        {heavy, fenced, forbidden},
        {heavy, heavy, forbidden},
        {heavy, paired, allowed}}},
      {"message passing",
       message_passing,
       {{relaxed, relaxed, allowed},
        {paired, relaxed, allowed},
        {relaxed, paired, allowed},
        {relaxed, seq_cst, allowed},
        {paired, paired, forbidden},
        {seq_cst, seq_cst, forbidden},
        {fenced, relaxed, allowed},
        {relaxed, fenced, allowed},
        {fenced, paired, forbidden},
        {paired, fenced, forbidden},
        {fenced, fenced, forbidden},
        {light, light, allowed},
        {relaxed, heavy, allowed},
        {light, heavy, forbidden},
        {heavy, light, forbidden}}},
      {"the same, three stores late", message_passing_late, {{relaxed, relaxed, out_of_reach}}},
      {"the same, by a failed swap", message_passing_swap, {{relaxed, relaxed, out_of_reach}}},
      {"write to read causality",
       write_to_read,
       {{relaxed, paired, allowed},
        {paired, paired, forbidden},
        {fenced, fenced, forbidden},
        {light, heavy, forbidden}}},
      {"IRIW",
       iriw,
       {{relaxed, relaxed, allowed},
        {paired, paired, allowed},
        {seq_cst, seq_cst_stores, allowed},
        {seq_cst, seq_cst, forbidden},
        {seq_cst_loads, seq_cst_loads, forbidden},
        {fenced, fenced, forbidden},
        {fenced, seq_cst, forbidden},
        {light, light, allowed},
        {heavy, light, forbidden}}},
      {"IRIW, weaker first loads",
       iriw_mixed,
       {{relaxed, seq_cst, allowed}, {paired, seq_cst, out_of_reach}}},
      {"2+2W",
       two_plus_two_writes,
       {{relaxed, relaxed, out_of_reach},
        {paired, paired, out_of_reach},
        {seq_cst, seq_cst, forbidden},
        {fenced, fenced, forbidden},
        {heavy, light, forbidden}}},
      {"R",
       overwrite_and_miss,
       {{paired, paired, allowed},
        {seq_cst, seq_cst_loads, allowed},
        {seq_cst, seq_cst, forbidden},
        {fenced, fenced, forbidden},
        {fenced, seq_cst, forbidden},
        {seq_cst, fenced, forbidden},
        {heavy, light, forbidden}}},
      {"load buffering",
       load_buffering,
       {{relaxed, relaxed, out_of_reach}, {paired, paired, forbidden}}},
      {"coherence of loads", coherence, {{relaxed, relaxed, forbidden}}},
      {"release, then an RMW",
       sequence_by_modifying,
       {{relaxed, paired, allowed},
        {paired, paired, forbidden},
        {seq_cst, seq_cst, forbidden},
        {fenced, fenced, forbidden}}},
      {"release, then a store", sequence_by_storing, {{paired, paired, allowed}}},
      {"release, RMW, release", sequence_by_releasing, {{paired, paired, allowed}}},
      {"release, then its own store",
       sequence_by_own_store,
       {{paired, paired, allowed}, {fenced, paired, forbidden}}},
  };
}

struct {
  const family* of = nullptr;
  const test* chosen = nullptr;
  std::bitset<16> seen;
  unsigned weak = 0;
} running;

void run_once() {
  const outcome found = running.of->run(running.chosen->a, running.chosen->b);
  running.seen.set(found.bits);
  running.weak = found.weak;
}

/// What is wrong, or null.
const char* fault_of(const family& of, const test& chosen) {
  running = {&of, &chosen, {}, 0};
  const model subject{of.name, "", extent::small, run_once};
  for (std::uint64_t budget = 4096; !search(subject, budget, 1).full;) budget *= 8;
  const bool appeared = running.seen[running.weak];
  if (running.seen.set(running.weak).count() != running.weak + 1) {
    return "a sequentially consistent outcome does not appear";
  }
  if (appeared == (chosen.weak == allowed)) return nullptr;
  return appeared ? "it appears" : "it does not appear";
}

int run(bool verbose) {
  constexpr std::array verdicts{"forbidden", "allowed", "out of reach"};
  std::array<unsigned, verdicts.size()> passed{};
  bool failed = false;
  for (const family& of : families()) {
    for (const test& each : of.tests) {
      const char* const fault = fault_of(of, each);
      if (fault != nullptr || verbose || each.weak == out_of_reach) {
        std::printf("%-6s %-28s %-16s %-16s %s%s%s\n", fault != nullptr ? "FAILED" : "ok", of.name,
                    each.a.name, each.b.name, verdicts[each.weak], fault != nullptr ? ", but " : "",
                    fault != nullptr ? fault : "");
      }
      passed[each.weak] += fault == nullptr ? 1 : 0;
      failed = failed || fault != nullptr;
    }
  }
  std::printf(
      "Litmus tests of the checker: %u forbidden outcomes never appear, %u allowed ones do, and "
      "%u\n"
      "allowed ones are out of its reach.\n",
      passed[forbidden], passed[allowed], passed[out_of_reach]);
  return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

}  // namespace
}  // namespace litmus

// These programs have no library behind them, and are in no list of models.
void start_process() {}
void end_process() noexcept {}

model::model(const char* called, const char* asserts, extent of_size, void (*run)()) noexcept
    : name{called}, property{asserts}, size{of_size}, body{run} {}

}  // namespace onceflight::verification

int main(int count, char** words) {
  const std::string_view option = count == 2 ? words[1] : "";
  if (count > 1 && option != "--verbose") {
    std::fputs("Usage: onceflight-litmus [--verbose]\n", stderr);
    return 2;
  }
  onceflight::verification::trace::set_context("FAILED a litmus test", words[0]);
  return onceflight::verification::litmus::run(option == "--verbose");
}
