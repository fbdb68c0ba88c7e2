// The instructions of a request that misses and evicts. The program runs itself under Callgrind,
// which counts inside one function.
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "harness/keys.hpp"
#include "suites/suites.hpp"

namespace onceflight::bench {
namespace {

constexpr std::size_t miss_capacity = std::size_t{1} << 16;
constexpr std::size_t uncounted_misses = 4 * miss_capacity;
constexpr std::size_t counted_misses = 2 * miss_capacity;

[[gnu::noinline]] void counted_requests(subject& cache, requests keys) {
  computations.count = 0;
  cache.read(keys);
  if (computations.count != keys.size()) fail("a new key did not miss");
}

void run_program(std::vector<std::string> words) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  pid_t child = 0;
  if (posix_spawnp(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) != 0) {
    fail("cannot run " + words[0]);
  }
  int status = 0;
  if (waitpid(child, &status, 0) != child || status != 0) fail(words[0] + " failed");
}

figures count_instructions(const design& measured) {
  std::string profile = std::filesystem::temp_directory_path() / "onceflight-callgrind-XXXXXX";
  if (close(mkstemp(profile.data())) != 0) fail("cannot create " + profile);
  run_program({"valgrind", "--quiet", "--tool=callgrind", "--toggle-collect=*counted_requests*",
               "--callgrind-out-file=" + profile, std::filesystem::read_symlink("/proc/self/exe"),
               "--misses-of", measured.name});
  double total = 0;
  std::ifstream lines{profile};
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("summary: ")) total = std::stod(line.substr(line.find(' ')));
  }
  std::filesystem::remove(profile);
  if (total == 0) fail("Callgrind counted nothing; was the program stripped?");
  return {{"instructions", total / counted_misses}};
}

}  // namespace

void make_misses(const std::string& design_name) {
  const design_list found = designs_named({design_name});
  if (found.empty()) fail("there is no design " + design_name);
  std::vector<request> keys(uncounted_misses + counted_misses);
  for (std::size_t index = 0; index < keys.size(); ++index) keys[index] = key_at(index);
  subject& cache = found.front()->make({.capacity = miss_capacity});
  cache.read(requests{keys}.first(uncounted_misses));
  counted_requests(cache, requests{keys}.last(counted_misses));
}

void add_instruction_count() {
  add_row("release/instructions", designs_named({"onceflight", "release"}), 1,
          [] { return count_instructions; });
}

}  // namespace onceflight::bench
