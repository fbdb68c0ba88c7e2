#!/usr/bin/env bash
# Builds the technical report as a PDF, and keeps all pages' figures equal to the recorded run.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

usage() {
  cat <<'END'
Usage: scripts/paper.sh [--tables | --check]

With no option, builds papers/ into a PDF, with tables made from bench/results/, and prints its
path. It runs no benchmark.

  --tables  write the recorded figures into README.md and docs/
  --check   change nothing, and fail if a table in one of those pages is stale or lacks its data
END
}

(($# <= 1)) || die "it takes one option at most; see --help"
results=$root/bench/results/results.json
pages=("$root"/{README.md,docs/*.md})
python() { PYTHONPATH=$root/bench /usr/bin/python3 -B "$@"; }

case ${1:---pdf} in
  -h | --help) usage ;;
  --check)
    need_packages python3
    python -m report fill --check "$results" "${pages[@]}"
    ;;
  --tables)
    need_packages python3
    python -m report fill "$results" "${pages[@]}"
    ;;
  --pdf)
    need_packages "${paper_packages[@]}"
    mkdir -p "$build_root/paper"
    python "$root/papers/pdf/build.py" "$results" "$build_root/paper/onceflight.pdf"
    echo "$build_root/paper/onceflight.pdf"
    ;;
  *) die "unknown argument '$1'; see --help" ;;
esac
