// A reclaimer and each thread's share of it, for the models of single mechanisms.
#pragma once

#include <array>

#include <onceflight/detail/memory/domain.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>

#include "checker/model.hpp"

namespace onceflight::verification {

/// The search tries both fence modes.
inline process_fence either_fence() {
  return choose(2) == 0 ? process_fence::works : process_fence::missing;
}

/// Makes the first call of each of so many threads, which a model would spend its steps on.
inline void attach_threads(unsigned count) {
  for (unsigned i = 0; i < count; ++i) as_thread(i, [] { detail::this_thread(); });
}

class writers {
 public:
  writers(process_fence fence, unsigned attached) {
    set_process_fence(fence);
    detail::decide_fences();
    attach_threads(attached);
    for (auto& each : locals_) memory.enrol(each);
  }

  detail::reclaimer::local& own() { return locals_[detail::this_thread().index]; }

  detail::reclaimer memory{nullptr};

 private:
  std::array<detail::reclaimer::local, most_threads> locals_;
};

}  // namespace onceflight::verification
