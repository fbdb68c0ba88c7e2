// The state that all caches of a process share: a record for each thread, the fence mode, and the
// words on which waiters sleep.
//
// Invariant: records and hazard words are never freed. A thread takes a record at its first call
// and gives it back when it ends, so there are as many as the most threads ever in use at once.
// Progress: lock-free.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/roster.hpp>

namespace onceflight::detail {

/// Null when free. Else it is taken, and keeps alive whatever it points to.
using hazard_word = atomic<const void*>;

struct hazard_block {
  plain<hazard_block*> older{};
  plain<hazard_word*> words{};
  plain<std::size_t> size{};
};

struct alignas(cache_line) thread_record : roster_member<thread_record> {
  /// The word of the inlined hit, which is never handed to a handle.
  hazard_word hit{};

  // The owner's search for a free word, which goes round all its blocks.
  plain<hazard_word*> next_word{};
  plain<hazard_word*> block_end{};
  plain<hazard_block*> block{};
  plain<std::size_t> passed_over{};  ///< taken words met on this round

  atomic<hazard_block*> blocks{};
  atomic<bool> taken{};

  // The flight that the thread waits for: see lib/cache/waiting.cpp.
  atomic<std::uint64_t> wait_edge{};
  atomic<const void*> awaited{};
};

/// Who pays for the fence between a reader's hazard and a scan. It only moves down this list.
enum class fencing : std::uint8_t {
  undecided,   ///< no cache exists yet
  asymmetric,  ///< scans, with a fence on every thread
  switching,   ///< both
  full,        ///< readers
};

struct domain {
  alignas(cache_line) atomic<fencing> fences{};
  roster<thread_record> threads;
  alignas(cache_line) atomic<std::uint64_t> waits_begun{};
  std::array<atomic<std::uint32_t>, limits::parking_spots> parking{};
};

/// Throws `std::bad_alloc`.
ONCEFLIGHT_API thread_record& attach_thread();

ONCEFLIGHT_INLINE thread_record& this_thread() {
  thread_record* record = current_record();
  return record != nullptr ? *record : attach_thread();
}

/// Moves the thread's cursor to a free word, making more if few are. Throws `std::bad_alloc`.
ONCEFLIGHT_API void seek_free_hazard(thread_record& self);

/// Leaves `fencing::undecided`.
void decide_fences() noexcept;

/// Adds every hazard in the process, sorts, and returns the number of words read. An object that
/// was unlinked before the call, and is not among them, is out of everyone's reach for good.
std::size_t collect_hazards(std::vector<const void*>& hazards);

inline bool is_among(const std::vector<const void*>& hazards, const void* object) noexcept {
  // There are usually a few, and a search by halves would mispredict.
  if (hazards.size() <= 8) return std::count(hazards.begin(), hazards.end(), object) != 0;
  return std::binary_search(hazards.begin(), hazards.end(), object, std::less<>{});
}

}  // namespace onceflight::detail
