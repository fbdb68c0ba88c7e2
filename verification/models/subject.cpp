#include "models/subject.hpp"

#include <algorithm>
#include <array>

#include <onceflight/detail/base/mixing.hpp>

#include "models/at_rest.hpp"

namespace onceflight::verification {
namespace {

constexpr unsigned chosen_bits = 4;

/// A hash that the cache spreads to a word whose high bits are the key's low ones, reversed.
std::size_t find_hash(unsigned key) noexcept {
  unsigned wanted = 0;
  for (unsigned bit = 0; bit < chosen_bits; ++bit) wanted = wanted << 1 | (key >> bit & 1);
  std::size_t hash = std::size_t{key + 1} << 16;
  while (detail::spread(hash, detail::os::random_seed()) >> (32 - chosen_bits) != wanted) ++hash;
  return hash;
}

}  // namespace

std::size_t key_hash::operator()(int key) const noexcept {
  static std::array<std::size_t, twin> hashes;
  const auto index = static_cast<unsigned>(key % twin);
  if (hashes[index] == 0) hashes[index] = find_hash(index);
  return hashes[index];
}

std::size_t weigh(int /*key*/, const payload& value) {
  return static_cast<std::size_t>(value.get() - 1);
}

subject::subject(const options_type& with, unsigned warm_threads)
    : weigher_{with.weigher}, has_fixed_deadlines_{!with.time_to_idle} {
  set_process_fence(choose_at_random(2) == 0 ? process_fence::works : process_fence::missing);
  cache_ = std::make_unique<cache_type>(with);
  for (unsigned i = 0; i < warm_threads; ++i) {
    as_thread(i, [&] {
      join_or_lead(0);  // abandoned at once
      cache_->reclaim();
    });
  }
}

subject::~subject() {
  if (cache_) {
    check(cache_->weight() <= cache_->capacity(), "the cache is within its capacity at rest");
    cache_->reclaim();
    const at_rest left{inside().state};
    std::size_t weight = left.failures();
    std::vector<int> ready;
    for (const detail::slot* each : left.ready()) {
      const auto& entry = detail::entry<int, payload>::of(*each);
      ready.push_back(entry.key);
      weight += weigher_ ? weigher_(entry.key, entry.value) : 1;
    }
    std::ranges::sort(ready);
    check(std::ranges::adjacent_find(ready) == ready.end(), "a key has one entry");
    check(cache_->size() == ready.size(), "the size is exact at rest");
    check(cache_->weight() == weight, "the weight is exact at rest");
    check(payload::alive() == ready.size(), "reclaim destroys every value that has left");
    left.check_memory();
    // Of two racing uses, the earlier may set a deadline back.
    if (has_fixed_deadlines_) left.check_deadlines();
    if (has_all_ids_) left.check_queues();
    destroy();
  }
  check(payload::alive() == 0, "the destructor destroys every value");
}

void subject::forget_ids() {
  take_ids(inside().state);
  has_all_ids_ = false;
}

void subject::destroy() { cache_.reset(); }

int subject::get(int key) {
  const std::optional<payload> found = cache_->get(key);
  return found ? found->get() : 0;
}

int subject::compute(int key, const std::function<int()>& make, const wait_limit& limit) {
  const auto run = [&] {
    ++computations_;
    return payload{make()};
  };
  return cache_->get_or_compute(key, run, limit).get();
}

int subject::compute(int key, int value) {
  return compute(key, [value] { return value; });
}

bool subject::insert(int key, int value) { return cache_->insert(key, payload{value}); }

void subject::assign(int key, int value) { cache_->insert_or_assign(key, payload{value}); }

bool subject::erase(int key) { return cache_->erase(key); }

subject::cache_type::ticket subject::join_or_lead(int key) { return cache_->join_or_lead(key); }

std::vector<int> subject::keys() {
  std::vector<int> found;
  cache_->for_each([&](int key, const payload& value) {
    check(value.get() != 0, "a value is whole");
    found.push_back(key);
  });
  std::ranges::sort(found);
  return found;
}

void subject::fill(std::size_t count) {
  for (int key = 0; key < static_cast<int>(count); ++key) assign(key, key + 1);
}

}  // namespace onceflight::verification
