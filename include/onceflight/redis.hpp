// A cache that computes each key once across processes: a local `cache` in front of a Redis server.
// Link `onceflight::redis`. docs/redis.md has the promises.
//
// Progress: a local hit is the cache's own. All else is blocking: it takes locks and waits for
// Redis, for at most `timeout` an exchange. Each object has one thread and two connections.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <onceflight/cache.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/conversion.hpp>
#include <onceflight/detail/redis/codec.hpp>
#include <onceflight/detail/redis/options.hpp>
#include <onceflight/detail/redis/tier.hpp>

namespace onceflight {

/// Every call is safe from any thread. A key of more than 1 MiB throws `std::length_error`.
template <class Value, class Codec = redis_codec<Value>>
class redis_cache {
  static_assert(std::copy_constructible<Value>, "a redis_cache returns copies of its values");
  static_assert(detail::redis::codec_of<Codec, Value>,
                "the value needs a codec, with `std::string encode(const Value&) const` and "
                "`std::optional<Value> decode(std::string_view) const`");

 public:
  using key_type = std::string;
  using mapped_type = Value;
  using options_type = redis_options;

  /// Throws `std::invalid_argument` for a bad option, and `redis_error` if the server refuses the
  /// password or lacks what the cache needs. If there is no answer, the cache starts offline.
  explicit redis_cache(const redis_options& with, Codec codec = Codec())
      : options_{detail::redis::validated(with)},
        codec_(std::move(codec)),
        tiers_{new tiers{options_}} {}

  redis_cache(const redis_cache&) = delete;
  redis_cache& operator=(const redis_cache&) = delete;
  /// No other call may be running. Waits for an attempt to connect, if one is under way.
  ~redis_cache() {
    tiers* const last = tiers_.load(std::memory_order::relaxed);
    if (!last->inherited()) delete last;
  }

  /// A copy of the key's value, from this process or from Redis. If there is none, runs `f(key)` or
  /// `f()` on this thread, or sleeps while another thread or process computes it. Without Redis it
  /// computes locally. Throws as `cache::get_or_compute` does, and what `encode` throws.
  template <detail::computation<std::string, Value> F>
  ONCEFLIGHT_INLINE Value get_or_compute(std::string_view key, F&& f) {
    if (std::optional<Value> hit = current().local.get(key)) [[likely]] {
      return *std::move(hit);
    }
    return miss(key, f, {});
  }

  /// The same; a wait may also end in `wait_timeout` or `cancelled`.
  template <detail::computation<std::string, Value> F>
  Value get_or_compute(std::string_view key, F&& f, const wait_limit& limit) {
    if (std::optional<Value> hit = current().local.get(key)) return *std::move(hit);
    return miss(key, f, limit);
  }

  /// A copy of the value, if this process or Redis has one. Waits for no computation.
  ONCEFLIGHT_INLINE std::optional<Value> get(std::string_view key) const {
    tiers& in = current();
    std::optional<Value> hit = in.local.get(key);
    if (!hit) [[unlikely]] {
      if (std::optional<Value> found = fetch(in, key)) hit.emplace(*std::move(found));
    }
    return hit;
  }

  /// Stores the value in Redis, and revokes a running computation's lease. Throws
  /// `std::length_error` if the value is too large, and `redis_error` as `erase` does.
  void insert_or_assign(std::string_view key, const Value& value) {
    write(key, [&](tier& remote) { remote.assign(key, codec_.encode(value)); });
  }
  /// Throws `std::out_of_range` if `Value` cannot hold the number.
  template <detail::narrows_to<Value> V>
  void insert_or_assign(std::string_view key, const V& value) {
    insert_or_assign(key, detail::to_value<Value>(value));
  }

  /// True if Redis had a value or a lease. Throws `redis_error` unless Redis confirms the erase;
  /// this process's copy is gone either way.
  bool erase(std::string_view key) {
    bool erased = false;
    write(key, [&](tier& remote) { erased = remote.erase(key); });
    return erased;
  }

  [[nodiscard]] bool connected() const { return current().remote->connected(); }
  /// Why Redis last failed to serve; empty if it never has.
  [[nodiscard]] std::string last_error() const { return current().remote->last_error(); }
  [[nodiscard]] redis_stats stats() const { return current().remote->stats(); }
  /// The copies of Redis's values that this process holds.
  [[nodiscard]] std::size_t local_size() const { return current().local.size(); }

 private:
  using fill = detail::redis::fill;
  using tier = detail::redis::tier;

