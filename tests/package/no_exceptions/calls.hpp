// What the two halves of the program share. calls.cpp is compiled once for each.
#pragma once

#include <functional>
#include <string>

#include <onceflight/cache.hpp>

using names = onceflight::cache<int, std::string>;
using computation = std::function<std::string()>;

struct half {
  /// Makes every call, also on `shared`, and exits if a result is wrong.
  void (*make_every_call)(names& shared);
  std::string (*get_or_compute)(names& cache, int key, const computation& f);
  /// Makes the mistake that has this name.
  void (*go_wrong)(const std::string& how);
};

extern const half with_exceptions, without_exceptions;

void expect(bool holds, const char* what);
#define EXPECT(condition) expect(static_cast<bool>(condition), #condition)
