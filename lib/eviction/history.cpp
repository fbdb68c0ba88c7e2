// The history's tables, which follow the number of entries.
#include <onceflight/detail/eviction/history.hpp>

#include <algorithm>
#include <utility>

#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail {

void history::ghost_table::free() noexcept {
  if (atomic<std::uint64_t>* const first = words) free_zeroed(first, size);
  destroy(this);
}

history::~history() {
  for (ghost_table* each = newest_.load(memory_order::relaxed); each != nullptr;) {
    ghost_table* const older = each->older;
    std::exchange(each, older)->free();
  }
}

void history::fit(std::size_t entries) noexcept {
  entries = std::max<std::size_t>(entries, 8);
  ghost_table* old = current();
  if (old != nullptr && entries <= old->size * 3 / 2 && entries >= old->size / 2) return;
  ignoring_exceptions([&] {
    ghost_table* const chosen = table_for(entries);
    // [change ghosts] pairs with [find ghosts].
    if (chosen != nullptr &&
        current_.compare_exchange_strong(old, chosen, memory_order::release,
                                         memory_order::relaxed) &&
        old != nullptr) {
      discard_zeroed<atomic<std::uint64_t>>(old->words, old->size);
    }
  });
}

/// Null if another thread has just added one.
history::ghost_table* history::table_for(std::size_t entries) {
  ghost_table* newest = newest_.load(memory_order::acquire);  // [list ghosts]
  for (ghost_table* each = newest; each != nullptr; each = each->older) {
    if (entries <= each->size * 5 / 4 && entries >= each->size * 4 / 5) return each;
  }
  auto* made = create<ghost_table>();
  on_exit undo{[&] { made->free(); }};
  made->words = make_zeroed<atomic<std::uint64_t>>(entries);
  made->size = entries;
  made->older = newest;
  // [add ghosts] pairs with [list ghosts].
  if (!newest_.compare_exchange_strong(newest, made, memory_order::release,
                                       memory_order::relaxed)) {
    return nullptr;
  }
  undo.dismiss();
  return made;
}

}  // namespace onceflight::detail
