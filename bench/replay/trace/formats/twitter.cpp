// Twitter's cache traces (github.com/twitter/cache-trace): CSV with no header.
//
//     time in seconds | key | key size | value size | client | operation | time to live
#include "trace/cell_values.hpp"
#include "trace/headings.hpp"
#include "trace/record_parser.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

constexpr std::size_t twitter_width = 7;
constexpr std::size_t after_twitter_key = 5;

/// Without the empty ones that a delimiter at the end of the row leaves.
template <class Cell>
std::span<const Cell> used_cells(std::span<const Cell> cells) {
  while (cells.size() > twitter_width && cells.back().empty())
    cells = cells.first(cells.size() - 1);
  return cells;
}

bool is_twitter_row(const sample_row& row) {
  const auto cells = used_cells(std::span{row.cells});
  if (cells.size() < twitter_width) return false;
  const auto tail = cells.last(after_twitter_key);
  return to_number(cells[0]) && to_size(tail[0]) && to_size(tail[1]) && to_operation(tail[3]) &&
         to_size(tail[4]);
}

/// A spreadsheet may have changed the commas.
std::optional<sample> twitter_rows(source& input) {
  for (const char delimiter : {',', ';', '\t'}) {
    sample table = input.first_rows({.delimiter = delimiter});
    if (most_of(table.rows, is_twitter_row)) return table;
  }
  return std::nullopt;
}

match detect_twitter(source& input) {
  const auto table = twitter_rows(input);
  if (!table) return match::no;
  const auto is_wider = [](const sample_row& row) { return row.filled() > twitter_width; };
  // A header says more than the layout does.
  if (most_of(table->rows, is_wider) || !find_headings(*table, input.options).names.empty()) {
    return match::no;
  }
  return input.options.chooses_columns() ? match::possible : match::certain;
}

void read_twitter(source& input, trace_builder& out) {
  if (!input.options.time_unit) input.options.time_unit = std::chrono::seconds{1};
  dialect form{.delimiter = ','};
  if (const auto table = twitter_rows(input)) form = table->form;
  record_parser rows{input.options, out};
  std::string key;
  rows.read_rows(input, form, [&](const row_reader& row) {
    const auto cells = used_cells(row.cells());
    if (cells.size() < twitter_width || cells[1].empty()) {
      rows.reject(row.line(), cells[0], " lacks some of the 7 columns of a Twitter trace");
      return;
    }
    // A key is not quoted, so commas in it show as more columns.
    key = cells[1];
    for (const std::string_view part : cells.subspan(2, cells.size() - twitter_width)) {
      (key += *form.delimiter) += part;
    }
    const auto tail = cells.last(after_twitter_key);
    rows.add({.line = row.line(),
              .key = key,
              .size = tail[1],
              .key_size = tail[0],
              .time = cells[0],
              .operation = tail[3]});
  });
}

}  // namespace

const format twitter_format{.id = trace_format::twitter,
                            .name = "twitter",
                            .key_column = "2",
                            .detect = detect_twitter,
                            .read = read_twitter};

}  // namespace onceflight::replay
