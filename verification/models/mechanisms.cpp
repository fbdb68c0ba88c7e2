// The small shared structures, each on its own: pool, gate, roster, registry and history.
#include <array>
#include <cstdint>
#include <new>
#include <optional>
#include <vector>

#include <onceflight/detail/base/gate.hpp>
#include <onceflight/detail/eviction/history.hpp>
#include <onceflight/detail/memory/pool.hpp>
#include <onceflight/detail/memory/registry.hpp>
#include <onceflight/detail/memory/roster.hpp>

#include "checker/model.hpp"
#include "models/payload.hpp"

namespace onceflight::verification {
namespace {

class pool_scene {
 public:
  pool_scene() {
    for (auto& each : locals_) cells_.enrol(each);
  }

  ~pool_scene() { check(cells_.in_use() == 0, "every cell is back"); }

  void trim() { cells_.trim(own()); }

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

ONCEFLIGHT_MODEL(pool_one_chunk, small, "threads that carve from one chunk get different cells") {
  pool_scene pool;
  as_thread(2, [&] { pool.drop(pool.make()); });
  std::array<payload*, 2> cells{};
  const auto take_one = [&] { cells[this_thread_number()] = pool.make(); };
  together(take_one, take_one);
  check(cells[0] != cells[1], "a cell has one user");
  for (unsigned i = 0; i < 2; ++i) as_thread(i, [&] { pool.drop(cells[i]); });
}

ONCEFLIGHT_MODEL(pool_offers, large, "a cell's use precedes its next, on any thread") {
  pool_scene pool;
  const std::vector<payload*> cells = pool.make_batches(4);
  const auto use_one = [&] { pool.drop(pool.make()); };
  together([&] { pool.drop_all(cells); }, use_one, use_one);
}

ONCEFLIGHT_MODEL(pool_trim, large, "trimming gives back no page of a cell that is in use") {
  pool_scene pool;
  std::vector<payload*> cells = pool.make_batches(6);
  payload* const kept = cells[5];
  std::erase(cells, kept);
  pool.drop_all(cells);
  together(
      [&] {
        pool.trim();
        pool.drop_all(pool.make_batches(3));
      },
      [&] {
        pool.drop_all(pool.make_batches(2));
        pool.trim();
      });
  pool.drop(kept);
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

ONCEFLIGHT_MODEL(registry_take_and_walk, large, "a member has one owner, and a walk finds it") {
  detail::registry<plain<int>> all;
  const std::uint32_t kept = all.take();
  const auto use_one = [&] {
    const std::uint32_t index = all.take();
    check(index != kept, "a member that is taken stays so");
    *all.find(index) = *all.find(index) + 1;
    all.give_back(index);
  };
  together(use_one, use_one, [&] {
    int met = 0;
    all.for_each([&](plain<int>& member, std::size_t index) {
      check(&member == all.find(index), "a walk finds each member's memory");
      met += index == kept ? 1 : 0;
    });
    check(met == 1, "a walk meets a member that is taken throughout");
  });
  all.free();
}

ONCEFLIGHT_MODEL(history_changes_table, large, "a table of the history is whole when it is found") {
  detail::history keys;
  const auto use = [&] {
    keys.fit(this_thread_number() == 0 ? 8 : 17);
    if (const detail::history::view seen = keys.now(); seen.is_started()) seen.remember(1, 1);
  };
  together(use, use);
  check(keys.now().is_started(), "one of them has made a table");
}

}  // namespace
}  // namespace onceflight::verification
