// The formats beyond the plain table: how each is recognised, read and refused.
#include <random>

#include "files.hpp"

namespace onceflight::replay::test {
namespace {

using enum operation;

trace trace_named(const std::string& name, const std::string& bytes,
                  const read_options& options = {}) {
  return read_trace(scratch_file{bytes, name}.path(), options);
}

std::string packed_integers(const std::vector<std::uint64_t>& keys, std::size_t width, bool big) {
  std::string bytes;
  for (const std::uint64_t key : keys) {
    const std::string little = little_endian(key, width);
    bytes += big ? std::string{little.rbegin(), little.rend()} : little;
  }
  return bytes;
}

struct integer_layout {
  trace_format format;
  const char* name;
  std::size_t width;
  bool big_endian;
};

constexpr integer_layout integer_layouts[]{{trace_format::u32le, "u32le", 4, false},
                                           {trace_format::u32be, "u32be", 4, true},
                                           {trace_format::u64le, "u64le", 8, false},
                                           {trace_format::u64be, "u64be", 8, true}};

TEST(spaces, separate_columns_under_a_header) {
  for (const char* text :
       {"time key size\n1 x 5\n2 y 5\n3 x 5\n", "# time key size\n1 x 5\n2 y 5\n3 x 5\n",
        "key  size\nx    5\ny    5\nx   10\n", "op key\nget x\nget y\nget x\n",
        "time key size\n1 x,1 5\n2 y,1 5\n3 x,1 5\n"}) {
    EXPECT_EQ(outcome_of(text), "aba") << text;
    EXPECT_EQ(outcome_of(text, {.key_column = "key"}), "aba") << text;
  }
}

TEST(spaces, separate_the_column_that_is_asked_for) {
  EXPECT_EQ(outcome_of("x 1\ny 2\nz 3\nx 4\n", {.key_column = "1"}), "abca");
  EXPECT_EQ(outcome_of("1 x\n2 y\n3 x\n", {.key_column = "2"}), "aba");
}

TEST(spaces, stay_inside_keys) {
  EXPECT_EQ(outcome_of("search key\nred hat\nblue hat\nred hat\n"), "aba");
  EXPECT_EQ(outcome_of("cache key\n1 hat\n2 hat\n1 hat\n"), "aba");
  EXPECT_EQ(outcome_of("search key\nv1 hat\nv2 hat\nv1 hat\n"), "aba");
  EXPECT_EQ(outcome_of("first name\nAnn Lee\nBo Lee\nAnn Lee\n"), "aba");
  EXPECT_EQ(outcome_of("Ann Lee\nAnn Ray\nBo Lee\nAnn Lee\n", {.key_column = "1"}), "abca");
  EXPECT_EQ(outcome_of("user 1\nuser 2\nuser 1\n", {.key_column = "1"}), "aba");
}

TEST(whole_lines, are_noted_with_their_fields_and_the_flag) {
  EXPECT_THAT(trace_of("1 x 5\n2 y 5\n3 x 5\n").notes,
              Contains(HasSubstr("line 1 has fields (1: '1', 2: 'x', 3: '5'); --delimiter space "
                                 "--column N")));
  EXPECT_THAT(trace_of("x,1\ny,1\nx,1\n").notes,
              Contains(HasSubstr("(1: 'x', 2: '1'); --column N")));
  const trace objects = trace_of(repeated("{\"a\":1,\"b\":2}\n{\"a\":1,\"b\":3}\n", 2));
  EXPECT_THAT(objects.keys, ElementsAre(0, 1, 0, 1));
  EXPECT_THAT(objects.notes, Contains(HasSubstr("(1: 'a', 2: 'b'); --column NAME")));
}

TEST(advice, names_no_flag_that_would_not_help) {
  EXPECT_THAT(trace_of("1\n2\n3\n").notes, ElementsAre(Not(HasSubstr("--"))));
  EXPECT_THAT(outcome_of("7\n9\n", {.format = trace_format::arc}),
              AllOf(HasSubstr("line 1 is not"), Not(HasSubstr("--"))));
  EXPECT_THAT(outcome_of("7\n1 1 0 0\n", {.format = trace_format::arc}),
              AllOf(HasSubstr("line 1 is not"), HasSubstr("--skip-bad-rows")));
  std::string noise;
  for (std::mt19937_64 random{1}; noise.size() < 240;) noise += little_endian(random(), 8);
  for (const char* start : {"", "\x89PNG\r\n\x1A\n"}) {
    EXPECT_THAT(outcome_of(start + noise), AllOf(HasSubstr("binary"), Not(HasSubstr("--"))));
  }
}

TEST(access_log, is_keyed_by_path_and_has_sizes_and_times) {
  const std::string log =
      R"(::1 - - [31/Dec/2024:23:59:00 +0000] "GET /a HTTP/1.1" 200 10
192.0.2.1 - ann [01/Jan/2025:01:00:00 +0100] "GET /a?q=\"1\" HTTP/2.0" 304 - "-" "A, B; \"C\" 200 1"
192.0.2.1 - - [01/Jan/2025:00:00:01 +0000] "-" 408 0 "-" "-"
192.0.2.1 - - [01/Jan/2025:00:00:02 +0000] "\x16\x03 \x01" 400 0 "-" "-"
host:80 192.0.2.2 - - [01/Jan/2025:00:00:30 +0000] "HEAD /a" 200 30
)";
  const trace requests = trace_of(log, {.read_times = true});
  EXPECT_THAT(requests.keys, ElementsAre(0, 1, 0));
  EXPECT_THAT(requests.sizes, ElementsAre(10, 0, 30));
  EXPECT_THAT(requests.times, ElementsAre(0s, 60s, 90s));
  EXPECT_THAT(requests.notes, Contains(HasSubstr("no path, skipped: 2")));
  EXPECT_THAT(outcome_of(log + "::1 - - [01/Jan"), HasSubstr("line 6 is not in the common"));
}

TEST(json_lines, a_field_is_the_key_and_an_array_is_several) {
  EXPECT_EQ(outcome_of(R"({"t":1,"key":"x"}
{"key":"y","t":2}
{"t":3,"key":"\u0078"})"),
            "aba");
  EXPECT_EQ(outcome_of(R"({"t":1,"hash_ids":[7,9]}
{"t":2,"hash_ids":[]}
{"t":3,"hash_ids":[7]})"),
            "aba");
  EXPECT_EQ(outcome_of(R"({"id":1,"items":[{"id":7},{"id":9}]}
{"items":[{"id":7}],"id":2})",
                       {.key_column = "items.id"}),
            "aba");
  EXPECT_EQ(outcome_of(R"({"key":[18446744073709551617,18446744073709551618]})"), "ab");
}

