// What a model is written with. A model is a function: it sets the scene, calls `together` once,
// and checks the outcome. The search runs it again for each schedule.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "checker/word.hpp"

namespace onceflight::verification {

#ifndef ONCEFLIGHT_MODEL_THREADS
#define ONCEFLIGHT_MODEL_THREADS 3
#endif
inline constexpr unsigned most_threads = ONCEFLIGHT_MODEL_THREADS;

enum class extent : std::uint8_t {
  small,      ///< worth a search with no bound
  large,      ///< searched within rising bounds
  deep,       ///< large, and taken to two preemptions by any search that is not a quick one
  generated,  ///< it chooses its calls, and is searched at random only
};

/// Defining one adds it to `all()`.
struct model {
  model(const char* called, const char* asserts, extent of_size, void (*run)()) noexcept;

  static std::vector<const model*>& all();

  const char* name;
  const char* property;
  extent size;
  void (*body)();
};

void run_together(std::span<const std::function<void()>> threads);

/// Runs the functions as threads 0, 1 and so on, and returns when all have ended.
template <class... Threads>
void together(const Threads&... threads) {
  static_assert(sizeof...(Threads) <= most_threads);
  run_together(std::array{std::function<void()>{std::cref(threads)}...});
}

/// Outside `together` it is 0, but see `as_thread`.
[[nodiscard]] unsigned this_thread_number() noexcept;

/// Outside `together`, runs `steps` with the thread-local state of thread `number`.
void as_thread(unsigned number, const std::function<void()>& steps);

/// What the library does when the calling thread ends. Its next call is that of a new thread.
void end_thread();

/// A number below `count`. The search tries each.
[[nodiscard]] unsigned choose(unsigned count) noexcept;

/// As `choose`, but zero in an exhaustive search, for a variant that is not worth doubling that.
[[nodiscard]] unsigned choose_at_random(unsigned count) noexcept;

/// What `membarrier` does from now on. It starts as `works`.
enum class process_fence : std::uint8_t { works, missing, refused };
void set_process_fence(process_fence state) noexcept;

/// Each bit, from the lowest, says whether one more of the library's own allocations fails.
void refuse_allocations(std::uint64_t pattern) noexcept;

/// Ends the program with the interleaving so far.
[[noreturn]] void fail(const char* expected, site at = site::current()) noexcept;

inline void check(bool holds, const char* expected, site at = site::current()) noexcept {
  if (!holds) fail(expected, at);
}

/// A message between two threads: whoever sees it raised also sees what its raiser did before.
class signal {
 public:
  explicit signal(site at = site::current()) noexcept : word_{0, at} {}

  void raise(site at = site::current()) noexcept {
    word_.store(1, order::release, at);
    word_.wake_all(at);
  }

  [[nodiscard]] bool is_raised(site at = site::current()) const noexcept {
    return word_.load_newest(at) != 0 && word_.load(order::acquire, at) != 0;
  }

  void await(site at = site::current()) const noexcept {
    while (!is_raised(at)) word_.sleep_while(0, false, at);
  }

 private:
  word word_;
};

}  // namespace onceflight::verification

/// Followed by the model's body.
#define ONCEFLIGHT_MODEL(name, size, property)                   \
  void name();                                                   \
  const model name##_model{#name, property, extent::size, name}; \
  void name()
