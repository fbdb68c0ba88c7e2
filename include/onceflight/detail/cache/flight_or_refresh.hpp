// What a caller that must not block has claimed: its part in a flight, or a refresh that is due.
// To its owner, a refresh is one more way to lead.
//
// Invariant: a flight or a refresh that it leads ends once, in the destructor if not before.
// Progress: lock-free.
#pragma once

#include <exception>
#include <new>
#include <utility>

#include <onceflight/detail/cache/flight.hpp>
#include <onceflight/detail/cache/refresh.hpp>

namespace onceflight::detail {

template <class Key, class Value>
class flight_or_refresh {
 public:
  /// Holds nothing.
  explicit flight_or_refresh(core& cache) noexcept
      : flight_or_refresh{cache, claimed{.held = {}, .state = slot_state::ready}} {}
  flight_or_refresh(core& cache, claimed&& from) noexcept
      : cache_{&cache}, token_{from.refresh_token}, flight_{cache, std::move(from)} {}

  flight_or_refresh(flight_or_refresh&& other) noexcept
      : cache_{other.cache_},
        token_{std::exchange(other.token_, 0)},
        flight_{std::move(other.flight_)} {}

  flight_or_refresh& operator=(flight_or_refresh&& other) noexcept {
    flight_or_refresh old{std::move(other)};
    std::swap(cache_, old.cache_);
    std::swap(token_, old.token_);
    std::swap(flight_, old.flight_);
    return *this;
  }

  ~flight_or_refresh() { give_up(false); }

  [[nodiscard]] bool leads_flight() const noexcept { return flight_.is_leading(); }
  [[nodiscard]] bool leads_refresh() const noexcept { return token_ != 0; }
  [[nodiscard]] bool is_leading() const noexcept { return leads_flight() || leads_refresh(); }
  /// Null once the result has been taken. Of a refresh, the old entry.
  [[nodiscard]] entry<Key, Value>* node() const noexcept { return flight_.node(); }

  /// Ends what it leads with what `make` returns or throws, and takes that as the result. `make`
  /// takes nothing, or the key of the entry that will hold the value.
  template <class Make>
  ONCEFLIGHT_UNWINDS handle<Value> complete(Make&& make) {
    if (!leads_refresh()) {
      flight_.run([&]() -> decltype(auto) { return compute<Value>(make, node()->key); });
      return flight_.take_result();
    }
    const own_key key{*cache_, *node()};
    handle<Value> made = refresh<Key, Value>(*cache_, key, std::exchange(token_, 0), make);
    flight_.take_result();
    return made;
  }

  ONCEFLIGHT_UNWINDS void fail(std::exception_ptr error) {
    leads_refresh() ? give_up(is_failure(error)) : flight_.fail(std::move(error));
  }

  /// As a flight's. A refresh that has not been completed gives the old value.
  ONCEFLIGHT_UNWINDS handle<Value> take_result() {
    give_up(false);
    return flight_.take_result();
  }

 private:
  /// The key of an entry, whatever the cache's comparison.
  class own_key final : public key_probe {
   public:
    own_key(const core& cache, const entry<Key, Value>& of) noexcept
        : key_probe{of.hash}, type_{cache.type}, of_{of} {}

    [[nodiscard]] bool matches(const slot& node) const override {
      return type_.same_key(node, of_);
    }
    slot* build(void* memory) const override {
      return ::new (memory) entry<Key, Value>{hash, of_.key};
    }

   private:
    const entry_type& type_;
    const entry<Key, Value>& of_;
  };

  void give_up(bool failed) {
    if (!leads_refresh()) return;
    give_up_refresh(*cache_, own_key{*cache_, *node()}, std::exchange(token_, 0), failed);
  }

  core* cache_;
  nanos token_;
  flight<Key, Value> flight_;
};

}  // namespace onceflight::detail
