// What a run records: for each call, the steps that its result claims the key's machine took, each
// with the span of logical time in which it must have happened.
#pragma once

#include <cstdint>
#include <string>

namespace stress {

/// Logical time. If one event ended before another began, its tick is the smaller.
using tick = std::uint64_t;
inline constexpr tick forever = tick{1} << 60;

/// Names one value or one run of a computation, with the value or exception that comes of it. No
/// name is used twice for a key, and 0 names nothing.
using value_id = std::uint64_t;

/// A set of the four states.
using states = unsigned;
namespace is {
inline constexpr states empty = 1, computing = 2, ready = 4, failed = 8;
inline constexpr states any = empty | computing | ready | failed;
}  // namespace is

/// Why a value left, as the removal listener tells it.
using causes = unsigned;
namespace was {
inline constexpr causes erased = 1, replaced = 2, evicted = 4, expired = 8;
}  // namespace was

enum class action {
  read,         ///< The key is in one of `from`, and holds `seen` if that is given.
  lack,         ///< The key is not ready with `seen`.
  lull,         ///< The key has no flight and no refresh.
  removal,      ///< A `lack` by the listener, which gives the `cause`.
  write,        ///< A `read`, which at the same instant stores `made`, or with none erases.
  claim,        ///< The flight `made` starts.
  finish,       ///< The flight `made` ends with a value,
  fail,         ///< with an exception,
  abandon,      ///< or with nothing.
  sweep,        ///< Throughout the span, an entry that a `read` would match may be erased.
  false_start,  ///< Within the span, the flight `made` may start. It ends by then.
};

struct step {
  action what = action::read;
  states from = is::any;
  value_id seen = 0;
  value_id made = 0;
  tick lifetime = forever;  ///< Of what is made; 0 if the cache cannot keep it.
  bool inherits = false;    ///< What is made ends when `seen` would have.
  causes cause = 0;

  std::uint32_t key = 0;
  unsigned thread = 0;
  const char* call = "";
  tick begin = 0;
  tick end = 0;
};

[[nodiscard]] std::string name_of_id(value_id id);
[[nodiscard]] std::string name_of_states(states set);
[[nodiscard]] std::string describe(const step& step);

}  // namespace stress
