// The reclaimer's scans.
#include <onceflight/detail/memory/reclaimer.hpp>

#include <algorithm>
#include <utility>
#include <vector>

#include <onceflight/detail/memory/domain.hpp>

namespace onceflight::detail {

retirable* reclaimer::take_all(local& own) noexcept {
  own.since_scan = 0;
  own.fresh_trail.clear();
  retirable* all = nullptr;
  for (local& each : locals_) {
    for (retirable* list : {take(each.fresh), take(each.scanned)}) {
      while (list != nullptr) {
        retirable* const object = std::exchange(list, list->next_retired());
        object->set_next_retired(std::exchange(all, object));
      }
    }
  }
  return all;
}

void reclaimer::scan(local& own) {
  const std::size_t retired = std::exchange(own.since_scan, 0);
  if (retirable* const list = take(own.fresh)) {
    find_hazards(own, list, own.hazards);
    leave_scanned(own, list);
  }
  std::swap(own.scanned_trail, own.fresh_trail);
  own.fresh_trail.clear();
  own.fresh_trail.make_room(std::min(retired, 2 * limits::most_retired) +
                            2 * limits::reclaim_batch);
}

void reclaimer::find_hazards(local& own, retirable* list, std::vector<const void*>& hazards) {
  on_exit put_back{[&] {
    while (list != nullptr) retire(own, *std::exchange(list, list->next_retired()), 0);
  }};
  hazards.clear();
  if (foreign_ != nullptr) {
    for (const retirable* each = list; each != nullptr; each = each->next_retired()) {
      hazards.push_back(each);
    }
    foreign_(hazards);
  }
  own.scan_cost = collect_hazards(hazards) / limits::first_hazards;
  put_back.dismiss();
}

}  // namespace onceflight::detail
