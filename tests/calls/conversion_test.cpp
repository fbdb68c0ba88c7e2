// No key and no result is turned into a different one, on any way into the cache.
#include <array>
#include <atomic>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include <gtest/gtest.h>

#include <onceflight/baseline/unsynchronized.hpp>
#include <onceflight/cache.hpp>
#include <onceflight/front.hpp>

namespace conversion_test {
namespace {

using ints = onceflight::cache<int, int>;
using views = onceflight::cache<int, std::string_view>;
using onceflight::detail::can_be_key;
using onceflight::detail::gives;

constexpr std::int64_t wide_seven = (std::int64_t{1} << 32) + 7;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

struct user_id {
  constexpr user_id(std::uint32_t given) : id{given} {}
  std::uint32_t id;
};
enum wide_enum : std::int64_t { narrow = 7, wide = wide_seven };

static_assert(can_be_key<std::uint8_t>(255) && !can_be_key<std::uint8_t>(256));
static_assert(!can_be_key<std::uint64_t>(-1) && !can_be_key<int>(~0U) && can_be_key<int>(-1L));
static_assert(can_be_key<bool>(1) && !can_be_key<bool>(2) && !can_be_key<bool>(0.5));
static_assert(can_be_key<int>(7.0) && !can_be_key<int>(7.5) && !can_be_key<int>(not_a_number));
static_assert(can_be_key<std::int64_t>(-0x1p63) && !can_be_key<std::int64_t>(0x1p63));
static_assert(can_be_key<float>(1 << 24) && !can_be_key<float>((1 << 24) + 1));
static_assert(!can_be_key<double>(std::numeric_limits<std::uint64_t>::max()));
static_assert(can_be_key<float>(0.5) && !can_be_key<float>(0.1) && !can_be_key<float>(1e300));
static_assert(can_be_key<int>(narrow) && !can_be_key<int>(wide));
static_assert(can_be_key<user_id>(7L) && !can_be_key<user_id>(wide_seven));
static_assert(!can_be_key<int>(std::integral_constant<std::int64_t, wide_seven>{}));
static_assert(can_be_key<std::pair<int, int>>(std::pair{7L, 7.0}));
static_assert(!can_be_key<std::tuple<int, int>>(std::pair{7, wide_seven}));
static_assert(!can_be_key<std::optional<int>>(wide_seven));
static_assert(!can_be_key<std::optional<int>>(std::optional{wide_seven}));
static_assert(can_be_key<std::optional<int>>(std::optional<long>{}));

struct foreign_view {
  operator std::string_view() const;
  const char* data;
  std::size_t size;
};
struct foreign_string {
  operator const char*() const;
  std::string text;
};

static_assert(!gives<std::string, std::string_view> && gives<const std::string&, std::string_view>);
static_assert(gives<const char*, std::string_view> && gives<foreign_view, std::string_view>);
static_assert(!gives<std::vector<int>, std::span<const int>>);
static_assert(!gives<std::array<long, 2>, std::span<const long>>);
static_assert(gives<std::span<int>, std::span<const int>>);
static_assert(!gives<foreign_string, const char*> && gives<char*, const char*>);
static_assert(!gives<std::string, std::optional<std::string_view>>);
static_assert(!gives<std::optional<std::string>, std::optional<std::string_view>>);
static_assert(gives<std::nullopt_t, std::optional<std::string_view>>);
static_assert(!gives<std::pair<int, std::string>, std::pair<int, std::string_view>>);
static_assert(!gives<std::tuple<int>, std::tuple<const int&>>);
static_assert(gives<std::tuple<int&>, std::tuple<const int&>>);
static_assert(!gives<std::string, std::variant<int, std::string_view>>);
static_assert(gives<std::string, std::variant<std::string, std::string_view>>);

/// How many of the ways to store a `Text` in a cache of views compile.
template <class Text>
consteval int ways_to_store() {
  using source = Text (*)(int);
  int ways = 0;
  ways += requires(views cache, source f) { cache.get_or_compute(1, f); };
  ways += requires(views cache, source f) { cache.pin_or_compute(1, f); };
  ways += requires(views cache, source f) { cache.refresh(1, f); };
  ways += requires(views cache, source f) { cache.insert(1, f(1)); };
  ways += requires(views cache, source f) { cache.insert_or_assign(1, f(1)); };
  ways += requires(views cache, Text (*f)(const void*)) { cache.update(1, f); };
  ways += requires(views::ticket ticket, source f) { ticket.complete(f(1)); };
  ways += requires(views::options_type with, source f) { with.reload = f; };
  ways += requires(onceflight::direct_front<views> front, source f) { front.get_or_compute(1, f); };
  return ways;
}

static_assert(ways_to_store<std::string>() == 0 && ways_to_store<const std::string&>() == 9);

int one() { return 1; }
std::int64_t too_wide() { return wide_seven; }

TEST(conversion, a_key_that_does_not_fit_is_a_miss_for_a_lookup_or_an_erase) {
  ints cache{{.record_stats = true}};
  cache.insert(7, 1);
  const ints::handle held = cache.pin(7L);
  EXPECT_FALSE(cache.get(wide_seven));
  EXPECT_FALSE(cache.pin(7.5));
  EXPECT_FALSE(cache.contains(std::atomic{wide_seven}));
  EXPECT_FALSE(cache.erase(wide_seven));
  EXPECT_FALSE(cache.erase_if_same(wide_seven, held));
  EXPECT_EQ(cache.get(7.0), 1);
  EXPECT_EQ(cache.stats().misses, 2U);
}

TEST(conversion, a_key_that_does_not_fit_is_not_stored) {
  ints cache;
  EXPECT_THROW(cache.insert(wide_seven, 1), std::out_of_range);
  EXPECT_THROW(cache.insert_or_assign(wide_seven, 1), std::out_of_range);
  EXPECT_THROW(cache.get_or_compute(wide_seven, one), std::out_of_range);
  EXPECT_THROW(cache.pin_or_compute(wide_seven, one), std::out_of_range);
  EXPECT_THROW(cache.update(wide_seven, [](const int*) { return 1; }), std::out_of_range);
  EXPECT_THROW(static_cast<void>(cache.join_or_lead(wide_seven)), std::out_of_range);
  EXPECT_EQ(cache.state(7), onceflight::slot_state::empty);
}

struct any_integer {
  using is_transparent = void;
  std::size_t operator()(std::int64_t key) const { return static_cast<std::size_t>(key); }
};

TEST(conversion, a_transparent_hash_does_not_let_a_wide_key_in) {
  onceflight::cache<int, int, any_integer, std::equal_to<>> cache;
  EXPECT_THROW(cache.insert(wide_seven, 1), std::out_of_range);
  EXPECT_TRUE(cache.insert(7L, 1));
}

TEST(conversion, a_result_that_does_not_fit_fails_its_flight) {
  ints cache;
  EXPECT_THROW(cache.get_or_compute(1, too_wide), std::out_of_range);
  EXPECT_THROW(cache.get_or_compute(1, [] { return 2.5; }), std::out_of_range);
  EXPECT_THROW(cache.insert(1, wide_seven), std::out_of_range);
  EXPECT_THROW(cache.insert_or_assign(1, wide_seven), std::out_of_range);
  ints::ticket leader = cache.join_or_lead(1);
  ints::ticket waiter = cache.join_or_lead(1);
  EXPECT_THROW(leader.complete(wide_seven), std::out_of_range);
  EXPECT_THROW(static_cast<void>(waiter.result()), std::out_of_range);
  EXPECT_EQ(cache.get_or_compute(1, [] { return std::size_t{3}; }), 3);
}

TEST(conversion, a_floating_point_result_is_rounded_but_does_not_overflow) {
  using onceflight::detail::to_value;
  EXPECT_EQ(to_value<float>(0.1), 0.1F);
  EXPECT_THROW(to_value<float>(1e300), std::out_of_range);
  EXPECT_TRUE(to_value<bool>(4));
}

template <class Store>
void check_front_over(Store store) {
  onceflight::direct_front front{store};
  EXPECT_EQ(front.get_or_compute(7, one), 1);
  EXPECT_FALSE(front.get(wide_seven));
  front.forget(wide_seven);
  EXPECT_THROW(front.get_or_compute(wide_seven, one), std::out_of_range);
  EXPECT_THROW(front.get_or_compute(8, too_wide), std::out_of_range);
}

TEST(conversion, fronts_check_keys_and_results_whatever_their_store) {
  check_front_over(ints{});
  check_front_over(std::map<int, int>{});
  check_front_over(onceflight::baseline::unsynchronized<int, int>{});
  EXPECT_THROW(onceflight::ring_key<int>{wide_seven}, std::out_of_range);
}

}  // namespace
}  // namespace conversion_test
