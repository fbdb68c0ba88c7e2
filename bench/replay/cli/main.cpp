// onceflight-replay: what would this cache do on my workload?
//
// Only the result goes to standard output. The exit status is 2 for a bad command line, and 1 for
// any other failure.
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <new>
#include <system_error>

#include "cli/plan.hpp"
#include "cli/report.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

/// One line of standard error that is rewritten in place, if that is a terminal.
class progress_line {
 public:
  progress_line() = default;
  progress_line(const progress_line&) = delete;
  progress_line& operator=(const progress_line&) = delete;
  ~progress_line() { show({}); }

  void show(std::string_view text) const {
    if (on_terminal_) std::cerr << '\r' << text << "\033[K";
  }

 private:
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
};

/// "[######------------------] 25%"
std::string progress_bar(std::size_t done, std::size_t all) {
  constexpr std::size_t width = 24;
  const std::size_t filled = width * done / all;
  return '[' + std::string(filled, '#') + std::string(width - filled, '-') + "] " +
         std::to_string(100 * done / all) + '%';
}

[[noreturn]] void cannot_write(const std::string& path) {
  const int code = errno;
  throw std::system_error{code, std::generic_category(), "cannot write " + printable(path)};
}

/// Fails before the long work, and leaves an earlier plot as it is.
void check_plot_path(const settings& chosen) {
  if (!chosen.plot_path) return;
  const std::filesystem::path path = *chosen.plot_path;
  std::error_code absent;
  if (chosen.path && std::filesystem::equivalent(*chosen.path, path, absent)) {
    throw usage_error{"--plot would overwrite the trace"};
  }
  const bool existed = std::filesystem::exists(std::filesystem::symlink_status(path, absent));
  if (!std::ofstream{path, std::ios::app}) cannot_write(path);
  if (!existed) std::filesystem::remove(path, absent);
}

void write_plot(const std::string& path, const std::string& svg) {
  std::ofstream file{path};
  file << svg;
  file.close();
  if (!file) cannot_write(path);
}

bool input_is_redirected() {
  struct stat status{};
  return fstat(STDIN_FILENO, &status) == 0 && (S_ISFIFO(status.st_mode) || S_ISREG(status.st_mode));
}

trace load(const settings& chosen) {
  if (!chosen.path) {
    trace generated = generate_trace(chosen.workload);
    if (input_is_redirected()) {
      generated.notes.emplace_back("the workload is generated; give - to read standard input");
    }
    return generated;
  }
  const progress_line progress;
  read_options reading = chosen.reading;
  reading.on_progress = [&](std::size_t requests) {
    progress.show("reading: " + with_commas(requests) + " requests");
  };
  return read_trace(*chosen.path, reading);
}

std::vector<measurement> measure_all(const trace& requests, const std::vector<run_plan>& runs) {
  const progress_line progress;
  std::vector<measurement> results;
  for (const run_plan& run : runs) {
    const auto show = [&](std::size_t done) {
      const std::size_t length = requests.keys.size();
      progress.show(progress_bar(results.size() * length + done, runs.size() * length) + " run " +
                    std::to_string(results.size() + 1) + " of " + std::to_string(runs.size()) +
                    ", " + std::string{run.cache->name});
    };
    show(0);
    results.push_back(measure(requests, run, show));
  }
  return results;
}

void replay(const settings& chosen) {
  check_plot_path(chosen);
  const trace requests = load(chosen);
  report outcome{.source = chosen.path == "-" ? "standard input"
                                              : chosen.path.value_or("generated Zipf workload"),
                 .requests = &requests,
                 .notes = requests.notes,
                 .results = {}};
  const std::vector<run_plan> runs = plan_runs(chosen, requests, outcome.notes);
  for (const std::string& note : outcome.notes) std::cerr << "note: " << note << '\n';
  outcome.results = measure_all(requests, runs);
  std::cout << (chosen.json ? as_json(outcome) : as_table(outcome)) << std::flush;
  if (chosen.plot_path) write_plot(*chosen.plot_path, as_svg(outcome));
}

int fail(std::string_view cause, int status = 1) {
  std::cerr << "onceflight-replay: " << cause << '\n';
  return status;
}

}  // namespace
}  // namespace onceflight::replay

int main(int argc, char** argv) {
  using namespace onceflight::replay;
  try {
    const settings chosen = parse_command_line({argv + 1, argv + argc});
    if (chosen.answer.empty()) replay(chosen);
    std::cout << chosen.answer << std::flush;
    return std::cout ? 0 : fail("cannot write to standard output");
  } catch (const usage_error& error) {
    return fail(error.what(), 2);
  } catch (const std::bad_alloc&) {
    return fail("out of memory; replay a part of the trace, or fewer caches with --cache");
  } catch (const std::exception& error) {
    return fail(error.what());
  }
}
