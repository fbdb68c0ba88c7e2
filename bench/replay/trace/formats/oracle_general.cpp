// libCacheSim's oracleGeneral format: packed little-endian records of 24 bytes, with no header.
//
//     uint32 time in seconds | uint64 object id | uint32 size | int64 index of the next access
//
// It has no signature, so it is known by records that make sense.
#include "trace/byte_order.hpp"
#include "trace/decode.hpp"
#include "trace/format.hpp"

#include <set>

namespace onceflight::replay {
namespace {

constexpr std::size_t oracle_record_size = 24;

struct oracle_record {
  std::string_view bytes;

  [[nodiscard]] std::uint64_t field(std::size_t offset, std::size_t width) const {
    return load_integer(bytes.substr(offset, width), std::endian::little);
  }
  [[nodiscard]] std::uint64_t time() const { return field(0, 4); }
  [[nodiscard]] std::string_view id() const { return bytes.substr(4, 8); }
  [[nodiscard]] std::uint64_t size() const { return field(12, 4); }

  /// Zero if the object is never used again, which the file spells as -1 or as the largest int64.
  [[nodiscard]] std::uint64_t next_access() const {
    const std::uint64_t next = field(16, 8);
    return next == UINT64_MAX || next == INT64_MAX ? 0 : next;
  }

  [[nodiscard]] bool is_valid() const {
    constexpr std::uint64_t longest_trace = std::uint64_t{1} << 40U;
    return next_access() <= longest_trace;
  }
};

// Arrays of small integers have valid records too. Those of 64 bits have no sizes. Those of 32 bits
// have next accesses past 2^32 which, unlike a long trace's, repeat or come with unsorted times.
match judge_records(std::string_view head) {
  const std::size_t records = head.size() / oracle_record_size;
  std::size_t sized = 0;
  std::size_t backward_times = 0;
  std::size_t far_accesses = 0;
  std::set<std::uint64_t> distinct_far_accesses;
  for (std::uint64_t time = 0; head.size() >= oracle_record_size;
       head.remove_prefix(oracle_record_size)) {
    const oracle_record each{head};
    if (!each.is_valid()) return match::no;
    sized += each.size() != 0 ? 1U : 0U;
    backward_times += each.time() < time ? 1U : 0U;
    time = each.time();
    if (each.next_access() > UINT32_MAX) {
      ++far_accesses;
      distinct_far_accesses.insert(each.next_access());
    }
  }
  const bool sorted = backward_times <= 1 + records / 4;
  const bool repeats = distinct_far_accesses.size() < far_accesses;
  if (sized == 0 || (2 * far_accesses > records && (repeats || !sorted))) return match::no;
  return sorted ? match::certain : match::possible;
}

match detect_oracle_general(source& input) {
  const match found = judge_records(input.head());
  if (found != match::no && input.name.find("oraclegeneral") != std::string::npos) {
    return match::certain;
  }
  return is_utf32(input.head()) ? match::no : found;
}

void read_oracle_general(source& input, trace_builder& out) {
  if (input.head().size() >= oracle_record_size && judge_records(input.head()) == match::no) {
    throw trace_error{
        "it is not oracleGeneral, or is damaged: its records have impossible next accesses, or no "
        "sizes"};
  }
  std::size_t unsized = 0;
  for (std::size_t number = 1; !input.bytes.peek(1).empty(); ++number) {
    const oracle_record each{input.bytes.peek(oracle_record_size)};
    if (each.bytes.size() < oracle_record_size) {
      throw trace_error{"the file is cut off: oracleGeneral record " + std::to_string(number) +
                        " has " + std::to_string(each.bytes.size()) + " of its 24 bytes"};
    }
    if (!each.is_valid()) {
      throw trace_error{"oracleGeneral record " + std::to_string(number) +
                        " is damaged: its next access is impossible"};
    }
    if (each.size() == 0) {
      ++unsized;
    } else {
      request next{.key = each.id(), .size = each.size()};
      if (input.options.read_times) next.time = std::chrono::seconds{each.time()};
      out.add(next);
    }
    input.bytes.consume(oracle_record_size);
  }
  if (unsized != 0) {
    out.note("records of size 0, skipped as libCacheSim does: " + std::to_string(unsized));
  }
}

}  // namespace

const format oracle_general_format{.id = trace_format::oracle_general,
                                   .name = "oracleGeneral",
                                   .binary = true,
                                   .detect = detect_oracle_general,
                                   .read = read_oracle_general};

}  // namespace onceflight::replay
