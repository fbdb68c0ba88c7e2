// The limit: absl::flat_hash_map with no synchronisation. Threads share it only when all hit.
#include <absl/base/config.h>
#include <absl/container/flat_hash_map.h>

#include "adapters/peer_hash.hpp"
#include "harness/driver.hpp"

namespace onceflight::bench {
namespace {

class flat_map {
 public:
  explicit flat_map(const setup& how) { map_.reserve(how.reserve); }

  [[gnu::always_inline]] std::uint64_t get_or_compute(const std::uint64_t& key) {
    const auto found = map_.find(key);
    return found != map_.end() ? found->second : store(key);
  }

 private:
  [[gnu::noinline]] std::uint64_t store(std::uint64_t key) { return map_[key] = compute{}(key); }

  absl::flat_hash_map<std::uint64_t, std::uint64_t, peer_hash<std::uint64_t>> map_;
};

const bool abseil_enrolled = note_version("Abseil", std::to_string(ABSL_LTS_RELEASE_VERSION)) &&
                             enrol<flat_map>("absl_flat_map", family::limit);

}  // namespace
}  // namespace onceflight::bench
