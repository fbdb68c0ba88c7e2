// A mutex whose steps the machine sees, for the baselines.
#pragma once

#include <onceflight/detail/base/atomics.hpp>

namespace onceflight::steps {

class spin_mutex {
 public:
  void lock() {
    while (held_.exchange(true, detail::memory_order::acquire)) {
    }
  }

  void unlock() { held_.store(false, detail::memory_order::release); }

 private:
  detail::atomic<bool> held_;
};

}  // namespace onceflight::steps
