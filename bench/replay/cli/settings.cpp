#include "cli/settings.hpp"

#include <algorithm>
#include <array>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <sstream>

#include "trace/format.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

namespace po = boost::program_options;

constexpr std::uint64_t largest_count = 4'000'000'000;

enum class topic : std::uint8_t { replay, reading, workload };

struct option {
  topic group;
  const char* name;
  const char* value_name;  // Null for a switch.
  std::string help;
  void (*apply)(settings& chosen, argument given);
  bool repeats = false;
};

std::vector<argument> comma_separated(argument given) {
  std::vector<argument> parts;
  for (std::size_t begin = 0; begin <= given.text.size();) {
    const std::size_t end = std::min(given.text.find(',', begin), given.text.size());
    parts.push_back({given.option, trim(given.text.substr(begin, end - begin))});
    begin = end + 1;
  }
  return parts;
}

std::string design_names(bool only_defaults) {
  std::string names;
  for (const design& each : all_designs()) {
    if (only_defaults && !each.by_default) continue;
    names += names.empty() ? "" : ", ";
    names += each.name;
  }
  return names;
}

void add_caches(settings& chosen, argument given) {
  for (const argument part : comma_separated(given)) {
    bool known = false;
    for (const design& each : all_designs()) {
      if (part.text == "all" ? each.is_offline() : part.text != each.name) continue;
      known = true;
      if (std::ranges::count(chosen.caches, &each) == 0) chosen.caches.push_back(&each);
    }
    if (!known) part.reject("all, or any of " + design_names(false));
    chosen.caches_named = part.text != "all";
  }
}

void add_capacities(settings& chosen, argument given) {
  for (const argument part : comma_separated(given)) chosen.capacities.push_back(to_capacity(part));
}

division to_division(argument given) {
  if (given.text == "parallel") return division::parallel;
  if (given.text != "turns") given.reject("parallel or turns");
  return division::turns;
}

std::string format_names() {
  std::string names = "auto";
  for (const format* each : all_formats()) (names += ", ") += each->name;
  return names + " or tsv";
}

trace_format to_format(argument given) {
  const std::string name = simplified(given.text);
  if (name == "auto") return trace_format::automatic;
  if (name == "txt" || name == "text") return trace_format::lines;
  if (name == "tsv") return trace_format::csv;
  if (name == "ndjson" || name == "jsonlines") return trace_format::json_lines;
  if (name == "common" || name == "combined") return trace_format::access_log;
  for (const format* each : all_formats()) {
    if (name == simplified(each->name)) return each->id;
  }
  given.reject(format_names());
}

std::string to_plot_path(argument given) {
  if (!lower_case(given.text).ends_with(".svg")) given.reject("a file name that ends in .svg");
  return std::string{given.text};
}

char to_delimiter(argument given) {
  if (given.text == "tab" || given.text == "\\t") return '\t';
  if (given.text == "space") return ' ';
  if (given.text.size() != 1 || given.text.find_first_of("\"\r\n") == 0) {
    given.reject("tab, space, or one character that is no quote or line end");
  }
  return given.text.front();
}

std::string to_column(argument given) {
  if (trim(given.text).empty()) given.reject("a column's name or number");
  return std::string{trim(given.text)};
}

std::chrono::nanoseconds to_time_unit(argument given) {
  constexpr std::array units{"ns", "us", "ms", "s", "min", "h", "d"};
  if (std::ranges::find(units, given.text) == units.end())
    given.reject("ns, us, ms, s, min, h or d");
  return to_duration({given.option, "1"}, given.text);
}

double to_exponent(argument given) {
  const auto number = to_number(given.text);
  if (!number || *number < 0 || *number > 10) given.reject("a number from 0 to 10");
  return static_cast<double>(*number);
}

void set_header(settings& chosen, argument given) {
  if (chosen.reading.header) throw usage_error{"--header and --no-header exclude each other"};
  chosen.reading.header = given.option == "header";
}

