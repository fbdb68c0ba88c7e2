// RocksDB's block caches. Each entry is charged as one block, so that they choose their own number
// of shards as they would in a database, and metadata is not charged, so that they hold exactly the
// capacity. A value travels in the pointer, which spares them an allocation and a load.
#include <rocksdb/cache.h>
#include <rocksdb/version.h>

#include <array>
#include <optional>

#include "adapters/peer_hash.hpp"
#include "harness/driver.hpp"

namespace onceflight::bench {
namespace {

constexpr std::size_t block_size = 4096;

rocksdb::Slice bytes_of(const std::string& key) { return key; }

template <class Plain>
rocksdb::Slice bytes_of(const Plain& key) {
  return {reinterpret_cast<const char*>(&key), sizeof key};
}

/// Stores values in the pointer itself.
struct in_pointer {
  static void* wrap(const auto& /*key*/, std::uint64_t value) {
    return reinterpret_cast<void*>(value);
  }
  static std::optional<std::uint64_t> unwrap(const auto& /*key*/, void* stored) {
    return reinterpret_cast<std::uint64_t>(stored);
  }
  static void destroy(const rocksdb::Slice& /*key*/, void* /*stored*/) {}
};

/// Stores the key with its value, for a cache that knows only the key's hash.
struct with_key {
  std::string key;
  std::uint64_t value;

  static void* wrap(const std::string& key, std::uint64_t value) {
    return new with_key{key, value};
  }
  static std::optional<std::uint64_t> unwrap(const std::string& key, void* stored) {
    const auto* entry = static_cast<const with_key*>(stored);
    return entry->key == key ? std::optional{entry->value} : std::nullopt;
  }
  static void destroy(const rocksdb::Slice& /*key*/, void* stored) {
    delete static_cast<with_key*>(stored);
  }
};

template <class Storage>
class block_cache {
 public:
  explicit block_cache(std::shared_ptr<rocksdb::Cache> cache) : cache_(std::move(cache)) {}

  [[gnu::always_inline]] std::uint64_t get_or_compute(const rocksdb::Slice& name, const auto& key) {
    if (rocksdb::Cache::Handle* found = cache_->Lookup(name)) {
      const std::optional<std::uint64_t> value = Storage::unwrap(key, cache_->Value(found));
      cache_->Release(found);
      if (value) return *value;
    }
    const std::uint64_t value = compute{}(key);
    insert(name, key, value);
    return value;
  }

  void insert(const rocksdb::Slice& name, const auto& key, std::uint64_t value) {
    if (!cache_->Insert(name, Storage::wrap(key, value), block_size, Storage::destroy).ok()) {
      fail("RocksDB refused an insert");
    }
  }

  void erase(const rocksdb::Slice& name) { cache_->Erase(name); }

 private:
  std::shared_ptr<rocksdb::Cache> cache_;
};

template <class Key>
class rocksdb_lru {
 public:
  explicit rocksdb_lru(const setup& how) : cache_(make(how)) {}

  [[gnu::always_inline]] std::uint64_t get_or_compute(const Key& key) {
    return cache_.get_or_compute(bytes_of(key), key);
  }
  void assign(const Key& key, std::uint64_t value) { cache_.insert(bytes_of(key), key, value); }

 private:
  static std::shared_ptr<rocksdb::Cache> make(const setup& how) {
    rocksdb::LRUCacheOptions options;
    options.capacity = how.capacity * block_size;
    options.metadata_charge_policy = rocksdb::kDontChargeCacheMetadata;
    return rocksdb::NewLRUCache(options);
  }

  block_cache<in_pointer> cache_;
};

/// It takes only keys of 16 well-mixed bytes. An integer maps to those one to one; a string does
/// not, so it is kept and compared.
template <class Key>
class hyper_clock {
 public:
  explicit hyper_clock(const setup& how) : cache_(make(how)) {}

  [[gnu::always_inline]] std::uint64_t get_or_compute(const Key& key) {
    return cache_.get_or_compute(bytes_of(name_of(key)), key);
  }

  /// An insert leaves an existing entry in place, so that is erased first.
  void assign(const Key& key, std::uint64_t value) {
    const auto name = name_of(key);
    cache_.erase(bytes_of(name));
    cache_.insert(bytes_of(name), key, value);
  }

 private:
  static std::array<std::uint64_t, 2> name_of(const Key& key) {
    const std::uint64_t hash = peer_hash<Key>{}(key);
    return {hash, hash ^ (identity(key) * 0x9e3779b97f4a7c15)};
  }

  static std::shared_ptr<rocksdb::Cache> make(const setup& how) {
    rocksdb::HyperClockCacheOptions options{how.capacity * block_size, block_size};
    options.metadata_charge_policy = rocksdb::kDontChargeCacheMetadata;
    return options.MakeSharedCache();
  }

  block_cache<std::conditional_t<std::is_integral_v<Key>, in_pointer, with_key>> cache_;
};

const bool rocksdb_enrolled = note_version("RocksDB", rocksdb::GetRocksVersionAsString()) &&
                              enrol_with_strings<hyper_clock<request>, hyper_clock<std::string>>(
                                  "rocksdb_hyper_clock", family::bounded) &&
                              enrol_with_strings<rocksdb_lru<request>, rocksdb_lru<std::string>>(
                                  "rocksdb_lru", family::bounded);

}  // namespace
}  // namespace onceflight::bench
