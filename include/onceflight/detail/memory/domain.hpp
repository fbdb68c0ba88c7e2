// The state that all caches of a process share: a record for each thread, the fence mode, and the
// words on which waiters sleep.
//
// Invariant: records and hazard words are never freed, but a scan reads only those that are in use.
// A thread takes a record at its first call and gives it back when it ends. It takes hazard words
// from one block, which it abandons when that is nearly full. Whoever finds an abandoned block
// empty gives it back.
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
#include <onceflight/detail/memory/registry.hpp>

namespace onceflight::detail {

/// Null when free. Else it is taken, and keeps alive whatever it points to.
using hazard_word = atomic<const void*>;

struct alignas(cache_line) hazard_block {
  atomic<bool> abandoned;  ///< no thread takes words from it, but handles may still have some
  std::array<hazard_word, limits::block_hazards> words;
};

struct alignas(cache_line) thread_record {
  /// The word of the inlined hit, which is never handed to a handle.
  hazard_word hit{};
  /// For the library's own short steps, in which none of the user's code runs.
  hazard_word scratch{};
  plain<std::uint32_t> index{};
  plain<std::uint32_t> near_index{};  ///< the same, up to `limits::near_threads`

  // The owner's search for a free word, which goes round its block.
  plain<std::uint32_t> passed_over{};  ///< taken words met on this round
  plain<hazard_word*> next_word{};
  plain<hazard_word*> block_end{};
  plain<hazard_block*> block{};
  plain<std::size_t> next_checked{};  ///< the block that it will next try to give back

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
  plain<std::uint32_t> forks{};  ///< that led to this process; written before it has threads
  alignas(cache_line) registry<thread_record> threads;
  registry<hazard_block> blocks;
  alignas(cache_line) atomic<std::uint64_t> waits_begun{};
  std::array<atomic<std::uint32_t>, limits::parking_spots> parking{};
};

/// Throws `std::bad_alloc`.
ONCEFLIGHT_API thread_record& attach_thread();

ONCEFLIGHT_INLINE thread_record& this_thread() {
  thread_record* record = current_record();
  return record != nullptr ? *record : attach_thread();
}

/// Moves the thread's cursor to a free word, in another block if few are. Throws `std::bad_alloc`.
ONCEFLIGHT_API void seek_free_hazard(thread_record& self);

/// Leaves `fencing::undecided`.
void decide_fences() noexcept;

/// The objects that were protected at one scan.
class hazard_set {
 public:
  /// Adds every hazard in the process to `objects`. An object that was unlinked before the call,
  /// and is not in the set, is out of everyone's reach for good. Throws `std::bad_alloc`.
  void collect();

  [[nodiscard]] ONCEFLIGHT_INLINE bool contains(const void* object) const noexcept {
    return (filter_ >> bit_of(object) & 1) != 0 &&
           std::binary_search(objects.begin(), objects.end(), object, std::less<>{});
  }

  std::vector<const void*> objects;

 private:
  static unsigned bit_of(const void* object) noexcept {
    return reinterpret_cast<std::uintptr_t>(object) >> 5 & 63;
  }

  std::uint64_t filter_ = 0;  ///< there are usually so few that this answers alone
};

}  // namespace onceflight::detail
