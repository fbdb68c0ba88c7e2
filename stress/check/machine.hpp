// The specification: one key's four-state machine, as a sequential program.
//
//   empty --claim--> computing --finish--> ready        any --write--> ready or empty
//                    computing --fail----> failed       ready, failed --evict, expire--> empty
//                    computing --abandon, time out--> empty
//
// A flight that is no longer the key's own ends with no effect. A refresh is a flight that is
// claimed while the key stays ready.
#pragma once

#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "check/history.hpp"

namespace stress {

/// What a cache's options allow its keys to do.
struct rules {
  bool evicts = false;
  bool reports_removals = false;  ///< And the history ends with the key empty.
  tick time_to_idle = forever;
  tick refresh_after = forever;
  tick flight_timeout = forever;
};

struct slot {
  states state = is::empty;
  value_id holds = 0;    ///< The value, failure or flight.
  value_id refresh = 0;  ///< The flight that is to replace a ready value.

  friend bool operator==(const slot&, const slot&) = default;
};

class machine {
 public:
  /// Learns each value's life from the steps, which are in order of `begin`. Ends each flight by
  /// the time that a caller had its outcome, so that no gap can hide before the leader returns.
  machine(const rules& rules, std::vector<step>& steps);

  /// What is wrong with the listener's reports in any order of the steps; empty if nothing.
  [[nodiscard]] const std::string& misreport() const { return misreport_; }

  /// The slot after the step, if that can be taken from `now` no later than `by`.
  [[nodiscard]] std::optional<slot> after(const slot& now, const step& step, tick by) const;

  /// Whether the entry may be evicted, expire or time out, no later than `by`.
  [[nodiscard]] bool may_vanish(const slot& now, tick by) const;

  /// Whether an open sweep may erase the entry.
  [[nodiscard]] bool may_sweep(const slot& now, const step& sweep) const;

 private:
  struct life {
    tick born = forever;     ///< Stored no earlier,
    tick mortal = forever;   ///< expired no earlier,
    tick dead = forever;     ///< and no later than this,
    tick idle = forever;     ///< or this.
    tick known = forever;    ///< When a caller first had it.
    tick landed = 0;         ///< When its flight had ended, if it had one.
    tick overdue = forever;  ///< Its flight timed out no earlier.
    value_id parent = 0;     ///< Whose life it has inherited.
    tick own_end = forever;  ///< `mortal`, without the idle time.
    causes cause = 0;
  };

  /// Whether the entry may leave for one of these causes, given what the listener said of it.
  [[nodiscard]] bool may_leave(const slot& now, causes allowed) const;
  void learn_birth(const step& step);
  void learn_inheritance(life& heir) const;
  void learn_sighting(const step& step);
  void learn_use(life& life, const step& step) const;
  [[nodiscard]] std::optional<slot> after_claim(const slot& now, const step& step, tick by) const;
  [[nodiscard]] std::optional<slot> after_flight(const slot& now, const step& step) const;
  [[nodiscard]] std::optional<slot> after_store(const slot& now, const step& step) const;

  rules rules_;
  std::unordered_map<value_id, life> lives_;
  std::string misreport_;
};

}  // namespace stress
