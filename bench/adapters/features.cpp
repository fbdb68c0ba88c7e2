// onceflight with one feature in use at a time, and through each of its other calls.
#include <onceflight/cache.hpp>
#include <onceflight/coroutine.hpp>

#include <atomic>
#include <chrono>
#include <coroutine>
#include <memory>
#include <vector>

#include "adapters/common_options.hpp"
#include "adapters/library_cache.hpp"

namespace onceflight::bench {
namespace {

using namespace std::chrono_literals;
using value = std::uint64_t;
using integer_cache = cache<request, value>;
using integer_options = options<request, value>;
using plain = library_cache<integer_cache>;

/// Entries age many times within one sample.
constexpr auto short_life = 5ms;

thread_local std::uint64_t removals = 0;

integer_options time_to_idle(const setup& how) {
  return {.capacity = how.capacity, .time_to_idle = long_life};
}

integer_options expire_after(const setup& how) {
  return {.capacity = how.capacity, .expire_after = [](const request& key, const value&) {
            return long_life + std::chrono::seconds{key % 1024};
          }};
}

integer_options refresh_after(const setup& how) {
  return {.capacity = how.capacity, .refresh_after = long_life};
}

integer_options listener(const setup& how) {
  return {.capacity = how.capacity,
          .on_removal = [](const request&, const value&, removal_cause) { ++removals; }};
}

integer_options expiring(const setup& how) {
  return {.capacity = how.capacity, .time_to_live = short_life};
}

integer_options refreshing(const setup& how) {
  return {.capacity = how.capacity, .refresh_after = short_life};
}

/// The executor runs each task at once, so the row holds the cache's cost and no thread pool's.
integer_options reloading(const setup& how) {
  return {.capacity = how.capacity,
          .refresh_after = short_life,
          .reload = compute{},
          .executor = [](const std::function<void()>& task) { task(); }};
}

/// Reads through handles, and erases only the value that a handle holds.
struct handles : plain {
  using plain::plain;

  [[gnu::always_inline]] value get_or_compute(const request& key) {
    return *cache().pin_or_compute(key, compute{});
  }

  void erase(const request& key) {
    if (const auto held = cache().pin(key)) cache().erase_if_same(key, held);
  }
};

/// Assigns by an atomic update from the old value.
struct update : plain {
  using plain::plain;

  void assign(const request& key, value assigned) {
    cache().update(key, [&](const value* old) { return old != nullptr ? *old : assigned; });
  }
};

/// The asynchronous core with no runtime. A waiter blocks, having nothing else to do.
struct tickets : plain {
  using plain::plain;

  [[gnu::always_inline]] value get_or_compute(const request& key) {
    for (;;) {
      auto ticket = cache().join_or_lead(key);
      if (ticket.role() == ticket_role::leader) return *ticket.complete(compute{}(key));
      if (ticket.role() == ticket_role::waiter) ticket.wait();
      if (const auto held = ticket.result()) return *held;
    }
  }
};

/// Asks for 16 keys a call.
class bulk : public driver<plain> {
 public:
  using driver::driver;

  void read(requests batch) override {
    value_check check;
    std::vector<request> keys;
    for (; !batch.empty(); batch = batch.subspan(keys.size())) {
      const requests next = batch.first(std::min<std::size_t>(16, batch.size()));
      keys.assign(next.begin(), next.end());
      const auto values = adapter().cache().get_or_compute_all(keys, load);
      for (std::size_t index = 0; index < keys.size(); ++index) {
        // NOLINTNEXTLINE(bugprone-unchecked-optional-access): it is meant to throw
        check.add(keys[index], values.at(index).value());
      }
    }
    check.finish();
  }

 private:
  static std::vector<std::pair<request, value>> load(const std::vector<request>& missing) {
    std::vector<std::pair<request, value>> loaded;
    loaded.reserve(missing.size());
    for (const request key : missing) loaded.emplace_back(key, compute{}(key));
    return loaded;
  }
};

/// A coroutine that starts at once and frees itself.
struct eager_task {
  struct promise_type {
    static eager_task get_return_object() { return {}; }
    static std::suspend_never initial_suspend() { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { fail("a coroutine got an exception"); }
  };
};

/// One coroutine awaits a whole batch. If it has to wait, the leader's thread resumes it.
class coroutines : public driver<plain> {
 public:
  using driver::driver;

  void read(requests batch) override {
    const auto done = std::make_shared<std::atomic_flag>();
    await_all(adapter().cache(), batch, done);
    done->wait(false);
  }

 private:
  // The frame owns a share of the flag, since the reader may return before it is notified.
  // NOLINTNEXTLINE(performance-unnecessary-value-param)
  static eager_task await_all(integer_cache& cache, requests batch,
                              std::shared_ptr<std::atomic_flag> done) {
    value_check check;
    for (const request key : batch)
      check.add(key, co_await co_get_or_compute(cache, key, compute{}));
    check.finish();
    done->test_and_set();
    done->notify_one();
  }
};

bool enrol_options(const char* name, integer_options (*configure)(const setup&)) {
  return enrol<plain>(name, family::other, configure);
}

const bool features_enrolled =
    enrol_options("time_to_idle", time_to_idle) && enrol_options("expire_after", expire_after) &&
    enrol_options("refresh_after", refresh_after) && enrol_options("listener", listener) &&
    enrol_options("expiring", expiring) && enrol_options("refreshing", refreshing) &&
    enrol_options("reloading", reloading) && enrol<handles>("handles", family::other) &&
    enrol<update>("update", family::other) && enrol<tickets>("tickets", family::other) &&
    enrol<plain, bulk>("bulk", family::other) &&
    enrol<plain, coroutines>("coroutines", family::other);

}  // namespace
}  // namespace onceflight::bench
