// A length of time that any std::chrono duration converts to without overflow.
#pragma once

#include <chrono>
#include <compare>
#include <optional>

namespace onceflight {

/// None, or nanoseconds: rounded up, and held at `nanoseconds::max()`, which means for ever.
class any_duration {
  using nanoseconds = std::chrono::nanoseconds;

 public:
  constexpr any_duration() noexcept = default;
  constexpr any_duration(std::nullopt_t) noexcept {}

  template <class Rep, class Period>
  constexpr any_duration(std::chrono::duration<Rep, Period> length) noexcept
      : length_{saturate(length)} {}

  template <class Rep, class Period>
  constexpr any_duration(const std::optional<std::chrono::duration<Rep, Period>>& length) noexcept
      : any_duration{length ? any_duration{*length} : any_duration{}} {}

  [[nodiscard]] constexpr bool has_value() const noexcept { return length_.has_value(); }
  constexpr explicit operator bool() const noexcept { return has_value(); }
  [[nodiscard]] constexpr nanoseconds value_or(nanoseconds otherwise) const noexcept {
    return length_.value_or(otherwise);
  }
  /// Throws `std::bad_optional_access` if there is none.
  [[nodiscard]] constexpr nanoseconds operator*() const {
    return length_.value();  // NOLINT(bugprone-unchecked-optional-access): it is meant to throw
  }

  constexpr std::strong_ordering operator<=>(const any_duration&) const = default;

 private:
  template <class Rep, class Period>
  static constexpr nanoseconds saturate(std::chrono::duration<Rep, Period> length) noexcept {
    using wide = long double;
    const wide exact = std::chrono::duration<wide, std::nano>{length}.count();
    if (exact >= static_cast<wide>(nanoseconds::max().count())) return nanoseconds::max();
    // Not a number counts as negative.
    if (!(exact > static_cast<wide>(nanoseconds::min().count()))) return nanoseconds::min();
    const auto whole = static_cast<nanoseconds::rep>(exact);
    return nanoseconds{static_cast<wide>(whole) < exact ? whole + 1 : whole};
  }

  std::optional<nanoseconds> length_;
};

}  // namespace onceflight
