// What the eviction queues hold: a word that names a stored slot without keeping it alive, so that
// an erase need not touch them. Two slots may share a name, which costs precision and nothing else.
#pragma once

#include <cstdint>

#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

enum queue_kind : std::uint8_t { probation_queue, main_queue };

/// | 32 hash | 13 time of queueing | 12 serial | 3 clear | unused | clear | set | queue |, or zero.
/// The serial number and the two bits of `stored` lie as they do in the slot's word.
struct queue_id {
  static constexpr unsigned time_bits = 13, time_shift = 32 - time_bits;

  static queue_id of(std::uint32_t hash, slot_word word) noexcept {
    return {std::uint64_t{hash} << 32 | (word.bits & serial) | slot_word::stored};
  }

  /// Of an id that is not queued. `unused`: the slot has no uses now.
  [[nodiscard]] queue_id queued(queue_kind into, std::int64_t time, bool unused) const noexcept {
    return {bits | std::uint32_t(time << time_shift) | (unused ? unused_bit : 0) | into};
  }
  [[nodiscard]] queue_id unqueued() const noexcept { return of(hash(), {{bits}}); }

  explicit operator bool() const noexcept { return bits != 0; }
  [[nodiscard]] std::uint32_t hash() const noexcept { return std::uint32_t(bits >> 32); }
  [[nodiscard]] std::uint32_t time() const noexcept { return std::uint32_t(bits) >> time_shift; }
  [[nodiscard]] queue_kind queue() const noexcept { return queue_kind(bits & 1); }
  [[nodiscard]] bool was_unused() const noexcept { return (bits & unused_bit) != 0; }

  /// For a slot with its hash.
  [[nodiscard]] bool names(slot_word state) const noexcept {
    return ((bits ^ state.bits) & (serial | slot_word::stored | slot_word::pending)) == 0;
  }

  [[nodiscard]] queue_id renumbered(std::uint32_t number) const noexcept {
    return {(bits & ~serial) | number << slot_word::serial_shift};
  }

  std::uint64_t bits = 0;

 private:
  static constexpr std::uint64_t unused_bit = 8;
  static constexpr std::uint64_t serial = slot_word::serial_mask << slot_word::serial_shift;
};

}  // namespace onceflight::detail
