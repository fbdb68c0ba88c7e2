// A depth-first search over the orders of the steps, which visits each pair of a slot and a set of
// steps taken only once. Two cuts keep it near linear, and neither loses an order:
// - A step that can never change the slot is taken as soon as it fits.
// - Names are unique, so an order that drops a value which a later step must see is dead.
#include "check/checker.hpp"

#include <algorithm>
#include <cstddef>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "harness/random.hpp"
#include "harness/text.hpp"

namespace stress {
namespace {

constexpr std::size_t spare_positions = 400'000;
constexpr std::size_t steps_of_context = 12;

/// The steps before `next` have been taken, but for those that are `open`.
struct position {
  slot now;
  std::size_t next = 0;
  std::vector<std::size_t> open;  ///< Those that may be taken first, in order of `end`.

  [[nodiscard]] std::size_t taken() const { return next - open.size(); }

  [[nodiscard]] std::uint64_t fingerprint() const {
    std::uint64_t sum = mix(mix(mix(mix(next) + now.state) + now.holds) + now.refresh);
    for (const std::size_t index : open) sum = mix(sum + index);
    return sum;
  }
};

bool must_see(const step& step, value_id id) {
  return step.seen == id && (step.what == action::read || step.what == action::write);
}

/// Such a step allows moves for as long as it is open, so it is taken last.
bool is_permission(const step& step) {
  return step.what == action::sweep || step.what == action::false_start;
}

class search {
 public:
  search(const machine& machine, const std::vector<step>& steps)
      : machine_{machine}, steps_{steps} {
    for (std::size_t index = 0; index < steps.size(); ++index) {
      if (must_see(steps[index], steps[index].seen)) last_sighting_[steps[index].seen] = index;
    }
  }

  verdict run() {
    stack_.emplace_back();
    while (!stack_.empty()) {
      position here = std::move(stack_.back());
      stack_.pop_back();
      settle(here);
      if (here.open.empty()) return {};
      if (!visited_.insert(here.fingerprint()).second) continue;
      if (visited_.size() > 4 * steps_.size() + spare_positions) return {verdict::undecided, ""};
      if (here.taken() >= furthest_.taken()) furthest_ = here;
      branch(here);
    }
    return {verdict::rejected, explain()};
  }

 private:
  /// The latest time at which the next step can be taken.
  [[nodiscard]] tick deadline(const position& here) const {
    return here.open.empty() ? forever : steps_[here.open.front()].end;
  }

  [[nodiscard]] static bool is_inert(const slot& now, const step& step) {
    if (step.what == action::write || step.what == action::claim) return false;
    if (is_permission(step)) return false;
    return step.made == 0 || (step.made != now.holds && step.made != now.refresh);
  }

  /// Opens the steps that have begun, and takes those that are inert and fit.
  void settle(position& here) const {
    const auto ends_first = [&](std::size_t a, std::size_t b) {
      return steps_[a].end < steps_[b].end;
    };
    const auto fits = [&](std::size_t index) {
      return is_inert(here.now, steps_[index]) &&
             machine_.after(here.now, steps_[index], deadline(here));
    };
    std::erase_if(here.open, fits);
    for (; here.next < steps_.size() && steps_[here.next].begin <= deadline(here); ++here.next) {
      if (fits(here.next)) continue;
      here.open.insert(std::upper_bound(here.open.begin(), here.open.end(), here.next, ends_first),
                       here.next);
    }
  }

  /// Pushes the moves from here, the most urgent last, so that it is tried first.
  void branch(const position& here) {
    for (std::size_t rank = here.open.size() - 1; rank > 0; --rank) {
      if (!is_permission(steps_[here.open[rank]])) take(here, rank);
    }
    for (const std::size_t index : here.open) use_permission(here, steps_[index]);
    if (machine_.may_vanish(here.now, deadline(here))) push(here, slot{});
    take(here, 0);
  }

  void use_permission(const position& here, const step& step) {
    const slot& now = here.now;
    if (step.what == action::sweep) {
      if (machine_.may_sweep(now, step)) push(here, slot{});
      if (now.refresh != 0 && (step.from & is::computing) != 0) {
        push(here, slot{is::ready, now.holds});
      }
    } else if (step.what == action::false_start) {
      if (now.state == is::empty) push(here, slot{is::computing, step.made});
      if (now.state == is::computing && now.holds == step.made) push(here, slot{});
    }
  }

  void take(const position& here, std::size_t rank) {
    if (const auto then = machine_.after(here.now, steps_[here.open[rank]], deadline(here))) {
      position rest = here;
      rest.open.erase(rest.open.begin() + static_cast<std::ptrdiff_t>(rank));
      push(std::move(rest), *then);
    }
  }

  void push(position rest, const slot& then) {
    if (then.holds != rest.now.holds && is_awaited(rest, rest.now.holds)) return;
    rest.now = then;
    stack_.push_back(std::move(rest));
  }

  [[nodiscard]] bool is_awaited(const position& rest, value_id id) const {
    const auto last = last_sighting_.find(id);
    if (id == 0 || last == last_sighting_.end()) return false;
    return last->second >= rest.next ||
           std::any_of(rest.open.begin(), rest.open.end(),
                       [&](std::size_t index) { return must_see(steps_[index], id); });
  }

  [[nodiscard]] std::string explain() const {
    const auto& [now, next, open] = furthest_;
    std::string reason =
        text("no order fits. The longest takes ", furthest_.taken(), " of ", steps_.size(),
             " steps and leaves the key ", name_of_states(now.state), name_of_id(now.holds),
             "; it cannot go on with any step marked >");
    const step& stuck = steps_[open.front()];
    const auto is_suspect = [&](value_id id) {
      return id != 0 && (id == now.holds || id == now.refresh || id == stuck.seen);
    };
    for (std::size_t index = 0; index < steps_.size(); ++index) {
      const step& step = steps_[index];
      const bool is_open = std::find(open.begin(), open.end(), index) != open.end();
      const bool is_near = index + steps_of_context >= next && index < next + steps_of_context / 2;
      const bool overlaps = step.begin < stuck.begin && step.end > stuck.begin;
      const bool is_last_sighting = is_suspect(step.seen) && must_see(step, step.seen) &&
                                    last_sighting_.at(step.seen) == index;
      if (is_open || is_near || overlaps || is_last_sighting || is_suspect(step.made) ||
          (is_suspect(step.seen) && step.what != action::read)) {
        reason += text("\n    ", is_open ? "> " : "  ", describe(step));
      }
    }
    return reason;
  }

  const machine& machine_;
  const std::vector<step>& steps_;
  std::unordered_map<value_id, std::size_t> last_sighting_;
  std::unordered_set<std::uint64_t> visited_;
  std::vector<position> stack_;
  position furthest_;
};

}  // namespace

verdict check_key(const rules& rules, std::vector<step> steps) {
  std::sort(steps.begin(), steps.end(),
            [](const step& a, const step& b) { return a.begin < b.begin; });
  const machine machine{rules, steps};
  if (!machine.misreport().empty()) return {verdict::rejected, machine.misreport()};
  return search{machine, steps}.run();
}

}  // namespace stress
