// Stops a thread before one of its steps, and holds every call to a budget of steps.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "coverage.hpp"
#include "machine.hpp"
#include "verdict.hpp"

namespace onceflight::steps {

/// What all trials add up to.
struct totals {
  std::size_t points = 0;  ///< steps at which an operation was frozen
  std::size_t trials = 0;
  std::size_t calls = 0;  ///< by others, while a thread was frozen
  std::size_t longest_call = 0;
  coverage sites;
};

class freezer final : public observer {
 public:
  static constexpr std::size_t step_budget = 50'000;

  freezer(machine& on, totals& sums) noexcept : machine_{on}, sums_{sums} { on.watcher = this; }
  freezer(const freezer&) = delete;
  freezer& operator=(const freezer&) = delete;
  ~freezer() { machine_.watcher = nullptr; }

  /// Runs `work` on the thread, and `meanwhile` just before that thread's step of the given number,
  /// from 1. False if there is no such step.
  bool freeze(std::size_t thread, std::size_t step, const std::function<void()>& work,
              const std::function<void(site)>& meanwhile) {
    threads_[thread] = {0, step, &meanwhile};
    machine_.run_as(thread, work);
    return std::exchange(threads_[thread], {}).steps >= step && step != 0;
  }

  /// One call, with a budget of its own.
  template <class Call>
  decltype(auto) call(std::size_t thread, Call&& work) {
    threads_[thread] = {};
    sums_.calls += frozen_ != 0 ? 1 : 0;
    return machine_.run_as(thread, std::forward<Call>(work));
  }

  void before(action /*kind*/, const void* /*address*/, site where) override {
    progress& own = threads_[machine_.thread];
    if (++own.steps > step_budget) {
      fail("a call has not ended after " + std::to_string(step_budget) + " steps, and is at " +
           name_of(where));
    }
    sums_.longest_call = std::max(sums_.longest_call, own.steps);
    const bool freezes = own.steps == own.freeze_at;
    if (freezes || traced != nullptr) sums_.sites.note(where, freezes);
    if (traced != nullptr && own.meanwhile != nullptr) traced->push_back(where);
    if (!freezes) return;
    ++frozen_;
    (*own.meanwhile)(where);
    --frozen_;
  }

  /// If set, it gets each step of the thread that may be frozen.
  std::vector<site>* traced = nullptr;

 private:
  struct progress {
    std::size_t steps = 0;
    std::size_t freeze_at = 0;
    const std::function<void(site)>* meanwhile = nullptr;
  };

  machine& machine_;
  totals& sums_;
  std::array<progress, most_threads> threads_{};
  std::size_t frozen_ = 0;
};

}  // namespace onceflight::steps
