#include "trace/trace_builder.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace onceflight::replay {

std::uint32_t key_numbering::number(std::string_view key) {
  if (2 * size() >= slots_.size()) {
    grow();
  }
  const auto hash = static_cast<std::uint32_t>(std::hash<std::string_view>{}(key));
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = hash & mask;
  for (; slots_[at].number_plus_one != 0; at = (at + 1) & mask) {
    const std::uint32_t n = slots_[at].number_plus_one - 1;
    if (slots_[at].hash == hash &&
        std::string_view{bytes_}.substr(bounds_[n], bounds_[n + 1] - bounds_[n]) == key) {
      return n;
    }
  }
  const auto n = static_cast<std::uint32_t>(size());
  bytes_ += key;
  bounds_.push_back(bytes_.size());
  slots_[at] = {.hash = hash, .number_plus_one = n + 1};
  return n;
}

void key_numbering::grow() {
  if (size() > std::numeric_limits<std::int32_t>::max()) {
    throw trace_error{"it has more distinct keys than the limit of 2^31"};
  }
  constexpr std::size_t fewest_slots = 1024;
  const auto old =
      std::exchange(slots_, std::vector<slot>(std::max(fewest_slots, 2 * slots_.size())));
  const std::size_t mask = slots_.size() - 1;
  for (const slot entry : old) {
    if (entry.number_plus_one != 0) {
      std::size_t at = entry.hash & mask;
      while (slots_[at].number_plus_one != 0) {
        at = (at + 1) & mask;
      }
      slots_[at] = entry;
    }
  }
}

trace_builder::trace_builder(std::function<void(std::size_t)> on_progress)
    : on_progress_{std::move(on_progress)} {}

void trace_builder::add(const request& next, std::uint64_t count) {
  constexpr std::size_t progress_interval = std::size_t{1} << 19U;
  if (count == 0) return;
  const std::uint32_t number = numbering_.number(next.key);
  for (; count > 0; --count) {
    add_operation(next.kind);
    trace_.keys.push_back(number);
    if (next.size) add_size(*next.size, next.kind);
    if (next.time) add_time(*next.time);
    if (trace_.keys.size() % progress_interval == 0 && on_progress_) {
      on_progress_(trace_.keys.size());
    }
  }
}

void trace_builder::add_operation(operation kind) {
  if (kind == operation::get && trace_.operations.empty()) return;
  trace_.operations.resize(trace_.keys.size(), operation::get);
  trace_.operations.push_back(kind);
  trace_.sets += kind == operation::set ? 1U : 0U;
  trace_.erases += kind == operation::erase ? 1U : 0U;
}

void trace_builder::add_size(std::uint64_t bytes, operation kind) {
  trace_.sizes.push_back(bytes);
  if (kind != operation::get) return;
  if (bytes > std::numeric_limits<std::uint64_t>::max() - trace_.total_bytes) {
    throw trace_error{"its sizes add up to more than the limit of 2^64 bytes"};
  }
  trace_.total_bytes += bytes;
}

void trace_builder::add_time(std::chrono::nanoseconds time) {
  auto& times = trace_.times;
  if (times.empty()) {
    origin_ = time;
  }
  time -= origin_;
  if (!times.empty() && time < times.back()) {
    time = times.back();
    ++backward_times_;
  }
  times.push_back(time);
}

void trace_builder::drop_sizes() {
  trace_.sizes.clear();
  trace_.sizes.shrink_to_fit();
  trace_.total_bytes = 0;
}

void trace_builder::note(std::string text) { trace_.notes.push_back(std::move(text)); }

trace trace_builder::finish() && {
  if (trace_.keys.empty()) {
    throw trace_error{"it holds no requests: it is empty but for blank lines or headings"};
  }
  if (trace_.lookups() == 0) {
    throw trace_error{"it holds only sets and deletes, so it has no hit ratio"};
  }
  if (backward_times_ != 0) {
    note("time runs backwards in " + std::to_string(backward_times_) + " of " +
         std::to_string(trace_.keys.size()) + " requests; each takes the latest time before it");
  }
  trace_.distinct_keys = numbering_.size();
  if (trace_.distinct_keys == trace_.keys.size()) {
    note("no key occurs twice, so no cache can hit");
  }
  return std::move(trace_);
}

}  // namespace onceflight::replay
