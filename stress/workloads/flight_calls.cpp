// The steps of each call that leads a flight or joins one.
#include <algorithm>
#include <atomic>

#include <onceflight/errors.hpp>

#include "harness/violations.hpp"
#include "workloads/caller.hpp"

namespace stress {
namespace {

/// A caller that shares a value or a failure either joined its flight or came after it.
step shares_value(value_id id) { return {.from = is::computing | is::ready, .seen = id}; }
step shares_failure(value_id id) { return {.from = is::computing | is::failed, .seen = id}; }

}  // namespace

wait_limit caller::draw_limit() {
  wait_limit limit;
  if (!dice_.one_in(plan_.limit_one_in)) return limit;
  const unsigned kinds = dice_.between(1, 3);
  if ((kinds & 1U) != 0) limit.timeout = std::chrono::microseconds{dice_.pick({0, 5, 30, 300})};
  if ((kinds & 2U) != 0) limit.stop = stage_.stop_token();
  return limit;
}

caller::flight caller::claim(const span& span, value_id id) {
  ++journal_.computations;
  record(span, {.what = action::claim, .made = id});
  return {span.key, id};
}

value caller::succeed(flight& flight) {
  value made = make_value(flight.key, flight.id);
  flight.outcome = action::finish;
  flight.lifetime = lifetime_of(made);
  return made;
}

failure caller::fail(flight& flight) {
  flight.outcome = action::fail;
  flight.lifetime = plan_.cache.failure_ttl;
  return failure{flight.id};
}

value caller::compute(flight& flight, call last_nested) {
  linger();
  nest(flight.key, last_nested);
  flight.computed = stage_.next_tick();
  if (!disturbed_ || !dice_.one_in(plan_.fail_one_in)) return succeed(flight);
  if (dice_.one_in(4)) throw onceflight::wait_timeout{};
  if (dice_.one_in(3)) throw onceflight::cancelled{};
  throw fail(flight);
}

void caller::linger() {
  if (disturbed_ && plan_.threads > 1 && dice_.one_in(6)) give_way();
}

void caller::record_end(const span& span, const flight& flight) {
  record({span.name, flight.key, flight.computed, span.end},
         {.what = flight.outcome, .made = flight.id, .lifetime = flight.lifetime});
}

void caller::record_wait(const span& span, const thrown& thrown, const wait_limit& limit) {
  if (thrown.kind == thrown::fault) return;
  if (thrown.kind == thrown::timeout && !limit.timeout) complain(span, "timed out with no timeout");
  if (thrown.kind == thrown::cancelled && !limit.stop.stop_requested()) {
    complain(span, "was cancelled with no request");
  }
  if (thrown.kind == thrown::cycle && (!plan_.cycles || running_.empty())) {
    complain(span, "found a cycle where none can be");
  }
  if (span.key == watched_call::no_key) return;
  record(span,
         thrown.kind == thrown::failure ? shares_failure(thrown.id) : step{.from = is::computing});
}

void caller::get_or_compute(call which, const key& key) {
  if (which == call::through_front && (!front_ || dice_.one_in(300))) {
    front_ = stage_.full->open_front(static_cast<front_kind>(dice_.below(3)),
                                     {stage_.key_numbered(0), stage_.key_numbered(1)});
  }
  span span{which == call::through_front    ? "front.get_or_compute"
            : which == call::pin_or_compute ? "pin_or_compute"
                                            : "get_or_compute",
            key.number};
  const wait_limit limit = which == call::through_front ? wait_limit{} : draw_limit();
  flight led;
  std::unique_ptr<ticket> shadow;  // A waiter, where there is no other thread to be one.
  const computation f = [&] {
    const fault_scope spared{false};
    if (led.id != 0) complain(span, "ran f twice");
    led = claim(so_far(span, key), new_id());
    if (plan_.threads == 1) shadow = stage_.full->join_or_lead(key);
    if (shadow && shadow->found() != is::computing) shadow.reset();
    return compute(led, call::get_or_compute_all);
  };
  value_id got = 0;
  pinned handle;
  const thrown caught = invoke(span, [&] {
    if (which == call::pin_or_compute) {
      handle = stage_.full->pin_or_compute(key, f, limit);
      got = id_of(handle->get(), key.number);
    } else if (which == call::through_front) {
      got = id_of(front_->get_or_compute(key, f), key.number);
    } else {
      got = id_of(stage_.basic->get_or_compute(key, f, limit), key.number);
    }
  });
  if (shadow && shadow->on_finish([] {})) {
    complain(span, "left its waiter waiting");
  }
  shadow.reset();
  if (handle) hold(std::move(handle));

  if (caught.kind == thrown::fault) return;
  if (led.id == 0) {
    return got != 0 ? record(span, shares_value(got)) : record_wait(span, caught, limit);
  }
  record_end(span, led);
  if (led.outcome != action::finish && got != 0 && plan_.cache.refresh_after != forever) {
    return record(span, {.from = is::ready, .seen = got});
  }
  if (got != (led.outcome == action::finish ? led.id : 0) ||
      caught.id != (led.outcome == action::fail ? led.id : 0)) {
    complain(span, "did not give the outcome of its own f");
  }
}

void caller::try_get_or_compute(const key& key) {
  span span{"try_get_or_compute", key.number};
  const wait_limit limit = draw_limit();
  flight led;
  bool is_absent = false;
  const subject::attempt f = [&]() -> std::optional<value> {
    const fault_scope spared{false};
    if (led.id != 0) complain(span, "ran f twice");
    led = claim(so_far(span, key), new_id());
    value made = compute(led, call::get_or_compute_all);
    is_absent = dice_.one_in(3);
    if (!is_absent) return made;
    led.outcome = action::abandon;
    return std::nullopt;
  };
  std::optional<value> got;
  const thrown caught = invoke(span, [&] { got = stage_.full->try_get_or_compute(key, f, limit); });
  if (caught.kind == thrown::fault) return;
  if (got && id_of(*got, key.number) != led.id) record(span, shares_value(got->id));
  if (led.id == 0) {
    if (caught.kind != thrown::nothing) return record_wait(span, caught, limit);
    if (!got) record(span, {.from = is::computing});  // It shared another caller's "absent".
    return;
  }
  record_end(span, led);
  if (is_absent) record_absence(span, led);
  if (is_absent ? got || caught.kind != thrown::nothing
                : led.outcome == action::finish && (!got || got->id != led.id)) {
    complain(span, "did not give the outcome of its own f");
  }
}

// If it was a refresh, it erases the old value.
void caller::record_absence(const span& span, const flight& flight) {
  if (plan_.cache.refresh_after == forever) return;
  record({span.name, flight.key, flight.computed, span.end},
         {.what = action::sweep, .from = is::ready});
}

// Only the listener can tell that it replaced a value, and which.
void caller::refresh_now(const key& key) {
  if (!plan_.listens) return get_or_compute(call::pin_or_compute, key);
  span span{"refresh", key.number};
  caller::span before_f;
  flight led;
  const computation f = [&] {
    const fault_scope spared{false};
    if (led.id != 0) complain(span, "ran f twice");
    before_f = so_far(span, key);
    led = {key.number, new_id()};
    ++journal_.computations;
    return compute(led, call::get_or_compute_all);
  };
  pinned result;
  const thrown caught = invoke(span, [&] { result = stage_.full->refresh(key, f); });
  if (caught.kind == thrown::fault) return;
  if (span.replaced == 0) {
    record(led.id != 0 ? before_f : span,
           {.what = action::sweep, .from = is::computing | is::failed});
  }
  if (led.id == 0) {
    return result ? record(span, shares_value(id_of(result->get(), key.number)))
                  : record_wait(span, caught, {});
  }
  if ((result ? result->get().id : 0) != (led.outcome == action::finish ? led.id : 0)) {
    complain(span, "did not give the outcome of its own f");
  }
  if (span.replaced != 0) {
    const caller::span after_f{span.name, key.number, led.computed, span.end};
    record(before_f, {.from = is::ready, .seen = span.replaced});
    record(after_f, {.what = action::write,
                     .from = is::ready,
                     .seen = span.replaced,
                     .made = led.id,
                     .lifetime = led.lifetime});
    record(after_f,
           {.what = action::sweep, .from = is::ready, .seen = led.id});  // For an erase_if.
  } else {
    // It led a flight, or its value was refused.
    record(span, {.what = action::false_start, .made = led.id, .lifetime = 0});
    record_end(span, led);
  }
  hold(std::move(result));
}

subject::rows caller::load(std::span<flight> batch) {
  linger();
  std::uint32_t greatest = 0;
  for (const flight& flight : batch) greatest = std::max(greatest, flight.key);
  nest(greatest, call::get_or_compute_all);
  const bool throws = dice_.one_in(2 * plan_.fail_one_in);
  subject::rows loaded;
  for (flight& flight : batch) {
    flight.computed = stage_.next_tick();
    if (throws) {
      fail(flight);
    } else if (!dice_.one_in(plan_.fail_one_in)) {
      loaded.emplace_back(stage_.key_numbered(flight.key), succeed(flight));
    } else if (dice_.one_in(2)) {
      loaded.emplace_back(stage_.key_numbered(flight.key), std::nullopt);
    }
  }
  if (throws) throw failure{batch.front().id};
  return loaded;
}

void caller::get_or_compute_all(std::uint32_t least) {
  std::vector<key> keys;
  for (unsigned count = dice_.between(1, 5); count > 0; --count) {
    const std::uint32_t number = dice_.between(least, std::min(least + 8, plan_.keys - 1));
    const auto is_it = [&](const key& key) { return key.number == number; };
    if (std::none_of(keys.begin(), keys.end(), is_it)) keys.push_back(stage_.key_numbered(number));
  }
  span span{"get_or_compute_all", watched_call::no_key};
  const wait_limit limit = draw_limit();
  std::vector<flight> led;
  const subject::loader loader = [&](const std::vector<key>& missing) {
    const fault_scope spared{false};
    if (missing.empty()) complain(span, "called the loader with no key");
    const value_id id = new_id();  // One for all, since they share any failure.
    for (const key& key : missing) led.push_back(claim(so_far(span, key), id));
    return load(std::span{led}.last(missing.size()));
  };
  std::vector<std::optional<value>> results;
  const bool pins = dice_.one_in(3);
  const thrown caught = invoke(span, [&] {
    if (!pins) {
      results = stage_.full->get_or_compute_all(keys, loader, limit);
      return;
    }
    for (const pinned& each : stage_.full->pin_or_compute_all(keys, loader, limit)) {
      results.push_back(each ? std::optional{each->get()} : std::nullopt);
    }
  });
  for (const flight& flight : led) {
    record_end(span, flight);
    if (flight.outcome == action::abandon) record_absence(span, flight);
  }
  if (caught.kind != thrown::nothing) {
    // It may have used any key. At a fault, it abandons the flights that it has begun.
    for (const key& key : keys) {
      record({span.name, key.number, span.begin, span.end},
             {.what = action::false_start, .made = new_id(), .lifetime = 0});
    }
  }
  if (caught.kind != thrown::nothing) return record_wait(span, caught, limit);
  if (results.size() != keys.size()) return complain(span, "gave too many or too few results");

  for (std::size_t at = 0; at < keys.size(); ++at) {
    span.key = keys[at].number;
    const auto is_left_out = [&](const flight& flight) {
      return flight.key == span.key && flight.outcome == action::abandon;
    };
    if (const auto& result = results[at]) {
      // A refresh's own value need not have been stored.
      const value_id id = id_of(*result, span.key);
      const auto made_it = [&](const flight& flight) {
        return flight.key == span.key && flight.id == id;
      };
      if (std::none_of(led.begin(), led.end(), made_it)) record(span, shares_value(id));
    } else if (std::none_of(led.begin(), led.end(), is_left_out)) {
      record(span, {.from = is::computing});  // It shared another caller's "absent".
    }
  }
}

void caller::join_or_lead(const key& key) {
  span span{"join_or_lead", key.number};
  std::unique_ptr<ticket> ticket;
  if (!invoke_plain(span, [&] { ticket = stage_.full->join_or_lead(key); })) return;
  if (ticket->found() == is::empty) return lead(std::move(ticket), span);
  follow(*ticket, span);
}

void caller::lead(std::unique_ptr<ticket> ticket, const span& joined) {
  flight led = claim(joined, new_id());
  linger();
  nest(joined.key, call::cancel);
  std::optional<value> made;
  std::exception_ptr error;
  if (!dice_.one_in(plan_.fail_one_in)) {
    made = succeed(led);
  } else if (dice_.one_in(2)) {
    error = std::make_exception_ptr(fail(led));
  }
  span span{"ticket.complete", joined.key};
  pinned result;
  const bool ended = invoke_plain(span, [&] {
    const auto last_use = std::move(ticket);
    if (made) result = last_use->complete(*made);
    if (error) last_use->fail(error);
  });
  if (!ended) return;
  if (made && (!result || result->get().id != led.id)) complain(span, "gave another value");
  led.computed = span.begin;
  record_end(span, led);
}

void caller::follow(ticket& ticket, const span& joined) {
  const bool waits = ticket.found() == is::computing;
  record(joined, {.from = waits ? is::computing : is::ready | is::failed});
  if (waits && dice_.one_in(8)) return;  // A waiter may lose interest.

  span span{"ticket.result", joined.key};
  const bool by_callback = waits && dice_.one_in(2);
  const wait_limit limit = waits && !by_callback ? draw_limit() : wait_limit{};
  const auto callbacks = std::make_shared<std::atomic<unsigned>>(0);
  pinned result;
  const thrown caught = invoke(span, [&] {
    const auto callback = [callbacks] {
      if (callbacks->fetch_add(1) != 0) violation("a ticket's callback ran twice");
    };
    if (by_callback && ticket.on_finish(callback)) {
      while (callbacks->load() == 0) give_way();
    } else if (waits && !by_callback) {
      ticket.wait(limit);
    }
    result = ticket.result();
  });
  span.begin = joined.begin;
  if (caught.kind != thrown::nothing) return record_wait(span, caught, limit);
  if (!result && !waits) complain(span, "was ready, but had no value");
  if (result) record(span, shares_value(id_of(result->get(), span.key)));
  hold(std::move(result));
}

void caller::accept_refresh(std::function<void()> task) {
  const fault_scope spared{false};
  queued_refresh refresh{std::move(task), running_.back()->begin, stage_.next_tick()};
  if (disturbed_ && dice_.one_in(4)) return run_refresh(std::move(refresh));
  stage_.queue_refresh(std::move(refresh));
}

bool caller::serve_refresh() {
  std::optional<queued_refresh> refresh = stage_.next_refresh();
  if (refresh) run_refresh(std::move(*refresh));
  return refresh.has_value();
}

// Only the reload function learns the key. A task that is dropped has no steps.
void caller::run_refresh(queued_refresh refresh) {
  span span{"refresh task", watched_call::no_key};
  flight led;
  const std::function reload = [&](const key& key) {
    const fault_scope spared{false};
    span.key = key.number;
    led = claim({span.name, key.number, refresh.asked_from, refresh.asked_until}, new_id());
    return compute(led, call::cancel);
  };
  const auto* const outer = std::exchange(reload_, &reload);
  const bool drops = disturbed_ && dice_.one_in(10);
  invoke_plain(span, [&] {
    if (!drops) refresh.task();
    refresh.task = nullptr;
  });
  reload_ = outer;
  if (led.id != 0) record_end(span, led);
}

}  // namespace stress
