// Two things that libcds_attachment.hpp needs, and that libcds does not offer.
#pragma once

#include <dlfcn.h>

#include <cds/gc/dhp.h>

namespace onceflight::detail {

/// Detaches another thread's record, as the destructor of libcds's domain does for each.
void detach_libcds_record(cds::gc::dhp::thread_data& record);

/// libcds exports the function for that but keeps it private. An explicit instantiation may name
/// it.
template <auto FreeThreadData>
class libcds_record_access {
  using smr = cds::gc::dhp::smr;

  /// `Record` is opaque. Its only base is `thread_data`.
  template <class Record>
  static void call(void (smr::*detach)(Record*, bool), void* record) {
    (smr::instance().*detach)(static_cast<Record*>(record), false);
  }

  friend void detach_libcds_record(cds::gc::dhp::thread_data& record) {
    call(FreeThreadData, &record);
  }
};

template class libcds_record_access<&cds::gc::dhp::smr::free_thread_data>;

#if defined(__PIC__) && !defined(__PIE__)
/// libcds keeps pointers to disposers for as long as it likes, and cannot be made to forget them.
/// So a shared object with this code in it stays loaded. That is settled while it is being loaded,
/// since the loader takes a lock.
__attribute__((visibility("hidden"))) inline const bool stays_loaded = [] {
  Dl_info self{};
  if (dladdr(&stays_loaded, &self) == 0) return false;
  // It fails in a program, which stays anyway. Asking for the error clears it.
  return dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) != nullptr ||
         dlerror() == nullptr;
}();
#endif

}  // namespace onceflight::detail
