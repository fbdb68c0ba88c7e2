// The first rows of a text trace, from which its layout is judged.
#pragma once

#include "trace/row_reader.hpp"

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace onceflight::replay {

struct sample_row {
  std::size_t line = 0;
  std::vector<std::string> cells;

  /// Empty where the row is too short.
  [[nodiscard]] std::string_view cell(std::size_t column) const {
    return column < cells.size() ? std::string_view{cells[column]} : std::string_view{};
  }

  /// How many cells are not empty.
  [[nodiscard]] std::size_t filled() const;
};

struct sample {
  dialect form;
  std::vector<sample_row> rows;
  std::size_t width = 1;      ///< The most common number of cells.
  std::size_t full_rows = 0;  ///< Rows of exactly that width.

  /// The later rows, which are taken to be data and not headings.
  [[nodiscard]] std::span<const sample_row> body() const;
};

/// Whether `test` holds for more than half of `rows`. It sees them in order.
template <class Test>
[[nodiscard]] bool most_of(std::span<const sample_row> rows, Test test) {
  std::size_t passed = 0;
  for (const sample_row& row : rows) passed += test(row) ? 1U : 0U;
  return 2 * passed > rows.size();
}

/// Whole keys come again. The rows of a log hardly do.
[[nodiscard]] bool hardly_repeat(std::span<const sample_row> rows);

/// The columns in which any of `rows` has something.
[[nodiscard]] std::vector<std::size_t> filled_columns(std::span<const sample_row> rows,
                                                      std::size_t width);

/// Splits up to 1,000 rows of `head`. It stops at a row that cannot be read, and does not throw.
[[nodiscard]] sample take_sample(std::string_view head, dialect form, std::size_t skip_lines);

}  // namespace onceflight::replay
