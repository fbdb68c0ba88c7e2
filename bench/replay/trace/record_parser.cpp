#include "trace/record_parser.hpp"

#include "trace/cell_values.hpp"
#include "trace/text.hpp"

#include <utility>

namespace onceflight::replay {

void row_counter::add(std::size_t line, std::string_view text) {
  if (count_++ == 0) first_ = line_name(line) + ": " + excerpt(text);
}

void row_counter::report(trace_builder& out) const {
  if (count_ != 0) out.note(what_ + (": " + std::to_string(count_)) + ", first on " + first_);
}

record_parser::record_parser(const read_options& options, trace_builder& out, std::string time_name)
    : options_{&options},
      out_{&out},
      time_name_{std::move(time_name)},
      time_unit_{options.time_unit} {}

bool record_parser::add(const record& row) {
  request parsed{.key = row.key};
  std::uint64_t count = 1;
  if (const std::string fault = parse(row, parsed, count); !fault.empty()) {
    reject(row.line, row.key, fault);
    return false;
  }
  accept();
  out_->add(parsed, count);
  return true;
}

void record_parser::accept() {
  any_good_row_ = true;
  if (rejected_ != 0 && !options_->skip_bad_rows) suggest_skipping();
}

// The error waits for a good row, which shows that skipping the bad ones would help.
void record_parser::reject(std::size_t line, std::string_view text, const std::string& fault) {
  constexpr std::size_t longest_wait = 1000;
  if (rejected_++ == 0) first_fault_ = line_name(line) + fault;
  bad_rows_.add(line, text);
  if (options_->skip_bad_rows) return;
  if (any_good_row_) suggest_skipping();
  if (rejected_ > longest_wait) throw trace_error{first_fault_};
}

void record_parser::suggest_skipping() const {
  throw trace_error{first_fault_ + "; --skip-bad-rows leaves such rows out"};
}

void record_parser::read_rows(source& input, dialect form,
                              const std::function<void(const row_reader&)>& parse_row) {
  row_reader reader{input.bytes, form, options_->skip_lines};
  row_counter comments{"comments, skipped"};
  bool at_header = options_->header == true;
  while (reader.next()) {
    const std::string_view first = reader.cells().front();
    if (is_comment(first) || first.starts_with("```")) {
      comments.add(reader.line(), first);
    } else if (!std::exchange(at_header, false)) {
      parse_row(reader);
    }
  }
  comments.report(*out_);
  finish();
}

void record_parser::finish() {
  if (rejected_ != 0 && !any_good_row_) throw trace_error{first_fault_};
  bad_rows_.report(*out_);
}

// Returns what is wrong with the row, or an empty string.
std::string record_parser::parse(const record& row, request& parsed, std::uint64_t& count) {
  if (row.operation && !options_->ignore_operations) {
    const auto kind = to_operation(*row.operation);
    if (!kind) {
      return " has the operation " + excerpt(*row.operation) + ", which is no get, set or delete";
    }
    parsed.kind = *kind;
  }
  if (row.count && !options_->ignore_operations) {
    const auto times = to_size(*row.count);
    if (!times || *times > max_row_requests) {
      return " has the count " + excerpt(*row.count) + ", which is no whole number up to " +
             std::to_string(max_row_requests);
    }
    count = *times;
  }
  if (row.time && options_->read_times) {
    parsed.time = to_time(*row.time, time_unit_for(*row.time));
    if (!parsed.time) {
      return " has the time " + excerpt(*row.time) +
             ", which is not like 1700000000.5 or 2024-01-31T12:00:00Z, or out of range";
    }
  }
  return parse_size(row, parsed);
}

// Sizes that nobody asked for must not keep the keys from being replayed.
std::string record_parser::parse_size(const record& row, request& parsed) {
  if (!row.size || sizes_dropped_) return {};
  const auto size = to_size(*row.size);
  const auto key_size = row.key_size ? to_size(*row.key_size) : std::uint64_t{0};
  if (size && key_size) {
    parsed.size = *size + *key_size;
    return {};
  }
  std::string fault = " has the size " + excerpt(size ? row.key_size.value_or("") : *row.size) +
                      ", which is not a plain byte count";
  if (!options_->size_column.empty()) return fault;
  out_->note("sizes are ignored, because " + line_name(row.line) + fault);
  out_->drop_sizes();
  sizes_dropped_ = true;
  return {};
}

std::chrono::nanoseconds record_parser::time_unit_for(std::string_view cell) {
  if (time_unit_) return *time_unit_;
  const auto number = to_number(cell);
  if (!number) return std::chrono::seconds{1};
  const auto unit = guess_time_unit(time_name_, *number);
  if (!unit) {
    throw trace_error{"the time " + excerpt(cell) +
                      " may be seconds or a spreadsheet's date; say which with --time-unit s or "
                      "--time-unit d"};
  }
  out_->note("times are read as " + std::string{unit->name} + "; --time-unit sets another unit");
  return time_unit_.emplace(unit->length);
}

}  // namespace onceflight::replay
