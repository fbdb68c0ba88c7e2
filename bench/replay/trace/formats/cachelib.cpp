// The key-value traces of CacheLib's cachebench: CSV whose header names the columns, in any order.
// `key`, `op` and `size` are required. With no header the order is
//
//     key | op | size | op_count | key_size | ttl
#include "trace/formats/table.hpp"
#include "trace/headings.hpp"
#include "trace/text.hpp"

#include <algorithm>

namespace onceflight::replay {
namespace {

bool has_header_with(source& input, std::initializer_list<std::string_view> names) {
  constexpr std::size_t most_rows = 16;
  const auto is_header = [&](const sample_row& row) {
    return std::ranges::all_of(names, [&](std::string_view name) { return has_name(row, name); });
  };
  return std::ranges::any_of(std::string_view{",\t;| "}, [&](char delimiter) {
    const auto rows = input.first_rows({.delimiter = delimiter}).rows;
    return std::ranges::any_of(std::span{rows}.first(std::min(most_rows, rows.size())), is_header);
  });
}

match detect_cachelib(source& input) {
  return input.options.chooses_no_column_but("key") && input.options.header != false &&
                 has_header_with(input, {"key", "op", "size", "op_count"})
             ? match::certain
             : match::no;
}

void read_cachelib(source& input, trace_builder& out) {
  const bool named = has_header_with(input, {"key", "op"});
  const std::size_t width = input.first_rows({.delimiter = ','}).width;
  if (!named && width < 3) {
    throw trace_error{"it lacks the columns key, op and size of a CacheLib trace"};
  }
  input.options.key_column = named ? "key" : "1";
  input.options.operation_column = named ? "op" : "2";
  layout table = detect_layout(input, out);
  if (named) {
    const auto key_size = std::ranges::find(table.names, "keysize", simplified);
    if (key_size != table.names.end()) table.places.key_size = key_size - table.names.begin();
  } else {
    table.places.size = 2;
    if (width > 3) table.places.count = 3;
    if (width > 4) table.places.key_size = 4;
  }
  read_table_rows(input, table, out);
}

}  // namespace

const format cachelib_format{.id = trace_format::cachelib,
                             .name = "cachelib",
                             .key_column = "key",
                             .detect = detect_cachelib,
                             .read = read_cachelib};

}  // namespace onceflight::replay
