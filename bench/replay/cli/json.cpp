#include <nlohmann/json.hpp>

#include "cli/report.hpp"

namespace onceflight::replay {
namespace {

using json = nlohmann::ordered_json;

double in_seconds(std::chrono::nanoseconds time) {
  return std::chrono::duration<double>{time}.count();
}

json result_object(const measurement& result) {
  const run_plan& plan = result.plan;
  const bool in_bytes = plan.capacity && plan.capacity->unit == capacity_unit::bytes;
  json row;
  row["cache"] = plan.cache->name;
  row["capacity"] = plan.capacity ? json(plan.capacity->amount) : json{};
  row["capacity_unit"] = in_bytes ? "bytes" : "entries";
  row["threads"] = plan.threads;
  row["batch"] = plan.batch_size;
  row["requests"] = result.requests;
  row["computations"] = result.computations;
  row["hit_ratio"] = result.hit_ratio;
  row["byte_hit_ratio"] = result.byte_hit_ratio ? json(*result.byte_hit_ratio) : json{};
  row["seconds"] = result.seconds;
  row["ops_per_second"] = result.ops_per_second();
  const auto& latency = result.latency;
  row["p50_ns"] = latency ? json(latency->p50.count()) : json{};
  row["p99_ns"] = latency ? json(latency->p99.count()) : json{};
  row["p999_ns"] = latency ? json(latency->p99_9.count()) : json{};
  row["latency_samples"] = latency ? latency->samples : 0;
  return row;
}

}  // namespace

std::string as_json(const report& outcome) {
  const trace& requests = *outcome.requests;
  const run_plan& plan = outcome.results.front().plan;
  json all;
  all["trace"] = outcome.source;
  all["requests"] = requests.lookups();
  all["sets"] = requests.sets;
  all["deletes"] = requests.erases;
  all["distinct_keys"] = requests.distinct_keys;
  all["bytes"] = requests.sizes.empty() ? json{} : json(requests.total_bytes);
  all["order"] = plan.order == division::turns ? "turns" : "parallel";
  all["compute_seconds"] = in_seconds(plan.costs.compute_time);
  all["ttl_seconds"] = plan.costs.ttl ? json(in_seconds(*plan.costs.ttl)) : json{};
  all["notes"] = outcome.notes;
  for (const measurement& each : outcome.results) all["results"].push_back(result_object(each));
  // A file's name, or a key in a note, need not be UTF-8.
  return all.dump(2, ' ', false, json::error_handler_t::replace) + '\n';
}

}  // namespace onceflight::replay
