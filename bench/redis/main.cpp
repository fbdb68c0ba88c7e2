// Measures the Redis tier beside the plain cache and plain hiredis, and prints Markdown tables.
// docs/redis.md gives the method. A wrong value is a failure.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <deque>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <onceflight/redis.hpp>

#include "processes.hpp"

namespace {

using namespace std::literals;
using namespace redis_testing;
using steady = std::chrono::steady_clock;
using text_cache = onceflight::redis_cache<std::string>;

void verify(bool holds) {
  if (!holds) throw std::runtime_error{"a wrong value, or an unexpected computation"};
}

double seconds_since(steady::time_point start) {
  return std::chrono::duration<double>(steady::now() - start).count();
}

double quantile(std::vector<double> samples, double share) {
  std::ranges::sort(samples);
  return samples[static_cast<std::size_t>(share * static_cast<double>(samples.size() - 1))];
}

/// The medians of two measurements that take turns.
std::pair<double, double> side_by_side(int rounds, const std::function<double()>& ours,
                                       const std::function<double()>& peer) {
  std::vector<double> first, second;
  for (int round = 0; round < rounds; ++round) {
    first.push_back(ours());
    second.push_back(peer());
  }
  return {quantile(first, 0.5), quantile(second, 0.5)};
}

void print_row(const std::string& name, const char* unit, const char* peer,
               std::pair<double, double> times) {
  std::printf("| %s | %.1f %s | %s | %.1f %s | %.2f |\n", name.c_str(), times.first, unit, peer,
              times.second, unit, times.first / times.second);
}

std::vector<std::string> make_keys(std::size_t count) {
  std::vector<std::string> keys(count);
  for (std::size_t i = 0; i < count; ++i) keys[i] = "user:" + std::to_string(100'000 + i);
  return keys;
}

onceflight::redis_options options_for(const test_server& server,
                                      std::size_t capacity = onceflight::unbounded,
                                      onceflight::any_duration time_to_live = {}) {
  return {.url = server.url(),
          .prefix = "bench:",
          .capacity = capacity,
          .time_to_live = time_to_live,
          .timeout = 1min};
}

template <class Cache, class Value>
[[gnu::noinline]] double nanoseconds_a_hit(Cache& cache, const std::vector<std::string>& keys,
                                           const Value& value) {
  constexpr int passes = 4;
  const auto start = steady::now();
  for (int pass = 0; pass < passes; ++pass) {
    for (const std::string& key : keys) {
      verify(cache.get_or_compute(key, [&] { return value; }) == value);
    }
  }
  return seconds_since(start) * 1e9 / passes / static_cast<double>(keys.size());
}

// Each round has new caches, so that no one seed or layout decides the ratio. It takes the best of
// many short samples, since a core's speed changes by more than the two differ.
template <class Value>
void local_hit(const test_server& server, const char* name, const Value& value,
               onceflight::any_duration time_to_live = {}) {
  const std::vector<std::string> keys = make_keys(1024);
  server({"FLUSHALL"});
  std::vector<double> ours, plain;
  for (int round = 0; round < 21; ++round) {
    onceflight::redis_cache<Value> tiered{options_for(server, 4096, time_to_live)};
    onceflight::cache<std::string, Value> local{{.capacity = 4096, .time_to_live = time_to_live}};
    // In turns, or the first to fill would get the heap's scattered blocks.
    for (const std::string& key : keys) {
      tiered.get_or_compute(key, [&] { return value; });
      local.insert(key, value);
    }
    std::vector<double> samples[2];
    while (samples[0].size() < 200) {
      samples[0].push_back(nanoseconds_a_hit(tiered, keys, value));
      samples[1].push_back(nanoseconds_a_hit(local, keys, value));
    }
    verify(tiered.stats().hits + tiered.stats().leases == keys.size());
    ours.push_back(quantile(samples[0], 0));
    plain.push_back(quantile(samples[1], 0));
  }
  print_row("local hit, "s + name, "ns", "`cache`", {quantile(ours, 0.5), quantile(plain, 0.5)});
}

void redis_hit(const test_server& server, std::size_t threads) {
  const std::vector<std::string> keys = make_keys(4000);
  const std::string value(100, 'v');
  server({"FLUSHALL"});
  {
    text_cache writer{options_for(server)};
    plain_client client{server.path()};
    for (const std::string& key : keys) {
      writer.insert_or_assign(key, value);
      client({"SET", key, value});
    }
  }
  const auto measure = [&](const auto& get) {
    const auto start = steady::now();
    on_threads(threads, [&](std::size_t thread) {
      for (std::size_t i = thread; i < keys.size(); i += threads) {
        verify(get(thread, keys[i]) == value);
      }
    });
    return seconds_since(start) * 1e6 / static_cast<double>(keys.size());
  };
  const auto ours = [&] {
    text_cache cache{options_for(server)};
    return measure([&](std::size_t, const std::string& key) {
      return cache.get_or_compute(key, [] { return "computed"s; });
    });
  };
  const auto plain = [&] {
    std::deque<plain_client> clients;
    while (clients.size() < threads) clients.emplace_back(server.path());
    return measure(
        [&](std::size_t thread, const std::string& key) { return clients[thread]({"GET", key}); });
  };
  print_row("Redis hit, " + std::to_string(threads) + (threads == 1 ? " thread" : " threads"), "µs",
            "hiredis", side_by_side(5, ours, plain));
}

struct fleet_state {
  std::atomic<int> ready, computations;
  std::atomic<steady::time_point> start, end;
};

/// One process of the stampede.
void join_stampede(const test_server& server, bool plain, fleet_state& fleet) {
  const std::vector<std::string> keys = make_keys(1000);
  const auto load = [&](const std::string& key) {
    ++fleet.computations;
    std::this_thread::sleep_for(1ms);
    return key;
  };
  text_cache cache{options_for(server)};
  if (++fleet.ready == 4) fleet.start = steady::now();
  await([&] { return fleet.ready == 4; });
  on_threads(8, [&](std::size_t) {
    plain_client client{server.path()};
    for (const std::string& key : keys) {
      std::string value = plain ? client({"GET", key}) : cache.get_or_compute(key, load);
      if (value == "(nil)") client({"SET", key, value = load(key)});
      verify(value == key);
    }
  });
  fleet.end = steady::now();
}

void stampede(const test_server& server) {
  std::vector<double> computations[2];
  const auto measure = [&](bool plain) {
    server({"FLUSHALL"});
    const auto state = make_process_shared<fleet_state>();
    std::deque<child_process> fleet;
    while (fleet.size() < 4) fleet.emplace_back([&] { join_stampede(server, plain, *state); });
    for (child_process& process : fleet) verify(process.succeeded());
    verify(plain || state->computations == 1000);
    computations[plain].push_back(state->computations);
    return std::chrono::duration<double, std::milli>(state->end.load() - state->start.load())
        .count();
  };
  print_row("stampede, time", "ms", "hiredis",
            side_by_side(3, [&] { return measure(false); }, [&] { return measure(true); }));
  const double ours = quantile(computations[0], 0.5), plain = quantile(computations[1], 0.5);
  std::printf("| stampede, computations | %.0f | hiredis | %.0f | %.2f |\n", ours, plain,
              ours / plain);
}

void invalidation_delay(const test_server& server) {
  text_cache cache{options_for(server)};
  plain_client client{server.path()};
  server({"FLUSHALL"});
  std::vector<double> delays;
  while (delays.size() < 2000) {
    cache.get_or_compute("key", [] { return "value"s; });
    if (cache.local_size() == 0) continue;
    const auto start = steady::now();
    verify(client({"DEL", "bench:key"}) == "1");
    while (cache.local_size() != 0) {
      verify(seconds_since(start) < 60);
      std::this_thread::yield();
    }
    delays.push_back(seconds_since(start) * 1e6);
  }
  std::printf("\n| from sending `DEL` until the copy is gone | median | 99%% | most |\n");
  std::printf("| --- | --- | --- | --- |\n| %zu erases | %.0f µs | %.0f µs | %.0f µs |\n",
              delays.size(), quantile(delays, 0.5), quantile(delays, 0.99), quantile(delays, 1));
}

}  // namespace

int main() try {
  const test_server server;
  std::printf("| workload | `redis_cache` | peer | the peer's | ratio; lower is better |\n");
  std::printf("| --- | --- | --- | --- | --- |\n");
  local_hit(server, "integer", std::uint64_t{36});
  local_hit(server, "100-byte string", std::string(100, 'v'));
  local_hit(server, "integer with a time to live", std::uint64_t{36}, 1h);
  redis_hit(server, 1);
  redis_hit(server, 8);
  stampede(server);
  invalidation_delay(server);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
