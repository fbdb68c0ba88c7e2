// Words on Relacy's store histories and vector clocks, which a word gets at its first concurrent
// use.
#include "checker/word.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <new>

#include "checker/model.hpp"
#include "checker/relacy.hpp"
#include "checker/schedule.hpp"
#include "checker/total_order.hpp"
#include "checker/trace.hpp"

namespace onceflight::verification {
namespace {

using fiber = rl::thread_info<most_threads>;
using total_order::vector_clock;
using race_detector = rl::var_data_impl<most_threads>;

struct store_history {
  rl::atomic_data_impl<most_threads> stores;
  std::array<std::uint64_t, rl::atomic_history_size> values;
};

struct location {
  const word* owner;  ///< null once it is destroyed
  std::uint64_t newest;
  site made_at;
  race_detector* races;
  store_history* history;
};

/// Objects that last for one schedule.
template <class T, std::size_t Most>
class scratch {
 public:
  T* make() noexcept {
    check(used_ < Most, "the checker's tables suffice");
    return ::new (&memory_[used_++ * sizeof(T)]) T;
  }
  void reset() noexcept { used_ = 0; }

 private:
  alignas(T) std::array<std::byte, Most * sizeof(T)> memory_;
  std::size_t used_ = 0;
};

// A word's id is its maker and the number of words that this made before, so that it is the same in
// schedules that differ only in the order of independent steps. Maker 0 is the model itself.
constexpr std::uint32_t words_a_maker = most_words / (most_threads + 1);
// No word has these ids, under which fences conflict.
constexpr std::uint32_t fences_id = 0, process_fences_id = words_a_maker;

std::array<location, most_words> locations;
std::array<std::uint32_t, most_threads + 1> words_made;
scratch<race_detector, most_words> race_detectors;
scratch<store_history, 1024> histories;
// What preceded each compiler fence so far, and each fence on every thread.
vector_clock before_compiler_fences, before_process_fences;
std::uint64_t access_count = 0;

fiber& self() noexcept { return *static_cast<fiber*>(rl::ctx().threadx_); }

void exchange_clocks(vector_clock& released, vector_clock& acquired) noexcept {
  rl::foreach<most_threads>(released.data(), self().acq_rel_order_, rl::assign_max);
  rl::foreach<most_threads>(self().acq_rel_order_, acquired.data(), rl::assign_max);
}

[[gnu::always_inline]] inline location& location_of(const word& used, const site& at) noexcept {
  if (used.id() >= most_words || locations[used.id()].owner != &used) {
    fail("no destroyed object is used", at);
  }
  return locations[used.id()];
}

/// The scheduling point before an access, and the search for a race. Every access but an ordinary
/// write reads, as it were, the word's existence.
location& begin_concurrent_access(const word& used, access kind, const char* action,
                                  site at) noexcept {
  location& place = location_of(used, at);
  if (at.line == 0) at = place.made_at;
  const std::uint32_t id = used.id();
  schedule::before_access(id, kind);
  if (place.races == nullptr) place.races = race_detectors.make();
  const bool is_alive = place.owner != nullptr;
  if (is_alive &&
      (kind == access::plain_write ? place.races->store(self()) : place.races->load(self()))) {
    return place;
  }
  trace::add({action, at, place.newest, id});
  fail(is_alive ? "no data race" : "no destroyed object is used", at);
}

/// Most accesses set a scene or check its outcome, and need no more than this.
[[gnu::always_inline]] inline location& begin_access(const word& used, access kind,
                                                     const char* action, const site& at) noexcept {
  ++access_count;
  return schedule::is_concurrent() ? begin_concurrent_access(used, kind, action, at)
                                   : location_of(used, at);
}

store_history& history_of(location& place) noexcept {
  if (place.history == nullptr) {
    place.history = histories.make();
    rl::thread_info_base& thread = self();
    const unsigned first = thread.atomic_init(&place.history->stores);
    std::ranges::fill(place.history->stores.history_[first].first_seen_order_, ~rl::timestamp_t{});
    place.history->values[first] = place.newest;
  }
  return *place.history;
}

/// One of Relacy's functions for each order, as `order` lists them.
template <class Function>
Function pick(order how, const std::array<Function, 5>& from) noexcept {
  const Function chosen = from[static_cast<std::size_t>(how)];
  check(chosen != nullptr, "the order suits the operation");
  return chosen;
}

using base = rl::thread_info_base;
constexpr std::array<unsigned (base::*)(rl::atomic_data*), 5> any_loads{
    &base::atomic_load_relaxed, &base::atomic_load_acquire, nullptr, nullptr,
    &base::atomic_load_seq_cst},
    newest_loads{&base::atomic_load_relaxed_rmw, &base::atomic_load_acquire_rmw, nullptr, nullptr,
                 &base::atomic_load_seq_cst_rmw},
    stores{&base::atomic_store_relaxed, nullptr, &base::atomic_store_release, nullptr,
           &base::atomic_store_seq_cst};
constexpr std::array modifications{&base::atomic_rmw_relaxed, &base::atomic_rmw_acquire,
                                   &base::atomic_rmw_release, &base::atomic_rmw_acq_rel,
                                   &base::atomic_rmw_seq_cst};

vector_clock own_clock() noexcept { return std::to_array(self().acq_rel_order_); }

total_order::event event_of(const trace::step& step, std::uint32_t rank) noexcept {
  return {own_clock(), static_cast<unsigned>(self().index_), step.how == order::seq_cst, step.id,
          rank};
}

void note_write(store_history& history, unsigned index, const trace::step& step) noexcept {
  history.values[index] = step.value;
  history.stores.history_[index].seq_cst_ = false;  // or Relacy would let no seq_cst load miss it
  total_order::add_access(event_of(step, 2 * history.stores.current_index_));
  trace::add(step);
}

/// Has Relacy choose the store that a load reads, among those that the total order allows.
unsigned choose_store(store_history& history, const trace::step& step) noexcept {
  const auto choose = [&] { return (self().*pick(step.how, any_loads))(&history.stores); };
  const auto record = [&](unsigned number) -> auto& {
    return history.stores.history_[number % rl::atomic_history_size];
  };
  const unsigned last = history.stores.current_index_;
  if (self().acq_rel_order_[record(last).thread_id_] >= record(last).acq_rel_timestamp_ ||
      record(last).first_seen_order_[self().index_] != ~rl::timestamp_t{}) {
    return choose();  // it cannot miss the newest anyway
  }
  const unsigned oldest = total_order::oldest_readable(event_of(step, 0));
  if (last - oldest >= rl::atomic_history_size) return choose();
  // Relacy goes back no further than a store that seems to happen before the load.
  const rl::timestamp_t made = std::exchange(record(oldest).acq_rel_timestamp_, 0);
  const unsigned index = choose();
  record(oldest).acq_rel_timestamp_ = made;
  return index;
}

std::uint64_t load_from(location& place, bool newest, trace::step step) noexcept {
  if (!schedule::is_concurrent()) return place.newest;
  store_history& history = history_of(place);
  const unsigned index = !newest && schedule::may_load_stale()
                             ? choose_store(history, step)
                             : (self().*pick(step.how, newest_loads))(&history.stores);
  const unsigned last = history.stores.current_index_;
  const unsigned missed = (last - index) % rl::atomic_history_size;
  total_order::add_access(event_of(step, 2 * (last - missed) + 1));
  step.is_stale = missed != 0;
  if (step.is_stale) schedule::note_stale_load();
  step.value = history.values[index];
  trace::add(step);
  return step.value;
}

std::uint64_t modify_at(location& place, const trace::step& step) noexcept {
  if (schedule::is_concurrent()) {
    store_history& history = history_of(place);
    bool unseen = false;
    const unsigned index = (self().*pick(step.how, modifications))(&history.stores, unseen);
    note_write(history, index, step);
  }
  return std::exchange(place.newest, step.value);
}

}  // namespace

word::word(std::uint64_t initial, site at) noexcept {
  ++access_count;
  const bool concurrent = schedule::is_concurrent();
  const std::uint32_t maker = concurrent ? this_thread_number() + 1 : 0;
  check(++words_made[maker] < words_a_maker, "the checker's tables suffice");
  id_ = maker * words_a_maker + words_made[maker];
  locations[id_] = {this, initial, at, concurrent ? race_detectors.make() : nullptr, nullptr};
  if (concurrent) locations[id_].races->init(self());
}

word::~word() {
  location& place = begin_access(*this, access::plain_write, "destroy what was made here", {});
  place.owner = nullptr;
  if (schedule::is_concurrent()) {
    trace::add({"destroy what was made here", place.made_at, place.newest, id_});
  }
}

std::uint64_t word::load(order how, site at) const noexcept {
  location& place = begin_access(*this, access::atomic_read, "load", at);
  if (!schedule::is_concurrent()) return place.newest;
  return load_from(place, false, {"load", at, 0, id_, how});
}

std::uint64_t word::load_newest(site at) const noexcept {
  location& place = begin_access(*this, access::atomic_read, "look", at);
  return load_from(place, true, {"look", at, 0, id_});
}

void word::store(std::uint64_t value, order how, site at) noexcept {
  location& place = begin_access(*this, access::atomic_write, "store", at);
  if (schedule::is_concurrent()) {
    store_history& history = history_of(place);
    fiber& thread = self();
    const unsigned index = (thread.*pick(how, stores))(&history.stores);
    note_write(history, index, {"store", at, value, id_, how});
    // Relacy lets a store carry on the release sequence of its thread's last, and C++20 does not.
    std::ranges::copy(how == order::relaxed ? thread.release_fence_order_ : thread.acq_rel_order_,
                      history.stores.history_[index].acq_rel_order_);
  }
  place.newest = value;
}

std::uint64_t word::modify(change apply, std::uint64_t operand, order how, site at) noexcept {
  location& place = begin_access(*this, access::atomic_write, "modify", at);
  return modify_at(place, {"modify", at, apply(place.newest, operand), id_, how});
}

std::uint64_t word::compare_exchange(std::uint64_t from, std::uint64_t to, order how,
                                     order on_failure, site at) noexcept {
  location& place = begin_access(*this, access::atomic_write, "swap", at);
  return place.newest == from ? modify_at(place, {"swap", at, to, id_, how})
                              : load_from(place, true, {"fail to swap", at, 0, id_, on_failure});
}

std::uint64_t word::read() const noexcept {
  return begin_access(*this, access::plain_read, "read what was made here", {}).newest;
}

void word::write(std::uint64_t value) noexcept {
  begin_access(*this, access::plain_write, "write what was made here", {}).newest = value;
}

bool word::sleep_while(std::uint64_t value, bool timed, site at) const noexcept {
  const std::uint32_t id = id_;
  if (load_newest(at) != value) return false;
  trace::add({"sleep", at, value, id});
  const bool timed_out = schedule::sleep_on(id, timed);
  trace::add({timed_out ? "time out" : "wake", at});
  return timed_out;
}

void word::wake_all(site at) const noexcept {
  const location& place = begin_access(*this, access::atomic_write, "wake all", at);
  if (!schedule::is_concurrent()) return;
  trace::add({"wake all", at, place.newest, id_});
  schedule::wake_sleepers_on(id_);
}

void word::zero_all(const void* first, const void* end, site at) noexcept {
  const std::less<const void*> before;
  for (std::uint32_t maker = 0; maker < words_made.size(); ++maker) {
    for (std::uint32_t i = 1; i <= words_made[maker]; ++i) {
      const word* each = locations[maker * words_a_maker + i].owner;
      // The kernel orders what came before the discarding for whoever touches the page next.
      if (each != nullptr && !before(each, first) && before(each, end)) {
        const_cast<word*>(each)->store(0, order::seq_cst, at);
      }
    }
  }
}

void reset_words() noexcept {
  words_made = {};
  race_detectors.reset();
  histories.reset();
  total_order::reset();
  before_compiler_fences = before_process_fences = {};
  access_count = 0;
}

std::uint64_t accesses() noexcept { return access_count; }

void thread_fence(site at) noexcept {
  if (!schedule::is_concurrent()) return;
  schedule::before_access(fences_id, access::atomic_write);
  ++self().own_acq_rel_order_;
  exchange_clocks(before_compiler_fences, before_process_fences);
  self().atomic_thread_fence_seq_cst(rl::ctx().seq_cst_fence_order_);
  total_order::add_fence({own_clock(), static_cast<unsigned>(self().index_)});
  trace::add({"fence", at});
}

// Relacy's own `systemwide_fence` orders all steps of all threads, which would hide a missing
// release, acquire or compiler fence. These two order only each other, and each
// stronger fence is a compiler fence too.
void compiler_fence(site at) noexcept {
  if (!schedule::is_concurrent()) return;
  schedule::before_access(process_fences_id, access::atomic_read);
  exchange_clocks(before_compiler_fences, before_process_fences);
  trace::add({"compiler fence", at});
}

void fence_every_thread(site at) noexcept {
  if (!schedule::is_concurrent()) return;
  schedule::before_access(process_fences_id, access::atomic_write);
  schedule::before_access(fences_id, access::atomic_write);
  exchange_clocks(before_process_fences, before_compiler_fences);
  exchange_clocks(before_compiler_fences, before_process_fences);
  trace::add({"fence on every thread", at});
}

}  // namespace onceflight::verification
