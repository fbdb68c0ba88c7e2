// The steps of each call that leads no flight.
#include <algorithm>

#include "workloads/caller.hpp"

namespace stress {
namespace {

constexpr std::uint32_t every_key = watched_call::no_key;
constexpr states vacant = is::empty | is::failed;

}  // namespace

void caller::get(const key& key) {
  span span{"get", key.number};
  std::optional<value> found;
  if (!invoke_plain(span, [&] { found = stage_.basic->get(key); })) return;
  record_value(span, found ? &*found : nullptr);
}

pinned caller::pin(const key& key) {
  span span{"pin", key.number};
  pinned found;
  if (invoke_plain(span, [&] { found = stage_.full->pin(key); })) {
    record_value(span, found ? &found->get() : nullptr);
  }
  return found;
}

void caller::peek(const key& key) {
  span span{"peek", key.number};
  pinned found;
  if (!invoke_plain(span, [&] { found = stage_.full->peek(key); })) return;
  record_value(span, found ? &found->get() : nullptr);
  hold(std::move(found));
}

// A flight that ends just as it is detached may give its value to this call.
void caller::take(const key& key) {
  span span{"take", key.number};
  pinned found;
  if (!invoke_plain(span, [&] { found = stage_.full->take(key); })) return;
  if (!found) return record(span, {.what = action::write, .from = is::any & ~is::ready});
  record(span, {.what = action::write,
                .from = is::computing | is::ready,
                .seen = id_of(found->get(), key.number)});
  hold(std::move(found));
}

void caller::expires_in(const key& key) {
  span span{"expires_in", key.number};
  std::optional<tick> left;
  if (!invoke_plain(span, [&] { left = stage_.full->expires_in(key); })) return;
  const tick longest = std::min(plan_.cache.time_to_live, plan_.cache.time_to_idle);
  if (left && (*left == 0 || *left > longest)) complain(span, "gave a life that no value has");
  if (left || longest != forever) record(span, {.from = left ? is::ready : is::any & ~is::ready});
}

void caller::contains(const key& key) {
  span span{"contains", key.number};
  bool found = false;
  if (!invoke_plain(span, [&] { found = stage_.basic->contains(key); })) return;
  record(span, {.from = found ? is::ready : is::any & ~is::ready});
}

void caller::state(const key& key) {
  span span{"state", key.number};
  states found = 0;
  if (invoke_plain(span, [&] { found = stage_.full->state(key); })) record(span, {.from = found});
}

void caller::insert(const key& key) {
  span span{"insert", key.number};
  const value made = make_value(key.number, new_id());
  const tick lifetime = lifetime_of(made);
  bool stored = false;
  if (!invoke_plain(span, [&] { stored = stage_.basic->insert(key, made); })) return;
  if (lifetime == 0) {
    if (stored) complain(span, "stored a value that cannot be kept");
    record(span, {.what = action::sweep, .from = is::failed});
  } else if (stored) {
    record(span, {.what = action::write, .from = vacant, .made = made.id, .lifetime = lifetime});
  } else {
    record(span, {.from = is::any & ~vacant});
  }
}

void caller::insert_or_assign(const key& key) {
  span span{"insert_or_assign", key.number};
  const value made = make_value(key.number, new_id());
  if (!invoke_plain(span, [&] { stage_.basic->insert_or_assign(key, made); })) return;
  record(span, {.what = action::write, .made = made.id, .lifetime = lifetime_of(made)});
}

void caller::erase(const key& key) {
  span span{"erase", key.number};
  bool erased = false;
  if (!invoke_plain(span, [&] { erased = stage_.basic->erase(key); })) return;
  record(span, erased ? step{.what = action::write, .from = is::any & ~is::empty}
                      : step{.from = is::empty});
}

void caller::erase_if_same(const key& key) {
  const pinned held = pin(key);
  if (!held) return;
  jitter();
  span span{"erase_if_same", key.number};
  bool erased = false;
  if (!invoke_plain(span, [&] { erased = stage_.full->erase_if_same(key, *held); })) return;
  record(
      span,
      {.what = erased ? action::write : action::lack, .from = is::ready, .seen = held->get().id});
}

void caller::update(const key& key) {
  span span{"update", key.number};
  step last{.what = action::write};
  const subject::updater f = [&](const value* old, bool& unchanged) -> std::optional<value> {
    const fault_scope spared{false};
    last = {.what = action::write, .from = old != nullptr ? is::ready : vacant};
    last.seen = old != nullptr ? id_of(*old, key.number) : 0;
    record(so_far(span, key), {.from = last.from, .seen = last.seen});
    jitter();
    if (dice_.one_in(2 * plan_.fail_one_in)) throw failure{};
    unchanged = dice_.one_in(8);
    if (unchanged) last.what = action::read;
    if (unchanged || dice_.one_in(8)) return std::nullopt;
    value made = make_value(key.number, new_id());
    last.made = made.id;
    last.lifetime = lifetime_of(made);
    last.inherits = old != nullptr && plan_.cache.update_keeps_expiry;
    return made;
  };
  pinned result;
  const thrown caught = invoke(span, [&] { result = stage_.full->update(key, f); });
  if (caught.kind == thrown::failure && caught.id == 0) return;
  if (caught.kind == thrown::failure) return complain(span, "threw a flight's failure");
  if (caught.kind != thrown::nothing) return record_wait(span, caught, {});
  if ((result ? result->get().id : 0) != (last.what == action::read ? last.seen : last.made)) {
    complain(span, "did not return what f made or left");
  }
  if (last.seen != 0 || last.made != 0) record(span, last);
  hold(std::move(result));
}

// A sweep is not one instant. It may erase a key more than once, and must leave it empty at some
// instant, so that nothing from before the call survives it.
void caller::clear() {
  span span{"clear", every_key};
  if (!invoke_plain(span, [&] { stage_.basic->clear(); })) return;
  for (span.key = 0; span.key < plan_.keys; ++span.key) {
    record(span, {.what = action::sweep});
    record(span, {.from = is::empty});
  }
}

void caller::erase_if() {
  span span{"erase_if", every_key};
  std::vector<unsigned> visits(plan_.keys);
  std::vector<std::pair<caller::span, value_id>> chosen;
  const std::function pred = [&](const key& key, const value& value) {
    note_visit(span, visits, key, value);
    const fault_scope spared{false};
    if (!dice_.one_in(3)) return false;
    chosen.emplace_back(caller::span{span.name, key.number, stage_.next_tick()}, value.id);
    return true;
  };
  if (!invoke_plain(span, [&] { stage_.full->erase_if(pred); })) return;
  for (auto& [since, id] : chosen) {
    since.end = span.end;
    record(since, {.what = action::sweep, .from = is::ready, .seen = id});
    record(since, {.what = action::lack, .seen = id});
  }
  for (span.key = 0; span.key < plan_.keys; ++span.key) {
    record(span, {.what = action::sweep, .from = is::computing});
    record(span, {.what = action::lull});
  }
  note_unvisited(span, visits);
}

void caller::for_each() {
  span span{"for_each", every_key};
  std::vector<unsigned> visits(plan_.keys);
  const std::function visit = [&](const key& key, const value& value) {
    note_visit(span, visits, key, value);
  };
  if (invoke_plain(span, [&] { stage_.full->for_each(visit); })) note_unvisited(span, visits);
}

void caller::note_visit(const span& span, std::span<unsigned> visits, const key& key,
                        const value& value) {
  const fault_scope spared{false};
  ++visits[key.number];
  record_value(so_far(span, key), &value);
  jitter();
  reenter();
}

void caller::note_unvisited(span span, std::span<const unsigned> visits) {
  for (span.key = 0; span.key < plan_.keys; ++span.key) {
    if (visits[span.key] != 1) record_value(span, nullptr);  // So it was not ready throughout.
  }
}

void caller::set_capacity() {
  span span{"set_capacity", every_key};
  // The plan's capacity is the greatest; `lifetime_of` holds as long as each value still fits.
  const std::size_t most = plan_.cache.capacity;
  const std::size_t capacity = plan_.cache.weighs || most == 0 ? most : 1 + dice_.roll() % most;
  invoke_plain(span, [&] { stage_.full->set_capacity(capacity); });
}

void caller::reclaim() {
  span span{"reclaim", every_key};
  invoke_plain(span, [&] { stage_.full->reclaim(); });
}

void caller::hear_removal(const key& key, const value& value, causes cause) {
  if (cause == was::replaced && !running_.empty() && running_.back()->key == key.number) {
    running_.back()->replaced = value.id;
  }
  const tick now = stage_.next_tick();
  record({"on_removal", key.number, now, now},
         {.what = action::removal, .seen = id_of(value, key.number), .cause = cause});
  jitter();
  reenter();
  if (dice_.one_in(plan_.fail_one_in)) throw failure{};
}

}  // namespace stress