TEST(json_lines, has_sizes_times_and_operations) {
  const trace requests = trace_of(R"({"ts":5,"op":"set","key":"x","size":3}
{"ts":7,"op":"get","key":["x","y"],"size":[3,4]})",
                                  {.read_times = true});
  EXPECT_THAT(requests.operations, ElementsAre(set, get, get));
  EXPECT_THAT(requests.sizes, ElementsAre(3, 3, 4));
  EXPECT_THAT(requests.times, ElementsAre(0s, 2s, 2s));
  EXPECT_THAT(trace_of(R"({"timestamp":0,"hash_ids":[1]}
{"timestamp":3000,"hash_ids":[1]})",
                       {.read_times = true})
                  .times,
              ElementsAre(0s, 3s));
}

TEST(json_lines, a_line_without_a_key_is_an_error_unless_skipped) {
  for (const std::string bad : {R"({"key":null})", R"({"id":1})", R"({"key":{"a":1}})",
                                R"({"key":[1,{}]})", R"({"key":"x)", "text"}) {
    const std::string text = "{\"key\":1}\n" + bad + "\n{\"key\":1}\n";
    EXPECT_THAT(outcome_of(text), HasSubstr("line 2 ")) << bad;
    EXPECT_EQ(outcome_of(text, {.skip_bad_rows = true}), "aa") << bad;
  }
  EXPECT_THAT(outcome_of("{\"a\":1,\"b\":1}\n{\"a\":2,\"b\":1}\n"),
              HasSubstr("(1: 'a', 2: 'b'); choose the key with --column"));
  EXPECT_THAT(outcome_of("[\n{\"key\":1},\n{\"key\":1}\n]\n"), HasSubstr("one JSON document"));
}

