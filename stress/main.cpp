// onceflight-stress: shares its time among the parts of the stress test, and prints what they
// checked. It stops at the first round with a violation.
#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "command_line.hpp"
#include "harness/text.hpp"
#include "harness/violations.hpp"
#include "harness/watchdog.hpp"
#include "subjects/broken.hpp"
#include "workloads/outcomes.hpp"
#include "workloads/round.hpp"
#include "workloads/soak.hpp"

namespace stress {
namespace {

using clock = std::chrono::steady_clock;

constexpr std::size_t violations_shown = 3;
constexpr unsigned rounds_to_catch_a_fault = 300;
constexpr unsigned calls_in_a_fault_sweep = 30;

void print(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

/// Fails the first chance of one kind of fault, then the second, and so on to the last.
tally fail_each_in_turn(const design& design, plan plan) {
  plan.calls = calls_in_a_fault_sweep;
  plan.jitter = {};
  plan.fault_one_in = 0;
  plan.generations = 1;
  tally sum;
  for (const fault kind : {fault::allocation, fault::hash, fault::comparison, fault::copy}) {
    plan.fault = {.kind = kind, .countdown = 1, .lasting = plan.seed % 2 == 0};
    for (bool fired = true; fired; ++plan.fault.countdown) {
      const tally round = run_round(design, plan);
      sum += round;
      fired = round.faults != 0;
      if (!has_violations()) continue;
      constexpr std::array kinds{"allocation", "hash", "comparison", "copy"};
      violation(text("after ", kinds.at(static_cast<std::size_t>(kind)), " number ",
                     plan.fault.countdown, " failed"));
      return sum;
    }
  }
  return sum;
}

class session {
 public:
  explicit session(command_line options) : options_{std::move(options)} {
    back_ends_.push_back({"hazard", make_hazard_cache});
#ifdef STRESS_LIBCDS
    back_ends_.push_back({"libcds", make_libcds_cache});
#endif
    if (!options_.back_end.empty()) {
      std::erase_if(back_ends_, [&](const design& each) { return each.name != options_.back_end; });
      if (back_ends_.empty()) {
        throw std::invalid_argument{text("this build has no back end \"", options_.back_end, "\"")};
      }
    }
    add_parts();
    if (parts_.empty() && !wants("broken") && !wants("soak") && !wants("hang")) {
      throw std::invalid_argument{text("there is no workload \"", options_.only, "\"")};
    }
  }

  /// False after any violation.
  bool run() {
    const watchdog watchdog{options_.patience};
    print(text("seed ", options_.seed));
    if (options_.only == "hang") show_a_hang();
    run_parts();
    print_parts();
    if (wants("broken") && (!options_.skip_broken || !options_.only.empty())) run_broken_caches();
    if (wants("soak") && options_.soak != 0) run_soak();
    print(text(total_.calls, " operations, ", total_.checked, " steps checked, ", violations_,
               " violations"));
    return violations_ == 0;
  }

 private:
  struct part {
    std::string group;
    const char* name;
    const char* design;
    std::function<tally(std::uint64_t seed)> run;
    tally sum{};
    clock::duration spent{};
    std::uint64_t runs = 0;
  };

  [[nodiscard]] bool wants(std::string_view name) const {
    return options_.only.empty() || options_.only == name;
  }

  [[nodiscard]] plan plan_of(std::string_view workload, std::uint64_t seed) const {
    return make_plan(workload_named(workload), seed, options_.threads, options_.short_rounds);
  }

  void add_parts() {
    for (const design& design : back_ends_) {
      add_histories(design, false);
      add("same outcomes as the mutex", "outcomes", design, [&](std::uint64_t seed) {
        return compare_outcomes(design, mutex_, plan_of("basic", seed));
      });
      add("each fault in turn", "faults", design, [&](std::uint64_t seed) {
        return fail_each_in_turn(design, make_plan(workload_named("random-faults"), seed, 1));
      });
    }
    if (options_.back_end.empty()) add_histories(mutex_, true);
  }

  void add_histories(const design& design, bool is_baseline) {
    for (const workload& workload : workloads()) {
      if (is_baseline && !workload.fits_baseline) continue;
      add("histories", workload.name, design,
          [&](std::uint64_t seed) { return run_round(design, plan_of(workload.name, seed)); });
    }
  }

  void add(const char* group, const char* name, const design& design,
           std::function<tally(std::uint64_t)> run) {
    if (!wants(name)) return;
    parts_.push_back({text(design.name, ": ", group), name, design.name, std::move(run)});
  }

  /// A part's seeds are the same for each design, so all of them meet the same plans.
  void run_parts() {
    const auto end = clock::now() + std::chrono::seconds{options_.seconds};
    while (!parts_.empty() && violations_ == 0) {
      part& next =
          *std::min_element(parts_.begin(), parts_.end(),
                            [](const part& a, const part& b) { return a.spent < b.spent; });
      const auto start = clock::now();
      if (next.runs != 0 && start >= end) return;
      const std::uint64_t seed = options_.seed + (options_.repeat ? 0 : next.runs);
      begin(next.name, next.design,
            text(options_.short_rounds ? "--short " : "", "--repeat --seed ", seed));
      const tally round = next.run(seed);
      next.spent += clock::now() - start;
      ++next.runs;
      next.sum += round;
      total_ += round;
      report_violations();
    }
  }

  void print_parts() const {
    tally group;
    for (std::size_t at = 0; at < parts_.size(); ++at) {
      if (options_.verbose) print_tally(text("  ", parts_[at].name), parts_[at].sum);
      group += parts_[at].sum;
      if (at + 1 < parts_.size() && parts_[at + 1].group == parts_[at].group) continue;
      print_tally(parts_[at].group, std::exchange(group, {}));
    }
  }

  static void print_tally(const std::string& title, const tally& sum) {
    const auto if_any = [](std::uint64_t count, const char* what) {
      return count != 0 ? text(", ", count, " ", what) : "";
    };
    print(text(title, ": ", sum.rounds, " rounds, ", sum.calls, " operations, ", sum.checked,
               " steps checked", if_any(sum.raced, "of them raced"),
               if_any(sum.undecided, "more undecided"), if_any(sum.faults, "faults injected")));
  }

  void run_broken_caches() {
    if (violations_ != 0) return;
    const std::vector<broken_design> designs = broken_designs();
    std::size_t caught = 0;
    for (const broken_design& broken : designs) {
      begin("broken", "hazard", text("--seed ", options_.seed));
      if (const unsigned rounds = rounds_to_catch(broken); rounds != 0) {
        ++caught;
        if (options_.verbose) print(text("  ", broken.design.name, ": caught in round ", rounds));
      } else {
        violation(text("a cache with this fault passed: ", broken.design.name));
        report_violations();
      }
    }
    print(text("broken caches: ", caught, " of ", designs.size(), " caught"));
  }

  /// 0 if it passes.
  [[nodiscard]] unsigned rounds_to_catch(const broken_design& broken) const {
    for (unsigned round = 1; round <= rounds_to_catch_a_fault; ++round) {
      plan plan = make_plan(workload_named(broken.workload), options_.seed + round, 3);
      plan.calls = std::min(plan.calls, 1500U);
      const bool rejected = run_round(broken.design, plan).rejected != 0;
      const bool violated = !take_violations().empty();
      if (broken.by_checker ? rejected : violated) return round;
    }
    return 0;
  }

  void run_soak() {
    const std::uint64_t share = options_.soak / back_ends_.size() / soak_cases().size();
    for (const design& design : back_ends_) {
      for (const soak_case& each : soak_cases()) {
        if (violations_ != 0) return;
        begin("soak", design.name, text("--seed ", options_.seed));
        const soak_result result =
            soak(design, each, share, std::max(2U, options_.threads), options_.seed);
        total_.calls += result.calls;
        print(text(design.name, ": soak, ", each.name, ": ", result.calls,
                   " operations, peak heap ", result.early_peak / 1024, " then ",
                   result.late_peak / 1024, " KiB, at most ", result.most_undestroyed,
                   " removed values alive"));
        report_violations();
      }
    }
  }

  /// The watchdog ends the process.
  void show_a_hang() {
    begin("hang", "hazard", "");
    run_round({"hangs", make_hanging_cache},
              make_plan(workload_named("stampede"), options_.seed, 3));
  }

  void begin(const char* name, std::string_view design, const std::string& more) {
    running_ = text(name, " on ", design, "; again with: --only ", name,
                    design != mutex_.name ? text(" --back-end ", design) : "",
                    options_.threads != 0 ? text(" --threads ", options_.threads) : "", " ", more);
    announce(running_);
  }

  void report_violations() {
    std::vector<std::string> found = take_violations();
    if (found.empty()) return;
    violations_ += found.size();
    print(text("VIOLATION in ", running_));
    found.resize(std::min(found.size(), violations_shown));
    for (const std::string& violation : found) print(text("  ", violation));
  }

  const command_line options_;
  const design mutex_{"mutex", make_mutex_baseline};
  std::vector<design> back_ends_;
  std::vector<part> parts_;
  std::string running_;
  tally total_;
  std::size_t violations_ = 0;
};

}  // namespace
}  // namespace stress

int main(int count, char** arguments) {
  try {
    const auto options = stress::parse_command_line(count, arguments);
    return !options || stress::session{*options}.run() ? 0 : 1;
  } catch (const std::invalid_argument& error) {
    std::fprintf(stderr, "onceflight-stress: %s; see --help\n", error.what());
    return 2;
  }
}
