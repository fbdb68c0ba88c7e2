#include "workloads/caller.hpp"

#include <algorithm>

#include <onceflight/errors.hpp>

#include "harness/text.hpp"
#include "harness/violations.hpp"

namespace stress {
namespace {

constexpr std::size_t deepest_nesting = 4;
constexpr value_id ids_per_thread = 1'000'000;

}  // namespace

caller::caller(stage& stage, journal& journal, unsigned thread, bool disturbed)
    : stage_{stage},
      plan_{stage.plan},
      journal_{journal},
      thread_{thread},
      disturbed_{disturbed},
      dice_{mix(plan_.seed + thread) + journal.calls},
      watched_{thread},
      jitter_{disturbed ? plan_.jitter : jitter_plan{}, dice_.roll()} {
  current = this;
  this_thread_faults = disturbed ? plan_.fault : fault_plan{};
  if (disturbed && plan_.reenter_one_in != 0) on_value_destroyed = [] { current->reenter(); };
}

caller::~caller() {
  on_value_destroyed = nullptr;
  front_.reset();
  for (std::size_t place = 0; place < held_.size(); ++place) hold(nullptr);
  journal_.faults += std::exchange(this_thread_faults, {}).fired;
  current = nullptr;
}

settings caller::settings_for(stage& stage) {
  settings settings = stage.plan.cache;
  settings.clock = [&stage] {
    const tick now = stage.time();
    jitter();
    return now;
  };
  if (stage.plan.listens) {
    settings.on_removal = [](const key& key, const value& value, causes cause) {
      const fault_scope spared{false};
      if (current == nullptr) return violation("the listener ran outside any call of the cache");
      current->hear_removal(key, value, cause);
    };
  }
  if (stage.plan.reloads) {
    settings.reload = [](const key& key) { return (*current->reload_)(key); };
    settings.executor = [](std::function<void()> task) {
      current->accept_refresh(std::move(task));
    };
  }
  return settings;
}

void caller::make_calls(unsigned count) {
  for (; count > 0; --count) {
    if (plan_.fault_one_in != 0) {
      this_thread_faults.kind = static_cast<fault>(dice_.below(4));
      this_thread_faults.lasting = dice_.one_in(2);
      this_thread_faults.countdown = dice_.one_in(plan_.fault_one_in) ? dice_.between(1, 4) : 0;
    }
    const std::uint64_t fired = this_thread_faults.fired;
    make(draw_call(call::through_front), dice_.below(plan_.keys));
    if (this_thread_faults.fired != fired) this_thread_faults.countdown = 0;
  }
}

call caller::draw_call(call last_allowed) {
  unsigned total = 0;
  for (const auto& [which, share] : plan_.mix) total += which <= last_allowed ? share : 0;
  unsigned lot = dice_.below(total);
  for (const auto& [which, share] : plan_.mix) {
    if (which > last_allowed) continue;
    if (lot < share) return which;
    lot -= share;
  }
  return call::get;
}

void caller::make(call which, std::uint32_t number) {
  const key key = stage_.key_numbered(number);
  switch (which) {
      // clang-format off
    case call::get: return get(key);
    case call::contains: return contains(key);
    case call::insert: return insert(key);
    case call::insert_or_assign: return insert_or_assign(key);
    case call::erase: return erase(key);
    case call::clear: return clear();
    case call::pin: return hold(pin(key));
    case call::peek: return peek(key);
    case call::take: return take(key);
    case call::expires_in: return expires_in(key);
    case call::try_get_or_compute: return try_get_or_compute(key);
    case call::refresh_now: return refresh_now(key);
    case call::state: return state(key);
    case call::erase_if_same: return erase_if_same(key);
    case call::erase_if: return erase_if();
    case call::for_each: return for_each();
    case call::set_capacity: return set_capacity();
    case call::reclaim: return reclaim();
    case call::swap_handle: return hold(stage_.swap_handle(pin(key)));
    case call::cancel: return stage_.cancel();
    case call::update: return update(key);
    case call::get_or_compute_all: return get_or_compute_all(number);
    case call::join_or_lead: return join_or_lead(key);
    case call::get_or_compute:
    case call::pin_or_compute:
    case call::through_front: return get_or_compute(which, key);
      // clang-format on
  }
}

void caller::nest(std::uint32_t number, call last_allowed) {
  if (!disturbed_ || running_.size() >= deepest_nesting) return;
  if (!dice_.one_in(plan_.nest_one_in)) return;
  const std::uint32_t least = plan_.cycles ? 0 : number + 1;
  const call which = draw_call(last_allowed);
  if (least == plan_.keys || (which == call::clear && !plan_.cycles)) return;
  make(which, dice_.between(least, plan_.keys - 1));
}

void caller::reenter() {
  if (!disturbed_ || running_.empty() || running_.size() >= deepest_nesting) return;
  const fault_scope spared{false};
  if (dice_.one_in(plan_.reenter_one_in)) make(draw_call(call::cancel), dice_.below(plan_.keys));
}

value_id caller::new_id() { return thread_ * ids_per_thread + ++journal_.ids; }

value caller::make_value(std::uint32_t number, value_id id) {
  const std::size_t capacity = plan_.cache.capacity;
  std::size_t weight = 1;
  if (plan_.cache.weighs) {
    weight = dice_.one_in(8) ? dice_.pick<std::size_t>({0, capacity, capacity + 1, unbounded})
                             : capacity / dice_.between(3, 30);
  }
  const tick lifetime =
      plan_.cache.expires_each ? dice_.pick<tick>({0, 10, 100, 1000, forever}) : forever;
  return {id, number, weight, lifetime};
}

tick caller::lifetime_of(const value& value) const {
  if (value.weight > plan_.cache.capacity) return 0;
  return std::min(value.lifetime, plan_.cache.time_to_live);
}

value_id caller::id_of(const value& value, std::uint32_t number) const {
  value.mark.expect_alive("returned");
  if (value.key != number) violation(text("key ", number, " gave a value of key ", value.key));
  return value.id;
}

caller::thrown caller::invoke(span& span, const std::function<void()>& body) {
  const watched_call watched{span.name, span.key};
  const std::uint64_t fired = this_thread_faults.fired;
  thrown caught;
  running_.push_back(&span);
  ++journal_.calls;
  jitter_.before_call();
  span.begin = stage_.next_tick();
  try {
    const fault_scope exposed{true};
    body();
  } catch (const failure& failure) {
    caught = {thrown::failure, failure.id()};
  } catch (const onceflight::wait_timeout&) {
    caught.kind = thrown::timeout;
  } catch (const onceflight::cancelled&) {
    caught.kind = thrown::cancelled;
  } catch (const onceflight::cycle_error&) {
    caught.kind = thrown::cycle;
  } catch (const injected_fault&) {
    caught.kind = thrown::fault;
  }
  span.end = stage_.next_tick();
  running_.pop_back();
  if (caught.kind == thrown::fault || this_thread_faults.fired != fired) {
    caught.kind = thrown::fault;
    journal_.faulted_keys.push_back(span.key);
  }
  return caught;
}

bool caller::invoke_plain(span& span, const std::function<void()>& body) {
  const auto kind = invoke(span, body).kind;
  if (kind != thrown::nothing && kind != thrown::fault) complain(span, "threw");
  return kind == thrown::nothing;
}

caller::span caller::so_far(const span& span, const key& key) {
  return {span.name, key.number, span.begin, stage_.next_tick()};
}

void caller::record(const span& span, step step) {
  step.key = span.key;
  step.thread = thread_;
  step.call = span.name;
  step.begin = span.begin;
  step.end = span.end;
  journal_.steps.push_back(step);
}

void caller::record_value(const span& span, const value* found) {
  if (found == nullptr) return record(span, {.from = is::any & ~is::ready});
  record(span, {.from = is::ready, .seen = id_of(*found, span.key)});
}

void caller::complain(const span& span, const char* what) const {
  violation(text("[", span.begin, ", ", span.end, "] thread ", thread_, " ", span.name,
                 span.key == watched_call::no_key ? "" : text("(", span.key, ")"), " ", what));
}

void caller::hold(pinned handle) {
  const value_id id = handle ? handle->get().id : 0;
  const auto [oldest, oldest_id] = std::exchange(held_.front(), {std::move(handle), id});
  std::rotate(held_.begin(), held_.begin() + 1, held_.end());
  if (oldest && id_of(oldest->get(), oldest->get().key) != oldest_id) {
    violation(text("the value", name_of_id(oldest_id), " changed under its handle"));
  }
}

}  // namespace stress
