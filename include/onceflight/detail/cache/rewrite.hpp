// The calls that read a key's entry, and then change the key only if that entry is still there.
//
// Invariant: the entry is protected from the read to the change, so its address names it.
// Progress: lock-free, but `update` waits for a running flight.
#pragma once

#include <functional>
#include <memory>
#include <utility>

#include <onceflight/detail/cache/entry.hpp>
#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/refresh.hpp>
#include <onceflight/detail/cache/waiting.hpp>
#include <onceflight/handle.hpp>
#include <onceflight/update.hpp>

namespace onceflight::detail {

template <class Key, class Value>
struct rewrite {
  using entry = detail::entry<Key, Value>;

  template <class F>
  ONCEFLIGHT_UNWINDS handle<Value> update(F& f, wait_deadline left) const {
    for (;;) {
      cursor at;
      const slot_state found = look_up(cache, key, purpose::inspect, at);
      if (found == slot_state::computing) {
        if (dismiss_if_overdue(cache, *at.node, at.state) || await_flight(*at.node, left)) continue;
        return {};
      }
      entry* const old = found == slot_state::ready ? &entry::of(*at.node) : nullptr;
      update_result<Value> result =
          std::invoke(f, old != nullptr ? std::addressof(old->value) : nullptr);
      if (result.is_unchanged_) return old != nullptr ? handle_at<Key, Value>(at) : handle<Value>{};
      if (!result.value_) {
        if (old == nullptr || erase(cache, key, old)) return {};
        continue;
      }
      draft next{cache, key};
      fill_draft<Key, Value>(next, [&]() -> decltype(auto) { return *std::move(result.value_); });
      const auto when = old != nullptr ? store_terms::if_same : store_terms::if_absent;
      if (store(cache, next,
                {.when = when, .keeps_expiry = cache.update_keeps_expiry, .same = old}) !=
          stored::refused) {
        return handle_of<Key, Value>(std::move(next.held));
      }
    }
  }

  ONCEFLIGHT_UNWINDS bool erase_if_same(const Value* value) const {
    cursor at;
    return look_up(cache, key, purpose::inspect, at) == slot_state::ready &&
           std::addressof(entry::of(*at.node).value) == value && erase(cache, key, at.node);
  }

  [[nodiscard]] ONCEFLIGHT_UNWINDS handle<Value> take() const {
    for (;;) {
      cursor at;
      if (look_up(cache, key, purpose::inspect, at) == slot_state::empty) return {};
      if (!erase(cache, key, at.node)) continue;
      // Read again: a flight may have stored its value since, and that must not be lost.
      return at.node->read().is(slot_state::ready) ? handle_at<Key, Value>(at) : handle<Value>{};
    }
  }

  core& cache;
  const key_probe& key;
};

}  // namespace onceflight::detail
