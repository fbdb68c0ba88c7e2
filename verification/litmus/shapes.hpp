// The litmus tests' programs. Every word starts at zero. Each program returns the conditions that
// together make its weak outcome; every other combination of them is sequentially consistent.
#pragma once

#include <cstdint>
#include <initializer_list>

#include <onceflight/detail/base/atomics.hpp>

#include "checker/model.hpp"

namespace onceflight::verification::litmus {

using shared = atomic<unsigned>;

enum class barrier : std::uint8_t { none, full, compiler, every_thread };

/// How one thread makes its accesses, and what it puts between them.
struct style {
  void put(shared& to, unsigned value) const noexcept {
    if (exchanges) {
      to.exchange(value, store);
    } else {
      to.store(value, store);
    }
  }

  [[nodiscard]] unsigned get(const shared& from) const noexcept { return from.load(load); }

  void fence() const noexcept {
    if (between == barrier::full) thread_fence(site::current());
    if (between == barrier::compiler) compiler_fence();
    if (between == barrier::every_thread) fence_every_thread(site::current());
  }

  const char* name;
  order store = order::relaxed, load = order::relaxed;
  barrier between = barrier::none;
  bool exchanges = false;
};

struct outcome {
  outcome(std::initializer_list<bool> conditions) noexcept {
    for (const bool each : conditions) {
      bits = 2 * bits + (each ? 1 : 0);
      weak = 2 * weak + 1;
    }
  }

  unsigned bits = 0, weak = 0;
};

inline bool store_then_miss(const style& as, shared& own, const shared& other) noexcept {
  as.put(own, 1);
  as.fence();
  return as.get(other) == 0;
}

inline void store_both(const style& as, shared& first, shared& second,
                       unsigned last_value = 1) noexcept {
  as.put(first, 1);
  as.fence();
  as.put(second, last_value);
}

inline bool see_then_store(const style& as, const shared& first, shared& second) noexcept {
  const bool saw = as.get(first) == 1;
  as.fence();
  as.put(second, 1);
  return saw;
}

/// A thread that loads two words in turn.
struct reader {
  void read(const style& as, const shared& first, const shared& second,
            unsigned wanted = 1) noexcept {
    saw = as.get(first) == wanted;
    as.fence();
    missed = as.get(second) == 0;
  }

  bool saw = false, missed = false;
};

/// Each thread stores to one word, and misses the other's store.
inline outcome store_buffering(const style& a, const style& b) {
  shared x, y;
  bool first = false, second = false;
  together([&] { first = store_then_miss(a, x, y); }, [&] { second = store_then_miss(b, y, x); });
  return {first, second};
}

/// The reader sees the flag, and misses the data.
inline outcome message_passing(const style& a, const style& b) {
  shared data, flag;
  reader one;
  together([&] { store_both(a, data, flag); }, [&] { one.read(b, flag, data); });
  return {one.saw, one.missed};
}

/// The same, where it misses three stores of the data.
inline outcome message_passing_late(const style& a, const style& b) {
  shared data, flag;
  reader one;
  together(
      [&] {
        a.put(data, 1);
        a.put(data, 1);
        store_both(a, data, flag);
      },
      [&] { one.read(b, flag, data); });
  return {one.saw, one.missed};
}

/// The same, where it reads the data with a compare-and-swap that fails.
inline outcome message_passing_swap(const style& a, const style& b) {
  shared data, flag;
  bool saw = false;
  unsigned found = 2;
  together([&] { store_both(a, data, flag); },
           [&] {
             saw = b.get(flag) == 1;
             data.compare_exchange_strong(found, 2, b.load, b.load);
           });
  return {saw, found == 0};
}

/// A thread passes on a store that it has seen, to one that misses it.
inline outcome write_to_read(const style& a, const style& b) {
  shared x, y;
  bool saw = false;
  reader last;
  together([&] { x.store(1, order::relaxed); }, [&] { saw = see_then_store(a, x, y); },
           [&] { last.read(b, y, x); });
  return {saw, last.saw, last.missed};
}

/// Two readers see two independent stores in opposite orders.
inline outcome iriw(const style& a, const style& b) {
  shared x, y;
  reader one, two;
  together([&] { a.put(x, 1); }, [&] { b.put(y, 1); }, [&] { one.read(a, x, y); },
           [&] { two.read(b, y, x); });
  return {one.saw, one.missed, two.saw, two.missed};
}

/// The same, where each reader's first load is as `a`, and all else as `b`.
inline outcome iriw_mixed(const style& a, const style& b) {
  shared x, y;
  reader one, two;
  together([&] { b.put(x, 1); }, [&] { b.put(y, 1); },
           [&] { one = {a.get(x) == 1, b.get(y) == 0}; },
           [&] { two = {a.get(y) == 1, b.get(x) == 0}; });
  return {one.saw, one.missed, two.saw, two.missed};
}

/// Each thread stores to both words, and each word ends with a thread's first store.
inline outcome two_plus_two_writes(const style& a, const style& b) {
  shared x, y;
  together([&] { store_both(a, x, y, 2); }, [&] { store_both(b, y, x, 2); });
  return {x.load(order::relaxed) == 1, y.load(order::relaxed) == 1};
}

/// A thread overwrites the flag, and misses the data.
inline outcome overwrite_and_miss(const style& a, const style& b) {
  shared data, flag;
  bool missed = false;
  together([&] { store_both(a, data, flag, 2); }, [&] { missed = store_then_miss(b, flag, data); });
  return {flag.load(order::relaxed) == 1, missed};
}

/// Each thread sees the store that the other makes after its load.
inline outcome load_buffering(const style& a, const style& b) {
  shared x, y;
  bool first = false, second = false;
  together([&] { first = see_then_store(a, x, y); }, [&] { second = see_then_store(b, y, x); });
  return {first, second};
}

/// A reader sees a store, and then misses it.
inline outcome coherence(const style& a, const style& b) {
  shared x;
  reader one;
  together([&] { a.put(x, 1); }, [&] { one.read(b, x, x); });
  return {one.saw, one.missed};
}

/// Message passing from `a` to `b`, where a third thread turns the flag's 1 into the awaited 3.
template <class Relay>
outcome relayed(const style& a, const style& b, Relay relay) {
  shared data, flag;
  reader one;
  together([&] { store_both(a, data, flag); }, [&] { relay(flag); },
           [&] { one.read(b, flag, data, 3); });
  return {one.saw, one.missed};
}

/// A read-modify-write carries a release sequence on,
inline outcome sequence_by_modifying(const style& a, const style& b) {
  return relayed(a, b, [](shared& flag) { flag.fetch_add(2, order::relaxed); });
}

/// and another thread's store ends it,
inline outcome sequence_by_storing(const style& a, const style& b) {
  return relayed(a, b, [](shared& flag) {
    if (flag.load(order::relaxed) == 1) flag.store(3, order::relaxed);
  });
}

/// even a release by a thread that has carried it on.
inline outcome sequence_by_releasing(const style& a, const style& b) {
  return relayed(a, b, [](shared& flag) {
    if (flag.fetch_add(1, order::relaxed) == 1) flag.store(3, order::release);
  });
}

/// Since C++20, so does a relaxed store by the releasing thread itself.
inline outcome sequence_by_own_store(const style& a, const style& b) {
  shared data, flag;
  reader one;
  together(
      [&] {
        store_both(a, data, flag);
        flag.store(3, order::relaxed);
      },
      [&] { one.read(b, flag, data, 3); });
  return {one.saw, one.missed};
}

}  // namespace onceflight::verification::litmus
