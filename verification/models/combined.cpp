// Weights together with expiry, refresh, listeners and remembered failures. A value weighs its
// number less one, and `subject` checks the books at rest.
#include <algorithm>
#include <exception>
#include <vector>

#include "checker/model.hpp"
#include "models/subject.hpp"
#include "models/timed.hpp"

namespace onceflight::verification {
namespace {

void expect_kept_or_reported(timed& scene, const std::vector<int>& stored) {
  std::vector<int> found;
  scene.cache->reclaim();
  scene.cache->for_each([&](int, const payload& value) { found.push_back(value.get()); });
  for (const auto& each : scene.left.heard()) found.push_back(each.first);
  check(std::ranges::is_permutation(found, stored), "each value is there, or was reported once");
}

ONCEFLIGHT_MODEL(weight_and_expiry, large, "an expired weight is refunded once, whoever finds it") {
  timed scene{{.capacity = 4, .time_to_live = lifetime, .weigher = weigh}, 9, 4};
  together([&] { scene.cache.assign(1, 3); },
           [&] {
             scene.clock.set(10);
             check(scene.cache.compute(0, 2) == 2, "the old value is not returned");
           });
  expect_kept_or_reported(scene, {4, 3, 2});
}

ONCEFLIGHT_MODEL(weight_expires_as_replaced, large, "a value is replaced or expires, not both") {
  timed scene{{.capacity = 4, .time_to_live = lifetime, .weigher = weigh}, 9, 3};
  const int value = choose(2) == 0 ? 2 : 5;
  together([&] { scene.cache.assign(0, value); },
           [&] {
             scene.clock.set(10);
             scene.cache.get(1);
           });
  expect_kept_or_reported(scene, {3, value});
}

ONCEFLIGHT_MODEL(weight_of_a_second_try, large,
                 "a store that lost a race keeps its weight and life") {
  timed scene{{.capacity = 9, .time_to_live = lifetime, .weigher = weigh}, 5};
  bool inserted = false;
  together([&] { scene.cache.assign(9, 5); }, [&] { inserted = scene.cache.insert(9, 2); });
  check(scene.cache.get(9) == 5 && scene.cache->weight() == 4, "the assignment holds");
  expect_kept_or_reported(scene, inserted ? std::vector{1, 5, 2} : std::vector{1, 5});
}

ONCEFLIGHT_MODEL(weight_and_refresh, large, "a refresh that changes a weight races an eviction") {
  timed scene{{.capacity = 4, .refresh_after = lifetime, .weigher = weigh}, 10, 3};
  const int value = choose(2) == 0 ? 2 : 5;
  together([&] { scene.cache.compute(0, value); }, [&] { scene.cache.assign(1, 4); });
  check(scene.cache.get(0) != 3, "the old value is replaced or evicted");
}

ONCEFLIGHT_MODEL(weight_refreshed_too_heavy, large, "an overweight refresh leaves its key empty") {
  timed scene{{.capacity = 4, .refresh_after = lifetime, .weigher = weigh}, 10, 3};
  together([&] { scene.cache.compute(0, 9); }, [&] { scene.cache.assign(0, 2); });
  check(scene.cache.get(0) == 2, "an assignment holds, before or after");
  expect_kept_or_reported(scene, {3, 2});
}

ONCEFLIGHT_MODEL(weight_and_listener, large, "a listener may store while its caller still owes") {
  subject* self = nullptr;
  std::vector<int> found;
  const auto listener = [&](int, const payload& value, removal_cause) {
    const int number = value.get();
    found.push_back(number);
    if (number == 2) self->assign(3, 1), self->assign(3, 3);
  };
  subject cache{{.capacity = 4, .weigher = weigh, .on_removal = listener}};
  self = &cache;
  cache.assign(0, 2);
  cache.assign(1, 4);
  together([&] { cache.assign(2, 5); }, [&] { cache.erase(0); });
  cache->for_each([&](int, const payload& value) { found.push_back(value.get()); });
  check(std::ranges::is_permutation(found, std::vector{1, 2, 3, 4, 5}),
        "each value is there, or was reported once");
}

ONCEFLIGHT_MODEL(weight_and_failures, large, "remembered failures are few, and counted once") {
  timed scene{{.capacity = 9, .failure_ttl = lifetime, .weigher = weigh}, 0};
  const auto fail_key = [&](int key) {
    scene.cache.join_or_lead(key).fail(std::make_exception_ptr(0));
  };
  fail_key(1);
  together([&] { fail_key(2); }, [&] { scene.cache.assign(1, 3); });
  check(scene.cache.get(1) == 3, "a value is not taken for the failure that it replaced");
}

}  // namespace
}  // namespace onceflight::verification
