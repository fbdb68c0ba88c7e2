#include "trace/cell_values.hpp"

#include "trace/text.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace onceflight::replay {
namespace {

using namespace std::chrono_literals;
using seconds = std::chrono::duration<long double>;

constexpr auto largest = static_cast<long double>(std::numeric_limits<std::int64_t>::max());

/// Takes the fields of a date from left to right, and remembers any that was not there.
class date_scanner {
 public:
  explicit date_scanner(std::string_view text) : rest_{text} {}

  bool skip(std::string_view any_of) {
    const bool found = !rest_.empty() && any_of.find(rest_.front()) != std::string_view::npos;
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  void expect(std::string_view any_of) { valid_ = skip(any_of) && valid_; }

  int digits(std::size_t count, int most) {
    const std::string_view field = rest_.substr(0, count);
    rest_.remove_prefix(field.size());
    valid_ = valid_ && field.size() == count && std::ranges::all_of(field, is_digit);
    const int value = valid_ ? static_cast<int>(to_number(field).value_or(0)) : 0;
    valid_ = valid_ && value <= most;
    return value;
  }

  int month_name() {
    constexpr std::string_view names = "JanFebMarAprMayJunJulAugSepOctNovDec";
    const std::string_view name = rest_.substr(0, 3);
    rest_.remove_prefix(name.size());
    const std::size_t at = names.find(name);
    valid_ = valid_ && name.size() == 3 && at < names.size() && at % 3 == 0;
    return valid_ ? static_cast<int>(at / 3) + 1 : 0;
  }

  seconds fraction() {
    seconds sum{0};
    for (seconds place{0.1L}; !rest_.empty() && is_digit(rest_.front()); place /= 10) {
      sum += digits(1, 9) * place;
    }
    return sum;
  }

  [[nodiscard]] bool at_end() const { return rest_.empty(); }
  [[nodiscard]] bool valid() const { return valid_ && at_end(); }

 private:
  std::string_view rest_;
  bool valid_ = true;
};

seconds scan_time_of_day(date_scanner& text) {
  seconds time = text.digits(2, 23) * 1h;
  text.expect(":");
  time += text.digits(2, 59) * 1min;
  if (text.skip(":")) {
    time += text.digits(2, 60) * 1s;
    time += text.skip(".,") ? text.fraction() : seconds{0};
  }
  text.skip(" ");
  if (const bool east = text.skip("+"); east || text.skip("-")) {
    seconds offset = text.digits(2, 23) * 1h;
    if (text.skip(":") || !text.at_end()) {
      offset += text.digits(2, 59) * 1min;
    }
    return east ? time - offset : time + offset;
  }
  text.skip("Zz");
  return time;
}

/// The time on `date`, which one of `separators` puts after it.
std::optional<seconds> scan_time_on(std::chrono::year_month_day date, date_scanner& text,
                                    std::string_view separators) {
  const seconds time = text.skip(separators) ? scan_time_of_day(text) : seconds{0};
  if (!text.valid() || !date.ok()) {
    return std::nullopt;
  }
  return std::chrono::sys_days{date}.time_since_epoch() + time;
}

/// "10/Oct/2024:13:55:36 +0200"
std::optional<seconds> from_common_log(std::string_view cell) {
  date_scanner text{cell};
  const int day = text.digits(2, 31);
  text.expect("/");
  const int month = text.month_name();
  text.expect("/");
  return scan_time_on(std::chrono::year{text.digits(4, 9999)} / month / day, text, ":");
}

std::optional<seconds> from_iso_8601(std::string_view cell) {
  date_scanner text{cell};
  const std::chrono::year year{text.digits(4, 9999)};
  text.expect("-/");
  const int month = text.digits(2, 12);
  text.expect("-/");
  return scan_time_on(year / month / text.digits(2, 31), text, "Tt ");
}

/// The digits of a number like "1,234,567", with any one thousands separator.
std::optional<std::string> without_thousands_marks(std::string_view cell) {
  constexpr std::string_view all_digits = "0123456789";
  const std::size_t lead = cell.find_first_not_of(all_digits);
  if (lead == 0 || lead > 3 || cell.front() == '0') return std::nullopt;
  const std::string_view mark = cell.substr(lead, cell.find_first_of(all_digits, lead) - lead);
  constexpr std::array marks{",", ".", " ", "'", "\xC2\xA0", "\xE2\x80\xAF"};
  if (std::ranges::find(marks, mark) == marks.end()) return std::nullopt;
  std::string digits{cell.substr(0, lead)};
  for (cell.remove_prefix(lead); !cell.empty(); cell.remove_prefix(mark.size() + 3)) {
    if (!cell.starts_with(mark) || cell.size() < mark.size() + 3) return std::nullopt;
    digits += cell.substr(mark.size(), 3);
  }
  return std::ranges::all_of(digits, is_digit) ? std::optional{digits} : std::nullopt;
}

}  // namespace

std::optional<std::uint64_t> to_size(std::string_view cell) {
  // 12.000 is twelve, or in much of Europe twelve thousand. No byte count is 12.5, so 12.500 is
  // clear.
  if (cell.ends_with(".000") && cell.size() <= 7) return std::nullopt;
  const std::optional<std::string> digits = without_thousands_marks(cell);
  const auto number = to_number(digits ? *digits : cell);
  if (!number || *number < 0 || *number > largest || std::floor(*number) < *number) {
    return std::nullopt;
  }
  return static_cast<std::uint64_t>(*number);
}

std::optional<operation> to_operation(std::string_view cell) {
  const std::string name = simplified(cell);
  const auto is_any = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::find(names, name) != names.end();
  };
  if (is_any({"get", "gets", "getlease"})) return operation::get;
  if (is_any({"set", "setlease", "put", "add", "replace", "cas", "append", "prepend", "incr",
              "decr"})) {
    return operation::set;
  }
  if (is_any({"delete", "del", "erase", "remove"})) return operation::erase;
  return std::nullopt;
}

std::optional<std::chrono::nanoseconds> to_time(std::string_view cell,
                                                std::chrono::nanoseconds unit) {
  std::chrono::duration<long double, std::nano> time{-1};
  if (const auto number = to_number(cell)) {
    time = *number * unit;
  } else if (const auto date = from_iso_8601(cell)) {
    time = *date;
  } else if (const auto logged = from_common_log(cell)) {
    time = *logged;
  }
  if (time.count() < 0 || time.count() >= largest) {
    return std::nullopt;
  }
  return std::chrono::nanoseconds{std::llround(time.count())};
}

std::optional<time_unit> guess_time_unit(std::string_view column_name, long double first_time) {
  struct candidate {
    time_unit unit;
    std::string_view suffix;
    long double unix_time_from;  // 1973 in this unit; in the next longer one, beyond 5000.
  };
  static constexpr std::array candidates{
      candidate{{1ns, "nanoseconds"}, "ns", 1e17L},
      candidate{{1us, "microseconds"}, "us", 1e14L},
      candidate{{1ms, "milliseconds"}, "ms", 1e11L},
  };
  const std::string name = simplified(column_name);
  for (const candidate& each : candidates) {
    if (name.ends_with(each.suffix)) {
      return each.unit;
    }
  }
  for (const candidate& each : candidates) {
    if (first_time >= each.unix_time_from) {
      return each.unit;
    }
  }
  constexpr long double days_to_2000 = 36'526;
  constexpr long double days_to_2050 = 54'789;
  if (first_time >= days_to_2000 && first_time < days_to_2050) return std::nullopt;
  return time_unit{1s, "seconds"};
}

}  // namespace onceflight::replay
