#include "checker/total_order.hpp"

#include <algorithm>
#include <cstddef>
#include <span>

#include "checker/conflicts.hpp"

namespace onceflight::verification::total_order {
namespace {

/// Fixed in size, because the heap belongs to the model.
class log {
 public:
  void add(const event& item) noexcept {
    check(size_ < items_.size(), "the checker's tables suffice");
    items_[size_++] = item;
  }
  void clear() noexcept { size_ = 0; }
  [[nodiscard]] std::span<const event> items() const noexcept { return {items_.data(), size_}; }

 private:
  std::array<event, 100'000> items_;
  std::size_t size_ = 0;
};

log access_log, fence_log;

/// For each word, the highest rank of an access that is bound to come first.
std::array<std::uint32_t, most_words> floors;

/// True if it adds anything.
bool join(vector_clock& into, const vector_clock& other) noexcept {
  const vector_clock before = into;
  for (unsigned i = 0; i < most_threads; ++i) into[i] = std::max(into[i], other[i]);
  return into != before;
}

/// The past of the last fence in `past`, which holds that of all the others.
vector_clock fenced_in(const vector_clock& past) noexcept {
  const std::span all = fence_log.items();
  for (std::size_t i = all.size(); i-- > 0;) {
    if (all[i].is_in(past)) return all[i].past;
  }
  return {};
}

/// What comes before an access, if that comes before one of a higher rank.
vector_clock ordered_past(const event& access) noexcept {
  return access.is_seq_cst ? access.past : fenced_in(access.past);
}

}  // namespace

void reset() noexcept {
  access_log.clear();
  fence_log.clear();
}

void add_access(const event& access) noexcept { access_log.add(access); }

void add_fence(const event& fence) noexcept { fence_log.add(fence); }

std::uint32_t oldest_readable(const event& load) noexcept {
  // The seq_cst events in it must come before the load, or before its fence.
  vector_clock earlier = ordered_past(load);
  if (earlier == vector_clock{}) return 0;
  const std::span all = access_log.items();
  floors[load.word] = 0;
  for (const event& each : all) floors[each.word] = 0;

  for (bool grew = true; grew;) {
    grew = false;
    const vector_clock fenced = fenced_in(earlier);
    for (std::size_t i = all.size(); i-- > 0;) {
      const event& each = all[i];
      std::uint32_t& floor = floors[each.word];
      if (each.rank < floor) {
        grew = (!each.is_in(fenced) && join(earlier, ordered_past(each))) || grew;
      } else if (each.rank > floor && each.is_in(each.is_seq_cst ? earlier : fenced)) {
        floor = each.rank;
        grew = true;
      }
    }
  }
  return floors[load.word] / 2;
}

}  // namespace onceflight::verification::total_order
