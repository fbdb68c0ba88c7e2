// Refreshes as jobs on the user's executor.
//
// Invariant: a job touches the cache only from inside a gate, which the cache closes before it
// goes. A queued job holds the key, the token and the shared part below, and nothing of the cache
// itself. Progress: lock-free. The cache's destructor sleeps while another thread's job is inside
// the gate, never while one is queued or reloading.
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
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/refresh.hpp>
#include <onceflight/detail/memory/roster.hpp>

namespace onceflight::detail {

/// A thread's stay inside the gate.
struct job_visit {
  /// Set if the user's code destroyed the cache meanwhile: what is left of it, kept until the end.
  std::shared_ptr<void> remains;
};

template <class Key, class Value, class KeyEqual>
class reloader {
  using executor = std::function<void(std::function<void()>)>;

 public:
  ONCEFLIGHT_UNWINDS reloader(core& cache, const KeyEqual& equal, const options<Key, Value>& from)
      : executor_{from.executor ? std::make_unique<executor>(from.executor) : nullptr},
        shared_{from.reload ? std::make_shared<shared>(cache, equal, from.reload) : nullptr} {
    if (is_set() && !std::is_move_constructible_v<Value>) {
      raise<std::invalid_argument>("onceflight: reload needs a value that can be moved");
    }
  }

  [[nodiscard]] bool is_set() const noexcept { return shared_ != nullptr; }

  /// Waits for the jobs of other threads; jobs that run after this do nothing. If the caller is
  /// itself inside a job, returns its visit, which must be given the remains. Called once.
  [[nodiscard]] job_visit* close() noexcept {
    const thread_record* const self = current_record();
    job_visit* const own = self != nullptr ? shared_->visits.find(self->index) : nullptr;
    if (own != nullptr) shared_->users.leave_and_wake();
    shared_->users.close_and_wait();
    return own;
  }

  /// If the executor throws, or drops the job, the refresh is given up.
  ONCEFLIGHT_UNWINDS void submit(const entry<Key, Value>& old, const key_probe& key, nanos token) {
    if (!ignoring_exceptions([&] {
          // The copy outlives a queue that is destroyed along with the cache.
          (*executor_)([queued = std::make_shared<job>(shared_, old, token)] {
            std::shared_ptr<job> { queued } -> run();
          });
        })) {
      give_up_refresh(shared_->cache, key, token, false);
    }
  }

 private:
  using reload_function = decltype(options<Key, Value>::reload);

  struct shared {
    shared(core& of, const KeyEqual& compare, reload_function given)
        : cache{of}, equal{compare}, reload{std::move(given)}, is_timed{of.stats.is_on()} {}

    ONCEFLIGHT_UNWINDS atomic<job_visit*>& own_visit() { return visits[this_thread().index]; }

    // These two are there only for those inside the gate.
    core& cache;
    const KeyEqual& equal;
    reload_function reload;
    bool is_timed;
    gate users;
    per_thread<job_visit> visits;  ///< the outermost, since one job's listener may run another
  };

  class ONCEFLIGHT_UNWINDS job {
   public:
    job(std::shared_ptr<shared> with, const entry<Key, Value>& old, nanos token)
        : with_{std::move(with)}, key_(old.key), hash_{old.hash}, token_{token} {}
    job(const job&) = delete;
    job& operator=(const job&) = delete;

    ~job() {
      if (token_ != 0) give_up(false);
    }

    void run() {
      if constexpr (std::is_move_constructible_v<Value>) {
        if (token_ == 0) return;
        bool wanted = true;
        in_cache([&](core& cache, const key_probe& key) {
          wanted = awaits_refresh(cache, key, token_);
        });
        if (!wanted || with_->users.is_closed()) {
          token_ = 0;
          return;
        }
        std::optional<std::remove_const_t<Value>> value;
        const nanos began = with_->is_timed ? os::now() : 0;
        const bool loaded = ignoring_exceptions([&] { value.emplace(with_->reload(key_)); });
        if (with_->is_timed) spent_ = os::now() - began;
        if (!loaded) return give_up(true);
        conclude([&](core& cache, const key_probe& key, nanos token) {
          refresh<Key, Value>(cache, key, token,
                              [&]() -> decltype(auto) { return *std::move(value); });
          reclaim_if_heavy(cache);
        });
      }
    }

   private:
    void give_up(bool failed) {
      conclude([&](core& cache, const key_probe& key, nanos token) {
        give_up_refresh(cache, key, token, failed);
      });
    }

    template <class Step>
    void conclude(Step step) {
      const nanos token = std::exchange(token_, 0);
      in_cache([&](core& cache, const key_probe& key) {
        cache.stats.count_time(spent_);
        step(cache, key, token);
      });
    }

    /// Runs `step` unless the cache is gone, and drops what it throws.
    template <class Step>
    void in_cache(Step step) {
      if (!with_->users.enter()) return;
      job_visit visit;
      atomic<job_visit*>* cell = nullptr;
      bool is_inside = true;
      const on_exit leave{[&] {
        if (cell != nullptr) cell->store(nullptr, memory_order::relaxed);
        if (is_inside && !visit.remains) with_->users.leave_and_wake();
      }};
      // With no memory for the cell the step still runs, or its key would never refresh again.
      ignoring_exceptions([&] {
        atomic<job_visit*>& own = with_->own_visit();
        if (own.load(memory_order::relaxed) == nullptr) {
          cell = &own;
          own.store(&visit, memory_order::relaxed);
        } else {
          is_inside = false;  // the outer visit stands for both
          with_->users.leave_and_wake();
        }
      });
      ignoring_exceptions([&] {
        step(with_->cache, typed_probe<Key, Value, KeyEqual, Key>{hash_, key_, with_->equal});
      });
    }

    std::shared_ptr<shared> with_;
    Key key_;
    std::uint32_t hash_;
    nanos token_;
    nanos spent_ = 0;
  };

  std::unique_ptr<executor> executor_;  // not in `shared`, which the jobs that it queues would own
  std::shared_ptr<shared> shared_;
};

}  // namespace onceflight::detail
