// What the replay tests share: a file that lasts for one test, and short ways to read it.
#pragma once

#include <gmock/gmock.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <sstream>
#include <string>

#include "trace/trace.hpp"

namespace onceflight::replay::test {

using namespace std::chrono_literals;
using namespace std::string_literals;
using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class scratch_file {
 public:
  explicit scratch_file(const std::string& bytes, const std::string& name = "trace")
      : path_{testing::TempDir() + "replay-" + std::to_string(getpid()) + '-' + name} {
    std::ofstream{path_, std::ios::binary} << bytes;
  }
  scratch_file(const scratch_file&) = delete;
  scratch_file& operator=(const scratch_file&) = delete;
  ~scratch_file() { std::remove(path_.c_str()); }

  [[nodiscard]] const std::string& path() const { return path_; }

  [[nodiscard]] std::string contents() const {
    std::ostringstream bytes;
    bytes << std::ifstream{path_, std::ios::binary}.rdbuf();
    return bytes.str();
  }

 private:
  std::string path_;
};

inline trace trace_of(const std::string& bytes, const read_options& options = {}) {
  return read_trace(scratch_file{bytes}.path(), options);
}

/// The keys as letters, in order of first appearance: "aba" for 7, 9, 7. Or the error's message.
inline std::string outcome_of(const std::string& bytes, const read_options& options = {}) {
  try {
    std::string letters;
    for (const std::uint32_t key : trace_of(bytes, options).keys) {
      letters += static_cast<char>('a' + key % 26);
    }
    return letters;
  } catch (const trace_error& error) {
    return "error: "s + error.what();
  }
}

inline std::string little_endian(std::uint64_t number, std::size_t width) {
  std::string bytes;
  for (; bytes.size() < width; number >>= 8U) bytes += static_cast<char>(number & 0xFFU);
  return bytes;
}

inline std::string repeated(const std::string& text, std::size_t times) {
  std::string all;
  while (times-- > 0) all += text;
  return all;
}

}  // namespace onceflight::replay::test