TEST(arc, a_row_is_a_run_of_blocks) {
  const std::string runs = "10 3 0 0\n11 1 0 1\n12 2 0 2\n";
  const auto blocks = ElementsAre(0, 1, 2, 1, 2, 3);
  EXPECT_THAT(trace_of(runs, {.format = trace_format::arc}).keys, blocks);
  EXPECT_THAT(trace_named("P1.lis", runs).keys, blocks);
  EXPECT_THAT(trace_named("P1.LIS.gz", runs, {.key_column = "1"}).keys, blocks);
  EXPECT_THAT(trace_named("P1.lis", "block count unused row\n" + runs).keys, blocks);
  EXPECT_THAT(trace_of(runs, {.format = trace_format::arc, .key_column = "1"}).keys, blocks);
  EXPECT_THAT(outcome_of(runs, {.format = trace_format::arc, .key_column = "2"}),
              HasSubstr("no columns"));
  EXPECT_THAT(trace_named("keys.lis", "7\n9\n7\n").keys, ElementsAre(0, 1, 0));
  for (const char* row : {"1 99999999999 0 0\n", "18446744073709551615 2 0 0\n"}) {
    EXPECT_THAT(outcome_of(row, {.format = trace_format::arc}), HasSubstr("line 1 has a run"));
  }
}

TEST(arc, is_suggested_only_where_it_fits) {
  const std::string runs = "10 3 0 0\n11 1 0 1\n12 2 0 2\n";
  EXPECT_THAT(outcome_of(runs), AllOf(HasSubstr("--format arc"), Not(HasSubstr("--column"))));
  EXPECT_THAT(trace_of(runs, {.key_column = "1"}).notes, Contains(HasSubstr("--format arc")));
  EXPECT_THAT(outcome_of("10 3 5 80\n11 1 6 20\n12 2 7 90\n"), Not(HasSubstr("--format arc")));
}

TEST(twitter, has_operations_and_keys_with_commas) {
  const std::string rows =
      "40000,x,2,10,1,gets,0\n40001,x,y,3,20,1,cas,60\n40002,x,2,0,1,delete,0\n"
      "40003,x,y,3,20,1,get,0\n40003,z,1,5,1,get,0\n";
  for (const auto format : {trace_format::automatic, trace_format::twitter}) {
    const trace requests = trace_of(rows, {.format = format, .read_times = true});
    EXPECT_THAT(requests.keys, ElementsAre(0, 1, 0, 1, 2));
    EXPECT_THAT(requests.operations, ElementsAre(get, set, erase, get, get));
    EXPECT_EQ(requests.total_bytes, 12U + 23 + 6);
    EXPECT_EQ(requests.times.back(), 3s);
  }
  EXPECT_THAT(outcome_of(rows + "40004,x,2,10,1,touch,0\n"),
              HasSubstr("line 6 has the operation 'touch'"));
  EXPECT_THAT(trace_of(rows, {.key_column = "2"}).notes, Contains(HasSubstr("--format twitter")));
}

