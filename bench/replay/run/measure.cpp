#include "run/measure.hpp"

#include <algorithm>
#include <future>
#include <stdexcept>
#include <system_error>

#include "run/optimum.hpp"

namespace onceflight::replay {
namespace {

using stopwatch = std::chrono::steady_clock;

struct thread_result {
  tally counts;
  std::vector<std::chrono::nanoseconds> latencies;
  stopwatch::time_point start = stopwatch::time_point::max();
  stopwatch::time_point end = stopwatch::time_point::min();

  void add(const thread_result& other) {
    counts.computations += other.counts.computations;
    counts.computed_bytes += other.counts.computed_bytes;
    counts.wrong_values += other.counts.wrong_values;
    latencies.insert(latencies.end(), other.latencies.begin(), other.latencies.end());
    start = std::min(start, other.start);
    end = std::max(end, other.end);
  }
};

/// One request in this many is timed, since reading the clock costs more than a hit. It is odd, so
/// as not to keep step with batches or with a cache's periodic work.
std::size_t sampling_stride(std::size_t requests) {
  constexpr std::size_t usual = 127;
  constexpr std::size_t fewest_samples = 2'000;
  constexpr std::size_t most_samples = 200'000;
  return std::max(std::min(usual, requests / fewest_samples), requests / most_samples) | 1U;
}

thread_result serve_batches(subject& cache, dispatcher& batches, std::size_t thread,
                            std::size_t stride) {
  thread_result result;
  batches.line_up();
  result.start = stopwatch::now();
  while (const std::optional<batch> mine = batches.next(thread)) {
    std::size_t done = mine->first;
    for (std::size_t timed = (done + stride - 1) / stride * stride; timed < mine->last;
         timed += stride) {
      cache.serve(done, timed, result.counts);
      done = timed + 1;
      const auto before = stopwatch::now();
      cache.serve(timed, done, result.counts);
      result.latencies.emplace_back(stopwatch::now() - before);
    }
    cache.serve(done, mine->last, result.counts);
  }
  result.end = stopwatch::now();
  return result;
}

thread_result serve_from_threads(subject& cache, std::size_t requests, const run_plan& plan,
                                 const std::function<void(std::size_t)>& on_progress) {
  dispatcher batches{requests, plan.batch_size, plan.threads, plan.order};
  const auto work = [&](std::size_t thread) {
    try {
      return serve_batches(cache, batches, thread, sampling_stride(requests));
    } catch (...) {
      batches.stop();
      throw;
    }
  };
  std::vector<std::future<thread_result>> workers;
  workers.reserve(plan.threads);
  try {
    while (workers.size() < plan.threads) {
      workers.push_back(std::async(std::launch::async, work, workers.size()));
    }
  } catch (const std::exception& error) {
    batches.stop();
    throw std::runtime_error{"cannot start thread " + std::to_string(workers.size() + 1) + ": " +
                             error.what()};
  }
  thread_result total;
  for (auto& worker : workers) {
    while (worker.wait_for(std::chrono::milliseconds{200}) != std::future_status::ready) {
      if (on_progress) on_progress(batches.handed_out());
    }
    total.add(worker.get());
  }
  return total;
}

thread_result run_cache(const trace& requests, const run_plan& plan,
                        const std::function<void(std::size_t)>& on_progress) {
  if (plan.cache->is_offline()) {
    thread_result result;
    result.start = stopwatch::now();
    result.counts =
        optimum_misses(requests, plan.capacity ? plan.capacity->amount : UINT64_MAX, on_progress);
    result.end = stopwatch::now();
    return result;
  }
  scenario world{requests, plan.costs, plan.threads > 1 && plan.order == division::parallel};
  const std::unique_ptr<subject> cache = plan.cache->make(world, plan.capacity);
  return serve_from_threads(*cache, requests.keys.size(), plan, on_progress);
}

double share_left(std::uint64_t taken, std::uint64_t whole) {
  return static_cast<double>(whole - taken) / static_cast<double>(whole);
}

}  // namespace

latency_percentiles percentiles_of(std::vector<std::chrono::nanoseconds> samples) {
  std::sort(samples.begin(), samples.end());
  const auto at = [&](std::size_t per_mille) {
    return samples[(samples.size() * per_mille + 999) / 1000 - 1];
  };
  return {.p50 = at(500), .p99 = at(990), .p99_9 = at(999), .samples = samples.size()};
}

measurement measure(const trace& requests, const run_plan& plan,
                    const std::function<void(std::size_t)>& on_progress) {
  const std::size_t count = requests.lookups();
  thread_result total = run_cache(requests, plan, on_progress);
  if (total.counts.wrong_values != 0) {
    throw std::runtime_error{
        std::string{plan.cache->name} + " returned a wrong or expired value for " +
        std::to_string(total.counts.wrong_values) + " of " + std::to_string(count) + " requests"};
  }
  const auto elapsed = std::max(total.end - total.start, stopwatch::duration{1});
  measurement result{.plan = plan,
                     .requests = count,
                     .operations = requests.keys.size(),
                     .computations = total.counts.computations,
                     .hit_ratio = share_left(total.counts.computations, count),
                     .seconds = std::chrono::duration<double>{elapsed}.count()};
  if (!total.latencies.empty()) result.latency = percentiles_of(std::move(total.latencies));
  if (requests.total_bytes != 0) {
    result.byte_hit_ratio = share_left(total.counts.computed_bytes, requests.total_bytes);
  }
  return result;
}

}  // namespace onceflight::replay
