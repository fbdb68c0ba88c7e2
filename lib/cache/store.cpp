// Writes to one key: insert, assign, update, refresh and erase.
#include <algorithm>
#include <utility>

#include <onceflight/detail/cache/operations.hpp>
#include "cache/short_miss.hpp"
#include "cache/writer.hpp"

namespace onceflight::detail {
namespace {

bool is_refreshed_by(core& cache, const cursor& at, nanos token) noexcept {
  return at.state.is(slot_state::ready) &&
         cache.words.get(*at.node, extra::refresh, never) == token;
}

/// One call of `store`.
class storing {
 public:
  storing(core& cache, draft& entry, store_terms terms)
      : call_{cache, entry.own}, entry_{entry}, terms_{terms} {}

  storing(const storing&) = delete;
  storing& operator=(const storing&) = delete;

  /// A refresh that has begun to replace its entry, and could not, leaves it due.
  ~storing() {
    if (replacing_.node != nullptr) {
      call_.cache.time.change_refresh(*replacing_.node, refresh_word::replacing,
                                      refresh_word::due_at_once);
    }
  }

  stored run() {
    core& cache = call_.cache;
    const bool storable =
        (!cache.values_measured || measure(cache, node())) && cache.room.capacity() != 0;
    stored result = storable ? stored::yes : stored::not_kept;
    for (bool done = false; !done;) {
      const bool found = call_.find(at_, node().hash, key_of(cache, node()));
      if (!terms_hold(found)) [[unlikely]] {
        result = stored::refused;
        done = true;
      } else if (!storable) [[unlikely]] {
        done = !found || call_.remove(at_, removal_cause::replaced);
        if (done && std::exchange(entry_.is_private, false)) retire_unstored(cache, node());
      } else {
        done = found ? replace() : add();
      }
    }
    if (replacing_.node == nullptr) replacing_.keep.reset();
    call_.conclude(at_);
    return result;
  }

 private:
  [[nodiscard]] slot& node() const noexcept { return *entry_.held.node; }

  bool terms_hold(bool found) {
    switch (terms_.when) {
      case store_terms::always:
        return true;
      case store_terms::if_absent:
        return !found || at_.state.is(slot_state::failed);
      case store_terms::if_same:
        return found && at_.node == terms_.same;
      case store_terms::if_refreshing:
        return found && (at_.node == replacing_.node || begin_replacing());
    }
    return false;
  }

  /// From here on `erase_if` cannot cancel the refresh: it removes the entry or judges its heir.
  bool begin_replacing() noexcept {
    if (!is_refreshed_by(call_.cache, at_, terms_.refresh_token) ||
        !call_.cache.time.change_refresh(*at_.node, terms_.refresh_token,
                                         refresh_word::replacing)) {
      return false;
    }
    replacing_ = {std::move(at_.keep), at_.node};
    return true;
  }

  bool replace() {
    core& cache = call_.cache;
    slot& old = *at_.node;
    // The old id brings the old place in the queue, and the old timer, which must not be too late.
    // A heavier value makes room while it is in no queue, so that it does not evict itself.
    const bool was_ready = at_.state.is(slot_state::ready);
    const bool inherits = was_ready && call_.charge_of(node()) <= call_.charge_of(old) &&
                          cache.time.deadline(node()) >= cache.time.deadline(old);
    const std::uint32_t serial = inherits ? at_.state.serial() : call_.own.next_serial();
    const std::uint32_t uses = was_ready ? std::min(old.uses() + 1, slot::most_uses) : 0;
    node().prepare(slot_word::of(slot_state::ready, payload::value, serial), slot::no_leader, uses);
    if (at_.state.is_stored()) call_.refund(call_.charge_of(old) - call_.charge_of(node()));
    if (!cache.entries.swap(call_.own.entries, at_, &node())) return false;
    replacing_.node = nullptr;
    entry_.is_private = false;
    call_.note_stored(node(), true);
    call_.note_removed(old, removal_cause::replaced);
    if (!inherits) call_.admit(at_, node(), was_ready);
    return true;
  }

