// The tables that come with a folder of traces: other policies' hit ratios, at three capacities a
// trace. The benchmarks and tests/eviction/ share this reader.
#pragma once

#include <algorithm>
#include <cstddef>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace onceflight::reference {

struct row {
  std::string trace;  ///< its file's name, less ".txt.zst"
  std::map<std::string, double> columns;

  [[nodiscard]] std::size_t count(const char* column) const {
    return static_cast<std::size_t>(columns.at(column));
  }
};

inline std::vector<std::string> cells_of(const std::string& line) {
  std::vector<std::string> cells;
  std::istringstream text{line.substr(0, line.find('\r'))};
  for (std::string cell; std::getline(text, cell, ',');) cells.push_back(cell);
  return cells;
}

inline void read_table(const std::string& path, std::vector<row>& rows) {
  const auto reject = [&](const char* fault, const std::string& what) {
    throw std::runtime_error{path + " has " + fault + what};
  };
  std::ifstream file{path};
  std::string line;
  if (!std::getline(file, line)) return;
  const std::vector<std::string> names = cells_of(line);
  for (const std::string needed : {"capacity", "requests", "lru", "caffeine", "belady"}) {
    if (std::ranges::count(names, needed) == 0) reject("no column ", needed);
  }
  while (std::getline(file, line)) {
    const std::vector<std::string> cells = cells_of(line);
    if (cells.empty()) continue;
    if (cells.size() != names.size()) reject("a row unlike its header: ", line);
    rows.push_back({cells.front(), {}});
    for (std::size_t index = 1; index < cells.size(); ++index) {
      double& value = rows.back().columns[names[index]];
      if (!(std::istringstream{cells[index]} >> value) || value < 0) reject("a bad number: ", line);
    }
  }
}

/// The rows of reference.csv and reference-2.csv; none if the folder has neither. Throws
/// `std::runtime_error` for a malformed table.
inline std::vector<row> read(const std::string& folder) {
  std::vector<row> rows;
  for (const char* name : {"/reference.csv", "/reference-2.csv"}) read_table(folder + name, rows);
  return rows;
}

}  // namespace onceflight::reference
