// The protocol between a process's cache and Redis.
//
// In Redis a key is missing, a lease or a value. Only a compare-and-set turns a lease into a value,
// and a lease is never made twice. So whatever removes it (an erase, an assignment, a DEL, a flush,
// expiry) keeps its holder's result out.
//
// Invariant: a local copy is of a value that the current session tracks, and whose change it has
// not yet reported. A copy is made only by a flight that began before its read, and an invalidation
// meets that flight's fill in one of three states:
//
//   open       nothing read is relied on yet. The fill is marked, and woken if it waits for a
//   lease.
//              It reads again, or else finds the mark as it commits and detaches its own flight.
//   committed  it has its value or the lease. The invalidation erases the key, flight and all.
//   gone       the flight has ended. The invalidation erases the copy.
//
// Sparing an open fill's flight is what keeps one leader in a process while others write the key.
#include <onceflight/detail/redis/tier.hpp>

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>
#include <random>
#include <ranges>
#include <stdexcept>
#include <stop_token>

#include <onceflight/errors.hpp>

#include "link.hpp"
#include "record.hpp"

namespace onceflight::detail::redis {

constinit std::atomic<std::uint64_t> fork_count{0};

namespace {

using std::chrono::milliseconds;
using std::chrono::nanoseconds;

constexpr std::size_t key_size_limit = std::size_t{1} << 20;
constexpr std::size_t value_size_limit = std::size_t{256} << 20;
constexpr std::size_t token_size = 16;

/// As good as for ever, and safe to add to a clock's reading.
constexpr nanoseconds longest = std::chrono::years{100};

nanoseconds bounded(any_duration length) { return std::min(length.value_or(longest), longest); }

/// In a session's terms.
milliseconds life_of(any_duration time_to_live) {
  const nanoseconds length = bounded(time_to_live);
  return length == longest ? milliseconds{0} : std::chrono::ceil<milliseconds>(length);
}

class redis_fill;

class redis_tier final : public tier {
 public:
  redis_tier(const redis_options& with, local_copies& copies)
      : options_{with},
        copies_{copies},
        link_{parse_url(with.url), bounded(with.timeout),
              record_header_size + std::max(with.max_value_size, token_size),
              [this](std::optional<std::string_view> name) { invalidate(name); }} {}

  std::unique_ptr<fill> start_fill(std::string_view key) override;
  any_duration life_left(std::string_view key) override;

  void assign(std::string_view key, std::string_view bytes) override {
    if (bytes.size() > options_.max_value_size) {
      throw std::length_error{"onceflight: a value of " + std::to_string(bytes.size()) +
                              " bytes exceeds max_value_size, which is " +
                              std::to_string(options_.max_value_size)};
    }
    write("assignment", key, [&](session& live, const std::string& name) {
      live.set(name, make_record(record_kind::value, bytes), life_of(options_.time_to_live));
    });
  }

  bool erase(std::string_view key) override {
    bool erased = false;
    write("erase", key, [&](session& live, const std::string& name) { erased = live.erase(name); });
    return erased;
  }

  bool connected() override { return link_.current() != nullptr; }
  std::string last_error() override { return link_.last_error(); }

  redis_stats stats() override {
    const std::uint64_t connections = link_.connections();
    const std::lock_guard lock{mutex_};
    stats_.connections = connections;
    return stats_;
  }

 private:
  friend redis_fill;
  using fill_map = std::multimap<std::string_view, redis_fill*>;

  std::string name_of(std::string_view key) const {
    if (key.size() > key_size_limit) throw std::length_error{"onceflight: a key exceeds 1 MiB"};
    return options_.prefix + std::string{key};
  }

  template <class Write>
  void write(const char* what, std::string_view key, Write to) {
    const std::string name = name_of(key);
    const uncancellable whole;  // else the caller could miss dropping its copy
    const std::shared_ptr<session> live = link_.current();
    if (!live) throw redis_error{link_.last_error() + "; the " + what + " did not reach it"};
    try {
      to(*live, name);
    } catch (const redis_error& error) {
      throw redis_error{link_.note(error.what()) + "; the " + what + " is not confirmed"};
    }
  }

  void count(std::uint64_t redis_stats::* counter) {
    const std::lock_guard lock{mutex_};
    ++(stats_.*counter);
  }

  /// Under the mutex. No key means all.
  auto fills_of(std::optional<std::string_view> key) {
    const auto [first, end] =
        key ? fills_.equal_range(*key) : std::pair{fills_.begin(), fills_.end()};
    return std::ranges::subrange{first, end};
  }

  /// True if one of them has committed.
  bool mark_fills(std::optional<std::string_view> key);
  void wake_fills(std::optional<std::string_view> key);
  void invalidate(std::optional<std::string_view> name);

