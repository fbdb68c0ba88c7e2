// Finds the entries whose time is up, at constant amortised cost and with no thread of its own.
//
// A timer is a slot id and a deadline. It lies in one of 16 levels of 16 stacks: the level of the
// highest digit in which its deadline differs from the time, and that digit's stack. A stack is
// opened when its earliest deadline comes; what is not due then drops to a lower level, so a timer
// moves at most 16 times. A stack has a list for each stripe of threads, so that they seldom push
// onto one line. What one call has no time for waits on one more stack, its stripe's backlog.
//
// Invariant: `earliest_` and a stack's `opens_` are at or before each deadline under them, but for
// timers that were added while their stack was being opened.
// Stacks are only pushed to or emptied whole, so there is no ABA and no need for hazards.
// Whether a value has expired is never decided here. Progress: lock-free.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/memory/pool.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

class timer_wheel {
 public:
  struct local {
    pool::local timers;
    std::size_t next_swept = 0;
    std::ptrdiff_t uncounted = 0;  ///< added less taken, not yet in `count_`
    // The last timers that it placed, which will be opened after the next one. Only to prefetch by.
    std::array<std::uintptr_t, 8> recent{};
    std::size_t placed = 0;
  };

  /// Ids whose timers are gone. The caller adds a new one for each entry that lives on.
  struct batch {
    [[nodiscard]] const slot_id* begin() const noexcept { return ids.data(); }
    [[nodiscard]] const slot_id* end() const noexcept { return ids.data() + size; }

    std::array<slot_id, limits::timer_batch> ids;
    std::size_t size = 0;
  };

  timer_wheel() noexcept;

  void enrol(local& own) noexcept { pool_.enrol(own.timers); }

  [[nodiscard]] nanos earliest() const noexcept { return earliest_.load(memory_order::relaxed); }

  /// Replaced, erased and evicted entries leave their timers behind.
  [[nodiscard]] bool has_many_stale(const local& own, std::size_t linked) const noexcept {
    return count_.load(memory_order::relaxed) + own.uncounted >
           static_cast<std::ptrdiff_t>(2 * linked + limits::stale_slack);
  }

  /// Throws `std::bad_alloc`.
  void add(local& own, slot_id id, nanos deadline, nanos now);

  /// Does a bounded amount of work, so the batch may be empty while `earliest()` has still passed.
  batch take_due(local& own, nanos now) noexcept;

  /// Takes timers whether they are due or not, going round the wheel.
  batch take_any(local& own, nanos now) noexcept;

 private:
  struct timer;

  static constexpr std::size_t digits = std::size_t{1} << limits::wheel_digit_bits;
  static constexpr std::size_t first_backlog = limits::wheel_levels * digits;
  static constexpr std::size_t stacks = first_backlog + limits::wheel_stripes;

  static std::size_t stripe_of(const local& own) noexcept {
    return own.timers.index % limits::wheel_stripes;
  }

  void count(local& own, std::ptrdiff_t change) noexcept;
  void place(local& own, timer& single, nanos now) noexcept;
  void push(const local& own, std::size_t stack, timer& first, nanos opens) noexcept;
  /// Takes the timers that are due by `due_by`, and moves the others, `steps` timers in all.
  void open(local& own, std::size_t stack, nanos now, nanos due_by, std::size_t& steps,
            batch& taken) noexcept;

  pool pool_;
  alignas(cache_line) atomic<nanos> earliest_{never};
  alignas(cache_line) atomic<std::ptrdiff_t> count_{};
  alignas(cache_line) std::array<atomic<nanos>, stacks> opens_{};
  std::array<std::array<atomic<timer*>, stacks>, limits::wheel_stripes> tops_{};
};

}  // namespace onceflight::detail
