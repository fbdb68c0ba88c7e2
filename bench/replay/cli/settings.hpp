// What the command line asks for.
#pragma once

#include <string>
#include <vector>

#include "cli/quantities.hpp"
#include "run/designs.hpp"
#include "run/dispatcher.hpp"

namespace onceflight::replay {

struct settings {
  std::string answer;               ///< The help or the version; if set, nothing is replayed.
  std::optional<std::string> path;  ///< Without one, `workload` is generated.
  read_options reading;
  zipf_workload workload;
  std::vector<const design*> caches;
  bool caches_named = false;                 ///< Whether the user chose each of them.
  std::vector<capacity_request> capacities;  ///< Empty for a sweep.
  std::size_t threads = 1;
  division order = division::parallel;
  std::optional<std::size_t> batch_size;
  object_costs costs;
  bool json = false;
  std::optional<std::string> plot_path;
};

/// `arguments` do not include the program's name. Throws `usage_error`.
[[nodiscard]] settings parse_command_line(const std::vector<std::string>& arguments);

}  // namespace onceflight::replay
