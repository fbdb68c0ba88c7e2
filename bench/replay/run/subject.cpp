#include "run/subject.hpp"

#include <thread>

namespace onceflight::replay {

void scenario::advance_clock_to(std::size_t request) {
  const std::chrono::nanoseconds time = trace_->times[request];
  for (auto seen = now(); seen < time;) {
    if (now_.compare_exchange_weak(seen, time, std::memory_order_relaxed)) return;
  }
}

object scenario::compute(std::size_t request, tally& counts) const {
  if (costs_.sleep) {
    std::this_thread::sleep_for(costs_.compute_time);
  } else if (costs_.compute_time.count() > 0) {
    const auto start = std::chrono::steady_clock::now();
    while (std::chrono::steady_clock::now() - start < costs_.compute_time) {
    }
  }
  const object value = value_for(request);
  ++counts.computations;
  counts.computed_bytes += value.size;
  return value;
}

object scenario::value_for(std::size_t request) const {
  return {.checksum = checksum_of(key_of(trace_->keys[request])),
          .size = trace_->sizes.empty() ? 0 : trace_->sizes[request],
          .written = now()};
}

}  // namespace onceflight::replay
