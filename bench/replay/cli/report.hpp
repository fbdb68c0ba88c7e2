// The result of a replay, as a table or a plot for people and as JSON for programs.
#pragma once

#include <string>
#include <vector>

#include "run/measure.hpp"

namespace onceflight::replay {

struct report {
  std::string source;
  const trace* requests = nullptr;
  std::vector<std::string> notes;
  std::vector<measurement> results;  ///< Not empty.
};

[[nodiscard]] std::string as_table(const report& outcome);
[[nodiscard]] std::string as_json(const report& outcome);

/// Whether a run has a place on a logarithmic axis of capacities.
[[nodiscard]] inline bool is_plotted(const run_plan& run) {
  return run.capacity && run.capacity->amount != 0;
}

/// At least one result must be plotted, and all that are must have the same unit of capacity.
[[nodiscard]] std::string as_svg(const report& outcome);

/// "300 requests, 40 distinct keys", and what else shaped the runs.
[[nodiscard]] std::string workload_text(const report& outcome);
[[nodiscard]] std::string capacity_text(std::optional<bound> capacity);
[[nodiscard]] std::string percent_text(double ratio);

/// "1,234,567".
[[nodiscard]] std::string with_commas(std::uint64_t number);

}  // namespace onceflight::replay
