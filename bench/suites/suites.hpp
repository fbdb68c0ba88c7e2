// The suites. Each function registers its rows; bench/README.md gives their methods.
#pragma once

#include "harness/experiment.hpp"

namespace onceflight::bench {

/// throughput, release, ablation, ladder, tables, features and front: all are requests a second.
void add_throughput_suites(const settings& scale);
void add_latency_suite(const settings& scale);
void add_stampede_suite(const settings& scale);
void add_growth_suite(const settings& scale);
/// hit_ratio and two_threads. Without the traces it says so and registers nothing.
void add_trace_suites(const settings& scale);
void add_shapes_suite();
void add_instruction_count();

/// What Callgrind runs for the instruction count: new keys through a full cache of this design.
void make_misses(const std::string& design_name);

}  // namespace onceflight::bench