std::vector<option> all_options() {
  return {
      {topic::replay, "capacity,c", "LIST",
       "entries (5000, 5k), a share of the distinct keys (5%), bytes (64MiB) or unbounded; "
       "several with commas (default: 10%)",
       add_capacities, true},
      {topic::replay, "cache", "LIST",
       "any of " + design_names(false) +
           "; all is each but optimum (default: " + design_names(true) + ')',
       add_caches, true},
      {topic::replay, "threads,t", "T", "threads that share the cache (default: 1)",
       [](settings& s, argument a) { s.threads = to_count(a, 1, 4096); }},
      {topic::replay, "order", "HOW",
       "parallel: a free thread takes the trace's next batch (default); turns: the threads take "
       "turns, so the trace's order is kept exactly",
       [](settings& s, argument a) { s.order = to_division(a); }},
      {topic::replay, "batch", "N",
       "requests that a thread takes at a time (default: 256; fewer for a small cache in parallel)",
       [](settings& s, argument a) { s.batch_size = to_count(a, 1, largest_count); }},
      {topic::replay, "compute-time", "TIME", "what each miss costs, such as 50us (default: 0)",
       [](settings& s, argument a) { s.costs.compute_time = to_duration(a); }},
      {topic::replay, "sleep", nullptr, "sleep through the compute time, as for I/O; else spin",
       [](settings& s, argument) { s.costs.sleep = true; }},
      {topic::replay, "ttl", "TIME", "time to live on the trace's own clock, such as 90s or 1h",
       [](settings& s, argument a) { s.costs.ttl = to_duration(a, "s"); }},
      {topic::replay, "json", nullptr, "print JSON in place of the table",
       [](settings& s, argument) { s.json = true; }},
      {topic::replay, "plot", "FILE.svg",
       "also draw hit ratio against capacity (default: a sweep of capacities, for onceflight, "
       "locked_lru and optimum)",
       [](settings& s, argument a) { s.plot_path = to_plot_path(a); }},
      {topic::replay, "help,h", nullptr, "print this help", nullptr},
      {topic::replay, "version", nullptr, "print the version", nullptr},

      {topic::reading, "format", "NAME", format_names(),
       [](settings& s, argument a) { s.reading.format = to_format(a); }},
      {topic::reading, "column", "COLUMN",
       "the key's column or JSON field: a name, or a number counted from 1",
       [](settings& s, argument a) { s.reading.key_column = to_column(a); }},
      {topic::reading, "size-column", "COLUMN", "the column of object sizes, in bytes",
       [](settings& s, argument a) { s.reading.size_column = to_column(a); }},
      {topic::reading, "time-column", "COLUMN", "the column of timestamps, for --ttl",
       [](settings& s, argument a) { s.reading.time_column = to_column(a); }},
      {topic::reading, "op-column", "COLUMN", "the column of operations: get, set or delete",
       [](settings& s, argument a) { s.reading.operation_column = to_column(a); }},
      {topic::reading, "count-column", "COLUMN", "the column that tells how often a row repeats",
       [](settings& s, argument a) { s.reading.count_column = to_column(a); }},
      {topic::reading, "ignore-operations", nullptr, "take each row as one lookup",
       [](settings& s, argument) { s.reading.ignore_operations = true; }},
      {topic::reading, "time-unit", "UNIT",
       "ns, us, ms, s, min, h or d, for timestamps that are numbers",
       [](settings& s, argument a) { s.reading.time_unit = to_time_unit(a); }},
      {topic::reading, "delimiter", "CHAR", "the column separator: a character, tab or space",
       [](settings& s, argument a) { s.reading.delimiter = to_delimiter(a); }},
      {topic::reading, "header", nullptr, "a row of column names comes first", set_header},
      {topic::reading, "no-header", nullptr, "every row is a request", set_header},
      {topic::reading, "skip-lines", "N", "leave out the first N lines",
       [](settings& s, argument a) { s.reading.skip_lines = to_count(a, 0, largest_count); }},
      {topic::reading, "skip-bad-rows", nullptr, "count and leave out rows that cannot be read",
       [](settings& s, argument) { s.reading.skip_bad_rows = true; }},

      {topic::workload, "requests", "N", "how many requests (default: 2M)",
       [](settings& s, argument a) { s.workload.requests = to_count(a, 1, largest_count); }},
      {topic::workload, "keys", "N", "how many keys to draw from (default: 100k)",
       [](settings& s, argument a) {
         s.workload.keys = static_cast<std::uint32_t>(to_count(a, 1, largest_count));
       }},
      {topic::workload, "zipf", "S", "the skew of popularity; 0 is uniform (default: 0.9)",
       [](settings& s, argument a) { s.workload.exponent = to_exponent(a); }},
      {topic::workload, "seed", "N", "the random seed (default: 1)",
       [](settings& s, argument a) { s.workload.seed = to_count(a, 0, INT64_MAX - 1); }},
  };
}

