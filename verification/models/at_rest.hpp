// What must hold inside a cache that no thread is using, and that has just reclaimed. No caller can
// see these faults at once: they waste memory, or keep an entry from leaving in its turn.
#pragma once

#include <cstddef>
#include <vector>

#include <onceflight/detail/cache/core.hpp>

namespace onceflight::verification {

/// Empties every eviction queue.
std::vector<detail::queue_id> take_ids(detail::core& cache);

class at_rest {
 public:
  explicit at_rest(detail::core& cache);

  [[nodiscard]] std::vector<const detail::slot*> ready() const;
  [[nodiscard]] std::size_t failures() const;

  /// Each cell of the pool is free or in the table, and the counts that steer upkeep are right.
  void check_memory() const;
  /// Each entry's leaf is due by the entry's deadline. It uses the tree up.
  void check_deadlines() const;
  /// Some id names each entry. It uses the queues up.
  void check_queues() const;

 private:
  struct linked {
    detail::slot* node;
    detail::slot_word state;
  };

  detail::core& cache_;
  std::vector<linked> slots_;
};

}  // namespace onceflight::verification
