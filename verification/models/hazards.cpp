// Hazard pointers and the reclaimer, on their own.
#include <utility>
#include <vector>

#include <onceflight/detail/base/limits.hpp>
#include <onceflight/detail/memory/domain.hpp>
#include <onceflight/detail/memory/hazard.hpp>
#include <onceflight/detail/memory/reclaimer.hpp>
#include <onceflight/detail/table/cursor.hpp>
#include <onceflight/fence.hpp>

#include "checker/model.hpp"
#include "models/payload.hpp"
#include "models/writers.hpp"

namespace onceflight::verification {
namespace {

using detail::guard;

struct object : detail::retirable {
  object() noexcept : retirable{0} {}
  payload value{7};
};

/// One link to an object, and threads that read it or retire it.
class scene : public writers {
 public:
  explicit scene(process_fence fence, unsigned attached = 2) : writers{fence, attached} {}

  ~scene() {
    unlink();
    reclaim();
    check(payload::alive() == 0, "reclaim destroys all that is not protected");
    memory.destroy_all(destroy);  // the blocks of the queues
  }

  /// Null if it is gone.
  template <class Guard>
  const object* protect(Guard& keep) {
    const detail::cell seen{link_.load(order::relaxed)};
    const auto* found = from_bits<const object*>(seen.bits);
    if (found == nullptr) return nullptr;
    keep.protect(found);
    return detail::still_holds(link_, seen) ? found : nullptr;
  }

  template <class Guard = guard>
  void read() {
    Guard keep;
    if (const object* found = protect(keep)) use(*found);
  }

  static void use(const object& found) { check(found.value.get() == 7, "the object is whole"); }

  void unlink() {
    if (auto* found = from_bits<object*>(link_.exchange(0, order::relaxed))) retire(*found);
  }

  void retire(object& unlinked) { detail::reclaimer::retire(own(), unlinked); }
  void reclaim() { memory.reclaim(own(), detail::reclaimer::reach::all, destroy); }
  void reclaim_some() { memory.reclaim_some(own(), 1, destroy); }

  /// Destroys one object, and leaves the rest in the thread's queue.
  void reclaim_one() {
    own().since_step = 1;
    reclaim_some();
  }

  void retire_and_scan(int count) {
    for (int i = 0; i < count; ++i) retire(*detail::create<object>());
    reclaim_one();
  }

  void unlink_and_reclaim() {
    unlink();
    reclaim();
  }

  static void destroy(detail::retirable& unused) { detail::destroy(static_cast<object*>(&unused)); }

 private:
  atomic<std::uint64_t> link_{to_bits(detail::create<object>())};
};

void protect_against_retire(process_fence fence) {
  scene shared{fence};
  const bool is_hit = choose(2) == 0;
  together([&] { is_hit ? shared.read<detail::hit_guard>() : shared.read(); },
           [&] { shared.unlink_and_reclaim(); });
}

ONCEFLIGHT_MODEL(hazard_asymmetric, small, "with membarrier, a protected object is not destroyed") {
  protect_against_retire(process_fence::works);
}

ONCEFLIGHT_MODEL(hazard_full_fences, small,
                 "with full fences, a protected object is not destroyed") {
  protect_against_retire(process_fence::missing);
}

ONCEFLIGHT_MODEL(hazard_switch, large, "protection holds during a switch to full fences") {
  scene shared{process_fence::works};
  together([&] { shared.read(); }, [&] { shared.unlink_and_reclaim(); }, use_full_fences);
  check(current_fence_mode() == fence_mode::full, "the switch is complete");
}

ONCEFLIGHT_MODEL(hazard_refused, small, "protection holds when membarrier is refused later on") {
  scene shared{process_fence::works};
  set_process_fence(process_fence::refused);
  together([&] { shared.read(); }, [&] { shared.unlink_and_reclaim(); });
  check(current_fence_mode() == fence_mode::full, "it falls back");
}

ONCEFLIGHT_MODEL(hazard_first_call, small, "a scan sees the hazard of a thread's first call") {
  scene shared{either_fence(), 1};
  together([&] { shared.unlink_and_reclaim(); }, [&] { shared.read(); });
}

ONCEFLIGHT_MODEL(hazard_more_words, small, "a scan sees a hazard in a new block of words") {
  scene shared{either_fence()};
  std::vector<guard> taken(detail::limits::block_hazards);
  for (guard& each : taken) each.hold(detail::this_thread(), &taken);
  together([&] { shared.read(); }, [&] { shared.unlink_and_reclaim(); });
}

ONCEFLIGHT_MODEL(hazard_moved_guard, small,
                 "a guard ends on another thread, and its word is reused") {
  scene shared{process_fence::works, 3};
  guard keep;
  const object* found = shared.protect(keep);
  together([&] { guard{}.hold(detail::this_thread(), &keep); },
           [&] { shared.unlink_and_reclaim(); },
           [&] {
             scene::use(*found);
             keep.reset();
           });
}

ONCEFLIGHT_MODEL(hazard_abandoned_block, large, "a guard protects after its thread has ended") {
  scene shared{either_fence()};
  guard keep;
  const object* found = nullptr;
  together(
      [&] {
        found = shared.protect(keep);
        end_thread();
      },
      [&] { shared.reclaim(); });
  as_thread(1, [&] { shared.unlink_and_reclaim(); });
  scene::use(*found);
}

ONCEFLIGHT_MODEL(hazard_thread_ends, small, "a scan that skips an ended thread comes after it") {
  scene shared{process_fence::works};
  together(
      [&] {
        shared.read<detail::hit_guard>();
        end_thread();
      },
      [&] { shared.unlink_and_reclaim(); });
}

ONCEFLIGHT_MODEL(reclaim_overflow, large, "an object that no queue had room for is destroyed") {
  scene shared{process_fence::works};
  together([&] { shared.memory.retire_anywhere(*detail::create<object>()); },
           [&] {
             shared.memory.retire_anywhere(*detail::create<object>());
             shared.reclaim();
           });
}

ONCEFLIGHT_MODEL(reclaim_after_the_scan, small, "a scan does not speak for what is retired later") {
  scene shared{process_fence::works};
  shared.retire_and_scan(1);
  together(
      [&] {
        shared.unlink();
        shared.memory.reclaim_some(shared.own(), 4, scene::destroy);
      },
      [&] { shared.read(); });
}

ONCEFLIGHT_MODEL(reclaim_other_queues, small, "what one thread retires, another destroys, once") {
  scene shared{process_fence::missing};
  together([&] { shared.retire_and_scan(3); }, [&] { shared.reclaim(); });
}

ONCEFLIGHT_MODEL(reclaim_inherited_queue, large, "a new thread passes on what an ended one left") {
  scene shared{process_fence::works};
  signal ended;
  together(
      [&] {
        shared.retire_and_scan(3);
        end_thread();
        ended.raise();
      },
      [&] { shared.reclaim(); },
      [&] {
        ended.await();
        shared.reclaim_one();
      });
}

ONCEFLIGHT_MODEL(reclaim_in_batches, small, "a thread's own batch spares a protected object") {
  scene shared{either_fence()};
  together([&] { shared.read(); },
           [&] {
             shared.unlink();
             shared.reclaim_some();
           });
}

ONCEFLIGHT_MODEL(reclaim_thread_exit, large, "a thread ends with objects retired; none is lost") {
  scene shared{either_fence(), 1};
  together(
      [&] {
        shared.read();
        shared.unlink();
        end_thread();
      },
      [&] {
        shared.read();
        shared.reclaim();
      });
}

}  // namespace
}  // namespace onceflight::verification
