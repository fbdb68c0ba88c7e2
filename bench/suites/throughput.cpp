// Requests a second. Threads run freely while another reads their counts twice, so neither starting
// nor stopping them is timed, and a slow design takes no longer than a fast one.
#include <atomic>
#include <thread>

#include "harness/keys.hpp"
#include "harness/threads.hpp"
#include "harness/workload.hpp"
#include "suites/suites.hpp"

namespace onceflight::bench {
namespace {

struct alignas(128) progress {
  std::atomic<std::uint64_t> done{0};
  std::atomic<std::uint64_t> computed{0};
};

struct snapshot {
  explicit snapshot(const std::vector<progress>& workers) {
    for (const progress& worker : workers) {
      done += worker.done.load(std::memory_order_relaxed);
      computed += worker.computed.load(std::memory_order_relaxed);
    }
  }

  clock::time_point time = clock::now();
  std::uint64_t done = 0;
  std::uint64_t computed = 0;
};

/// One warmed cache, sampled at one thread count after another.
class sampler {
 public:
  sampler(const workload& load, const design& measured, seconds length)
      : load_(load), cache_(load.warmed(measured)), length_(length) {}

  void sample(std::size_t threads, figures& result) {
    std::vector<progress> workers(threads);
    stop_ = false;
    run_threads(
        threads, [&](std::size_t index) { work(load_.part(index, threads), workers[index]); },
        [&] {
          observe(workers, result);
          stop_ = true;
        });
    const snapshot total{workers};
    if (load_.all_hits && total.computed != 0) fail("a cache missed a key that it should hold");
    used_ += total.done;
  }

 private:
  void work(requests part, progress& mine) {
    std::size_t position = used_ % part.size();
    for (std::uint64_t done = batch_size; !stop_; done += batch_size) {
      (cache_.*load_.operation)(part.subspan(position, batch_size));
      position += batch_size;
      if (position == part.size()) position = 0;
      mine.done.store(done, std::memory_order_relaxed);
      mine.computed.store(computations.count, std::memory_order_relaxed);
    }
  }

  void observe(const std::vector<progress>& workers, figures& result) const {
    std::this_thread::sleep_for(length_ / 4);
    const snapshot first{workers};
    snapshot last = first;
    while (last.done == first.done) {
      std::this_thread::sleep_for(length_);
      last = snapshot{workers};
    }
    const auto done = static_cast<double>(last.done - first.done);
    const std::string suffix = std::to_string(workers.size()) + "t";
    result["mops_" + suffix] = 1e3 * done / nanoseconds_in(last.time - first.time);
    if (!load_.all_hits) {
      result["misses_" + suffix] = 100 * static_cast<double>(last.computed - first.computed) / done;
    }
  }

  const workload& load_;
  subject& cache_;
  seconds length_;
  /// Requests made so far. A sample starts past them, so it does not replay what is still cached.
  std::size_t used_ = 0;
  std::atomic<bool> stop_{false};
};

/// For each thread count N the figures are `mops_Nt`, millions of requests a second, and
/// `misses_Nt`, computations as a percentage of requests.
void add_throughput_row(const std::string& suite, const std::string& workload_name,
                        const design_list& designs, const std::vector<std::size_t>& thread_counts,
                        const settings& scale) {
  const bool large = workload_name == "uniform";
  const auto prepare = [=]() -> measurement {
    return [=, &load = workload_named(workload_name)](const design& measured) {
      static sampler cache{load, measured,
                           scale.sample};  // a process measures one design on one row
      figures result;
      // A first sample would pay for the pages of each thread's heap, so this one is overwritten.
      if (!load.all_hits) cache.sample(std::min<std::size_t>(2, thread_counts.back()), result);
      for (const std::size_t threads : thread_counts) cache.sample(threads, result);
      return result;
    };
  };
  int rounds = scale.rounds;
  if (suite == "throughput") rounds = large ? scale.large_rounds : scale.peer_rounds;
  if (suite == "release") rounds = scale.release_rounds;
  add_row(suite + "/" + workload_name, designs, rounds, prepare,
          large ? process_for::all_rounds : process_for::each_round);
}

/// Powers of two, all the cores, and four threads a core.
std::vector<std::size_t> scaling_steps() {
  std::vector<std::size_t> steps{1, 2};
  for (std::size_t threads = 4; threads < cores(); threads *= 2) steps.push_back(threads);
  if (cores() > 2) steps.push_back(cores());
  steps.push_back(4 * cores());
  return steps;
}

}  // namespace

void add_throughput_suites(const settings& scale) {
  using enum family;
  const auto add = [&](const char* suite, std::initializer_list<const char*> workloads,
                       const design_list& designs,
                       const std::vector<std::size_t>& threads = {1, 2}) {
    for (const char* name : workloads) add_throughput_row(suite, name, designs, threads, scale);
  };

  const design_list all = designs_of({ours, bounded, unbounded, limit, floor});
  add("throughput", {"hot_key", "zipf"}, all, scaling_steps());
  add("throughput", {"uniform"}, scale.largest ? all : quick_to_fill(all), scaling_steps());
  add("throughput", {"strings", "assign", "churn", "misses"}, designs_of({ours, bounded}),
      scaling_steps());

  add("release", {"misses", "assign"}, designs_named({"onceflight", "release"}));
  add("release", {"churn"},
      designs_named({"onceflight", "release", "weigher", "release_weigher", "time_to_live",
                     "release_time_to_live"}));
  add("release", {"zipf"},
      designs_named({"onceflight", "release", "time_to_live", "release_time_to_live"}));

  add("ablation", {"hot_key", "zipf", "churn", "assign"},
      designs_named({"onceflight", "full_fence", "libcds_back_end", "fixed_queues", "stats"}));

  add("ladder", {"zipf"}, designs_named({"unsynchronized"}), {1});
  add("ladder", {"zipf"},
      designs_named({"synchronized", "racing", "future_memoizer", "counted_lfu", "locked_lru",
                     "partial_blocking_lru", "sharded_lru", "onceflight"}));
  add("ladder", {"churn"},
      designs_named(
          {"counted_lfu", "locked_lru", "partial_blocking_lru", "sharded_lru", "onceflight"}));

  add("tables", {"zipf", "insert_erase"},
      designs_named({"onceflight", "cds_split_list", "cds_michael", "tbb_hash_map", "libcuckoo"}));

  add("features", {"zipf", "churn"},
      designs_named({"onceflight", "weigher", "time_to_live", "time_to_idle", "expire_after",
                     "refresh_after", "listener", "handles", "bulk", "tickets", "coroutines"}));
  add("features", {"ageing"}, designs_named({"onceflight", "expiring", "refreshing", "reloading"}));
  add("features", {"assign"}, designs_named({"onceflight", "listener", "update"}));
  add("features", {"insert_erase"}, designs_named({"onceflight", "listener", "handles"}));

  design_list fronts = designs_of({front});
  add("front", {"hot_strings"}, fronts, {1});
  for (const design* fixed : designs_named({"fast_keys_fixed"})) fronts.push_back(fixed);
  add("front", {"hot_integers"}, fronts, {1});
}

}  // namespace onceflight::bench
