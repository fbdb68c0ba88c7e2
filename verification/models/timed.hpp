// A cache with a listener, on a clock that the model moves.
#pragma once

#include <chrono>
#include <utility>

#include "models/removals.hpp"
#include "models/subject.hpp"

namespace onceflight::verification {

inline constexpr std::chrono::nanoseconds lifetime{10};

/// Its key 0 got the value `first` at time zero.
struct timed {
  timed(subject::options_type with, int now, int first = 1) : cache{completed(std::move(with))} {
    cache.assign(0, first);
    clock.set(now);
  }

  subject::options_type completed(subject::options_type with) {
    with.on_removal = left.listener();
    with.clock = clock.reader();
    return with;
  }

  model_clock clock;
  removals left;
  subject cache;
};

}  // namespace onceflight::verification
