#include "trace/sample.hpp"

#include "trace/trace.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace onceflight::replay {

std::size_t sample_row::filled() const {
  return cells.size() - static_cast<std::size_t>(std::ranges::count(cells, std::string{}));
}

std::span<const sample_row> sample::body() const {
  constexpr std::size_t usual_headings = 16;
  return std::span{rows}.subspan(std::min(usual_headings, rows.size() / 2));
}

bool hardly_repeat(std::span<const sample_row> rows) {
  std::set<std::vector<std::string>> distinct;
  for (const sample_row& row : rows) distinct.insert(row.cells);
  return 10 * distinct.size() > 9 * rows.size();
}

std::vector<std::size_t> filled_columns(std::span<const sample_row> rows, std::size_t width) {
  std::vector<std::size_t> filled;
  for (std::size_t column = 0; column < width; ++column) {
    const auto fills = [&](const sample_row& row) {
      return row.cells.size() > 1 && !row.cell(column).empty();
    };
    if (width == 1 || std::ranges::any_of(rows, fills)) filled.push_back(column);
  }
  return filled;
}

sample take_sample(std::string_view head, dialect form, std::size_t skip_lines) {
  constexpr std::size_t most_rows = 1000;
  sample result{.form = form, .rows = {}};
  byte_stream input = byte_stream::from_memory(head);
  try {
    row_reader reader{input, form, skip_lines};
    while (result.rows.size() < most_rows && reader.next()) {
      const auto cells = reader.cells();
      result.rows.push_back({.line = reader.line(), .cells = {cells.begin(), cells.end()}});
    }
  } catch (const trace_error&) {  // NOLINT(bugprone-empty-catch)
    // The dialect may be the wrong one. If it is right, reading in earnest reports the fault.
  }
  std::map<std::size_t, std::size_t> widths;
  for (const sample_row& row : result.rows) {
    ++widths[row.cells.size()];
  }
  for (const auto& [width, count] : widths) {
    if (count >= result.full_rows) {
      result.width = width;
      result.full_rows = count;
    }
  }
  for (sample_row& row : result.rows) {  // In "# time key size", the mark is no column.
    if (form.delimiter == ' ' && row.cell(0) == "#" && row.cells.size() == result.width + 1) {
      row.cells.erase(row.cells.begin());
      row.cells.front().insert(0, 1, '#');
    }
  }
  return result;
}

}  // namespace onceflight::replay
