// Making and closing a cache.
#include <onceflight/detail/cache/core.hpp>

#include <algorithm>
#include <cassert>
#include <stdexcept>
#include <string>
#include <utility>

#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {
namespace {

void require(bool holds, const char* option, const char* otherwise) {
  if (!holds) throw std::invalid_argument{std::string{"onceflight: "} + option + otherwise};
}

void require_not_negative(any_duration length, const char* option) {
  require(length.value_or({}).count() >= 0, option, " must be zero or longer");
}

const settings& checked(const settings& with) {
  require_not_negative(with.failure_ttl, "failure_ttl");
  require_not_negative(with.time_to_live, "time_to_live");
  require_not_negative(with.time_to_idle, "time_to_idle");
  require_not_negative(with.refresh_after, "refresh_after");
  require(timing::or_never(with.flight_timeout) > 0, "flight_timeout", " must be longer than zero");
  require(!with.has_reload || with.has_executor, "reload", " needs an executor");
  require(!with.has_executor || with.has_reload, "executor", " needs a reload function");
  require(!with.has_reload || with.refresh_after, "reload", " needs refresh_after");
  return with;
}

bool times_values(const settings& with) noexcept {
  return with.time_to_live || with.time_to_idle || with.refresh_after || with.has_expire_after;
}

}  // namespace

core::core(const settings& with, const entry_type& of)
    : watches_hits{checked(with).record_stats || times_values(with)},
      values_timed{times_values(with)},
      values_only_expire{values_timed && !with.record_stats && !with.time_to_idle &&
                         !with.refresh_after && !with.clock},
      values_measured{extras{with}.entry_size() != with.entry_size},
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
      memory{with.foreign},
      cells{words.entry_size(), with.entry_alignment},
      queues{entries, room, with.adaptive_eviction, with.has_weigher},
      room{with.capacity},
      max_unreclaimed{static_cast<std::uint32_t>(
          std::min<std::size_t>(with.max_unreclaimed.value_or(automatic), automatic))} {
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
  if (writers.fetch_add(1, memory_order::seq_cst) == 1 && is_weighted()) room.reopen();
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
