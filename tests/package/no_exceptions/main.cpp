// With no argument, both halves work. With the name of a mistake, the half without exceptions makes
// it, which must end the process even though a handler is waiting here.
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <stdexcept>
#include <string>

#include "calls.hpp"

void expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "not true: %s\n", what);
  std::exit(1);
}

#ifdef __cpp_exceptions

namespace {

const computation fails = []() -> std::string { throw std::runtime_error{"the function threw"}; };

bool throws(const std::function<void()>& step) {
  try {
    step();
  } catch (const std::exception&) {
    return true;
  }
  return false;
}

}  // namespace

int main(int count, char** arguments) {
  names shared{100};
  if (count == 2) {
    const std::string how = arguments[1];
    throws([&] {
      if (how == "function") without_exceptions.get_or_compute(shared, 1, fails);
      without_exceptions.go_wrong(how);
    });
    return 0;
  }
  without_exceptions.make_every_call(shared);
  with_exceptions.make_every_call(shared);
  for (const char* how : {"option", "timeout", "cycle", "key", "ticket", "front", "failure"}) {
    expect(throws([&] { with_exceptions.go_wrong(how); }), how);
  }
  EXPECT(throws([&] { with_exceptions.get_or_compute(shared, 9, fails); }));
  EXPECT(without_exceptions.get_or_compute(shared, 9, [] { return "nine"; }) == "nine");
  EXPECT(with_exceptions.get_or_compute(shared, 9, fails) == "nine");
}

#else

int main() {
  names cache{100};
  without_exceptions.make_every_call(cache);
}

#endif
