# shellcheck shell=bash
# What all scripts share: installing Debian packages, and building quietly.
# Only results go to standard output. Nothing reads standard input or changes directory.
#
#   ONCEFLIGHT_BUILD_DIR  where the build folders go (default: build/ in the checkout)
#   ONCEFLIGHT_JOBS       parallel jobs (default: the number of cores)
#   ONCEFLIGHT_WERROR     ON makes compiler warnings errors

set -euo pipefail

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd)
build_root=${ONCEFLIGHT_BUILD_DIR:-$root/build}
[[ $build_root == /* ]] || build_root=$PWD/$build_root
jobs=${ONCEFLIGHT_JOBS:-$(getconf _NPROCESSORS_ONLN)}

# shellcheck source=packages.sh
source "$root/scripts/lib/packages.sh"

say() { printf '%s\n' "$*" >&2; }

die() {
  say "${0##*/}: $*"
  exit 1
}

# quietly COMMAND...: shows the command's output, on standard error, only if it fails.
quietly() {
  local output status=0
  output=$("$@" 2>&1 </dev/null) || status=$?
  ((status == 0)) || say "$output"
  return "$status"
}

# Sets cpu_seconds to the processor time of the commands that this shell has waited for.
read_cpu_seconds() {
  local file
  file=$(mktemp)
  times >"$file"
  cpu_seconds=$(awk -F '[ms ]+' 'END { printf "%d", 60 * ($1 + $3) + $2 + $4 }' "$file")
  rm "$file"
}

start_timing() {
  read_cpu_seconds
  started=$SECONDS started_cpu=$cpu_seconds
}

# report_passed TITLE: a result, with the time since start_timing, so it goes to standard output.
report_passed() {
  read_cpu_seconds
  echo "$1: passed in $((SECONDS - started)) s, $((cpu_seconds - started_cpu)) s of processor time"
}

# start_background COMMAND...: runs one command on whatever time the others leave a core idle. It has
# a process group of its own, so that stop_background, in a trap on EXIT, ends its children too.
start_background() {
  background_output=$(mktemp -d)
  set -m
  nice -n 19 "$@" >"$background_output/out" 2>"$background_output/err" </dev/null &
  background=$!
  set +m
}

# await_background: prints that command's output, if there is a command, and returns its status.
await_background() {
  [[ -n ${background:-} ]] || return 0
  local status=0
  wait "$background" || status=$?
  background=
  cat "$background_output/err" >&2
  cat "$background_output/out"
  rm -r "$background_output"
  return "$status"
}

stop_background() {
  [[ -n ${background:-} ]] || return 0
  kill -- "-$background" 2>/dev/null || true
  rm -r "$background_output"
}

# without_address_randomisation COMMAND...: GCC 12's sanitizers crash at start-up on kernels that
# randomise 32 bits of an address. Where it cannot be turned off, the command runs as it is.
without_address_randomisation() {
  if setarch -R true 2>/dev/null; then setarch -R "$@"; else "$@"; fi
}

# need_packages [PACKAGE...]: installs those that are lacking, of these and the library's own.
need_packages() {
  local package lacking=() wanted=("${library_packages[@]}" "$@")
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    say "This is not Debian. The build needs your system's equivalents of: ${wanted[*]}"
    return
  fi
  for package in "${wanted[@]}"; do
    [[ " ${lacking[*]} " == *" $package "* ]] ||
      dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
      lacking+=("$package")
  done
  ((${#lacking[@]} > 0)) || return 0

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600)
  local by_hand="as root, run: apt-get install ${lacking[*]}"
  say "Installing Debian packages: ${lacking[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "there is no sudo; $by_hand"
    apt=(sudo "${apt[@]}")
  fi
  # One unreachable source fails the update, though the others may have all that is needed.
  quietly "${apt[@]}" update || true
  quietly "${apt[@]}" install -y --no-install-recommends "${lacking[@]}" ||
    die "could not install the packages; $by_hand"
}

# configure NAME [CMAKE_ARGUMENT...]: configures the folder NAME and sets build_dir to it.
# It builds at -O2, and only the library unless the arguments turn on more.
configure() {
  build_dir=$build_root/$1
  shift
  local arguments=(-S "$root" -B "$build_dir" -G Ninja
    -DCMAKE_BUILD_TYPE=Release "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG"
    -DBUILD_TESTING=OFF -DONCEFLIGHT_BUILD_REPLAY=OFF "-DONCEFLIGHT_WERROR=${ONCEFLIGHT_WERROR:-OFF}"
    "$@")
  local stamp=$build_dir/configured-with settings="${arguments[*]} ${CXX:-} ${CXXFLAGS:-}"
  [[ -f $stamp && $(<"$stamp") == "$settings" ]] && return

  # Other settings, or a checkout that has moved: CMake's cache would keep the old ones.
  mkdir -p "$build_dir" || die "cannot create $build_dir; set ONCEFLIGHT_BUILD_DIR"
  rm -f "$stamp" "$build_dir/CMakeCache.txt"
  quietly cmake "${arguments[@]}" || die "could not configure $build_dir"
  printf '%s\n' "$settings" >"$stamp"
}

# build NAME [CMAKE_ARGUMENT...] [-- TARGET...]: configures, then builds the targets or all.
build() {
  local arguments=()
  while (($# > 0)) && [[ $1 != -- ]]; do
    arguments+=("$1")
    shift
  done
  (($# == 0)) || shift
  configure "${arguments[@]}"
  say "Building in $build_dir"
  quietly cmake --build "$build_dir" --parallel "$jobs" --target "${@:-all}" ||
    die "could not build $build_dir"
}
