// What is special to the libcds back end. The contract's rules run on it in tests/cache.
#include <onceflight/libcds.hpp>

#include <functional>
#include <latch>
#include <memory>
#include <set>
#include <thread>
#include <utility>
#include <vector>

#include <cds/init.h>
#include <gtest/gtest.h>

namespace {

thread_local std::function<void()> inside_next_copy;

struct tracked {
  explicit tracked(std::shared_ptr<int> given) : number{std::move(given)} {}
  tracked(tracked&&) = default;
  tracked(const tracked& other) {
    if (inside_next_copy) std::exchange(inside_next_copy, nullptr)();
    number = other.number;
  }

  std::shared_ptr<int> number;
};

using cache = onceflight::libcds_cache<int, tracked>;

std::weak_ptr<int> put(cache& values, int key) {
  const auto number = std::make_shared<int>(key);
  values.insert_or_assign(key, tracked{number});
  return number;
}

void expect_working(cache& values) {
  const auto watched = put(values, 7);
  EXPECT_TRUE([](const auto& found) { return found && *found->number == 7; }(values.get(7)));
  values.erase(7);
  values.reclaim();
  EXPECT_TRUE(watched.expired());
}

TEST(libcds, a_stalled_hit_keeps_its_value_through_many_scans) {
  cache values;
  const auto watched = put(values, 1);
  std::latch copying{1}, resume{1};
  std::jthread reader{[&] {
    EXPECT_FALSE(values.get(0));
    inside_next_copy = [&] {
      copying.count_down();
      resume.wait();
    };
    EXPECT_EQ(*values.get(1)->number, 1);
  }};
  copying.wait();
  values.erase(1);
  for (int scan = 0; scan < 600; ++scan) expect_working(values);
  EXPECT_FALSE(watched.expired());
  resume.count_down();
  reader.join();
  values.reclaim();
  EXPECT_TRUE(watched.expired());
}

TEST(libcds, a_hit_is_protected_by_a_libcds_guard) {
  cache values;
  put(values, 1);
  static bool disposed;
  disposed = false;
  onceflight::detail::cursor at;
  auto& engine = onceflight::detail::access::engine_of(values);
  look_up(engine.state, engine.probe(1), onceflight::detail::purpose::inspect, at);
  inside_next_copy = [&] {
    cds::gc::DHP::retire(at.node, [](void*) { disposed = true; });
    cds::gc::DHP::scan();
  };
  EXPECT_TRUE(values.get(1));
  EXPECT_FALSE(disposed);
  cds::gc::DHP::scan();
  EXPECT_TRUE(disposed);
}

TEST(libcds, threads_come_and_go_with_no_set_up) {
  cache values{16};
  for (int round = 0; round < 20; ++round) {
    const auto work = [&] {
      for (int i = 0; i < 500; ++i) {
        put(values, i % 8);
        if (const auto found = values.get((i + 3) % 8)) {
          EXPECT_EQ(*found->number, (i + 3) % 8);
        }
        if (i % 100 == 0) values.reclaim();
      }
    };
    const std::jthread first{work}, second{work}, third{work};
  }
}

// In a child process, since it destroys the domain.
TEST(libcds, lives_with_a_program_that_manages_libcds) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto program = [] {
    cache values;
    cds::Initialize();
    for (int life = 0; life < 2; ++life) {
      const cds::gc::DHP domain;
      for (int visit = 0; visit < 2; ++visit) {
        expect_working(values);
        cds::threading::Manager::attachThread();
        expect_working(values);
        cds::threading::Manager::detachThread();
      }
    }
    {
      const cds::gc::DHP domain;
      expect_working(values);  // this thread is still attached when the domain goes
    }
    cds::Terminate();
    expect_working(values);
    std::exit(testing::Test::HasFailure() ? 1 : 0);
  };
  EXPECT_EXIT(program(), testing::ExitedWithCode(0), "");
}

TEST(libcds, the_records_of_ended_threads_are_used_again) {
  cache values;
  cds::Initialize();
  std::set<const void*> records;
  for (int round = 0; round < 100; ++round) {
    const std::jthread visitor{[&] {
      expect_working(values);
      // libcds detaches such a thread by itself when it ends.
      if (round % 2 == 0) cds::threading::Manager::attachThread();
      records.insert(cds::gc::dhp::smr::tls());
    }};
  }
  EXPECT_LE(records.size(), 2U);
}

TEST(libcds, the_domain_may_be_destroyed_while_threads_are_ending) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto program = [] {
    cache values;
    for (int life = 0; life < 500; ++life) {
      std::latch used{9};
      std::vector<std::jthread> threads(8);
      const cds::gc::DHP domain;
      for (std::jthread& each : threads) {
        each = std::jthread{[&] {
          for (int call = 0; call < 3; ++call) EXPECT_FALSE(values.get(1));
          used.arrive_and_wait();
        }};
      }
      used.arrive_and_wait();
    }
    std::exit(testing::Test::HasFailure() ? 1 : 0);
  };
  EXPECT_EXIT(program(), testing::ExitedWithCode(0), "");
}

}  // namespace
