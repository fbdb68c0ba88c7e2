// libcuckoo's map: find, and on a miss compute and insert.
#include <libcuckoo/cuckoohash_map.hh>

#include "adapters/peer_hash.hpp"
#include "harness/driver.hpp"

namespace onceflight::bench {
namespace {

class cuckoo_map {
 public:
  explicit cuckoo_map(const setup& how) : map_(std::max(how.reserve, libcuckoo::DEFAULT_SIZE)) {}

  [[gnu::always_inline]] std::uint64_t get_or_compute(const std::uint64_t& key) {
    std::uint64_t value = 0;
    if (map_.find(key, value)) return value;
    value = compute{}(key);
    map_.insert(key, value);
    return value;
  }

  void erase(const std::uint64_t& key) { map_.erase(key); }

 private:
  libcuckoo::cuckoohash_map<std::uint64_t, std::uint64_t, peer_hash<std::uint64_t>> map_;
};

const bool libcuckoo_enrolled = note_version("libcuckoo", ONCEFLIGHT_BENCH_LIBCUCKOO) &&
                                enrol<cuckoo_map>("libcuckoo", family::unbounded);

}  // namespace
}  // namespace onceflight::bench
