// The whole cache, as the models use it: small numbers for keys and values, and zero for none.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include <onceflight/cache.hpp>

#include "checker/model.hpp"
#include "models/payload.hpp"

namespace onceflight::verification {

/// A key's low bits choose its bucket, the lowest first. Keys that differ by `twin` hash alike.
struct key_hash {
  static constexpr int twin = 100;

  std::size_t operator()(int key) const noexcept;
};

/// A clock that every thread sees move at once, and that orders nothing else.
class model_clock {
 public:
  void set(int time, site at = site::current()) noexcept {
    time_.store(static_cast<std::uint64_t>(time), order::relaxed, at);
  }

  [[nodiscard]] std::function<std::chrono::nanoseconds()> reader() const {
    return [this] { return std::chrono::nanoseconds{time_.load_newest(site::current())}; };
  }

 private:
  word time_{0, site::current()};
};

/// Its destructor checks what must hold at rest: one entry a key, the size and weight exact and
/// within the capacity, no value left over once the cache has reclaimed, and all of at_rest.hpp.
class subject {
 public:
  using cache_type = cache<int, payload, key_hash>;
  using options_type = cache_type::options_type;

  /// So many threads have made their first call. A random search tries both fence modes.
  explicit subject(const options_type& with = {}, unsigned warm_threads = 2);
  subject(const subject&) = delete;
  subject& operator=(const subject&) = delete;
  ~subject();

  int get(int key);
  int compute(int key, const std::function<int()>& make, const wait_limit& limit = {});
  int compute(int key, int value);
  bool insert(int key, int value);
  void assign(int key, int value);
  bool erase(int key);
  cache_type::ticket join_or_lead(int key);
  /// The ready keys, sorted, as `for_each` gives them.
  std::vector<int> keys();

  /// Stores each key from 0 to `count` - 1, with the value one above it.
  void fill(std::size_t count);
  void destroy();

  cache_type& operator*() noexcept { return *cache_; }
  cache_type* operator->() noexcept { return cache_.get(); }

  /// For a model that stops a call halfway, or looks at a step of one.
  auto& inside() noexcept { return detail::access::engine_of(*cache_); }
  detail::core::local& own() { return inside().state.this_local(); }

  /// Empties the eviction queues, as a lack of memory might.
  void forget_ids();

  [[nodiscard]] int computations() const noexcept { return computations_; }

 private:
  decltype(options_type::weigher) weigher_;
  bool has_all_ids_ = true, has_fixed_deadlines_;
  std::unique_ptr<cache_type> cache_;
  int computations_ = 0;
};

/// A weigher under which a value weighs its number less one.
std::size_t weigh(int key, const payload& value);

}  // namespace onceflight::verification
