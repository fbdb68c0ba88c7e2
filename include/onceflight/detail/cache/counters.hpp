// A cache's statistics. Each of the first threads has a line of its own, made beforehand, so that
// counting a hit takes no read-modify-write and no allocation. The rest share one more.
// Progress: wait-free.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/domain.hpp>
#include <onceflight/status.hpp>

namespace onceflight::detail {

/// For a count that no other thread writes.
inline void add_as_only_writer(atomic<std::uint64_t>& count, std::uint64_t amount) noexcept {
  count.store(count.load(memory_order::relaxed) + amount, memory_order::relaxed);
}

class counters {
 public:
  enum event : std::uint8_t { hit, miss, computation, join, failure, eviction, expiration };

  /// Throws `std::bad_alloc`.
  explicit counters(bool enabled) : rows_{enabled ? make_zeroed<row>(shared_row + 1) : nullptr} {}
  counters(const counters&) = delete;
  counters& operator=(const counters&) = delete;
  ~counters() {
    if (rows_ != nullptr) free_zeroed(rows_, shared_row + 1);
  }

  ONCEFLIGHT_INLINE void count(event what) noexcept {
    if (rows_ == nullptr) return;
    const thread_record* self = current_record();
    if (self != nullptr && self->index < shared_row) {
      add_as_only_writer(rows_[self->index].counts[what], 1);
    } else {
      rows_[shared_row].counts[what].fetch_add(1, memory_order::relaxed);
    }
  }

  [[nodiscard]] cache_stats read() const noexcept {
    return {sum(hit),     sum(miss),     sum(computation), sum(join),
            sum(failure), sum(eviction), sum(expiration)};
  }

 private:
  static constexpr std::size_t shared_row = limits::counter_rows;

  struct alignas(cache_line) row {
    std::array<atomic<std::uint64_t>, expiration + 1> counts;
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
