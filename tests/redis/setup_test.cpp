// URLs, passwords and options.
#include "support.hpp"

namespace redis_testing {

template <class Error>
void expect_refused(const redis_options& with, const std::string& cause) {
  EXPECT_THAT(
      [&] { const text_cache cache{with}; },
      ThrowsMessage<Error>(testing::AllOf(HasSubstr(cause), testing::Not(HasSubstr("cret")))))
      << with.url;
}

// Only parsed, so that a fault here cannot lead to a connection.
TEST(redis_url, a_bad_one_is_refused_without_its_password) {
  const std::pair<std::string, const char*> cases[]{
      {"", "must start with"},
      {"http://:secret@host", "must start with"},
      {"rediss://:secret@host", "TLS"},
      {"redis://:secret@", "host"},
      {"redis://:secret", "host"},
      {"redis://[::1", "host"},
      {"redis://user:secret", "port"},
      {"redis://:secret@host:0", "port"},
      {"redis://:secret@host:65536", "port"},
      {"redis://:secret@host/one", "database"},
      {"redis://:se/cret@host", "%2F"},
      {"redis://host?password=se@cret", "%40"},
      {"redis://:secret%2@host", "%25"},
      {"redis://host?secret", "setting"},
      {"unix://:secret@relative", "absolute path"},
      {"unix:///a%00b", "absolute path"},
      {"unix://:secret@/" + std::string(200, 'x'), "too long"}};
  for (const auto& each : cases) {
    EXPECT_THAT([&] { onceflight::detail::redis::validated({.url = each.first}); },
                ThrowsMessage<std::invalid_argument>(testing::AllOf(
                    HasSubstr("url"), HasSubstr(each.second), testing::Not(HasSubstr("cret")))))
        << each.first;
  }
  for (const char* good :
       {"redis://[::1]", "redis://[::1]:1/", "redis://a.b-c/15", "unix:///a@b"}) {
    EXPECT_NO_THROW(onceflight::detail::redis::validated({.url = good})) << good;
  }
}

TEST_F(redis, a_bad_option_is_named) {
  const std::string url = server.url();
  expect_refused<std::invalid_argument>({.url = "secret"}, "url");
  expect_refused<std::invalid_argument>({.url = url, .time_to_live = 0s}, "time_to_live");
  expect_refused<std::invalid_argument>({.url = url, .lease = {}}, "lease");
  expect_refused<std::invalid_argument>({.url = url, .timeout = -1s}, "timeout");
  expect_refused<std::invalid_argument>({.url = url, .offline_ttl = -1s}, "offline_ttl");
  expect_refused<std::invalid_argument>({.url = url, .max_value_size = 1 << 30}, "max_value_size");
}

TEST_F(redis, the_longest_durations_work) {
  constexpr auto ever = std::chrono::years::max();
  text_cache cache{{.url = server.url(), .lease = ever, .timeout = ever, .offline_ttl = ever}};
  EXPECT_EQ(cache.get_or_compute("k", gives("v"), {.timeout = ever}), "v");
  EXPECT_EQ(server({"EXISTS", "onceflight:k"}), "1");
}

TEST_F(redis, each_form_of_url_reaches_its_database) {
  const std::string port = server.open_port();
  plain_client admin{server.path()};
  admin({"ACL",
         "SETUSER",
         "ada",
         "on",
         ">a@b/c",
         "~t:*",
         "&__redis__:invalidate",
         "+client|id",
         "+client|tracking",
         "+subscribe",
         "+ping",
         "+select",
         "+eval",
         "+multi",
         "+exec",
         "+getrange",
         "+pttl",
         "+exists",
         "+set",
         "+del"});
  admin({"CONFIG", "SET", "requirepass", "secret"});
  admin({"SELECT", "3"});
  for (const std::string& url :
       {"redis://:secret@127.0.0.1:" + port + "/3", "redis://secret@127.0.0.1:" + port + "?db=3",
        "redis://ada:a%40b%2fc@localhost:" + port + "/3",
        "unix://:secret@" + server.path() + "?db=3",
        server.url() + "?user=ada&password=a@b/c&db=3"}) {
    redis_options with = patient();
    with.url = url;
    text_cache cache{with};
    cache.get_or_compute("k", gives("v"));
    EXPECT_EQ(admin({"DEL", "t:k"}), "1") << url << ' ' << cache.last_error();
    await([&] { return !cache.get("k"); });
  }
}

TEST_F(redis, a_refusal_is_an_error_without_the_password) {
  const auto with = [&](const std::string& login, const std::string& query = "") {
    return redis_options{.url = "unix://" + login + server.path() + query, .timeout = 1h};
  };
  expect_refused<redis_error>(with(":secret@"), "password");  // the server wants none
  expect_refused<redis_error>(with("", "?db=99"), "SELECT");
  server({"ACL", "SETUSER", "ada", "on", ">secret", "~*", "&*", "+@all", "-eval"});
  expect_refused<redis_error>(with("ada:secret@"), "EVAL");
  server({"CONFIG", "SET", "requirepass", "other"});
  expect_refused<redis_error>(with(":secret@"), "password was refused");
  expect_refused<redis_error>(with(""), "needs a password");
}

}  // namespace redis_testing
