// The system's half of the seam: Linux, or with ONCEFLIGHT_PORTABLE, standard C++ and POSIX.
#include <onceflight/detail/base/platform.hpp>

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <new>
#include <string_view>
#include <thread>

#include <onceflight/detail/base/bytes.hpp>
#include <onceflight/detail/base/mixing.hpp>
#include <onceflight/pages.hpp>

#if defined(__linux__) && !defined(ONCEFLIGHT_PORTABLE)
#define ONCEFLIGHT_LINUX
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace onceflight::detail {

constinit thread_local thread_record* attached_record ONCEFLIGHT_TLS_MODEL = nullptr;

#ifdef ONCEFLIGHT_THREAD_SANITIZER
bool onceflight_was_built_without_ThreadSanitizer_rebuild_it_with_fsanitize_thread() noexcept {
  return true;
}
#endif

namespace os {
namespace {

constinit atomic<bool> small_pages_only{};

constexpr std::size_t usual_alignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__;

std::size_t at_least_16(std::size_t alignment) noexcept {
  return std::max<std::size_t>(alignment, 16);
}

void* allocate_zeroed(std::size_t bytes) {
  return std::memset(allocate(bytes, cache_line), 0, bytes);
}

/// A sleep is a cancellation point, and the callers here cannot unwind.
void sleep_for(nanos length) noexcept {
  int before = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
  std::this_thread::sleep_for(std::chrono::nanoseconds{length});
  pthread_setcancelstate(before, &before);
}

/// A key's destructor runs after those of `thread_local` objects, and again if one of its kind
/// uses a cache. The key is one more than what is stored here.
constinit atomic<std::uintptr_t> exit_key{};

/// The destructor's code may be about to be unloaded.
__attribute__((destructor)) void forget_exit_key() noexcept {
  if (const std::uintptr_t key = exit_key.exchange(0, memory_order::seq_cst)) {
    pthread_key_delete(static_cast<pthread_key_t>(key - 1));
  }
}

}  // namespace

void detach_at_thread_exit(thread_record& record) noexcept {
  // If the system has no key left, the record stays taken, which costs only its memory.
  std::uintptr_t key = exit_key.load(memory_order::seq_cst);
  if (key == 0) {
    pthread_key_t made{};
    const auto detach = [](void* ended) { detach_thread(*static_cast<thread_record*>(ended)); };
    if (pthread_key_create(&made, detach) != 0) return;
    if (exit_key.compare_exchange_strong(key, made + std::uintptr_t{1}, memory_order::seq_cst)) {
      key = made + std::uintptr_t{1};
    } else {
      pthread_key_delete(made);
    }
  }
  pthread_setspecific(static_cast<pthread_key_t>(key - 1), &record);
}

void call_in_forked_child(void (*first_step)()) noexcept {
  pthread_atfork(nullptr, nullptr, first_step);
}

void* allocate(std::size_t bytes, std::size_t alignment) {
  alignment = at_least_16(alignment);
  void* memory = nullptr;
  if (alignment <= usual_alignment) {
    memory = ::operator new(bytes);
  } else {
    memory = ::operator new(bytes, std::align_val_t{alignment});
  }
  if ((reinterpret_cast<std::uintptr_t>(memory) + bytes) >> 48 != 0) {
    deallocate(memory, alignment);
    throw std::bad_alloc{};
  }
  return memory;
}

void deallocate(void* memory, std::size_t alignment) noexcept {
  alignment = at_least_16(alignment);
  // Not a conditional expression, of which Clang 19 runs both arms.
  if (alignment <= usual_alignment) return ::operator delete(memory);
  ::operator delete(memory, std::align_val_t{alignment});
}

void outwait_store_buffers() noexcept { sleep_for(20'000'000); }

nanos now() noexcept {
  return std::chrono::nanoseconds{std::chrono::steady_clock::now().time_since_epoch()}.count();
}

std::uint64_t random_seed() noexcept {
  static constinit atomic<std::uint64_t> drawn{};
  std::uint64_t secret = reinterpret_cast<std::uintptr_t>(&drawn);
#ifdef ONCEFLIGHT_LINUX
  if (const auto* random = reinterpret_cast<const char*>(getauxval(AT_RANDOM))) {
    secret ^= fold(read_bytes<std::uint64_t>(random), read_bytes<std::uint64_t>(random + 8));
  }
#endif
  const std::uint64_t count = drawn.fetch_add(1, memory_order::relaxed);
  return fold(fold(secret + count, golden) ^ static_cast<std::uint64_t>(now()), golden);
}

#ifdef ONCEFLIGHT_LINUX

namespace {

constexpr std::size_t least_mapped = std::size_t{64} << 10;
constexpr nanos second = 1'000'000'000;

bool membarrier(int command) noexcept { return syscall(SYS_membarrier, command, 0, 0) == 0; }

bool wants_huge_pages() noexcept {
  const char* choice = std::getenv("ONCEFLIGHT_HUGE_PAGES");
  return !small_pages_only.load(memory_order::relaxed) &&
         (choice == nullptr || std::string_view{choice} != "off");
}

/// Whole pages of any size that Linux uses.
std::size_t whole_pages(std::size_t bytes) noexcept {
  return (bytes + least_mapped - 1) / least_mapped * least_mapped;
}

}  // namespace

void* map(std::size_t bytes) {
  if (bytes < least_mapped) return allocate_zeroed(bytes);
  bytes = whole_pages(bytes);
  const std::size_t slack = bytes >= huge_page ? huge_page : 0;
  void* mapped =
      mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc{};
  if (slack == 0) return mapped;

  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(mapped) % huge_page;
  char* const start = static_cast<char*>(mapped) + lead;
  if (lead != 0) munmap(mapped, lead);
  munmap(start + bytes, slack - lead);
  madvise(start, bytes, wants_huge_pages() ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  return start;
}

void discard(void* start, std::size_t bytes) noexcept {
  if (bytes < least_mapped) return;
  madvise(start, bytes, MADV_NOHUGEPAGE);  // a straggler's store then costs one small page
  madvise(start, bytes, MADV_DONTNEED);
}

void release_pages(void* start, std::size_t bytes, bool is_mapped) noexcept {
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  const auto address = reinterpret_cast<std::uintptr_t>(start);
  const std::uintptr_t first = (address + page - 1) / page * page,
                       end = (address + bytes) / page * page;
  if (first >= end) return;
  // Else the kernel would soon fill a huge page that is partly in use again.
  for (const std::uintptr_t edge : {first, end}) {
    if (!is_mapped || edge % huge_page == 0) continue;
    madvise(reinterpret_cast<void*>(edge - edge % huge_page), huge_page, MADV_NOHUGEPAGE);
  }
  madvise(reinterpret_cast<void*>(first), end - first, MADV_DONTNEED);
}

void unmap(void* start, std::size_t bytes) noexcept {
  if (bytes < least_mapped) return deallocate(start, cache_line);
  munmap(start, whole_pages(bytes));
}

bool enable_process_fence() noexcept {
  const char* choice = std::getenv("ONCEFLIGHT_FENCE");
  return (choice == nullptr || std::string_view{choice} != "full") &&
         membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) && process_fence();
}

bool process_fence() noexcept { return membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED); }

void park(atomic<std::uint32_t>& word, std::uint32_t seen, nanos deadline) noexcept {
  const timespec until{.tv_sec = deadline / second, .tv_nsec = deadline % second};
  syscall(SYS_futex, &word, FUTEX_WAIT_BITSET_PRIVATE, seen, deadline == never ? nullptr : &until,
          nullptr, FUTEX_BITSET_MATCH_ANY);
}

void unpark_all(atomic<std::uint32_t>& word) noexcept {
  syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
}

nanos coarse_now() noexcept {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
  return time.tv_sec * second + time.tv_nsec;
}

#else

void* map(std::size_t bytes) { return allocate_zeroed(bytes); }
void discard(void* /*start*/, std::size_t /*bytes*/) noexcept {}
void release_pages(void* /*start*/, std::size_t /*bytes*/, bool /*is_mapped*/) noexcept {}
void unmap(void* start, std::size_t /*bytes*/) noexcept { deallocate(start, cache_line); }

bool enable_process_fence() noexcept { return false; }
bool process_fence() noexcept { return false; }

// The standard's waits have no deadline, and may take a lock to wake. So a waiter naps and looks.
void park(atomic<std::uint32_t>& word, std::uint32_t seen, nanos deadline) noexcept {
  for (nanos nap = 20'000; word.load(memory_order::relaxed) == seen;) {
    const nanos left = deadline - now();
    if (left <= 0) return;
    sleep_for(std::min(nap, left));
    nap = std::min<nanos>(2 * nap, 2'000'000);
  }
}

void unpark_all(atomic<std::uint32_t>& /*word*/) noexcept {}

// In ticks of a millisecond, so that entries expire in batches.
nanos coarse_now() noexcept { return now() >> 20 << 20; }

#endif

}  // namespace os
}  // namespace onceflight::detail

void onceflight::use_huge_pages(bool wanted) noexcept {
  detail::os::small_pages_only.store(!wanted, detail::memory_order::relaxed);
}
