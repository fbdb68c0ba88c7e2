// A slot with its key and payload, and the bridge from those types to the compiled operations.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include <onceflight/detail/cache/conversion.hpp>
#include <onceflight/detail/cache/settings.hpp>
#include <onceflight/detail/table/slot.hpp>
#include <onceflight/options.hpp>

namespace onceflight::detail {

/// The slot's word says which member of the union is there.
template <class Key, class Value>
struct entry final : slot {
  template <class K>
  entry(std::uint32_t key_hash, const K& given) : slot{key_hash}, key(given) {}
  entry(const entry&) = delete;
  entry& operator=(const entry&) = delete;

  ~entry() {
    const payload kind = slot_word{{word.load(memory_order::relaxed)}}.carries();
    if (kind == payload::value) std::destroy_at(std::addressof(value));
    if (kind == payload::error) std::destroy_at(&error);
  }

  static entry& of(slot& node) noexcept { return static_cast<entry&>(node); }
  static const entry& of(const slot& node) noexcept { return static_cast<const entry&>(node); }

  /// In place, so that a value that `make` returns need not be movable.
  template <class Make>
  ONCEFLIGHT_UNWINDS void construct_value(Make&& make) {
    ::new (static_cast<void*>(std::addressof(value)))
        std::remove_const_t<Value>(make_value<Value>(make));
  }

  const Key key;
  union {
    std::remove_const_t<Value> value;
    std::exception_ptr error;
  };
};

template <class Key, class Value, class KeyEqual>
class typed_entries final : public entry_type {
  using entry = detail::entry<Key, Value>;

 public:
  ONCEFLIGHT_UNWINDS typed_entries(const options<Key, Value>& from, const KeyEqual& compare)
      : equal{compare},
        expire_after_{from.expire_after},
        weigher_{from.weigher},
        on_removal_{from.on_removal} {}

  [[nodiscard]] bool same_key(const slot& a, const slot& b) const override {
    return equal(entry::of(a).key, entry::of(b).key);
  }

  [[nodiscard]] std::size_t weigh(const slot& node) const override {
    return weigher_(entry::of(node).key, entry::of(node).value);
  }

  [[nodiscard]] any_duration lifetime(const slot& node) const override {
    return expire_after_(entry::of(node).key, entry::of(node).value);
  }

  void notify(const slot& node, removal_cause cause) const override {
    on_removal_(entry::of(node).key, entry::of(node).value, cause);
  }

  slot* copy_key(void* memory, const slot& node) const override {
    return ::new (memory) entry{node.hash, entry::of(node).key};
  }

  void move_value([[maybe_unused]] slot& from, [[maybe_unused]] slot& to) const override {
    if constexpr (std::is_move_constructible_v<Value>) {
      ::new (static_cast<void*>(std::addressof(entry::of(to).value)))
          std::remove_const_t<Value>(std::move(entry::of(from).value));
    } else {
      std::terminate();  // only insert, assign and update come here, and they move their value in
    }
  }

  void destroy(slot& node) const noexcept override { entry::of(node).~entry(); }

  [[no_unique_address]] KeyEqual equal;

 private:
  decltype(options<Key, Value>::expire_after) expire_after_;
  decltype(options<Key, Value>::weigher) weigher_;
  decltype(options<Key, Value>::on_removal) on_removal_;
};

/// `K` is `Key`, or a type that `KeyEqual` compares with it. The probe refers to the key.
template <class Key, class Value, class KeyEqual, class K>
class typed_probe final : public key_probe {
 public:
  typed_probe(std::uint32_t key_hash, const K& key, const KeyEqual& equal) noexcept
      : key_probe{key_hash}, key_{key}, equal_{equal} {}

  [[nodiscard]] bool matches(const slot& node) const override {
    return equal_(entry<Key, Value>::of(node).key, key_);
  }

  slot* build([[maybe_unused]] void* memory) const override {
    if constexpr (std::is_constructible_v<Key, const K&>) {
      return ::new (memory) entry<Key, Value>{hash, key_};
    } else {
      std::terminate();  // the calls that store a key accept no such type
    }
  }

 private:
  const K& key_;
  const KeyEqual& equal_;
};

}  // namespace onceflight::detail
