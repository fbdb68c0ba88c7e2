// The queue that one thread fills and any thread empties, on its own.
#include <algorithm>
#include <cstdint>
#include <vector>

#include <onceflight/detail/memory/fifo.hpp>

#include "checker/model.hpp"
#include "models/writers.hpp"

namespace onceflight::verification {
namespace {

/// Thread 0 pushes the numbers from 1 on. The search tries both ways of popping.
class fifo_scene : public writers {
 public:
  fifo_scene(unsigned threads, int items) : writers{either_fence(), threads} { push(items); }

  ~fifo_scene() {
    while (take()) {
    }
    std::ranges::sort(taken_);
    if (racing_) taken_.erase(std::unique(taken_.begin(), taken_.end()), taken_.end());
    check(taken_.size() == pushed_ && std::ranges::adjacent_find(taken_) == taken_.end(),
          "no item is lost, and only racing pops double one");
    memory.destroy_all(no_object);
  }

  void push(int count) {
    for (; count > 0; --count) queue_.push(++pushed_);
  }

  bool take() {
    for (detail::guard keep;;) {
      const detail::fifo::run oldest = queue_.front(
          keep, [&](detail::block& used) { detail::reclaimer::retire_block(own(), used); });
      if (oldest.items.empty()) return false;
      if (racing_) {
        queue_.pop_racing(oldest);
      } else if (!queue_.pop(oldest, 1)) {
        continue;
      }
      const std::uint64_t item = oldest.items.front();
      check(item == oldest.position + 1, "an item is whole, and in its place");
      taken_.push_back(item);
      return true;
    }
  }

  void take_and_reclaim(int count) {
    for (; count > 0; --count) take();
    memory.reclaim(own(), detail::reclaimer::reach::all, no_object);
  }

 private:
  static void no_object(detail::retirable& /*object*/) { fail("only blocks are retired"); }

  const bool racing_ = choose(2) == 0;
  detail::fifo queue_;
  std::uint64_t pushed_ = 0;
  std::vector<std::uint64_t> taken_;
};

ONCEFLIGHT_MODEL(fifo_push_and_take, large, "a block is whole when taken, and freed when unused") {
  fifo_scene queue{2, 0};
  together([&] { queue.push(3); }, [&] { queue.take_and_reclaim(3); });
}

ONCEFLIGHT_MODEL(fifo_two_takers, large,
                 "a taker that lags loses nothing, and meets no freed block") {
  fifo_scene queue{2, 4};
  queue.take();
  together([&] { queue.take(); }, [&] { queue.take_and_reclaim(2); });
}

ONCEFLIGHT_MODEL(fifo_push_and_takers, large,
                 "a block that one taker moves on to is whole for all") {
  fifo_scene queue{3, 2};
  queue.take();
  const auto take = [&] { queue.take(); };
  together([&] { queue.push(1); }, take, [&] { take(), take(); });
}

ONCEFLIGHT_MODEL(fifo_adopted_block, large,
                 "a block that another thread retired is freed when unused") {
  fifo_scene queue{3, 3};
  queue.take();
  together([&] { queue.take(); }, [&] { queue.take(), queue.take(); },
           [&] { queue.take_and_reclaim(0); });
}

}  // namespace
}  // namespace onceflight::verification
