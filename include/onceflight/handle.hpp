// A value of a cache, kept alive without a copy.
#pragma once

#include <utility>

#include <onceflight/detail/memory/hazard.hpp>

namespace onceflight {
namespace detail {
struct access;
}

/// Keeps its value alive through erase, replacement and eviction, and does not keep it in the
/// cache. It may move to another thread. It must not outlive its cache. No member waits or throws.
template <class Value>
class handle {
 public:
  handle() = default;
  handle(handle&& other) noexcept
      : keep_{std::move(other.keep_)}, value_{std::exchange(other.value_, nullptr)} {}
  handle& operator=(handle&& other) noexcept {
    keep_ = std::move(other.keep_);
    value_ = std::exchange(other.value_, nullptr);
    return *this;
  }
  ~handle() = default;

  /// The handle must not be empty.
  const Value& operator*() const noexcept { return *value_; }
  const Value* operator->() const noexcept { return value_; }
  /// Null if it is empty.
  [[nodiscard]] const Value* get() const noexcept { return value_; }
  explicit operator bool() const noexcept { return value_ != nullptr; }

  /// Lets go of the value.
  void reset() noexcept { *this = handle{}; }

 private:
  friend struct detail::access;
  handle(detail::guard keep, const Value* value) noexcept : keep_{std::move(keep)}, value_{value} {}

  detail::guard keep_;
  const Value* value_ = nullptr;
};

}  // namespace onceflight
