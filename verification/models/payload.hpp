// The value of every model: a number whose use is checked for races and whose lives are counted.
#pragma once

#include <cstddef>

#include <onceflight/detail/base/atomics.hpp>

namespace onceflight::verification {

class payload {
 public:
  explicit payload(int number, site at = site::current()) noexcept : number_{number, at} {
    ++alive_;
  }
  payload(const payload& other, site at = site::current()) noexcept : payload{other.get(), at} {}
  payload& operator=(const payload&) = delete;
  ~payload() { --alive_; }

  [[nodiscard]] int get() const noexcept { return number_; }
  [[nodiscard]] static std::size_t alive() noexcept { return alive_; }

 private:
  static inline std::size_t alive_ = 0;

  plain<int> number_;
};

}  // namespace onceflight::verification
