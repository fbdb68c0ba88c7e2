// The small shared structures, each on its own: budget, id queue, pool, gate, timers and roster.
#include <algorithm>
#include <array>
#include <cstdint>
#include <new>
#include <optional>
#include <vector>

#include <onceflight/detail/base/gate.hpp>
#include <onceflight/detail/eviction/budget.hpp>
#include <onceflight/detail/eviction/id_queue.hpp>
#include <onceflight/detail/expiry/timer_wheel.hpp>
#include <onceflight/detail/memory/pool.hpp>
#include <onceflight/detail/memory/roster.hpp>
#include <onceflight/detail/table/slot.hpp>

#include "checker/model.hpp"
#include "models/payload.hpp"
#include "models/writers.hpp"

namespace onceflight::verification {
namespace {

using detail::charge;
using detail::nanos;

/// Each id from 1 to `count` is there once.
bool has_each_once(std::vector<std::uint64_t> ids, std::uint64_t count) {
  std::ranges::sort(ids);
  return ids.size() == count && ids.front() == 1 && ids.back() == count &&
         std::ranges::adjacent_find(ids) == ids.end();
}

ONCEFLIGHT_MODEL(budget_exact, small, "all room is handed out, once, before anyone is refused") {
  detail::budget room{3};
  std::array<charge, 2> owed{};
  together([&] { owed[0] = room.draw(0, 2); }, [&] { owed[1] = room.draw(1, 2); });
  check(owed[0] + owed[1] == 1 && room.used() == 3, "only what does not fit is owed");
}

ONCEFLIGHT_MODEL(budget_debt, small, "of two that leave a debt, one sees it; one takes it over") {
  detail::budget room{0};
  charge taken_over = 0;
  const auto leave_debt = [&] {
    room.give(-1);
    const charge owed = room.draw(this_thread_number(), 0);
    taken_over += owed;
  };
  together(leave_debt, leave_debt);
  check(taken_over == 2 && !room.has_debt(), "each debt is taken over once");
}

ONCEFLIGHT_MODEL(budget_debt_or_entry, small, "a debtor sees a new entry, or its writer the debt") {
  detail::budget room{0};
  detail::slot entry{0};
  bool is_seen = false;
  together(
      [&] {
        entry.finish(slot_state::ready, detail::payload::value);
        if (room.has_debt()) is_seen = true;
      },
      [&] {
        room.give(-1);
        if (entry.read().is_stored()) is_seen = true;
      });
  check(is_seen, "one of them will evict");
}

class queue_scene : public writers {
 public:
  explicit queue_scene(unsigned threads) : writers{either_fence(), threads} {}

  ~queue_scene() {
    while (take()) {
    }
    check(has_each_once(taken_, added_), "no id is lost or doubled");
    reclaim();
  }

  void add() {
    detail::id_queue::local ends;
    ends.newest.push({++added_});
    queue_.flush(ends, own());
  }

  bool take() {
    detail::id_queue::local ends;
    if (!queue_.refill(ends, own())) return false;
    const std::uint64_t id = ends.oldest.pop().bits;
    taken_.push_back(id);
    return true;
  }

  void reclaim() {
    memory.reclaim(own(), [](detail::retirable&) { fail("only blocks are retired"); });
  }

 private:
  detail::id_queue queue_{memory};
  std::uint64_t added_ = 0;
  std::vector<std::uint64_t> taken_;
};

ONCEFLIGHT_MODEL(queue_add_and_take, large, "a batch is whole when taken, and freed when unused") {
  queue_scene queue{2};
  queue.add();
  together([&] { queue.add(); },
           [&] {
             queue.add();
             queue.take();
             queue.take();
             queue.reclaim();
           });
}

ONCEFLIGHT_MODEL(queue_two_adders, large, "a tail that lags never leads to a freed batch") {
  queue_scene queue{3};
  const auto add = [&] { queue.add(); };
  together(
      [&] {
        if (queue.take()) queue.reclaim();
      },
      add, add);
}

ONCEFLIGHT_MODEL(queue_two_takers, large, "two takers get different batches") {
  queue_scene queue{2};
  queue.add();
  queue.add();
  together([&] { queue.take(); },
           [&] {
             queue.take();
             queue.take();
             queue.reclaim();
           });
}

class pool_scene {
 public:
  pool_scene() {
    for (auto& each : locals_) cells_.enrol(each);
  }

  payload* make() { return ::new (cells_.allocate(own())) payload{mark()}; }

  void drop(payload* cell) {
    check(cell->get() == mark(), "a cell has one user");
    cell->~payload();
    cells_.deallocate(own(), cell);
  }

  std::vector<payload*> make_batches(std::size_t count) {
    std::vector<payload*> made(count * detail::limits::pool_batch);
    for (payload*& each : made) each = make();
    return made;
  }

