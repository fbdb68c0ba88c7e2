// Writes to one key: insert, assign, update, refresh and erase.
#include <algorithm>
#include <utility>

#include <onceflight/detail/cache/operations.hpp>
#include "cache/writer.hpp"

namespace onceflight::detail {
namespace {

/// Of a refresh: from `begin` on, `erase_if` cannot cancel it, but removes the entry or judges its
/// heir. One that has begun to replace its entry, and could not, leaves that due.
class replacement_by_refresh {
 public:
  explicit replacement_by_refresh(core& cache) noexcept : cache_{cache} {}
  replacement_by_refresh(const replacement_by_refresh&) = delete;
  replacement_by_refresh& operator=(const replacement_by_refresh&) = delete;
  ONCEFLIGHT_INLINE ~replacement_by_refresh() {
    if (old_.node == nullptr) return;
    cache_.time.change_refresh(*old_.node, replacing_, refresh_word::due_at_once);
  }

  /// It takes over the guard.
  ONCEFLIGHT_INLINE bool begin(const located& at, guard& keep, nanos token) noexcept {
    if (at.node == old_.node) return true;
    replacing_ = refresh_word::replacing(token);
    if (!at.state.is(slot_state::ready) ||
        !cache_.time.change_refresh(*at.node, token, replacing_)) {
      return false;
    }
    old_ = {std::move(keep), at.node};
    return true;
  }

  ONCEFLIGHT_INLINE void end() noexcept { old_ = {}; }

 private:
  core& cache_;
  pinned old_;
  nanos replacing_ = 0;
};

/// Stores a draft under a key that was seen to be empty. False if a rival came between.
ONCEFLIGHT_NOINLINE bool add(core& cache, draft& entry) {
  core::local& own = entry.own;
  slot& node = *entry.held.node;
  const slot_word word = slot_word::of(slot_state::ready, payload::value, own.next_serial());
  node.prepare(word.as_pending(), slot::no_leader, 0);
  on_exit withdrawn{[&] {
    if (!entry.is_private) cache.note_garbage(own, node);
  }};
  const table::vacancy place = cache.entries.vacancy_for(node.hash);
  if (link(cache, own, place, node, word, [&] { entry.is_private = false; })) [[likely]] {
    withdrawn.dismiss();
    add_entry(cache, own, node, word);
    return true;
  }
  // A slot is linked only once, so the value moves to a new one.
  withdrawn.run_now();
  pinned again = cache.make_entry(own, [&](void* memory) {
    slot* const made = cache.type.copy_key(memory, node);
    on_exit undo{[&] { cache.type.destroy(*made); }};
    cache.type.move_value(node, *made);
    undo.dismiss();
    return made;
  });
  cache.words.copy(node, *again.node);
  entry.held = std::move(again);
  entry.is_private = true;
  entry.note_value();
  return false;
}

/// Puts a draft in the place of a live slot. False if that has changed.
ONCEFLIGHT_INLINE bool replace(writer& call, draft& entry, const located& old) {
  slot& node = *entry.held.node;
  prefetch_to_write(old.node);
  // The old serial number brings the old place in the queue. A heavier value makes room while it is
  // in no queue, so that it does not evict itself.
  const bool was_ready = old.state.is(slot_state::ready);
  const charge lighter_by = call.charge_of(*old.node) - call.charge_of(node);
  const bool inherits = was_ready && lighter_by >= 0;
  const slot_word word = slot_word::of(slot_state::ready, payload::value,
                                       inherits ? old.state.serial() : call.own.next_serial());
  node.prepare(word, slot::no_leader,
               was_ready ? std::min(old.node->uses() + 1, slot::most_uses) : 0);
  if (old.state.is_stored()) call.refund(lighter_by);
  if (!call.cache.entries.swap(call.own.entries, old, &node)) return false;
  entry.is_private = false;
  const bool is_queued = inherits && old.node->read().serial() == word.serial();
  call.note_stored(node, true);
  call.note_removed(*old.node, old.state, removal_cause::replaced);
  if (!is_queued) [[unlikely]] {
    call.requeue(node, word, was_ready);
  }
  return true;
}

ONCEFLIGHT_INLINE stored store_as(core& cache, draft& entry, const store_terms& terms, bool plain) {
  writer call{cache, entry.own, plain};
  const bool storable =
      (plain || !cache.values_measured ||
       measure(cache, *entry.held.node, terms.keeps_expiry ? terms.same : nullptr)) &&
      cache.room.capacity() != 0;
  stored result = storable ? stored::yes : stored::not_kept;
  guard keep;
  replacement_by_refresh refreshing{cache};
  for (bool done = false; !done;) {
    slot& node = *entry.held.node;
    // Only an assignment expects the key to be there.
    const bool is_vacant =
        terms.when == store_terms::if_absent && cache.entries.vacancy_for(node.hash);
    const located at = is_vacant ? located{} : call.find(keep, node.hash, key_of(cache, node));
    const bool terms_hold = terms.when == store_terms::always ? true
                            : terms.when == store_terms::if_absent
                                ? !at || at.state.is(slot_state::failed)
                            : terms.when == store_terms::if_same
                                ? at && at.node == terms.same
                                : at && refreshing.begin(at, keep, terms.refresh_token);
    if (!terms_hold) [[unlikely]] {
      result = stored::refused;
      break;
    }
    if (!storable) [[unlikely]] {
      done = !at || writer{cache, entry.own}.remove(located{at}, removal_cause::replaced);
      if (done && std::exchange(entry.is_private, false)) retire_unstored(cache, node);
    } else if (at) {
      done = replace(call, entry, at);
    } else {
      keep.reset();
      done = add(cache, entry);
    }
    if (done) refreshing.end();
  }
  keep.reset();
  call.conclude();
  return result;
}

ONCEFLIGHT_NOINLINE stored store_any(core& cache, draft& entry, const store_terms& terms) {
  help_expiry(cache);
  return store_as(cache, entry, terms, false);
}

}  // namespace

draft::draft(core& cache, const key_probe& key)
    : own{cache.this_local()},
      held{cache.make_entry(own,
                            [&](void* memory) {
                              cache.entries.prefetch_bucket(key.hash);
                              return key.build(memory);
                            })},
      cache_{cache} {}

stored store(core& cache, draft& entry, const store_terms& terms) {
  if (!cache.is_plain || terms.when != store_terms::always) return store_any(cache, entry, terms);
  // An assignment, by the same steps, of which the compiler now knows most answers.
  return store_as(cache, entry, {}, true);
}

void retire_unstored(core& cache, slot& node) noexcept {
  // The thread has made a draft, so it has its state.
  core::local& own = cache.this_local();
  cache.note_garbage(own, node);
  reclaimer::retire(own.retired, node);
}

bool erase(core& cache, const key_probe& key, const slot* only) {
  help_expiry(cache);
  writer call{cache};
  const auto matches = [&](const slot& node) { return key.matches(node); };
  bool erased = false;
  for (guard keep; !erased;) {
    const located at = call.find(keep, key.hash, matches);
    if (!at || (only != nullptr && at.node != only)) break;
    erased = call.remove(at, removal_cause::erased);
  }
  call.conclude();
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
