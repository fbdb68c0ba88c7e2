// Bare unsigned integers of 32 or 64 bits, in either byte order, with no header. Each is a key.
#include "trace/byte_order.hpp"
#include "trace/format.hpp"

#include <algorithm>
#include <array>

namespace onceflight::replay {
namespace {

/// The bits that the largest integer needs, of those at even places and of those at odd ones.
std::array<int, 2> bits_used(std::string_view bytes, std::size_t width, std::endian order) {
  std::array<std::uint64_t, 2> any{};
  for (std::size_t i = 0; i < bytes.size() / width; ++i) {
    any.at(i % 2) |= load_integer(bytes.substr(i * width, width), order);
  }
  return {64 - std::countl_zero(any[0]), 64 - std::countl_zero(any[1])};
}

/// Only small numbers show their layout: by top bits that are all zero. Any data could be hashes.
bool holds_small_integers(std::string_view bytes, std::size_t width, std::endian order) {
  constexpr std::size_t fewest = 8;
  if (bytes.size() < fewest * width) return false;
  if (bytes.size() < source::head_size && bytes.size() % width != 0) return false;
  const auto bits = bits_used(bytes, width, order);
  const auto [least, most] = std::ranges::minmax(bits);
  // The two halves of a wider integer would differ in size.
  const bool alike = least > 0 && most - least <= 2;
  return alike && most <= (width == 4 ? 28 : 48);
}

template <std::size_t Width, std::endian Order>
match detect_integers(source& input) {
  return holds_small_integers(input.head(), Width, Order) ? match::possible : match::no;
}

bool is_ascii_lines(std::string_view bytes) {
  const auto is_plain = [](char c) {
    return (c >= ' ' && c <= '~') || c == '\t' || c == '\r' || c == '\n';
  };
  return std::ranges::count(bytes, '\n') > 1 && std::ranges::all_of(bytes, is_plain);
}

// Keys are only compared, so the byte order changes nothing here.
template <std::size_t Width>
void read_integers(source& input, trace_builder& out) {
  if (is_ascii_lines(input.head())) throw trace_error{"it is text, not binary integers"};
  for (std::size_t number = 1;; ++number) {
    const std::string_view key = input.bytes.peek(Width).substr(0, Width);
    if (key.empty()) return;
    if (key.size() < Width) {
      throw trace_error{"the file is cut off: integer " + std::to_string(number) + " has " +
                        std::to_string(key.size()) + " of its " + std::to_string(Width) + " bytes"};
    }
    out.add({.key = key});
    input.bytes.consume(Width);
  }
}

template <std::size_t Width, std::endian Order>
constexpr format integer_format(trace_format id, std::string_view name) noexcept {
  return {.id = id,
          .name = name,
          .binary = true,
          .detect = detect_integers<Width, Order>,
          .read = read_integers<Width>};
}

}  // namespace

const format u32le_format = integer_format<4, std::endian::little>(trace_format::u32le, "u32le");
const format u32be_format = integer_format<4, std::endian::big>(trace_format::u32be, "u32be");
const format u64le_format = integer_format<8, std::endian::little>(trace_format::u64le, "u64le");
const format u64be_format = integer_format<8, std::endian::big>(trace_format::u64be, "u64be");

}  // namespace onceflight::replay
