// The machine's answers to the library's calls.
#include "machine.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::steps {
namespace {

constexpr std::size_t arena_bytes = std::size_t{256} << 20;

machine* current = nullptr;

std::byte* map_arena() {
  constexpr std::size_t unit = detail::os::huge_page;
  void* const mapped = mmap(nullptr, arena_bytes + unit, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc{};
  return static_cast<std::byte*>(mapped) + -reinterpret_cast<std::uintptr_t>(mapped) % unit;
}

std::byte* const arena = map_arena();

}  // namespace

machine::machine(std::uint64_t first_seed, bool offers_process_fence)
    : seed{first_seed}, has_process_fence{offers_process_fence} {
  current = this;
  domain = detail::create<detail::domain>();
}

machine::~machine() { current = nullptr; }

void machine::end_thread() {
  if (records[thread] != nullptr) detail::detach_thread(*records[thread]);
}

std::size_t machine::line_of(const void* address) {
  constexpr std::size_t line = detail::cache_line;
  const auto number = reinterpret_cast<std::uintptr_t>(address);
  const std::size_t offset = number - reinterpret_cast<std::uintptr_t>(arena);
  if (offset < arena_bytes) return offset / line;
  const void*& stand_in = stand_ins_[number / line];
  if (stand_in == nullptr) stand_in = detail::os::allocate(line, line);
  return line_of(stand_in);
}

void announce(action kind, const void* address, site where) {
  if (current->watcher != nullptr) current->watcher->before(kind, address, where);
}

}  // namespace onceflight::steps

namespace onceflight::detail {

using steps::current;

domain& process() noexcept { return *current->domain; }
thread_record* current_record() noexcept { return current->records[current->thread]; }
void set_current_record(thread_record* record) noexcept {
  current->records[current->thread] = record;
}

namespace os {

void* allocate(std::size_t bytes, std::size_t alignment) {
  alignment = std::max<std::size_t>(alignment, 16);
  const std::size_t start = (current->bytes_used + alignment - 1) / alignment * alignment;
  if (start + bytes > steps::arena_bytes) throw std::bad_alloc{};
  current->bytes_used = start + bytes;
  return steps::arena + start;
}

void deallocate(void* /*memory*/, std::size_t /*alignment*/) noexcept {}

void* map(std::size_t bytes, bool is_table) {
  current->tables_made += is_table ? 1 : 0;
  return std::memset(allocate(bytes, cache_line), 0, bytes);
}

/// The worst that the library allows for: all of it turns to zero at once.
void discard(void* start, std::size_t bytes) noexcept { std::memset(start, 0, bytes); }
void release_pages(void* start, std::size_t bytes, bool /*is_mapped*/) noexcept {
  discard(start, bytes);
}
void unmap(void* start, std::size_t bytes) noexcept { std::memset(start, 0xdd, bytes); }

bool enable_process_fence() noexcept { return current->has_process_fence; }

bool process_fence() noexcept {
  steps::announce(steps::action::process_fence, nullptr, steps::site::current());
  return current->has_process_fence;
}

void outwait_store_buffers() noexcept {}

void park(atomic<std::uint32_t>& word, std::uint32_t seen, nanos deadline) noexcept {
  if (word.load(memory_order::relaxed) != seen) return;
  if (const auto meanwhile = std::exchange(current->during_sleep[current->thread], nullptr)) {
    meanwhile();
  }
  // Whoever fails to change the word leaves the sleeper here.
  while (word.load(memory_order::relaxed) == seen) {
    if (deadline != never) {
      current->now = std::max(current->now, deadline);
      return;
    }
  }
}

void unpark_all(atomic<std::uint32_t>& /*word*/) noexcept {}

nanos now() noexcept { return current->now; }
/// It ticks about once a millisecond, as the system's does.
nanos coarse_now() noexcept { return current->now >> 20 << 20; }

void detach_at_thread_exit(thread_record& /*record*/) noexcept {}

std::uint64_t random_seed() noexcept { return fold(current->seed += golden, golden); }

}  // namespace os
}  // namespace onceflight::detail
