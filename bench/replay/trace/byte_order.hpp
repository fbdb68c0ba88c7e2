// Reads the integers of a binary format.
#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

namespace onceflight::replay {

/// The unsigned number in `bytes`, of which there are at most eight.
[[nodiscard]] constexpr std::uint64_t load_integer(std::string_view bytes, std::endian order) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const char byte = bytes[order == std::endian::big ? i : bytes.size() - 1 - i];
    value = value << 8U | static_cast<unsigned char>(byte);
  }
  return value;
}

}  // namespace onceflight::replay
