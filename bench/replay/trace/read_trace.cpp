#include "trace/decode.hpp"
#include "trace/format.hpp"
#include "trace/text.hpp"
#include "trace/trace.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace onceflight::replay {
namespace {

std::string plain_name(const std::string& path) {
  std::string name = lower_case(path.substr(path.rfind('/') + 1));
  for (const std::string_view packed : {".gz", ".zst", ".xz"}) {
    if (name.ends_with(packed)) name.resize(name.size() - packed.size());
  }
  return name;
}

bool takes_options(const format& chosen, const read_options& options) {
  return chosen.has_columns || options.chooses_no_column_but(chosen.key_column);
}

std::string advice_for(const format& fitting, const read_options& options) {
  return "its start fits --format " + std::string{fitting.name} +
         (takes_options(fitting, options) ? "" : ", with no flags for columns");
}

/// The binary or text format that the file is certain to have, or null. Leaves advice about the
/// first that is only possible.
const format* detect_format(source& input, bool binary) {
  for (const format* each : all_formats()) {
    if (each->binary != binary) continue;
    const match found = each->detect(input);
    if (found == match::certain && (binary || takes_options(*each, input.options))) return each;
    if (found != match::no && input.advice.empty()) input.advice = advice_for(*each, input.options);
  }
  return nullptr;
}

void decode(source& input) {
  if (const std::string fault = why_not_text(input.head()); !fault.empty()) {
    const format* const fitting = detect_format(input, /*binary=*/true);
    if (fitting != nullptr) input.advice = advice_for(*fitting, input.options);
    throw trace_error{input.advice.empty()
                          ? fault + ": it is damaged text, or binary with no layout that shows"
                          : "it is binary, and does not name its layout; " + input.advice};
  }
  input.bytes = decode_text(std::move(input.bytes));
  input.advice.clear();
}

const format& choose_format(source& input) {
  const auto formats = all_formats();
  const auto given = std::ranges::find(formats, input.options.format, &format::id);
  if (given != formats.end()) {
    if (!(*given)->binary) decode(input);
    return **given;
  }
  if (const format* binary = detect_format(input, /*binary=*/true)) return *binary;
  decode(input);
  return *detect_format(input, /*binary=*/false);  // Any text is a table.
}

void refuse_unused_options(const format& chosen, const read_options& options) {
  const std::string name{chosen.name};
  if (chosen.binary && (options.chooses_columns() || options.header || options.skip_lines != 0 ||
                        options.time_unit)) {
    throw trace_error{"it is " + name + ", which has no columns, lines or units to choose"};
  }
  if (!takes_options(chosen, options)) {
    throw trace_error{"--format " + name + " has no columns to choose"};
  }
}

trace read(const std::string& path, const read_options& options) {
  source input{
      .bytes = decompress(byte_stream::open(path)), .name = plain_name(path), .options = options};
  if (input.bytes.peek(1).empty()) throw trace_error{"it is empty"};
  const format& chosen = choose_format(input);
  refuse_unused_options(chosen, options);
  trace_builder builder{options.on_progress};
  if (options.format == trace_format::automatic && !chosen.binary && &chosen != &table_format) {
    builder.note("it is read as --format " + std::string{chosen.name});
  }
  chosen.read(input, builder);
  return std::move(builder).finish();
}

}  // namespace

sample source::first_rows(dialect form) {
  const std::string_view text = head();
  const std::size_t whole_lines =
      text.size() < head_size ? text.size() : text.find_last_of("\r\n") + 1;
  return take_sample(text.substr(0, whole_lines), form, options.skip_lines);
}

std::span<const format* const> all_formats() {
  static constexpr std::array formats{
      &oracle_general_format, &u32le_format,      &u32be_format,      &u64le_format,
      &u64be_format,          &json_lines_format, &access_log_format, &cachelib_format,
      &twitter_format,        &arc_format,        &table_format,      &lines_format};
  return formats;
}

trace read_trace(const std::string& path, const read_options& options) {
  try {
    return read(path, options);
  } catch (const trace_error& error) {
    throw trace_error{(path == "-" ? "standard input" : printable(path)) + ": " + error.what()};
  }
}

}  // namespace onceflight::replay
