// Real processes.
#include <unistd.h>

#include <array>
#include <deque>
#include <random>

#include "support.hpp"

namespace redis_testing {

void require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::runtime_error{otherwise};
}

TEST_F(redis, four_processes_of_eight_threads_compute_1000_keys_1000_times) {
  struct counts {
    std::atomic<int> ready, computations;
  };
  const auto shared = make_process_shared<counts>();
  std::deque<child_process> fleet;
  for (int process = 0; process < 4; ++process) {
    fleet.emplace_back([&] {
      text_cache cache{patient()};
      ++shared->ready;
      await([&] { return shared->ready == 4; });
      on_threads(8, [&](std::size_t thread) {
        for (std::size_t i = 0; i < 1000; ++i) {
          const std::string key = std::to_string(thread % 2 ? i : 999 - i);
          const computation f = [&] { return ++shared->computations, "value of " + key; };
          require(cache.get_or_compute(key, f) == "value of " + key, "a wrong value");
        }
      });
    });
  }
  for (auto& process : fleet) EXPECT_TRUE(process.succeeded());
  EXPECT_EQ(shared->computations, 1000);
}

TEST_F(redis, another_process_takes_over_from_a_killed_holder) {
  server({"DEBUG", "SET-ACTIVE-EXPIRE", "0"});  // so that the waiter must wake by itself
  const auto computing = make_process_shared<std::atomic<bool>>();
  std::optional<child_process> holder{std::in_place, [&] {
                                        redis_options brief = patient();
                                        brief.lease = 300ms;
                                        const computation endless = [&]() -> std::string {
                                          for (*computing = true;;) ::pause();
                                        };
                                        text_cache{brief}.get_or_compute("k", endless);
                                      }};
  text_cache cache{patient()};
  await([&] { return computing->load(); });
  holder.reset();
  EXPECT_EQ(cache.get_or_compute("k", gives("v")), "v");
  EXPECT_EQ(server({"GET", "t:k"}), "OFL\1V\0\0\0\1v"s);
}

TEST_F(redis, the_child_of_a_fork_starts_afresh_and_leaves_its_parent_alone) {
#if defined(__SANITIZE_THREAD__)
  GTEST_SKIP() << "ThreadSanitizer allows no thread in the child of a process with threads";
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
  GTEST_SKIP() << "ThreadSanitizer allows no thread in the child of a process with threads";
#endif
#endif
  std::optional<text_cache> cache{std::in_place, patient()}, unused{std::in_place, patient()};
  cache->get_or_compute("k", gives("parent's"));
  catch_up(*cache);  // and so its thread is past its start, which may hold a sanitizer's lock
  catch_up(*unused);
  child_process child{[&] {
    unused.reset();
    require(cache->local_size() == 0, "the child has copies that nothing invalidates");
    require(cache->get("k") == "parent's", "the child cannot read");
    server({"DEL", "t:k"});
    await([&] { return !cache->get("k"); });
    cache->insert_or_assign("k", "child's");
    cache.reset();
  }};
  ASSERT_TRUE(child.succeeded());
  await([&] { return cache->get("k") == "child's"; });
  EXPECT_EQ(unused->get("k"), "child's");
  EXPECT_EQ(cache->stats().connections + unused->stats().connections, 2U);
}

// Each key stands for a row whose version only grows. A writer raises it and then erases the key,
// as a service would. No lookup may give another key's value, or one older than an erase that its
// own process has had confirmed. When the writers stop, every process must come to the last
// versions.
class redis_under_load : public redis {
 protected:
  static constexpr std::size_t keys = 16, processes = 3;
  using versions = std::array<std::atomic<long>, keys>;

