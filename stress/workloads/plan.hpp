// One round of a workload: the cache's options, the threads, and the mix of calls.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "harness/faults.hpp"
#include "harness/jitter.hpp"
#include "harness/random.hpp"
#include "subjects/subject.hpp"

namespace stress {

enum class call {
  // These never wait, so callbacks and destructors make them too.
  get,
  contains,
  insert,
  insert_or_assign,
  erase,
  clear,
  pin,
  peek,
  take,
  expires_in,
  state,
  erase_if_same,
  erase_if,
  for_each,
  set_capacity,
  reclaim,
  swap_handle,
  cancel,
  // These may wait for a flight.
  get_or_compute,
  pin_or_compute,
  try_get_or_compute,
  refresh_now,
  update,
  get_or_compute_all,
  // These are made only outside any other call.
  join_or_lead,
  through_front,
};

/// Each call with its share.
using call_mix = std::vector<std::pair<call, unsigned>>;

struct plan {
  settings cache;
  call_mix mix;
  std::uint64_t seed = 0;
  unsigned threads = 2;
  unsigned calls = 6000;     ///< Of all threads together, nested ones aside.
  unsigned generations = 1;  ///< How many threads in turn make each thread's calls.
  std::uint32_t keys = 8;
  std::uint32_t hashes = ~0U;  ///< How many different hashes the keys have.
  jitter_plan jitter;

  // How often, as one in so many; 0 for never.
  unsigned fail_one_in = 0;     ///< A computation throws, or is abandoned.
  unsigned nest_one_in = 0;     ///< A computation calls the cache.
  unsigned limit_one_in = 0;    ///< A wait has a timeout or a stop token.
  unsigned reenter_one_in = 0;  ///< The listener or a destructor calls the cache.

  /// Whether a computation may touch its own key and wait for any other. If not, it keeps to
  /// greater keys, so no cycle can form.
  bool cycles = false;
  bool listens = false;
  bool reloads = false;       ///< Refreshes run on an executor.
  bool fills = false;         ///< Nothing is erased, so the cache must end as full as it can be.
  fault_plan fault;           ///< Each thread's.
  unsigned fault_one_in = 0;  ///< A call has a fault of a random kind.
};

struct workload {
  const char* name;
  bool fits_baseline;  ///< It needs no option and only the basic calls.
  void (*shape)(plan& plan, dice& dice);
};

[[nodiscard]] std::span<const workload> workloads();
[[nodiscard]] const workload& workload_named(std::string_view name);

/// Draws the plan from the seed. With 0 `threads` it draws their number too, from 2 to 64.
[[nodiscard]] plan make_plan(const workload& workload, std::uint64_t seed, unsigned threads,
                             bool is_short = false);

}  // namespace stress
