// What the tests of coroutines and of Asio share.
#pragma once

#include <chrono>
#include <cstddef>

#include <onceflight/cache.hpp>

namespace async_test {

/// The nodes in the list of a running flight that no other thread is using.
template <class Ticket>
std::size_t subscribers_of(Ticket& leader) {
  using onceflight::detail::subscriber;
  const auto word = onceflight::detail::access::flight_of(leader).node()->read();
  std::size_t count = 0;
  for (const subscriber* each = word.template link<subscriber>(); each != nullptr;
       each = each->older.load(onceflight::detail::memory_order::relaxed)) {
    ++count;
  }
  return count;
}

/// Key 1 has the value 1, which is due for a refresh and has eight minutes left to live.
struct stale_cache {
  stale_cache() {
    values.insert(1, 1);
    now += std::chrono::minutes{2};
  }

  std::chrono::nanoseconds now{};
  onceflight::cache<int, int> values{{.time_to_live = std::chrono::minutes{10},
                                      .refresh_after = std::chrono::minutes{1},
                                      .clock = [this] { return now; }}};
};

}  // namespace async_test
