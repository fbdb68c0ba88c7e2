// How values become bytes. The built-in encodings are part of the stored format: docs/redis.md.
#pragma once

#include <charconv>
#include <concepts>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <type_traits>

namespace onceflight {

/// The default codec. Specialise it for a type of your own, or give the cache another.
template <class Value>
struct redis_codec {};

template <>
struct redis_codec<std::string> {
  static std::string encode(const std::string& value) { return value; }
  static std::optional<std::string> decode(std::string_view bytes) { return std::string{bytes}; }
};

/// Decimal text, which every machine reads alike. A number that `Value` cannot hold does not
/// decode.
template <class Value>
  requires std::is_arithmetic_v<Value>
struct redis_codec<Value> {
  static std::string encode(Value value) {
    char text[64];
    return {text, std::to_chars(text, text + sizeof text, static_cast<wide>(value)).ptr};
  }

  static std::optional<Value> decode(std::string_view bytes) {
    wide number{};
    const char* const begin = bytes.data();
    const char* const end = begin + bytes.size();
    const auto [stop, error] = std::from_chars(begin, end, number);
    if (error != std::errc{} || stop != end) return std::nullopt;
    const auto value = static_cast<Value>(number);
    if constexpr (std::is_integral_v<Value>) {
      if (static_cast<wide>(value) != number) return std::nullopt;
    }
    return value;
  }

 private:
  // <charconv> takes neither `bool` nor the wide characters.
  using wide = std::conditional_t<std::is_integral_v<Value> && sizeof(Value) < sizeof(long long),
                                  long long, Value>;
};

namespace detail::redis {

template <class Codec, class Value>
concept codec_of = requires(const Codec& codec, const Value& value, std::string_view bytes) {
  { codec.encode(value) } -> std::convertible_to<std::string_view>;
  { codec.decode(bytes) } -> std::convertible_to<std::optional<Value>>;
};

}  // namespace detail::redis
}  // namespace onceflight