  void drop_all(const std::vector<payload*>& cells) {
    for (payload* each : cells) drop(each);
  }

 private:
  static int mark() { return static_cast<int>(this_thread_number()); }
  detail::pool::local& own() { return locals_[this_thread_number()]; }

  detail::pool cells_{sizeof(payload), alignof(payload)};
  std::array<detail::pool::local, most_threads> locals_;
};

ONCEFLIGHT_MODEL(pool_new_chunks, small, "threads that carve at once get different cells") {
  pool_scene pool;
  const auto use_one = [&] { pool.drop(pool.make()); };
  together(use_one, use_one);
}

ONCEFLIGHT_MODEL(pool_shelves, large, "a cell's use precedes its next, on any thread") {
  pool_scene pool;
  const std::vector<payload*> cells = pool.make_batches(4);
  const auto use_one = [&] { pool.drop(pool.make()); };
  together([&] { pool.drop_all(cells); }, use_one, use_one);
}

ONCEFLIGHT_MODEL(gate_last_one_out, small, "one thread cleans up, after all work inside") {
  detail::gate gate;
  std::optional<payload> inside{7};
  const auto clean_up = [&] {
    check(inside.has_value(), "it is cleaned up once");
    inside.reset();
  };
  const auto visit = [&] {
    if (!gate.enter()) return;
    check(inside && inside->get() == 7, "nobody enters a closed gate");
    if (gate.leave()) clean_up();
  };
  together(visit, visit, [&] {
    check(inside->get() == 7, "it is there until the gate closes");
    if (gate.close()) clean_up();
  });
  check(!inside, "it is cleaned up");
}

ONCEFLIGHT_MODEL(gate_close_and_wait, small, "a closer sleeps until the last thread has left") {
  detail::gate gate;
  std::optional<payload> inside{7};
  together(
      [&] {
        if (!gate.enter()) return;
        check(inside && inside->get() == 7, "the closer waits");
        gate.leave_and_wake();
      },
      [&] {
        gate.close_and_wait();
        inside.reset();
      });
}

/// A timer's deadline is its id.
class wheel_scene {
 public:
  wheel_scene() {
    for (auto& each : locals_) {
      wheel_.enrol(each);
      wheel_.add(each, {1}, 1, 0);  // fills its pool
      wheel_.take_due(each, 1);
    }
    wheel_.take_due(locals_[0], 1);
  }

  /// As a cache does, it asks only while `earliest` says that something is due.
  ~wheel_scene() {
    constexpr nanos late = 100;
    while (wheel_.earliest() <= late) take_due(late);
    check(has_each_once(fired_, added_), "every timer fires, once");
  }

  void add() {
    const std::uint64_t id = ++added_;
    wheel_.add(own(), {id}, static_cast<nanos>(id), 0);
  }

  void take_due(nanos now) {
    for (const detail::slot_id id : wheel_.take_due(own(), now)) {
      check(static_cast<nanos>(id.bits) <= now, "no timer fires early");
      fired_.push_back(id.bits);
    }
  }

  void take_any() {
    for (const detail::slot_id id : wheel_.take_any(own(), 0)) fired_.push_back(id.bits);
  }

 private:
  detail::timer_wheel::local& own() { return locals_[this_thread_number()]; }

  detail::timer_wheel wheel_;
  std::array<detail::timer_wheel::local, 2> locals_;
  std::uint64_t added_ = 0;
  std::vector<std::uint64_t> fired_;
};

ONCEFLIGHT_MODEL(wheel_add_and_take, small, "a timer that is added during an opening still fires") {
  wheel_scene wheel;
  wheel.add();
  if (choose(2) == 0) wheel.add();
  together([&] { wheel.add(); }, [&] { wheel.take_due(2); });
}

ONCEFLIGHT_MODEL(wheel_two_takers, large, "takers share a backlog, and lose no timer") {
  wheel_scene wheel;
  for (int i = 0; i < 5; ++i) wheel.add();
  together([&] { wheel.take_due(3); },
           [&] {
             wheel.add();
             wheel.take_any();
           });
}

ONCEFLIGHT_MODEL(roster_first_calls, small, "new threads get different numbers and cells") {
  struct member : detail::roster_member<member> {};
  detail::roster<member> all;
  detail::per_thread<member> by_index;
  std::array<member, 2> members;
  const auto arrive = [&] {
    member& self = members[this_thread_number()];
    all.add(self);
    // Beyond the near cells, so that both threads race to add the segment.
    auto& cell = by_index[self.index + std::uint32_t{detail::limits::near_threads}];
    check(cell.exchange(&self, order::relaxed) == nullptr, "the cell is its own");
  };
  together(arrive, arrive);
  check(all.size() == 2, "both are listed");
}

}  // namespace
}  // namespace onceflight::verification
