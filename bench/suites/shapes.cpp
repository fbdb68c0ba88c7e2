// Hit ratios on the access shapes. They need `get` and `insert`, which most peers lack, so this
// suite calls the two caches itself.
#include "harness/shapes.hpp"

#include <onceflight/baseline/locked_lru.hpp>
#include <onceflight/cache.hpp>

#include "suites/suites.hpp"

namespace onceflight::bench {
namespace {

using shape_key = std::uint32_t;

constexpr std::size_t shape_capacity = 10'000;

template <class Cache>
bool is_hit(Cache& store, shapes::request next) {
  bool hit = true;
  switch (next.how) {
    case shapes::call::compute:
      store.get_or_compute(next.key, [&] { return hit = false, next.key; });
      break;
    case shapes::call::read:
      return store.get(next.key).has_value();
    case shapes::call::filter:
      return !store.insert(next.key, next.key);
    case shapes::call::write:
      store.insert_or_assign(next.key, next.key);
  }
  return hit;
}

template <class Cache>
figures measure_shape(const shapes::shape& shape) {
  const shapes::workload load = shape.generate(shape_capacity, 1);
  Cache store{shape_capacity};
  double lookups = 0;
  double found = 0;
  for (std::size_t index = 0; index < load.requests.size(); ++index) {
    const bool hit = is_hit(store, load.requests[index]);
    if (index < load.warm_up || load.requests[index].how == shapes::call::write) continue;
    lookups += 1;
    found += hit ? 1 : 0;
  }
  return {{"hits", 100 * found / lookups}, {"capacity", shape_capacity}};
}

}  // namespace

void add_shapes_suite() {
  for (const shapes::shape& shape : shapes::all) {
    add_row("shapes/" + std::string{shape.name}, designs_named({"onceflight", "locked_lru"}), 1,
            [shape]() -> measurement {
              return [shape](const design& measured) {
                return measured.kind == family::ours
                           ? measure_shape<cache<shape_key, shape_key>>(shape)
                           : measure_shape<baseline::locked_lru<shape_key, shape_key>>(shape);
              };
            });
  }
}

}  // namespace onceflight::bench
