// Plays a workload on the cache and on an exact LRU. Threads take turns in a fixed order, so a
// loaded machine cannot change a hit ratio; only the cache's own hash seed can.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "harness/shapes.hpp"

namespace eviction_test {

using onceflight::shapes::workload;

/// The calls that make a `call::compute`.
enum class way : std::uint8_t { compute, pin, get_then_insert, get_then_assign, bulk, ticket };

struct setup {
  std::size_t capacity = 0;  ///< in entries of average weight
  way through = way::compute;
  bool weighted = false;
  std::size_t time_to_live = 0;  ///< in requests; zero for none
  bool adaptive = true;
};

/// One thread makes the requests from the end of the previous turn up to `end`.
struct turn {
  std::size_t thread;
  std::size_t end;
};
using schedule = std::vector<turn>;

/// `ONCEFLIGHT_SEED`, or else a random number. It is printed once.
std::uint64_t seed();
/// Whether `ONCEFLIGHT_TEST_FULL` asks for the slow cases.
bool is_full_run();

workload generate(std::string_view shape, std::size_t capacity);

/// Turns of `length` requests, each given at random to a thread in proportion to its share.
schedule by_shares(const workload& load, std::size_t length, const std::vector<double>& shares);
/// Moves the writes in every `length` requests to their front and gives them to thread 0. Two other
/// threads make the rest.
schedule one_writer(workload& load, std::size_t length);

/// Percent of hits after the warm-up. With no schedule, the calling thread makes every request.
double our_hits(const workload& load, const setup& with, const schedule& turns = {});
double lru_hits(const workload& load, const setup& with);

/// The calls that find a key that is there.
enum class look : std::uint8_t { get, pin, assign, contains, state, for_each };

/// The percentage of keys that survive a scan, having been looked at thrice while they were new.
double survivors(look how);

}  // namespace eviction_test
