#!/usr/bin/env bash
# Runs the tests, stage by stage, and stops at the first stage that fails.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=lib/test-suites.sh
source "$root/scripts/lib/test-suites.sh"
# shellcheck source=lib/test-packages.sh
source "$root/scripts/lib/test-packages.sh"
# shellcheck source=lib/test-bare-debian.sh
source "$root/scripts/lib/test-bare-debian.sh"

usage() {
  cat <<'END'
Usage: scripts/test.sh [--STAGE...] [--all]

With no argument, runs these stages:
  --optimised    all tests at -O2; the cache's again with full fences
  --address      the same, but for the examples, under AddressSanitizer and UBSan
  --thread       the same, but for the examples, under ThreadSanitizer
  --verify       a short model check
  --stress       a short stress run
  --packages     programs built outside the checkout against each kind of package

These run only when named, or with --all:
  --headers      each public header alone: GCC and Clang 19, C++20 and C++23
  --clang        all tests with Clang 19 as C++23, on the shared library
  --boost181     the asynchronous tests on Boost 1.81's headers, which have cancellation slots
  --portable     the cache's tests with no Linux system call and no x86 instruction
  --aarch64      the cache's tests cross-compiled, under qemu-user
  --bare-debian  scripts/replay.sh, scripts/test.sh and the .deb in a minimal Debian root
END
}

usual_stages=(optimised address thread verify stress packages)
long_stages=(headers clang boost181 portable aarch64 bare-debian)

stage_verify() { "$root/scripts/verify.sh" --quick; }
stage_stress() { "$root/scripts/stress.sh" --quick; }

stages=()
for argument; do
  if [[ $argument == -h || $argument == --help ]]; then
    usage
    exit
  elif [[ $argument == --all ]]; then
    stages+=("${usual_stages[@]}" "${long_stages[@]}")
  elif [[ $argument == --* ]] && declare -F "stage_${argument#--}" >/dev/null; then
    stages+=("${argument#--}")
  else
    die "unknown argument '$argument'; see --help"
  fi
done
((${#stages[@]} > 0)) || stages=("${usual_stages[@]}")

scratch=$(mktemp -d)
finish() {
  (($? == 0)) || echo "$stage: FAILED"
  rm -rf --one-file-system "$scratch"
}
trap finish EXIT

for stage in "${stages[@]}"; do
  start_timing
  "stage_$stage"
  report_passed "$stage"
done
