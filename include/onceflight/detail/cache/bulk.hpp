// Loads, and refreshes, many keys with one call of a loader.
//
// Invariant: a caller finishes every flight that it leads before it waits for any other, so batches
// that overlap in any order cannot deadlock. Only a flight that another caller abandons starts
// another round, and with it another call of the loader.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <numeric>
#include <type_traits>
#include <utility>
#include <vector>

#include <onceflight/detail/cache/bulk_rows.hpp>
#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/lookup_key.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/refresh.hpp>
#include <onceflight/detail/cache/waiting.hpp>

namespace onceflight::detail {

/// `Result` is an optional value or a handle.
template <class Key, class Value, class Engine, class Result>
class ONCEFLIGHT_UNWINDS bulk_load {
 public:
  template <class Keys>
  bulk_load(Engine& engine, const Keys& keys) : engine_{engine} {
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): `keys` may have no size
    for (const auto& key : keys) keys_.push_back(to_key<Key>(key));
    results_ = std::vector<Result>(keys_.size());
  }
  bulk_load(const bulk_load&) = delete;
  bulk_load& operator=(const bulk_load&) = delete;
  ~bulk_load() { give_up_refreshes(false); }

  template <class Loader>
  std::vector<Result> run(Loader& loader, wait_deadline left) && {
    std::vector<std::size_t> open(keys_.size());
    std::iota(open.begin(), open.end(), std::size_t{0});
    for (bool is_retry = false; !open.empty(); is_retry = true) {
      claim_all(open, is_retry);
      if (std::ranges::any_of(parts_, &part::awaits_loader)) load(loader);
      if (remembered_) raise_again(remembered_);
      open = collect(left);
    }
    reclaim_if_heavy(engine_.state, true);
    return std::move(results_);
  }

 private:
  enum class duty : std::uint8_t {
    wait,     ///< for another caller's flight
    load,     ///< as the flight's leader, or as a repeat of its key
    refresh,  ///< `joined` holds the old value
    repeat,   ///< of a key that this call refreshes
    none,
  };

  struct part {
    [[nodiscard]] bool awaits_loader() const noexcept { return joined.is_leading() || token != 0; }

    std::size_t index;  ///< of its key
    std::uint32_t hash;
    blocking_flight<Key, Value> joined;
    duty owed;
    nanos token = 0;        ///< of a refresh that has not ended
    std::size_t first = 0;  ///< the index of the key that it repeats
    part* next_led = nullptr;
  };

  void claim_all(const std::vector<std::size_t>& open, bool is_retry) {
    // Before the claims, so that no exception comes between a token and its part.
    parts_.reserve(open.size());
    led_.assign(std::bit_ceil(open.size()), nullptr);
    for (const std::size_t index : open) {
      const auto key = engine_.probe(keys_[index]);
      const part* const own = find_led(key);
      if (own != nullptr && own->joined.is_leading()) {
        parts_.push_back({index, key.hash, own->joined.share(), duty::load});
        continue;
      }
      claimed found = engine_.claim_unless_reloaded(
          key, {.on_this_thread = true, .may_refresh = own == nullptr, .is_retry = is_retry});
      const slot_state state = found.state;
      const nanos token = found.refresh_token;
      blocking_flight<Key, Value> joined{engine_.state, std::move(found)};
      if (state == slot_state::failed) {
        if (!remembered_) remembered_ = joined.node()->error;
      } else if (state == slot_state::ready && token == 0 && own == nullptr) {
        deliver(index, joined.take_result());
      } else {
        const duty owed = state == slot_state::empty       ? duty::load
                          : state == slot_state::computing ? duty::wait
                          : token != 0                     ? duty::refresh
                                                           : duty::repeat;
        parts_.push_back(
            {index, key.hash, std::move(joined), owed, token, own != nullptr ? own->index : index});
        if (part& added = parts_.back(); added.awaits_loader()) {
          added.next_led = std::exchange(chain_of(key.hash), &added);
        }
      }
    }
  }

