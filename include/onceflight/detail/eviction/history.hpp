// Which keys have left probation lately, and when they entered it: a lossy table of fingerprints,
// one word for each entry of the cache, made at the first eviction.
//
// It is advice. Words are read and written whole with no read-modify-write, and races lose records.
// Progress: wait-free, but for allocation.
#pragma once

#include <cstddef>
#include <cstdint>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/platform.hpp>

namespace onceflight::detail {

class history {
  static constexpr unsigned width = 21, fingerprint_bits = 11;  ///< a word has three records
  static constexpr std::uint64_t each_way = 1 | 1 << width | std::uint64_t{1} << 2 * width;

 public:
  /// A time has so many bits here. Few records stay long enough for it to wrap.
  static constexpr unsigned time_bits = 9;

  /// A record in its word: | counted | 9 time | 11 fingerprint |
  class record {
   public:
    explicit operator bool() const noexcept { return matches_ != 0; }

    [[nodiscard]] std::uint32_t time() const noexcept {
      return records_ >> shift() >> fingerprint_bits & time_mask;
    }
    /// The key's return has been learnt from.
    [[nodiscard]] bool is_counted() const noexcept { return (records_ >> shift() & counted) != 0; }
    void mark_counted() const noexcept { replace(records_ | counted << shift()); }

    void forget() const noexcept {
      const std::uint64_t newer = (std::uint64_t{1} << shift()) - 1;
      replace((records_ << 1 >> 1 >> width & ~newer) | (records_ & newer));
    }

   private:
    friend history;
    static constexpr std::uint64_t counted = 1U << (width - 1), time_mask = (1U << time_bits) - 1;

    [[nodiscard]] unsigned shift() const noexcept {
      return static_cast<unsigned>(__builtin_ctzll(matches_)) - fingerprint_bits;
    }
    void replace(std::uint64_t records) const noexcept {
      word_->store(records, memory_order::relaxed);
    }

    atomic<std::uint64_t>* word_ = nullptr;
    std::uint64_t records_ = 0;
    std::uint64_t matches_ = 0;  ///< a bit in each record that matches; the lowest is exact
  };

  /// A table, which stays safe to use for as long as the history lives. Before the first eviction
  /// there is none, and only `is_started` may be asked.
  class view {
   public:
    [[nodiscard]] bool is_started() const noexcept { return size_ != 0; }

    ONCEFLIGHT_INLINE void prefetch(std::uint32_t hash) const noexcept {
      prefetch_to_write(word_of(hash));
    }

    /// Pushes the word's oldest record out.
    ONCEFLIGHT_INLINE void remember(std::uint32_t hash, std::uint32_t time) const noexcept {
      auto& word = *word_of(hash);
      word.store(word.load(memory_order::relaxed) << width | fingerprint(hash) |
                     (time & record::time_mask) << fingerprint_bits,
                 memory_order::relaxed);
    }

    [[nodiscard]] ONCEFLIGHT_INLINE record find(std::uint32_t hash) const noexcept {
      record found;
      found.word_ = word_of(hash);
      found.records_ = found.word_->load(memory_order::relaxed);
      std::uint64_t ones = each_way;
      asm("" : "+r"(ones));  // one multiplication, where GCC would shift and add
      const std::uint64_t differences =
          (found.records_ ^ fingerprint(hash) * ones) & fingerprint(~0U) * each_way;
      found.matches_ = (differences - ones) & each_way << fingerprint_bits;
      return found;
    }

   private:
    friend history;

    [[nodiscard]] atomic<std::uint64_t>* word_of(std::uint32_t hash) const noexcept {
      return words_ + (size_ * hash >> 32);
    }

    atomic<std::uint64_t>* words_ = nullptr;
    std::size_t size_ = 0;
  };

  history() = default;
  history(const history&) = delete;
  history& operator=(const history&) = delete;
  ~history();

  [[nodiscard]] view now() const noexcept {
    view seen;
    if (const ghost_table* in = current()) seen.words_ = in->words, seen.size_ = in->size;
    return seen;
  }

  /// Changes to a table of about so many words, unless this one is near enough.
  void fit(std::size_t entries) noexcept;

 private:
  static constexpr std::uint64_t fingerprint(std::uint32_t hash) noexcept {
    return hash & ((1U << fingerprint_bits) - 1);
  }

  /// One that is not current stays mapped, with its memory given back, until it fits again.
  struct ghost_table {
    void free() noexcept;

    plain<atomic<std::uint64_t>*> words{};
    plain<std::size_t> size{};
    plain<ghost_table*> older{};
  };

  [[nodiscard]] ghost_table* current() const noexcept {
    return current_.load(memory_order::acquire);  // [find ghosts]
  }

  ghost_table* table_for(std::size_t entries);

  atomic<ghost_table*> current_{}, newest_{};
};

}  // namespace onceflight::detail
