// Delimited text with a request in each row. One key a line is the table with one column.
#include "trace/formats/table.hpp"

#include "trace/text.hpp"

#include <algorithm>

namespace onceflight::replay {
namespace {

using row_cells = std::span<const std::string_view>;

class table_parser {
 public:
  table_parser(const layout& table, const read_options& options, trace_builder& out)
      : table_{&table}, out_{&out}, records_{options, out, time_name(table)} {}

  void parse(std::size_t line, row_cells cells) {
    if (table_->fenced && cells.front() == "```") return;
    const record row = table_->places.record_of(line, cells);
    if (std::ranges::equal(cells, table_->names)) {
      repeated_headers_.add(line, cells.front());
    } else if (row.key.empty()) {
      records_.reject(line, cells.front(),
                      " has no key in column " + std::to_string(table_->places.key + 1));
    } else if (records_.add(row)) {
      if (is_ragged(cells)) ragged_rows_.add(line, row.key);
      if (table_->whole_number_keys && !is_whole_number(row.key)) odd_keys_.add(line, row.key);
    }
  }

  void finish() {
    repeated_headers_.report(*out_);
    records_.finish();
    ragged_rows_.report(*out_);
    odd_keys_.report(*out_);
  }

 private:
  static std::string time_name(const layout& table) {
    const auto column = table.places.time;
    return column && *column < table.names.size() ? table.names[*column] : std::string{};
  }

  [[nodiscard]] bool is_ragged(row_cells cells) const {
    return cells.size() < table_->width ||
           !std::ranges::all_of(cells.subspan(table_->width), &std::string_view::empty);
  }

  const layout* table_;
  trace_builder* out_;
  record_parser records_;
  row_counter repeated_headers_{"repeats of the header, skipped"};
  row_counter ragged_rows_{"rows with more or fewer columns than the rest, whose key may be wrong"};
  row_counter odd_keys_{"keys that are not whole numbers like the rest, counted as they are"};
};

bool may_be_totals(row_cells cells) {
  const std::string_view label = cells.front();
  return cells.size() > 1 &&
         (label == "Total" || label == "TOTAL" || label == "Totals" || label == "Grand Total");
}

void read_table(source& input, trace_builder& out) {
  read_table_rows(input, detect_layout(input, out), out);
}

}  // namespace

void read_table_rows(source& input, const layout& table, trace_builder& out) {
  row_reader reader{input.bytes, table.form, table.skip_lines};
  table_parser parser{table, input.options, out};
  for (bool more = reader.next(); more;) {
    const std::size_t line = reader.line();
    const row_cells cells = reader.cells();
    if (may_be_totals(cells)) {  // It is a request unless it is the last row.
      const std::vector<std::string> copy{cells.begin(), cells.end()};
      more = reader.next();
      if (more) {
        parser.parse(line, std::vector<std::string_view>{copy.begin(), copy.end()});
      } else {
        out.note("skipped " + line_name(line) + " as a row of totals");
      }
      continue;
    }
    if (reader.unterminated() && cells.size() < table.width && !table.fenced &&
        !input.options.skip_bad_rows) {
      throw trace_error{"the file is cut off: " + line_name(line) + " stops after " +
                        std::to_string(cells.size()) + " of " + std::to_string(table.width) +
                        " columns"};
    }
    parser.parse(line, cells);
    more = reader.next();
  }
  parser.finish();
}

const format table_format{.id = trace_format::csv,
                          .name = "csv",
                          .has_columns = true,
                          .detect = [](source&) { return match::certain; },
                          .read = read_table};

const format lines_format{.id = trace_format::lines,
                          .name = "lines",
                          .detect = [](source&) { return match::no; },
                          .read = read_table};

}  // namespace onceflight::replay
