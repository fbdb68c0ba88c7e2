// Every function that is given to a cache here has a type that both halves share. So both make the
// same instances of its templates, which is the worst case for the linker.
#include "calls.hpp"

#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <onceflight/front.hpp>
#include <onceflight/memoize.hpp>

namespace {

using namespace std::chrono_literals;
using onceflight::wait_status;
using attempt = std::function<std::optional<std::string>()>;
using rows = std::map<int, std::optional<std::string>>;
using task = std::function<void()>;

const computation one = [] { return "one"; };
const attempt nothing = [] { return std::nullopt; };
const std::function<rows(const std::vector<int>&)> load = [](const auto& /*keys*/) {
  return rows{{1, "one"}, {2, std::nullopt}};
};
const std::function<std::string(const std::string*)> exclaim = [](const std::string* old) {
  return old != nullptr ? *old + "!" : "new";
};

void look_up_and_write(names& cache) {
  cache.clear();
  EXPECT(cache.get_or_compute(1, one) == "one" && cache.get_or_compute(1, one, {}) == "one");
  EXPECT(*cache.pin_or_compute(1, one) == "one" && *cache.refresh(1, one) == "one");
  EXPECT(!cache.try_get_or_compute(2, nothing) && !cache.try_get_or_compute(2, nothing, {}));
  EXPECT(cache.get(1L) && cache.pin(1L) && cache.peek(1L) && cache.contains(1L) &&
         !cache.expires_in(1L));
  EXPECT(*cache.update(1L, exclaim) == "one!" && cache.erase_if_same(1L, cache.pin(1)));
  EXPECT(cache.get_or_compute_all({1, 2}, load)[0] && !cache.pin_or_compute_all({1, 2}, load)[1]);
  const std::string text = "text";
  EXPECT(cache.insert(3L, text) && !cache.insert(3L, std::string{}) && *cache.take(3L) == text);
  cache.insert_or_assign(3L, text);
  cache.insert_or_assign(3L, std::string{});
  int visits = 0;
  cache.for_each(std::function<void(int, const std::string&)>{[&](auto&&...) { ++visits; }});
  const std::function<bool(int, const std::string&)> all = [](auto&&...) { return true; };
  EXPECT(visits == 2 && cache.erase(3L) && cache.erase_if(all) == 1);
  cache.set_capacity(50);
  cache.reclaim();
}

void wait_in_vain(names& cache) {
  auto leader = cache.join_or_lead(7);
  auto waiter = cache.join_or_lead(7);
  wait_status status{};
  std::stop_source stop;
  stop.request_stop();
  waiter.wait({.stop = stop.get_token()}, status);
  EXPECT(status == wait_status::cancelled);
  const onceflight::wait_limit brief{.timeout = 0s};
  EXPECT(!cache.get_or_compute(7, one, brief, status) && status == wait_status::timed_out);
  EXPECT(!cache.pin_or_compute(7, one, brief, status) && !cache.update(7, exclaim, brief, status));
  EXPECT(!cache.try_get_or_compute(7, nothing, brief, status));
  EXPECT(!cache.get_or_compute_all({7}, load, brief, status)[0]);
  EXPECT(!cache.pin_or_compute_all({7}, load, brief, status)[0]);
  bool told = false;
  EXPECT(waiter.on_finish(task{[&] { told = true; }}));
  leader.complete("seven");
  waiter.wait();
  EXPECT(told && *waiter.result() == "seven");
  leader = cache.join_or_lead(8);
  leader.fail(nullptr);
  const std::string text = "eight";
  EXPECT(*cache.join_or_lead(8).complete(text) == text);
}

void convert_numbers() {
  onceflight::cache<std::string, std::int16_t> numbers;
  const int five = 5;
  numbers.insert_or_assign("a", five);
  EXPECT(numbers.insert("b", five) && *numbers.join_or_lead("c").complete(five) == 5);
  EXPECT(numbers.get_or_compute("d", std::function<int()>{[] { return 5; }}) == 5);
  const std::function<int(const std::int16_t*)> six = [](auto* /*old*/) { return 6; };
  const std::function<std::optional<int>(const std::int16_t*)> maybe_six = six;
  EXPECT(*numbers.update("a", six) == 6 && *numbers.update("a", maybe_six) == 6);
  const std::function<int(const std::string&)> reload = [](const auto& /*key*/) { return 7; };
  const decltype(numbers)::options_type options{.reload = reload};
  EXPECT(options.reload("a") == 7);
}

void refresh_in_a_job() {
  std::vector<task> jobs;
  names cache{{.refresh_after = 0s,
               .reload = std::function<std::string(int)>{[](int /*key*/) { return "two"; }},
               .executor = [&](task job) { jobs.push_back(std::move(job)); }}};
  EXPECT(cache.get_or_compute(1, one) == "one" && cache.get_or_compute(1, one) == "one");
  jobs.at(0)();
  EXPECT(cache.get(1) == "two");
}

template <class Front>
void use_front(Front front, const auto& key) {
  EXPECT(front.get_or_compute(key, one) == "one" && front.get_or_compute(key, one, {}) == "one");
  EXPECT(front.get(key) == "one");
  front.forget(key);
  front.forget_all();
}

void use_fronts(names& cache) {
  use_front(onceflight::direct_front{cache}, 1L);
  use_front(onceflight::ring_front{cache}, onceflight::ring_key{1});
  use_front(onceflight::fast_keys{cache, {1, 2}}, 1);
  use_front(onceflight::make_fast_keys<1, 2>(cache), 1);
  std::map<int, std::string> map;
  onceflight::direct_front over_map{map};
  EXPECT(over_map.get_or_compute(1, one) == "one" && over_map.get(1) == "one");
}

void use_memoize() {
  using choice = std::variant<int, std::pair<std::string_view, std::optional<const char*>>>;
  using signature = std::size_t(const std::vector<choice>&, std::tuple<std::string_view>);
  const std::function<signature> count = [](const auto& all, auto) { return all.size(); };
  const auto counted = onceflight::memoize<signature>(count, {.time_to_live = 1h});
  EXPECT(counted({1, 2}, {"a"}) == 2 && counted.erase({1, 2}, {"a"}));
  const auto same = onceflight::memoize<int(int)>(std::function<int(int)>{std::identity{}}, 10);
  EXPECT(same(3) == 3 && same.size() == 1);
  same.clear();
  same.reclaim();
}

void make_every_call(names& shared) {
  look_up_and_write(shared);
  wait_in_vain(shared);
  use_fronts(shared);
  convert_numbers();
  refresh_in_a_job();
  use_memoize();
}

std::string get_or_compute(names& cache, int key, const computation& f) {
  return cache.get_or_compute(key, f);
}

void go_wrong(const std::string& how) {
  names cache{{.failure_ttl = how == "option" ? -1s : 1h}};
  auto leader = cache.join_or_lead(1);
  if (how == "timeout") cache.get_or_compute(1, one, {.timeout = 0s});
  if (how == "cycle") get_or_compute(cache, 2, [&] { return get_or_compute(cache, 2, one); });
  if (how == "key") cache.insert(std::int64_t{1} << 40, "");
  if (how == "ticket") leader.wait();
  if (how == "front") static_cast<void>(onceflight::direct_front{cache, 3});
  if (how == "failure") {
    leader.fail(std::make_exception_ptr(std::runtime_error{"the source is down"}));
    cache.get_or_compute(1, one);
  }
}

}  // namespace

#ifdef __cpp_exceptions
const half with_exceptions{make_every_call, get_or_compute, go_wrong};
#else
const half without_exceptions{make_every_call, get_or_compute, go_wrong};
#endif
