// Belady's optimum, against a search of every choice and against published results.
#include "run/optimum.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <random>

#include "files.hpp"

namespace onceflight::replay::test {
namespace {

/// Tries every eviction. A state is the set of cached keys, as bits.
std::uint64_t fewest_misses(const trace& requests, int capacity) {
  std::map<unsigned, std::uint64_t> states{{0, 0}};
  for (std::size_t i = 0; i < requests.keys.size(); ++i) {
    const unsigned key = 1U << requests.keys[i];
    const operation kind = requests.operation_at(i);
    std::map<unsigned, std::uint64_t> after;
    for (const auto& [cached, before] : states) {
      const std::uint64_t misses = before + (kind == operation::get && (cached & key) == 0 ? 1 : 0);
      const auto reach = [&](unsigned state) {
        std::uint64_t& best = after.try_emplace(state, misses).first->second;
        best = std::min(best, misses);
      };
      if (kind == operation::erase || capacity == 0) {
        reach(cached & ~key);
      } else if (std::popcount(cached | key) <= capacity) {
        reach(cached | key);
      } else {
        for (unsigned victim = 1; victim <= cached; victim <<= 1U) {
          if ((cached & victim) != 0) reach((cached & ~victim) | key);
        }
      }
    }
    states = std::move(after);
  }
  std::uint64_t fewest = UINT64_MAX;
  for (const auto& [cached, misses] : states) fewest = std::min(fewest, misses);
  return fewest;
}

TEST(optimum, has_the_fewest_misses_of_any_choice_of_victims) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    std::mt19937 random{seed};
    trace requests;
    requests.distinct_keys = 6;
    while (requests.keys.size() < 2 * std::size_t{seed} + 1) {
      requests.keys.push_back(static_cast<std::uint32_t>(random() % 6));
      if (seed % 2 == 0) continue;
      const auto roll = random() % 8;
      requests.operations.push_back(roll == 0   ? operation::erase
                                    : roll == 1 ? operation::set
                                                : operation::get);
    }
    for (const unsigned capacity : {0U, 1U, 2U, 4U, 6U}) {
      ASSERT_EQ(optimum_misses(requests, capacity).computations,
                fewest_misses(requests, static_cast<int>(capacity)))
          << "seed " << seed << ", capacity " << capacity;
    }
  }
}

TEST(optimum, matches_the_reference_on_public_traces) {
  const char* const chosen = std::getenv("ONCEFLIGHT_TRACES");
  const std::string folder = chosen != nullptr ? chosen : TRACE_FOLDER;
  if (!std::filesystem::exists(folder + "/reference.csv"))
    GTEST_SKIP() << "no traces in " << folder << "; set ONCEFLIGHT_TRACES";
  constexpr std::size_t longest = 600'000;  // The others would take long under a sanitizer.
  std::size_t compared = 0;
  for (const char* table : {"/reference.csv", "/reference-2.csv"}) {
    std::ifstream rows{folder + table};
    std::string row;
    for (std::getline(rows, row); std::getline(rows, row);) {
      std::ranges::replace(row, ',', ' ');
      std::string name;
      std::size_t capacity = 0;
      std::size_t length = 0;
      std::istringstream{row} >> name >> capacity >> length;
      if (length > longest) continue;
      const trace requests = read_trace((std::filesystem::path{folder} / name).concat(".txt.zst"));
      const auto misses = static_cast<double>(optimum_misses(requests, capacity).computations);
      EXPECT_NEAR(100 - 100 * misses / static_cast<double>(length),
                  std::stod(row.substr(row.rfind(' '))), 0.0051)
          << row;
      ++compared;
    }
  }
  EXPECT_GT(compared, 0U);
}

}  // namespace
}  // namespace onceflight::replay::test
