// libcds's lock-free maps on its hazard pointers: Michael's fixed array of lists, and the
// split-ordered list. Both are told their final size, and get one bucket an entry.
#include <cds/container/michael_kvlist_hp.h>
#include <cds/container/michael_list_hp.h>
// The lists come before the maps that are built from them.
#include <cds/container/michael_map.h>
#include <cds/container/split_list_map.h>
#include <cds/init.h>
#include <cds/version.h>

#include "adapters/peer_hash.hpp"
#include "harness/driver.hpp"
#include "harness/threads.hpp"

namespace onceflight::bench {
namespace {

namespace container = cds::container;
using cds::gc::HP;

struct list_traits : container::michael_list::traits {
  using less = std::less<std::uint64_t>;
};

struct michael_traits : container::michael_map::traits {
  using hash = peer_hash<std::uint64_t>;
  using item_counter = cds::atomicity::cache_friendly_item_counter;
};

struct split_traits : container::split_list::traits {
  using hash = peer_hash<std::uint64_t>;
  using ordered_list = container::michael_list_tag;
  using ordered_list_traits = list_traits;
  using item_counter = cds::atomicity::cache_friendly_item_counter;
  static constexpr bool dynamic_bucket_table = false;
};

using michael_list = container::MichaelKVList<HP, std::uint64_t, std::uint64_t, list_traits>;
using michael_map = container::MichaelHashMap<HP, michael_list, michael_traits>;
using split_map = container::SplitListMap<HP, std::uint64_t, std::uint64_t, split_traits>;

struct runtime {
  runtime() { cds::Initialize(); }
};

struct attached_thread {
  attached_thread() { cds::threading::Manager::attachThread(); }
  attached_thread(const attached_thread&) = delete;
  attached_thread& operator=(const attached_thread&) = delete;
  ~attached_thread() { cds::threading::Manager::detachThread(); }
};

template <class Map>
class cds_map {
 public:
  explicit cds_map(const setup& how) : map_(how.capacity, 1) {}

  static void enter() { thread_local const attached_thread attached; }

  [[gnu::always_inline]] std::uint64_t get_or_compute(const std::uint64_t& key) {
    std::uint64_t value = 0;
    if (map_.find(key, [&](const typename Map::value_type& found) { value = found.second; })) {
      return value;
    }
    value = compute{}(key);
    map_.emplace(key, value);  // insert(key, value) may show the entry before its value
    return value;
  }

  void erase(const std::uint64_t& key) { map_.erase(key); }

 private:
  static constexpr std::size_t default_guards = 0;

  runtime runtime_;
  HP collector_{default_guards, std::max<std::size_t>(100, 4 * cores() + 1)};
  attached_thread builder_;
  Map map_;
};

const bool libcds_enrolled = note_version("libcds", CDS_VERSION_STRING) &&
                             enrol<cds_map<michael_map>>("cds_michael", family::unbounded) &&
                             enrol<cds_map<split_map>>("cds_split_list", family::unbounded);

}  // namespace
}  // namespace onceflight::bench
