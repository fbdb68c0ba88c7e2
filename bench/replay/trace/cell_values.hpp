// Reads sizes, timestamps and operations. A spelling with two meanings is refused.
#pragma once

#include "trace/trace.hpp"

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace onceflight::replay {

/// A whole number of bytes, also as "12.0", "1,500" or "1.5E+3".
[[nodiscard]] std::optional<std::uint64_t> to_size(std::string_view cell);

/// A command of memcached or CacheLib, in either case. Every kind of write is a set.
[[nodiscard]] std::optional<operation> to_operation(std::string_view cell);

/// A number of `unit`s, or a date and time as ISO 8601 or a web server writes it, which is UTC
/// unless it has an offset. The result is not negative.
[[nodiscard]] std::optional<std::chrono::nanoseconds> to_time(std::string_view cell,
                                                              std::chrono::nanoseconds unit);

struct time_unit {
  std::chrono::nanoseconds length;
  std::string_view name;
};

/// The unit that a column's name ends in; else the one that makes `first_time` a recent Unix time;
/// else seconds. Nothing if `first_time` could also be a spreadsheet's date, a count of days.
[[nodiscard]] std::optional<time_unit> guess_time_unit(std::string_view column_name,
                                                       long double first_time);

}  // namespace onceflight::replay
