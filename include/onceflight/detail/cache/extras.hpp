// The words that follow an entry for the options that need them. A cache has only those it uses.
//
// They are set before the entry is published, and all access is relaxed. Only `deadline`, under a
// time to idle, and `refresh` change afterwards.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/cache/settings.hpp>
#include <onceflight/detail/table/slot.hpp>

namespace onceflight::detail {

enum class extra : std::uint8_t {
  weight,    ///< its charge against the budget
  deadline,  ///< when it expires
  latest,    ///< how far use can put the deadline off
  refresh,   ///< when it is due, or who is refreshing it
  overdue,   ///< when its flight has run for too long
};

class extras {
  using word = atomic<std::int64_t>;

 public:
  explicit extras(const settings& with) noexcept
      : start_{static_cast<std::uint32_t>(with.entry_size)}, end_{start_} {
    const bool fixed_life = with.time_to_live || with.has_expire_after;
    const bool keeps_failures = with.failure_ttl > std::chrono::nanoseconds::zero();
    add(extra::weight, with.has_weigher);
    add(extra::deadline, fixed_life || with.time_to_idle || keeps_failures);
    add(extra::latest, fixed_life && with.time_to_idle);
    add(extra::refresh, with.refresh_after.has_value());
    add(extra::overdue, with.flight_timeout.has_value());
  }

  [[nodiscard]] std::size_t entry_size() const noexcept { return end_; }
  [[nodiscard]] std::uint32_t offset(extra which) const noexcept {
    return offsets_[static_cast<std::size_t>(which)];
  }
  [[nodiscard]] bool has(extra which) const noexcept { return offset(which) != 0; }

  void construct_in(void* entry) const noexcept {
    for (std::size_t at = start_; at != end_; at += sizeof(word)) {
      ::new (static_cast<std::byte*>(entry) + at) word{0};
    }
  }

  [[nodiscard]] word& at(slot& node, extra which) const noexcept {
    return *std::launder(
        reinterpret_cast<word*>(reinterpret_cast<std::byte*>(&node) + offset(which)));
  }

  [[nodiscard]] std::int64_t get(slot& node, extra which, std::int64_t otherwise) const noexcept {
    return has(which) ? at(node, which).load(memory_order::relaxed) : otherwise;
  }

  void set(slot& node, extra which, std::int64_t value) const noexcept {
    if (has(which)) at(node, which).store(value, memory_order::relaxed);
  }

  void copy(slot& from, slot& to) const noexcept {
    for (const extra each : {extra::weight, extra::deadline, extra::latest, extra::refresh}) {
      set(to, each, get(from, each, 0));
    }
  }

 private:
  void add(extra which, bool used) noexcept {
    if (!used) return;
    offsets_[static_cast<std::size_t>(which)] = end_;
    end_ += std::uint32_t{sizeof(word)};
  }

  std::uint32_t start_, end_;
  std::array<std::uint32_t, 5> offsets_{};
};

}  // namespace onceflight::detail
