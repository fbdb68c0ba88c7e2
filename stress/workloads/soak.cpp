#include "workloads/soak.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <latch>
#include <thread>

#include "harness/faults.hpp"
#include "harness/random.hpp"
#include "harness/text.hpp"
#include "harness/threads.hpp"
#include "harness/violations.hpp"
#include "harness/watchdog.hpp"

namespace stress {
namespace {

constexpr unsigned laps = 20;
constexpr unsigned calls_per_batch = 256;
constexpr std::uint32_t keys_per_batch = 32;  ///< A thread's window moves on by this many keys.
constexpr std::uint32_t window = 1024;        ///< The keys that a thread uses at one time.
constexpr std::uint32_t common_keys = 64;     ///< And those that all threads use all the time.

constexpr std::size_t weight_of_each = 8;
constexpr std::int64_t undestroyed_per_thread = 4200;
/// Where each thread is in its cycle of retiring and freeing makes this much difference.
constexpr std::int64_t noise_per_thread = 256 << 10;

void raise_to(std::atomic<std::int64_t>& peak, std::int64_t sample) {
  std::int64_t seen = peak.load();
  while (seen < sample && !peak.compare_exchange_weak(seen, sample)) continue;
}

class soak_run {
 public:
  soak_run(const design& design, settings settings, unsigned threads)
      : threads_{threads},
        most_entries_{settings.capacity / (settings.weighs ? weight_of_each : 1)},
        erases_behind_{settings.capacity == unbounded && settings.time_to_live == forever &&
                       settings.time_to_idle == forever},
        windows_(threads + 1) {
    settings.clock = [this] { return calls_.load(std::memory_order_relaxed); };
    owner_ = design.make(settings);
    cache_ = &dynamic_cast<subject&>(*owner_);
  }

  soak_result run(std::uint64_t calls, std::uint64_t seed) {
    const std::jthread stalled = stall();
    const std::uint64_t batches = calls / laps / threads_ / calls_per_batch + 1;
    std::int64_t most_undestroyed = 0;
    for (unsigned lap = 0; lap < laps; ++lap) {
      run_threads(threads_, [&](unsigned thread) {
        const watched_thread watched{thread};
        dice dice{mix(seed + lap) + thread};
        for (std::uint64_t batch = 0; batch < batches; ++batch) {
          make_batch(thread, dice);
          raise_to(peaks_[2 * lap / laps], heap_in_use() - heap_before_);
        }
      });
      most_undestroyed =
          std::max(most_undestroyed, life_mark::alive(life_mark::of::value) - values_before_ -
                                         static_cast<std::int64_t>(cache_->size()));
    }
    resume_.count_down();
    return {calls_, peaks_[0], peaks_[1], most_undestroyed};
  }

 private:
  /// Stops a thread in the middle of a call, while the cache protects an entry for it.
  std::jthread stall() {
    std::latch stalled{1};
    std::jthread thread{[this, &stalled] {
      cache_->insert_or_assign({0}, {.weight = weight_of_each});
      bool first = true;
      cache_->for_each([&](const key&, const value&) {
        if (!std::exchange(first, false)) return;
        stalled.count_down();
        resume_.wait();
      });
    }};
    stalled.wait();
    return thread;
  }

  void make_batch(unsigned thread, dice& dice) {
    const watched_call watched{"a batch of the soak"};
    const auto own_key = [&](std::uint32_t index) {
      return key{common_keys + (index * threads_ + thread - 1) % (1U << 31U)};
    };
    std::uint32_t& start = windows_[thread];
    unsigned calls = 0;
    for (const std::uint32_t end = start + keys_per_batch; start != end; ++start) {
      if (!erases_behind_) continue;
      cache_->erase(own_key(start));
      ++calls;
    }
    for (; calls < calls_per_batch; ++calls) {
      make_call(dice.one_in(4) ? key{dice.below(common_keys)} : own_key(start + dice.below(window)),
                dice);
    }
    calls_.fetch_add(calls, std::memory_order_relaxed);
    if (const std::size_t size = cache_->size();
        size > most_entries_ && size - most_entries_ > threads_) {
      violation(text("size() was ", size, " with room for ", most_entries_, " and ", threads_,
                     " writers"));
    }
  }

  void make_call(const key& key, dice& dice) {
    const auto make = [&] { return value{1, key.number, weight_of_each}; };
    const auto expect_own = [&](const value& value) {
      if (value.key != key.number) violation(text("key ", key.number, " gave another's value"));
    };
    const unsigned lot = dice.below(100'000);
    try {
      if (lot < 20) {
        cache_->get_or_compute(key, []() -> value { throw failure{}; }, {});
      } else if (lot < 50'000) {
        expect_own(cache_->get_or_compute(key, make, {}));
      } else if (lot < 82'000) {
        if (const auto found = cache_->get(key)) expect_own(*found);
      } else if (lot < 89'000) {
        cache_->insert_or_assign(key, make());
      } else if (lot < 96'000) {
        cache_->erase(key);
      } else if (lot < 98'000) {
        expect_own(cache_->pin_or_compute(key, make, {})->get());
      } else if (lot < 99'500) {
        cache_->update(key, [&](const value*, bool& /*unchanged*/) { return make(); });
      } else {
        cache_->join_or_lead(key);
      }
    } catch (const failure&) {
      return;
    }
  }

  const std::int64_t heap_before_ = heap_in_use();
  const std::int64_t values_before_ = life_mark::alive(life_mark::of::value);
  unsigned threads_;
  std::size_t most_entries_;
  bool erases_behind_;  ///< Nothing else would remove the keys that a window has left.
  std::vector<std::uint32_t> windows_;
  std::atomic<std::uint64_t> calls_ = 0;  ///< Also the cache's clock.
  std::array<std::atomic<std::int64_t>, 2> peaks_{};
  std::latch resume_{1};
  std::unique_ptr<basic_subject> owner_;
  subject* cache_ = nullptr;
};

}  // namespace

std::span<const soak_case> soak_cases() {
  static const std::array cases{
      soak_case{"evicting", {.capacity = 1000, .failure_ttl = 1000}},
      soak_case{"erasing", {}},
      soak_case{"expiring", {.time_to_live = 20'000, .time_to_idle = 8000, .refresh_after = 4000}},
      soak_case{"weighing",
                {.capacity = 8000,
                 .weighs = true,
                 .record_stats = true,
                 .on_removal = [](const key&, const value&, causes) {}}},
  };
  return cases;
}

soak_result soak(const design& design, const soak_case& soak_case, std::uint64_t calls,
                 unsigned threads, std::uint64_t seed) {
  const soak_result result = soak_run{design, soak_case.cache, threads}.run(calls, seed);
  if (result.late_peak > result.early_peak + result.early_peak / 4 + threads * noise_per_thread) {
    violation(text("the heap grew from ", result.early_peak, " to ", result.late_peak, " bytes"));
  }
  const std::int64_t bound =
      soak_case.cache.weighs
          ? static_cast<std::int64_t>(soak_case.cache.capacity / 4 / weight_of_each)
          : threads * undestroyed_per_thread;
  if (result.most_undestroyed > bound) {
    violation(text(result.most_undestroyed, " removed values were not yet destroyed"));
  }
  return result;
}

}  // namespace stress
