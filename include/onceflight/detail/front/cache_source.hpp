// How a front reads a `cache`: a seat remembers the table cell in which a key's slot was found.
//
// Invariant: while that cell reads as it did, the slot is the key's ready entry. Every erase,
// replacement and eviction changes the cell, and growth freezes it, which changes it too. The seat
// protects the slot, and the spill that it is in, so neither address can come back in the cell.
// Cells stay mapped while the cache lives.
// Progress: a hit is wait-free; `look` is a lookup of the cache.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>

#include <onceflight/cache.hpp>

namespace onceflight::detail {

template <class Cache>
class cache_source {
 public:
  using key_type = typename Cache::key_type;
  using mapped_type = typename Cache::mapped_type;
  using hasher = typename Cache::hasher;
  using key_equal = typename Cache::key_equal;

  static constexpr bool is_coherent = true;

  class seat {
   public:
    explicit operator bool() const noexcept { return node_ != nullptr; }
    [[nodiscard]] const key_type& key() const noexcept { return node_->key; }
    [[nodiscard]] const mapped_type& value() const noexcept { return node_->value; }

    [[nodiscard]] ONCEFLIGHT_INLINE bool is_current() const noexcept {
      // No ordering: `look` saw the value whole, and a change that happened before is seen here.
      return position_->load(memory_order::relaxed) == seen_.bits;
    }

    void fill(cursor&& at) noexcept {
      position_ = at.position;
      seen_ = at.seen;
      node_ = &entry<key_type, mapped_type>::of(*at.node);
      keep_ = std::move(at.keep);
      keep_spill_ = seen_.has(cell::has_spill) ? std::move(at.keep_spill) : guard{};
    }

    void reset() noexcept { *this = seat{}; }

   private:
    friend cache_source;

    entry<key_type, mapped_type>* node_ = nullptr;
    const atomic<std::uint64_t>* position_ = nullptr;
    cell seen_;
    guard keep_, keep_spill_;
  };

  explicit cache_source(Cache& cache) noexcept
      : cache_{&cache},
        engine_{&access::engine_of(cache)},
        watches_hits_{inside().state.watches_hits} {}

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE std::uint32_t hash_of(const K& key) const {
    return inside().hash_of(key);
  }

  template <class K>
  [[nodiscard]] ONCEFLIGHT_INLINE bool equal(const key_type& kept, const K& key) const {
    return typed().equal(kept, key);
  }

  /// Whether a hit must also call `watch`, which may run the user's clock.
  [[nodiscard]] bool watches_hits() const noexcept { return watches_hits_; }
  [[nodiscard]] bool watch(const seat& held, purpose why) const {
    return watch_hit(inside().state, *held.node_, why);
  }
  ONCEFLIGHT_INLINE static void note_use(const seat& held) noexcept { held.node_->note_use(); }

  /// Whether the key is ready in a cell that a seat can watch. Not a use.
  template <class K>
  ONCEFLIGHT_UNWINDS bool look(const K& key, cursor& at) const {
    return look_up(inside().state, inside().probe(key), purpose::inspect, at) ==
               slot_state::ready &&
           !at.is_frozen();
  }

  template <class K, class F, class... Limit>
  ONCEFLIGHT_INLINE mapped_type get_or_compute(const K& key, F& f, const Limit&... limit) const {
    return cache_->get_or_compute(key, f, limit...);
  }

  template <class K>
  ONCEFLIGHT_INLINE std::optional<mapped_type> get(const K& key) const {
    return cache_->get(key);
  }

 private:
  engine<key_type, mapped_type, hasher, key_equal>& inside() const noexcept { return *engine_; }
  auto& typed() const noexcept {
    return static_cast<const typed_entries<key_type, mapped_type, key_equal>&>(inside().state.type);
  }

  Cache* cache_;
  engine<key_type, mapped_type, hasher, key_equal>* engine_;
  bool watches_hits_;
};

}  // namespace onceflight::detail
