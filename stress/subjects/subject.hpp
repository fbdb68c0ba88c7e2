// The cache under test, behind virtual calls, so that each workload is written and compiled once
// for both back ends, the mutex baseline and the broken caches.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <stop_token>
#include <vector>

#include "check/history.hpp"
#include "harness/payload.hpp"

namespace stress {

inline constexpr std::size_t unbounded = std::numeric_limits<std::size_t>::max();

/// The cache's options, with durations in ticks.
struct settings {
  std::size_t capacity = unbounded;
  tick failure_ttl = 0;
  tick time_to_live = forever;
  tick time_to_idle = forever;
  tick refresh_after = forever;
  tick flight_timeout = forever;
  std::optional<std::size_t> max_unreclaimed{};
  bool update_keeps_expiry = false;
  bool weighs = false;        ///< By `value::weight`.
  bool expires_each = false;  ///< By `value::lifetime`.
  bool record_stats = false;
  std::function<tick()> clock{};
  std::function<void(const key&, const value&, causes)> on_removal{};
  std::function<value(const key&)> reload{};
  std::function<void(std::function<void()>)> executor{};
};

struct wait_limit {
  std::optional<std::chrono::nanoseconds> timeout;
  std::stop_token stop;
};

using computation = std::function<value()>;

/// The calls that the baselines have too.
class basic_subject {
 public:
  virtual ~basic_subject() = default;
  virtual value get_or_compute(const key& key, const computation& f, const wait_limit& limit) = 0;
  virtual std::optional<value> get(const key& key) = 0;
  virtual bool contains(const key& key) = 0;
  virtual bool insert(const key& key, const value& value) = 0;
  virtual void insert_or_assign(const key& key, const value& value) = 0;
  virtual bool erase(const key& key) = 0;
  virtual void clear() = 0;
  virtual std::size_t size() = 0;
};

class handle {
 public:
  virtual ~handle() = default;
  [[nodiscard]] virtual const value& get() const = 0;
};

/// Null for an empty handle.
using pinned = std::unique_ptr<handle>;

class ticket {
 public:
  virtual ~ticket() = default;
  /// The state in which the key was found: `empty` makes a leader, `computing` a waiter.
  [[nodiscard]] virtual states found() const = 0;
  virtual pinned complete(const value& value) = 0;
  virtual void fail(const std::exception_ptr& error) = 0;
  virtual bool on_finish(std::function<void()> callback) = 0;
  virtual void wait(const wait_limit& limit) = 0;
  virtual pinned result() = 0;
};

class front {
 public:
  virtual ~front() = default;
  virtual value get_or_compute(const key& key, const computation& f) = 0;
};

enum class front_kind { direct, ring, fast_keys };

class subject : public basic_subject {
 public:
  /// Sets the flag to leave the value alone.
  using updater = std::function<std::optional<value>(const value*, bool& unchanged)>;
  using attempt = std::function<std::optional<value>()>;
  using rows = std::vector<std::pair<key, std::optional<value>>>;
  using loader = std::function<rows(const std::vector<key>&)>;

  virtual pinned pin_or_compute(const key& key, const computation& f, const wait_limit& limit) = 0;
  virtual pinned pin(const key& key) = 0;
  virtual std::optional<value> try_get_or_compute(const key& key, const attempt& f,
                                                  const wait_limit& limit) = 0;
  virtual pinned refresh(const key& key, const computation& f) = 0;
  virtual pinned peek(const key& key) = 0;
  virtual pinned take(const key& key) = 0;
  virtual std::optional<tick> expires_in(const key& key) = 0;
  virtual states state(const key& key) = 0;
  virtual pinned update(const key& key, const updater& f) = 0;
  virtual bool erase_if_same(const key& key, const handle& handle) = 0;
  virtual void erase_if(const std::function<bool(const key&, const value&)>& pred) = 0;
  virtual void for_each(const std::function<void(const key&, const value&)>& f) = 0;
  virtual std::vector<std::optional<value>> get_or_compute_all(const std::vector<key>& keys,
                                                               const loader& load,
                                                               const wait_limit& limit) = 0;
  virtual std::vector<pinned> pin_or_compute_all(const std::vector<key>& keys, const loader& load,
                                                 const wait_limit& limit) = 0;
  virtual std::unique_ptr<ticket> join_or_lead(const key& key) = 0;
  /// `fast_keys` takes `hot` as its keys.
  virtual std::unique_ptr<front> open_front(front_kind kind, const std::vector<key>& hot) = 0;
  virtual void set_capacity(std::size_t capacity) = 0;
  virtual void reclaim() = 0;
  virtual std::size_t weight() = 0;
  virtual std::uint64_t computations() = 0;
};

struct design {
  const char* name;
  std::function<std::unique_ptr<basic_subject>(const settings&)> make;
};

std::unique_ptr<basic_subject> make_hazard_cache(const settings& settings);
std::unique_ptr<basic_subject> make_libcds_cache(const settings& settings);
/// These two take no options.
std::unique_ptr<basic_subject> make_mutex_baseline(const settings& settings);
std::unique_ptr<basic_subject> make_racing_baseline(const settings& settings);

}  // namespace stress
