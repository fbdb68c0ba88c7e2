// Loads many keys with one call of a loader.
//
// Invariant: a caller finishes every flight that it leads before it waits for any other, so batches
// that overlap in any order cannot deadlock. Only a flight that another caller abandons starts
// another round, and with it another call of the loader.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <numeric>
#include <optional>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/operations.hpp>
#include <onceflight/detail/cache/waiting.hpp>

namespace onceflight::detail {

template <class Key, class Value, class Engine>
class bulk_load {
 public:
  bulk_load(Engine& engine, const std::vector<Key>& keys)
      : engine_{engine}, keys_{keys}, results_(keys.size()) {}

  template <class Loader>
  std::vector<std::optional<Value>> run(Loader& loader, const wait_limit& limit) && {
    wait_deadline left{&limit};
    std::vector<std::size_t> open(keys_.size());
    std::iota(open.begin(), open.end(), std::size_t{0});
    for (bool is_retry = false; !open.empty(); is_retry = true) {
      claim_all(open, is_retry);
      if (!led_.empty()) load(loader);
      open = collect(left);
    }
    for (const auto& [repeat, first] : repeats_) {
      if (results_[first]) results_[repeat].emplace(*results_[first]);
    }
    reclaim_if_heavy(engine_.state);
    return std::move(results_);
  }

 private:
  struct part {
    std::size_t index;  ///< of its key
    flight<Key, Value> joined;
    bool is_own;  ///< this call leads it
  };

  void claim_all(const std::vector<std::size_t>& open, bool is_retry) {
    for (const std::size_t index : open) {
      const auto key = engine_.probe(keys_[index]);
      if (const part* own = find_led(key)) {
        repeats_.emplace_back(index, own->index);
        continue;
      }
      claimed found = engine_.claim_unattended(key, {.on_this_thread = true, .is_retry = is_retry});
      const slot_state state = found.state;
      flight<Key, Value> joined{engine_.state, std::move(found)};
      if (state == slot_state::ready || state == slot_state::failed) {
        results_[index].emplace(*joined.take_result());
        continue;
      }
      parts_.push_back({index, std::move(joined), state == slot_state::empty});
      if (parts_.back().is_own) led_.emplace(key.hash, parts_.size() - 1);
    }
  }

  template <class Loader>
  void load(Loader& loader) {
    try {
      std::vector<Key> missing;
      for (const part& each : parts_) {
        if (each.joined.is_leading()) missing.push_back(keys_[each.index]);
      }
      decltype(auto) loaded = std::invoke(loader, std::as_const(missing));
      for (auto&& pair : loaded) {
        const Key& key = std::get<0>(pair);
        if (part* own = find_led(engine_.probe(key))) {
          own->joined.run([&]() -> const auto& { return std::get<1>(pair); });
        }
      }
    } catch (...) {
      end_the_rest(std::current_exception());
      throw;
    }
    end_the_rest(nullptr);
  }

  /// A flight of this key that the call still leads.
  part* find_led(const key_probe& key) {
    for (auto [each, end] = led_.equal_range(key.hash); each != end; ++each) {
      part& own = parts_[each->second];
      if (own.joined.is_leading() && key.matches(*own.joined.node())) return &own;
    }
    return nullptr;
  }

  void end_the_rest(const std::exception_ptr& error) {
    for (part& each : parts_) {
      if (each.joined.is_leading()) each.joined.fail(error);
    }
  }

  /// Returns the keys whose flights others abandoned.
  std::vector<std::size_t> collect(wait_deadline& left) {
    std::vector<std::size_t> open;
    for (part& each : parts_) {
      await_flight(*each.joined.node(), left);
      if (const handle<Value> value = each.joined.take_result()) {
        results_[each.index].emplace(*value);
      } else if (!each.is_own) {
        open.push_back(each.index);
      }
    }
    parts_.clear();
    led_.clear();
    return open;
  }

  Engine& engine_;
  const std::vector<Key>& keys_;
  std::vector<std::optional<Value>> results_;
  std::vector<part> parts_;
  std::vector<std::pair<std::size_t, std::size_t>> repeats_;  ///< a led key's later and first index
  std::unordered_multimap<std::uint32_t, std::size_t> led_;  ///< from a hash to a place in `parts_`
};

}  // namespace onceflight::detail
