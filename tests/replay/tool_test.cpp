// The program as a user runs it.
#include <sys/wait.h>

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "files.hpp"

namespace onceflight::replay::test {
namespace {

using nlohmann::json;

constexpr const char* sized_log = "time,key,size\n0,x,100\n5,y,700\n9,x,100\n10,x,100\n14,y,700\n";

struct finished {
  int status;
  std::string out;
  std::string err;
};

finished run_tool(const std::string& arguments, const std::string& input = "") {
  const scratch_file in{input, "in"};
  const scratch_file out{"", "out"};
  const scratch_file err{"", "err"};
  const std::string command = "'" REPLAY_TOOL "' <'" + in.path() + "' >'" + out.path() + "' 2>'" +
                              err.path() + "' " + arguments;
  const int status = std::system(command.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, out.contents(), err.contents()};
}

json results_of(const std::string& arguments, const std::string& input = "") {
  const finished run = run_tool(arguments + " --json", input);
  EXPECT_EQ(run.status, 0) << run.err;
  return json::parse(run.out).at("results");
}

/// One member of each result, as JSON text.
std::string each(const char* member, const json& results) {
  json values = json::array();
  for (const json& row : results) values.push_back(row.at(member));
  return values.dump();
}

void expect_one_line(const finished& run, int status, const std::string& cause) {
  EXPECT_EQ(run.status, status) << cause;
  EXPECT_EQ(run.out, "");
  EXPECT_THAT(run.err, HasSubstr(cause));
  EXPECT_EQ(std::count(run.err.begin(), run.err.end(), '\n'), 1) << run.err;
}

TEST(tool, json_has_the_contracts_members) {
  const json row = results_of("- --capacity 2", "x\ny\nx\nx\n").at(0);
  EXPECT_EQ(row.at("cache"), "onceflight");
  EXPECT_EQ(row.at("requests"), 4);
  EXPECT_EQ(row.at("computations"), 2);
  EXPECT_EQ(row.at("hit_ratio"), 0.5);
  EXPECT_GT(row.at("ops_per_second"), 0);
  EXPECT_LE(row.at("p50_ns"), row.at("p999_ns"));
  EXPECT_TRUE(row.at("byte_hit_ratio").is_null());
}

TEST(tool, the_table_has_a_row_for_each_run_and_no_progress_off_a_terminal) {
  const finished run = run_tool("- --capacity 1,2000", "x\ny\nx\nx\n");
  EXPECT_EQ(run.err, "");
  for (const char* row :
       {"hit ratio +computations +throughput +p50 +p99 +p99.9\n", "\nlocked_lru +1 +1 +25.00% +3 ",
        "\nonceflight +2,000 +1 +50.00% +2 ", "\nsynchronized +unbounded +1 +50.00% +2 "}) {
    EXPECT_THAT(run.out, testing::ContainsRegex(row));
  }
}

TEST(tool, every_design_computes_a_key_once_when_all_fit) {
  const json results =
      results_of("--requests 3000 --keys 50 --cache all -c 10k -t 3 --order turns --batch 5");
  EXPECT_EQ(each("computations", results), "[50,50,50,50,50,50,50,50,50]");
}

TEST(tool, threads_share_the_caches_computations) {
  const json results = results_of(
      "- --cache onceflight,unsynchronized -c 2 -t 4 --batch 1 --compute-time 2ms --sleep",
      repeated("x\nx\ny\ny\n", 10));
  EXPECT_EQ(each("computations", results), "[2,2]");
  EXPECT_EQ(each("threads", results), "[4,1]");
  EXPECT_GE(results.at(0).at("p999_ns"), 2'000'000);
}

TEST(tool, turns_give_the_result_of_one_thread) {
  const std::string run = "--requests 20k --keys 2k --cache locked_lru,counted_lfu -c 50";
  EXPECT_EQ(each("computations", results_of(run + " -t 3 --order turns")),
            each("computations", results_of(run)));
}

TEST(tool, parallel_batches_stay_small_beside_the_cache) {
  EXPECT_EQ(each("batch", results_of("--requests 1k --cache onceflight -c 4,640,1M -t 2")),
            "[1,10,256]");
}

TEST(tool, capacities_take_units) {
  const json results =
      results_of("- --cache onceflight -c 0,1.5k,50% -c 2KiB,1MB,unbounded", sized_log);
  EXPECT_EQ(each("capacity", results), "[0,1500,1,2048,1000000,null]");
  EXPECT_EQ(results.at(0).at("hit_ratio"), 0);
}

TEST(tool, a_capacity_in_bytes_weighs_the_objects) {
  const json results = results_of("- --cache onceflight -c 800B,699B", sized_log);
  EXPECT_EQ(each("computations", results), "[2,3]");
  EXPECT_EQ(results.at(0).at("byte_hit_ratio"), 900.0 / 1700);
  EXPECT_EQ(results.at(1).at("byte_hit_ratio"), 200.0 / 1700);
  EXPECT_EQ(each("cache", results_of("- -c 800B", sized_log)), R"(["onceflight","synchronized"])");
}

TEST(tool, every_design_expires_on_the_traces_clock) {
  for (const auto& [ttl, computations] : {std::pair{"0", 5}, {"10s", 3}, {"10001ms", 2}}) {
    const json results = results_of("- --cache all -c 100 --ttl "s + ttl, sized_log);
    EXPECT_EQ(each("computations", results), json(std::vector<int>(9, computations)).dump()) << ttl;
  }
}

TEST(tool, every_design_assigns_and_erases_and_counts_only_lookups) {
  const std::string log = "key,op\nx,set\nx,get\nx,delete\nx,get\nx,get\ny,delete\ny,set\ny,get\n";
  for (const json& row : results_of("- --cache all,optimum -c 100", log)) {
    EXPECT_EQ(row.at("requests"), 4) << row;
    EXPECT_EQ(row.at("hit_ratio"), 0.75) << row;
  }
}

TEST(tool, the_optimum_beats_lru_on_a_loop_and_has_no_latency) {
  const std::string loop = repeated("x\ny\nz\n", 3);
  const json results = results_of("- --cache locked_lru,optimum -c 2", loop);
  EXPECT_EQ(each("computations", results), "[9,6]");
  EXPECT_TRUE(results.at(1).at("p50_ns").is_null());
  EXPECT_THAT(run_tool("- --cache optimum -c 2 -t 2", loop).out,
              testing::ContainsRegex("optimum +2 +1 +33.33% +6 +- +- +- +-\n"));
  expect_one_line(run_tool("- --cache optimum -c 1kB", sized_log), 2, "counts entries");
  expect_one_line(run_tool("- --cache optimum --ttl 1s", sized_log), 2, "no expiry");
}

TEST(plot, sweeps_the_capacities_for_three_caches) {
  const scratch_file plot{"", "plot.svg"};
  const json results = results_of("--requests 2k --keys 30 --plot " + plot.path());
  ASSERT_EQ(results.size(), 3U * 8);
  EXPECT_EQ(results.front().at("capacity"), 1);
  EXPECT_EQ(results.back().at("capacity"), 30);
  for (const char* point : {"onceflight at 1: ", "LRU at 30: 98.50%", "optimum at 30: 98.50%"}) {
    EXPECT_THAT(plot.contents(), HasSubstr(point));
  }
}

TEST(plot, has_finite_coordinates_for_any_capacities) {
  const scratch_file plot{"", "plot.svg"};
  for (const char* options :
       {"", "-c 1", "-c 0,5,unbounded", "-c 1,9e18", "-c 1kB,1TB", "--ttl 0", "--cache all"}) {
    ASSERT_EQ(run_tool("- --plot " + plot.path() + ' ' + options, sized_log).status, 0) << options;
    EXPECT_THAT(plot.contents(),
                AllOf(HasSubstr("<circle"), Not(testing::ContainsRegex("[-' ML](nan|inf)"))))
        << options;
  }
}

TEST(plot, a_traces_name_stays_text) {
  const scratch_file plot{"", "plot.svg"};
  const scratch_file keys{"7\n7\n", "<script>&\"\x01\xFF\uFFFF\u00E9"};
  ASSERT_EQ(run_tool('\'' + keys.path() + "' --plot " + plot.path()).status, 0);
  EXPECT_THAT(plot.contents(),
              AllOf(HasSubstr("&lt;script&gt;&amp;&quot;\\x01\uFFFD?\u00E9</text>"),
                    Not(HasSubstr("<script"))));
}

TEST(plot, a_failure_leaves_the_file_as_it_was) {
  const scratch_file plot{"7\n7\n", "plot.svg"};
  const std::string option = " --plot " + plot.path();
  expect_one_line(run_tool(plot.path() + option), 2, "would overwrite the trace");
  expect_one_line(run_tool("-" + option), 1, "it is empty");
  expect_one_line(run_tool("- -c 5,5kB" + option, sized_log), 2, "not both");
  expect_one_line(run_tool("- -c unbounded" + option, sized_log), 2, "needs a bounded cache");
  EXPECT_EQ(plot.contents(), "7\n7\n");
  expect_one_line(run_tool("--plot no-such-folder/plot.svg"), 1, "cannot write no-such-folder");
  expect_one_line(run_tool("--plot keys.txt"), 2, "ends in .svg");
}

TEST(tool, json_stays_valid_when_a_note_is_not_utf8) {
  EXPECT_EQ(results_of("-", "# caf\xE9 \"log\"\n7\n7\n").at(0).at("requests"), 2);
}

TEST(tool, help_and_version_need_no_trace) {
  EXPECT_THAT(run_tool("--help").out, HasSubstr("--compute-time"));
  EXPECT_THAT(run_tool("--version").out, testing::ContainsRegex("replay [0-9]+\\.[0-9]+"));
}

TEST(tool, a_bad_option_gets_one_line) {
  for (const auto& [arguments, cause] : std::initializer_list<std::pair<const char*, const char*>>{
           {"--bogus", "'--bogus'"},
           {"--capacity", "'--capacity' is missing"},
           {"--capacity -5", "not '-5'"},
           {"--capacity 1.5", "not '1.5'"},
           {"--capacity 1,000", "thousands separator"},
           {"--capacity 1e30", "not '1e30'"},
           {"--threads 0", "from 1 to 4096"},
           {"-t 1 -t 2", "more than once"},
           {"--cache lru", "locked_lru"},
           {"--compute-time 5", "with a unit"},
           {"--order random", "parallel or turns"},
           {"--column 2", "needs a trace"},
           {"- --zipf 1", "cannot go with a trace"},
           {"one two", "one trace"},
           {"- --header --no-header", "exclude each other"},
           {"- --ttl 5s", "needs a trace with timestamps"},
           {"- --capacity 1MB", "needs a trace with object sizes"},
       }) {
    expect_one_line(run_tool(arguments, "7\n7\n"), 2, cause);
  }
  expect_one_line(run_tool("- -c 1MB --cache locked_lru", sized_log), 2, "counts entries");
}

TEST(tool, a_bad_file_gets_one_line) {
  expect_one_line(run_tool("no-such-trace"), 1, "no-such-trace: cannot open it");
  expect_one_line(run_tool("."), 1, "cannot read it");
  expect_one_line(run_tool("-"), 1, "standard input: it is empty");
  expect_one_line(run_tool("- >&-", "7\n7\n"), 1, "cannot write");
}

}  // namespace
}  // namespace onceflight::replay::test
