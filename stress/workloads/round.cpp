#include "workloads/round.hpp"

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

#include "check/checker.hpp"
#include "harness/text.hpp"
#include "harness/threads.hpp"
#include "harness/violations.hpp"
#include "workloads/caller.hpp"

namespace stress {
namespace {

constexpr std::size_t exact_weights = std::size_t{1} << 54;

/// Uses the cache from a thread-local's destructor, while its thread ends.
struct last_words {
  std::function<void()> say;
  ~last_words() {
    if (say) say();
  }
};

std::uint64_t count_raced(std::vector<step>& steps) {
  std::sort(steps.begin(), steps.end(),
            [](const step& a, const step& b) { return a.begin < b.begin; });
  std::uint64_t raced = 0;
  const step* longest = nullptr;
  for (const step& step : steps) {
    if (longest != nullptr && longest->end > step.begin && longest->thread != step.thread) ++raced;
    if (longest == nullptr || step.end > longest->end) longest = &step;
  }
  return raced;
}

class round {
 public:
  round(const design& design, const plan& plan)
      : plan_{plan}, stage_{plan}, journals_(plan.threads + 2) {
    stage_.basic = design.make(caller::settings_for(stage_));
    stage_.full = dynamic_cast<subject*>(stage_.basic.get());
  }

  tally run() {
    race();
    come_to_rest();
    const tick end_of_history = stage_.next_tick();
    destroy_cache();
    return check_histories(end_of_history);
  }

 private:
  [[nodiscard]] unsigned executor_thread() const { return plan_.threads + 1; }

  void race() {
    std::jthread executor;
    if (plan_.reloads && plan_.threads > 1) executor = start_executor();
    const unsigned share = std::max(1U, plan_.calls / plan_.threads / plan_.generations);
    run_threads(plan_.threads, [&](unsigned thread) {
      const auto make_calls = [&, thread](unsigned count) {
        caller{stage_, journals_[thread], thread, true}.make_calls(count);
      };
      if (plan_.generations == 1) return make_calls(share);
      for (unsigned generation = 0; generation < plan_.generations; ++generation) {
        std::thread{[&] {
          static thread_local last_words at_exit;
          at_exit.say = [&] { make_calls(share / 4); };
          make_calls(share - share / 4);
        }}.join();
      }
    });
  }

  std::jthread start_executor() {
    return std::jthread{[this](const std::stop_token& stop) {
      caller caller{stage_, journals_[executor_thread()], executor_thread(), true};
      while (!stop.stop_requested()) {
        if (!caller.serve_refresh()) give_way();
      }
    }};
  }

  void come_to_rest() {
    caller caller{stage_, journals_[0], 0, false};
    while (caller.serve_refresh()) continue;
    stage_.swap_handle(nullptr);
    for (std::uint32_t key = 0; key < plan_.keys; ++key) caller.make(call::get, key);
    take_census();
    caller.make(call::clear, 0);
    if (stage_.full != nullptr) caller.make(call::reclaim, 0);
    expect_equal("size() after clear()", stage_.basic->size(), 0);
  }

  static void expect_equal(const char* what, std::size_t actual, std::size_t expected) {
    if (actual != expected) violation(text("at rest, ", what, " is ", actual, ", not ", expected));
  }

  /// Nothing here takes a tick, so the cache's clock stands still.
  void take_census() {
    const watched_call watched{"census"};
    subject* const full = stage_.full;
    for (tick before = forever; full != nullptr && before != stage_.time();) {
      before = stage_.time();
      full->reclaim();  // The listener takes ticks, and then more may expire.
    }
    std::size_t ready = 0;
    std::size_t weight = 0;
    std::size_t failed = 0;
    for (std::uint32_t number = 0; number < plan_.keys; ++number) {
      const key key = stage_.key_numbered(number);
      if (const auto value = stage_.basic->get(key)) {
        ++ready;
        weight += value->weight;
      }
      const states state = full != nullptr ? full->state(key) : is::empty;
      if (state == is::computing) violation(text("at rest, key ", number, " is still computing"));
      if (state == is::failed) ++failed;
    }
    expect_equal("size()", stage_.basic->size(), ready);
    expect_equal("the number of values alive", made_since(values_before_, life_mark::of::value),
                 ready);
    if (weight + failed > plan_.cache.capacity) {
      violation(text("at rest, a weight of ", weight, " and ", failed,
                     " failures exceed the capacity ", plan_.cache.capacity));
    }
    if (full == nullptr) return;
    if (plan_.cache.capacity <= exact_weights || !plan_.cache.weighs) {
      expect_equal("weight()", full->weight(), weight + failed);
    }
    if (plan_.cache.record_stats) expect_computations(full->computations());
    if (plan_.fills) expect_equal("size()", ready, std::min(plan_.cache.capacity, keys_written()));
  }

