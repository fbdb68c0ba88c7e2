// The rules of memoize. Signatures are shared between tests, since each one instantiates a cache.
#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <tuple>
#include <utility>
#include <variant>
#include <vector>

#include <gtest/gtest.h>

#include <onceflight/concepts.hpp>
#include <onceflight/memoize.hpp>

#include "threads.hpp"

namespace classic_test {
namespace {

using onceflight::memoize;
using onceflight::memoized;

static_assert(onceflight::computing_cache<onceflight::cache<int, int>>);

/// Answers with the number of the call, so an answer tells which call computed it.
auto call_counter() {
  return [calls = 0](const auto&... /*arguments*/) mutable { return ++calls; };
}

TEST(memoize, racing_callers_compute_each_argument_once) {
  std::atomic<int> computations = 0;
  const auto square = memoize<int(int)>([&](int n) {
    ++computations;
    std::this_thread::yield();
    return n * n;
  });
  on_threads(8, [&](int /*thread*/) {
    for (int n = 0; n < 100; ++n) {
      ASSERT_EQ(square(n), n * n);
    }
  });
  EXPECT_EQ(computations, 100);
}

TEST(memoize, a_generic_lambda_recurses_through_its_first_parameter) {
  int computations = 0;
  const auto fibonacci = memoize<int(int)>([&](auto&& self, auto n) {
    ++computations;
    return n < 2 ? 1 : self(n - 1) + self(n - 2);
  });
  EXPECT_EQ(fibonacci(30), 1'346'269);
  EXPECT_EQ(computations, 31);
}

TEST(memoize, the_callable_may_be_taken_by_name_by_value_or_as_a_function) {
  const auto sum_to = [](const auto& self, int n) { return n == 0 ? 0 : n + self(n - 1); };
  const auto by_name = [&](const memoized<int(int)>& self, int n) { return sum_to(self, n); };
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the copy is what is tested
  const auto by_value = [&](auto self, int n) { return sum_to(self, n); };
  const auto erased = [&](const std::function<int(int)>& self, int n) { return sum_to(self, n); };
  EXPECT_EQ(memoize<int(int)>(by_name)(10), 55);
  EXPECT_EQ(memoize<int(int)>(by_value)(10), 55);
  EXPECT_EQ(memoize<int(int)>(erased, 0)(10), 55);
}

TEST(memoize, a_result_that_depends_on_itself_throws) {
  const auto endless = memoize<int(int)>([](auto& self, int n) { return self((n + 1) % 3); });
  EXPECT_THROW(endless(0), onceflight::cycle_error);
}

TEST(memoize, a_failure_is_not_remembered) {
  bool broken = true;
  const auto fragile = memoize<int(int)>([&](int n) {
    if (std::exchange(broken, false)) {
      throw std::runtime_error{"not now"};
    }
    return n;
  });
  EXPECT_THROW(fragile(1), std::runtime_error);
  EXPECT_EQ(fragile(1), 1);
}

TEST(memoize, the_capacity_bounds_the_results) {
  const auto f = memoize<int(int)>(call_counter(), 10);
  for (int n = 0; n < 100; ++n) {
    f(n);
  }
  EXPECT_EQ(f.size(), 10U);
}

TEST(memoize, erase_and_clear_forget) {
  const auto f = memoize<int(int)>(call_counter());
  EXPECT_EQ(f(7), 1);
  EXPECT_FALSE(f.erase(8));
  EXPECT_TRUE(f.erase(7));
  EXPECT_EQ(f(7), 2);
  f.clear();
  EXPECT_EQ(f(7), 3);
}

TEST(memoize, copies_share_results_and_outlive_the_original) {
  auto original = std::make_unique<memoized<int(int)>>(
      // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): it loses track of the capture
      memoize<int(int)>([calls = std::make_unique<int>(0)](auto& self, int n) {
        return n > 0 ? self(n - 1) : ++*calls;
      }));
  const std::function<int(int)> copy = *original;
  EXPECT_EQ((*original)(3), 1);
  original.reset();
  EXPECT_EQ(copy(5), 1);
}

TEST(memoize, no_arguments_make_one_result) {
  const auto f = memoize<int()>(call_counter());
  EXPECT_EQ(f(), 1);
  EXPECT_EQ(f(), 1);
}

TEST(memoize, every_argument_is_part_of_the_key_and_is_kept_by_value) {
  const auto f = memoize<int(const int&, std::string_view, const char*)>(call_counter());
  int number = 1;
  std::string view(40, 'a');
  std::string text(40, 'a');
  const auto call = [&] { return f(number, view, text.c_str()); };
  EXPECT_EQ(call(), 1);
  number = 2;
  EXPECT_EQ(call(), 2);
  view[0] = 'b';
  EXPECT_EQ(call(), 3);
  text[0] = 'b';
  EXPECT_EQ(call(), 4);
  EXPECT_EQ(f(1, std::string(40, 'a'), std::string(40, 'a').c_str()), 1);
  EXPECT_EQ(f(1, "", ""), 5);
  EXPECT_EQ(f(1, "", nullptr), 6);
}

TEST(memoize, a_lone_string_view_is_kept_as_its_text) {
  const auto f = memoize<int(std::string_view)>(call_counter());
  std::string buffer = "first";
  EXPECT_EQ(f(buffer), 1);
  buffer = "other";
  EXPECT_EQ(f(buffer), 2);
  EXPECT_EQ(f("first"), 1);
}

TEST(memoize, a_function_that_consumes_its_argument_leaves_the_key_whole) {
  int calls = 0;
  const auto f = memoize<int(std::string&&)>([&](std::string&& text) {
    const std::string taken = std::move(text);
    EXPECT_EQ(taken.size(), 40U);
    return ++calls;
  });
  EXPECT_EQ(f(std::string(40, 'a')), 1);
  EXPECT_EQ(f(std::string(40, 'a')), 1);
}

TEST(memoize, floating_point_arguments_are_told_apart_by_their_bits) {
  const auto f = memoize<int(double)>(call_counter());
  EXPECT_EQ(f(0.0), 1);
  EXPECT_EQ(f(-0.0), 2);
  EXPECT_EQ(f(std::numeric_limits<double>::quiet_NaN()), 3);
  EXPECT_EQ(f(std::numeric_limits<double>::quiet_NaN()), 3);
}

TEST(memoize, nested_views_are_kept_as_what_they_show) {
  using nested = std::pair<std::optional<std::string_view>, std::span<const char* const>>;
  const auto f = memoize<int(nested)>(call_counter());
  const auto call = [&](const std::string& first, const std::string& second) {
    const std::array texts{second.c_str()};
    return f({first, texts});
  };
  std::string text(40, 'a');
  EXPECT_EQ(call(text, text), 1);
  text.assign(40, 'b');
  EXPECT_EQ(call(std::string(40, 'a'), text), 2);
  EXPECT_EQ(call(std::string(40, 'a'), std::string(40, 'a')), 1);
}

TEST(memoize, nested_signed_zeros_differ_and_a_nested_nan_is_found_again) {
  using nested = std::map<int, std::tuple<double, std::array<long double, 1>>>;
  const auto f = memoize<int(const nested&)>(call_counter());
  const auto call = [&](double first, long double second) { return f({{1, {first, {second}}}}); };
  const double nan = std::numeric_limits<double>::quiet_NaN();
  EXPECT_EQ(call(0.0, 0.0), 1);
  EXPECT_EQ(call(-0.0, 0.0), 2);
  EXPECT_EQ(call(0.0, -0.0), 3);
  EXPECT_EQ(call(nan, nan), 4);
  EXPECT_EQ(call(nan, nan), 4);
}

TEST(memoize, ranges_and_variants_are_told_apart_by_their_shape) {
  using text = std::variant<std::string, std::string_view>;
  const auto f = memoize<int(std::vector<std::vector<int>>, text)>(call_counter());
  EXPECT_EQ(f({{1}, {2}}, std::string{"a"}), 1);
  EXPECT_EQ(f({{1, 2}}, std::string{"a"}), 2);
  EXPECT_EQ(f({{1}, {2}}, std::string_view{"a"}), 3);
  EXPECT_EQ(f({{1}, {2}}, std::string{"a"}), 1);
}

struct matrix : std::vector<int> {
  std::size_t rows;
};

// It is kept whole, and so needs a hash of its own.
static_assert(std::same_as<onceflight::detail::memo_stored<matrix>, matrix>);

TEST(memoize, it_takes_the_options_of_a_cache) {
  std::chrono::seconds now{};
  const auto f = memoize<int(int)>(call_counter(), {.record_stats = true,
                                                    .time_to_live = std::chrono::seconds{2},
                                                    .clock = [&] { return now; }});
  for (const int expected : {1, 1, 2, 2}) {
    EXPECT_EQ(f(7), expected);
    ++now;
  }
  EXPECT_EQ(f.stats().hit_ratio(), 0.5);
  f.reclaim();
  EXPECT_EQ(f.size(), 0U);
}

template <class Result>
constexpr bool memoizes_a_view_of =
    requires(Result (*f)(int)) { memoize<std::string_view(int)>(f); };

static_assert(!memoizes_a_view_of<std::string> && memoizes_a_view_of<const char*>);

TEST(memoize, a_result_that_does_not_fit_is_refused) {
  const auto f = memoize<int(int)>([](int n) { return 1L << n; });
  EXPECT_EQ(f(4), 16);
  EXPECT_THROW(f(40), std::out_of_range);
}

}  // namespace
}  // namespace classic_test
