// The run-time switch that generate.py writes into its copy of lib/. The environment names the
// mutant that is on, and a file that gets a 1 at the number of each mutant whose place is reached.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstddef>
#include <cstdlib>

#pragma GCC diagnostic ignored \
    "-Wdangling-else"  // a switch goes before a statement, with no braces

namespace onceflight::mutants {

struct switches {
  static constexpr std::size_t most = 4096;

  switches() noexcept {
    if (const char* const number = std::getenv("ONCEFLIGHT_MUTANT")) {
      chosen = std::strtoul(number, nullptr, 10);
    }
    if (const char* const path = std::getenv("ONCEFLIGHT_REACHED")) {
      const int file = open(path, O_RDWR);
      void* const mapped = mmap(nullptr, most, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
      if (mapped == MAP_FAILED) std::abort();
      close(file);
      reached = static_cast<char*>(mapped);
    }
  }

  std::size_t chosen = most;
  char* reached = nullptr;
};

inline bool is_on(std::size_t number) noexcept {
  static const switches all;
  if (all.reached != nullptr) {
    const std::atomic_ref mark{all.reached[number]};
    if (mark.load(std::memory_order_relaxed) == 0) mark.store(1, std::memory_order_relaxed);
  }
  return number == all.chosen;
}

}  // namespace onceflight::mutants
