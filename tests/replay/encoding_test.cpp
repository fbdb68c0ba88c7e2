// From a file's bytes to its lines or records: compression, text encodings and oracleGeneral.
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>

#include "files.hpp"

namespace onceflight::replay::test {
namespace {

constexpr std::size_t packing_room = 1 << 20;

std::string gzip(const std::string& bytes) {
  const scratch_file packed{"", "gzip"};
  gzFile file = gzopen(packed.path().c_str(), "wb");
  gzwrite(file, bytes.data(), static_cast<unsigned>(bytes.size()));
  gzclose(file);
  return packed.contents();
}

std::string zstd(const std::string& bytes) {
  std::string packed(packing_room, '\0');
  ZSTD_CCtx* const context = ZSTD_createCCtx();
  ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
  packed.resize(ZSTD_compress2(context, packed.data(), packed.size(), bytes.data(), bytes.size()));
  ZSTD_freeCCtx(context);
  return packed;
}

std::string xz(const std::string& bytes) {
  const std::vector<std::uint8_t> plain{bytes.begin(), bytes.end()};
  std::vector<std::uint8_t> packed(packing_room);
  std::size_t size = 0;
  EXPECT_EQ(lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, nullptr, plain.data(), plain.size(),
                                    packed.data(), &size, packed.size()),
            LZMA_OK);
  return {packed.data(), packed.data() + size};
}

std::string widened(std::u16string_view text, std::size_t width, bool big_endian) {
  std::string bytes;
  for (const char16_t character : text) {
    std::string unit = little_endian(character, width);
    if (big_endian) std::reverse(unit.begin(), unit.end());
    bytes += unit;
  }
  return bytes;
}

std::string oracle_record(std::uint64_t time, std::uint64_t id, std::uint64_t size) {
  return little_endian(time, 4) + little_endian(id, 8) + little_endian(size, 4) +
         little_endian(UINT64_MAX, 8);
}

TEST(compression, gives_the_plain_result_also_when_joined_or_packed_twice) {
  for (const auto pack : {gzip, zstd, xz}) {
    EXPECT_EQ(outcome_of(pack("7\n9\n7\n")), "aba");
    EXPECT_EQ(outcome_of(pack("7\n9\n") + pack("7\n")), "aba");
    EXPECT_EQ(outcome_of(gzip(pack("7\n9\n7\n"))), "aba");
    EXPECT_THAT(outcome_of(pack("")), HasSubstr("it is empty"));
  }
}

TEST(compression, every_cut_is_reported) {
  for (const auto pack : {gzip, zstd, xz}) {
    const std::string whole = pack(repeated("7\n9\n", 50));
    for (std::size_t length = 2; length < whole.size(); ++length) {
      EXPECT_THAT(outcome_of(whole.substr(0, length)), HasSubstr("cut off")) << length;
    }
  }
}

TEST(compression, damage_is_reported) {
  for (const auto pack : {gzip, zstd, xz}) {
    std::string bytes = pack(repeated("7\n9\n", 50));
    bytes.back() ^= 1;
    EXPECT_THAT(outcome_of(bytes), HasSubstr("damaged"));
  }
}

TEST(compression, gzip_may_be_padded_with_zeros) {
  for (const std::size_t length : {1U, 512U, 200'000U}) {
    const std::string padding(length, '\0');
    EXPECT_EQ(outcome_of(gzip("7\n9\n7\n") + padding), "aba");
    EXPECT_EQ(outcome_of(gzip("7\n9\n") + padding + gzip("7\n")), "aba");
    EXPECT_THAT(outcome_of(gzip("7\n") + padding + "junk"), HasSubstr("damaged"));
  }
}

TEST(compression, every_skippable_frame_of_zstd_is_skipped) {
  for (std::uint64_t magic = 0x184D2A50; magic <= 0x184D2A5F; ++magic) {
    const std::string frame = little_endian(magic, 4) + little_endian(3, 4) + "abc";
    EXPECT_EQ(outcome_of(repeated(frame + zstd("7\n9\n"), 2).append(frame)), "abab") << magic;
  }
}

TEST(compression, other_containers_are_named) {
  EXPECT_THAT(outcome_of("PK\x03\x04...."), HasSubstr("zip archive"));
  EXPECT_THAT(outcome_of("BZh91AY&SY...."), HasSubstr("bzip2"));
}

TEST(encoding, wide_text_reads_like_utf8) {
  for (const bool big_endian : {false, true}) {
    for (const std::size_t width : {2U, 4U}) {
      EXPECT_EQ(outcome_of(widened(u"\uFEFF\u00E9\r\n\u4E2D\r\n\u00E9", width, big_endian)), "aba");
    }
    EXPECT_EQ(outcome_of(widened(u"7\n9\n7\n", 2, big_endian)), "aba");
    EXPECT_THAT(outcome_of(widened(u"\uFEFF7\n9\n", 2, big_endian) + '7'), HasSubstr("cut off"));
  }
}

TEST(encoding, line_ends_marks_padding_and_quotes_change_nothing) {
  for (const char* text :
       {"7\n9\n7", "7\r\n9\r\n7\r\n", "7\r9\r7\r", "7\r\r\n9\n7\r", "\uFEFF7\n9\n\uFEFF7\n",
        "\n7\n\n \t\n9\n7\n\n", " 7\t\n9\n7 \n", "\"7\"\n\"9\"\n7\n", "7;\n9;\n;\n7;\n"}) {
    EXPECT_EQ(outcome_of(text), "aba") << text;
  }
}

TEST(encoding, keys_are_compared_as_bytes) {
  EXPECT_EQ(outcome_of("1\n01\n1.0\nk\nK\ncaf\xE9\ncaf\xC3\xA9\n1\n"), "abcdefga");
  EXPECT_EQ(outcome_of("18446744073709551616\n0\n18446744073709551616\n"), "aba");
}

TEST(encoding, a_file_longer_than_the_buffers_keeps_every_key) {
  const std::string padding(100, 'x');
  std::string text;
  std::vector<std::uint32_t> expected;
  for (std::uint32_t request = 0; request < 30'000; ++request) {
    expected.push_back(request % 5'000);
    text += std::to_string(expected.back()) + padding + "\r\n";
  }
  EXPECT_EQ(trace_of(text).keys, expected);
  EXPECT_EQ(trace_of(zstd(text)).keys, expected);
}

TEST(encoding, a_line_may_reach_the_limit_but_not_pass_it) {
  const std::string longest(max_line_bytes, '1');
  EXPECT_EQ(outcome_of("7\n" + longest + "\n7\n"), "aba");
  EXPECT_THAT(outcome_of("7\n" + longest + "1\n7\n"), HasSubstr("line 2 is longer than the limit"));
}

TEST(encoding, what_is_not_a_trace_is_refused) {
  EXPECT_THAT(outcome_of(""), HasSubstr("it is empty"));
  EXPECT_THAT(outcome_of("\uFEFF\n \n"), HasSubstr("no requests"));
  EXPECT_THAT(outcome_of("key,size\n"), HasSubstr("no requests"));
  EXPECT_THAT(outcome_of("70\n9\0\n70\n"s), HasSubstr("line 2 holds a NUL byte"));
  EXPECT_THAT(outcome_of(repeated("7\n", 5000) + '\0'), HasSubstr("line 5001 holds a NUL byte"));
}

TEST(oracle_general, is_detected_and_gives_keys_sizes_and_times) {
  const std::string records = oracle_record(100, 5, 10) +
                              oracle_record(101, 5 + (1ULL << 56U), 20) + oracle_record(160, 5, 10);
  for (const std::string& bytes : {records, zstd(records)}) {
    const trace requests = trace_of(bytes, {.read_times = true});
    EXPECT_THAT(requests.keys, ElementsAre(0, 1, 0));
    EXPECT_THAT(requests.sizes, ElementsAre(10, 20, 10));
    EXPECT_THAT(requests.times, ElementsAre(0s, 1s, 60s));
  }
  EXPECT_THAT(outcome_of(records.substr(0, 60)), HasSubstr("record 3 has 12 of its 24 bytes"));
  EXPECT_THAT(outcome_of(records, {.key_column = "2"}), HasSubstr("no columns"));
}

TEST(oracle_general, skips_records_of_size_zero) {
  const trace requests =
      trace_of(oracle_record(1, 5, 0) + oracle_record(2, 6, 10) + oracle_record(3, 6, 0));
  EXPECT_THAT(requests.sizes, ElementsAre(10));
  EXPECT_EQ(requests.distinct_keys, 1U);
  EXPECT_THAT(requests.notes, Contains(HasSubstr("size 0, skipped as libCacheSim does: 2")));
}

TEST(oracle_general, is_validated_to_its_last_record) {
  const std::string records = repeated(oracle_record(1, 5, 10), 100'000) + std::string(24, 'x');
  EXPECT_THAT(outcome_of(records), HasSubstr("record 100001 is damaged"));
}

TEST(oracle_general, with_unsorted_times_needs_its_name_or_the_flag) {
  const std::string records = repeated(oracle_record(9, 5, 10) + oracle_record(1, 6, 10), 6);
  EXPECT_THAT(outcome_of(records), HasSubstr("fits --format oracleGeneral"));
  EXPECT_EQ(trace_of(records, {.format = trace_format::oracle_general}).keys.size(), 12U);
  EXPECT_EQ(read_trace(scratch_file{records, "a.oracleGeneral"}.path()).keys.size(), 12U);
}

}  // namespace
}  // namespace onceflight::replay::test
