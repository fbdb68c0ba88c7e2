// Where a search of the table stands: a bucket, and perhaps a slot in it, protected.
//
// Invariant: when a slot is offered, `state` was its state at an instant at which it was linked.
// A frozen bucket speaks for its keys until its heirs are born, so readers never help growth.
// Progress: each step is wait-free; `disturbed` means that another thread has got further.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/detail/table/bucket.hpp>
#include <onceflight/detail/table/match_mask.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

/// A slot, and the guard that keeps it alive.
struct pinned {
  pinned() = default;
  pinned(guard&& by, slot* held) noexcept : keep{std::move(by)}, node{held} {}
  pinned(pinned&&) = default;
  pinned& operator=(pinned&&) = default;
  ONCEFLIGHT_INLINE ~pinned() = default;  // a call while unwinding would keep it out of registers

  guard keep;
  slot* node = nullptr;
};

/// A slot that a writer has found, and that it protects.
struct located {
  explicit operator bool() const noexcept { return node != nullptr; }

  slot* node = nullptr;
  slot_word state;  ///< at an instant at which it was linked
  /// Its cell, unless it is in a spill or a frozen bucket.
  atomic<std::uint64_t>* position = nullptr;
  cell seen;
};

enum class search : std::uint8_t { absent, found, disturbed };

ONCEFLIGHT_INLINE bool still_holds(const atomic<std::uint64_t>& position, cell seen) noexcept {
  // [validate] follows [reader's fence], and pairs with [link] and [fill].
  return position.load(memory_order::acquire) == seen.bits;
}

inline bool is_born(const atomic<std::uint64_t>& marker) noexcept {
  // [see birth] pairs with [fill]: both heirs are whole.
  return marker.load(memory_order::acquire) != 0;
}

struct cursor {
  /// Written out, or GCC clears the whole with a string instruction that is slow to start.
  ONCEFLIGHT_INLINE cursor() noexcept {}

  void start(bucket_array in, std::uint32_t hash) noexcept {
    array = in;
    home = &in.home_of(hash);
    marker = nullptr;
  }

  template <bool All>
  ONCEFLIGHT_INLINE match_mask match(std::uint32_t hash) const noexcept {
    return match_mask::of<All>(*home, hash);
  }

  template <bool All, class Accept>
  ONCEFLIGHT_INLINE search search_cell(std::size_t index, std::uint32_t hash, Accept& accept) {
    if (!stand_on(index)) return search::disturbed;
    if (seen.has(cell::has_spill)) [[unlikely]] {
      return search_spill<All>(hash, accept);
    }
    return offer<All>(seen, hash, accept);
  }

  /// Reads a cell, and protects its spill if it has one. False if the search must start again.
  ONCEFLIGHT_INLINE bool stand_on(std::size_t index) {
    position = &home->cells[index];
    seen = {position->load(memory_order::relaxed)};
    if (!seen.has(is_frozen() ? cell::born : cell::open)) return false;
    if (!seen.has(cell::has_spill)) return true;
    keep_spill.protect(seen.spill());
    return is_unchanged();
  }

  [[nodiscard]] bool is_frozen() const noexcept { return marker != nullptr; }

  /// Whether the bucket still speaks for its keys, given that its cells are as they were read. A
  /// marker also reads as zero once its array is discarded, but by then the root has moved on.
  [[nodiscard]] bool is_current() const noexcept {
    return !is_frozen() || (!is_born(*marker) && root->load(memory_order::relaxed) == array.bits);
  }

  [[nodiscard]] bool is_unchanged() const noexcept {
    return still_holds(*position, seen) && is_current();
  }

  /// Lets the next hit find this slot by itself.
  void mend_hint() const noexcept {
    if (!seen.is_open_slot()) return;
    const auto index = static_cast<std::size_t>(position - home->cells.data());
    if (home->hint_of(index) != seen.tag()) home->hint(index, seen.tag());
  }

  /// The first hash of the next bucket, or 2^32.
  [[nodiscard]] std::uint64_t end_of_bucket(std::uint32_t hash) const noexcept {
    return (array.index_of(hash) + 1) << array.shift();
  }

  [[nodiscard]] located found() const noexcept {
    return {node, state, seen.is_open_slot() ? position : nullptr, seen};
  }

  void let_go() noexcept {
    keep.reset();
    keep_spill.reset();
  }

  bucket_array array;
  bucket* home = nullptr;

  // Set while the bucket is frozen: the cell that is filled last in its heirs, and the root.
  const atomic<std::uint64_t>* marker = nullptr;
  const atomic<std::uintptr_t>* root = nullptr;

  atomic<std::uint64_t>* position = nullptr;
  cell seen;  ///< at `position`: the slot, or the spill that it is in
  slot* node = nullptr;
  slot_word state;
  guard keep, keep_spill;

 private:
  template <bool All, class Accept>
  ONCEFLIGHT_NOINLINE search search_spill(std::uint32_t hash, Accept& accept) {
    for (const std::uint64_t item : seen.spill()->items()) {
      const search result = offer<All>(cell{item}, hash, accept);
      if (result != search::absent) return result;
    }
    return search::absent;
  }

  template <bool All, class Accept>
  ONCEFLIGHT_INLINE search offer(cell holder, std::uint32_t hash, Accept& accept) {
    if (!(All ? holder.has(cell::has_slot) : holder.has_tag(tag_of(hash)))) return search::absent;
    node = holder.node();
    keep.protect(node);
    if (!is_unchanged()) return search::disturbed;
    if (!All && node->hash != hash) return search::absent;
    state = node->read();
    if (!is_unchanged()) return search::disturbed;
    return accept(*node, state) ? search::found : search::absent;
  }
};

}  // namespace onceflight::detail