  bool add() {
    core& cache = call_.cache;
    slot_word first = slot_word::of(slot_state::ready, payload::value, call_.own.next_serial());
    first.bits |= slot_word::pending;
    node().prepare(first, slot::no_leader, 0);
    call_.help_growth();
    if (!cache.entries.link(call_.own.entries, at_, node())) return false;
    entry_.is_private = false;
    on_exit withdrawn{[&] { cache.note_garbage(node()); }};
    if (call_.settle(at_, node())) [[likely]] {
      withdrawn.dismiss();
      if (evict_one(cache, call_.own, node())) return true;
      call_.note_stored(node(), true);
      call_.admit(at_, node(), false);
      return true;
    }
    // A slot is linked only once, so the value moves to a new one.
    withdrawn.run_now();
    pinned again = cache.make_entry(
        call_.own, [&](void* memory) { return cache.type.rebuild(memory, node()); });
    cache.words.copy(node(), *again.node);
    entry_.held = std::move(again);
    entry_.is_private = true;
    entry_.note_value();
    return false;
  }

  writer call_;
  draft& entry_;
  store_terms terms_;
  cursor at_;
  pinned replacing_;
};

/// The usual assignment, in short: one ready value for another, where that changes no books.
ONCEFLIGHT_INLINE bool overwrite(core& cache, draft& entry) {
  if (cache.values_measured || cache.has_listener || !hit_guard::available()) return false;
  slot& node = *entry.held.node;
  hit_guard keep;
  const auto old = cache.entries.peek<true>(node.hash, keep, key_of(cache, node));
  if (old.node == nullptr) return false;
  prefetch_to_write(old.node);
  const std::uint32_t serial = old.node->read().serial();
  node.prepare(slot_word::of(slot_state::ready, payload::value, serial), slot::no_leader,
               old.node->uses());
  if (!table::replace(old, node)) return false;
  entry.is_private = false;
  reclaimer::retire(entry.own.retired, *old.node);
  return true;
}

ONCEFLIGHT_NOINLINE stored store_in_full(core& cache, draft& entry, const store_terms& terms) {
  return storing{cache, entry, terms}.run();
}

}  // namespace

draft::draft(core& cache, const key_probe& key)
    : own{cache.local_of(this_thread())},
      held{cache.make_entry(own,
                            [&](void* memory) {
                              cache.entries.prefetch_bucket(key.hash);
                              return key.build(memory);
                            })},
      cache_{cache} {}

void draft::destroy() noexcept { cache_.destroy_entry(own, *held.node); }

stored store(core& cache, draft& entry, const store_terms& terms) {
  if (terms.when != store_terms::always || !overwrite(cache, entry)) {
    return store_in_full(cache, entry, terms);
  }
  writer{cache, entry.own}.reclaim_some();
  return stored::yes;
}

void retire_unstored(core& cache, slot& node) noexcept {
  cache.note_garbage(node);
  // The thread has made a draft, so it has its state.
  reclaimer::retire(cache.local_of(this_thread()).retired, node);
}

bool erase(core& cache, const key_probe& key, const slot* only) {
  writer call{cache};
  cursor at;
  bool erased = false;
  while (!erased && call.find(at, key.hash, [&](const slot& node) { return key.matches(node); }) &&
         (only == nullptr || at.node == only)) {
    erased = call.remove(at, removal_cause::erased);
  }
  call.conclude(at);
  return erased;
}

void give_up_refresh(core& cache, const key_probe& key, nanos token, bool failed) {
  if (failed) cache.stats.count(counters::failure);
  nanos next_try = refresh_word::due_at_once;
  if (failed && cache.time.failure_ttl() > 0) {
    ignoring_exceptions(
        [&] { next_try = refresh_word::at(after(cache.time.now(), cache.time.failure_ttl())); });
  }
  // The token names the entry, so no key is compared.
  cursor at;
  const auto has_token = [&](slot& node, slot_word state) {
    return state.is(slot_state::ready) && cache.words.get(node, extra::refresh, never) == token;
  };
  ignoring_exceptions([&] {
    if (cache.entries.find(at, key.hash, has_token)) {
      cache.time.change_refresh(*at.node, token, next_try);
    }
  });
}

}  // namespace onceflight::detail
