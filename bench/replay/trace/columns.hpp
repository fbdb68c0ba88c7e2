// Decides which column of a table, or which field of a JSON object, holds what.
//
// Invariant: a key or an operation that the user did not choose is noted, and an even choice is an
// error.
#pragma once

#include "trace/record_parser.hpp"

namespace onceflight::replay {

enum class column_role : std::uint8_t { key, size, time, operation, count };

/// Places in a row, counted from 0.
struct columns {
  std::size_t key = 0;
  std::optional<std::size_t> size{};
  std::optional<std::size_t> key_size{};
  std::optional<std::size_t> time{};
  std::optional<std::size_t> operation{};
  std::optional<std::size_t> count{};

  [[nodiscard]] record record_of(std::size_t line, std::span<const std::string_view> cells) const;
};

/// What the choice is made from.
struct table_head {
  std::span<const std::string> names;  ///< Empty without a header.
  std::span<const sample_row> rows;    ///< The first requests; not empty.
  std::size_t width;
};

/// The one column whose name is usual for `role`.
[[nodiscard]] std::optional<std::size_t> usual_column(std::span<const std::string> names,
                                                      column_role role);

/// The columns that the user asked for, or that the header names. Throws `trace_error`.
[[nodiscard]] columns choose_columns(const table_head& table, const source& input,
                                     trace_builder& out);

/// "(1: 'time', 2: 'key')", for a message.
[[nodiscard]] std::string numbered_list(std::span<const std::string> cells);

}  // namespace onceflight::replay
