// A bounded concurrent cache that computes each key once and takes no lock.
//
// Every call is safe from any thread, and from the functions that the cache itself runs. Each is
// lock-free; the one wait is for a running computation of the same key. Any call may throw
// `std::bad_alloc`, or what the key's and value's own code throws, and leaves the cache valid.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <onceflight/detail/base/access.hpp>
#include <onceflight/detail/cache/bulk.hpp>
#include <onceflight/detail/cache/engine_owner.hpp>
#include <onceflight/detail/cache/lookup_key.hpp>
#include <onceflight/errors.hpp>
#include <onceflight/fence.hpp>
#include <onceflight/handle.hpp>
#include <onceflight/hash.hpp>
#include <onceflight/options.hpp>
#include <onceflight/pages.hpp>
#include <onceflight/status.hpp>
#include <onceflight/ticket.hpp>
#include <onceflight/update.hpp>
#include <onceflight/version.hpp>

namespace onceflight {

/// The default reclamation: the library's own hazard pointers. See also libcds.hpp.
class hazard_pointers {
  template <class, class, class, class, class>
  friend class cache;

  using hit_guard = detail::hit_guard;
  static constexpr detail::foreign_scan scan = nullptr;
};

/// A map whose missing values are computed once, however many threads ask, within a capacity.
/// A key may be given as a `Key`, as what converts to one, or as what a transparent `Hash` and
/// `KeyEqual` take. A `std::string` key is found by a view or a C string with no allocation.
/// A number that `Key` cannot hold is a miss for a lookup or an erase. To store such a key, or such
/// a value, throws `std::out_of_range`. A value that would be a view of a temporary does not
/// compile.
template <class Key, class Value, class Hash = hash<Key>, class KeyEqual = equal_to<Key>,
          class Reclamation = hazard_pointers>
class cache {
  static_assert(std::copy_constructible<Key>, "the cache keeps a copy of each key");
  static_assert(std::is_object_v<Value>, "the cache keeps values, not references or void");
  static_assert(std::invocable<const Hash&, const Key&>,
                "the key has no hash: specialise std::hash, or give the cache a Hash");

 public:
  using key_type = Key;
  using mapped_type = Value;
  using hasher = Hash;
  using key_equal = KeyEqual;
  using options_type = options<Key, Value>;
  using handle = onceflight::handle<Value>;
  using ticket = onceflight::ticket<Key, Value>;

  /// Unbounded.
  ONCEFLIGHT_UNWINDS cache() : cache(options_type{}) {}
  /// At most so many entries.
  ONCEFLIGHT_UNWINDS explicit cache(std::size_t capacity)
      : cache(options_type{.capacity = capacity}) {}
  /// Throws `std::invalid_argument`, which names the option.
  ONCEFLIGHT_UNWINDS explicit cache(const options_type& with, const Hash& hash = Hash(),
                                    const KeyEqual& equal = KeyEqual())
      : engine_{with, hash, equal, Reclamation::scan} {}

  cache(const cache&) = delete;
  cache& operator=(const cache&) = delete;
  /// Destroys every value. No other call may be running, and no handle or ticket may be left.
  /// Waits only for another thread's refresh job that is in the middle of a step in the cache. A
  /// function that a job runs may itself destroy the cache.
  ~cache() = default;

  /// A copy of the key's value. If there is none, runs `f(key)` or `f()` on this thread, or sleeps
  /// while another caller's `f` runs. Throws what that `f` throws, or `cycle_error`.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::computation<Key, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(const K& key, F&& f) {
    return copy_or_compute<lookup<K>>(as_lookup(key), f, nullptr);
  }

