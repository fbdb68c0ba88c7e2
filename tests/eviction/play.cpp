#include "play.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <span>
#include <stdexcept>
#include <string>
#include <thread>
#include <tuple>
#include <utility>

#include <onceflight/cache.hpp>

namespace eviction_test {
namespace {

using onceflight::shapes::call;
using onceflight::shapes::request;
using key = std::uint32_t;
using cache = onceflight::cache<key, key>;

constexpr std::size_t mean_weight = 4;

std::size_t weight_of(key of, const setup& with) {
  return with.weighted ? 1 + of % (2 * mean_weight - 1) : 1;
}

std::size_t budget_of(const setup& with) {
  return with.capacity * (with.weighted ? mean_weight : 1);
}

double percent_hit(const workload& load, std::size_t misses) {
  const auto lookups = static_cast<double>(
      std::ranges::count_if(std::span{load.requests}.subspan(load.warm_up),
                            [](const request& each) { return each.how != call::write; }));
  return 100 * (1 - static_cast<double>(misses) / lookups);
}

/// The cache under test. One thread at a time plays on it.
class player {
 public:
  player(const workload& load, const setup& with)
      : load_{load}, through_{with.through}, cache_{options_for(with)} {}

  void play_until(std::size_t end) {
    while (now_ < end) {
      const bool counted = now_ >= load_.warm_up;
      const request next = load_.requests[now_];
      std::size_t missed = 0;
      if (through_ == way::bulk && next.how == call::compute) {
        missed = load_batch(counted ? end : std::min(end, load_.warm_up));
      } else {
        missed = misses_on(next) ? 1 : 0;
        ++now_;
      }
      if (counted) misses_ += missed;
    }
  }

  [[nodiscard]] double hits() const {
    if (cache_.weight() > cache_.capacity()) throw std::logic_error{"over its capacity at rest"};
    return percent_hit(load_, misses_);
  }

 private:
  cache::options_type options_for(const setup& with) {
    cache::options_type chosen{.capacity = budget_of(with), .adaptive_eviction = with.adaptive};
    if (with.weighted) chosen.weigher = [with](key of, key) { return weight_of(of, with); };
    if (with.time_to_live != 0) {
      chosen.time_to_live = std::chrono::milliseconds{with.time_to_live};
      chosen.clock = [this] { return std::chrono::milliseconds{now_}; };
    }
    return chosen;
  }

  bool misses_on(request next) {
    switch (next.how) {
      case call::compute:
        return computes(next.key);
      case call::read:
        return through_ == way::pin ? !cache_.pin(next.key) : !cache_.get(next.key);
      case call::filter:
        return cache_.insert(next.key, next.key);
      case call::write:
        cache_.insert_or_assign(next.key, next.key);
    }
    return false;
  }

  bool computes(key wanted) {
    bool missed = false;
    const auto load = [&] { return missed = true, wanted; };
    if (through_ == way::compute) {
      cache_.get_or_compute(wanted, load);
    } else if (through_ == way::pin) {
      cache_.pin_or_compute(wanted, load);
    } else if (through_ == way::ticket) {
      auto ticket = cache_.join_or_lead(wanted);
      if (ticket.role() == onceflight::ticket_role::leader) ticket.complete(load());
    } else if (through_ == way::get_then_insert) {
      if (!cache_.get(wanted)) cache_.insert(wanted, load());
    } else if (!cache_.get(wanted)) {
      cache_.insert_or_assign(wanted, load());
    }
    return missed;
  }

  /// Asks for the next few keys in one call, and returns how many were loaded.
  std::size_t load_batch(std::size_t end) {
    batch_.clear();
    while (now_ < end && batch_.size() < 4 && load_.requests[now_].how == call::compute) {
      batch_.push_back(load_.requests[now_++].key);
    }
    std::size_t loaded = 0;
    cache_.get_or_compute_all(batch_, [&](const std::vector<key>& missing) {
      loaded += missing.size();
      std::vector<std::pair<key, key>> values;
      values.reserve(missing.size());
      for (const key each : missing) values.emplace_back(each, each);
      return values;
    });
    return loaded;
  }

  const workload& load_;
  way through_;
  std::size_t now_ = 0;  // the next request, which is also the time
  std::size_t misses_ = 0;
  std::vector<key> batch_;
  cache cache_;
};

/// Each thread sleeps on a counter of its own, and ends only when all turns are over.
void take_turns(player& subject, const schedule& turns) {
  const std::size_t count = std::ranges::max(turns, {}, &turn::thread).thread + 1;
  std::deque<std::atomic<std::uint32_t>> begun(count);
  const auto begin = [&](std::size_t thread, std::size_t index) {
    begun[thread] = static_cast<std::uint32_t>(index + 1);
    begun[thread].notify_one();
  };
  const auto await = [&](std::size_t thread, std::size_t index) {
    for (std::uint32_t seen = 0; (seen = begun[thread]) <= index;) begun[thread].wait(seen);
  };
  const auto work = [&](std::size_t thread) {
    for (std::size_t index = 0; index < turns.size(); ++index) {
      if (turns[index].thread != thread) continue;
      await(thread, index);
      subject.play_until(turns[index].end);
      if (index + 1 < turns.size()) begin(turns[index + 1].thread, index + 1);
    }
    if (thread != turns.back().thread) return await(thread, turns.size());
    for (std::size_t each = 0; each < count; ++each) begin(each, turns.size());
  };
  begin(turns.front().thread, 0);
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (std::size_t thread = 0; thread < count; ++thread) threads.emplace_back(work, thread);
}

/// A ring through an array, since the keys are small numbers.
class exact_lru {
 public:
  exact_lru(const workload& load, const setup& with)
      : with_{with},
        ends_{std::ranges::max(load.requests, {}, &request::key).key + 1},
        nodes_(ends_ + 1) {
    nodes_[ends_] = {ends_, ends_};
  }

