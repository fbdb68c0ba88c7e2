// Twitter's cache traces (github.com/twitter/cache-trace): CSV with no header.
//
//     time in seconds | key | key size | value size | client | operation | time to live
#include "trace/cell_values.hpp"
#include "trace/record_parser.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

constexpr std::size_t twitter_width = 7;
constexpr std::size_t after_twitter_key = 5;

bool is_twitter_row(const sample_row& row) {
  if (row.cells.size() < twitter_width) return false;
  const auto tail = std::span{row.cells}.last(after_twitter_key);
  return is_whole_number(row.cells[0]) && is_whole_number(tail[0]) && is_whole_number(tail[1]) &&
         to_operation(tail[3]) && is_whole_number(tail[4]);
}

match detect_twitter(source& input) {
  const sample table = input.first_rows({.delimiter = ','});
  if (table.width != twitter_width || !most_of(table.rows, is_twitter_row) ||
      !is_twitter_row(table.rows.front())) {  // A header says more than the layout does.
    return match::no;
  }
  return input.options.chooses_columns() ? match::possible : match::certain;
}

void read_twitter(source& input, trace_builder& out) {
  if (!input.options.time_unit) input.options.time_unit = std::chrono::seconds{1};
  record_parser rows{input.options, out};
  std::string key;
  rows.read_rows(input, {.delimiter = ','}, [&](const row_reader& row) {
    const auto cells = row.cells();
    if (cells.size() < twitter_width || cells[1].empty()) {
      rows.reject(row.line(), cells[0], " lacks some of the 7 columns of a Twitter trace");
      return;
    }
    // A key is not quoted, so commas in it show as more columns.
    key = cells[1];
    for (const std::string_view part : cells.subspan(2, cells.size() - twitter_width)) {
      (key += ',') += part;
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

const format twitter_format{
    .id = trace_format::twitter, .name = "twitter", .detect = detect_twitter, .read = read_twitter};

}  // namespace onceflight::replay
