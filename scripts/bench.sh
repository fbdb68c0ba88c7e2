#!/usr/bin/env bash
# Runs onceflight and its peers side by side, and prints the tables. bench/README.md has the method.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

usage() {
  cat <<'END'
Usage: scripts/bench.sh [OPTION...]

With no option, runs the quick form. The tables go to standard output, and with the JSON to a folder
that is named at the end. A wrong value, a crash or a hang is a failure.

  --traces DIR    also measure hit ratios, on the traces and reference tables in DIR
  --record        more rounds and longer samples; write the data to bench/results/, and the figures
                  to README.md and docs/performance.md. With --rows, replace only those rows
  --full          longer samples still, and ten million entries
  --rows REGEX    only these suites or rows, such as 'release' or 'throughput/(zipf|churn)|latency'
  --designs REGEX only these designs, such as 'onceflight|sharded_lru'
  --rounds N      measure each design N times on a row
  --sample-ms N   the length of one throughput sample
  --core          leave out most features, the fronts and the libcds back end: a fast rebuild
  --list          print each row and design, and measure nothing
  --redis         first, and alone or with --record: the Redis tier instead, for docs/redis.md
END
}

[[ ${1:-} != --redis ]] || exec "$root/bench/redis/run.sh" "${@:2}"

every='[^/]+'
rows=$every designs=$every program=onceflight-bench record='' traces='' partial='' list=''
settings=()
while (($# > 0)); do
  argument=$1
  shift
  case $argument in
    --traces | --rows | --designs | --rounds | --sample-ms)
      (($# > 0)) || die "$argument needs a value; see --help"
      value=$1
      shift
      ;;
  esac
  case $argument in
    --traces) settings+=(--traces "$value") traces=$value ;;
    --rounds | --sample-ms) settings+=("$argument" "$value") ;;
    --full) settings+=(--full) ;;
    --record) settings+=(--record) record=yes ;;
    --rows) rows=$value ;;
    --designs) designs=$value partial=$argument ;;
    --core) program=onceflight-bench-core partial=$argument ;;
    --list) list=yes partial=$argument ;;
    -h | --help) usage && exit ;;
    *) die "unknown argument '$argument'; see --help" ;;
  esac
done
[[ -z $record || -z $partial ]] || die "--record keeps whole rows, so it cannot go with $partial"
[[ -z $record || -z $traces || -r $traces/reference.csv ]] || die "cannot read $traces/reference.csv"

report() { PYTHONPATH=$root/bench /usr/bin/python3 -B -m report "$@"; }

# The counts of the sharing model come from a program of their own, and depend on no machine.
record_sharing() (
  need_packages "${verification_packages[@]}"
  build verify -DONCEFLIGHT_BUILD_VERIFICATION=ON -- onceflight-sharing
  "$build_dir/verification/steps/onceflight-sharing" --json >"$build_dir/sharing.json" ||
    die "the sharing model failed; see $build_dir/sharing.json"
  cp "$build_dir/sharing.json" "$root/bench/results/"
)

if [[ $record && $rows == sharing ]]; then
  record_sharing
  exit
fi

need_packages "${bench_packages[@]}" "${replay_packages[@]}"
build bench -DONCEFLIGHT_BUILD_{BENCHMARKS,REPLAY}=ON -- "$program"

command=("$build_dir/bench/$program" "${settings[@]}"
  "--benchmark_filter=^($rows)(/[^/]+)?/($designs)/round:")
if [[ $list ]]; then
  "${command[@]}" --benchmark_list_tests | sed -n 's|/round:1/.*||p'
  exit
fi

raw=$build_dir/google-benchmark.json
results=$build_dir/results
commit=$(git -C "$root" rev-parse --short HEAD 2>/dev/null) || commit=unknown
[[ -z $(git -C "$root" status --porcelain -- include lib 'bench/*pp' 2>/dev/null) ]] || commit+=-dirty
"${command[@]}" "--benchmark_out=$raw" "--benchmark_context=commit=$commit" >/dev/null ||
  die "the benchmarks failed"

rm -rf "$results"
mkdir "$results"
report collect "$raw" >"$results/results.json"
report tables "$results/results.json" | tee "$results/README.md"

if [[ $record ]]; then
  if [[ $rows == "$every" && $traces ]]; then
    cp "$results/results.json" "$root/bench/results/"
  else
    report merge "$results/results.json" "$root/bench/results/results.json"
  fi
  "$root/scripts/paper.sh" --tables
  if [[ sharing =~ ^($rows)$ ]]; then record_sharing; fi
  results=$root/bench/results
fi
say "The results are in $results; Google Benchmark's own JSON is $raw"
