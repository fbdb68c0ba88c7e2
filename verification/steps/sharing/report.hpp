// The counts and the model's predictions, as a table and as JSON.
#pragma once

#include <cstdio>
#include <string>
#include <utility>
#include <vector>

#include "meter.hpp"
#include "model.hpp"

namespace onceflight::steps {

/// One workload's counts, from one thread up.
struct series {
  const char* name;
  std::vector<counts> runs;
};

inline void print_table(const std::vector<series>& all) {
  std::printf("For each call, counted through the seam; the speed-up is a MODEL, not measured.\n");
  std::printf("%-23s %7s %6s %6s %13s %12s %8s  %s\n", "call", "threads", "steps", "RMWs",
              "shared writes", "shared reads", "speed-up", "busiest line (share of calls)");
  for (const auto& [name, runs] : all) {
    for (const counts& run : runs) {
      const tally& t = run.total;
      std::printf("%-23s %7zu %6.1f %6.2f %13.2f %12.2f %8.1f", name, run.threads, t.each(t.steps),
                  t.each(t.read_modify_writes), t.each(t.shared_writes), t.each(t.shared_reads),
                  model::speed_up(run, runs.front()));
      if (run.busiest.share > 0) {
        std::printf("  %s (%.1f%%)", run.busiest.written_at.c_str(), 100 * run.busiest.share);
      }
      std::printf("\n");
    }
  }
  std::printf(
      "\nThe model assumes %g ns a step, %g ns more for a read-modify-write, %g ns a line\n"
      "transfer and %g ns an interrupt.\n",
      model::step, model::read_modify_write, model::line_transfer, model::interrupt);
  for (const char* each : model::assumptions) std::printf("- %s\n", each);
}

/// No text here needs escaping.
template <class Range, class Print>
void print_list(const Range& items, const char* before_each, Print print) {
  std::printf("[");
  for (const char* comma = ""; const auto& each : items) {
    std::printf("%s%s", std::exchange(comma, ","), before_each);
    print(each);
  }
  std::printf("]");
}

inline void print_text(const std::string& text) { std::printf("\"%s\"", text.c_str()); }

inline void print_line(const busy_line& line) {
  std::printf(R"({"written_at": "%s", "share": %.4f})", line.written_at.c_str(), line.share);
}

inline void print_run(const counts& run, const counts& alone) {
  const tally& t = run.total;
  std::printf(R"({"threads": %zu, "calls": %zu, "steps": %.2f, "read_modify_writes": %.4f, )"
              R"("shared_writes": %.4f, "shared_reads": %.4f, "process_fences": %.6f, )"
              R"("modelled_speed_up": %.2f, "busiest_line": )",
              run.threads, t.calls, t.each(t.steps), t.each(t.read_modify_writes),
              t.each(t.shared_writes), t.each(t.shared_reads), t.each(t.process_fences),
              model::speed_up(run, alone));
  print_line(run.busiest);
  std::printf(R"(, "bottlenecks": )");
  print_list(run.bottlenecks, "", print_line);
  std::printf("}");
}

inline void print_json(const std::vector<series>& all, const std::vector<std::string>& failures) {
  std::printf(R"({"model": {"measured": false, "nanoseconds": {"step": %g, )"
              R"("read_modify_write": %g, "line_transfer": %g, "interrupt": %g}, "assumptions": )",
              model::step, model::read_modify_write, model::line_transfer, model::interrupt);
  print_list(model::assumptions, "\n  ", print_text);
  std::printf("},\n\"results\": ");
  print_list(all, "\n  ", [](const series& each) {
    std::printf(R"({"call": "%s", "runs": )", each.name);
    print_list(each.runs, "\n    ", [&](const counts& run) { print_run(run, each.runs.front()); });
    std::printf("}");
  });
  std::printf(",\n\"failures\": ");
  print_list(failures, "\n  ", print_text);
  std::printf("}\n");
}

}  // namespace onceflight::steps
