// What a lookup on the slow path does with the entry that it has found.
#pragma once

#include <onceflight/detail/cache/core.hpp>
#include <onceflight/detail/table/cursor.hpp>

namespace onceflight::detail {

/// Counts a use of the ready entry that `at` is on. Returns a refresh token, or zero.
nanos note_slow_hit(core& cache, const cursor& at, bool may_refresh);

}  // namespace onceflight::detail
