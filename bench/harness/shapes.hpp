// Access shapes: small seeded workloads that scale with the capacity, each of which some eviction
// policy gets badly wrong. The benchmarks and tests/eviction/ share them.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <string_view>
#include <utility>
#include <vector>

namespace onceflight::shapes {

enum class call : std::uint8_t {
  compute,  ///< a lookup that stores the key if it misses
  read,     ///< a lookup that stores nothing
  write,    ///< an assignment, which is neither a hit nor a miss
  filter,   ///< an `insert`, which is a hit if it finds the key there
};

struct request {
  std::uint32_t key;
  call how;
};

struct workload {
  std::vector<request> requests;
  std::size_t warm_up = 0;  ///< so many requests come first and are not counted
};

/// What a shape writes its requests with. It takes 60 capacities of steps, and the first quarter
/// warm the cache up.
struct script {
  /// A key that no earlier step had.
  [[nodiscard]] std::uint64_t fresh() const { return capacity + step; }
  /// The key that was fresh so many percent of a capacity ago.
  [[nodiscard]] std::uint64_t ago(std::uint64_t percent) const { return fresh() - share(percent); }
  [[nodiscard]] std::uint64_t share(std::uint64_t percent) const {
    return capacity * percent / 100;
  }
  /// Whole capacities of steps so far.
  [[nodiscard]] std::uint64_t lap() const { return step / capacity; }
  /// One of the keys that are never fresh.
  [[nodiscard]] std::uint64_t lasting(std::uint64_t index) const { return 64 * capacity + index; }
  [[nodiscard]] std::uint64_t in_loop(std::uint64_t percent) const {
    return lasting(step % share(percent));
  }
  std::uint64_t below(std::uint64_t percent) { return random() % share(percent); }
  /// Like `below`, with each index about as likely as its inverse: Zipf's law.
  std::uint64_t skewed(std::uint64_t percent) {
    const double uniform = static_cast<double>(random() >> 11U) * 0x1p-53;
    return static_cast<std::uint64_t>(std::pow(static_cast<double>(share(percent)), uniform));
  }

  void ask(std::uint64_t key, call how = call::compute) {
    made.requests.push_back({static_cast<std::uint32_t>(key), how});
  }
  /// Gives a fresh key to one call, and an earlier one to another.
  void twice(std::uint64_t percent, call first = call::compute, call second = call::compute) {
    ask(fresh(), first);
    ask(ago(percent), second);
  }
  void write_then_read(std::uint64_t percent) { twice(percent, call::write, call::read); }

  std::uint64_t capacity;
  std::mt19937_64 random;
  std::uint64_t step = 0;
  workload made{};
};

struct shape {
  std::string_view name;
  void (*step)(script&);

  /// For capacities from 100 to ten million.
  [[nodiscard]] workload generate(std::size_t capacity, std::uint64_t seed) const {
    script to{capacity, std::mt19937_64{seed}};
    for (; to.lap() < 60; ++to.step) {
      if (to.step == 15 * capacity) to.made.warm_up = to.made.requests.size();
      step(to);
    }
    return std::move(to.made);
  }
};

/// A number in a name is a lag or a length, in percent of the capacity.
inline constexpr shape all[] = {
    // Keys that return soon, once or a few times. An LRU is at its best.
    {"twice-2", [](script& s) { s.twice(2); }},
    {"twice-8", [](script& s) { s.twice(8); }},
    {"twice-20", [](script& s) { s.twice(20); }},
    {"twice-45", [](script& s) { s.twice(45); }},
    {"thrice-15", [](script& s) { s.twice(15), s.ask(s.ago(30)); }},
    {"twice-jittered", [](script& s) { s.ask(s.fresh()), s.ask(s.ago(10) - s.below(20)); }},
    {"twice-and-hot", [](script& s) { s.twice(17), s.ask(s.lasting(s.below(20))); }},
    {"twice-and-noise", [](script& s) { s.twice(15), s.ask(s.lasting(s.below(6000))); }},
    {"write-read-8", [](script& s) { s.write_then_read(8); }},
    {"write-read-20", [](script& s) { s.write_then_read(20); }},
    {"write-read-33", [](script& s) { s.write_then_read(33); }},
    {"write-read-45", [](script& s) { s.write_then_read(45); }},
    {"write-read-and-hot", [](script& s) { s.write_then_read(20), s.ask(s.lasting(s.below(20))); }},
    {"sessions",
     [](script& s) {
       s.ask(s.fresh(), call::write);
       for (int read = 0; read < 3; ++read) s.ask(s.fresh() - s.below(40), call::read);
     }},
    {"duplicate-filter", [](script& s) { s.twice(25, call::filter, call::filter); }},
    {"rare-duplicates",
     [](script& s) {
       s.ask(s.fresh(), call::filter);
       if (s.random() % 4 == 0) s.ask(s.fresh() - s.below(40), call::filter);
     }},

    // Working sets, still and moving.
    {"zipf", [](script& s) { s.ask(s.lasting(s.skewed(2000))); }},
    {"moving-set", [](script& s) { s.ask(s.fresh() / s.share(1000) * s.capacity + s.below(75)); }},
    {"sliding-set", [](script& s) { s.ask(s.step / 8 + s.below(50)); }},
    {"moving-loop", [](script& s) { s.ask(s.lap() / 20 * s.capacity + s.step % s.share(80)); }},

    // Scans and loops. An LRU is at its worst.
    {"scan-and-hot", [](script& s) { s.ask(s.fresh()), s.ask(s.lasting(s.below(75))); }},
    {"loop-110", [](script& s) { s.ask(s.in_loop(110)); }},
    {"loop-150", [](script& s) { s.ask(s.in_loop(150)); }},
    {"loop-400", [](script& s) { s.ask(s.in_loop(400)); }},
    {"loop-and-scan", [](script& s) { s.ask(s.in_loop(80)), s.ask(s.fresh()); }},

    // Changes of phase.
    {"loop-then-another",
     [](script& s) { s.ask(s.lap() < 10 ? s.step % s.share(200) : s.in_loop(200)); }},
    {"twice-then-loop",
     [](script& s) { s.step < s.share(750) ? s.twice(33) : s.ask(s.in_loop(200)); }},
    {"loop-then-twice", [](script& s) { s.lap() < 12 ? s.ask(s.in_loop(150)) : s.twice(20); }},
    {"zipf-then-write-read",
     [](script& s) { s.lap() < 12 ? s.ask(s.lasting(s.skewed(2000))) : s.write_then_read(20); }},
    {"changing-lag", [](script& s) { s.write_then_read(s.lap() / 10 % 2 == 0 ? 10 : 40); }},
};

}  // namespace onceflight::shapes
