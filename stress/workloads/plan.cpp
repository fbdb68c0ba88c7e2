#include "workloads/plan.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "harness/text.hpp"

namespace stress {
namespace {

using enum call;

void add(plan& plan, const call_mix& more) {
  plan.mix.insert(plan.mix.end(), more.begin(), more.end());
}

void basic(plan& plan, dice& dice) {
  const unsigned writes = dice.pick({10U, 50U, 150U});
  add(plan, {{get_or_compute, 300},
             {get, 100},
             {contains, 30},
             {insert, writes},
             {insert_or_assign, writes},
             {erase, 2 * writes},
             {clear, dice.below(3)}});
  plan.fail_one_in = dice.pick({3U, 10U});
  plan.nest_one_in = dice.pick({0U, 2U, 8U});
}

void stampede(plan& plan, dice& dice) {
  add(plan, {{get_or_compute, 100}, {get, 10}, {erase, dice.pick({3U, 15U})}});
  plan.keys = dice.between(1, 3) + plan.threads / 16;
  plan.fail_one_in = dice.pick({0U, 2U});
  plan.jitter.yield_one_in = dice.pick({8U, 32U});
  plan.calls /= 2;
}

void growth(plan& plan, dice& dice) {
  add(plan, {{get_or_compute, 30}, {insert, 30}, {insert_or_assign, 5}, {get, 30}, {erase, 10}});
  plan.keys = dice.pick({100U, 500U, 3000U});
  plan.calls = 3 * plan.keys;
  plan.hashes = dice.pick({~0U, ~0U, plan.keys / 10});
}

void threads_come_and_go(plan& plan, dice& dice) {
  basic(plan, dice);
  plan.generations = std::max(2U, 100 / plan.threads);
  plan.calls /= 2;
}

void every_call(plan& plan, dice& dice) {
  basic(plan, dice);
  const unsigned sweeps = dice.pick({0U, 1U, 4U});
  add(plan, {{pin_or_compute, 60},
             {pin, 30},
             {peek, 15},
             {take, 15},
             {expires_in, 10},
             {try_get_or_compute, 60},
             {refresh_now, dice.pick({0U, 30U})},
             {state, 30},
             {update, 40},
             {erase_if_same, 20},
             {erase_if, sweeps},
             {for_each, sweeps},
             {reclaim, sweeps},
             {swap_handle, 10},
             {cancel, 4},
             {get_or_compute_all, 15},
             {join_or_lead, 30}});
  plan.cache.failure_ttl = dice.pick<tick>({0, 0, 200, forever});
  plan.cache.record_stats = dice.one_in(2);
  plan.limit_one_in = dice.pick({0U, 4U});
  plan.cycles = dice.one_in(2);
  plan.listens = dice.one_in(2);
  if (dice.one_in(4)) plan.cache.max_unreclaimed = dice.pick<std::size_t>({0, 4});
}

void traversal(plan& plan, dice& dice) {
  growth(plan, dice);
  plan.keys = dice.pick({30U, 200U});
  plan.calls = 5 * plan.keys;
  add(plan, {{for_each, 3}, {erase_if, dice.below(2)}, {clear, dice.below(2)}, {update, 10}});
  plan.listens = dice.one_in(2);
}

void waiting(plan& plan, dice& dice) {
  stampede(plan, dice);
  add(plan, {{join_or_lead, 40}, {cancel, 5}, {state, 10}, {insert_or_assign, 2}});
  plan.limit_one_in = 2;
  plan.fail_one_in = 2;
  plan.cache.failure_ttl = dice.pick<tick>({0, 100});
}

void cycles(plan& plan, dice& dice) {
  add(plan, {{get_or_compute, 100}, {erase, 60}, {get_or_compute_all, dice.pick({0U, 15U})}});
  plan.keys = dice.between(2, 6) + plan.threads / 4;
  plan.cache.capacity = dice.pick<std::size_t>({0, unbounded});
  plan.cycles = dice.one_in(2);
  plan.nest_one_in = 1;
  plan.fail_one_in = 8;
  plan.calls /= 4;
}

void eviction(plan& plan, dice& dice) {
  every_call(plan, dice);
  plan.keys *= dice.pick({1U, 8U});
  plan.cache.capacity = dice.below(plan.keys);
  add(plan, {{set_capacity, dice.pick({0U, 3U})}});
}

/// With room for every key, a value that goes missing is a violation.
void exact_fit(plan& plan, dice& dice) {
  every_call(plan, dice);
  plan.cache.capacity = plan.keys;
}

void filling(plan& plan, dice& dice) {
  growth(plan, dice);
  plan.mix = {{get_or_compute, 3}, {insert, 2}, {insert_or_assign, 1}, {get, 2}};
  plan.cache.capacity = dice.between(1, plan.keys);
  plan.fills = true;
}

void weights(plan& plan, dice& dice) {
  eviction(plan, dice);
  plan.cache.weighs = true;
  plan.cache.capacity = dice.pick<std::size_t>({10, 100, 10'000, unbounded / 4});
}

void expiry(plan& plan, dice& dice) {
  if (dice.one_in(3)) {
    eviction(plan, dice);
  } else {
    every_call(plan, dice);
  }
  const auto span = [&] { return dice.pick<tick>({20, 200, 2000}); };
  const unsigned kinds = dice.between(1, 7);
  if ((kinds & 1U) != 0) plan.cache.time_to_live = span();
  if ((kinds & 2U) != 0) plan.cache.time_to_idle = span();
  plan.cache.expires_each = (kinds & 4U) != 0;
  plan.cache.update_keeps_expiry = !plan.cache.expires_each && dice.one_in(2);
  if (plan.cache.update_keeps_expiry) add(plan, {{update, 300}});
}

void refresh(plan& plan, dice& dice) {
  every_call(plan, dice);
  add(plan, {{get_or_compute, 1000}, {try_get_or_compute, 100}, {get_or_compute_all, 50}});
  plan.cache.refresh_after = dice.pick<tick>({10, 100});
  plan.cache.time_to_live = dice.pick<tick>({150, 1000, forever});
  plan.cache.capacity = dice.pick<std::size_t>({unbounded, unbounded, plan.keys / 2});
  plan.reloads = dice.one_in(2);
}

void updates(plan& plan, dice& dice) {
  add(plan, {{update, 100},
             {erase_if_same, 30},
             {pin, 20},
             {take, 10},
             {refresh_now, 20},
             {get_or_compute, 20},
             {erase, 5},
             {insert, 10},
             {clear, dice.below(2)}});
  plan.keys = dice.between(1, 3) + plan.threads / 8;
  plan.fail_one_in = 10;
  plan.listens = dice.one_in(2);
}

void bulk(plan& plan, dice& dice) {
  add(plan, {{get_or_compute_all, 50},
             {get_or_compute, 20},
             {try_get_or_compute, 20},
             {erase, 100},
             {cancel, 2}});
  plan.fail_one_in = dice.pick({0U, 4U});
  plan.limit_one_in = dice.pick({0U, 4U});
  plan.calls /= 2;
}

void any_options(plan& plan, dice& dice) {
  dice.pick({every_call, eviction, weights, expiry, refresh})(plan, dice);
}

void flight_timeout(plan& plan, dice& dice) {
  dice.pick({waiting, bulk, cycles, any_options})(plan, dice);
  // A lone thread stands in for a waiter with a ticket, which must not come to lead.
  if (plan.threads > 1) plan.cache.flight_timeout = dice.pick<tick>({3, 30, 300});
}

void callbacks(plan& plan, dice& dice) {
  any_options(plan, dice);
  plan.listens = true;
  plan.reenter_one_in = dice.pick({6U, 30U});
  plan.generations = dice.between(1, 3);
}

void fronts(plan& plan, dice& dice) {
  any_options(plan, dice);
  add(plan, {{through_front, 2000}});
}

void random_faults(plan& plan, dice& dice) {
  any_options(plan, dice);
  add(plan, {{through_front, dice.pick({0U, 300U})}});
  plan.fault_one_in = dice.pick({10U, 500U});
}

constexpr std::array all_workloads{
    workload{"basic", true, basic},
    workload{"stampede", true, stampede},
    workload{"growth", true, growth},
    workload{"threads", true, threads_come_and_go},
    workload{"every-call", false, every_call},
    workload{"traversal", false, traversal},
    workload{"waiting", false, waiting},
    workload{"cycles", false, cycles},
    workload{"eviction", false, eviction},
    workload{"exact-fit", false, exact_fit},
    workload{"filling", false, filling},
    workload{"weights", false, weights},
    workload{"expiry", false, expiry},
    workload{"refresh", false, refresh},
    workload{"updates", false, updates},
    workload{"bulk", false, bulk},
    workload{"flight-timeout", false, flight_timeout},
    workload{"callbacks", false, callbacks},
    workload{"fronts", false, fronts},
    workload{"random-faults", false, random_faults},
};

}  // namespace

std::span<const workload> workloads() { return all_workloads; }

const workload& workload_named(std::string_view name) {
  for (const workload& workload : all_workloads) {
    if (workload.name == name) return workload;
  }
  throw std::invalid_argument{text("there is no workload \"", name, "\"")};
}

plan make_plan(const workload& workload, std::uint64_t seed, unsigned threads, bool is_short) {
  dice dice{seed};
  plan plan;
  if (is_short) plan.calls /= 4;
  plan.seed = seed;
  plan.threads = dice.pick({2U, 2U, 3U, 3U, 4U, 4U, 6U, 8U, 16U, 32U, 64U});
  if (threads != 0) plan.threads = threads;
  // More keys for more threads, or the checker drowns in calls that all overlap.
  plan.keys = dice.pick({2U, 6U, 24U}) + plan.threads / 2;
  plan.hashes = dice.pick({~0U, ~0U, 3U, 1U});
  plan.jitter.yield_one_in = dice.pick({0U, 30U, 300U});
  plan.jitter.interrupt_one_in = dice.pick({0U, 12U, 12U, 60U});
  plan.jitter.stumble_one_in = dice.pick({0U, 300U, 1000U, 5000U});
  workload.shape(plan, dice);
  return plan;
}

}  // namespace stress
