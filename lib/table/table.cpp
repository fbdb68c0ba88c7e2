// The table's life: its first buckets, its growth and its end.
//
// Growth doubles the array. Bucket i splits into heirs 2i and 2i + 1: its cells are frozen, then
// each cell of the heirs is filled by a compare-and-swap from zero. What goes where depends on the
// frozen cells alone, so any number of threads can do one split, and none waits for another. The
// even heir's last cell, the marker, is filled last: at that instant the heirs take over.
//
// Inserts split a few buckets each, and any writer splits the one that it needs. When all are split
// the root moves on, and the old array's memory is discarded. It then reads as zero, which sends a
// straggler back to the root. Only a late fill could mistake that zero, hence the gate.
#include <onceflight/detail/table/table.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail {
namespace {

using bucket_cells = std::array<cell, bucket::size>;

/// Calls `visit` with each cell that holds a slot, those in the spill too, while it returns true.
template <class Visit>
bool each_slot(const bucket_cells& cells, Visit visit) {
  for (const cell each : cells) {
    if (each.has(cell::has_slot) && !visit(cell{each.bits | cell::open})) return false;
    if (!each.has(cell::has_spill)) continue;
    for (const std::uint64_t item : each.spill()->items()) {
      if (!visit(cell{item})) return false;
    }
  }
  return true;
}

/// False if the bucket has been discarded.
bool freeze(bucket& parent, bucket_cells& frozen) noexcept {
  for (std::size_t i = 0; i < bucket::size; ++i) {
    // [freeze] acquires from [link], and releases the heirs' array to [match].
    frozen[i] = {parent.cells[i].fetch_and(~cell::open, memory_order::acq_rel)};
    if (!frozen[i].has(cell::born)) return false;
    prefetch(frozen[i].node());
  }
  return true;
}

/// What one heir will hold. It owns its spill until that is in the bucket.
class heir_plan {
 public:
  heir_plan() noexcept { cells_.fill(cell::vacant()); }
  heir_plan(const heir_plan&) = delete;
  heir_plan& operator=(const heir_plan&) = delete;
  ~heir_plan() {
    if (spill_ != nullptr) spill_->free();
  }

  void add(cell holder) {
    if (count_ < bucket::size) {
      cells_[count_++] = holder;
    } else {
      overflow_.push_back(holder.bits);
    }
  }

  void make_spill() {
    if (overflow_.empty()) return;
    overflow_.push_back(cells_.back().bits);
    spill_ = block::make(overflow_.size());
    std::copy(overflow_.begin(), overflow_.end(), spill_->items().begin());
    cells_.back() = cell::of(*spill_);
  }

  /// True if this thread filled the last cell.
  bool fill(bucket& heir) noexcept {
    bool filled = false;
    for (std::size_t i = 0; i < bucket::size; ++i) {
      std::uint64_t unborn = 0;
      // [fill] pairs with [validate] and [see birth].
      filled = heir.cells[i].compare_exchange_strong(unborn, cells_[i].bits, memory_order::release,
                                                     memory_order::relaxed);
      if (filled) heir.hint(i, cells_[i].tag());
    }
    if (filled) spill_ = nullptr;
    return filled;
  }

 private:
  bucket_cells cells_;
  std::size_t count_ = 0;
  std::vector<std::uint64_t> overflow_;
  block* spill_ = nullptr;
};

}  // namespace

table::table() {
  constexpr unsigned level = limits::first_level;
  const auto first = bucket_array::of(make_zeroed<bucket>(1U << level), level);
  for (bucket& home : std::span{first.data(), first.size()}) {
    for (auto& each : home.cells) each.store(cell::vacant().bits, memory_order::relaxed);
  }
  arrays_[level].store(first.bits, memory_order::relaxed);
  root_.store(first.bits, memory_order::relaxed);
}

table::~table() {
  for (const auto& each : arrays_) {
    if (const bucket_array array{each.load(memory_order::relaxed)}) {
      free_zeroed(array.data(), array.size());
    }
  }
}

ONCEFLIGHT_NOINLINE void table::report_count(local& own, std::size_t threads) noexcept {
  count_.fetch_add(std::exchange(own.uncounted, 0), memory_order::relaxed);
  own.drift = static_cast<std::int32_t>(std::min<std::size_t>(root().size() / 8 / threads, 64));
  note_need_to_grow();
}

/// A race may leave the flag wrong, until the next report or the next step of growth.
void table::note_need_to_grow() noexcept {
  const bucket_array now = root();
  const bool need =
      now.level() < last_level && (count() > limits::most_entries(now.level()) || heir_of(now));
  if (need != wants_growth()) wants_growth_.store(need, memory_order::relaxed);
}

bool table::follow_growth(cursor& at, std::uint32_t hash) const noexcept {
  const bucket_array heirs = heir_of(at.array);
  if (!heirs) return false;
  const auto& marker = marker_of(heirs, at.array.index_of(hash));
  if (is_born(marker)) {
    at.start(heirs, hash);
  } else {
    at.marker = &marker;
    at.root = &root_;
  }
  return true;
}

