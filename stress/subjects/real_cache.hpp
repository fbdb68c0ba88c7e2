// The library's cache as a subject. One source file for each back end instantiates it.
#pragma once

#include <chrono>
#include <memory>
#include <utility>

#include <onceflight/cache.hpp>

#include "subjects/basic_calls.hpp"
#include "subjects/real_front.hpp"

namespace stress {

inline std::chrono::nanoseconds duration_of(tick ticks) {
  return ticks == forever ? std::chrono::nanoseconds::max() : std::chrono::nanoseconds(ticks);
}

inline causes causes_of(onceflight::removal_cause cause) {
  using enum onceflight::removal_cause;
  if (cause == erased) return was::erased;
  if (cause == replaced) return was::replaced;
  return cause == evicted ? was::evicted : was::expired;
}

inline states states_of(onceflight::slot_state state) {
  using enum onceflight::slot_state;
  if (state == empty) return is::empty;
  if (state == computing) return is::computing;
  return state == ready ? is::ready : is::failed;
}

inline onceflight::wait_limit limit_of(const wait_limit& limit) {
  onceflight::wait_limit real;
  if (limit.timeout) real.timeout = *limit.timeout;
  real.stop = limit.stop;
  return real;
}

inline onceflight::options<key, value> options_of(const settings& from) {
  onceflight::options<key, value> to;
  to.capacity = from.capacity == unbounded ? onceflight::unbounded : from.capacity;
  to.failure_ttl = duration_of(from.failure_ttl);
  to.record_stats = from.record_stats;
  if (from.time_to_live != forever) to.time_to_live = duration_of(from.time_to_live);
  if (from.time_to_idle != forever) to.time_to_idle = duration_of(from.time_to_idle);
  if (from.refresh_after != forever) to.refresh_after = duration_of(from.refresh_after);
  if (from.flight_timeout != forever) to.flight_timeout = duration_of(from.flight_timeout);
  to.max_unreclaimed = from.max_unreclaimed;
  to.update_keeps_expiry = from.update_keeps_expiry;
  if (from.expires_each) {
    to.expire_after = [](const key&, const value& value) { return duration_of(value.lifetime); };
  }
  if (from.weighs) to.weigher = [](const key&, const value& value) { return value.weight; };
  if (from.on_removal) {
    to.on_removal = [listen = from.on_removal](const key& key, const value& value,
                                               onceflight::removal_cause cause) {
      listen(key, value, causes_of(cause));
    };
  }
  if (from.clock) to.clock = [clock = from.clock] { return duration_of(clock()); };
  to.reload = from.reload;
  to.executor = from.executor;
  return to;
}

template <class Cache>
class real_cache final : public basic_calls<subject, Cache> {
  using basic_calls<subject, Cache>::cache_;

 public:
  explicit real_cache(const settings& settings)
      : basic_calls<subject, Cache>{std::in_place, options_of(settings)} {}

  value get_or_compute(const key& key, const computation& f, const wait_limit& limit) override {
    if (!limit.timeout && !limit.stop.stop_possible()) return cache_.get_or_compute(key, f);
    return cache_.get_or_compute(key, f, limit_of(limit));
  }
  pinned pin_or_compute(const key& key, const computation& f, const wait_limit& limit) override {
    return erase_type(cache_.pin_or_compute(key, f, limit_of(limit)));
  }
  pinned pin(const key& key) override { return erase_type(cache_.pin(key)); }
  std::optional<value> try_get_or_compute(const key& key, const subject::attempt& f,
                                          const wait_limit& limit) override {
    return cache_.try_get_or_compute(key, f, limit_of(limit));
  }
  pinned refresh(const key& key, const computation& f) override {
    return erase_type(cache_.refresh(key, f));
  }
  pinned peek(const key& key) override { return erase_type(cache_.peek(key)); }
  pinned take(const key& key) override { return erase_type(cache_.take(key)); }
  std::optional<tick> expires_in(const key& key) override {
    const onceflight::any_duration left = cache_.expires_in(key);
    return left ? std::optional{static_cast<tick>((*left).count())} : std::nullopt;
  }
  states state(const key& key) override { return states_of(cache_.state(key)); }
  pinned update(const key& key, const subject::updater& f) override {
    return erase_type(cache_.update(key, [&](const value* old) -> onceflight::update_result<value> {
      bool unchanged = false;
      std::optional<value> made = f(old, unchanged);
      if (unchanged) return onceflight::unchanged;
      return made;
    }));
  }
  bool erase_if_same(const key& key, const handle& handle) override {
    return cache_.erase_if_same(key, static_cast<const real_handle&>(handle).real);
  }
  void erase_if(const std::function<bool(const key&, const value&)>& pred) override {
    cache_.erase_if(pred);
  }
  void for_each(const std::function<void(const key&, const value&)>& f) override {
    cache_.for_each(f);
  }
  std::vector<std::optional<value>> get_or_compute_all(const std::vector<key>& keys,
                                                       const subject::loader& load,
                                                       const wait_limit& limit) override {
    return cache_.get_or_compute_all(keys, load, limit_of(limit));
  }
  std::vector<pinned> pin_or_compute_all(const std::vector<key>& keys, const subject::loader& load,
                                         const wait_limit& limit) override {
    std::vector<pinned> found;
    for (auto& each : cache_.pin_or_compute_all(keys, load, limit_of(limit))) {
      found.push_back(erase_type(std::move(each)));
    }
    return found;
  }
  std::unique_ptr<ticket> join_or_lead(const key& key) override {
    return std::make_unique<real_ticket>(cache_.join_or_lead(key));
  }
  std::unique_ptr<front> open_front(front_kind kind, const std::vector<key>& hot) override {
    return make_front(cache_, kind, hot);
  }
  void set_capacity(std::size_t capacity) override { cache_.set_capacity(capacity); }
  void reclaim() override { cache_.reclaim(); }
  std::size_t weight() override { return cache_.weight(); }
  std::uint64_t computations() override { return cache_.stats().computations; }

 private:
  struct real_handle final : handle {
    explicit real_handle(typename Cache::handle handle) : real{std::move(handle)} {}
    [[nodiscard]] const value& get() const override { return *real; }

    typename Cache::handle real;
  };

  static pinned erase_type(typename Cache::handle handle) {
    return handle ? std::make_unique<real_handle>(std::move(handle)) : nullptr;
  }

  struct real_ticket final : ticket {
    explicit real_ticket(typename Cache::ticket ticket) : real{std::move(ticket)} {}

    [[nodiscard]] states found() const override {
      if (real.role() == onceflight::ticket_role::leader) return is::empty;
      return real.role() == onceflight::ticket_role::waiter ? is::computing : is::ready;
    }
    pinned complete(const value& value) override { return erase_type(real.complete(value)); }
    void fail(const std::exception_ptr& error) override { real.fail(error); }
    bool on_finish(std::function<void()> callback) override {
      return real.on_finish(std::move(callback));
    }
    void wait(const wait_limit& limit) override { real.wait(limit_of(limit)); }
    pinned result() override { return erase_type(real.result()); }

    typename Cache::ticket real;
  };
};

}  // namespace stress
