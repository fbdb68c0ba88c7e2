// Lookups, leases and lifetimes. Two caches in one process stand for two processes.
#include "support.hpp"

namespace redis_testing {

TEST_F(redis, a_value_is_computed_by_one_cache_and_read_by_another) {
  text_cache first{{.url = server.url(), .prefix = "t:", .timeout = 1h}}, second{patient()};
  EXPECT_EQ(second.get("k"), std::nullopt);
  EXPECT_EQ(first.get_or_compute("k", [](const std::string& key) { return key + "!"; }), "k!");
  EXPECT_EQ(second.get_or_compute("k", never()), "k!");
  EXPECT_EQ(first.stats().leases, 1U);
  EXPECT_EQ(second.stats().hits, 1U);
}

TEST_F(redis, a_local_hit_touches_no_socket) {
  text_cache cache{patient()};
  server({"SET", "t:read", "OFL\1V\0\0\0\1r"s});
  server({"SET", "t:got", "OFL\1V\0\0\0\1g"s});
  cache.get_or_compute("computed", gives("c"));
  cache.get_or_compute("read", never());
  cache.get("got");
  catch_up(cache);
  server.pause();
  EXPECT_EQ(cache.get_or_compute("computed", never()), "c");
  EXPECT_EQ(cache.get_or_compute("read", never(), {}), "r");
  EXPECT_EQ(cache.get("got"), "g");
}

TEST_F(redis, only_the_leader_asks_redis_and_it_waits_without_polling) {
  text_cache holder{patient()}, cache{patient()};
  held_lookup slow{holder, "k", gives("v")};
  const int before = calls_of("pttl");
  std::vector<std::future<std::string>> lookups(8);
  for (auto& lookup : lookups) lookup = ask(cache, "k", never());
  await([&] { return cache.stats().waits == 1; });
  EXPECT_EQ(lookups[0].wait_for(50ms), std::future_status::timeout);
  slow.finish();
  for (auto& lookup : lookups) EXPECT_EQ(lookup.get(), "v");
  EXPECT_EQ(calls_of("pttl") - before, 2);  // it read the lease, then the value
  EXPECT_EQ(cache.local_size(), 1U);
}

TEST_F(redis, get_waits_for_no_computation) {
  text_cache holder{patient()}, other{patient()};
  held_lookup slow{holder, "k", gives("v")};
  EXPECT_EQ(holder.get("k"), std::nullopt);
  EXPECT_EQ(other.get("k"), std::nullopt);
  slow.finish();
  EXPECT_EQ(holder.local_size(), 1U);
}

TEST_F(redis, a_computation_that_throws_hands_its_lease_on) {
  text_cache holder{patient()}, other{patient()};
  // A `redis_error` of the computation's own is no outage.
  held_lookup failing{holder, "k", []() -> std::string { throw redis_error{"its own"}; }};
  auto waiting = ask(other, "k", gives("second"));
  await([&] { return other.stats().waits == 1; });
  EXPECT_THAT([&] { failing.finish(); }, ThrowsMessage<redis_error>("its own"s));
  EXPECT_EQ(waiting.get(), "second");
}

TEST_F(redis, a_holder_whose_lease_expired_cannot_store) {
  redis_options brief = patient();
  brief.lease = 20ms;
  text_cache holder{brief}, other{patient()};
  held_lookup late{holder, "k", gives("late")};
  held_lookup successor{other, "k", gives("next")};
  EXPECT_EQ(late.finish(), "late");
  EXPECT_EQ(holder.stats().lost_leases, 1U);
  EXPECT_EQ(holder.get("k"), std::nullopt);
  successor.finish();
  EXPECT_EQ(holder.get_or_compute("k", never()), "next");
}

TEST_F(redis, a_wait_for_a_lease_obeys_its_limit) {
  text_cache holder{patient()}, cache{patient()};
  held_lookup slow{holder, "k", gives("v")};
  EXPECT_THROW(cache.get_or_compute("k", never(), {.timeout = 5ms}), onceflight::wait_timeout);
  std::jthread stopped{[&](const std::stop_token& stop) {
    EXPECT_THROW(cache.get_or_compute("k", never(), {.stop = stop}), onceflight::cancelled);
  }};
  await([&] { return cache.stats().waits == 2; });
}

TEST_F(redis, recursion_works_and_a_cycle_throws) {
  text_cache cache{patient()};
  const computation outer = [&] { return cache.get_or_compute("inner", gives("i")) + "o"; };
  EXPECT_EQ(cache.get_or_compute("outer", outer), "io");
  const computation cycle = [&] { return cache.get_or_compute("cycle", never()); };
  EXPECT_THROW(cache.get_or_compute("cycle", cycle), onceflight::cycle_error);
  EXPECT_EQ(server({"EXISTS", "t:cycle"}), "0");
}

TEST_F(redis, the_capacity_bounds_only_the_local_copies) {
  redis_options small = patient();
  small.capacity = 4;
  text_cache cache{small};
  for (int i = 0; i < 20; ++i) cache.get_or_compute(std::to_string(i), gives("v"));
  EXPECT_EQ(cache.local_size(), 4U);
  EXPECT_EQ(server({"DBSIZE"}), "20");
}

TEST_F(redis, a_time_to_live_is_set_in_redis) {
  redis_options timed = patient();
  timed.time_to_live = 1h;
  text_cache cache{timed};
  cache.get_or_compute("computed", gives("v"));
  cache.insert_or_assign("assigned", "v");
  for (const char* name : {"t:computed", "t:assigned"}) {
    EXPECT_NEAR(std::stod(server({"TTL", name})), 3600, 300);
  }
  EXPECT_EQ(cache.local_size(), 1U);

  timed.time_to_live = std::chrono::hours::max();
  text_cache{timed}.get_or_compute("lasting", gives("v"));
  EXPECT_EQ(server({"TTL", "t:lasting"}), "-1");
}

TEST_F(redis, no_copy_outlives_the_value_in_redis) {
  server({"DEBUG", "SET-ACTIVE-EXPIRE", "0"});  // so that no invalidation ends the copies
  redis_options brief = patient(), longer = patient();
  brief.time_to_live = 200ms;
  longer.time_to_live = 1h;
  text_cache writer{brief}, timed{longer}, untimed{patient()};
  const std::pair<const char*, text_cache*> readers[]{
      {"a", &writer}, {"b", &timed}, {"c", &untimed}};
  for (const auto& [key, reader] : readers) {
    writer.get_or_compute(key, gives("old"));
    reader->get(key);
  }
  std::this_thread::sleep_for(202ms);  // the server's clock cannot be injected
  for (const auto& [key, reader] : readers) EXPECT_EQ(reader->get(key), std::nullopt) << key;
}

#ifdef REDIS_EXAMPLE
TEST_F(redis, the_example_computes_in_its_first_run_alone) {
  const auto run = [&](const std::string& more) {
    FILE* const output = ::popen(("'" REDIS_EXAMPLE "' " + server.url() + more).c_str(), "r");
    if (output == nullptr) return std::string{"it did not start"};
    std::string text(256, '\0');
    text.resize(std::fread(text.data(), 1, text.size(), output));
    EXPECT_EQ(::pclose(output), 0);
    return text;
  };
  EXPECT_EQ(run(""), "loading ada\nada has 36 points\n");
  EXPECT_EQ(run(""), "ada has 36 points\n");
  EXPECT_EQ(run(" --erase"), "loading ada\nada has 36 points\n");
}
#endif

}  // namespace redis_testing
