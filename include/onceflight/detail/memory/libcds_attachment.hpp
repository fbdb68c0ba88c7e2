// A thread's place in libcds's dynamic hazard pointer domain, taken on demand.
//
// libcds does not say whether a thread is attached, and the program may detach it at any time. So
// an attachment retires itself under a guard of its own: libcds disposes of it exactly when it
// clears the thread's guards, and the next use attaches again.
//
// The program may destroy the domain while a thread is ending, but not during a call of a cache. So
// an ending thread does not touch libcds: it leaves its attachment for a later call to detach.
//
// Invariant: `held_` lists, once each, the objects that wait in this thread's libcds array.
// Progress: lock-free, as libcds's own attach and scan are.
#pragma once

#include <pthread.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <system_error>
#include <utility>
#include <vector>

#include <cds/gc/dhp.h>

#include <onceflight/detail/base/atomics.hpp>
#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/libcds_support.hpp>

namespace onceflight::detail {

class ONCEFLIGHT_API libcds_attachment {
 public:
  /// Attaches the calling thread if need be. False if that cannot be done now.
  ONCEFLIGHT_INLINE static bool ensure() noexcept { return is_attached() || try_to_attach(); }

  /// A `foreign_scan`. Throws `std::bad_alloc`.
  static void keep_protected(std::vector<const void*>& objects) {
    if (is_attached() || attach()) {
      detach_orphans();
      current_->sift(objects);
    } else if (stage_.load(memory_order::acquire) == stage::started && !smr::isUsed()) {
      objects.clear();  // the program has destroyed the domain, and every guard with it
    }
  }

 private:
  using domain = cds::gc::DHP;
  using smr = cds::gc::dhp::smr;

  enum class stage : std::uint8_t { idle, starting, started };

  /// Far less than libcds's array holds. It does not survive a scan that throws while it is full.
  static constexpr std::size_t batch = 64;

  ONCEFLIGHT_INLINE static bool is_attached() noexcept {
    return current_ != nullptr && current_->attached_.load(memory_order::relaxed);
  }

  ONCEFLIGHT_NOINLINE static bool try_to_attach() noexcept {
    return ignoring_exceptions(attach) && is_attached();
  }

  /// Builds the domain unless the program has. False while another thread is at it.
  static bool start() {
    stage seen = stage::idle;
    // [see start] pairs with [start]: the domain and the key are whole.
    if (!stage_.compare_exchange_strong(seen, stage::starting, memory_order::acquire)) {
      return seen == stage::started;
    }
    on_exit undo{[] { stage_.store(stage::idle, memory_order::release); }};
    smr::construct();
    if (const int error = pthread_key_create(&exit_key_, end_thread)) {
      throw std::system_error{error, std::generic_category(), "onceflight: no key for libcds"};
    }
    undo.dismiss();
    stage_.store(stage::started, memory_order::release);  // [start]
    return true;
  }

  static bool attach() {
    if (has_ended_ || !start() || !smr::isUsed()) return false;
    detach_orphans();
    if (current_ == nullptr) {
      auto made = std::make_unique<libcds_attachment>();
      if (pthread_setspecific(exit_key_, made.get()) != 0) throw std::bad_alloc{};
      current_ = made.release();
    }
    current_->held_.clear();
    smr::attach_thread();
    current_->record_ = smr::tls();
    hand_over();
    domain::scan();  // makes room for the next step
    domain::Guard until_detached;
    domain::retire(until_detached.assign(current_), note_detached);
    until_detached.release();
    current_->attached_.store(true, memory_order::relaxed);
    return true;
  }

  /// libcds gives an ended thread's record to a new one, in code that ThreadSanitizer does not see.
  static void hand_over() noexcept { handovers_.fetch_add(1, memory_order::acq_rel); }

  /// On its own thread, or on the one that destroys the domain.
  static void note_detached(void* attachment) noexcept {
    // [detached] pairs with [see detached]: libcds has done with the attachment.
    static_cast<libcds_attachment*>(attachment)->attached_.store(false, memory_order::release);
    hand_over();
  }

  /// Runs after the destructors of `thread_local` objects. It acts in the second round of the keys'
  /// destructors, because libcds or the program may detach the thread in the first.
  static void end_thread(void* attachment) noexcept {
    auto* const self = static_cast<libcds_attachment*>(attachment);
    if (!std::exchange(self->is_ending_, true) && pthread_setspecific(exit_key_, self) == 0) return;
    current_ = nullptr;
    has_ended_ = true;
    if (!self->attached_.load(memory_order::acquire)) return delete self;  // [see detached]
    libcds_attachment* newest = orphans_.load(memory_order::relaxed);
    do {
      self->next_orphan_ = newest;
      // [leave orphan] pairs with [take orphans]: the thread has done with its record.
    } while (!orphans_.compare_exchange_strong(newest, self, memory_order::release,
                                               memory_order::relaxed));
  }

  static void detach_orphans() {
    if (orphans_.load(memory_order::relaxed) == nullptr) return;
    libcds_attachment* next = orphans_.exchange(nullptr, memory_order::acquire);  // [take orphans]
    while (libcds_attachment* const each = next) {
      next = each->next_orphan_;
      // If libcds cannot scan for lack of memory, it keeps the record, and so the attachment.
      if (!each->attached_.load(memory_order::acquire) ||  // its domain is gone
          ignoring_exceptions([&] { detach_libcds_record(*each->record_); })) {
        hand_over();
        delete each;
      }
    }
  }

  /// The disposer. It frees nothing, so libcds may call it at any later time, on any thread.
  static void note_let_go(void* object) noexcept {
    if (current_ == nullptr) return;
    std::vector<const void*>& held = current_->held_;
    if (const auto found = std::find(held.begin(), held.end(), object); found != held.end()) {
      *found = held.back();
      held.pop_back();
    }
  }

  [[nodiscard]] bool holds(const void* object, std::size_t among) const noexcept {
    const auto end = held_.begin() + static_cast<std::ptrdiff_t>(std::min(among, held_.size()));
    return std::find(held_.begin(), end, object) != end;
  }

  void sift(std::vector<const void*>& objects) {
    domain::scan();
    for (std::size_t first = 0; first < objects.size(); first += batch) {
      const std::size_t earlier = held_.size();
      for (std::size_t i = first; i < std::min(first + batch, objects.size()); ++i) {
        if (holds(objects[i], earlier)) continue;
        held_.push_back(objects[i]);
        domain::retire(const_cast<void*>(objects[i]), note_let_go);
      }
      domain::scan();
    }
    std::erase_if(objects, [&](const void* object) { return !holds(object, held_.size()); });
  }

  static constinit inline atomic<stage> stage_{};
  static constinit inline pthread_key_t exit_key_{};
  static constinit inline atomic<std::uint64_t> handovers_{};
  static constinit inline atomic<libcds_attachment*> orphans_{};
  static constinit inline thread_local libcds_attachment* current_ = nullptr;
  static constinit inline thread_local bool has_ended_ = false;

  atomic<bool> attached_{};
  bool is_ending_ = false;
  cds::gc::dhp::thread_data* record_ = nullptr;
  libcds_attachment* next_orphan_ = nullptr;
  std::vector<const void*> held_;
};

}  // namespace onceflight::detail
