// One computation for all processes. Run it twice: the second run finds the value in Redis.
//
//   redis-server --port 0 --unixsocket /tmp/example.sock &
//   redis unix:///tmp/example.sock [--erase]
#include <onceflight/redis.hpp>

#include <chrono>
#include <exception>
#include <iostream>
#include <string>
#include <string_view>

using namespace std::chrono_literals;

int main(int argc, char** argv) try {
  const bool erase = argc == 3 && std::string_view{argv[2]} == "--erase";
  if (argc != 2 && !erase) {
    std::cerr << "Usage: redis URL [--erase]\n";
    return 2;
  }

  onceflight::redis_cache<int> points{{.url = argv[1],
                                       .prefix = "example:points:",
                                       .capacity = 10'000,
                                       .time_to_live = 10min,
                                       .timeout = 10s}};
  if (!points.connected()) std::cerr << points.last_error() << "; computing locally\n";

  if (erase) points.erase("ada");  // in every process

  const int found = points.get_or_compute("ada", [](const std::string& name) {
    std::cout << "loading " << name << '\n';
    return 36;
  });
  std::cout << "ada has " << found << " points\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
