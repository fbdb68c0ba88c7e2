// What a bulk loader may return: a range of rows, each a key with a value or an optional one.
#pragma once

#include <concepts>
#include <iterator>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include <onceflight/detail/cache/conversion.hpp>

namespace onceflight::detail {

/// A container that the loader gave away. Any other range may show data that lives on.
template <class Rows>
concept given_away =
    std::is_class_v<Rows> &&
    (requires { typename Rows::allocator_type; } || requires { std::tuple_size<Rows>::value; });

/// A row's value: an rvalue if it ends with the rows, so that it may be moved, and not referred to.
/// `Row` is the type of the reference that the loop binds.
template <class Rows, class Row>
decltype(auto) value_in(std::remove_reference_t<Row>& row) {
  if constexpr (given_away<Rows> || std::is_rvalue_reference_v<Row>) {
    return std::get<1>(std::move(row));
  } else {
    return std::as_const(std::get<1>(row));
  }
}

/// A range that cannot be copied, or that needs a destructor, may keep its rows in itself.
template <class Rows>
concept may_own_rows =
    std::is_class_v<Rows> && !std::ranges::enable_borrowed_range<Rows> &&
    (!std::is_copy_constructible_v<Rows> ||
     (!std::is_trivially_destructible_v<Rows> && !std::ranges::enable_view<Rows>));

template <class Rows>
using row_of = decltype(*std::begin(std::declval<Rows&>()));

template <class Loaded, class Value>
consteval bool row_dangles() {
  if constexpr (optional_of<Loaded, Value>) {
    return dangles<held_by<Loaded>, Value>();
  } else {
    return dangles<Loaded, Value>();
  }
}

template <class Rows, class Value>
concept rows_dangle =
    row_dangles<decltype(value_in<Rows, row_of<Rows>&&>(std::declval<row_of<Rows>&>())), Value>() ||
    (may_own_rows<Rows> &&
     row_dangles<std::tuple_element_t<1, std::remove_cvref_t<row_of<Rows>>>, Value>());

template <class Loader, class Key, class Value>
concept bulk_loader = std::invocable<Loader&, const std::vector<Key>&> &&
                      !rows_dangle<std::invoke_result_t<Loader&, const std::vector<Key>&>, Value>;

}  // namespace onceflight::detail
