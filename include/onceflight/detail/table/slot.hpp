// One key's state machine, in one word.
//
//   pending --commit--> computing --finish--> ready | failed | empty
//   pending --commit--> ready
//   pending --withdraw--> empty
//   computing, detached --dismiss--> empty --finish--> as above, for its leader alone
//
// A slot goes through it once: a key that is computed again gets a new slot. `pending` is the
// table's business (table.hpp) and counts as empty. A slot that leaves the table keeps its state
// for those who hold it, and an empty one may still carry a result that was not stored.
//
// Invariant: key and hash never change, nor does the payload once it is announced in the word.
// Progress: reading is wait-free; each transition is one compare-and-swap, and lock-free.
#pragma once

#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/memory/retirable.hpp>
#include <onceflight/status.hpp>

namespace onceflight::detail {

/// `absent` ends a flight whose source has no such key. Like `none`, it leaves nothing to destroy.
enum class payload : std::uint8_t { none, value, error, absent };

/// | 44 link | 1 clear | 12 serial | 2 payload | sleepers | detached | pending | 2 state |
/// While the slot is computing, the link is the newest subscriber. The hash and the serial number
/// name it in the eviction queues.
struct slot_word : linked_word {
  static constexpr std::uint64_t state_bits = 3, pending = 4, detached = 8, sleepers = 16;
  static constexpr std::uint64_t stored = 2;  ///< the state bit of `ready` and `failed`
  static constexpr unsigned payload_shift = 5, serial_shift = 7;
  static constexpr std::uint64_t payload_bits = 3 << payload_shift;
  static constexpr std::uint32_t serial_mask = 0xfff;

  static constexpr slot_word of(slot_state state, payload kind, std::uint32_t serial) noexcept {
    return {{static_cast<std::uint64_t>(state) | static_cast<std::uint64_t>(kind) << payload_shift |
             std::uint64_t{serial & serial_mask} << serial_shift}};
  }

  [[nodiscard]] bool has(std::uint64_t flag) const noexcept { return (bits & flag) != 0; }
  /// Never true of a pending slot.
  [[nodiscard]] bool is(slot_state state) const noexcept {
    return (bits & (state_bits | pending)) == static_cast<std::uint64_t>(state);
  }
  [[nodiscard]] bool is_live() const noexcept { return !has(pending) && has(state_bits); }
  [[nodiscard]] bool is_stored() const noexcept { return (bits & (stored | pending)) == stored; }
  /// Nobody has joined the flight or detached it.
  [[nodiscard]] bool is_undisturbed() const noexcept {
    return (bits & (~own_bits | sleepers | detached)) == 0;
  }
  [[nodiscard]] slot_word as_pending() const noexcept { return {{bits | pending}}; }
  [[nodiscard]] slot_state state() const noexcept {
    return static_cast<slot_state>(bits & state_bits);
  }
  [[nodiscard]] payload carries() const noexcept {
    return static_cast<payload>(bits >> payload_shift & 3);
  }
  [[nodiscard]] std::uint32_t serial() const noexcept {
    return static_cast<std::uint32_t>(bits >> serial_shift) & serial_mask;
  }
};

class sweep_marker;

/// A waiter that is not a thread, in its flight's list. See lib/cache/subscribers.cpp.
struct alignas(16) subscriber {
  virtual ~subscriber() = default;
  virtual void notify() = 0;
  /// It has no use for `notify` any more. Any thread may ask, also while `notify` runs.
  [[nodiscard]] virtual bool is_withdrawn() const noexcept { return false; }
  virtual sweep_marker* as_marker() noexcept { return nullptr; }

  atomic<subscriber*> older{};
  plain<subscriber*> next_to_notify{};
  plain<subscriber*> next_unlinked{};
};

class slot : public retirable {
 public:
  static constexpr std::uint32_t most_uses = 3;
  static constexpr std::uint32_t no_leader = 0;

  explicit slot(std::uint32_t key_hash) noexcept : retirable{0}, hash{key_hash} {}

  /// Before any other thread can reach it. A `leader` is a thread's index plus one.
  void prepare(slot_word first, std::uint32_t leader, std::uint32_t uses) noexcept {
    word.store(first.bits, memory_order::relaxed);
    set_marks(leader, uses);
  }

  [[nodiscard]] ONCEFLIGHT_INLINE slot_word read() const noexcept {
    return {{word.load(memory_order::seq_cst)}};  // [observe], also a debtor's last step in [debt]
  }

  /// Gives a stored slot another serial number, unless its word is no longer as `seen`.
  bool renumber(slot_word seen, std::uint32_t serial) noexcept {
    const slot_word next = slot_word::of(seen.state(), seen.carries(), serial);
    // [renumber] pairs with [observe], and [see heir] with [link]: an assignment sees the new
    // number, or the renumberer sees the assignment.
    return word.compare_exchange_strong(seen.bits, next.bits, memory_order::seq_cst,
                                        memory_order::relaxed);
  }

  /// Ends `pending` as `settled`. False if another thread has ended it. The table's cell has
  /// published all there is.
  ONCEFLIGHT_INLINE bool settle(std::uint64_t pending, std::uint64_t settled) noexcept {
    // [commit] pairs with [observe] as an inserter's first step in [debt] (budget.hpp).
    return word.compare_exchange_strong(pending, settled, memory_order::seq_cst,
                                        memory_order::relaxed);
  }

