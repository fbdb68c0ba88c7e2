// Which keys were evicted lately, from which queue, and how long ago: a lossy table of
// fingerprints, one word for each entry of the cache, made at the first eviction.
//
// It is advice. Words are read and written whole with no read-modify-write, and races lose records.
// Progress: wait-free, but for allocation.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/platform.hpp>
#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail {

enum queue_kind : std::uint8_t { probation_queue, main_queue };

class history {
 public:
  /// Each queue has a clock, which ticks this often in one capacity's worth of its evictions.
  static constexpr std::uint32_t ticks_per_lap = 64;

  struct memory {
    queue_kind from;
    std::uint32_t age;
  };

  history() = default;
  history(const history&) = delete;
  history& operator=(const history&) = delete;

  ~history() {
    for (ghost_table* each = current(); each != nullptr;) {
      ghost_table* const older = each->older;
      std::exchange(each, older)->free();
    }
  }

  [[nodiscard]] bool is_started() const noexcept { return current() != nullptr; }

  void prefetch_recall(std::uint32_t hash) const noexcept {
    if (const ghost_table* in = current()) prefetch(&in->word_of(hash));
  }

  void prefetch_remember(std::uint32_t hash) const noexcept {
    if (const ghost_table* in = current()) prefetch_to_write(&in->word_of(hash));
  }

  /// Pushes the word's oldest record out. Few stay long enough for their clock to wrap.
  ONCEFLIGHT_INLINE void remember(std::uint32_t hash, queue_kind from,
                                  std::size_t entries) noexcept {
    const ghost_table* in = current();
    if (in == nullptr || entries > in->size + in->size / 2) [[unlikely]] {
      return enlarge(entries);
    }
    auto& word = in->word_of(hash);
    word.store(
        word.load(memory_order::relaxed) << record::width | record::of(hash, from, now(from)).bits,
        memory_order::relaxed);
  }

  /// Moves a queue's clock on by so many evictions.
  void advance(queue_kind of, std::size_t evictions, std::size_t entries) noexcept {
    clocks_[of].fetch_add((std::uint64_t{ticks_per_lap} << 32) / entries * evictions,
                          memory_order::relaxed);
  }

  /// Takes a key's record out, if it has one.
  ONCEFLIGHT_INLINE std::optional<memory> recall(std::uint32_t hash) noexcept {
    const ghost_table* in = current();
    if (in == nullptr) return std::nullopt;
    auto& word = in->word_of(hash);
    const std::uint64_t records = word.load(memory_order::relaxed);
#pragma GCC unroll 3
    for (unsigned shift = 0; shift < ways * record::width; shift += record::width) {
      const record each = record::in(records, shift);
      if (!each.is_of(hash)) continue;
      const std::uint64_t newer = (std::uint64_t{1} << shift) - 1;
      const std::uint64_t older = records << 1 >> 1 >> record::width & ~newer;
      word.store(older | (records & newer), memory_order::relaxed);
      return memory{each.from(), each.age(now(each.from()))};
    }
    return std::nullopt;
  }

 private:
  static constexpr unsigned ways = 3;

  /// | 11 fingerprint, never zero | 1 queue | 9 time |, or zero.
  struct record {
    static constexpr unsigned width = 21;
    static constexpr std::uint64_t mask = (1U << width) - 1;

    static std::uint64_t fingerprint(std::uint32_t hash) noexcept {
      return (hash & 0x7ff) != 0 ? hash & 0x7ff : 1;
    }
    static record of(std::uint32_t hash, queue_kind from, std::uint32_t now) noexcept {
      return {fingerprint(hash) << 10 | std::uint64_t{from} << 9 | (now & 0x1ff)};
    }
    static record in(std::uint64_t word, unsigned shift) noexcept { return {word >> shift & mask}; }

    [[nodiscard]] bool is_of(std::uint32_t hash) const noexcept {
      return bits >> 10 == fingerprint(hash);
    }
    [[nodiscard]] queue_kind from() const noexcept {
      return static_cast<queue_kind>(bits >> 9 & 1);
    }
    [[nodiscard]] std::uint32_t age(std::uint32_t now) const noexcept {
      return (now - static_cast<std::uint32_t>(bits)) & 0x1ff;
    }

    std::uint64_t bits;
  };

  /// Outgrown sheets stay until the end, and together take less than twice the current one.
  struct ghost_table {
    [[nodiscard]] atomic<std::uint64_t>& word_of(std::uint32_t hash) const noexcept {
      atomic<std::uint64_t>* const first = words;
      return first[size * hash >> 32];
    }

    void free() noexcept {
      if (atomic<std::uint64_t>* const first = words) free_zeroed(first, size);
      destroy(this);
    }

    plain<atomic<std::uint64_t>*> words{};
    plain<std::size_t> size{};
    plain<ghost_table*> older{};
  };

  [[nodiscard]] std::uint32_t now(queue_kind of) const noexcept {
    return static_cast<std::uint32_t>(clocks_[of].load(memory_order::relaxed) >> 32);
  }

  [[nodiscard]] ghost_table* current() const noexcept {
    return current_.load(memory_order::acquire);  // [find ghosts]
  }

  ONCEFLIGHT_NOINLINE void enlarge(std::size_t entries) noexcept {
    ghost_table* older = current();
    if (older != nullptr && entries <= older->size) return;
    ignoring_exceptions([&] {
      auto* made = create<ghost_table>();
      on_exit undo{[&] { made->free(); }};
      made->words = make_zeroed<atomic<std::uint64_t>>(entries);
      made->size = entries;
      made->older = older;
      // [add ghosts] pairs with [find ghosts].
      if (current_.compare_exchange_strong(older, made, memory_order::release,
                                           memory_order::relaxed)) {
        undo.dismiss();
      }
    });
  }

  atomic<ghost_table*> current_{};
  alignas(cache_line) std::array<atomic<std::uint64_t>, 2> clocks_{};  ///< 32 bits after the point
};

}  // namespace onceflight::detail