  template <class Loader>
  void load(Loader& loader) {
    const auto load_and_accept = [&] {
      std::vector<Key> missing;
      for (const part& each : parts_) {
        if (each.awaits_loader()) missing.push_back(keys_[each.index]);
      }
      decltype(auto) loaded = engine_.state.stats.timed(
          [&]() -> decltype(auto) { return std::invoke(loader, std::as_const(missing)); });
      for (auto&& row : loaded) {
        const auto& name = std::get<0>(row);
        if (!can_be_key<Key>(name)) continue;
        if (part* own = find_led(engine_.probe(static_cast<const Key&>(name)))) {
          accept(*own, value_in<decltype(loaded), decltype(row)>(row));
        }
      }
    };
    if (!attempt(load_and_accept, [&] { return !fail_the_rest(std::current_exception()); })) return;
    for (part& each : parts_) {
      if (each.joined.is_leading()) each.joined.fail(nullptr);
      if (each.token != 0) accept_absence(each);
    }
  }

  template <class Loaded>
  void accept(part& own, Loaded&& value) {
    if constexpr (no_value<Loaded, Value>) {
      accept_absence(own);
    } else if constexpr (optional_of<Loaded, Value>) {
      value ? accept_value(own, *std::forward<Loaded>(value)) : accept_absence(own);
    } else {
      accept_value(own, std::forward<Loaded>(value));
    }
  }

  template <class Loaded>
  void accept_value(part& own, Loaded&& value) {
    static_assert(casts_to<Loaded, Value>,
                  "the loader's values must be the cache's, or convert to them and be kept");
    const auto make = [&]() -> Loaded&& { return std::forward<Loaded>(value); };
    if (own.token == 0) return own.joined.run(make);
    const auto key = probe_of(own);
    deliver(own.index, refresh<Key, Value>(engine_.state, key, std::exchange(own.token, 0), make));
    own.owed = duty::none;
  }

  void accept_absence(part& own) {
    if (own.token == 0) return own.joined.end_absent();
    erase(engine_.state, probe_of(own), own.joined.node());
    own.token = 0;
    own.owed = duty::none;
  }

  /// Whether the caller gets the exception: not if it has an old value for each key that failed.
  bool fail_the_rest(const std::exception_ptr& error) {
    bool is_fatal = !error;  // the thread is being cancelled
    for (part& each : parts_) {
      if (each.joined.is_leading()) each.joined.fail(error);
      is_fatal = is_fatal || each.owed == duty::load;
    }
    give_up_refreshes(is_failure(error));
    for (part& each : parts_) {
      is_fatal = is_fatal || (each.owed == duty::refresh &&
                              engine_.state.time.has_expired(*each.joined.node()));
    }
    return is_fatal;
  }

  void give_up_refreshes(bool failed) {
    for (part& each : parts_) {
      if (each.token == 0) continue;
      give_up_refresh(engine_.state, probe_of(each), std::exchange(each.token, 0), failed);
    }
  }

  [[nodiscard]] auto probe_of(const part& each) const noexcept {
    return engine_.probe(keys_[each.index], each.hash);
  }

  part*& chain_of(std::uint32_t hash) noexcept { return led_[hash & (led_.size() - 1)]; }

  /// The part of this key that the loader has yet to answer.
  part* find_led(const key_probe& key) {
    for (part* own = chain_of(key.hash); own != nullptr; own = own->next_led) {
      if (own->hash == key.hash && own->awaits_loader() && key.matches(*own->joined.node())) {
        return own;
      }
    }
    return nullptr;
  }

  /// Returns the keys whose flights others abandoned.
  std::vector<std::size_t> collect(wait_deadline& left) {
    std::vector<std::size_t> open;
    for (part& each : parts_) {
      if (each.owed == duty::none || !await_flight(*each.joined.node(), left)) continue;
      const bool is_absent = each.joined.is_absent();
      handle<Value> value = each.joined.take_result();
      if (each.owed == duty::repeat) {
        if (!results_[each.first]) continue;  // the refresh found it absent
        // A handle cannot be copied, so a repeat looks the new value up.
        if (handle<Value> newer = engine_.find(probe_of(each))) value = std::move(newer);
      }
      if (value) {
        deliver(each.index, std::move(value));
      } else if (each.owed == duty::wait && !is_absent) {
        open.push_back(each.index);
      }
    }
    parts_.clear();
    return open;
  }

  void deliver(std::size_t index, handle<Value> value) {
    if constexpr (std::is_same_v<Result, handle<Value>>) {
      results_[index] = std::move(value);
    } else {
      results_[index].emplace(*value);
    }
  }

  Engine& engine_;
  std::vector<Key> keys_;
  std::vector<Result> results_;
  std::vector<part> parts_;
  std::vector<part*> led_;         ///< chains by hash, in one allocation for the whole batch
  std::exception_ptr remembered_;  ///< the first key's failure, thrown once the others are loaded
};

}  // namespace onceflight::detail
