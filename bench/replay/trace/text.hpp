// Small questions about a piece of text. None depends on the locale.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace onceflight::replay {

[[nodiscard]] constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// An ASCII letter, or any byte of another script.
[[nodiscard]] constexpr bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || static_cast<signed char>(c) < 0;
}

[[nodiscard]] constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) {
    text.remove_prefix(1);
  }
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) {
    text.remove_suffix(1);
  }
  return text;
}

/// One digit or more, and nothing else.
[[nodiscard]] constexpr bool is_whole_number(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

[[nodiscard]] constexpr bool is_comment(std::string_view text) {
  return text.starts_with('#') || text.starts_with("// ");
}

[[nodiscard]] std::string lower_case(std::string_view text);

/// Only the letters and digits, in lower case: "Obj ID" and "obj_id" both give "objid".
[[nodiscard]] std::string simplified(std::string_view name);

/// The digits that are the whole of `text`, if they fit 64 bits.
[[nodiscard]] std::optional<std::uint64_t> to_unsigned(std::string_view text);

/// The finite decimal number that is the whole of `text`.
[[nodiscard]] std::optional<long double> to_number(std::string_view text);

/// `text` with its control characters spelled out, so that it stays on one line.
[[nodiscard]] std::string printable(std::string_view text);

/// The start of `text`, printable and in quotes, for a message.
[[nodiscard]] std::string excerpt(std::string_view text);

/// "line 7", for a message.
[[nodiscard]] std::string line_name(std::size_t number);

}  // namespace onceflight::replay
