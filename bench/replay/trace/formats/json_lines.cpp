// JSON Lines: an object on each line, whose fields are the columns. A nested field is named like
// "request.url". A key that is an array stands for a request for each element.
#include "trace/columns.hpp"
#include "trace/json_fields.hpp"
#include "trace/text.hpp"

#include <algorithm>

namespace onceflight::replay {
namespace {

bool is_json_document(const sample& lines) {
  const std::string_view first = lines.rows.empty() ? "" : lines.rows.front().cell(0);
  if ((first == "[" || first == "{") && lines.rows.size() > 1) {
    const std::string_view second = lines.rows[1].cell(0);
    return second.starts_with('{') || second.starts_with('"');
  }
  return first.starts_with("[{\"") && (lines.rows.size() == 1 || first.ends_with(','));
}

match detect_json_lines(source& input) {
  const sample lines = input.first_rows();
  json_fields object;
  const auto is_object = [&](const sample_row& row) { return object.parse(row.cell(0)); };
  if (!most_of(lines.rows, is_object) && !is_json_document(lines)) {
    const bool named = input.name.ends_with(".jsonl") || input.name.ends_with(".ndjson");
    if (!named || std::ranges::none_of(lines.rows, is_object)) return match::no;
  }
  const std::string& key = input.options.key_column;
  const bool as_table =
      input.options.delimiter || is_whole_number(key) || lines.rows.front().cell(0) == key;
  return as_table ? match::no : match::certain;
}

void read_json_requests(source& input, json_fields& object, const columns& places,
                        trace_builder& out) {
  record_parser rows{input.options, out, places.time ? object.names[*places.time] : ""};
  std::vector<std::string_view> cells(object.fields.size());
  rows.read_rows(input, {}, [&](const row_reader& row) {
    const std::string_view line = row.cells().front();
    const json_fields::field& keys = object.fields[places.key];
    if (!object.parse(line)) {
      rows.reject(
          row.line(), line,
          " is not one valid JSON object: it breaks at byte " + std::to_string(object.error_place));
    } else if (keys.has_non_value || (keys.values.empty() && !keys.is_array)) {
      rows.reject(row.line(), line,
                  " has no key in the field " + excerpt(object.names[places.key]));
    } else {
      for (std::size_t i = 0; i < keys.values.size(); ++i) {
        for (const auto column : {std::optional{places.key}, places.size, places.time,
                                  places.operation, places.count}) {
          if (column) cells[*column] = object.fields[*column].value(i);
        }
        if (!rows.add(places.record_of(row.line(), cells))) break;
      }
    }
  });
}

void read_json_lines(source& input, trace_builder& out) {
  const sample lines = input.first_rows();
  if (is_json_document(lines)) {
    throw trace_error{"it is one JSON document, not JSON Lines; write one object on each line"};
  }
  json_fields object;
  std::vector<sample_row> rows;
  for (const sample_row& line : lines.rows) {
    if (!object.parse(line.cell(0))) continue;
    sample_row& row = rows.emplace_back(sample_row{.line = line.line, .cells = {}});
    for (const json_fields::field& each : object.fields) row.cells.emplace_back(each.value(0));
  }
  object.takes_new_names = false;
  const std::vector<std::string>& names = object.names;
  if (names.empty()) throw trace_error{"its first lines hold no JSON object with a field"};

  read_options& options = input.options;
  if (options.format == trace_format::automatic && !options.chooses_columns() && names.size() > 1 &&
      !usual_column(names, column_role::key) && !hardly_repeat(lines.rows)) {
    out.note("each whole line is taken as a key, but the lines have fields " +
             numbered_list(names) + "; --column NAME chooses one");
    options.format = trace_format::lines;
    lines_format.read(input, out);
    return;
  }
  const columns places = choose_columns({names, rows, names.size()}, input, out);
  if (names[places.key] == "hash_ids" && places.time && names[*places.time] == "timestamp" &&
      !options.time_unit) {
    options.time_unit = std::chrono::milliseconds{1};
    if (options.read_times) out.note("times are read as milliseconds, as in Mooncake's traces");
  }
  read_json_requests(input, object, places, out);
}

}  // namespace

const format json_lines_format{.id = trace_format::json_lines,
                               .name = "jsonl",
                               .has_columns = true,
                               .detect = detect_json_lines,
                               .read = read_json_lines};

}  // namespace onceflight::replay