  std::string new_lease() {
    std::string token;
    const std::lock_guard lock{mutex_};
    while (token.size() < token_size) token += static_cast<char>(tokens_());
    return make_record(record_kind::lease, token);
  }

  static std::mt19937_64 seeded() {
    std::random_device source;
    std::seed_seq seed{source(), source(), source(), source(), source(), source()};
    return std::mt19937_64{seed};
  }

  const redis_options options_;
  local_copies& copies_;
  std::mutex mutex_;  // for the next three, and each fill's shared members
  fill_map fills_;
  redis_stats stats_;
  std::mt19937_64 tokens_ = seeded();
  server_link link_;  // last, for its thread uses the rest
};

class redis_fill final : public fill {
 public:
  redis_fill(redis_tier& owner, std::string_view key) : tier_{owner}, name_{owner.name_of(key)} {
    const std::lock_guard lock{tier_.mutex_};
    entry_ = tier_.fills_.emplace(this->key(), this);
  }

  ~redis_fill() override {
    release();
    const std::lock_guard lock{tier_.mutex_};
    tier_.fills_.erase(entry_);
  }

  outcome find(const decoder& decode) override {
    return or_offline([&] { return accept(read(), decode) ? outcome::found : outcome::missing; });
  }

  outcome find_or_lease(const decoder& decode, const wait_limit& limit, time_point began) override {
    const time_point deadline = limit.timeout ? began + bounded(limit.timeout) : time_point::max();
    return or_offline([&] {
      for (bool waited = false;;) {
        const snapshot seen = read();
        if (accept(seen, decode)) return outcome::found;
        if (is_lease(seen)) {
          if (!std::exchange(waited, true)) tier_.count(&redis_stats::waits);
          await_change(seen.expired_by, deadline, limit.stop);
        } else if (take_lease(seen.bytes)) {
          return outcome::missing;
        }
      }
    });
  }

  void store(std::string_view bytes) override {
    if (bytes.size() > tier_.options_.max_value_size) return discard(&redis_stats::oversized);
    const milliseconds life = life_of(tier_.options_.time_to_live);
    const time_point sent = now();
    try {
      // On the lease's own session, for the next may be with a server that has missed an erase.
      if (!session_->compare_and_set(name_, lease_, make_record(record_kind::value, bytes), life)) {
        lease_.clear();
        return discard(&redis_stats::lost_leases);
      }
    } catch (const redis_error& error) {
      tier_.link_.note(error.what());
      return discard(&redis_stats::lost_leases);
    }
    lease_.clear();
    tier_.mark_fills(key());  // Redis does not report this write, and they may be waiting for it
    tier_.wake_fills(key());
    const std::lock_guard lock{tier_.mutex_};
    if (life.count() != 0) expires_ = sent + *tier_.options_.time_to_live;
  }

 private:
  friend redis_tier;

  struct no_session {};

  std::string_view key() const {
    return std::string_view{name_}.substr(tier_.options_.prefix.size());
  }

  template <class Lookup>
  outcome or_offline(Lookup lookup) {
    if (tier_.link_.current()) {  // which spares an outage's lookups an exception each
      try {
        return lookup();
      } catch (const redis_error& error) {
        tier_.link_.note(error.what());
      } catch (const no_session&) {  // NOLINT(bugprone-empty-catch): the link has noted why
      }
    }
    release();
    discard(&redis_stats::offline);
    return outcome::offline;
  }

  snapshot read() {
    {
      const std::lock_guard lock{tier_.mutex_};
      marked_ = false;
    }
    session_ = tier_.link_.current();
    if (!session_) throw no_session{};
    return session_->read(name_);
  }

  // One that never expires is not ours, and would be waited for without end.
  static bool is_lease(const snapshot& seen) {
    return payload_of(seen.bytes, record_kind::lease) && seen.expired_by != time_point::max();
  }

  bool accept(const snapshot& seen, const decoder& decode) {
    const auto bytes = payload_of(seen.bytes, record_kind::value);
    if (!bytes || bytes->size() > tier_.options_.max_value_size || !decode(*bytes)) {
      if (seen.exists && !is_lease(seen)) tier_.count(&redis_stats::undecodable);
      return false;
    }
    commit(&redis_stats::hits, seen.expires_after);
    return true;
  }

  bool take_lease(std::string_view expected) {
    lease_ = tier_.new_lease();  // a call that fails may still have taken it
    const auto life = std::chrono::ceil<milliseconds>(bounded(tier_.options_.lease));
    if (!session_->compare_and_set(name_, expected, lease_, life)) {
      lease_.clear();
      return false;
    }
    commit(&redis_stats::leases, time_point::max());
    return true;
  }

