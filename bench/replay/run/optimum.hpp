// Belady's offline optimum: the cache that knows the future, and evicts the entry that is looked up
// last. No cache of as many entries that inserts at every miss and set has fewer misses.
#pragma once

#include <functional>

#include "run/subject.hpp"

namespace onceflight::replay {

/// The misses of a cache of `capacity` entries, in time and memory linear in the trace. Calls
/// `on_progress`, if set, with the requests done. Throws `std::length_error` past 2^32 - 1
/// requests.
[[nodiscard]] tally optimum_misses(const trace& requests, std::uint64_t capacity,
                                   const std::function<void(std::size_t)>& on_progress = {});

}  // namespace onceflight::replay
