#include "trace/columns.hpp"

#include "trace/cell_values.hpp"
#include "trace/text.hpp"

#include <algorithm>

namespace onceflight::replay {
namespace {

std::vector<std::size_t> columns_called(std::span<const std::string> names,
                                        std::initializer_list<std::string_view> simple_names) {
  std::vector<std::size_t> found;
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (!names[column].empty() && std::ranges::count(simple_names, simplified(names[column])) > 0) {
      found.push_back(column);
    }
  }
  return found;
}

std::vector<std::size_t> usual_columns(std::span<const std::string> names, column_role role) {
  switch (role) {
    case column_role::key: {
      auto found = columns_called(names, {"key", "cachekey", "objid", "objectid"});
      return found.empty() ? columns_called(names, {"url", "uri", "path", "hashids"}) : found;
    }
    case column_role::size:
      return columns_called(names, {"size", "bytes", "sizebytes", "objsize", "objectsize"});
    case column_role::time:
      return columns_called(
          names, {"time", "timestamp", "ts", "datetime", "clocktime", "optime", "times", "timems",
                  "timeus", "timens", "timestampms", "timestampus", "timestampns"});
    case column_role::operation:
      return columns_called(names, {"op", "operation", "cmd", "command"});
    case column_role::count:
      return columns_called(names, {"opcount", "count"});
  }
  return {};
}

std::string description(const table_head& table) {
  const bool named = !table.names.empty();
  return std::to_string(table.width) + (table.width == 1 ? " column " : " columns ") +
         (named ? "" : "and no header ") +
         numbered_list(named ? table.names : std::span{table.rows.front().cells});
}

std::size_t asked_column(const table_head& table, const std::string& option,
                         const std::string& column) {
  const std::string asked = option + ' ' + excerpt(column);
  if (is_whole_number(column)) {
    const long double number = to_number(column).value_or(0);
    if (number < 1 || number > static_cast<long double>(table.width)) {
      throw trace_error{asked + " is out of range; counted from 1, it has " + description(table)};
    }
    return static_cast<std::size_t>(number) - 1;
  }
  if (std::ranges::count(table.names, column) == 1) {
    return static_cast<std::size_t>(std::ranges::find(table.names, column) - table.names.begin());
  }
  const auto found = columns_called(table.names, {simplified(column)});
  if (found.size() != 1) {
    throw trace_error{asked + (found.empty() ? " names no column" : " names several") +
                      "; it has " + description(table)};
  }
  return found.front();
}

std::size_t detect_key(const table_head& table, const source& input, trace_builder& out) {
  if (const auto filled = filled_columns(table.rows, table.width);
      filled.size() == 1 && std::ranges::count_if(table.names, &std::string::size) <= 1) {
    return filled.front();
  }
  if (const auto key = usual_column(table.names, column_role::key)) {
    out.note("the keys are column " + excerpt(table.names[*key]) + "; --column chooses another");
    return *key;
  }
  throw trace_error{"it has " + description(table) + "; " +
                    (input.advice.empty() ? "choose the key with --column, or take whole lines as "
                                            "keys with --format lines"
                                          : input.advice)};
}

/// A column of reads and writes, say, is not about a cache: each of its rows is a lookup.
bool holds_operations(const table_head& table, std::size_t column, trace_builder& out) {
  const auto known = [&](const sample_row& row) {
    return to_operation(row.cell(column)).has_value();
  };
  const std::string name = "column " + excerpt(table.names[column]);
  if (most_of(table.rows, known)) {
    out.note("the operations are " + name + "; --ignore-operations makes each row one lookup");
    return true;
  }
  out.note(name + " does not hold gets, sets and deletes, so each row is a lookup");
  return false;
}

}  // namespace

record columns::record_of(std::size_t line, std::span<const std::string_view> cells) const {
  const auto at = [&](std::optional<std::size_t> column) -> std::optional<std::string_view> {
    if (!column) return std::nullopt;
    return *column < cells.size() ? cells[*column] : std::string_view{};
  };
  return {.line = line,
          .key = at(key).value_or(""),
          .size = at(size),
          .key_size = at(key_size),
          .time = at(time),
          .operation = at(operation),
          .count = at(count)};
}

std::optional<std::size_t> usual_column(std::span<const std::string> names, column_role role) {
  const auto found = usual_columns(names, role);
  return found.size() == 1 ? std::optional{found.front()} : std::nullopt;
}

columns choose_columns(const table_head& table, const source& input, trace_builder& out) {
  const read_options& options = input.options;
  columns chosen{.key = options.key_column.empty()
                            ? detect_key(table, input, out)
                            : asked_column(table, "--column", options.key_column)};
  const auto find = [&](column_role role, const char* option, const std::string& asked) {
    if (!asked.empty()) return std::optional{asked_column(table, option, asked)};
    return table.width > 1 ? usual_column(table.names, role) : std::nullopt;
  };
  chosen.size = find(column_role::size, "--size-column", options.size_column);
  chosen.time = find(column_role::time, "--time-column", options.time_column);
  if (table.width > 1) out.mark_columns();
  if (options.ignore_operations) return chosen;

  chosen.operation = find(column_role::operation, "--op-column", options.operation_column);
  if (chosen.operation && options.operation_column.empty() &&
      (chosen.operation == chosen.key || !holds_operations(table, *chosen.operation, out))) {
    chosen.operation.reset();
  }
  // Beside no operation, a count may be of anything.
  if (chosen.operation || !options.count_column.empty()) {
    chosen.count = find(column_role::count, "--count-column", options.count_column);
  }
  if (chosen.count && options.count_column.empty()) {
    out.note("column " + excerpt(table.names[*chosen.count]) + " repeats each row");
  }
  return chosen;
}

std::string numbered_list(std::span<const std::string> cells) {
  constexpr std::size_t most_shown = 12;
  std::string text = "(";
  for (std::size_t i = 0; i < std::min(cells.size(), most_shown); ++i) {
    text += (i == 0 ? "" : ", ") + std::to_string(i + 1) + ": " + excerpt(cells[i]);
  }
  return text + (cells.size() > most_shown ? ", ...)" : ")");
}

}  // namespace onceflight::replay
