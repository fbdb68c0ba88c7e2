// An access trace in memory, and the two ways to get one: read it or generate it.
//
// Invariant: keys are numbered 0, 1, 2... in order of first appearance, and two requests have the
// same number exactly when their keys are equal.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace onceflight::replay {

/// The longest line, or quoted record, that a text trace may have.
inline constexpr std::size_t max_line_bytes = std::size_t{1} << 20U;

/// The most requests that one row may stand for. A larger count is taken for damage.
inline constexpr std::uint64_t max_row_requests = 100'000'000;

/// A trace that cannot be read. The message is one line that names the cause.
class trace_error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class operation : std::uint8_t {
  get,  ///< A lookup, which inserts on a miss.
  set,  ///< Assigns.
  erase,
};

/// Requests in order. `operations`, `sizes` and `times` are empty, or as long as `keys`.
struct trace {
  std::vector<std::uint32_t> keys;
  std::vector<operation> operations;            ///< Empty if all are gets.
  std::vector<std::uint64_t> sizes;             ///< In bytes.
  std::vector<std::chrono::nanoseconds> times;  ///< Since the first request; never decreasing.
  std::size_t distinct_keys = 0;
  std::size_t sets = 0;
  std::size_t erases = 0;
  std::uint64_t total_bytes = 0;   ///< Of the lookups.
  bool has_columns = false;        ///< Whether other options could read other columns.
  std::vector<std::string> notes;  ///< What the reader skipped or assumed, for the user to see.

  [[nodiscard]] std::size_t lookups() const { return keys.size() - sets - erases; }

  [[nodiscard]] operation operation_at(std::size_t index) const {
    return operations.empty() ? operation::get : operations[index];
  }
};

enum class trace_format : std::uint8_t {
  automatic,
  lines,
  csv,
  json_lines,
  access_log,
  arc,
  twitter,
  cachelib,
  oracle_general,
  u32le,
  u32be,
  u64le,
  u64be,
};

/// How to read a trace. Whatever is left unset is detected.
struct read_options {
  trace_format format = trace_format::automatic;
  std::string key_column{};  ///< A name from the header, or a number counted from 1.
  std::string size_column{};
  std::string time_column{};
  std::string operation_column{};
  std::string count_column{};
  bool ignore_operations = false;  ///< Each row is one lookup.
  std::optional<char> delimiter{};
  std::optional<bool> header{};
  std::size_t skip_lines = 0;
  bool skip_bad_rows = false;
  bool read_times = false;
  std::optional<std::chrono::nanoseconds> time_unit{};
  std::function<void(std::size_t requests)> on_progress{};

  /// Whether the columns are left to the format, but for a key column that may be given as `key`.
  [[nodiscard]] bool chooses_no_column_but(std::string_view key) const {
    return (key_column.empty() || key_column == key) && size_column.empty() &&
           time_column.empty() && operation_column.empty() && count_column.empty() && !delimiter;
  }

  [[nodiscard]] bool chooses_columns() const { return !chooses_no_column_but({}); }
};

/// Reads the file at `path`, or standard input for "-". Throws `trace_error`.
[[nodiscard]] trace read_trace(const std::string& path, const read_options& options = {});

/// Independent requests whose popularity follows Zipf's law.
struct zipf_workload {
  std::size_t requests = 2'000'000;
  std::uint32_t keys = 100'000;
  double exponent = 0.9;
  std::uint64_t seed = 1;
};

/// The same workload gives the same trace.
[[nodiscard]] trace generate_trace(const zipf_workload& workload);

}  // namespace onceflight::replay
