// Freezes one operation at each of its steps in turn.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "bounds.hpp"
#include "operations.hpp"
#include "others.hpp"
#include "world.hpp"

namespace onceflight::steps {

/// What happens while the operation is frozen, besides its rival's call.
enum class company : std::uint8_t {
  none,        ///< so that it thaws into the very state that the rival left
  workload,    ///< the others' whole workload
  two_frozen,  ///< the same, while a second writer of the key is frozen too
};

struct plan {
  std::uint64_t seed;
  std::size_t step;
  std::size_t rival;
  company with;
  std::vector<site>* traced = nullptr;
};

template <class Cache>
class trial {
 public:
  trial(const setup& with, const operation<Cache>& frozen, plan chosen, totals& sums)
      : operation_{frozen}, plan_{chosen}, w_{with, chosen.seed, sums} {
    w_.frost.traced = chosen.traced;
  }

  /// False if the operation has fewer steps.
  bool run() {
    running_trial.phase = "the operation runs";
    const bool froze = w_.frost.freeze(
        victim, plan_.step, [&] { operation_.run(w_); }, [&](site where) { meanwhile(where); });
    if (caught_) throw violation{*caught_};
    if constexpr (is_onceflight<Cache>) {
      running_trial.phase = "at rest";
      w_.frost.traced = nullptr;
      w_.frost.call(partner, [&] {
        w_.flight.reset();
        w_.jobs.clear();
      });
      check_books(w_);
      check_room(w_);
    }
    return froze;
  }

 private:
  void meanwhile(site where) {
    running_trial.frozen_at = where;
    try {
      if (plan_.with != company::two_frozen || !freeze_second_writer()) others(1);
    } catch (const violation& found) {
      caught_ = found.what;
    }
    running_trial.phase = "the operation has thawed";
  }

  bool freeze_second_writer() {
    running_trial.phase = "a second writer runs";
    const std::uint64_t draw = detail::fold(plan_.seed << 32 | plan_.step, detail::golden);
    const int contested = operation_.contested;
    const auto write = [&] {
      if (draw % 2 == 0) w_->erase(contested);
      w_->insert_or_assign(contested, value{contested});
    };
    return w_.frost.freeze(second_victim, 1 + draw / 2 % 150, write, [&](site) {
      others(2);
      running_trial.phase = "the second writer has thawed";
    });
  }

  void others(std::size_t frozen) {
    running_trial.phase = "the rival runs";
    w_.other([&] { rivals<Cache>[plan_.rival].call(w_, operation_.contested); });
    if (plan_.with == company::none) return;
    workload<Cache>{w_, frozen * w_.heaviest() + operation_.resizes_by}.run();
  }

  const operation<Cache>& operation_;
  plan plan_;
  world<Cache> w_;
  std::optional<std::string> caught_;
};

template <class Cache>
bool run_trial(const setup& with, const operation<Cache>& frozen, plan chosen, totals& sums) {
  running_trial = {with.name,   frozen.name, chosen.seed,
                   chosen.step, {},          rivals<Cache>[chosen.rival].name,
                   "setting up"};
  const bool froze = trial<Cache>{with, frozen, chosen, sums}.run();
  require_equal(counted<key>::alive + counted<value>::alive, 0, "alive after the cache's end");
  sums.trials += froze ? 1 : 0;
  return froze;
}

/// Every step gets the whole workload. The first at each line of the library also gets each rival
/// alone, and a second frozen writer; the others get one of those, in turn. If `quick`, so does the
/// first, and the others are sampled.
template <class Cache>
void freeze_at_each_step(const setup& with, const operation<Cache>& frozen, std::uint64_t seed,
                         bool quick, totals& sums) {
  std::vector<site> steps;
  run_trial(with, frozen, {seed, 0, 0, company::none, &steps}, sums);
  std::set<std::pair<const char*, unsigned>> lines;
  const std::size_t count = rivals<Cache>.size();
  for (std::size_t step = 1; step <= steps.size(); ++step) {
    const bool is_first = lines.emplace(steps[step - 1].file_name(), steps[step - 1].line()).second;
    if (quick && !is_first && detail::fold(seed << 32 | step, detail::golden) % 16 != 0) continue;
    const std::size_t turn = step + seed;
    require(run_trial(with, frozen, {seed, step, turn % count, company::workload}, sums),
            "a trial does not repeat");
    ++sums.points;
    for (std::size_t variant = 0; variant <= count; ++variant) {
      if ((quick || !is_first) && variant != turn % (count + 1)) continue;
      const plan chosen = variant < count ? plan{seed, step, variant, company::none}
                                          : plan{seed, step, turn % count, company::two_frozen};
      run_trial(with, frozen, chosen, sums);
    }
  }
}

}  // namespace onceflight::steps
