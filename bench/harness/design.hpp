// What a suite sees of a cache: batches of requests behind a virtual call, and a list of designs.
// So a suite compiles without any cache's headers, and an adapter without any suite's.
#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace onceflight::bench {

/// An integer key, or the index of a string key in `setup::texts`.
using request = std::uint64_t;
using requests = std::span<const request>;

/// How many keys the front suite asks for.
inline constexpr std::size_t hot_keys = 10;

/// Prints the message and ends the process with a failure.
[[noreturn]] void fail(std::string_view message);

struct setup {
  /// The bound of a bounded design.
  std::size_t capacity = 0;
  /// The entries that a map may make room for beforehand; zero to let it grow.
  std::size_t reserve = 0;
  /// The entries that a design of the front suite stores as it is built.
  std::size_t preloaded = 0;
  /// The string keys; empty if keys are integers.
  std::span<const std::string> texts = {};
};

/// One cache under test. Each call checks every value that it gets, and fails on a wrong one.
class subject {
 public:
  virtual ~subject() = default;

  /// Gets or computes each key.
  virtual void read(requests batch) = 0;
  /// Assigns every fourth key and reads the others. The batch's size is a multiple of four.
  virtual void read_and_assign(requests batch) = 0;
  /// Reads each key, which inserts it, and then erases each.
  virtual void insert_and_erase(requests batch) = 0;
};

enum class family {
  ours,       ///< onceflight with its defaults
  bounded,    ///< a peer that evicts
  unbounded,  ///< a concurrent map
  limit,      ///< a map with no synchronisation, which threads may share only to read
  floor,      ///< no cache at all: the cost of the harness
  front,      ///< a front, or what it is compared with
  other,      ///< runs only where a suite names it
};

struct design {
  std::string name;
  family kind;
  std::function<std::unique_ptr<subject>(const setup&)> factory;

  /// Builds a cache that lasts until the process ends: destroying millions of entries takes
  /// seconds and measures nothing.
  [[nodiscard]] subject& make(const setup& how) const;
};

using design_list = std::vector<const design*>;

/// Adds a design to the program. Adapters call it as they are initialised, so a program has the
/// designs that were linked into it.
bool enrol(design added);

/// Notes the version of a library that an adapter was compiled against, for the results.
bool note_version(const std::string& library, const std::string& version);
const std::map<std::string, std::string>& versions();

design_list designs_of(std::initializer_list<family> kinds);

/// Leaves out the names that this program does not have.
design_list designs_named(std::initializer_list<std::string_view> names);

/// Leaves out the two peers that take longest to fill with millions of entries.
design_list quick_to_fill(design_list designs);

std::string_view name_of(family kind);

}  // namespace onceflight::bench
