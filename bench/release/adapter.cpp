// The earlier release that today's code is compared with. Only its headers see the macro, so the
// harness keeps its own namespace.
#define onceflight onceflight_release  // NOLINT(readability-identifier-naming)
#include <onceflight/cache.hpp>
#undef onceflight

#include "adapters/common_options.hpp"
#include "adapters/library_cache.hpp"

namespace onceflight::bench {
namespace {

using released = library_cache<onceflight_release::cache<request, std::uint64_t>>;
using released_options = onceflight_release::options<request, std::uint64_t>;

const bool release_enrolled =
    note_version("release", ONCEFLIGHT_BENCH_RELEASE) &&
    enrol<released>("release", family::other) &&
    enrol<released>("release_weigher", family::other, weigher<released_options>) &&
    enrol<released>("release_time_to_live", family::other, time_to_live<released_options>);

}  // namespace
}  // namespace onceflight::bench