  /// By its maker, who knows what it will be.
  ONCEFLIGHT_INLINE bool commit(slot_word live) noexcept {
    return settle(live.as_pending().bits, live.bits);
  }

  /// Commits or withdraws it, if it is still pending.
  void resolve(bool commits) noexcept {
    const std::uint64_t seen = word.load(memory_order::relaxed);
    if ((seen & slot_word::pending) == 0) return;
    settle(seen, seen & ~(slot_word::pending | (commits ? 0 : slot_word::state_bits)));
  }

  /// The leader's last step. Returns the word before it, with its subscribers and flags.
  slot_word finish(slot_state state, payload kind) noexcept {
    const slot_word seen{{word.load(memory_order::relaxed)}};
    // [publish] pairs with [observe]: whoever sees the end sees the whole payload. It also
    // acquires from [join], and is a writer's first step in [debt] (budget.hpp).
    return {{word.exchange(slot_word::of(state, kind, seen.serial()).bits, memory_order::seq_cst)}};
  }

  /// Each of these four takes effect only on a computing slot, and returns the word before it.
  /// Of the unlinker that detaches a slot and its leader, whoever comes second retires it.
  slot_word detach() noexcept {
    return while_computing([](slot_word seen) { return seen.bits | slot_word::detached; });
  }

  /// Ends a detached flight for its waiters, whom the caller must tell if the word before it was
  /// still computing and detached. The leader goes on, and retires the slot when it finishes.
  slot_word dismiss() noexcept {
    for (;;) {
      const slot_word seen{{word.load(memory_order::relaxed)}};
      if (!seen.is(slot_state::computing) || !seen.has(slot_word::detached)) return seen;
      marks_.store(marks_.load(memory_order::relaxed) | dismissed, memory_order::relaxed);
      // `sleepers` stays, so that a leader that finishes now still clears the edges to itself.
      const std::uint64_t ended = seen.linked_to(nullptr) & ~slot_word::state_bits;
      // [dismiss] pairs with [observe]: a waiter that sees the leader's result sees the mark. It
      // also acquires from [join]: a subscriber's address may have been reused since the load.
      if (std::uint64_t expected = seen.bits; word.compare_exchange_strong(
              expected, ended, memory_order::acq_rel, memory_order::relaxed)) {
        return seen;
      }
    }
  }

  /// For a waiter that has seen the end: whatever the leader leaves here is not its result.
  [[nodiscard]] bool is_dismissed() const noexcept {
    return (marks_.load(memory_order::relaxed) & dismissed) != 0;
  }

  slot_word add_sleeper() noexcept {
    return while_computing([](slot_word seen) { return seen.bits | slot_word::sleepers; });
  }

  slot_word subscribe(subscriber& waiter) noexcept {
    return while_computing([&](slot_word seen) {
      waiter.older.store(seen.link<subscriber>(), memory_order::relaxed);
      return seen.linked_to(&waiter);
    });
  }

  [[nodiscard]] std::uint32_t leader() const noexcept {
    return (marks_.load(memory_order::relaxed) & ~dismissed) >> 2;
  }

  // Racing updates of the use count may be lost, and a saturated one is not written.
  [[nodiscard]] std::uint32_t uses() const noexcept {
    return ~marks_.load(memory_order::relaxed) & most_uses;
  }

  /// The count is saturated, which also proves that the slot has been ready while it was linked.
  [[nodiscard]] ONCEFLIGHT_INLINE bool is_hot() const noexcept {
    return (marks_.load(memory_order::acquire) & most_uses) == 0;  // [see uses]
  }

  /// Only by one who has seen the slot ready while it was linked. The second use saturates the
  /// count, since eviction asks for no more, and a hit that writes is dear.
  ONCEFLIGHT_INLINE void note_use() noexcept {
    const std::uint32_t marks = marks_.load(memory_order::relaxed);
    // [use] pairs with [see uses], and passes [publish] on.
    if ((marks & most_uses) != 0) marks_.store(marks & (marks - 1), memory_order::release);
  }

  /// To less than `most_uses`.
  ONCEFLIGHT_INLINE void set_uses(std::uint32_t uses) noexcept { set_marks(leader(), uses); }

  const plain<std::uint32_t> hash;

 private:
  static constexpr std::uint32_t dismissed = std::uint32_t{1} << 31;

  void set_marks(std::uint32_t leader, std::uint32_t uses) noexcept {
    marks_.store(leader << 2 | (most_uses - uses), memory_order::relaxed);
  }

  template <class Change>
  slot_word while_computing(Change change) noexcept {
    for (;;) {
      const slot_word seen = read();
      std::uint64_t expected = seen.bits;
      // [join] pairs with [publish]: the leader sees the subscriber, the sleeper's edge, or that
      // the slot is out of the table.
      if (!seen.is(slot_state::computing) ||
          word.compare_exchange_strong(expected, change(seen), memory_order::release,
                                       memory_order::relaxed)) {
        return seen;
      }
    }
  }

  atomic<std::uint32_t> marks_{most_uses};  ///< | dismissed | 29 leader | 2 uses to go |
};

}  // namespace onceflight::detail