TEST(twitter, survives_a_spreadsheet) {
  for (const char* text :
       {"0;x;1;5;1;set;9\n1;x;1;5;1;get;0\n", "0,x,1,5,1,set,9,\n1,x,1,5,1,get,0,\n",
        "0.0\tx\t1.0\t5.0\t1\tset\t9\n1.0\tx\t1.0\t5.0\t1\tget\t0\n"}) {
    EXPECT_THAT(trace_of(text).operations, ElementsAre(set, get)) << text;
    EXPECT_THAT(trace_of(text).sizes, ElementsAre(6, 6)) << text;
  }
}

TEST(cachelib, a_rows_count_repeats_it_in_any_order_of_columns) {
  const std::string rows = "7,GET,10,2,4\n9,SET_LEASE,20,1,4\n7,DELETE,0,1,4\n";
  for (const trace& requests :
       {trace_of("key,op,size,op_count,key_size\n" + rows),
        trace_of(rows, {.format = trace_format::cachelib}),
        trace_of("op_time,key,key_size,op,op_count,size,cache_hits,ttl\n1,7,4,GET_LEASE,2,10,1,0\n"
                 "2,9,4,SET,1,20,0,60\n3,7,4,DELETE,1,0,0,0\n")}) {
    EXPECT_THAT(requests.keys, ElementsAre(0, 0, 1, 0));
    EXPECT_THAT(requests.operations, ElementsAre(get, get, set, erase));
    EXPECT_THAT(requests.sizes, ElementsAre(14, 14, 24, 4));
    EXPECT_EQ(requests.lookups(), 2U);
  }
  EXPECT_THAT(outcome_of("key,op,size,op_count\n7,GET,1,1e15\n"), HasSubstr("has the count"));
}

TEST(operations, are_read_from_any_table_that_has_them) {
  const std::string text = "key,op,count\nx,set,1\nx,GET,2\nx,del,1\n";
  EXPECT_THAT(trace_of(text).operations, ElementsAre(set, get, get, erase));
  EXPECT_EQ(trace_of(text, {.ignore_operations = true}).lookups(), 3U);
  EXPECT_THAT(trace_of("x,set,1\nx,get,2\n",
                       {.key_column = "1", .operation_column = "2", .count_column = "3"})
                  .operations,
              ElementsAre(set, get, get));
  EXPECT_EQ(trace_of("key,op,count\nx,read,8\nx,write,8\n").lookups(), 2U);
  EXPECT_THAT(outcome_of("key,op\nx,set\ny,set\n"), HasSubstr("only sets and deletes"));
}

TEST(integers, are_read_at_each_width_and_a_cut_is_reported) {
  for (const auto& [format, name, width, big_endian] : integer_layouts) {
    const std::string bytes =
        packed_integers({7, 7 + (1ULL << (8 * width - 1)), 7}, width, big_endian);
    EXPECT_EQ(outcome_of(bytes, {.format = format}), "aba") << name;
    EXPECT_THAT(outcome_of(bytes + '\0', {.format = format}), HasSubstr("integer 4 has 1 of"));
    EXPECT_THAT(outcome_of("123\n456\n", {.format = format}), HasSubstr("it is text"));
  }
}

TEST(integers, get_their_own_format_as_advice_and_never_pass_for_oracle_general) {
  for (const std::uint64_t loop : {100U, 3000U}) {
    std::vector<std::uint64_t> keys;
    while (keys.size() < 6000) keys.push_back(keys.size() % loop);
    for (const auto& [format, name, width, big_endian] : integer_layouts) {
      const std::string bytes = packed_integers(keys, width, big_endian);
      EXPECT_THAT(outcome_of(bytes), testing::EndsWith("--format "s + name));
      EXPECT_THAT(outcome_of(bytes, {.format = trace_format::oracle_general}),
                  HasSubstr("it is not oracleGeneral"));
      EXPECT_THROW(std::ignore = trace_named("a.oracleGeneral.bin", bytes), trace_error);
    }
  }
}

}  // namespace
}  // namespace onceflight::replay::test
