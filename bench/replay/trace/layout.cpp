#include "trace/layout.hpp"

#include "trace/headings.hpp"
#include "trace/text.hpp"

#include <algorithm>
#include <array>

namespace onceflight::replay {
namespace {

bool is_numeric(std::string_view cell) { return !cell.empty() && is_digit(cell.front()); }

bool is_regular(const sample& table) {
  const auto body = table.body();
  const auto odd = std::ranges::count_if(
      body, [&](const sample_row& row) { return row.cells.size() != table.width; });
  return static_cast<std::size_t>(odd) <= (body.size() + 6) / 10;
}

bool has_header(const sample& table, const read_options& options) {
  return (is_regular(table) || 2 * table.full_rows > table.rows.size()) &&
         !find_headings(table, options).names.empty();
}

bool is_named_as_table(const source& input) {
  return input.name.ends_with(".csv") || input.name.ends_with(".tsv");
}

/// Whether text with no header that nothing declares to be a table is one, and not keys that hold
/// delimiters. The rows of a log have a time or a size.
bool reads_as_table(const sample& table) {
  return filled_columns(table.rows, table.width).size() == 1 ||
         (hardly_repeat(table.rows) && std::ranges::any_of(table.rows.back().cells, is_numeric));
}

bool holds_digits(const sample& table, std::size_t column) {
  return most_of(table.body(), [&](const sample_row& row) {
    return std::ranges::any_of(row.cell(column), is_digit);
  });
}

/// Whether the words at the top name a column each, as "time key" does and "search key" does not.
bool has_spaced_header(const sample& table, const read_options& options) {
  const std::vector<std::string> names = find_headings(table, options).names;
  if (!is_regular(table) || names.size() != table.width) return false;
  const auto key = usual_column(names, column_role::key);
  if (!key) return reads_as_table(table);
  if (table.width > 2) return true;
  if (usual_column(std::array{names[0] + names[1]}, column_role::key)) return false;
  return usual_column(names, column_role::operation) ||
         most_of(table.body(), [&](auto& row) { return is_numeric(row.cell(1 - *key)); });
}

/// Whether "--column 1" means the first word, and not the only column, whose keys hold spaces.
bool first_word_is_column(const sample& table, const source& input) {
  const auto body = table.body();
  const auto same_start = [&](const sample_row& row) { return row.cell(0) == body[0].cell(0); };
  if (!is_regular(table) || is_named_as_table(input) || std::ranges::all_of(body, same_start)) {
    return false;
  }
  return table.width > 2 || holds_digits(table, 0) || holds_digits(table, 1);
}

/// Spaces are common inside keys, so they separate columns only where something shows it.
bool spaces_separate_columns(const sample& table, const sample& lines, const source& input) {
  const std::string& key = input.options.key_column;
  const auto all_numbers = [](const sample_row& row) {
    return std::ranges::all_of(row.cells, [](auto& cell) { return to_number(cell).has_value(); });
  };
  if (std::ranges::all_of(table.body(), all_numbers)) return true;
  if (!key.empty() && key != "1") {
    return std::ranges::none_of(lines.rows, [&](auto& row) { return has_name(row, key); });
  }
  return has_spaced_header(table, input.options) ||
         (key == "1" && first_word_is_column(table, input));
}

sample split_at(source& input, char delimiter) {
  return input.first_rows({.delimiter = delimiter, .multiline = true});
}

/// The sample split at the delimiter that gives the most rows of one width, if any splits it.
std::optional<sample> split_columns(source& input, const sample& lines) {
  const read_options& options = input.options;
  if (options.delimiter) return split_at(input, *options.delimiter);
  std::optional<sample> best;
  // In a tie the earlier wins: a file with semicolons often has decimal commas.
  for (const char delimiter : {'\t', ';', ',', '|'}) {
    sample table = split_at(input, delimiter);
    if (table.width > 1 && (!best || table.full_rows > best->full_rows)) best = std::move(table);
  }
  sample words = split_at(input, ' ');
  if (words.width == 1) return best;
  const bool by_spaces = best ? !has_header(*best, options) && has_spaced_header(words, options) &&
                                    words.full_rows > best->full_rows
                              : spaces_separate_columns(words, lines, input);
  return by_spaces ? std::move(words) : std::move(best);
}

void note_whole_lines(const sample& table, const source& input, trace_builder& out) {
  const bool regular = is_regular(table);
  const auto first = std::ranges::find_if(table.rows, [&](const sample_row& row) {
    return regular ? row.cells.size() == table.width : row.cells.size() > 1;
  });
  const std::string flags =
      table.form.delimiter == ' ' ? "--delimiter space --column N" : "--column N";
  out.note("each whole line is taken as a key, but " + line_name(first->line) + " has fields " +
           numbered_list(first->cells) + "; " +
           (input.advice.empty() ? flags + " chooses one" : input.advice));
}

/// Follows Excel's first line "sep=;".
void take_delimiter_hint(const sample& lines, read_options& options) {
  constexpr std::string_view hint = "sep=";
  const std::string_view first = lines.rows.empty() ? "" : lines.rows[0].cell(0);
  if (!first.starts_with(hint) || first.size() > hint.size() + 1) return;
  // A tab has been trimmed off.
  options.delimiter = options.delimiter.value_or(first == hint ? '\t' : first.back());
  options.skip_lines = lines.rows[0].line;
}

sample choose_sample(source& input, trace_builder& out) {
  read_options& options = input.options;
  if (options.format == trace_format::lines) return input.first_rows();
  const bool declared = options.format != trace_format::automatic || options.chooses_columns() ||
                        is_named_as_table(input);
  sample lines = input.first_rows({.delimiter = {}, .multiline = declared});
  take_delimiter_hint(lines, options);
  std::optional<sample> table = split_columns(input, lines);
  if (table && (declared || options.delimiter || has_header(*table, options) ||
                (is_regular(*table) && reads_as_table(*table)))) {
    if (!input.advice.empty()) out.note("it is read as a plain table, but " + input.advice);
    return std::move(*table);
  }
  if (!table) table = split_at(input, ' ');
  const bool column_is_named = !options.key_column.empty() && options.key_column != "1";
  if (table->width > 1 && !column_is_named) note_whole_lines(*table, input, out);
  return lines;
}

void note_headings(const sample& text, const headings& top, trace_builder& out) {
  const sample_row& first = text.rows.front();
  const std::string start = line_name(first.line) + " (" + excerpt(first.cell(0)) + ')';
  if (top.rows == 1) {
    out.note("skipped " + start + " as a heading; --no-header keeps it");
  } else if (top.rows > 1) {
    out.note("skipped " + start + " to " + line_name(text.rows[top.rows - 1].line) +
             " as headings; --no-header keeps them");
  }
  if (top.doubtful && top.rows < text.rows.size()) {
    const sample_row& row = text.rows[top.rows];
    out.note(line_name(row.line) + " (" + excerpt(row.cell(0)) +
             ") might be a heading but counts as a request; --header skips it");
  }
}

void inspect_keys(std::span<const sample_row> requests, layout& result, trace_builder& out) {
  const auto rounded = std::ranges::find_if(requests, [&](const sample_row& row) {
    const std::string_view key = row.cell(result.places.key);
    return key.find("E+") != std::string_view::npos && to_number(key);
  });
  if (rounded != requests.end()) {
    out.note(line_name(rounded->line) + " has the key " +
             excerpt(rounded->cell(result.places.key)) +
             "; if a spreadsheet rounded the keys, different ones have become the same");
  }
  const auto others = std::ranges::count_if(requests, [&](const sample_row& row) {
    return !std::ranges::all_of(row.cell(result.places.key), is_digit);
  });
  result.whole_number_keys = static_cast<std::size_t>(others) <= requests.size() / 10;
}

}  // namespace

layout detect_layout(source& input, trace_builder& out) {
  const sample text = choose_sample(input, out);
  layout result;
  result.form = text.form;
  result.width = text.width;
  result.skip_lines = input.options.skip_lines;
  if (text.rows.empty()) {
    return result;
  }
  const headings top = find_headings(text, input.options);
  note_headings(text, top, out);
  if (top.rows == text.rows.size()) {
    result.skip_lines = text.rows.back().line;
    return result;
  }
  if (text.form.delimiter == ' ' && !top.names.empty() && top.names.size() < text.width) {
    out.note("the rows have more columns than the header, so a name may stand over the wrong one");
  }
  const auto requests = std::span{text.rows}.subspan(top.rows);
  result.skip_lines = requests.front().line - 1;
  result.names = top.names;
  result.fenced = top.rows > 0 && text.rows.front().cell(0).starts_with("```");
  result.places = choose_columns({top.names, requests, text.width}, input, out);
  inspect_keys(requests, result, out);
  return result;
}

}  // namespace onceflight::replay
