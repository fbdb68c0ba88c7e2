// A web server's log in the Common Log Format, or in the combined one, which adds fields at the
// end.
//
//     host ident user [10/Oct/2024:13:55:36 +0200] "GET /path HTTP/1.1" status bytes
#include "trace/record_parser.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

struct log_entry {
  std::string_view time;
  std::string_view request;
  std::string_view bytes;
};

std::string_view take_word(std::string_view& text) {
  text = trim(text);
  const std::string_view word = text.substr(0, text.find_first_of(" \t"));
  text.remove_prefix(word.size());
  return word;
}

std::optional<log_entry> to_log_entry(std::string_view line) {
  constexpr std::string_view joint = "] \"";
  const std::size_t time_end = line.find(joint);
  const std::size_t time_begin = line.rfind('[', time_end);
  if (time_end == std::string_view::npos || time_begin == std::string_view::npos) return {};
  const std::size_t begin = time_end + joint.size();
  // A quote in the request is escaped, but not by old servers; so the status marks the end.
  for (std::size_t end = begin; end < line.size(); ++end) {
    if (line[end] == '\\') {
      ++end;
    } else if (line.substr(end).starts_with("\" ")) {
      std::string_view rest = line.substr(end + 1);
      const std::string_view status = take_word(rest);
      const std::string_view bytes = take_word(rest);
      if (status.size() != 3 || !is_whole_number(status) || bytes.empty()) continue;
      return log_entry{.time = line.substr(time_begin + 1, time_end - time_begin - 1),
                       .request = line.substr(begin, end - begin),
                       .bytes = bytes == "-" ? "0" : bytes};
    }
  }
  return {};
}

/// With its query. Empty if the client sent no request, or one that is not HTTP.
std::string_view path_of(std::string_view request) {
  const std::string_view method = take_word(request);
  if (method.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ-_") != std::string_view::npos) return {};
  return trim(request.substr(0, request.rfind(" HTTP/")));
}

match detect_access_log(source& input) {
  const auto is_entry = [](const sample_row& row) { return to_log_entry(row.cell(0)).has_value(); };
  return most_of(input.first_rows().rows, is_entry) ? match::certain : match::no;
}

void read_access_log(source& input, trace_builder& out) {
  record_parser rows{input.options, out};
  row_counter pathless{"entries with no path, skipped"};
  rows.read_rows(input, {}, [&](const row_reader& row) {
    const std::string_view line = row.cells().front();
    const auto entry = to_log_entry(line);
    if (!entry) {
      rows.reject(row.line(), line, " is not in the common or combined log format");
    } else if (const std::string_view path = path_of(entry->request); path.empty()) {
      pathless.add(row.line(), entry->request);
    } else {
      rows.add({.line = row.line(), .key = path, .size = entry->bytes, .time = entry->time});
    }
  });
  pathless.report(out);
}

}  // namespace

const format access_log_format{.id = trace_format::access_log,
                               .name = "clf",
                               .key_column = "path",
                               .detect = detect_access_log,
                               .read = read_access_log};

}  // namespace onceflight::replay
