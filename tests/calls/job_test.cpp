// Refresh jobs whose key has left, or that destroy their own cache.
#include <memory>

#include "support.hpp"

namespace calls_test {
namespace {

using refresh_job = scene;

TEST_F(refresh_job, it_does_not_call_the_source_for_an_entry_that_has_left) {
  keys reloaded;
  queue_refreshes([&](int key) {
    reloaded.push_back(key);
    return 0;
  });
  options.expire_after = [](int key, int) { return key == 3 ? 11s : 60s; };
  ints cache{options};
  for (const int key : {1, 2, 3, 4}) cache.insert(key, key);
  now += 10s;
  for (const int key : {1, 2, 3, 4}) cache.get_or_compute(key, never_runs);
  cache.erase(1);
  cache.insert_or_assign(2, 20);
  now += 1s;
  run_jobs();
  EXPECT_EQ(reloaded, keys{4});
}

TEST_F(refresh_job, a_result_that_does_not_fit_fails_it) {
  queue_refreshes(nullptr);
  options.reload = [](int key) { return (std::int64_t{key} << 32) + 7; };
  ints cache{options};
  for (const int key : {0, 1}) cache.insert(key, 1);
  now += 10s;
  for (const int key : {0, 1}) cache.get_or_compute(key, never_runs);
  run_jobs();
  EXPECT_EQ(cache.get(0), 7);
  EXPECT_EQ(cache.get(1), 1);
  EXPECT_EQ(cache.stats().failures, 1U);

  options.reload = std::function<std::int64_t(int)>{};
  EXPECT_FALSE(options.reload);
}

/// A cache of shares of `token`, with ten values and a job queued for key 0.
struct last_owner : scene {
  using shares = onceflight::cache<int, std::shared_ptr<int>>;

  void SetUp() override {
    cache = std::make_unique<shares>(shares::options_type{
        .time_to_live = 60s,
        .refresh_after = 10s,
        .weigher = [this](int, const auto&) { return reach("weigher"); },
        .on_removal = [this](int, const auto&, removal_cause) { reach("listener"); },
        .clock = [this] { return reach("clock") * now; },
        .reload = [this](int) { return token; },
        .executor = [this](std::function<void()> job) { jobs.push_back(std::move(job)); }});
    for (int key = 0; key < 10; ++key) cache->insert(key, token);
    now += 10s;
    ask(0);
  }

  void ask(int key) {
    cache->get_or_compute(key, [&] { return token; });
  }

  unsigned reach(std::string_view function) {
    EXPECT_TRUE(cache || fatal.empty())
        << "the " << function << " ran after the destructor had begun";
    if (function == fatal) std::exchange(then, [this] { drop(); })();
    return 1;
  }

  void drop() {
    cache.reset();
    // Beside the test's own, there are at most the job's old and new value, and what it reloaded.
    EXPECT_LE(token.use_count(), 4);
  }

  void expect_all_gone() {
    run_jobs();
    EXPECT_FALSE(cache);
    EXPECT_EQ(token.use_count(), 1);
  }

  std::shared_ptr<int> token = std::make_shared<int>();
  std::string_view fatal;
  std::function<void()> then = [this] { drop(); };
  std::unique_ptr<shares> cache;
};

TEST_F(last_owner, a_jobs_listener_may_destroy_the_cache) {
  fatal = "listener";
  expect_all_gone();
}

TEST_F(last_owner, so_may_its_weigher) {
  fatal = "weigher";
  expect_all_gone();
}

TEST_F(last_owner, so_may_its_clock) {
  fatal = "clock";
  expect_all_gone();
}

TEST_F(last_owner, so_may_a_job_that_runs_inside_another) {
  ask(1);
  const std::function<void()> inner = std::move(jobs.back());
  jobs.pop_back();
  fatal = "listener";
  then = [&] {
    then = [this] { cache.reset(); };
    inner();
  };
  expect_all_gone();
}

TEST_F(last_owner, the_queue_may_be_destroyed_with_the_cache) {
  fatal = "listener";
  then = [this] {
    drop();
    jobs.clear();
  };
  jobs.front()();
  expect_all_gone();
}

}  // namespace
}  // namespace calls_test
