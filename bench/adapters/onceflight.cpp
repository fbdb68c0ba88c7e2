// onceflight with its defaults, and with one default changed at a time.
#include <onceflight/cache.hpp>
#include <onceflight/fence.hpp>
#include <onceflight/pages.hpp>

#include "adapters/common_options.hpp"
#include "adapters/library_cache.hpp"

namespace onceflight::bench {
namespace {

template <class Key>
using ours = library_cache<cache<Key, std::uint64_t>>;
using integer_options = options<request, std::uint64_t>;

integer_options full_fence(const setup& how) {
  use_full_fences();
  return {.capacity = how.capacity};
}

integer_options small_pages(const setup& how) {
  use_huge_pages(false);
  return {.capacity = how.capacity};
}

integer_options fixed_queues(const setup& how) {
  return {.capacity = how.capacity, .adaptive_eviction = false};
}

integer_options stats(const setup& how) { return {.capacity = how.capacity, .record_stats = true}; }

const bool onceflight_enrolled =
    enrol_with_strings<ours<request>, ours<std::string>>("onceflight", family::ours) &&
    enrol<ours<request>>("weigher", family::other, weigher<integer_options>) &&
    enrol<ours<request>>("time_to_live", family::other, time_to_live<integer_options>) &&
    enrol<ours<request>>("full_fence", family::other, full_fence) &&
    enrol<ours<request>>("small_pages", family::other, small_pages) &&
    enrol<ours<request>>("fixed_queues", family::other, fixed_queues) &&
    enrol<ours<request>>("stats", family::other, stats);

}  // namespace
}  // namespace onceflight::bench
