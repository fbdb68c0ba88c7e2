// Sleeping until a flight ends, and finding the cycles that sleepers can form.
//
// A sleeper marks the slot and parks on a word chosen by the slot's address. Its record shows an
// edge to the flight's leader: tentative until the mark is set, then firm. A leader that finishes a
// marked flight clears the edges to it before it does anything else. So if edges are firm at one
// instant and form a ring, no thread on it can move: a real cycle. Each sleeper walks from its own
// edge, twice to show that they held together, and dooms the wait on the ring that began last.
//
// Progress: a wait lasts as long as the flight; waking is wait-free in the number of threads.
#include <onceflight/detail/cache/waiting.hpp>

#include <cstdint>
#include <stop_token>
#include <vector>

#include <onceflight/detail/base/gate.hpp>
#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {
namespace {

/// | 38 order of the wait | 24 leader | 2 stage |, or zero.
struct edge {
  enum stage : std::uint8_t { none, tentative, firm, doomed };

  static edge begin(std::uint32_t leader) noexcept {
    const std::uint64_t order = process().waits_begun.fetch_add(1, memory_order::relaxed);
    return {order << 26 | std::uint64_t{leader} << 2 | tentative};
  }
  [[nodiscard]] bool is(stage wanted) const noexcept { return (bits & 3) == wanted; }
  [[nodiscard]] edge at(stage next) const noexcept { return {bits >> 2 << 2 | next}; }
  [[nodiscard]] std::uint32_t leader() const noexcept { return bits >> 2 & 0xff'ffff; }

  std::uint64_t bits;
};

edge edge_of(const thread_record& record) noexcept {
  return {record.wait_edge.load(memory_order::seq_cst)};  // [walk]
}

bool change_edge(thread_record& record, edge from, edge to) noexcept {
  // [edge] pairs with [walk]: of the sleepers that close a ring at once, one sees all of it.
  return record.wait_edge.compare_exchange_strong(from.bits, to.bits, memory_order::seq_cst,
                                                  memory_order::relaxed);
}

atomic<std::uint32_t>& spot_of(const void* flight) noexcept {
  const std::uint64_t mixed = reinterpret_cast<std::uintptr_t>(flight) * golden;
  return process().parking[(mixed >> 32) % limits::parking_spots];
}

void ring(const void* flight) noexcept {
  auto& spot = spot_of(flight);
  // [ring] pairs with [listen]: a sleeper sees the reason, or parks on a value that is gone.
  spot.fetch_add(1, memory_order::release);
  os::unpark_all(spot);
}

thread_record* record_of(std::uint32_t leader) noexcept {
  return leader != slot::no_leader ? process().threads.find(leader - 1) : nullptr;
}

void doom_one_wait_if_in_cycle(thread_record& self) {
  struct step {
    thread_record* waiter;
    edge seen;
  };
  std::vector<step> path;
  thread_record* waiter = &self;
  do {
    const edge seen = edge_of(*waiter);
    // A path that is longer than there are records leads into a ring of others, who find it.
    if (!seen.is(edge::firm) || process().threads.find(path.size()) == nullptr) return;
    path.push_back({waiter, seen});
    waiter = record_of(seen.leader());
    if (waiter == nullptr) return;
  } while (waiter != &self);

  step latest = path.front();
  for (const step& each : path) {
    if (edge_of(*each.waiter).bits != each.seen.bits) return;
    if (each.seen.bits > latest.seen.bits) latest = each;
  }
  const void* flight = latest.waiter->awaited.load(memory_order::relaxed);
  if (change_edge(*latest.waiter, latest.seen, latest.seen.at(edge::doomed))) ring(flight);
}

}  // namespace

wait_status sleep_on(slot& flight, wait_deadline& limit) {
  if (!flight.read().is(slot_state::computing)) return wait_status::ok;
  thread_record& self = this_thread();
  if (flight.leader() == self.index + 1) return wait_status::cycle;

  const edge own = edge::begin(flight.leader());
  self.awaited.store(&flight, memory_order::relaxed);
  // [show edge] pairs with [walk]: this edge is never taken for one to an earlier flight.
  self.wait_edge.store(own.bits, memory_order::release);
  const on_exit withdraw{[&] { self.wait_edge.store(0, memory_order::relaxed); }};
  if (!flight.add_sleeper().is(slot_state::computing)) return wait_status::ok;
  if (own.leader() != slot::no_leader && change_edge(self, own, own.at(edge::firm))) {
    doom_one_wait_if_in_cycle(self);
  }

  const std::stop_callback on_stop{limit.stop(), [&flight] { ring(&flight); }};
  const nanos deadline = limit.deadline();
  auto& spot = spot_of(&flight);
  for (;;) {
    const std::uint32_t rung = spot.load(memory_order::acquire);  // [listen]
    if (!flight.read().is(slot_state::computing)) return wait_status::ok;
    if (edge_of(self).is(edge::doomed)) return wait_status::cycle;
    if (limit.stop().stop_requested()) return wait_status::cancelled;
    if (deadline != never && os::now() >= deadline) return wait_status::timed_out;
    os::park(spot, rung, deadline);
  }
}

void wake_sleepers(const slot& flight) noexcept {
  process().threads.for_each([&](thread_record& record, std::size_t /*index*/) {
    // If the record has gone on to another wait since, clearing the old edge fails.
    for (edge seen = edge_of(record); !seen.is(edge::none) && seen.leader() == flight.leader() &&
                                      record.awaited.load(memory_order::relaxed) == &flight &&
                                      !change_edge(record, seen, {0});) {
      seen = edge_of(record);
    }
  });
  ring(&flight);
}

void gate::close_and_wait() noexcept {
  if (close()) return;
  for (;;) {
    const std::uint32_t seen = word_.load(memory_order::acquire);  // [emptied]
    if (seen == closed) return;
    os::park(word_, seen, never);
  }
}

void gate::leave_and_wake() noexcept {
  if (leave()) os::unpark_all(word_);
}

}  // namespace onceflight::detail
