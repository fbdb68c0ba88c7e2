#!/usr/bin/env bash
# Checks the format and lints all C++, Python and shell code. Any finding is an error.
# shellcheck source=lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

if (($# > 0)); then
  [[ $1 == -h || $1 == --help ]] || die "unknown argument '$1'; it takes none"
  echo "Usage: scripts/lint.sh"
  echo "Runs clang-format, clang-tidy, flake8, mypy, shellcheck and a check of the library's layers."
  exit
fi

need_packages "${all_packages[@]}"
cd "$root"

# files PATTERN...: the checkout's files, committed or not, the largest first.
files() {
  git ls-files -z --cached --others --exclude-standard -- "$@" |
    xargs -0 -r ls -S --zero 2>/dev/null || true
}

failed=()
# check NAME COMMAND...: gives the command the files named on standard input.
check() {
  start_timing
  if xargs -0 "${@:2}"; then
    report_passed "$1"
  else
    failed+=("$1")
  fi
}

check clang-format clang-format-19 --dry-run --Werror < <(files '*.cpp' '*.hpp')
check layers /usr/bin/python3 scripts/lib/layers.py < <(files 'include/*pp' 'lib/*pp')
check shellcheck shellcheck < <(files '*.sh' .ci/run)
check flake8 -r /usr/bin/python3 -m flake8 < <(files '*.py')
check mypy -r /usr/bin/python3 -m mypy --strict --ignore-missing-imports \
  --cache-dir "$build_root/mypy" --no-error-summary < <(files '*.py')

"$root/scripts/paper.sh" --check || failed+=(figures)

CXX=clang++-19 configure lint -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DCMAKE_CXX_FLAGS_RELEASE= \
  -DBUILD_TESTING=ON -DONCEFLIGHT_WERROR=OFF \
  -DONCEFLIGHT_BUILD_{REPLAY,BENCHMARKS,STRESS,VERIFICATION}=ON
quietly cmake --build "$build_dir" --target build.ninja # takes in new files
check clang-tidy /usr/bin/python3 scripts/lib/tidy.py "$build_dir" "$jobs" < <(files '*.cpp')

((${#failed[@]} == 0)) || die "failed: ${failed[*]}"
