// A flight's subscribers: a stack in the slot's word, which the leader takes whole when it
// finishes.
//
// A subscriber that withdraws only says so, and then sweeps. A sweep pushes a marker, and owns the
// links from there down to the next marker whose sweep is still running. It unlinks withdrawn
// subscribers and finished markers. The others never leave the stack, so a sweeper that is stopped
// keeps nobody from being notified.
//
// A sweep that reaches the bottom leaves a credit of half the subscribers that it kept. Later ones
// stop at the first finished marker, and each spends one of its credit; with none left, they go on.
// One that meets a running sweep hands its withdrawals down to that one.
//
// Invariant: when no sweep is running, the stack holds no more withdrawn subscribers than others,
// unless there was no memory for a marker. Nothing is freed that the leader or a sweep can reach.
// Progress: the leader is wait-free, and a sweep is lock-free.
#include "cache/subscribers.hpp"

#include <cstdint>
#include <new>
#include <utility>

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/cache/waiting.hpp>

namespace onceflight::detail {
namespace {

subscriber* older_than(const subscriber& node) noexcept {
  return node.older.load(memory_order::acquire);  // [see bypass]
}

void free_unlinked(subscriber* first) noexcept {
  while (first != nullptr) delete std::exchange(first, first->next_unlinked);
}

void free_stack(subscriber* newest) noexcept;

}  // namespace

class sweep_marker final : public subscriber {
 public:
  ~sweep_marker() override { free_unlinked(unlinked_); }

  void notify() override {}
  sweep_marker* as_marker() noexcept override { return this; }

  /// By the thread that pushed it, which must not use it afterwards.
  void sweep() noexcept {
    subscriber* unlinked = nullptr;
    std::uint64_t seen = 0;
    for (std::uint64_t withdrawals = 1; (seen & entered) == 0;) {
      account_for(withdrawals, unlinked);
      // [end sweep] pairs with [meet sweep]: whoever passes this marker later sees its links.
      if (std::uint64_t expected = seen; state_.compare_exchange_strong(
              expected, seen | finished, memory_order::release, memory_order::relaxed)) {
        return free_unlinked(unlinked);
      }
      // [take over withdrawals] pairs with [meet sweep]: the next pass sees who has withdrawn.
      const std::uint64_t before = std::exchange(seen, state_.load(memory_order::acquire));
      withdrawals = seen / one_withdrawal - before / one_withdrawal;
    }
    unlinked_ = unlinked;  // the leader may be on one of them
    if ((add(finished) & left) == 0) return;
    subscriber* const rest = older_than(*this);
    delete this;
    free_stack(rest);
  }

  /// The leader is about to follow the links below.
  void enter() noexcept { add(entered); }

  /// The leader's list is freed down to here. False if the sweep is running, and will free the
  /// rest.
  [[nodiscard]] bool leave() noexcept { return (add(left) & finished) != 0; }

 private:
  /// | 61 withdrawals handed down | left | entered | finished |
  static constexpr std::uint64_t finished = 1, entered = 2, left = 4, one_withdrawal = 8;

  std::uint64_t add(std::uint64_t bits) noexcept {
    // [meet sweep] pairs with itself and [end sweep]: the last user of a node frees it.
    return state_.fetch_add(bits, memory_order::acq_rel);
  }

  void account_for(std::uint64_t withdrawals, subscriber*& unlinked) noexcept {
    if (take_credit(*this, withdrawals)) return;
    credit_ = 0;
    std::uint64_t kept = 0;
    for (subscriber* last_kept = this; subscriber* const each = older_than(*last_kept);) {
      sweep_marker* const marker = each->as_marker();
      if (marker != nullptr && (marker->add(withdrawals * one_withdrawal) & finished) == 0) return;
      if (marker == nullptr && !each->is_withdrawn()) {
        last_kept = each;
        ++kept;
        continue;
      }
      // [bypass] pairs with [see bypass]: a leader that skips a marker still sees that sweep's end.
      last_kept->older.store(older_than(*each), memory_order::release);
      each->next_unlinked = std::exchange(unlinked, each);
      if (marker != nullptr && take_credit(*marker, withdrawals)) return;
    }
    credit_ = kept / 2;
  }

  bool take_credit(const sweep_marker& from, std::uint64_t withdrawals) noexcept {
    if (from.credit_ < withdrawals) return false;
    credit_ = from.credit_ - withdrawals;
    return true;
  }

  atomic<std::uint64_t> state_{};
  plain<std::uint64_t> credit_{};
  plain<subscriber*> unlinked_{};
};

namespace {

void free_stack(subscriber* newest) noexcept {
  while (newest != nullptr) {
    sweep_marker* const marker = newest->as_marker();
    if (marker != nullptr && !marker->leave()) return;
    delete std::exchange(newest, older_than(*newest));
  }
}

}  // namespace

void sweep_subscribers(slot& flight) noexcept {
  auto* const marker = new (std::nothrow) sweep_marker;
  if (marker == nullptr) return;
  if (!flight.subscribe(*marker).is(slot_state::computing)) return delete marker;
  static_cast<void>(flight.read());  // acquires from the [join] of all that lies below
  marker->sweep();
}

void subscribers::line_up() noexcept {
  for (subscriber* each = newest_; each != nullptr; each = older_than(*each)) {
    if (sweep_marker* const marker = each->as_marker()) marker->enter();
    each->next_to_notify = std::exchange(next_to_notify_, each);
  }
}

void subscribers::notify_and_free() {
  while (next_to_notify_ != nullptr) {
    subscriber& each = *std::exchange(next_to_notify_, next_to_notify_->next_to_notify);
    ignoring_exceptions([&] { each.notify(); });
  }
  free_stack(std::exchange(newest_, nullptr));
}

}  // namespace onceflight::detail
