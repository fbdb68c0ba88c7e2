// A second reclamation back end, for programs that already use libcds. Link with `cds`.
//
// A hit that copies its value is protected by a `cds::gc::DHP::Guard`, and nothing is destroyed
// until it has passed `cds::gc::DHP::retire` and `scan`. A libcds guard is bound to its thread, so
// handles, flights, writers and fronts still use the library's own hazard words.
//
// It needs no set-up: it builds the DHP domain if the program has not, attaches a thread at its
// first lookup (which allocates), and detaches it in a later call once it has ended. A shared
// object that includes this header is never unloaded. A program may also build the domain and
// attach and detach threads itself, within libcds's own rules:
//  - Build or destroy a `cds::gc::DHP` only while no other thread is in a call of such a cache.
//    Afterwards the caches go on with their own hazard words. Build a second one only when every
//    thread that used the first has ended or has been detached.
//  - A libcds disposer cannot retire, so it must not call such a cache.
#pragma once

#include <cds/gc/dhp.h>

#include <onceflight/cache.hpp>
#include <onceflight/detail/memory/libcds_attachment.hpp>

namespace onceflight {

/// The `Reclamation` argument of `cache` that selects libcds.
class libcds_hazard_pointers {
  template <class, class, class, class, class>
  friend class cache;

  class hit_guard {
   public:
    ONCEFLIGHT_INLINE static bool available() noexcept {
      return detail::libcds_attachment::ensure() && detail::hit_guard::available();
    }

    hit_guard() = default;
    hit_guard(const hit_guard&) = delete;
    hit_guard& operator=(const hit_guard&) = delete;
    ONCEFLIGHT_INLINE ~hit_guard() { finish_reading(); }

    ONCEFLIGHT_INLINE void protect(const void* object) noexcept {
      finish_reading();
      guard_.assign(const_cast<void*>(object));
    }

   private:
    /// libcds reads its guards with no ordering. This is a [let go] of the thread's own, empty
    /// word, which a scan reads after libcds's: the use of an object precedes its destruction.
    ONCEFLIGHT_INLINE static void finish_reading() noexcept {
      detail::set_hazard(detail::current_record()->hit, nullptr);
    }

    cds::gc::DHP::Guard guard_;
  };

  static constexpr detail::foreign_scan scan = detail::libcds_attachment::keep_protected;
};

template <class Key, class Value, class Hash = hash<Key>, class KeyEqual = equal_to<Key>>
using libcds_cache = cache<Key, Value, Hash, KeyEqual, libcds_hazard_pointers>;

}  // namespace onceflight
