// Where a cache keeps its engine: inside itself, or on the heap if it has refresh jobs.
//
// No caller owns a cache while a job runs in it, so the job's listener may drop the last owner, and
// the destructor then runs in the middle of the job's own store. It can neither wait for that nor
// free what that is using. So it empties the engine, and leaves the rest to the job.
// Invariant: once the destructor has begun, none of the options' functions is called for that job.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <utility>

#include <onceflight/detail/cache/engine.hpp>

namespace onceflight::detail {

template <class Key, class Value, class Hash, class KeyEqual>
class engine_owner {
  using options_type = options<Key, Value>;

 public:
  using engine = detail::engine<Key, Value, Hash, KeyEqual>;

  ONCEFLIGHT_UNWINDS engine_owner(const options_type& from, const Hash& hash, const KeyEqual& equal,
                                  foreign_scan foreign)
      : engine_owner{from, hash, equal, foreign, os::random_seed()} {}
  engine_owner(const engine_owner&) = delete;
  engine_owner& operator=(const engine_owner&) = delete;

  ~engine_owner() {
    if (!apart_) return;
    if (job_visit* const own = active_->close_jobs()) {
      apart_->is_silent = true;
      clear_and_reclaim(active_->state);
      own->remains = std::move(apart_);
    }
  }

  engine& operator*() const noexcept { return *active_; }
  engine* operator->() const noexcept { return active_; }

  /// For the inlined hit, which loads no pointer to it. It hashes as the active engine does. If it
  /// is not that engine, it is empty.
  engine& embedded() const noexcept { return embedded_; }
  [[nodiscard]] bool is_apart() const noexcept { return static_cast<bool>(apart_); }

 private:
  struct on_heap {
    template <class... Arguments>
    ONCEFLIGHT_UNWINDS static std::shared_ptr<on_heap> make(const Arguments&... arguments) {
      // NOLINTNEXTLINE(modernize-make-shared): that would have one symbol with and without
      // exceptions
      return std::shared_ptr<on_heap>(new on_heap{arguments...});
    }

    ONCEFLIGHT_UNWINDS on_heap(const options_type& from, const Hash& hash, const KeyEqual& equal,
                               foreign_scan foreign, std::uint64_t seed)
        : inner{silenceable(from), hash, equal, foreign, seed} {}

    ONCEFLIGHT_UNWINDS options_type silenceable(options_type from) {
      answer_when_silent(from.expire_after, [] { return any_duration{}; });
      answer_when_silent(from.weigher, [] { return std::size_t{1}; });
      answer_when_silent(from.on_removal, [] {});
      if (from.clock) answer_when_silent(from.clock, [origin = from.clock()] { return origin; });
      return from;
    }

    template <class Result, class... Arguments, class Answer>
    ONCEFLIGHT_UNWINDS void answer_when_silent(std::function<Result(Arguments...)>& function,
                                               Answer answer) {
      if (!function) return;
      function = [this, given = std::move(function), answer](Arguments... arguments) -> Result {
        return is_silent ? answer() : given(arguments...);
      };
    }

    bool is_silent = false;  ///< set when no other thread is left
    engine inner;
  };

  ONCEFLIGHT_UNWINDS engine_owner(const options_type& from, const Hash& hash, const KeyEqual& equal,
                                  foreign_scan foreign, std::uint64_t seed)
      : embedded_{from.reload ? options_type{} : from, hash, equal, foreign, seed},
        apart_{from.reload ? on_heap::make(from, hash, equal, foreign, seed) : nullptr},
        active_{apart_ ? &apart_->inner : &embedded_} {}

  // A lookup counts a use, and may remove what has expired. The rest fits in its last cache line.
  [[no_unique_address]] mutable engine embedded_;
  std::shared_ptr<on_heap> apart_;
  engine* const active_;
};

}  // namespace onceflight::detail
