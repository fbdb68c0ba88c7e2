#include "trace/text.hpp"

#include <charconv>
#include <cmath>
#include <cstdint>

namespace onceflight::replay {
namespace {

template <class Number>
bool parse_whole(std::string_view text, Number& number) {
  const char* const end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(std::to_address(text.begin()), end, number);
  return error == std::errc{} && stop == end;
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string result{text};
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') {
      c = static_cast<char>(c - 'A' + 'a');
    }
  }
  return result;
}

std::string simplified(std::string_view name) {
  std::string result = lower_case(name);
  std::erase_if(result, [](char c) { return !is_letter(c) && !is_digit(c); });
  return result;
}

std::optional<std::uint64_t> to_unsigned(std::string_view text) {
  std::uint64_t whole = 0;
  return parse_whole(text, whole) ? std::optional{whole} : std::nullopt;
}

std::optional<long double> to_number(std::string_view text) {
  if (const auto whole = to_unsigned(text)) {  // The usual case, and far faster.
    return static_cast<long double>(*whole);
  }
  if (long double number = 0; parse_whole(text, number) && std::isfinite(number)) {
    return number;
  }
  return std::nullopt;
}

std::string printable(std::string_view text) {
  constexpr std::string_view hex = "0123456789abcdef";
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < ' ' || c == '\x7F') {
      result += {'\\', 'x', hex[byte / hex.size()], hex[byte % hex.size()]};
    } else {
      result += c;
    }
  }
  return result;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 48;
  if (text.size() <= longest) {
    return '\'' + printable(text) + '\'';
  }
  const auto continues_character = [](char c) {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U;
  };
  std::size_t length = longest;
  while (length > 0 && continues_character(text[length])) {
    --length;
  }
  return '\'' + printable(text.substr(0, length)) + "...'";
}

std::string line_name(std::size_t number) { return "line " + std::to_string(number); }

}  // namespace onceflight::replay
