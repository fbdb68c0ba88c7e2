// The budget on its own: room, its phases, and debt.
#include <array>

#include <onceflight/detail/eviction/budget.hpp>
#include <onceflight/detail/table/slot.hpp>

#include "checker/model.hpp"

namespace onceflight::verification {
namespace {

using detail::charge;

ONCEFLIGHT_MODEL(budget_exact, large, "all room is handed out, once, before anyone is refused") {
  detail::budget room{3};
  std::array<charge, 2> owed{};
  const auto draw = [&] { owed[this_thread_number()] = room.draw(this_thread_number(), 2, 0); };
  together(draw, draw);
  check(owed[0] + owed[1] == 1 && room.used() == 3, "only what does not fit is owed");
}

ONCEFLIGHT_MODEL(budget_give_and_close, small, "a budget does not close over room that is given") {
  detail::budget room{0};
  charge owed = 0;
  together([&] { room.give(0, 1); }, [&] { owed = room.draw(1, 1, 0); });
  check(room.draw(1, owed, 0) == 0, "the next writer finds the room");
}

ONCEFLIGHT_MODEL(budget_two_closers, large, "a closing that began before a gift does not succeed") {
  detail::budget room{0};
  charge owed = 0;
  const auto draw = [&] {
    const charge left = room.draw(1, 1, 0);
    owed += left;
  };
  together(draw, [&] { room.reopen(), draw(); }, [&] { room.give(0, 3); });
  check(room.draw(1, owed + 1, 0) == 0, "the next writer finds the room");
}

ONCEFLIGHT_MODEL(budget_debt, large, "of two that leave a debt, one sees it; one takes it over") {
  detail::budget room{0};
  charge taken_over = 0;
  const auto leave_debt = [&] {
    room.give(this_thread_number(), -1);
    const charge owed = room.draw(this_thread_number(), 0, 0);
    taken_over += owed;
  };
  together(leave_debt, leave_debt);
  check(taken_over == 2 && !room.has_debt(), "each debt is taken over once");
}

ONCEFLIGHT_MODEL(budget_debt_or_entry, small, "a debtor sees a new entry, or its writer the debt") {
  detail::budget room{0};
  detail::slot entry{0};
  const auto ready = detail::slot_word::of(slot_state::ready, detail::payload::value, 0);
  entry.prepare(ready.as_pending(), detail::slot::no_leader, 0);
  const bool by_flight = choose(2) == 0;
  bool is_seen = false;
  together(
      [&] {
        by_flight ? void(entry.finish(ready.state(), ready.carries())) : void(entry.commit(ready));
        if (room.has_debt()) is_seen = true;
      },
      [&] {
        room.give(1, -1);
        if (entry.read().is_stored()) is_seen = true;
      });
  check(is_seen, "one of them will evict");
}

}  // namespace
}  // namespace onceflight::verification
