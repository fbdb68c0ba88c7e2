// Making and closing a cache.
#include <onceflight/detail/cache/core.hpp>

#include <algorithm>
#include <cassert>
#include <utility>

#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {
namespace {

bool is_negative(any_duration length) noexcept { return length.value_or({}).count() < 0; }

bool times_values(const settings& with) noexcept {
  return with.time_to_live || with.time_to_idle || with.refresh_after || with.has_expire_after;
}

}  // namespace

const char* fault_in(const settings& with) noexcept {
  if (is_negative(with.failure_ttl)) return "onceflight: failure_ttl must be zero or longer";
  if (is_negative(with.time_to_live)) return "onceflight: time_to_live must be zero or longer";
  if (is_negative(with.time_to_idle)) return "onceflight: time_to_idle must be zero or longer";
  if (is_negative(with.refresh_after)) return "onceflight: refresh_after must be zero or longer";
  if (timing::or_never(with.flight_timeout) <= 0) {
    return "onceflight: flight_timeout must be longer than zero";
  }
  if (with.has_reload && !with.has_executor) return "onceflight: reload needs an executor";
  if (with.has_executor && !with.has_reload) return "onceflight: executor needs a reload function";
  if (with.has_reload && !with.refresh_after) return "onceflight: reload needs refresh_after";
  return nullptr;
}

core::core(const settings& with, const entry_type& of)
    : watches_hits{with.record_stats || times_values(with)},
      values_timed{times_values(with)},
      values_only_expire{values_timed && !with.record_stats && !with.time_to_idle &&
                         !with.refresh_after && !with.clock},
      values_measured{extras{with}.entry_size() != with.entry_size},
      has_timers{extras{with}.has(extra::deadline) || with.flight_timeout},
      has_expire_after{with.has_expire_after},
      has_weigher{with.has_weigher},
      entries_are_light{with.entries_are_light},
      is_plain{!values_measured && !with.record_stats && !with.has_listener},
      update_keeps_expiry{with.update_keeps_expiry},
      limits_garbage{with.has_weigher || with.max_unreclaimed},
      has_listener{with.has_listener},
      type{of},
      words{with},
      stats{with.record_stats},
      deadlines{words.has(extra::deadline) ? std::make_unique<deadline_tree>() : nullptr},
      time{with, words},
      max_unreclaimed{static_cast<std::uint32_t>(
          std::min<std::size_t>(with.max_unreclaimed.value_or(automatic), automatic))},
      memory{with.foreign},
      cells{words.entry_size(), with.entry_alignment},
      queues{entries, room, with.adaptive_eviction, words.offset(extra::weight)},
      room{with.capacity} {
  decide_fences();
}

core::~core() {
  assert(cells.in_use() == 0);
  for (local* each = locals.newest(); each != nullptr;) {
    local* const older = each->older;
    destroy(std::exchange(each, older));
  }
}

ONCEFLIGHT_NOINLINE void core::free_cell(local& own, void* cell) noexcept {
  cells.deallocate(own.cells, cell);
}

ONCEFLIGHT_NOINLINE void core::destroy_entry(local& own, slot& node) noexcept {
  type.destroy(node);
  cells.deallocate(own.cells, &node);
}

void core::report_garbage(local& of) noexcept {
  for (;;) {
    std::uint64_t before = of.reported.load(memory_order::acquire);  // [see report]
    const std::uint64_t now = of.garbage.load(memory_order::relaxed);
    if (now == before) return;
    // A rise is added first and a fall last, so a thread that stalls here can only overstate.
    const charge change = charge(now - before), advance = std::max<charge>(change, 0);
    if (advance != 0) garbage.fetch_add(advance, memory_order::relaxed);
    // [report] pairs with [see report]: no report is undone by one of an older weight.
    const bool moved = of.reported.compare_exchange_strong(before, now, memory_order::release,
                                                           memory_order::relaxed);
    const charge rest = (moved ? change : 0) - advance;
    if (rest != 0) garbage.fetch_add(rest, memory_order::relaxed);
    if (moved) return;
  }
}

void core::uncover() noexcept {
  if (!is_weighted()) return;
  room.reopen();
  for (local& each : locals) report_garbage(each);
}

ONCEFLIGHT_NOINLINE core::local& core::find_or_add_local() {
  thread_record& self = this_thread();
  if (local* const known = by_thread.find(self.index)) return *known;
  atomic<local*>& cell = by_thread[self.index];
  local& own = *create<local>(self);
  cells.enrol(own.cells);
  memory.enrol(own.retired);
  queues.enrol(own.queues);
  locals.add(own);
  own.serial = spread(own.index, golden);
  // [add writer] pairs with [count writers]: while alone, the first kept any amount of credit.
  if (writers.fetch_add(1, memory_order::seq_cst) != 0) uncover();
  cell.store(&own, memory_order::relaxed);
  return own;
}

void core::close() noexcept {
  // No other thread is here, so any thread's state will do.
  local* const own = locals.newest();
  if (own == nullptr) return;
  has_listener = false;
  const std::size_t capacity = room.capacity();
  room.change_capacity(capacity, 0);
  const auto destroy_slot = [&](retirable& node) { destroy_entry(*own, static_cast<slot&>(node)); };
  // A value may own a handle to another, which then goes after it.
  hazard_set held;
  if (!entries_are_light) ignoring_exceptions([&] { held.collect(); });
  for (bool any = true; any;) {
    any = false;
    entries.drain([&](slot& node) {
      any = !entries_are_light;
      if (node.read().is(slot_state::ready)) add_as_only_writer(own->lost, 1);
      held.contains(&node) ? reclaimer::retire(own->retired, node) : destroy_slot(node);
    });
    if (!held.objects.empty()) {
      ignoring_exceptions(
          [&] { memory.reclaim(own->retired, reclaimer::reach::all, destroy_slot); });
    }
    any = (memory.destroy_all(destroy_slot) && !entries_are_light) || any;
  }
}

}  // namespace onceflight::detail
