// Stands in for lib/base/platform.cpp: memory, fences, sleep, time and thread-local state of a
// model.
#include <onceflight/detail/base/platform.hpp>

#include <sched.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <new>
#include <utility>

#include <onceflight/detail/memory/domain.hpp>

#include "checker/model.hpp"
#include "checker/process.hpp"
#include "checker/schedule.hpp"

namespace onceflight {
namespace {

struct modelled_process {
  detail::domain* shared = nullptr;
  std::array<detail::thread_record*, verification::most_threads> records{};
  verification::process_fence fence = verification::process_fence::works;
  detail::nanos time = 0;  ///< passes only when a sleep times out
  std::uint64_t refusals = 0;
} modelled;

}  // namespace

namespace verification {

void start_process() { modelled = {.shared = detail::create<detail::domain>()}; }

void end_process() noexcept {
  const auto check_free = [](const detail::hazard_word& word) {
    check(word.load(order::relaxed) == nullptr, "no hazard outlasts its guard");
  };
  modelled.shared->threads.for_each([&](const detail::thread_record& record, std::size_t) {
    check_free(record.hit);
    check_free(record.scratch);
  });
  modelled.shared->blocks.for_each([&](const detail::hazard_block& block, std::size_t) {
    std::ranges::for_each(block.words, check_free);
  });
  modelled.shared->threads.free();
  modelled.shared->blocks.free();
  detail::destroy(modelled.shared);
}

void end_thread() {
  if (detail::thread_record* record = detail::current_record()) detail::detach_thread(*record);
}

void set_process_fence(process_fence state) noexcept { modelled.fence = state; }

void refuse_allocations(std::uint64_t pattern) noexcept { modelled.refusals = pattern; }

void* allocate(std::size_t bytes) {
  if ((std::exchange(modelled.refusals, modelled.refusals >> 1) & 1) != 0) throw std::bad_alloc{};
  return arena::allocate(bytes);
}

void discard(const void* first, const void* end, site at) noexcept {
  if (choose(2) == 0) word::zero_all(first, end, at);
}

}  // namespace verification

namespace detail {

using verification::site;

domain& process() noexcept { return *modelled.shared; }

thread_record* current_record() noexcept {
  return modelled.records[verification::this_thread_number()];
}

void set_current_record(thread_record* record) noexcept {
  modelled.records[verification::this_thread_number()] = record;
}

namespace os {

void* allocate(std::size_t bytes, std::size_t /*alignment*/) {
  return verification::allocate(bytes);
}

void deallocate(void* memory, std::size_t /*alignment*/) noexcept {
  verification::arena::release(memory);
}

/// A page is one byte here. A word that was in the range counts as destroyed.
void release_pages(void* start, std::size_t bytes, bool /*is_mapped*/) noexcept {
  std::memset(start, 0, bytes);
}

bool enable_process_fence() noexcept {
  return modelled.fence == verification::process_fence::works;
}

bool process_fence() noexcept {
  if (!enable_process_fence()) return false;
  verification::fence_every_thread(site::current());
  return true;
}

void outwait_store_buffers() noexcept { verification::fence_every_thread(site::current()); }

void park(atomic<std::uint32_t>& word, std::uint32_t seen, nanos deadline) noexcept {
  if (word.checked_word().sleep_while(seen, deadline != never, site::current())) {
    modelled.time = deadline;
  }
}

void unpark_all(atomic<std::uint32_t>& word) noexcept {
  word.checked_word().wake_all(site::current());
}

nanos now() noexcept { return modelled.time; }
nanos coarse_now() noexcept { return modelled.time; }

/// A model says when a thread ends, with `end_thread`.
void detach_at_thread_exit(thread_record& /*record*/) noexcept {}

std::uint64_t random_seed() noexcept { return 1; }

}  // namespace os
}  // namespace detail
}  // namespace onceflight

/// What `std::this_thread::yield` calls.
int sched_yield() noexcept {
  onceflight::verification::schedule::yield();
  return 0;
}
