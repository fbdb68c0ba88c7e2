// Thread records, the scan of their hazards, and the fence mode.
#include <onceflight/detail/memory/domain.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>

#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/fence.hpp>

namespace onceflight {
namespace detail {

#ifndef ONCEFLIGHT_SEAM
constinit domain process_domain{};

__attribute__((constructor)) static void count_forks() noexcept {
  os::call_in_forked_child([] { ++process_domain.forks; });
}
#endif

namespace {

const void* read_hazard(const hazard_word& word) noexcept {
  return word.load(memory_order::acquire);  // [read hazard] pairs with [let go]
}

void abandon(hazard_block& block) noexcept {
  // [abandon] pairs with [claim block]: each word that was taken from it is seen.
  block.abandoned.store(true, memory_order::release);
}

/// Gives a block back if it is abandoned and empty.
void try_to_give_back(hazard_block& block, std::size_t index) noexcept {
  if (!block.abandoned.load(memory_order::relaxed)) return;
  if (!block.abandoned.exchange(false, memory_order::acquire)) return;  // [claim block]
  if (std::any_of(block.words.begin(), block.words.end(), read_hazard)) return abandon(block);
  process().blocks.give_back(index);
}

void leave_block(thread_record& self) noexcept {
  if (hazard_block* const block = self.block) abandon(*block);
  self.block = nullptr;
}

/// Moves on if three words in four were in use, so that a search takes constant amortised time.
void start_round(thread_record& self) {
  if (self.block == nullptr || self.passed_over * std::size_t{4} >= limits::block_hazards * 3) {
    auto& blocks = process().blocks;
    // Scans give blocks back too, but a process that only reads has none.
    for (int turn = 0; turn < (limits::tiny ? 1 : 4); ++turn) {
      const std::size_t index = self.next_checked;
      hazard_block* const other = blocks.find(index);
      self.next_checked = other != nullptr ? index + 1 : 0;
      if (other != nullptr) try_to_give_back(*other, index);
    }
    hazard_block* const next = blocks.find(blocks.take());
    leave_block(self);
    self.block = next;
  }
  self.passed_over = 0;
  self.next_word = self.block->words.data();
  self.block_end = self.block->words.data() + limits::block_hazards;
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
  const std::uint32_t index = process().threads.take();
  thread_record& record = *process().threads.find(index);
  on_exit undo{[&] { process().threads.give_back(index); }};
  record.index = index;
  record.near_index = std::min(index, std::uint32_t{limits::near_threads});
  start_round(record);
  undo.dismiss();
  set_current_record(&record);
  os::detach_at_thread_exit(record);
  return record;
}

void detach_thread(thread_record& record) noexcept {
  set_current_record(nullptr);
  leave_block(record);
  process().threads.give_back(record.index);
}

/// The cursor stays on a word of the thread's block, also if this throws.
void seek_free_hazard(thread_record& self) {
  for (;;) {
    hazard_word* const word = self.next_word;
    if (guard::is_free(*word)) return;
    self.passed_over = self.passed_over + 1;
    if (word + 1 == self.block_end) {
      start_round(self);
    } else {
      self.next_word = word + 1;
    }
  }
}

void decide_fences() noexcept {
  if (current_fencing() == fencing::undecided) {
    move_fencing(fencing::undecided,
                 os::enable_process_fence() ? fencing::asymmetric : fencing::full);
  }
}

void hazard_set::collect() {
  const auto add = [&](const hazard_word& word) {
    if (const void* object = read_hazard(word)) objects.push_back(object);
  };
  fence_against_readers();
  process().threads.for_each([&](const thread_record& record, std::size_t) {
    add(record.hit);
    add(record.scratch);
  });
  process().blocks.for_each([&](hazard_block& block, std::size_t index) {
    const std::size_t before = objects.size();
    std::for_each(block.words.begin(), block.words.end(), add);
    if (objects.size() == before) try_to_give_back(block, index);
  });
  std::sort(objects.begin(), objects.end(), std::less<>{});
  filter_ = 0;
  for (const void* object : objects) filter_ |= std::uint64_t{1} << bit_of(object);
}

}  // namespace detail

fence_mode current_fence_mode() noexcept {
  detail::decide_fences();
  return detail::current_fencing() == detail::fencing::asymmetric ? fence_mode::asymmetric
                                                                  : fence_mode::full;
}

void use_full_fences() noexcept { detail::switch_to_full_fences(); }

}  // namespace onceflight
