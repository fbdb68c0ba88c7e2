#!/usr/bin/env bash
# Builds the stress test several ways and runs each build. docs/stress.md says what it checks.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

usage() {
  cat <<'END'
Usage: scripts/stress.sh [--seconds N] [--threads T] [--seed S] [OPTION...]

  --seconds N   time for random rounds, shared among the builds (40)
  --threads T   2 to 64; by default each round draws its own number
  --seed S      of the first round; by default from the clock
  --quick       a short run of the optimised and thread builds, without libcds
  --soak [N]    only the soak: N operations (1000000000) on the optimised build
  --build B     only this build; may be given more than once:
                  optimised  the library as it ships
                  tiny       tiny limits, and yields between the cache's own steps
                  address    tiny, under AddressSanitizer and UndefinedBehaviorSanitizer
                  thread     tiny, under ThreadSanitizer

To meet a failure again, add to --build the options that it prints:
  --only NAME   one workload, or: outcomes, faults, broken, soak
  --back-end B  hazard or libcds
  --repeat      give every round the same seed
  --short       a quarter of the calls in most rounds, as in --quick

  --patience N  seconds with no call returning that count as a hang (20)
  --verbose     a line for each workload and each broken cache
END
}

seconds='' quick=false whole=true builds=() passed_on=()
while (($# > 0)); do
  option=$1
  shift
  case $option in
    --seconds | --threads | --seed | --patience)
      [[ ${1:-} =~ ^[0-9]{1,18}$ ]] || die "$option takes a whole number; see --help"
      ;;&
    --build | --only | --back-end) (($# > 0)) || die "$option needs a value; see --help" ;;&
    --threads) ((10#$1 >= 2 && 10#$1 <= 64)) || die "--threads takes 2 to 64, not $1" ;;&
    --only) whole=false ;;&
    --threads | --seed | --patience | --only | --back-end) passed_on+=("$option" "$1") && shift ;;
    --seconds) seconds=$((10#$1)) && shift ;;
    --build)
      [[ $1 =~ ^(optimised|tiny|address|thread)$ ]] || die "there is no build '$1'; see --help"
      builds+=("$1") && shift
      ;;
    --soak)
      operations=1000000000 whole=false
      [[ ! ${1:-} =~ ^[0-9]+$ ]] || { operations=$1 && shift; }
      passed_on+=(--only soak --soak "$operations")
      ;;
    --repeat | --short | --verbose) passed_on+=("$option") ;;
    --quick) quick=true && passed_on+=(--short) ;;
    -h | --help) usage && exit ;;
    *) die "unknown argument '$option'; see --help" ;;
  esac
done

if ((${#builds[@]} == 0)); then
  builds=(optimised tiny address thread)
  ! $quick || builds=(optimised thread)
  [[ -z ${operations:-} ]] || builds=(optimised)
fi
if $quick; then : "${seconds:=4}"; else : "${seconds:=40}"; fi
share=$(((seconds + ${#builds[@]} - 1) / ${#builds[@]}))

export ASAN_OPTIONS=abort_on_error=1:${ASAN_OPTIONS:-}
export UBSAN_OPTIONS=abort_on_error=1:print_stacktrace=1:${UBSAN_OPTIONS:-}
export TSAN_OPTIONS=abort_on_error=1:halt_on_error=1:${TSAN_OPTIONS:-}

build_variant() {
  local settings=(-DONCEFLIGHT_BUILD_STRESS=ON)
  [[ $1 == optimised ]] || settings+=(-DONCEFLIGHT_STRESS_TINY=ON)
  [[ $1 != address && $1 != thread ]] || settings+=("-DONCEFLIGHT_SANITIZER=$1")
  ! $quick || settings+=(-DONCEFLIGHT_STRESS_LIBCDS=OFF -DONCEFLIGHT_STRESS_QUICK=ON)
  build "stress-$1" "${settings[@]}" -- onceflight-stress
  program=$build_dir/stress/onceflight-stress
}

# run TITLE [OPTION...]: the user's options come last, and win.
run() {
  echo "== $1"
  without_address_randomisation "$program" "${@:2}" "${passed_on[@]}" || die "failed: $1"
}

expect_a_diagnosis_of_a_hang() {
  local diagnosis status=0
  diagnosis=$("$program" --only hang --patience 1 2>/dev/null) || status=$?
  [[ $status == 3 && $diagnosis == *HANG*"asleep, in get_or_compute(0)"* ]] ||
    die "the watchdog did not diagnose a cache that hangs: $diagnosis"
  echo "a cache that hangs: diagnosed"
}

need_packages "${stress_packages[@]}"
for variant in "${builds[@]}"; do
  build_variant "$variant"
  case $variant in
    optimised)
      if $quick; then soak=2000000; else soak=80000000; fi
      run optimised --seconds "$share" --soak "$soak"
      ! $whole || expect_a_diagnosis_of_a_hang
      ;;
    tiny)
      run tiny --seconds $(((share + 1) / 2)) --skip-broken
      ONCEFLIGHT_FENCE=full run "tiny, full fences" --seconds $((share / 2)) --skip-broken
      ;;
    *) run "$variant" --seconds "$share" --soak 0 --skip-broken ;;
  esac
done
echo "stress: no violations"
