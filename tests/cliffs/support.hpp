// What the tests of cliffs share. They count steps and bytes, and never read a clock.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <latch>

#include <gmock/gmock.h>

#include <onceflight/cache.hpp>

#include "../classic/threads.hpp"

namespace cliff_test {

using namespace std::chrono_literals;
using int_cache = onceflight::cache<int, int>;

template <class Cache>
void fill(Cache& cache, int first, int last) {
  for (int key = first; key < last; ++key) cache.insert(key, key);
}

/// No thread ends before all have run `body`, so none takes over another's state.
inline void all_at_once(int threads, const std::function<void(int)>& body) {
  std::latch done{threads};
  classic_test::on_threads(threads, [&](int index) {
    body(index);
    done.arrive_and_wait();
  });
}

inline onceflight::detail::core& core_of(int_cache& cache) {
  return onceflight::detail::access::engine_of(cache).state;
}

}  // namespace cliff_test
