// A cache's statistics. Each of the first threads has a line of its own, made beforehand, so that
// counting a hit takes no read-modify-write and no allocation. The rest share one more.
// Progress: wait-free.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/memory/domain.hpp>
#include <onceflight/status.hpp>

namespace onceflight::detail {

/// For a count that no other thread writes.
inline void add_as_only_writer(atomic<std::uint64_t>& count, std::uint64_t amount) noexcept {
  count.store(count.load(memory_order::relaxed) + amount, memory_order::relaxed);
}

class counters {
 public:
  enum event : std::uint8_t { hit, miss, computation, join, failure, eviction, expiration, time };

  /// Throws `std::bad_alloc`.
  explicit counters(bool enabled) : rows_{enabled ? make_zeroed<row>(shared_row + 1) : nullptr} {}
  counters(const counters&) = delete;
  counters& operator=(const counters&) = delete;
  ~counters() {
    if (rows_ != nullptr) free_zeroed(rows_, shared_row + 1);
  }

  [[nodiscard]] bool is_on() const noexcept { return rows_ != nullptr; }

  ONCEFLIGHT_INLINE void count(event what, std::uint64_t amount = 1) noexcept {
    if (rows_ == nullptr) return;
    const thread_record* self = current_record();
    if (self != nullptr && self->index < shared_row) {
      add_as_only_writer(rows_[self->index].counts[what], amount);
    } else {
      rows_[shared_row].counts[what].fetch_add(amount, memory_order::relaxed);
    }
  }

  void count_time(nanos spent) noexcept { count(time, static_cast<std::uint64_t>(spent)); }

  /// Counts the real time, whatever the cache's clock, until it is stopped or destroyed.
  class stopwatch {
   public:
    stopwatch() = default;
    explicit stopwatch(counters& of) noexcept
        : of_{of.is_on() ? &of : nullptr}, began_{of.is_on() ? os::now() : 0} {}
    stopwatch(stopwatch&& other) noexcept
        : of_{std::exchange(other.of_, nullptr)}, began_{other.began_} {}
    stopwatch& operator=(stopwatch&& other) noexcept {
      stopwatch old{std::move(other)};
      std::swap(of_, old.of_);
      std::swap(began_, old.began_);
      return *this;
    }
    ~stopwatch() { stop(); }

    void stop() noexcept {
      if (of_ != nullptr) std::exchange(of_, nullptr)->count_time(os::now() - began_);
    }

   private:
    counters* of_ = nullptr;
    nanos began_ = 0;
  };

  /// What `make()` returns or throws.
  template <class Make>
  ONCEFLIGHT_UNWINDS decltype(auto) timed(Make&& make) {
    const stopwatch running{*this};
    return make();
  }

  [[nodiscard]] cache_stats read() const noexcept {
    return {sum(hit),         sum(miss),
            sum(computation), sum(join),
            sum(failure),     sum(eviction),
            sum(expiration),  std::chrono::nanoseconds{static_cast<nanos>(sum(time))}};
  }

 private:
  static constexpr std::size_t shared_row = limits::counter_rows;

  struct alignas(cache_line) row {
    std::array<atomic<std::uint64_t>, time + 1> counts;
  };

  [[nodiscard]] std::uint64_t sum(event what) const noexcept {
    std::uint64_t total = 0;
    for (std::size_t i = 0; rows_ != nullptr && i <= shared_row; ++i) {
      total += rows_[i].counts[what].load(memory_order::relaxed);
    }
    return total;
  }

  row* rows_;
};

}  // namespace onceflight::detail
