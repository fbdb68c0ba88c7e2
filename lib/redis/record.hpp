// What is stored under a key: a value, or the lease to compute one. docs/redis.md has the format,
// and tests/redis/format_test.cpp its bytes. Any change to it needs a new version.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace onceflight::detail::redis {

enum class record_kind : char { value = 'V', lease = 'L' };

inline constexpr char format_version = 1;
inline constexpr std::size_t record_header_size = 9;

inline std::string record_header(record_kind kind, std::size_t length) {
  std::string header{'O', 'F', 'L', format_version, static_cast<char>(kind)};
  for (int shift = 24; shift >= 0; shift -= 8) header += static_cast<char>(length >> shift);
  return header;
}

inline std::string make_record(record_kind kind, std::string_view payload) {
  return record_header(kind, payload.size()).append(payload);
}

/// None unless `record` is a whole one of this version and kind.
inline std::optional<std::string_view> payload_of(std::string_view record, record_kind kind) {
  if (record.size() < record_header_size) return std::nullopt;
  const std::string_view payload = record.substr(record_header_size);
  if (!record.starts_with(record_header(kind, payload.size()))) return std::nullopt;
  return payload;
}

}  // namespace onceflight::detail::redis
