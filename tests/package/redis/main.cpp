// A user's smallest program on the Redis tier: what one cache computes, another reads.
#include <onceflight/redis.hpp>

#include <chrono>
#include <cstdio>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const onceflight::redis_options with{.url = argv[1], .timeout = std::chrono::minutes{1}};
  onceflight::redis_cache<int> first{with}, second{with};
  first.get_or_compute("ada", [] { return 36; });
  if (second.get("ada") == 36) return 0;
  std::fprintf(stderr, "the value was not shared. %s\n", second.last_error().c_str());
  return 1;
}
