#include "checker/search.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>
#include <new>
#include <sstream>
#include <string>

#include "checker/arena.hpp"
#include "checker/process.hpp"
#include "checker/relacy.hpp"
#include "checker/schedule.hpp"
#include "checker/trace.hpp"

namespace onceflight::verification {
namespace {

constexpr unsigned no_bound = std::numeric_limits<unsigned>::max();
constexpr unsigned most_preemptions = 6;
constexpr std::uint64_t least_deep_budget = 50'000'000;  ///< an effort of 100

/// One run of one of Relacy's schedulers.
struct {
  const model* subject = nullptr;
  schedule::terms terms{};
  std::uint64_t budget = 0, spent = 0, schedules = 0, spent_before = 0;
  bool in_model = false;
} pass;

conflicts learnt, frozen;

struct suite : rl::test_suite<suite, 1> {
  static constexpr rl::thread_id_t dynamic_thread_count = most_threads - 1;

  static void thread(unsigned /*index*/) {
    if (pass.spent >= pass.budget) rl::ctx().rl_until("the budget is spent", {});
    if (pass.terms.seed != 0) ++pass.terms.seed;
    schedule::begin(pass.terms);
    trace::reset();
    arena::reset();
    reset_words();
    pass.in_model = true;
    start_process();
    pass.subject->body();
    end_process();
    pass.in_model = false;
    check(arena::blocks_in_use() == 0, "all memory is freed");
    pass.spent += accesses();
    ++pass.schedules;
  }
};

/// Relacy's own `operator new` would branch the search at every `delete`.
template <class Scheduler>
struct arena_context : rl::context_impl<suite, Scheduler> {
  using base = rl::context_impl<suite, Scheduler>;
  using base::alloc;
  using base::base;
  using base::free;

  void* alloc(std::size_t bytes) override {
    return pass.in_model ? arena::allocate(bytes) : std::malloc(bytes);
  }
  void free(void* memory) override {
    arena::owns(memory) ? arena::release(memory) : std::free(memory);
  }
};

// They are inline functions, which would otherwise replace the standard ones in some files only.
[[gnu::used]] void* (*const emit_new)(std::size_t) = ::operator new;
[[gnu::used]] void (*const emit_delete)(void*) noexcept = ::operator delete;

/// True if the scheduler ran out of schedules before the budget was spent.
template <class Scheduler>
bool run_pass(rl::scheduler_type_e type, unsigned preemptions, const std::string& first_schedule) {
  std::ostream nowhere{nullptr};
  std::istringstream start{first_schedule};
  rl::test_params params;
  params.output_stream = params.progress_stream = &nowhere;
  params.search_type = type;
  params.context_bound = preemptions;
  params.iteration_count = std::numeric_limits<rl::iteration_t>::max();
  params.execution_depth_limit = no_bound;
  typename Scheduler::shared_context_t shared;
  pass.schedules = 0;
  pass.spent_before = pass.spent;
  const auto result = arena_context<Scheduler>{params, shared}.simulate(nowhere, start, false);
  check(result != rl::test_result_deadlock, "no thread sleeps for ever (deadlock)");
  check(result == rl::test_result_success || result == rl::test_result_until_condition_hit,
        rl::test_result_str(result));
  return result == rl::test_result_success;
}

std::uint64_t search_at_random(std::uint64_t seed, std::uint64_t until_spent) {
  const std::uint64_t first = (seed << 24) + 1;
  pass.terms = {&learnt, &learnt, no_bound, first};
  pass.budget = until_spent;
  run_pass<rl::random_scheduler<most_threads>>(rl::sched_random, 0, std::to_string(first));
  return pass.schedules;
}

/// With no limit on preemptions, Relacy's context-bound search is its full search.
std::optional<finished_search> search_all(unsigned preemptions, unsigned stale_loads,
                                          std::uint64_t until_spent) {
  pass.terms = {&learnt, &frozen, stale_loads, 0};
  pass.budget = until_spent;
  do {
    frozen = learnt;
    if (!run_pass<rl::context_bound_scheduler<most_threads>>(rl::sched_bound, preemptions, "")) {
      return std::nullopt;
    }
  } while (frozen.learnt() != learnt.learnt());
  return finished_search{preemptions, pass.schedules};
}

/// Each time, allows one more preemption in the search for which that looks cheapest.
void search_within_bounds(coverage& result, std::uint64_t until_spent) {
  std::array<std::uint64_t, std::tuple_size_v<decltype(result.bounded)>> next_cost{};
  for (;;) {
    const auto stale = static_cast<unsigned>(std::ranges::min_element(next_cost) - &next_cost[0]);
    std::optional<finished_search>& deepest = result.bounded[stale];
    if (pass.spent + next_cost[stale] > until_spent) return;
    const auto deeper = search_all(deepest ? deepest->preemptions + 1 : 0, stale, until_spent);
    if (!deeper) return;
    const std::uint64_t growth = deepest ? 1 + deeper->schedules / deepest->schedules / 3 : 20;
    next_cost[stale] = deeper->preemptions == most_preemptions
                           ? until_spent
                           : growth * (pass.spent - pass.spent_before);
    deepest = deeper;
  }
}

}  // namespace

coverage search(const model& subject, std::uint64_t budget, std::uint64_t seed) {
  pass.subject = &subject;
  coverage result;
  // This also finds most conflicts, so that few searches have to start again.
  result.random_schedules = search_at_random(seed, budget / 8);
  result.threads = schedule::thread_count();

  if (subject.size == extent::small) result.full = search_all(no_bound, no_bound, budget / 8 * 5);
  if (!result.full && subject.size != extent::generated) {
    search_within_bounds(result, budget / 8 * 7);
  }
  const auto& reached = result.bounded[0];
  if (subject.size == extent::deep && budget >= least_deep_budget &&
      (!reached || reached->preemptions < 2)) {
    const std::uint64_t spent = pass.spent;
    result.bounded[0] = search_all(2, 0, std::numeric_limits<std::uint64_t>::max());
    pass.spent = spent;
  }
  if (!result.full) result.random_schedules += search_at_random(~seed >> 32, budget);
  return result;
}

}  // namespace onceflight::verification
