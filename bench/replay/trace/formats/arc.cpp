// The traces of Megiddo and Modha's ARC paper. A row is a run of consecutive blocks:
//
//     first block | number of blocks | unused | the row's number
#include "trace/record_parser.hpp"
#include "trace/text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace onceflight::replay {
namespace {

struct block_run {
  std::uint64_t first;
  std::uint64_t length;
  std::uint64_t unused;
  std::uint64_t row_number;
};

std::optional<block_run> to_block_run(std::string_view line) {
  std::array<std::uint64_t, 4> fields{};
  for (std::uint64_t& field : fields) {
    const std::string_view digits = line.substr(0, line.find_first_of(" \t"));
    const auto number = to_unsigned(digits);
    if (!number) return std::nullopt;
    field = *number;
    line = trim(line.substr(digits.size()));
  }
  if (!line.empty()) return std::nullopt;
  return block_run{fields[0], fields[1], fields[2], fields[3]};
}

match detect_arc(source& input) {
  const sample lines = input.first_rows();
  const auto is_run = [](const sample_row& row) { return to_block_run(row.cell(0)).has_value(); };
  if (!most_of(lines.rows, is_run)) return match::no;
  if (input.name.ends_with(".lis")) {
    return match::certain;
  }
  // Any table may have four numbers. Here the third is 0, and the fourth counts the rows or is 0.
  std::uint64_t next = 0;
  const auto follows = [&](const sample_row& row) {
    const auto run = to_block_run(row.cell(0));
    if (!run) return false;
    const bool in_order = std::exchange(next, run->row_number + 1) == run->row_number;
    return run->length != 0 && run->unused == 0 && (in_order || run->row_number == 0);
  };
  return most_of(lines.rows, follows) ? match::possible : match::no;
}

void read_arc(source& input, trace_builder& out) {
  const sample lines = input.first_rows();
  if (!input.options.header && !lines.rows.empty()) {
    const std::string_view first = lines.rows.front().cell(0);
    if (is_letter(first.front()) && std::ranges::none_of(first, is_digit)) {
      input.options.header = true;
      out.note("skipped " + excerpt(first) + " as a heading");
    }
  }
  record_parser rows{input.options, out};
  rows.read_rows(input, {}, [&](const row_reader& row) {
    const std::string_view line = row.cells().front();
    const auto run = to_block_run(line);
    if (!run) {
      rows.reject(row.line(), line, " is not the four whole numbers of an ARC trace");
    } else if (run->length > std::min(max_row_requests, UINT64_MAX - run->first)) {
      rows.reject(row.line(), line,
                  " has a run of over " + std::to_string(max_row_requests) +
                      " blocks, or one that passes block 2^64");
    } else {
      rows.accept();
      for (std::uint64_t i = 0; i < run->length; ++i) {
        const auto block = std::bit_cast<std::array<char, 8>>(run->first + i);
        out.add({.key = {block.data(), block.size()}});
      }
    }
  });
}

}  // namespace

const format arc_format{.id = trace_format::arc,
                        .name = "arc",
                        .key_column = "1",
                        .detect = detect_arc,
                        .read = read_arc};

}  // namespace onceflight::replay
