// Turns the fields that a text format has found in a row into requests.
//
// Invariant: each row becomes requests, a note or an error.
#pragma once

#include "trace/format.hpp"

namespace onceflight::replay {

/// A row's fields as the file spells them. One that the trace lacks is unset.
struct record {
  std::size_t line = 0;
  std::string_view key;
  std::optional<std::string_view> size{};
  std::optional<std::string_view> key_size{};  ///< Added to `size`.
  std::optional<std::string_view> time{};
  std::optional<std::string_view> operation{};
  std::optional<std::string_view> count{};
};

/// Rows that share one oddity, reported in one note.
class row_counter {
 public:
  explicit row_counter(const char* what) : what_{what} {}

  void add(std::size_t line, std::string_view text);
  void report(trace_builder& out) const;

 private:
  const char* what_;
  std::size_t count_ = 0;
  std::string first_;
};

/// Each function throws `trace_error`.
class record_parser {
 public:
  /// `time_name` is the name of the time column, which may tell its unit.
  record_parser(const read_options& options, trace_builder& out, std::string time_name = {});

  /// Adds the row's requests and returns true, or rejects the row.
  bool add(const record& row);

  /// Tells of a good row whose requests the format adds itself.
  void accept();

  /// Tells of a bad row. `fault` continues "line 7".
  void reject(std::size_t line, std::string_view text, const std::string& fault);

  /// Calls `parse_row` at each row of a format with a fixed layout, and then `finish`.
  void read_rows(source& input, dialect form,
                 const std::function<void(const row_reader&)>& parse_row);

  void finish();

 private:
  [[nodiscard]] std::string parse(const record& row, request& parsed, std::uint64_t& count);
  [[nodiscard]] std::string parse_size(const record& row, request& parsed);
  [[nodiscard]] std::chrono::nanoseconds time_unit_for(std::string_view cell);
  [[noreturn]] void suggest_skipping() const;

  const read_options* options_;
  trace_builder* out_;
  std::string time_name_;
  std::optional<std::chrono::nanoseconds> time_unit_;
  bool sizes_dropped_ = false;
  bool any_good_row_ = false;
  std::size_t rejected_ = 0;
  std::string first_fault_;
  row_counter bad_rows_{"bad rows, skipped"};
};

}  // namespace onceflight::replay