  void run(const std::function<void()>& disturb, onceflight::any_duration timeout = 1h) {
    with_.timeout = timeout;
    std::printf("seed %u\n", seed_);
    std::deque<child_process> fleet;
    for (std::size_t process = 0; process < processes; ++process) {
      fleet.emplace_back([&] { work(process); });
    }
    for (int round = 0; round < 4; ++round) {
      await_progress(&state::erases);
      disturb();
    }
    await_progress(&state::erases);
    shared_->stop = true;
    for (auto& process : fleet) EXPECT_TRUE(process.succeeded());
  }

  struct state {
    versions rows;
    std::array<std::atomic<long>, processes> lookups, erases;
    std::atomic<std::size_t> stopped;
    std::atomic<bool> stop;
  };

  void await_progress(std::array<std::atomic<long>, processes> state::* counters) {
    for (const auto& counter : (*shared_).*counters) {
      await([&, goal = counter + 20] { return counter >= goal; });
    }
  }

 private:
  static long version_in(const std::string& value, const std::string& key) {
    require(value.starts_with(key + '='), key + " gave " + value);
    return std::stol(value.substr(key.size() + 1));
  }

  enum class way { get, compute, give_up };

  /// None if it found nothing. A computation that gives up hands its flight and its lease on.
  std::optional<long> look_up(text_cache& cache, std::size_t row, way how = way::compute) try {
    const std::string key = std::to_string(row);
    const computation read = [&] {
      if (how == way::give_up) throw onceflight::cancelled{};
      return key + '=' + std::to_string(shared_->rows[row]);
    };
    const std::optional value = how == way::get ? cache.get(key) : cache.get_or_compute(key, read);
    return value ? std::optional{version_in(*value, key)} : std::nullopt;
  } catch (const onceflight::cancelled&) {
    require(how == way::give_up, "another caller's cancellation");
    return std::nullopt;
  }

  static bool try_erase(text_cache& cache, std::size_t row) try {
    cache.erase(std::to_string(row));
    return true;
  } catch (const redis_error&) {
    return false;
  }

  void work(std::size_t process) {
    with_.offline_ttl = 0s;
    with_.lease = 1s;  // one whose release fails too is left to expire
    text_cache cache{with_};
    versions erased{};
    on_threads(4, [&](std::size_t thread) {
      std::minstd_rand random{seed_ + process * 4 + thread};
      while (!shared_->stop) {
        const std::size_t row = random() % keys;
        if (thread == 0) {
          const long version = ++shared_->rows[row];
          await([&] { return try_erase(cache, row); });
          erased[row] = version;
          ++shared_->erases[process];
        } else {
          const long least = erased[row];
          const auto how = static_cast<way>(random() % 3);
          require(look_up(cache, row, how).value_or(least) >= least,
                  "a value from before an erase");
          ++shared_->lookups[process];
          std::this_thread::yield();
        }
      }
    });
    ++shared_->stopped;
    await([&] { return shared_->stopped == processes; });
    for (std::size_t row = 0; row < keys; ++row) {
      await([&] { return look_up(cache, row) == shared_->rows[row].load(); });
    }
  }

  const unsigned seed_ = static_cast<unsigned>(testing::UnitTest::GetInstance()->random_seed());
  const std::shared_ptr<state> shared_ = make_process_shared<state>();
  redis_options with_ = patient();
};

TEST_F(redis_under_load, flushes_give_no_wrong_value) {
  run([&] { server({"FLUSHALL"}); });
}

TEST_F(redis_under_load, dropped_connections_give_no_wrong_value) {
  bool subscribers = false;
  run([&] { server({"CLIENT", "KILL", "TYPE", (subscribers ^= true) ? "pubsub" : "normal"}); });
}

TEST_F(redis_under_load, restarts_give_no_wrong_value_and_lookups_go_on) {
  run([&] {
    server.kill();
    await_progress(&state::lookups);
    server.start();
  });
}

TEST_F(redis_under_load, pauses_give_no_wrong_value_and_lookups_go_on) {
  run(
      [&] {
        server.pause();
        for (int i = 0; i < 10; ++i) await_progress(&state::lookups);
        server.resume();
      },
      250ms);
}

}  // namespace redis_testing
