// Every way in which a key changes reaches the local copies, and wins against what is under way.
#include "support.hpp"

namespace redis_testing {

TEST_F(redis, writes_reach_every_cache) {
  text_cache writer{patient()}, reader{patient()};
  reader.get_or_compute("k", gives("computed"));
  writer.insert_or_assign("k", "assigned");
  EXPECT_EQ(writer.get("k"), "assigned");
  await([&] { return reader.get("k") == "assigned"; });
  EXPECT_TRUE(writer.erase("k"));
  EXPECT_EQ(writer.get("k"), std::nullopt);
  EXPECT_FALSE(writer.erase("k"));
  await([&] { return !reader.get("k"); });
}

TEST_F(redis, commands_of_other_clients_reach_the_copies) {
  text_cache cache{patient()};
  const std::vector<std::vector<std::string>> commands{
      {"DEL", "t:k"}, {"UNLINK", "t:k"}, {"PEXPIRE", "t:k", "1"}, {"FLUSHDB"}, {"FLUSHALL"}};
  for (const auto& command : commands) {
    EXPECT_EQ(cache.get_or_compute("k", gives(command[0])), command[0]);
    server(command);
    await([&] { return server({"EXISTS", "t:k"}) == "0"; });
    await([&] { return cache.local_size() == 0; });
    catch_up(cache);
  }
  EXPECT_EQ(cache.stats().connections, 1U);
}

TEST_F(redis, a_computation_that_began_before_an_erase_is_stored_nowhere) {
  text_cache holder{patient()}, other{patient()};
  const std::function<void()> erases[]{
      [&] { EXPECT_TRUE(holder.erase("k")); }, [&] { EXPECT_TRUE(other.erase("k")); },
      [&] { server({"DEL", "t:k"}); }, [&] { server({"FLUSHALL"}); }};
  for (const auto& erase : erases) {
    held_lookup old{holder, "k", gives("old")};
    erase();
    EXPECT_EQ(old.finish(), "old");
    EXPECT_EQ(server({"EXISTS", "t:k"}), "0");
    EXPECT_EQ(holder.get("k"), std::nullopt);
  }
}

TEST_F(redis, a_later_call_does_not_join_an_erased_computation) {
  text_cache cache{patient()};
  held_lookup old{cache, "k", gives("old")};
  server({"DEL", "t:k"});
  catch_up(cache);
  EXPECT_EQ(cache.get_or_compute("k", gives("new")), "new");
  old.finish();
  EXPECT_EQ(cache.get("k"), "new");
}

TEST_F(redis, an_assignment_wins_over_a_computation_and_wakes_its_waiters) {
  text_cache holder{patient()}, cache{patient()};
  held_lookup old{holder, "k", gives("old")};
  auto waiting = ask(cache, "k", never());
  await([&] { return cache.stats().waits == 1; });
  cache.insert_or_assign("k", "new");
  EXPECT_EQ(waiting.get(), "new");
  old.finish();
  EXPECT_EQ(holder.get("k"), "new");
}

TEST_F(redis, a_store_wakes_a_waiter_of_its_own_process) {
  text_cache cache{patient()};
  held_lookup old{cache, "k", gives("old")};
  cache.erase("k");
  catch_up(cache);
  held_lookup next{cache, "k", gives("new")};
  old.finish();  // which detaches the next flight too, so that a third can begin
  auto waiting = ask(cache, "k", never());
  await([&] { return cache.stats().waits == 1; });
  next.finish();
  EXPECT_EQ(waiting.get(), "new");
}

TEST_F(redis, a_value_that_changes_between_its_read_and_its_copy_is_not_kept) {
  std::function<void()> meanwhile;
  hooked_cache cache{patient(), {{}, [&](std::string_view bytes) {
                                   if (bytes == "old") meanwhile();
                                 }}};
  meanwhile = [&] {
    server({"SET", "t:k", "OFL\1V\0\0\0\3new"s});
    catch_up(cache);
  };
  for (const bool by_get : {false, true}) {
    server({"SET", "t:k", "OFL\1V\0\0\0\3old"s});
    catch_up(cache);
    EXPECT_EQ(by_get ? cache.get("k") : cache.get_or_compute("k", never()), "old");
    EXPECT_EQ(cache.get("k"), "new");
  }
}

struct hooked_move {
  static inline std::function<void()> once;
  std::string text;

  explicit hooked_move(std::string_view bytes) : text{bytes} {}
  hooked_move(const hooked_move&) = default;
  // NOLINTNEXTLINE(performance-noexcept-move-constructor)
  hooked_move(hooked_move&& other) : text{std::move(other.text)} {
    if (once) std::exchange(once, nullptr)();
  }
  bool operator==(const char* other) const { return text == other; }
};

struct hooked_move_codec {
  std::function<void()> arm;
  std::string encode(const hooked_move& value) const {
    hooked_move::once = arm;
    return value.text;
  }
  static std::optional<hooked_move> decode(std::string_view bytes) { return hooked_move{bytes}; }
};

TEST_F(redis, a_value_that_is_erased_between_its_store_and_its_copy_is_not_kept) {
  std::function<void()> meanwhile;
  onceflight::redis_cache<hooked_move, hooked_move_codec> cache{patient(), {[&] { meanwhile(); }}};
  meanwhile = [&] {
    EXPECT_EQ(server({"GETDEL", "t:k"}), "OFL\1V\0\0\0\3old"s);
    catch_up(cache);
  };
  EXPECT_EQ(cache.get_or_compute("k", [] { return hooked_move{"old"}; }).text, "old");
  EXPECT_FALSE(cache.get("k"));
}

TEST_F(redis, a_key_that_redis_stops_tracking_for_our_own_commands_is_dropped) {
  text_cache cache{patient()};
  server({"CONFIG", "SET", "tracking-table-max-keys", "4"});
  for (int i = 0; i < 50; ++i) cache.get_or_compute(std::to_string(i), gives("v"));
  await([&] { return cache.local_size() <= 4; });
}

TEST_F(redis, a_key_that_redis_evicts_for_our_own_commands_is_dropped) {
  text_cache cache{patient()};
  server({"CONFIG", "SET", "maxmemory", "4mb", "maxmemory-policy", "allkeys-random"});
  for (int i = 0; i < 100; ++i) {
    cache.get_or_compute(std::to_string(i), gives(std::string(100'000, 'x')));
  }
  EXPECT_LT(std::stoul(server({"DBSIZE"})), 50U);
  await([&] { return cache.local_size() <= std::stoul(server({"DBSIZE"})); });
}

TEST_F(redis, losing_either_connection_drops_the_copies) {
  text_cache cache{patient()};
  std::uint64_t connections = 1;
  for (const char* kind : {"normal", "pubsub"}) {
    EXPECT_EQ(cache.get_or_compute("k", gives(kind)), kind);
    EXPECT_EQ(server({"CLIENT", "KILL", "TYPE", kind}), "1");
    server({"DEL", "t:k"});
    ++connections;
    await([&] { return cache.stats().connections == connections; });
    EXPECT_EQ(cache.get("k"), std::nullopt);
  }
}

}  // namespace redis_testing
