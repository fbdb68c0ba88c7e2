// The interface of a trace format. Each file in formats/ implements it.
//
// Invariant: a format is chosen, or suggested, only after `detect` has checked the file against it.
#pragma once

#include "trace/byte_stream.hpp"
#include "trace/sample.hpp"
#include "trace/trace_builder.hpp"

#include <span>

namespace onceflight::replay {

/// A trace that is about to be read.
struct source {
  byte_stream bytes;  ///< Decompressed; for a text format also decoded.
  std::string name;   ///< The file's name in lower case, without a compressor's suffix.
  read_options options;
  std::string advice{};  ///< The --format that the content fits, as a clause of a message.

  /// The first bytes: all of them, or two of the longest lines. Valid until `bytes` is read.
  [[nodiscard]] std::string_view head() { return bytes.peek(head_size); }

  /// The first rows of text. Consumes nothing.
  [[nodiscard]] sample first_rows(dialect form = {});

  static constexpr std::size_t head_size = 2 * max_line_bytes;
};

enum class match : std::uint8_t {
  no,
  possible,  ///< The content fits, but could mean something else: the format is suggested.
  certain,   ///< The file says what it is: the format is used.
};

struct format {
  trace_format id;
  std::string_view name;  ///< As --format takes it.
  bool binary = false;
  bool has_columns = false;       ///< Whether the user can choose what each column holds.
  std::string_view key_column{};  ///< Where they cannot: the --column that changes nothing.
  /// Judges the start of the file, and consumes nothing.
  match (*detect)(source& input);
  /// Reads the whole file. Throws `trace_error`.
  void (*read)(source& input, trace_builder& out);
};

extern const format access_log_format;
extern const format arc_format;
extern const format cachelib_format;
extern const format json_lines_format;
extern const format lines_format;
extern const format oracle_general_format;
extern const format table_format;
extern const format twitter_format;
extern const format u32be_format;
extern const format u32le_format;
extern const format u64be_format;
extern const format u64le_format;

/// In the order in which they are tried.
[[nodiscard]] std::span<const format* const> all_formats();

}  // namespace onceflight::replay