void table::finish_split(local& own, const cursor& at, std::uint32_t hash) {
  const std::size_t index = at.array.index_of(hash);
  split_range(own, at.array, index, index + 1);
}

void table::grow(local& own) {
  bucket_array parents = root();
  const on_exit afterwards{[&] { note_need_to_grow(); }};
  if (parents.level() == last_level) return;
  const std::size_t size = parents.size();
  if (!heir_of(parents)) {
    if (count() <= limits::most_entries(parents.level())) return;
    const auto made = bucket_array::of(make_zeroed<bucket>(2 * size), parents.level() + 1);
    std::uintptr_t none = 0;
    // [add heirs] pairs with [find heirs]: they are seen to be zero.
    if (!arrays_[made.level()].compare_exchange_strong(none, made.bits, memory_order::release,
                                                       memory_order::relaxed)) {
      return free_zeroed(made.data(), made.size());
    }
  }

  const auto parent_at = [size](std::size_t number) { return std::max(number, size) - size; };
  if (std::uint32_t claimed = claimed_.load(memory_order::relaxed); parent_at(claimed) < size) {
    const std::size_t from = parent_at(claimed), to = std::min(size, from + limits::split_batch);
    if (!claimed_.compare_exchange_strong(claimed, std::uint32_t(size + to), memory_order::relaxed,
                                          memory_order::relaxed)) {
      return;
    }
    split_range(own, parents, from, to);
    if (to < size) return;
  }

  // A thread may have stalled on its claim, so every bucket is checked, and split if need be.
  std::uint32_t checked = checked_.load(memory_order::acquire);  // [resume check]
  const std::size_t first = parent_at(checked);
  const std::size_t end = std::min(size, first + limits::check_batch);
  split_range(own, parents, first, end);
  if (end < size) {
    // [pass on check] pairs with [resume check]: whoever moves the root has seen every birth.
    checked_.compare_exchange_strong(checked, std::uint32_t(size + end), memory_order::release,
                                     memory_order::relaxed);
    return;
  }
  // [move root] pairs with [enter]: whoever starts from the heirs finds them all born.
  if (root_.compare_exchange_strong(parents.bits, heir_of(parents).bits, memory_order::release,
                                    memory_order::relaxed) &&
      fillers_[parents.level()].close()) {
    discard_zeroed(parents.data(), size);
  }
}

void table::split_range(local& own, bucket_array parents, std::size_t first, std::size_t end) {
  const bucket_array heirs = heir_of(parents);
  gate& fillers = fillers_[heirs.level()];
  if (!fillers.enter()) return;
  const on_exit leave{[&] {
    if (fillers.leave()) discard_zeroed(heirs.data(), heirs.size());
  }};
  for (std::size_t index = first; index < end; ++index) split(own, parents, heirs, index);
}

void table::split(local& own, bucket_array parents, bucket_array heirs, std::size_t index) {
  const auto& marker = marker_of(heirs, index);
  bucket_cells frozen;
  if (is_born(marker) || !freeze(parents.data()[index], frozen)) return;

  // Nothing is unlinked from a frozen bucket before its heirs are born.
  const auto protect = [&](guard& keep, const void* object) {
    keep.protect(object);
    return !is_born(marker);
  };
  guard keep, keep_spill;
  block* const spill = frozen.back().has(cell::has_spill) ? frozen.back().spill() : nullptr;
  if (spill != nullptr && !protect(keep_spill, spill)) return;

  heir_plan even, odd;
  const bool planned = each_slot(frozen, [&](cell holder) {
    if (!protect(keep, holder.node())) return false;
    (heirs.index_of(holder.node()->hash) % 2 == 0 ? even : odd).add(holder);
    return true;
  });
  if (!planned) return;
  even.make_spill();
  odd.make_spill();

  odd.fill(heirs.data()[2 * index + 1]);
  if (even.fill(heirs.data()[2 * index]) && spill != nullptr) {
    reclaimer::retire_block(own.retired, *spill);
  }
}

void table::drain(const std::function<void(slot&)>& take) noexcept {
  for (std::uint64_t next = 0; next >> 32 == 0;) {
    const auto hash = static_cast<std::uint32_t>(next);
    cursor at;
    at.start(root(), hash);
    if (!at.match<true>(hash).all_open()) follow_growth(at, hash);
    next = at.end_of_bucket(hash);

    bucket_cells held;
    for (std::size_t i = 0; i < bucket::size; ++i) {
      held[i] = {at.home->cells[i].load(memory_order::relaxed)};
      at.home->cells[i].store(held[i].bits & cell::vacant().bits, memory_order::relaxed);
      prefetch(held[i].node());
    }
    each_slot(held, [&](cell holder) {
      take(*holder.node());
      return true;
    });
    if (held.back().has(cell::has_spill)) held.back().spill()->free();
  }
}

}  // namespace onceflight::detail
