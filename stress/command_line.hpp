// The options of onceflight-stress.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace stress {

struct command_line {
  unsigned seconds = 10;
  unsigned threads = 0;  ///< 0: each round draws its own number.
  std::uint64_t seed = 0;
  bool repeat = false;
  bool short_rounds = false;
  std::string only;
  std::string back_end;
  std::uint64_t soak = 2'000'000;
  unsigned patience = 20;
  bool skip_broken = false;
  bool verbose = false;
};

/// Nothing after `--help`, which it prints. Throws `std::invalid_argument`.
[[nodiscard]] std::optional<command_line> parse_command_line(int count, char** arguments);

}  // namespace stress
