// The type of `options::reload`. A plain `std::function` would convert its result unchecked.
#pragma once

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>

#include <onceflight/detail/cache/conversion.hpp>

namespace onceflight::detail {

/// A `std::function` whose result follows the rules of any other computation's.
template <class Key, class Value>
class checked_function : public std::function<Value(const Key&)> {
  using base = std::function<Value(const Key&)>;

 public:
  checked_function() noexcept : base{} {}  // GCC 12 crashes on a defaulted one
  checked_function(std::nullptr_t) noexcept {}

  template <class F>
    requires(!same_type<F, checked_function>) && computes_from_key<F, Key, Value>
  ONCEFLIGHT_UNWINDS checked_function(F f) : base(checking(std::move(f))) {}

 private:
  template <class F>
  ONCEFLIGHT_UNWINDS static base checking(F f) {
    using result = std::invoke_result_t<F&, const Key&>;
    if constexpr (may_not_fit<result, Value>) {
      std::function<result(const Key&)> wide{std::move(f)};
      if (!wide) return {};
      return [wide = std::move(wide)](const Key& key) { return to_value<Value>(wide(key)); };
    } else {
      return base(std::move(f));
    }
  }
};

}  // namespace onceflight::detail