  /// The same; a wait may also end in `wait_timeout` or `cancelled`.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::computation<Key, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(const K& key, F&& f, const wait_limit& limit) {
    return copy_or_compute<lookup<K>>(as_lookup(key), f, &limit);
  }

  /// As `get_or_compute`, with no copy. The handle is never empty.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::computation<Key, Value> F>
  ONCEFLIGHT_UNWINDS handle pin_or_compute(const K& key, F&& f, const wait_limit& limit = {}) {
    const auto& wanted = as_lookup(key);
    const std::uint32_t hash = embedded().hash_of(wanted);
    if (handle found = engine_->try_pin(wanted, hash, detail::purpose::compute)) return found;
    return engine_->template pin_or_compute<lookup<K>>(wanted, hash, f, &limit);
  }

  /// As `get_or_compute`, for an `f` that returns a `std::optional`. If that is empty, so is the
  /// result, also for the flight's other `try_` and bulk callers, and nothing is stored.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key,
            detail::optional_computation<Key, Value> F>
  ONCEFLIGHT_INLINE std::optional<Value> try_get_or_compute(const K& key, F&& f) {
    return copy_or_try<lookup<K>>(as_lookup(key), f, nullptr);
  }

  template <detail::storable_key<Key, Hash, KeyEqual> K = Key,
            detail::optional_computation<Key, Value> F>
  ONCEFLIGHT_INLINE std::optional<Value> try_get_or_compute(const K& key, F&& f,
                                                            const wait_limit& limit) {
    return copy_or_try<lookup<K>>(as_lookup(key), f, &limit);
  }

  /// These three set `status` in place of throwing for their own wait, and then return nothing.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::computation<Key, Value> F>
  ONCEFLIGHT_UNWINDS handle pin_or_compute(const K& key, F&& f, const wait_limit& limit,
                                           wait_status& status) {
    return engine_->template pin_or_report<false>(as_lookup(key), f, {limit, status});
  }

  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::computation<Key, Value> F>
  ONCEFLIGHT_UNWINDS std::optional<Value> get_or_compute(const K& key, F&& f,
                                                         const wait_limit& limit,
                                                         wait_status& status) {
    return engine_->template get_or_report<false>(as_lookup(key), f, {limit, status});
  }

  template <detail::storable_key<Key, Hash, KeyEqual> K = Key,
            detail::optional_computation<Key, Value> F>
  ONCEFLIGHT_UNWINDS std::optional<Value> try_get_or_compute(const K& key, F&& f,
                                                             const wait_limit& limit,
                                                             wait_status& status) {
    return engine_->template get_or_report<true>(as_lookup(key), f, {limit, status});
  }

  /// Computes the value again now, and returns it, while others get the old one. It is not stored
  /// if the key changes meanwhile. If `f` throws, so does this, and the old value stays. With no
  /// old value it drops a running flight or a failure, and is `pin_or_compute`. Not counted as a
  /// lookup.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::computation<Key, Value> F>
  ONCEFLIGHT_UNWINDS handle refresh(const K& key, F&& f) {
    return engine_->refresh_now(engine_->probe(as_lookup(key)), f);
  }

  /// A copy of the value, if the key is ready. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_INLINE std::optional<Value> get(const K& key) const {
    if (is_certain_miss(key)) return std::nullopt;
    const auto& wanted = as_lookup(key);
    const std::uint32_t hash = embedded().hash_of(wanted);
    bool retry = true;
    if (hit_guard::available()) [[likely]] {
      hit_guard keep;
      if (const auto* found = embedded().template try_hit<false>(keep, wanted, hash,
                                                                 detail::purpose::read, &retry)) {
        return std::optional<Value>{std::in_place, found->value};
      }
    }
    return engine_->template get<hit_guard, lookup<K>>(wanted, hash, retry || engine_.is_apart());
  }

  /// A handle, empty unless the key is ready. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS handle pin(const K& key) const {
    if (is_certain_miss(key)) return {};
    const auto& wanted = as_lookup(key);
    const std::uint32_t hash = embedded().hash_of(wanted);
    if (handle found = engine_->try_pin(wanted, hash, detail::purpose::read)) return found;
    return engine_->template pin<lookup<K>>(wanted, hash);
  }

  /// As `pin`, but not a use, and not counted. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  [[nodiscard]] ONCEFLIGHT_UNWINDS handle peek(const K& key) const {
    if (!detail::can_be_key<Key>(key)) return {};
    return engine_->find(engine_->probe(as_lookup(key)));
  }

  /// The life that the value has left. None if the key is not ready, or never expires. Not a use.
  /// Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  [[nodiscard]] ONCEFLIGHT_UNWINDS any_duration expires_in(const K& key) const {
    if (!detail::can_be_key<Key>(key)) return {};
    return engine_->expires_in(engine_->probe(as_lookup(key)));
  }

  /// Whether the key is ready. Not a use. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  [[nodiscard]] ONCEFLIGHT_UNWINDS bool contains(const K& key) const {
    return state(key) == slot_state::ready;
  }

  /// Not a use. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  [[nodiscard]] ONCEFLIGHT_UNWINDS slot_state state(const K& key) const {
    if (!detail::can_be_key<Key>(key)) return slot_state::empty;
    detail::cursor at;
    return detail::look_up(core(), engine_->probe(as_lookup(key)), detail::purpose::inspect, at);
  }

  /// True if it stored the value. False if the key is ready or computing, or if the value cannot be
  /// kept: it outweighs the capacity, or its lifetime or the capacity is zero. Never waits.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS bool insert(const K& key, const Value& value) {
    return engine_->insert(as_lookup(key), value);
  }
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS bool insert(const K& key, Value&& value) {
    return engine_->insert(as_lookup(key), std::move(value));
  }
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::narrows_to<Value> V>
  ONCEFLIGHT_UNWINDS bool insert(const K& key, const V& value) {
    return insert(key, detail::to_value<Value>(value));
  }
  template <class K = Key, detail::dangles_in<Value> V>
  bool insert(const K& key, V&& value) = delete;

  /// Stores the value, and detaches a running computation. A value that cannot be kept leaves the
  /// key empty. Never waits.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS void insert_or_assign(const K& key, const Value& value) {
    engine_->put(engine_->probe(as_lookup(key)), value, detail::store_terms::always);
  }
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS void insert_or_assign(const K& key, Value&& value) {
    engine_->put(engine_->probe(as_lookup(key)), std::move(value), detail::store_terms::always);
  }
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::narrows_to<Value> V>
  ONCEFLIGHT_UNWINDS void insert_or_assign(const K& key, const V& value) {
    insert_or_assign(key, detail::to_value<Value>(value));
  }
  template <class K = Key, detail::dangles_in<Value> V>
  void insert_or_assign(const K& key, V&& value) = delete;

  /// Replaces the value, in one step, by what `f` makes of the old one, which is null if there is
  /// none, and returns the new one. `f` returns a `Value`, a `std::optional<Value>` whose emptiness
  /// erases the value, or an `update_result<Value>`, which may also leave it `unchanged`. It runs
  /// again if another writer came between. Waits for a running computation of the key, and so may
  /// throw `cycle_error`, `wait_timeout` or `cancelled`.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::updater<Value> F>
  ONCEFLIGHT_UNWINDS handle update(const K& key, F&& f, const wait_limit& limit = {}) {
    return engine_->update(engine_->probe(as_lookup(key)), f, detail::wait_deadline{&limit});
  }

  /// The same. If it gives up its wait, it sets `status`, changes nothing, and returns nothing.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key, detail::updater<Value> F>
  ONCEFLIGHT_UNWINDS handle update(const K& key, F&& f, const wait_limit& limit,
                                   wait_status& status) {
    return engine_->update(engine_->probe(as_lookup(key)), f, {limit, status});
  }

  /// True if the key was not empty. Detaches a running computation. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS bool erase(const K& key) {
    return detail::can_be_key<Key>(key) && detail::erase(core(), engine_->probe(as_lookup(key)));
  }

  /// Erases the key, and returns the value that this call removed, if any. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS handle take(const K& key) {
    if (!detail::can_be_key<Key>(key)) return {};
    return rewrite{core(), engine_->probe(as_lookup(key))}.take();
  }

  /// Erases the key only if its value is the very one that `held` holds. Never waits.
  template <detail::lookup_key<Key, Hash, KeyEqual> K = Key>
  ONCEFLIGHT_UNWINDS bool erase_if_same(const K& key, const handle& held) {
    return detail::can_be_key<Key>(key) &&
           rewrite{core(), engine_->probe(as_lookup(key))}.erase_if_same(held.get());
  }

  /// Erases the values that `pred` picks, returns their number, and detaches every running
  /// computation. Not one step: a key that is ready throughout is judged once. Never waits.
  template <std::predicate<const Key&, const Value&> Pred>
  ONCEFLIGHT_UNWINDS std::size_t erase_if(Pred&& pred) {
    engine_->sweeps.note_sweep();
    return detail::erase_if(core(), [&](const detail::slot& node) -> bool {
      return std::invoke(pred, entry::of(node).key, entry::of(node).value);
    });
  }

  /// Erases every key, one by one. Never waits.
  ONCEFLIGHT_UNWINDS void clear() { detail::erase_if(core(), nullptr); }

  /// Visits ready keys, each that is ready throughout exactly once. Not a use. Never waits.
  template <std::invocable<const Key&, const Value&> F>
  ONCEFLIGHT_UNWINDS void for_each(F&& f) const {
    detail::for_each(core(), [&](const detail::slot& node) {
      std::invoke(f, entry::of(node).key, entry::of(node).value);
    });
  }

  /// The values of `keys`, in order. Calls `loader` once, with a `const std::vector<Key>&` of those
  /// that are missing or due for refresh and that nobody else is computing, if any. Then waits for
  /// the rest, and loads those that their leaders abandon. `loader` returns a range of (key, value)
  /// pairs. A key that it leaves out, or gives an empty `std::optional`, is `std::nullopt` here and
  /// is empty afterwards. Throws as `get_or_compute` does.
  template <class Keys = std::initializer_list<Key>, detail::bulk_loader<Key, Value> Loader>
  ONCEFLIGHT_UNWINDS std::vector<std::optional<Value>> get_or_compute_all(
      const Keys& keys, Loader&& loader, const wait_limit& limit = {}) {
    return bulk_load<std::optional<Value>>{*engine_, keys}.run(loader,
                                                               detail::wait_deadline{&limit});
  }

  /// The same with no copy: a handle for each key, empty if it is absent. Values are moved out of a
  /// container that `loader` returns by value.
  template <class Keys = std::initializer_list<Key>, detail::bulk_loader<Key, Value> Loader>
  ONCEFLIGHT_UNWINDS std::vector<handle> pin_or_compute_all(const Keys& keys, Loader&& loader,
                                                            const wait_limit& limit = {}) {
    return bulk_load<handle>{*engine_, keys}.run(loader, detail::wait_deadline{&limit});
  }

  /// These two set `status` in place of throwing for a wait, and leave that key's result empty.
  template <class Keys = std::initializer_list<Key>, detail::bulk_loader<Key, Value> Loader>
  ONCEFLIGHT_UNWINDS std::vector<std::optional<Value>> get_or_compute_all(const Keys& keys,
                                                                          Loader&& loader,
                                                                          const wait_limit& limit,
                                                                          wait_status& status) {
    return bulk_load<std::optional<Value>>{*engine_, keys}.run(loader, {limit, status});
  }

  template <class Keys = std::initializer_list<Key>, detail::bulk_loader<Key, Value> Loader>
  ONCEFLIGHT_UNWINDS std::vector<handle> pin_or_compute_all(const Keys& keys, Loader&& loader,
                                                            const wait_limit& limit,
                                                            wait_status& status) {
    return bulk_load<handle>{*engine_, keys}.run(loader, {limit, status});
  }

  /// Takes the key's result, joins its flight, or starts one or a refresh. Never waits.
  template <detail::storable_key<Key, Hash, KeyEqual> K = Key>
  [[nodiscard]] ONCEFLIGHT_UNWINDS ticket join_or_lead(const K& key) {
    detail::claimed found =
        engine_->claim_unless_reloaded(engine_->probe(as_lookup(key)), {.may_refresh = true});
    const ticket_role role = detail::role_after(found);
    return detail::access::make<ticket>(
        detail::flight_or_refresh<Key, Value>{core(), std::move(found)}, role);
  }

  /// Ready entries, with any that have expired but not left yet. Exact when no call is running.
  [[nodiscard]] std::size_t size() const noexcept { return detail::size(core()); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  /// What counts against the capacity. A remembered failure weighs 1.
  [[nodiscard]] std::size_t weight() const noexcept { return core().room.used(); }
  [[nodiscard]] std::size_t capacity() const noexcept { return core().room.capacity(); }
  /// Evicts down to a lower capacity before it returns. Never waits.
  void set_capacity(std::size_t capacity) { detail::set_capacity(core(), capacity); }
  /// All zero unless `record_stats` is set.
  [[nodiscard]] cache_stats stats() const noexcept { return core().stats.read(); }

  /// Destroys every removed or expired value that no handle or running call holds. Never waits.
  void reclaim() { detail::reclaim(core()); }

 private:
  friend struct detail::access;

  using engine = detail::engine<Key, Value, Hash, KeyEqual>;
  using entry = typename engine::entry;
  template <class Result>
  using bulk_load = detail::bulk_load<Key, Value, engine, Result>;
  using rewrite = detail::rewrite<Key, Value>;
  using hit_guard = typename Reclamation::hit_guard;

  template <class K>
  ONCEFLIGHT_INLINE static decltype(auto) as_lookup(const K& key) {
    return detail::as_lookup<Key, Hash, KeyEqual>(key);
  }

  template <class K>
  using lookup = std::remove_cvref_t<decltype(as_lookup(std::declval<const K&>()))>;

  engine& embedded() const noexcept { return engine_.embedded(); }
  detail::core& core() const noexcept { return engine_->state; }

  /// Counts the miss of a key that `Key` cannot hold.
  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE bool is_certain_miss(const K& key) const {
    if (detail::can_be_key<Key>(key)) [[likely]] {
      return false;
    }
    core().stats.count(detail::counters::miss);
    return true;
  }

  template <class K, class F>
  ONCEFLIGHT_INLINE Value copy_or_compute(detail::passed<K> key, F& f, const wait_limit* limit) {
    const std::uint32_t hash = embedded().hash_of(key);
    bool retry = true;
    if (hit_guard::available()) [[likely]] {
      hit_guard keep;
      if (const entry* found = embedded().template try_hit<false>(
              keep, key, hash, detail::purpose::compute, &retry)) [[likely]] {
        return found->value;
      }
    }
    if (!retry && !engine_.is_apart())
      return embedded().template copy_slowly<K>(key, hash, f, limit);
    return engine_->template get_or_compute<hit_guard, K>(key, hash, f, limit);
  }

  template <class K, class F>
  ONCEFLIGHT_INLINE std::optional<Value> copy_or_try(detail::passed<K> key, F& f,
                                                     const wait_limit* limit) {
    const std::uint32_t hash = embedded().hash_of(key);
    bool retry = true;
    if (hit_guard::available()) [[likely]] {
      hit_guard keep;
      if (const entry* found = embedded().template try_hit<false>(
              keep, key, hash, detail::purpose::compute, &retry)) [[likely]] {
        return std::optional<Value>{std::in_place, found->value};
      }
    }
    return engine_->template try_get_or_compute<hit_guard, K>(key, hash, f, limit,
                                                              retry || engine_.is_apart());
  }

  detail::engine_owner<Key, Value, Hash, KeyEqual> engine_;
};

}  // namespace onceflight
