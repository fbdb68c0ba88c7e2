// The library's way past the private parts of its own public types.
#pragma once

#include <utility>

namespace onceflight::detail {

struct access {
  template <class T, class... Args>
  static T make(Args&&... args) noexcept {
    return T(std::forward<Args>(args)...);
  }

  template <class Cache>
  static auto& engine_of(Cache& cache) noexcept {
    return *cache.engine_;
  }

  template <class Ticket>
  static auto& flight_of(Ticket& ticket) noexcept {
    return ticket.flight_;
  }
};

}  // namespace onceflight::detail
