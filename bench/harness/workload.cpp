#include "harness/workload.hpp"

#include <algorithm>
#include <boost/random/discrete_distribution.hpp>
#include <cmath>
#include <map>
#include <numeric>
#include <random>

#include "harness/keys.hpp"

namespace onceflight::bench {
namespace {

constexpr std::size_t small_set = std::size_t{1} << 14;
/// Too long for a branch predictor to learn.
constexpr std::size_t short_stream = std::size_t{1} << 20;
/// Each thread's part covers far more keys than a cache, or the processor's, holds.
constexpr std::size_t long_stream = std::size_t{1} << 23;

std::vector<request> indices(std::size_t count, request first = 0) {
  std::vector<request> all(count);
  std::iota(all.begin(), all.end(), first);
  return all;
}

std::vector<request> as_keys(std::vector<request> stream) {
  std::ranges::transform(stream, stream.begin(), key_at);
  return stream;
}

/// Indices below `keys`. Ranks are shuffled, so popular keys are not neighbours in memory.
std::vector<request> zipf(std::size_t keys, double exponent, std::size_t length) {
  std::mt19937_64 random{keys};
  std::vector<double> weights(keys);
  for (std::size_t rank = 0; rank < keys; ++rank) {
    weights[rank] = std::pow(static_cast<double>(rank + 1), -exponent);
  }
  std::ranges::shuffle(weights, random);
  const boost::random::discrete_distribution<request> draw{weights};
  std::vector<request> stream(length);
  std::ranges::generate(stream, [&] { return draw(random); });
  return stream;
}

std::vector<request> uniform(std::size_t keys, std::size_t length) {
  std::mt19937_64 random{keys};
  std::vector<request> stream(length);
  std::ranges::generate(stream, [&] { return random() % keys; });
  return stream;
}

/// All keys fit, with room for a sharded cache to fill unevenly.
workload resident(std::size_t keys, std::vector<request> stream, std::size_t text_length = 0) {
  workload made{
      .capacity = keys + keys / 4 + 4096, .warm_up = indices(keys), .stream = std::move(stream)};
  if (text_length == 0) {
    made.warm_up = as_keys(std::move(made.warm_up));
    made.stream = as_keys(std::move(made.stream));
  } else {
    for (const request index : made.warm_up) made.texts.push_back(text_at(index, text_length));
  }
  return made;
}

workload small_zipf(std::size_t text_length = 0) {
  return resident(small_set, zipf(small_set, 0.99, short_stream), text_length);
}

/// The requests are the numbers of the hot keys. A front's adapter chooses those keys, since it
/// alone knows which ones collide.
workload few_hot(std::size_t text_length) {
  const std::size_t entries = 100'000;
  workload made = resident(entries, {}, text_length);
  made.warm_up = indices(hot_keys);
  made.stream = uniform(hot_keys, short_stream);
  made.preloaded = entries;
  return made;
}

workload churn() {
  const std::size_t capacity = std::size_t{1} << 16;
  std::vector<request> stream = as_keys(zipf(16 * capacity, 0.9, long_stream + 4 * capacity));
  std::vector<request> warm_up(stream.begin() + long_stream, stream.end());
  stream.resize(long_stream);
  return {.capacity = capacity,
          .warm_up = std::move(warm_up),
          .stream = std::move(stream),
          .passes = 1,
          .all_hits = false};
}

/// No key comes twice until long after every cache has forgotten it.
workload all_misses() {
  const std::size_t capacity = std::size_t{1} << 16;
  return {.capacity = capacity,
          .warm_up = as_keys(indices(4 * capacity)),
          .stream = as_keys(indices(long_stream, 4 * capacity)),
          .passes = 1,
          .all_hits = false};
}

workload may_miss(workload made, void (subject::*operation)(requests) = &subject::read) {
  made.all_hits = false;
  made.operation = operation;
  return made;
}

workload generate(const std::string& name) {
  if (name == "hot_key") return resident(1, std::vector<request>(short_stream));
  if (name == "zipf") return small_zipf();
  if (name == "uniform") {
    const std::size_t keys = std::size_t{1} << 22;
    return resident(keys, uniform(keys, long_stream));
  }
  if (name == "churn") return churn();
  if (name == "misses") return all_misses();
  if (name == "strings") return small_zipf(32);
  if (name == "assign") return may_miss(small_zipf(), &subject::read_and_assign);
  if (name == "ageing") return may_miss(small_zipf());
  if (name == "insert_erase") {
    return may_miss(resident(small_set, indices(short_stream, small_set)),
                    &subject::insert_and_erase);
  }
  if (name == "hot_integers") return few_hot(0);
  if (name == "hot_strings") return few_hot(64);
  fail("there is no workload " + name);
}

}  // namespace

subject& workload::warmed(const design& measured) const {
  // A page's first use after a fork can take microseconds, which must not fall into a sample.
  for (std::size_t index = 0; index < stream.size(); index += batch_size) {
    [[maybe_unused]] const volatile request touched = stream[index];
  }
  subject& cache = measured.make(
      {.capacity = capacity, .reserve = warm_up.size(), .preloaded = preloaded, .texts = texts});
  for (requests rest = warm_up; !rest.empty();) {
    const requests batch = rest.first(std::min(batch_size, rest.size()));
    for (int pass = 0; pass < passes; ++pass) cache.read(batch);
    rest = rest.subspan(batch.size());
  }
  return cache;
}

requests workload::part(std::size_t index, std::size_t threads) const {
  const std::size_t length = stream.size() / threads / batch_size * batch_size;
  if (length == 0) fail("the stream is too short for so many threads");
  return requests{stream}.subspan(index * length, length);
}

const workload& workload_named(const std::string& name) {
  static std::map<std::string, workload> generated;
  if (!generated.contains(name)) generated.emplace(name, generate(name));
  return generated.at(name);
}

}  // namespace onceflight::bench
