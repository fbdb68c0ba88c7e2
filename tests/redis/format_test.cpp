// The stored format. These bytes are in users' servers, so they must always be read as they are
// here.
#include <cmath>
#include <cstdint>
#include <limits>

#include "support.hpp"

namespace redis_testing {

TEST_F(redis, version_1_is_written_and_read_as_these_bytes) {
  text_cache cache{patient()};
  cache.insert_or_assign("assigned", "hello");
  EXPECT_EQ(server({"GET", "t:assigned"}), "\x4f\x46\x4c\x01\x56\x00\x00\x00\x05hello"s);

  held_lookup slow{cache, "computed", gives(std::string(258, 'x'))};
  const std::string lease = server({"GET", "t:computed"});
  EXPECT_EQ(lease.substr(0, 9), "OFL\x01L\x00\x00\x00\x10"s);
  EXPECT_EQ(lease.size(), 25U);
  slow.finish();
  EXPECT_EQ(server({"GET", "t:computed"}), "OFL\x01V\x00\x00\x01\x02"s + std::string(258, 'x'));

  server({"SET", "t:value", "OFL\x01V\x00\x00\x00\x03x\x00y"s});
  EXPECT_EQ(cache.get("value"), "x\0y"s);
  server({"SET", "t:lease", "OFL\x01L\x00\x00\x00\x10sixteen-byte-tag"s, "EX", "3600"});
  EXPECT_THROW(cache.get_or_compute("lease", never(), {.timeout = 0s}), onceflight::wait_timeout);
}

template <class Number>
void expect_text(Number number, const std::string& text) {
  EXPECT_EQ(onceflight::redis_codec<Number>::encode(number), text);
  EXPECT_EQ(onceflight::redis_codec<Number>::decode(text), number);
}

TEST(redis_codec, numbers_are_these_texts) {
  expect_text(true, "1");
  expect_text('a', "97");
  expect_text(U'\U0001F600', "128512");
  expect_text(std::numeric_limits<std::int64_t>::min(), "-9223372036854775808");
  expect_text(std::numeric_limits<std::uint64_t>::max(), "18446744073709551615");
  expect_text(0.1F, "0.1");
  expect_text(0.1 + 0.2, "0.30000000000000004");
  expect_text(std::numeric_limits<double>::denorm_min(), "5e-324");
  expect_text(-std::numeric_limits<double>::infinity(), "-inf");
  expect_text(1.5L, "1.5");
  EXPECT_TRUE(std::signbit(onceflight::redis_codec<double>::decode("-0").value_or(1)));
  EXPECT_TRUE(std::isnan(onceflight::redis_codec<double>::decode("nan").value_or(0)));
}

TEST(redis_codec, a_number_that_does_not_fit_does_not_decode) {
  for (const char* text : {"", "256", "-1", "1.5", "1 ", "x"}) {
    EXPECT_EQ(onceflight::redis_codec<std::uint8_t>::decode(text), std::nullopt) << text;
  }
  EXPECT_EQ(onceflight::redis_codec<bool>::decode("2"), std::nullopt);
  EXPECT_EQ(onceflight::redis_codec<std::uint64_t>::decode("-1"), std::nullopt);
  EXPECT_EQ(onceflight::redis_codec<float>::decode("1e300"), std::nullopt);
}

TEST_F(redis, numbers_need_no_codec_and_are_not_narrowed) {
  onceflight::redis_cache<int> cache{patient()};
  EXPECT_EQ(cache.get_or_compute("k", [] { return -7; }), -7);
  EXPECT_THROW(cache.insert_or_assign("k", 1LL << 32), std::out_of_range);
  EXPECT_THROW(cache.get_or_compute("wide", [] { return 1LL << 32; }), std::out_of_range);
  EXPECT_EQ(server({"GET", "t:k"}), "OFL\1V\0\0\0\2-7"s);
}

TEST_F(redis, what_does_not_decode_is_a_miss_and_is_replaced) {
  const std::vector<std::vector<std::string>> writes{
      {"SET", "t:0", "plain text"},
      {"SET", "t:1", ""},
      {"SET", "t:2", "OFL\2V\0\0\0\1x"s},   // a later version
      {"SET", "t:3", "OFL\1V\0\0\0\2x"s},   // cut short
      {"SET", "t:4", "OFL\1V\0\0\0\1xy"s},  // appended to
      {"SET", "t:5", "OFL\1L\0\0\0\1x"s},   // a lease that never expires
      {"SET", "t:6", "OFL\1V\0\0\0\3bad"s},
      {"SET", "t:7", "OFL\1V\0\0\0\x65"s + std::string(101, 'x')},
      {"SET", "t:8", std::string(1000, 'x')},
      {"RPUSH", "t:9", "a list"}};
  redis_options small = patient();
  small.max_value_size = 100;
  hooked_cache cache{small, {{}, [](std::string_view bytes) {
                               if (bytes == "bad") throw std::runtime_error{"no value"};
                             }}};
  for (const auto& write : writes) {
    const std::string key = write[1].substr(2);
    server(write);
    EXPECT_EQ(cache.get(key), std::nullopt) << key;
    EXPECT_EQ(cache.get_or_compute(key, gives("v")), "v") << key;
    EXPECT_EQ(server({"GET", write[1]}), "OFL\1V\0\0\0\1v"s) << key;
  }
  EXPECT_EQ(cache.stats().undecodable, 2 * writes.size());
}

TEST_F(redis, keys_and_values_are_any_bytes) {
  std::string every_byte;
  for (int byte = 0; byte < 256; ++byte) every_byte += static_cast<char>(byte);
  redis_options odd = patient();
  odd.prefix = "%s\0\r\n"s;
  text_cache writer{odd}, reader{odd};
  for (const std::string& bytes : {every_byte, ""s, "a b\r\nPING\r\n"s, "') return 1 --%b"s}) {
    writer.get_or_compute(bytes, gives(bytes));
    EXPECT_EQ(reader.get(bytes), bytes);
    EXPECT_EQ(server({"EXISTS", odd.prefix + bytes}), "1");
    EXPECT_TRUE(writer.erase(bytes));
    await([&] { return !reader.get(bytes); });
  }
}

TEST_F(redis, the_size_limits_are_exact) {
  text_cache cache{patient()}, reader{patient()};
  const std::string largest(redis_options{}.max_value_size, 'x');
  cache.insert_or_assign("k", largest);
  EXPECT_THAT([&] { cache.insert_or_assign("k", largest + "x"); },
              ThrowsMessage<std::length_error>(HasSubstr("max_value_size")));
  EXPECT_TRUE(reader.get("k") == largest);

  EXPECT_TRUE(cache.get_or_compute("large", gives(largest + "x")) == largest + "x");
  EXPECT_EQ(cache.stats().oversized, 1U);
  EXPECT_EQ(cache.local_size(), 0U);
  EXPECT_EQ(server({"EXISTS", "t:large"}), "0");

  const std::string longest_key(1 << 20, 'k');
  EXPECT_EQ(cache.get_or_compute(longest_key, gives("v")), "v");
  EXPECT_THROW(cache.get_or_compute(longest_key + "k", never()), std::length_error);
}

}  // namespace redis_testing
