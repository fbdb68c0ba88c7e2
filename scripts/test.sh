#!/usr/bin/env bash
# Runs the tests, stage by stage, and stops at the first stage that fails.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=lib/test-suites.sh
source "$root/scripts/lib/test-suites.sh"
# shellcheck source=lib/test-packages.sh
source "$root/scripts/lib/test-packages.sh"
# shellcheck source=lib/test-compatibility.sh
source "$root/scripts/lib/test-compatibility.sh"
# shellcheck source=lib/test-bare-debian.sh
source "$root/scripts/lib/test-bare-debian.sh"

usage() {
  cat <<'END'
Usage: scripts/test.sh [--STAGE...] [--all]

With no argument, runs these stages, in under four minutes on two cores:
  --quick          the test suites on the optimised library, with its own hazard pointers
  --verify         a short model check
  --stress         a short stress run

CI adds these:
  --optimised      those suites, the libcds back end, full fences, the examples and the manual's code
  --headers        each public header alone: GCC and Clang 19, C++20 and C++23
  --address        the suites under AddressSanitizer and UBSan
  --thread         the suites under ThreadSanitizer
  --packages       programs built outside the checkout against each kind of package
  --compatibility  the last release's examples and tests, read from git, against this library

These run only when named, or with --all:
  --clang          all tests with Clang 19 as C++23, on the shared library
  --boost181       the asynchronous tests on Boost 1.81's headers, which have cancellation slots
  --portable       the cache's tests with no Linux system call and no x86 instruction
  --aarch64        the cache's tests cross-compiled, under qemu-user
  --bare-debian    scripts/replay.sh, scripts/test.sh and the .deb in a minimal Debian root
END
}

all_stages=(optimised verify stress address thread packages compatibility
  headers clang boost181 portable aarch64 bare-debian)

stage_verify() { "$root/scripts/verify.sh" --quick; }
stage_stress() { "$root/scripts/stress.sh" --quick; }

stages=()
for argument; do
  if [[ $argument == -h || $argument == --help ]]; then
    usage
    exit
  elif [[ $argument == --all ]]; then
    stages+=("${all_stages[@]}")
  elif [[ $argument == --* ]] && declare -F "stage_${argument#--}" >/dev/null; then
    stages+=("${argument#--}")
  else
    die "unknown argument '$argument'; see --help"
  fi
done

scratch=$(mktemp -d)
finish() {
  (($? == 0)) || echo "${stage:-set-up}: FAILED"
  stop_background
  rm -rf --one-file-system "$scratch"
}
trap finish EXIT

if ((${#stages[@]} == 0)); then
  need_packages "${test_packages[@]}" "${replay_packages[@]}" "${stress_packages[@]}" \
    "${verification_packages[@]}"
  # The suites have the most to compile, so they fill the gaps that the others leave.
  start_background "$root/scripts/test.sh" --quick
  stages=(verify stress)
fi

for stage in "${stages[@]}"; do
  start_timing
  "stage_$stage"
  report_passed "$stage"
done
stage=tests
await_background
