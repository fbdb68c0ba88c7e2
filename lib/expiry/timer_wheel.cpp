// The timer wheel.
#include <onceflight/detail/expiry/timer_wheel.hpp>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>

namespace onceflight::detail {

/// A whole list goes onto the backlog in one step, hung from its first timer's `side`.
struct timer_wheel::timer {
  /// A `side` with this bit is no list, but the address of a timer that is likely to come soon.
  static constexpr std::uintptr_t hint = 1;

  plain<timer*> next;
  plain<std::uintptr_t> side;
  plain<std::uint64_t> id;
  plain<nanos> deadline;

  void hang(timer* list) noexcept { side = reinterpret_cast<std::uintptr_t>(list); }

  [[nodiscard]] timer* hung() const noexcept {
    const std::uintptr_t bits = side;
    prefetch_to_write(reinterpret_cast<const void*>(bits));
    return (bits & hint) != 0 ? nullptr : reinterpret_cast<timer*>(bits);
  }

  /// Rotates the tree until nothing hangs from its root. Each timer is rotated up once.
  static timer* untangle(timer* root) noexcept {
    while (timer* const lower = root->hung()) {
      root->hang(lower->next);
      lower->next = root;
      root = lower;
    }
    return root;
  }
};

namespace {

// A thread that adds a timer pushes it, then lowers `opens_`, then `earliest_`. A thread that takes
// timers resets and reads them in the opposite order. So the timer is taken, or a mark survives.
nanos read_mark(const atomic<nanos>& mark) noexcept {
  return mark.load(memory_order::seq_cst);  // [read mark]
}

void lower(atomic<nanos>& mark, nanos to) noexcept {
  for (nanos seen = read_mark(mark); seen > to; seen = read_mark(mark)) {
    // [lower mark]
    if (mark.compare_exchange_strong(seen, to, memory_order::seq_cst, memory_order::relaxed)) break;
  }
}

nanos reset(atomic<nanos>& mark) noexcept {
  return mark.exchange(never, memory_order::seq_cst);  // [reset mark]
}

}  // namespace

timer_wheel::timer_wheel() noexcept : pool_{sizeof(timer), alignof(timer)} {
  for (auto& each : opens_) each.store(never, memory_order::relaxed);
}

void timer_wheel::add(local& own, slot_id id, nanos deadline, nanos now) {
  auto* made = ::new (pool_.allocate(own.timers)) timer{nullptr, 0, id.bits, deadline};
  count(own, +1);
  place(own, *made, now);
}

void timer_wheel::count(local& own, std::ptrdiff_t change) noexcept {
  own.uncounted += change;
  if (static_cast<std::size_t>(std::abs(own.uncounted)) >= limits::timer_batch) {
    count_.fetch_add(std::exchange(own.uncounted, 0), memory_order::relaxed);
  }
}

void timer_wheel::place(local& own, timer& single, nanos now) noexcept {
  std::uintptr_t& older = own.recent[own.placed++ % own.recent.size()];
  single.side = std::exchange(older, reinterpret_cast<std::uintptr_t>(&single) | timer::hint);
  const nanos deadline = single.deadline;
  const auto differing = static_cast<std::uint64_t>(deadline ^ now);
  const unsigned level =
      std::min(static_cast<unsigned>(std::bit_width(differing >> 1)) / limits::wheel_digit_bits,
               limits::wheel_levels - 1);
  const auto digit = static_cast<std::uint64_t>(deadline) >> (level * limits::wheel_digit_bits);
  push(own, level * digits + digit % digits, single, deadline);
}

void timer_wheel::push(const local& own, std::size_t stack, timer& first, nanos opens) noexcept {
  atomic<timer*>& onto = tops_[stripe_of(own)][stack];
  timer* top = onto.load(memory_order::relaxed);
  do {
    first.next = top;
    // [set timer] pairs with [take timers], both ways: a taker that comes later sees the timer
    // whole, and one that came earlier has reset the marks that are read below.
  } while (
      !onto.compare_exchange_strong(top, &first, memory_order::acq_rel, memory_order::relaxed));
  lower(opens_[stack], opens);
  lower(earliest_, opens);
}

void timer_wheel::open(local& own, std::size_t stack, nanos now, nanos due_by, std::size_t& steps,
                       batch& taken) noexcept {
  // A timer that is pushed but not yet marked may come along. If it is left for the backlog, it
  // fires late, which only delays the removal of a value that is no longer returned.
  const nanos opens = reset(opens_[stack]);
  const std::size_t before = taken.size;
  for (auto& stripe : tops_) {
    timer* list = stripe[stack].exchange(nullptr, memory_order::acq_rel);  // [take timers]
    for (; list != nullptr && steps > 0; --steps) {
      timer* const first = timer::untangle(list);
      list = first->next;
      if (first->deadline > due_by) {
        place(own, *first, now);
        continue;
      }
      taken.ids[taken.size++] = {first->id};
      first->~timer();
      pool_.deallocate(own.timers, first);
    }
    if (list == nullptr) continue;
    timer* const first = timer::untangle(list);
    first->hang(first->next);
    push(own, first_backlog + stripe_of(own), *first, opens != never ? opens : now);
  }
  count(own, -static_cast<std::ptrdiff_t>(taken.size - before));
}

timer_wheel::batch timer_wheel::take_due(local& own, nanos now) noexcept {
  batch taken;
  std::size_t steps = limits::timer_batch;
  reset(earliest_);
  nanos soonest = never;
  for (std::size_t stack = 0; stack < stacks; ++stack) {
    const nanos opens = read_mark(opens_[stack]);
    if (opens <= now && opens != never && steps > 0) {
      open(own, stack, now, now, steps, taken);
    } else {
      soonest = std::min(soonest, opens);
    }
  }
  lower(earliest_, soonest);
  return taken;
}

timer_wheel::batch timer_wheel::take_any(local& own, nanos now) noexcept {
  batch taken;
  std::size_t steps = limits::timer_batch;
  open(own, first_backlog + stripe_of(own), now, never, steps, taken);
  for (std::size_t i = 0; i < stacks && steps > 0; ++i) {
    const std::size_t stack = own.next_swept++ % stacks;
    if (opens_[stack].load(memory_order::relaxed) != never) {
      open(own, stack, now, never, steps, taken);
    }
  }
  return taken;
}

}  // namespace onceflight::detail
