// oneTBB's concurrent_hash_map and concurrent_lru_cache. Both compute a key once.
#define TBB_PREVIEW_CONCURRENT_LRU_CACHE 1
#include <oneapi/tbb/concurrent_hash_map.h>
#include <oneapi/tbb/concurrent_lru_cache.h>
#include <oneapi/tbb/version.h>

#include <atomic>

#include "adapters/peer_hash.hpp"
#include "harness/driver.hpp"

namespace onceflight::bench {
namespace {

/// A hit takes only a reader's lock on its entry. A miss computes under the writer's lock.
class hash_map {
 public:
  explicit hash_map(const setup& how) : map_(how.reserve) {}

  [[gnu::always_inline]] std::uint64_t get_or_compute(const std::uint64_t& key) {
    if (map::const_accessor reader; map_.find(reader, key)) return reader->second;
    map::accessor writer;
    if (map_.insert(writer, key)) writer->second = compute{}(key);
    return writer->second;
  }

  void erase(const std::uint64_t& key) { map_.erase(key); }

 private:
  struct hash_compare {
    static std::size_t hash(std::uint64_t key) { return peer_hash<std::uint64_t>{}(key); }
    static bool equal(std::uint64_t left, std::uint64_t right) { return left == right; }
  };
  using map = tbb::concurrent_hash_map<std::uint64_t, std::uint64_t, hash_compare>;

  map map_;
};

/// It has no call to assign, so an assignment stores to the value in place, atomically.
template <class Key>
class tbb_lru {
 public:
  explicit tbb_lru(const setup& how) : cache_(compute{}, how.capacity) {}

  [[gnu::always_inline]] std::uint64_t get_or_compute(const Key& key) {
    return std::atomic_ref{cache_[key].value()}.load(std::memory_order_relaxed);
  }

  void assign(const Key& key, std::uint64_t value) {
    std::atomic_ref{cache_[key].value()}.store(value, std::memory_order_relaxed);
  }

 private:
  tbb::concurrent_lru_cache<Key, std::uint64_t, compute> cache_;
};

const bool tbb_enrolled =
    note_version("oneTBB",
                 std::to_string(TBB_VERSION_MAJOR) + "." + std::to_string(TBB_VERSION_MINOR)) &&
    enrol_with_strings<tbb_lru<request>, tbb_lru<std::string>>("tbb_lru", family::bounded) &&
    enrol<hash_map>("tbb_hash_map", family::unbounded);

}  // namespace
}  // namespace onceflight::bench
