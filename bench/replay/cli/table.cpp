#include <algorithm>
#include <iomanip>
#include <sstream>

#include "cli/report.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

using table_row = std::vector<std::string>;

std::string decimal(double number, int places) {
  std::ostringstream text;
  text << std::fixed << std::setprecision(places) << number;
  return text.str();
}

/// About three digits, in the largest of `units` that fits; each is `step` times the one before.
std::string in_units(double number, double step, std::initializer_list<const char*> units) {
  const auto* name = units.begin();
  for (; number >= step && name + 1 != units.end(); ++name) number /= step;
  const int places = name == units.begin() || number >= 100 ? 0 : number >= 10 ? 1 : 2;
  return decimal(number, places) + *name;
}

std::string time_text(std::chrono::nanoseconds time) {
  return in_units(static_cast<double>(time.count()), 1000, {" ns", " us", " ms", " s"});
}

std::string bytes_text(std::uint64_t bytes) {
  return in_units(static_cast<double>(bytes), 1024, {" B", " KiB", " MiB", " GiB", " TiB"});
}

/// The first column to the left, the others to the right.
std::string aligned(const std::vector<table_row>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const table_row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const table_row& row : rows) {
    text += row[0];
    text.append(widths[0] - row[0].size(), ' ');
    for (std::size_t i = 1; i < row.size(); ++i) {
      text.append(2 + widths[i] - row[i].size(), ' ');
      text += row[i];
    }
    text += '\n';
  }
  return text;
}

}  // namespace

std::string percent_text(double ratio) { return decimal(100 * ratio, 2) + '%'; }

std::string capacity_text(std::optional<bound> capacity) {
  if (!capacity) return "unbounded";
  return capacity->unit == capacity_unit::bytes ? bytes_text(capacity->amount)
                                                : with_commas(capacity->amount);
}

std::string workload_text(const report& outcome) {
  const trace& requests = *outcome.requests;
  const run_plan& plan = outcome.results.front().plan;
  std::string text = with_commas(requests.lookups()) + " requests, ";
  if (!requests.operations.empty()) {
    text += with_commas(requests.sets) + " sets, " + with_commas(requests.erases) + " deletes, ";
  }
  text += with_commas(requests.distinct_keys) + " distinct keys";
  if (requests.total_bytes != 0) text += ", " + bytes_text(requests.total_bytes) + " requested";
  if (plan.costs.ttl) {
    text += ", over " + time_text(requests.times.back()) + "; time to live " +
            time_text(*plan.costs.ttl);
  }
  if (plan.costs.compute_time.count() > 0) {
    text += "; a miss takes " + time_text(plan.costs.compute_time);
  }
  if (plan.order == division::turns) text += "; the threads take turns";
  return text;
}

std::string with_commas(std::uint64_t number) {
  std::string text = std::to_string(number);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string as_table(const report& outcome) {
  std::vector<table_row> rows{{"cache", "capacity", "threads", "hit ratio", "byte hit ratio",
                               "computations", "throughput", "p50", "p99", "p99.9"}};
  for (const measurement& each : outcome.results) {
    rows.push_back({std::string{each.plan.cache->name}, capacity_text(each.plan.capacity),
                    std::to_string(each.plan.threads), percent_text(each.hit_ratio),
                    percent_text(each.byte_hit_ratio.value_or(0)), with_commas(each.computations)});
    table_row& row = rows.back();
    if (each.latency) {
      row.push_back(in_units(each.ops_per_second(), 1000, {" /s", " k/s", " M/s"}));
      for (const auto time : {each.latency->p50, each.latency->p99, each.latency->p99_9}) {
        row.push_back(time_text(time));
      }
    }
    row.resize(rows.front().size(), "-");
  }
  if (!outcome.results.front().byte_hit_ratio) {
    constexpr int byte_hit_ratio_column = 4;
    for (table_row& row : rows) row.erase(row.begin() + byte_hit_ratio_column);
  }
  return printable(outcome.source) + ": " + workload_text(outcome) + "\n\n" + aligned(rows) +
         "\nEvery value was checked. Latencies are of a sample, and include one clock reading.\n";
}

}  // namespace onceflight::replay