  /// All that belongs to one process.
  struct tiers final : detail::redis::local_copies {
    explicit tiers(const redis_options& with)
        : local{local_options(with)},
          offline{
              {.capacity = with.capacity,
               .time_to_live = std::min(with.offline_ttl,
                                        with.time_to_live ? with.time_to_live : with.offline_ttl)}},
          remote{detail::redis::open_tier(with, *this)} {}

    // Expiry makes every hit read the clock, so only a cache with a time to live has it.
    options<std::string, Value> local_options(const redis_options& with) {
      options<std::string, Value> result{.capacity = with.capacity};
      if (with.time_to_live) {
        result.expire_after = [this](const std::string& key, const Value&) {
          return remote->life_left(key);
        };
      }
      return result;
    }

    bool contains(std::string_view key) override { return local.contains(key); }
    void erase(std::string_view key) override { local.erase(key); }
    void clear() override {
      local.clear();
      offline.clear();
    }

    bool inherited() const noexcept {
      return forks != detail::redis::fork_count.load(std::memory_order::relaxed);
    }

    const std::uint64_t forks = detail::redis::fork_count.load(std::memory_order::relaxed);
    cache<std::string, Value> local;    // only values of whose change Redis will tell
    cache<std::string, Value> offline;  // read only when Redis does not serve
    cache<std::string, std::optional<Value>> gets{0};  // lets overlapping `get`s share one read
    std::unique_ptr<tier> remote;                      // last, so that its thread ends first
  };

  ONCEFLIGHT_INLINE tiers& current() const {
    tiers* const known = tiers_.load(std::memory_order::acquire);  // [opened] pairs with reopen()
    if (known->inherited()) [[unlikely]] {
      return reopen(known);
    }
    return *known;
  }

  // The child of a fork has the parent's sockets, locks and copies, but not its thread. It can
  // neither use nor destroy them.
  ONCEFLIGHT_NOINLINE tiers& reopen(tiers* known) const {
    auto fresh = std::make_unique<tiers>(options_);
    if (!tiers_.compare_exchange_strong(known, fresh.get(), std::memory_order::acq_rel)) {
      return *known;
    }
    return *fresh.release();
  }

  fill::decoder decoder_into(std::optional<Value>& value) const {
    return [this, &value](std::string_view bytes) {
      detail::ignoring_exceptions([&] {
        if (std::optional<Value> decoded = codec_.decode(bytes)) value.emplace(*std::move(decoded));
      });
      return value.has_value();
    };
  }

  template <class F>
  ONCEFLIGHT_NOINLINE Value miss(std::string_view key, F& f, const wait_limit& limit) {
    const auto began = std::chrono::steady_clock::now();
    std::unique_ptr<fill> mine;
    return current().local.get_or_compute(
        key, [&](const std::string& name) { return lead(mine, name, f, limit, began); }, limit);
  }

  template <class F>
  ONCEFLIGHT_NOINLINE Value lead(std::unique_ptr<fill>& mine, const std::string& key, F& f,
                                 const wait_limit& limit, detail::redis::time_point began) {
    tiers& in = current();
    mine = in.remote->start_fill(key);
    std::optional<Value> found;
    const fill::outcome outcome = mine->find_or_lease(decoder_into(found), limit, began);
    if (outcome == fill::outcome::found && found) return *std::move(found);
    if (outcome == fill::outcome::offline) return in.offline.get_or_compute(key, f, limit);
    Value value = detail::make_value<Value>(
        [&]() -> decltype(auto) { return detail::compute<Value>(f, key); });
    mine->store(codec_.encode(value));
    return value;
  }

  ONCEFLIGHT_NOINLINE std::optional<Value> fetch(tiers& in, std::string_view key) const {
    return in.gets.get_or_compute(key, [&]() -> std::optional<Value> {
      const std::unique_ptr<fill> mine = in.remote->start_fill(key);
      auto part = in.local.join_or_lead(key);
      if (part.role() == ticket_role::ready) return *part.result();
      std::optional<Value> found;
      if (mine->find(decoder_into(found)) == fill::outcome::offline) return in.offline.get(key);
      if (found && part.role() == ticket_role::leader) part.complete(*found);
      return found;
    });
  }

  // The copies go after the write, so that no fill can bring the old value back.
  template <class Write>
  void write(std::string_view key, Write to) {
    tiers& in = current();
    const auto drop_copies = [&] {
      in.offline.erase(key);
      in.local.erase(key);
      in.gets.erase(key);
    };
    try {
      to(*in.remote);
    } catch (const redis_error&) {
      drop_copies();
      throw;
    }
    drop_copies();
  }

  const redis_options options_;
  const Codec codec_;
  mutable std::atomic<tiers*> tiers_;
};

}  // namespace onceflight