po::options_description describe(const std::vector<option>& table) {
  constexpr unsigned line_length = 100;
  po::options_description all{line_length};
  for (const auto& [group, title] :
       {std::pair{topic::replay, "The replay"},
        std::pair{topic::reading, "Reading a TRACE (what is not given is detected)"},
        std::pair{topic::workload, "The generated workload, with no TRACE"}}) {
    po::options_description section{title, line_length};
    for (const option& each : table) {
      if (each.group != group) continue;
      if (each.value_name == nullptr) {
        section.add_options()(each.name, each.help.c_str());
      } else {
        section.add_options()(each.name, po::value<std::string>()->value_name(each.value_name),
                              each.help.c_str());
      }
    }
    all.add(section);
  }
  return all;
}

std::string help_text(const po::options_description& described) {
  std::ostringstream text;
  text << "Usage: onceflight-replay [TRACE] [OPTION...]\n\n"
          "Replays a trace through onceflight and classic caches, checks every value, and prints\n"
          "hit ratio, computations, throughput and latency.\n\n"
          "TRACE is a file, or - for standard input: one key a line, a table, JSON Lines, a web\n"
          "server's log (clf), or a published format that --format lists;\n"
          "plain, gzip, zstd or xz. A line may have up to "
       << max_line_bytes << " bytes.\n"
       << described
       << "\nExamples:\n"
          "  onceflight-replay keys.txt.zst --capacity 1k,10k,100k --threads 2\n"
          "  onceflight-replay log.csv --column url --capacity 256MiB --ttl 10min --json\n"
          "  onceflight-replay access.log.gz --plot sizes.svg\n";
  return text.str();
}

std::vector<po::option> split_arguments(const std::vector<std::string>& arguments,
                                        const po::options_description& described) {
  namespace style = po::command_line_style;
  try {
    return po::command_line_parser{arguments}
        .options(described)
        .style(style::default_style & ~style::allow_guessing)
        .run()
        .options;
  } catch (const po::error& error) {
    throw usage_error{printable(error.what()) + "; --help lists the options"};
  }
}

void apply_option(const option& known, const po::option& given, std::ptrdiff_t times,
                  settings& chosen) {
  const std::string name = "--" + given.string_key;
  if (times > 1 && !known.repeats) throw usage_error{name + " is given more than once"};
  if (known.group == topic::reading && !chosen.path) {
    throw usage_error{name + " needs a trace: a file, or - for standard input"};
  }
  if (known.group == topic::workload && chosen.path) {
    throw usage_error{name + " shapes the generated workload, so it cannot go with a trace"};
  }
  known.apply(chosen,
              {given.string_key, given.value.empty() ? std::string_view{} : given.value[0]});
}

}  // namespace

settings parse_command_line(const std::vector<std::string>& arguments) {
  const std::vector<option> table = all_options();
  const po::options_description described = describe(table);
  const std::vector<po::option> given = split_arguments(arguments, described);
  const auto times = [&](std::string_view name) {
    return std::ranges::count(given, name, &po::option::string_key);
  };
  settings chosen;
  if (times("help") != 0 || times("version") != 0) {
    chosen.answer =
        times("help") != 0 ? help_text(described) : "onceflight-replay " REPLAY_VERSION "\n";
    return chosen;
  }
  for (const po::option& each : given) {
    if (!each.string_key.empty()) continue;
    if (chosen.path) {
      throw usage_error{"it takes one trace, but got " + excerpt(*chosen.path) + " and " +
                        excerpt(each.value.front()) + "; a list of values takes commas"};
    }
    chosen.path = each.value.front();
  }
  for (const po::option& each : given) {
    for (const option& known : table) {
      const std::string_view names = known.name;
      if (names.substr(0, names.find(',')) != each.string_key) continue;
      apply_option(known, each, times(each.string_key), chosen);
    }
  }
  if (chosen.costs.sleep && times("compute-time") == 0) {
    throw usage_error{"--sleep needs a --compute-time to sleep for"};
  }
  if (chosen.reading.ignore_operations && times("op-column") + times("count-column") != 0) {
    throw usage_error{"--ignore-operations excludes --op-column and --count-column"};
  }
  if (chosen.caches.empty()) {
    for (const design& each : all_designs()) {
      const bool plotted =
          each.name == "onceflight" || each.name == "locked_lru" || each.is_offline();
      if (chosen.plot_path ? plotted : each.by_default) chosen.caches.push_back(&each);
    }
  }
  if (chosen.capacities.empty() && !chosen.plot_path) {
    chosen.capacities.push_back({.percent_of_keys = 10});
  }
  chosen.reading.read_times = chosen.costs.ttl.has_value();
  return chosen;
}

}  // namespace onceflight::replay
