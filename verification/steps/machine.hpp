// A deterministic stand-in for threads, time and memory, in place of lib/base/platform.cpp.
//
// All its threads share one real stack: a thread runs another by calling it, and goes on when that
// one has returned. Memory comes from one arena and is never reused, so a run repeats exactly.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <new>
#include <utility>

#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::steps {

inline constexpr std::size_t most_threads = 64;

class observer {
 public:
  virtual void before(action kind, const void* address, site where) = 0;

 protected:
  ~observer() = default;
};

/// A fresh process. One exists at a time.
class machine {
 public:
  machine(std::uint64_t first_seed, bool offers_process_fence);
  machine(const machine&) = delete;
  machine& operator=(const machine&) = delete;
  ~machine();

  template <class Work>
  decltype(auto) run_as(std::size_t other, Work&& work) {
    const detail::on_exit back{[this, before = std::exchange(thread, other)] { thread = before; }};
    return std::forward<Work>(work)();
  }

  template <class Work>
  decltype(auto) run_unwatched(Work&& work) {
    const detail::on_exit back{
        [this, before = std::exchange(watcher, nullptr)] { watcher = before; }};
    return std::forward<Work>(work)();
  }

  /// As when the running thread ends. Its next call is a new thread's first.
  void end_thread();

  struct destroyer {
    template <class T>
    void operator()(T* object) const noexcept {
      object->~T();
    }
  };

  template <class T>
  using owned = std::unique_ptr<T, destroyer>;

  /// An object in the arena.
  template <class T, class Argument>
  owned<T> make(const Argument& argument) {
    return owned<T>{::new (detail::os::allocate(sizeof(T), detail::cache_line)) T{argument}};
  }

  /// A small number for the cache line that holds an address.
  [[nodiscard]] std::size_t line_of(const void* address);

  observer* watcher = nullptr;
  std::size_t thread = 0;  ///< the one that is running
  detail::nanos now = 0;
  std::size_t tables_made = 0;  ///< arrays of buckets
  /// What happens while a thread next sleeps. If that does not wake it, time jumps to its
  /// deadline; if it has none, it spins.
  std::array<std::function<void()>, most_threads> during_sleep;

  // For the library's calls.
  std::uint64_t seed;
  const bool has_process_fence;
  std::size_t bytes_used = 0;
  detail::domain* domain = nullptr;
  std::array<detail::thread_record*, most_threads> records{};

 private:
  std::map<std::uintptr_t, const void*> stand_ins_;  ///< in the arena, for lines outside it
};

}  // namespace onceflight::steps
