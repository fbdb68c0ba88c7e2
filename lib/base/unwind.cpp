// The end of a process in which an exception has met code that was built without them.
#include <onceflight/detail/base/unwind.hpp>

#include <cstdio>
#include <cstdlib>
#include <exception>

namespace onceflight::detail {

void die(const char* cause) noexcept {
  std::fprintf(stderr, "fatal error in code that has no exceptions: %s\n", cause);
  std::abort();
}

void die(const std::exception_ptr& cause) noexcept {
  if (!cause) die("the thread was cancelled");
  try {
    std::rethrow_exception(cause);
  } catch (const std::exception& error) {
    die(error.what());
  } catch (...) {
    std::terminate();  // which names the type
  }
}

void call_or_die(void (*step)(const void*), const void* context) noexcept {
  try {
    step(context);
  } catch (...) {
    die(std::current_exception());
  }
}

}  // namespace onceflight::detail
