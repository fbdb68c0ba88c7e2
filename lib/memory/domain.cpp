// Thread records, the scan of their hazards, and the fence mode.
#include <onceflight/detail/memory/domain.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/fence.hpp>

namespace onceflight {
namespace detail {

#ifndef ONCEFLIGHT_SEAM
constinit domain process_domain{};
#endif

namespace {

hazard_block* newest_block(const thread_record& record) noexcept {
  return record.blocks.load(memory_order::acquire);  // [find block]
}

void move_cursor_to(thread_record& self, hazard_block* block) noexcept {
  hazard_word* const words = block->words;
  self.block = block;
  self.next_word = words;
  self.block_end = words + static_cast<std::size_t>(block->size);
}

void add_hazard_block(thread_record& self, std::size_t size) {
  auto* block = create<hazard_block>();
  on_exit undo{[&] { destroy(block); }};
  block->words = make_zeroed<hazard_word>(size);
  undo.dismiss();
  block->size = size;
  block->older = newest_block(self);
  // [add block] pairs with [find block]: a scan finds its words initialised.
  self.blocks.store(block, memory_order::release);
}

/// Doubles the words if three in four were in use, so that a search takes constant amortised time.
void start_round(thread_record& self) {
  std::size_t words = 0;
  for (const hazard_block* block = newest_block(self); block != nullptr; block = block->older) {
    words += block->size;
  }
  if (self.passed_over * 4 >= words * 3) {
    on_exit start_afresh{[&] { self.passed_over = 0; }};
    add_hazard_block(self, std::max(words, limits::first_hazards));
  }
  self.passed_over = 0;
  move_cursor_to(self, newest_block(self));
}

thread_record& take_record() {
  for (thread_record& record : process().threads) {
    // [adopt] pairs with [give back]: this thread inherits all that belongs to the index.
    if (!record.taken.load(memory_order::relaxed) &&
        !record.taken.exchange(true, memory_order::acquire)) {
      return record;
    }
  }
  auto* record = create<thread_record>();
  on_exit undo{[&] { destroy(record); }};
  start_round(*record);
  undo.dismiss();
  record->taken.store(true, memory_order::relaxed);
  process().threads.add(*record);
  return *record;
}

fencing current_fencing() noexcept {
  return process().fences.load(memory_order::acquire);  // [see switch]
}

bool move_fencing(fencing from, fencing to) noexcept {
  // [switch] pairs with [see switch]: a scan that leaves out the fence on every thread sees the
  // hazards of all readers that left out their own.
  return process().fences.compare_exchange_strong(from, to, memory_order::release,
                                                  memory_order::relaxed);
}

void switch_to_full_fences() noexcept {
  if (move_fencing(fencing::undecided, fencing::full) || current_fencing() == fencing::full) return;
  move_fencing(fencing::asymmetric, fencing::switching);
  if (!os::process_fence()) os::outwait_store_buffers();
  move_fencing(fencing::switching, fencing::full);
}

void fence_against_readers() noexcept {
  full_fence();  // [scan's fence], with the next line, pairs with [reader's fence].
  if (current_fencing() != fencing::full && !os::process_fence()) switch_to_full_fences();
}

}  // namespace

thread_record& attach_thread() {
  thread_record& record = take_record();
  set_current_record(&record);
  os::detach_at_thread_exit(record);
  return record;
}

void detach_thread(thread_record& record) noexcept {
  set_current_record(nullptr);
  record.taken.store(false, memory_order::release);  // [give back]
}

void seek_free_hazard(thread_record& self) {
  for (;;) {
    if (self.next_word == self.block_end) {
      hazard_block* const older = self.block->older;
      older != nullptr ? move_cursor_to(self, older) : start_round(self);
    }
    hazard_word* const word = self.next_word;
    if (guard::is_free(*word)) return;
    self.next_word = word + 1;
    self.passed_over = self.passed_over + 1;
  }
}

void decide_fences() noexcept {
  if (current_fencing() == fencing::undecided) {
    move_fencing(fencing::undecided,
                 os::enable_process_fence() ? fencing::asymmetric : fencing::full);
  }
}

std::size_t collect_hazards(std::vector<const void*>& hazards) {
  const auto collect = [&](const hazard_word& word) {
    // [read hazard] pairs with [let go].
    if (const void* object = word.load(memory_order::acquire)) hazards.push_back(object);
  };
  fence_against_readers();
  std::size_t words = 0;
  for (const thread_record& record : process().threads) {
    collect(record.hit);
    for (const hazard_block* block = newest_block(record); block != nullptr; block = block->older) {
      const hazard_word* const first = block->words;
      const std::size_t size = block->size;
      std::for_each(first, first + size, collect);
      words += size;
    }
  }
  std::sort(hazards.begin(), hazards.end(), std::less<>{});
  return words;
}

}  // namespace detail

fence_mode current_fence_mode() noexcept {
  detail::decide_fences();
  return detail::current_fencing() == detail::fencing::asymmetric ? fence_mode::asymmetric
                                                                  : fence_mode::full;
}

void use_full_fences() noexcept { detail::switch_to_full_fences(); }

}  // namespace onceflight
