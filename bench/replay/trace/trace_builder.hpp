// Collects requests into a `trace`: numbers the keys, and keeps sizes and times in range.
#pragma once

#include "trace/trace.hpp"

#include <string_view>

namespace onceflight::replay {

/// Gives each distinct byte string the next number. Keys are compared, never only hashed.
///
/// A node-based map would need several times the memory for tens of millions of keys.
class key_numbering {
 public:
  /// Throws `trace_error` past 2^31 keys.
  std::uint32_t number(std::string_view key);

  [[nodiscard]] std::size_t size() const { return bounds_.size() - 1; }

 private:
  struct slot {
    std::uint32_t hash = 0;
    std::uint32_t number_plus_one = 0;  // Zero in a free slot.
  };

  void grow();

  std::vector<slot> slots_;             // Linear probing; a power of two, at most half full.
  std::string bytes_;                   // The keys, end to end.
  std::vector<std::size_t> bounds_{0};  // Key n is bytes_[bounds_[n], bounds_[n + 1]).
};

/// A trace gives a size, or a time, with all of its requests or with none.
struct request {
  std::string_view key;
  operation kind = operation::get;
  std::optional<std::uint64_t> size{};
  std::optional<std::chrono::nanoseconds> time{};  ///< Since any origin, and not negative.
};

class trace_builder {
 public:
  explicit trace_builder(std::function<void(std::size_t)> on_progress);

  /// Adds `count` copies. Throws `trace_error` past a limit.
  void add(const request& next, std::uint64_t count = 1);
  void mark_columns() { trace_.has_columns = true; }
  void drop_sizes();
  void note(std::string text);

  /// Throws `trace_error` if there was no lookup.
  [[nodiscard]] trace finish() &&;

 private:
  void add_operation(operation kind);
  void add_size(std::uint64_t bytes, operation kind);
  void add_time(std::chrono::nanoseconds time);

  trace trace_;
  key_numbering numbering_;
  std::function<void(std::size_t)> on_progress_;
  std::chrono::nanoseconds origin_{};
  std::size_t backward_times_ = 0;
};

}  // namespace onceflight::replay
