#!/usr/bin/env bash
# Runs the Relacy models, the freeze test and the step counts, or the mutants.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

usage() {
  cat <<'END'
Usage: scripts/verify.sh [--quick | --effort N] [--seed N] [MODEL...]
       scripts/verify.sh --list
       scripts/verify.sh --mutants [NAME...]
       scripts/verify.sh --generated [--sample N] [--seed N] [--effort N] [FILE:LINE...]

Checks the library's sources under Relacy. With no MODEL, runs the checker's litmus tests, every
model, the freeze test and the step counts, in under five minutes on two cores.

  --quick      shallower searches: about a minute and a half with the build
  --effort N   the work for each model; 100 is about a second
  --seed N     for the random searches (default 1); the same arguments give the same schedules
  --list       each model and the property that it asserts
  --mutants    weakens each ordering and drops key steps, one at a time, and expects a model to
               fail: about two minutes with the build
  --generated  drops a statement or negates a condition of lib/, for a sample of 60 or at the given
               lines, and prints how many the models, at effort 4, and the tests kill
END
}

effort='' seed=1 sample=60 mode=models quick=() names=()
while (($# > 0)); do
  case $1 in
    -h | --help) usage && exit ;;
    --quick) effort=10 quick=(--quick) ;;
    --list | --mutants | --generated) mode=${1#--} ;;
    --effort | --seed | --sample)
      [[ ${2:-} =~ ^[1-9][0-9]{0,8}$ ]] || die "$1 takes a number from 1 to 999999999"
      printf -v "${1#--}" %s "$2"
      shift
      ;;
    -*) die "unknown argument '$1'; see --help" ;;
    *) names+=("$1") ;;
  esac
  shift
done

need_packages "${verification_packages[@]}"

if [[ $mode == generated ]]; then
  need_packages "${test_packages[@]}" "${mutant_packages[@]}"
  tree=$build_root/generated/sources
  /usr/bin/python3 -B "$root/verification/mutants/generate.py" "$tree"
  suites=$(find "$root/tests" -mindepth 2 -maxdepth 2 -name CMakeLists.txt -printf '%P\n' |
    cut -d / -f 1 | grep -Evx 'compatibility|docs|package|redis|replay' | sort | paste -s -d ';')
  ONCEFLIGHT_WERROR=OFF build generated -DONCEFLIGHT_BUILD_VERIFICATION=ON \
    "-DONCEFLIGHT_CHECKED_TREE=$tree" -DBUILD_TESTING=ON "-DONCEFLIGHT_TEST_SUITES=$suites" \
    -DONCEFLIGHT_BUILD_EXAMPLES=OFF -DONCEFLIGHT_BUILD_REDIS=OFF -DONCEFLIGHT_TEST_LIBCDS=OFF \
    "-DCMAKE_CXX_FLAGS_RELEASE=-Og -DNDEBUG"
  exec /usr/bin/python3 -B "$root/verification/mutants/score.py" "$tree" "$build_dir" \
    --jobs "$jobs" --effort "${effort:-4}" --seed "$seed" --sample "$sample" "${names[@]}"
fi

: "${effort:=250}"
if [[ $mode == mutants ]]; then
  need_packages python3
  mutate=(/usr/bin/python3 -B "$root/verification/mutants/mutate.py")
  tree=$build_root/mutants/sources
  "${mutate[@]}" write "$tree"
  ONCEFLIGHT_WERROR=OFF build mutants -DONCEFLIGHT_BUILD_VERIFICATION=ON \
    "-DONCEFLIGHT_CHECKED_TREE=$tree" -- onceflight-verify
  exec "${mutate[@]}" run "$tree" "$build_dir/verification/onceflight-verify" "$jobs" "${names[@]}"
fi

stepped=() litmus=()
if [[ $mode != list ]] && ((${#names[@]} == 0)); then
  stepped=(onceflight-freeze onceflight-sharing) litmus=(onceflight-litmus)
fi
build verify -DONCEFLIGHT_BUILD_VERIFICATION=ON -- onceflight-verify "${litmus[@]}" "${stepped[@]}"
checker=$build_dir/verification/onceflight-verify
[[ $mode != list ]] || exec "$checker" --list

mapfile -t models < <("$checker" --list | cut -d ' ' -f 1)
for name in "${names[@]}"; do
  [[ " ${models[*]} " == *" $name "* ]] || die "no model is called '$name'; see --list"
done
((${#names[@]} == 0)) || models=("${names[@]}")

# Beside the models, since each uses only one core.
runs=()
for program in "${stepped[@]}"; do
  "$build_dir/verification/steps/$program" "${quick[@]}" >"$build_dir/$program.txt" 2>&1 &
  runs+=($!)
done
trap 'kill "${runs[@]}" 2>/dev/null; exit 130' INT TERM

failed=()
for program in "${litmus[@]}"; do
  "$build_dir/verification/litmus/$program" || failed+=("$program")
  echo
done
printf '    %-32s %7s  %-17s %9s %9s\n' model threads 'exhaustive search' schedules random
printf '%s\n' "${models[@]}" | xargs -n 1 -P "$jobs" "$checker" --effort "$effort" --seed "$seed" ||
  failed+=(models)

for i in "${!runs[@]}"; do
  wait "${runs[i]}" || failed+=("${stepped[i]}")
  echo && cat "$build_dir/${stepped[i]}.txt"
done

((${#failed[@]} == 0)) || die "failed: ${failed[*]}"
echo && echo "${#models[@]} models passed, at effort $effort with seed $seed"