  void commit(std::uint64_t redis_stats::* counter, time_point expires) {
    std::unique_lock lock{tier_.mutex_};
    ++(tier_.stats_.*counter);
    committed_ = true;
    expires_ = expires;
    // Without a time to live, the local cache has no clock to end a copy by.
    const bool keep = !marked_ && (expires == time_point::max() || tier_.options_.time_to_live);
    lock.unlock();
    if (!keep) tier_.copies_.erase(key());
  }

  void discard(std::uint64_t redis_stats::* counter) {
    tier_.count(counter);
    tier_.copies_.erase(key());
  }

  void await_change(time_point lease_end, time_point deadline, const std::stop_token& stop) {
    const std::stop_callback on_stop{stop, [this] {
                                       const std::lock_guard lock{tier_.mutex_};
                                       wake_.notify_one();
                                     }};
    std::unique_lock lock{tier_.mutex_};
    wake_.wait_until(lock, std::min(lease_end, deadline),
                     [&] { return marked_ || stop.stop_requested(); });
    if (stop.stop_requested()) throw cancelled{};
    if (now() >= deadline) throw wait_timeout{};
  }

  void release() noexcept {
    if (!lease_.empty()) tier_.link_.release(name_, lease_);
    lease_.clear();
  }

  redis_tier& tier_;
  const std::string name_;
  redis_tier::fill_map::iterator entry_;
  std::shared_ptr<session> session_;  // of the last read
  std::string lease_;                 // the record, while Redis may hold it

  // Shared.
  bool marked_ = false;  // the key may have changed since the last read was sent
  bool committed_ = false;
  time_point expires_ = time_point::max();
  std::condition_variable wake_;
};

std::unique_ptr<fill> redis_tier::start_fill(std::string_view key) {
  return std::make_unique<redis_fill>(*this, key);
}

// The caller's own fill is among these, and another's can only shorten the copy's life.
any_duration redis_tier::life_left(std::string_view key) {
  time_point expires = time_point::max();
  const std::lock_guard lock{mutex_};
  for (const auto& [_, each] : fills_of(key)) expires = std::min(expires, each->expires_);
  if (expires == time_point::max()) return std::nullopt;
  return std::max<nanoseconds>(expires - now(), nanoseconds::zero());
}

bool redis_tier::mark_fills(std::optional<std::string_view> key) {
  bool committed = false;
  const std::lock_guard lock{mutex_};
  for (const auto& [_, each] : fills_of(key)) {
    each->marked_ = true;
    committed |= each->committed_;
  }
  return committed;
}

void redis_tier::wake_fills(std::optional<std::string_view> key) {
  const std::lock_guard lock{mutex_};
  for (const auto& [_, each] : fills_of(key)) each->wake_.notify_one();
}

// Marks first: a fill that is gone by then has made its copy, which is seen next. Wakes last: a
// waiter that ran sooner could make a new copy in time to have it erased.
void redis_tier::invalidate(std::optional<std::string_view> name) {
  if (name && !name->starts_with(options_.prefix)) return;
  const auto key = name ? std::optional{name->substr(options_.prefix.size())} : std::nullopt;
  const bool committed = mark_fills(key);
  if (!key) {
    copies_.clear();
  } else if (committed || copies_.contains(*key)) {
    copies_.erase(*key);
  }
  wake_fills(key);
}

}  // namespace

const redis_options& validated(const redis_options& with) {
  const auto expect = [](bool holds, const char* otherwise) {
    if (!holds) throw std::invalid_argument{std::string{"onceflight: "} + otherwise};
  };
  constexpr any_duration zero = nanoseconds::zero();
  parse_url(with.url);
  expect(with.prefix.size() <= key_size_limit, "prefix must be at most 1 MiB");
  expect(!with.time_to_live || with.time_to_live > zero, "time_to_live must be positive, or none");
  expect(with.lease > zero, "lease must be positive");
  expect(with.timeout > zero, "timeout must be positive");
  expect(with.offline_ttl >= zero, "offline_ttl must be zero or more");
  expect(with.max_value_size <= value_size_limit, "max_value_size must be at most 256 MiB");
  return with;
}

std::unique_ptr<tier> open_tier(const redis_options& with, local_copies& copies) {
  [[maybe_unused]] static const bool counts_forks = [] {
    if (pthread_atfork(nullptr, nullptr, [] { ++fork_count; }) != 0) throw std::bad_alloc{};
    return true;
  }();
  return std::make_unique<redis_tier>(with, copies);
}

}  // namespace onceflight::detail::redis
