// The leader's side of a flight's list of subscribers.
#pragma once

#include <memory>
#include <utility>

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

/// Tells a finished flight's subscribers, oldest first, even if the thread is cancelled meanwhile.
class subscribers {
 public:
  explicit subscribers(subscriber* newest) noexcept {
    while (newest != nullptr) {
      subscriber* const older = newest->next;
      newest->next = std::exchange(oldest_, newest);
      newest = older;
    }
  }
  subscribers(const subscribers&) = delete;
  subscribers& operator=(const subscribers&) = delete;
  ~subscribers() { notify(); }

  void notify() {
    while (oldest_ != nullptr) [[unlikely]] {
      const std::unique_ptr<subscriber> each{oldest_};
      oldest_ = each->next;
      ignoring_exceptions([&] { each->notify(); });
    }
  }

 private:
  subscriber* oldest_ = nullptr;
};

}  // namespace onceflight::detail
