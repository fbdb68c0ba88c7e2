// Refresh ahead: computing a ready key's next value while callers still get the old one.
//
// The refresher holds a token that is also in the old entry. Its value is stored only if the key's
// entry still has that token, so an erase, an assignment or expiry meanwhile wins.
// A queued job holds the key, the token and the shared part below, and nothing of the cache itself.
// Progress: lock-free. The cache's destructor sleeps while a job stores its result, never while one
// is queued or reloading.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include <onceflight/detail/base/gate.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/entry.hpp>
#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/operations.hpp>

namespace onceflight::detail {

/// The new value, stored or not. If `make()` throws, the refresh is given up, and it is rethrown.
template <class Key, class Value, class Make>
handle<Value> refresh(core& cache, const key_probe& key, nanos token, Make&& make) {
  try {
    draft next{cache, key};
    entry<Key, Value>::of(*next.held.node).construct_value(make);
    next.note_value();
    store(cache, next, {.when = store_terms::if_refreshing, .refresh_token = token});
    if (std::exchange(next.is_private, false)) retire_unstored(cache, *next.held.node);
    return handle_of<Key, Value>(std::move(next.held));
  } catch (...) {
    give_up_refresh(cache, key, token, is_failure(std::current_exception()));
    throw;
  }
}

template <class Key, class Value, class KeyEqual>
class reloader {
 public:
  reloader(core& cache, const KeyEqual& equal, const options<Key, Value>& from)
      : executor_{from.executor},
        shared_{from.reload ? std::make_shared<shared>(cache, equal, from.reload) : nullptr} {
    if (is_set() && !std::is_move_constructible_v<Value>) {
      throw std::invalid_argument{"onceflight: reload needs a value that can be moved"};
    }
  }

  [[nodiscard]] bool is_set() const noexcept { return shared_ != nullptr; }

  /// Jobs that run after this do nothing.
  void close() noexcept {
    if (is_set()) shared_->users.close_and_wait();
  }

  /// If the executor throws, or drops the job, the refresh is given up.
  void submit(const entry<Key, Value>& old, const key_probe& key, nanos token) {
    if (!ignoring_exceptions([&] {
          executor_([queued = std::make_shared<job>(shared_, old, token)] { queued->run(); });
        })) {
      give_up_refresh(shared_->cache, key, token, false);
    }
  }

 private:
  using reload_function = decltype(options<Key, Value>::reload);

  struct shared {
    shared(core& of, const KeyEqual& compare, reload_function given)
        : cache{of}, equal{compare}, reload{std::move(given)} {}

    // These two are there only for those inside the gate.
    core& cache;
    const KeyEqual& equal;
    reload_function reload;
    gate users;
  };

  class job {
   public:
    job(std::shared_ptr<shared> with, const entry<Key, Value>& old, nanos token)
        : with_{std::move(with)}, key_(old.key), hash_{old.hash}, token_{token} {}
    job(const job&) = delete;
    job& operator=(const job&) = delete;

    ~job() {
      if (token_ != 0) give_up(false);
    }

    void run() {
      if (token_ == 0 || with_->users.is_closed()) return;
      if constexpr (std::is_move_constructible_v<Value>) {
        std::optional<Value> value;
        if (!ignoring_exceptions([&] { value.emplace(with_->reload(key_)); })) return give_up(true);
        in_cache([&](const key_probe& key, nanos token) {
          refresh<Key, Value>(with_->cache, key, token,
                              [&]() -> Value&& { return *std::move(value); });
          reclaim_if_heavy(with_->cache);
        });
      }
    }

   private:
    void give_up(bool failed) {
      in_cache([&](const key_probe& key, nanos token) {
        give_up_refresh(with_->cache, key, token, failed);
      });
    }

    template <class Step>
    void in_cache(Step step) {
      const nanos token = std::exchange(token_, 0);
      if (!with_->users.enter()) return;
      const on_exit leave{[&] { with_->users.leave_and_wake(); }};
      ignoring_exceptions(
          [&] { step(typed_probe<Key, Value, KeyEqual, Key>{hash_, key_, with_->equal}, token); });
    }

    std::shared_ptr<shared> with_;
    Key key_;
    std::uint32_t hash_;
    nanos token_;
  };

  std::function<void(std::function<void()>)> executor_;
  std::shared_ptr<shared> shared_;
};

}  // namespace onceflight::detail
