// Giving room to the budget, and drawing it.
#include <onceflight/detail/eviction/budget.hpp>

#include <algorithm>
#include <utility>

namespace onceflight::detail {
namespace {

bool change_room(atomic<charge>& room, charge from, charge to) noexcept {
  // [keep credit] pairs with [see room]: credit is seen by whoever lowers its limit, with [resize]
  // or [add writer], or its owner sees the new limit.
  return room.compare_exchange_strong(from, to, memory_order::seq_cst, memory_order::relaxed);
}

}  // namespace

budget::budget(std::size_t capacity) noexcept : capacity_{capacity} {
  const charge room = room_in(capacity), count = limits::budget_stripes;
  for (charge i = 0; stripe & each : stripes_) {
    each.room.store(room / count + (i++ < room % count ? 1 : 0), memory_order::relaxed);
  }
}

bool budget::change_phase(phase_word from, phase_word to) noexcept {
  // [phase] pairs with [see phase], and [give] with [see room]: a giver adds room and then reads
  // the phase, a closer sets the phase and then reads the room, so one of them sees the other.
  return phase_.compare_exchange_strong(from.bits, to.bits, memory_order::seq_cst,
                                        memory_order::relaxed);
}

void budget::give(std::uint32_t thread, charge amount) noexcept {
  if (amount < 0) {
    // [debt] pairs with [see debt]: a writer publishes and then reads the debt, a debtor writes the
    // debt and then looks for entries, so one of them does the eviction.
    debt_.fetch_sub(amount, memory_order::seq_cst);
  } else if (amount > 0) {
    stripes_[thread % stripes_.size()].room.fetch_add(amount, memory_order::seq_cst);  // [give]
    reopen();
  }
}

void budget::reopen() noexcept {
  for (phase_word seen = phase(); !seen.is(phase_word::open); seen = phase()) {
    if (change_phase(seen, seen.reopened())) return;
  }
}

charge budget::draw(std::uint32_t thread, charge owed, charge most_credit) noexcept {
  if (has_debt()) [[unlikely]] {
    owed += debt_.exchange(0, memory_order::relaxed);
  }
  if (owed == 0) return 0;
  auto& own = stripes_[thread % stripes_.size()].room;
  for (charge room; (room = room_of(own)) >= owed;) {
    if (room - owed > std::max(room, most_credit)) return give(thread, -owed), 0;
    if (change_room(own, room, room - owed)) return 0;
  }
  for (phase_word seen = phase(); !seen.is(phase_word::closed); seen = phase()) {
    const charge before = std::exchange(owed, draw_stripes(thread, owed));
    // The eviction that comes next would only open it again.
    if (owed == 0 || (owed != before && before > most_credit)) break;
    change_phase(seen, seen.next());
  }
  return owed;
}

ONCEFLIGHT_NOINLINE charge budget::draw_stripes(std::uint32_t thread, charge owed) noexcept {
  for (std::size_t i = 0; i < stripes_.size() && owed != 0; ++i) {
    auto& each = stripes_[(thread + i) % stripes_.size()].room;
    for (charge room; owed != 0 && (room = room_of(each)) != 0;) {
      const charge taken = std::min(room, owed);
      if (change_room(each, room, room - taken)) owed -= taken;
    }
  }
  return owed;
}

std::size_t budget::used() const noexcept {
  charge sum = room_in(capacity()) + debt_.load(memory_order::relaxed);
  for (const stripe& each : stripes_) sum -= each.room.load(memory_order::relaxed);
  return static_cast<std::size_t>(std::max<charge>(sum, 0));
}

}  // namespace onceflight::detail
