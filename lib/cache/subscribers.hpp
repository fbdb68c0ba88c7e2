// The leader's side of a flight's list of subscribers. See subscribers.cpp.
#pragma once

#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

/// Tells a finished flight's subscribers, oldest first, even if the thread is cancelled meanwhile.
class subscribers {
 public:
  explicit subscribers(subscriber* newest) noexcept : newest_{newest} {
    if (newest_ != nullptr) [[unlikely]] {
      line_up();
    }
  }
  subscribers(const subscribers&) = delete;
  subscribers& operator=(const subscribers&) = delete;
  ~subscribers() { notify(); }

  void notify() {
    if (newest_ != nullptr) [[unlikely]] {
      notify_and_free();
    }
  }

 private:
  void line_up() noexcept;
  void notify_and_free();

  subscriber* newest_;
  subscriber* next_to_notify_ = nullptr;
};

}  // namespace onceflight::detail