  bool misses_on(request next, std::size_t now) {
    node& at = nodes_[next.key];
    const bool hit = at.deadline > now;
    const auto deadline = at.deadline;
    if (deadline != 0) remove(next.key);
    if (hit && next.how != call::write) {
      add(next.key, deadline);
    } else if (next.how != call::read) {
      add(next.key, with_.time_to_live == 0 ? ~0U : static_cast<key>(now + with_.time_to_live));
    }
    while (used_ > budget_of(with_)) remove(nodes_[ends_].newer);
    return !hit && next.how != call::write;
  }

 private:
  struct node {
    key older = 0;
    key newer = 0;
    std::uint32_t deadline = 0;  // zero while absent
  };

  void add(key newest, std::uint32_t deadline) {
    nodes_[newest] = {nodes_[ends_].older, ends_, deadline};
    nodes_[nodes_[ends_].older].newer = newest;
    nodes_[ends_].older = newest;
    used_ += weight_of(newest, with_);
  }

  void remove(key gone) {
    const node was = std::exchange(nodes_[gone], {});
    nodes_[was.older].newer = was.newer;
    nodes_[was.newer].older = was.older;
    used_ -= weight_of(gone, with_);
  }

  setup with_;
  key ends_;
  std::vector<node> nodes_;
  std::size_t used_ = 0;
};

}  // namespace

std::uint64_t seed() {
  static const std::uint64_t chosen = [] {
    const char* const text = std::getenv("ONCEFLIGHT_SEED");
    const unsigned long long value = text != nullptr ? std::stoull(text) : std::random_device{}();
    std::printf("ONCEFLIGHT_SEED=%llu\n", value);
    return value;
  }();
  return chosen;
}

bool is_full_run() {
  const char* const text = std::getenv("ONCEFLIGHT_TEST_FULL");
  return text != nullptr && std::string_view{text} == "1";
}

workload generate(std::string_view shape, std::size_t capacity) {
  for (const auto& each : onceflight::shapes::all) {
    if (each.name == shape) return each.generate(capacity, seed());
  }
  throw std::invalid_argument{"no shape is called " + std::string{shape}};
}

schedule by_shares(const workload& load, std::size_t length, const std::vector<double>& shares) {
  std::mt19937_64 random{seed()};
  std::discrete_distribution<std::size_t> pick{shares.begin(), shares.end()};
  schedule turns;
  for (std::size_t first = 0; first < load.requests.size(); first += length) {
    turns.push_back({pick(random), std::min(first + length, load.requests.size())});
  }
  return turns;
}

schedule one_writer(workload& load, std::size_t length) {
  schedule turns;
  for (std::size_t first = 0; first < load.requests.size(); first += length) {
    const std::size_t end = std::min(first + length, load.requests.size());
    const auto burst = std::span{load.requests}.subspan(first, end - first);
    std::vector<request> writes;
    std::vector<request> reads;
    for (const request each : burst) (each.how == call::write ? writes : reads).push_back(each);
    std::ranges::copy(reads, std::ranges::copy(writes, burst.begin()).out);
    if (!writes.empty()) turns.push_back({0, first + writes.size()});
    turns.push_back({1 + first / (8 * length) % 2, end});
  }
  return turns;
}

double our_hits(const workload& load, const setup& with, const schedule& turns) {
  player subject{load, with};
  if (turns.empty()) {
    subject.play_until(load.requests.size());
  } else {
    take_turns(subject, turns);
  }
  return subject.hits();
}

double lru_hits(const workload& load, const setup& with) {
  exact_lru plain{load, with};
  std::size_t misses = 0;
  for (std::size_t now = 0; now < load.requests.size(); ++now) {
    if (plain.misses_on(load.requests[now], now) && now >= load.warm_up) ++misses;
  }
  return percent_hit(load, misses);
}

double survivors(look how) {
  constexpr key capacity = 1000;
  cache subject{capacity};
  const auto is_chosen = [](key each) { return each / capacity == 2 && each % 10 == 0; };
  for (key each = 0; each < 6 * capacity; ++each) {
    subject.insert(each, each);
    for (int time = 0; time < 3 && is_chosen(each); ++time) {
      switch (how) {
        case look::get:
          subject.get(each);
          break;
        case look::pin:
          subject.pin(each);
          break;
        case look::assign:
          subject.insert_or_assign(each, each);
          break;
        case look::contains:
          std::ignore = subject.contains(each);
          break;
        case look::state:
          std::ignore = subject.state(each);
          break;
        case look::for_each:
          subject.for_each([](key, key) {});
      }
    }
  }
  double kept = 0;  // of a hundred
  subject.for_each([&](key each, key) { kept += is_chosen(each) ? 1 : 0; });
  return kept;
}

}  // namespace eviction_test
