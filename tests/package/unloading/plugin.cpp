// A plugin with more thread-local data of its own than the loader's static reserve holds.
#include <array>

#ifdef ON_LIBCDS
#include <onceflight/libcds.hpp>
using numbers = onceflight::libcds_cache<int, int>;
#else
#include <onceflight/cache.hpp>
using numbers = onceflight::cache<int, int>;
#endif

thread_local std::array<int, 4096> scratch;

extern "C" int run() {
  scratch.back() = 7;
  numbers values{10};
  values.get_or_compute(6, [](int key) { return key * scratch.back(); });
  return values.get_or_compute(6, [] { return 0; });
}
