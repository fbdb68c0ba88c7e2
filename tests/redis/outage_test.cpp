// A server that is down, slow, full or restarted.
#include <csignal>
#include <filesystem>

#include "support.hpp"

namespace redis_testing {

TEST_F(redis, without_a_server_lookups_compute_locally_and_writes_say_so) {
  server.kill();
  text_cache cache{patient()};
  EXPECT_FALSE(cache.connected());
  EXPECT_THAT(cache.last_error(), HasSubstr(server.path()));
  EXPECT_EQ(cache.get_or_compute("k", gives("local")), "local");
  EXPECT_EQ(cache.get_or_compute("k", never()), "local");
  EXPECT_EQ(cache.get("k"), "local");
  EXPECT_THAT([&] { cache.erase("k"); }, ThrowsMessage<redis_error>(HasSubstr("did not reach")));
  EXPECT_EQ(cache.get("k"), std::nullopt);
  EXPECT_THROW(cache.insert_or_assign("k", "v"), redis_error);

  cache.get_or_compute("k", gives("local"));
  server.start();
  await([&] { return cache.connected(); });
  EXPECT_EQ(cache.get_or_compute("k", gives("shared")), "shared");
}

TEST_F(redis, a_value_computed_offline_lives_for_the_shorter_of_two_times) {
  server.kill();
  for (const auto option : {&redis_options::offline_ttl, &redis_options::time_to_live}) {
    redis_options brief = patient();
    brief.*option = 5ms;
    text_cache cache{brief};
    cache.get_or_compute("k", gives("v"));
    await([&] { return !cache.get("k"); });
  }
}

TEST_F(redis, a_silent_server_costs_the_copies_though_no_call_is_made) {
  redis_options hasty = patient();
  hasty.timeout = 100ms;
  text_cache cache{hasty};
  await([&] { return cache.get_or_compute("k", gives("v")) == "v" && cache.local_size() == 1; });
  server.pause();
  await([&] { return cache.local_size() == 0; });
  EXPECT_THAT(cache.last_error(), HasSubstr("timed out"));
  server.resume();
  await([&] { return cache.connected(); });
}

TEST_F(redis, every_call_to_a_paused_server_times_out) {
  redis_options hasty = patient();
  hasty.timeout = 100ms;
  const std::function<void(text_cache&)> calls[]{
      [](text_cache& cache) { EXPECT_EQ(cache.get_or_compute("k", gives("v")), "v"); },
      [](text_cache& cache) { EXPECT_THROW(cache.erase("k"), redis_error); },
      [](text_cache& cache) {  // more than the socket takes
        EXPECT_THROW(cache.insert_or_assign("k", std::string(4 << 20, 'x')), redis_error);
      },
      [&](text_cache&) { EXPECT_FALSE(text_cache{hasty}.connected()); }};
  for (const auto& call : calls) {
    text_cache cache{hasty};
    await([&] { return cache.connected(); });
    server.pause();
    call(cache);
    server.resume();
  }
}

TEST_F(redis, a_server_that_dies_during_a_send_raises_no_sigpipe) {
  std::signal(SIGPIPE, SIG_DFL);
  text_cache cache{patient()};
  server({"CONFIG", "SET", "proto-max-bulk-len", "1mb"});  // it hangs up on reading the length
  EXPECT_THROW(cache.insert_or_assign("k", std::string(8 << 20, 'x')), redis_error);
}

TEST_F(redis, a_waiter_computes_locally_when_the_server_dies) {
  text_cache holder{patient()}, cache{patient()};
  held_lookup slow{holder, "k", gives("held")};
  auto waiting = ask(cache, "k", gives("local"));
  await([&] { return cache.stats().waits == 1; });
  server.kill();
  EXPECT_EQ(waiting.get(), "local");
  EXPECT_EQ(slow.finish(), "held");
}

TEST_F(redis, a_lease_that_a_restart_brings_back_stores_nothing_and_is_released) {
  text_cache cache{patient()};
  for (const bool ends_offline : {false, true}) {
    held_lookup old{cache, "k", gives("old")};
    server({"SAVE"});
    server({"DEL", "t:k"});
    server.kill();
    await([&] { return !cache.connected(); });
    if (ends_offline) old.finish();
    server.start();
    await([&] { return cache.connected(); });
    if (!ends_offline) old.finish();
    EXPECT_EQ(server({"EXISTS", "t:k"}), "0");
  }
}

TEST_F(redis, a_full_server_still_serves_reads_and_erases) {
  text_cache cache{patient()};
  cache.insert_or_assign("stored", "v");
  server({"CONFIG", "SET", "maxmemory", "1"});
  EXPECT_EQ(cache.get_or_compute("k", gives("local")), "local");
  EXPECT_EQ(cache.get_or_compute("k", never()), "local");
  EXPECT_THAT(cache.last_error(), HasSubstr("OOM"));
  EXPECT_THROW(cache.insert_or_assign("k", "v"), redis_error);
  EXPECT_EQ(cache.get("stored"), "v");
  EXPECT_TRUE(cache.erase("stored"));
  EXPECT_EQ(cache.stats().connections, 1U);
}

// Such a server answers PING with an error, as it does each write.
TEST_F(redis, a_server_that_cannot_save_keeps_its_connections) {
  redis_options hasty = patient();
  hasty.timeout = 100ms;
  std::filesystem::create_directory(
      std::filesystem::path{server.path()}.replace_filename("dump.rdb"));
  server({"CONFIG", "SET", "save", "3600 1000000"});
  server({"BGSAVE"});
  await([&] { return server({"PING"}).starts_with("MISCONF"); });
  server({"CONFIG", "RESETSTAT"});
  const text_cache cache{hasty};
  await([&] { return number_after("errorstat_MISCONF:count=", "errorstats") >= 6; });
  EXPECT_THAT(cache.last_error(), testing::Not(HasSubstr("MISCONF")));
}

TEST_F(redis, attempts_to_reconnect_back_off) {
  text_cache cache{patient()};
  plain_client admin{server.path()};
  admin({"CONFIG", "SET", "maxclients", "1"});
  const auto began = std::chrono::steady_clock::now();
  admin({"CLIENT", "KILL", "TYPE", "pubsub"});
  await([&] {
    const std::string stats = admin({"INFO", "stats"}), label = "rejected_connections:";
    return std::stoi(stats.substr(stats.find(label) + label.size())) >= 11;
  });
  // That is six attempts, of two connections each. No slow machine can fail this.
  EXPECT_GE(std::chrono::steady_clock::now() - began, 5ms + 10ms + 20ms + 40ms + 80ms + 160ms);
  admin({"CONFIG", "SET", "maxclients", "100"});
  await([&] { return cache.connected(); });
}

}  // namespace redis_testing