  void expect_computations(std::uint64_t counted) const {
    // A dropped refresh, a fault or a false start is counted but runs nothing.
    bool is_exact = !plan_.reloads && plan_.fault_one_in == 0 && plan_.threads > 1;
    std::uint64_t run = 0;
    for (const journal& journal : journals_) {
      run += journal.computations;
      for (const step& step : journal.steps) is_exact &= step.what != action::false_start;
    }
    if (is_exact || counted < run) expect_equal("stats().computations", counted, run);
  }

  [[nodiscard]] std::size_t keys_written() const {
    std::vector<bool> written(plan_.keys);
    for (const journal& journal : journals_) {
      for (const step& step : journal.steps)
        written[step.key] = written[step.key] || step.made != 0;
    }
    return static_cast<std::size_t>(std::count(written.begin(), written.end(), true));
  }

  static std::size_t made_since(std::int64_t before, life_mark::of kind) {
    return static_cast<std::size_t>(life_mark::alive(kind) - before);
  }

  /// With entries in it, and with refreshes queued and running if the plan has an executor.
  void destroy_cache() {
    {
      caller caller{stage_, journals_[0], 0, false};
      const std::uint32_t keys = std::min(plan_.keys, 32U);
      for (std::uint32_t key = 0; key < keys; ++key) caller.make(call::insert, key);
      for (std::uint32_t key = 0; key < keys; ++key) caller.make(call::get_or_compute, key);
      std::jthread executor;
      if (plan_.reloads) {
        executor = std::jthread{[this] {
          stress::caller late{stage_, journals_[executor_thread()], executor_thread(), false};
          while (late.serve_refresh()) continue;
        }};
        give_way();
      }
      const watched_call watched{"destructor"};
      stage_.basic.reset();
    }
    expect_equal("the number of values that outlive the cache",
                 made_since(values_before_, life_mark::of::value), 0);
    expect_equal("the number of keys that outlive the cache",
                 made_since(keys_before_, life_mark::of::key), 0);
  }

  [[nodiscard]] rules rules_of_plan() const {
    const settings& cache = plan_.cache;
    const bool shrinks = std::any_of(plan_.mix.begin(), plan_.mix.end(), [](const auto& entry) {
      return entry.first == call::set_capacity && entry.second != 0;
    });
    return {.evicts = cache.weighs || shrinks || cache.capacity < plan_.keys,
            .reports_removals = plan_.listens,
            .time_to_idle = cache.time_to_idle,
            .refresh_after = cache.refresh_after,
            .flight_timeout = cache.flight_timeout};
  }

  tally check_histories(tick end_of_history) {
    const watched_thread watched{0};
    tally tally{.rounds = 1};
    std::vector<std::vector<step>> histories(plan_.keys);
    for (const journal& journal : journals_) {
      tally.calls += journal.calls;
      tally.faults += journal.faults;
      for (const step& step : journal.steps) {
        if (step.begin < end_of_history) histories[step.key].push_back(step);
      }
    }
    for (const journal& journal : journals_) {
      for (const std::uint32_t key : journal.faulted_keys) {
        if (key == watched_call::no_key) return tally;
        histories[key].clear();
      }
    }
    const rules rules = rules_of_plan();
    for (std::uint32_t key = 0; key < plan_.keys; ++key) {
      const watched_call checking{"the checker", key};
      const std::uint64_t raced = count_raced(histories[key]);
      const verdict verdict = check_key(rules, histories[key]);
      if (verdict.outcome == verdict::undecided) {
        tally.undecided += histories[key].size();
        continue;
      }
      tally.checked += histories[key].size();
      tally.raced += raced;
      if (verdict.outcome == verdict::rejected) {
        ++tally.rejected;
        violation(text("key ", key, ": ", verdict.reason));
      }
    }
    return tally;
  }

  const plan& plan_;
  const std::int64_t keys_before_ = life_mark::alive(life_mark::of::key);
  const std::int64_t values_before_ = life_mark::alive(life_mark::of::value);
  stage stage_;
  std::vector<journal> journals_;  ///< The main thread's, each racing thread's, the executor's.
};

}  // namespace

tally run_round(const design& design, const plan& plan) { return round{design, plan}.run(); }

}  // namespace stress
