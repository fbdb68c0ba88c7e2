# shellcheck shell=bash disable=SC2154
# The stages of scripts/test.sh that build the test suites one way or another, and run them.

cache_suite_only=(-DBUILD_TESTING=ON -DONCEFLIGHT_TEST_SUITES=cache -DONCEFLIGHT_TEST_LIBCDS=OFF
  -DONCEFLIGHT_BUILD_EXAMPLES=OFF)

# build_suites NAME [CMAKE_ARGUMENT...] [-- TARGET...]
build_suites() {
  need_packages "${test_packages[@]}" "${replay_packages[@]}"
  build "$1" -DBUILD_TESTING=ON -DONCEFLIGHT_BUILD_REPLAY=ON "${@:2}"
}

# run_ctest TITLE [CTEST_ARGUMENT...]: prints the failures and the count.
run_ctest() {
  UBSAN_OPTIONS=${UBSAN_OPTIONS:-print_stacktrace=1} \
    without_address_randomisation ctest --test-dir "$build_dir" --parallel "$jobs" \
    --output-on-failure --no-tests=error --no-label-summary --timeout 300 "${@:2}" |
    sed -E -e '/^(Internal ctest|Test project|Total Test time|$)|^ *Start +[0-9]+: | Passed +[0-9.]+ sec$/d' \
      -e "s/^[0-9]+% tests passed/$1: &/"
}

# run_suites [CTEST_ARGUMENT...]
run_suites() {
  run_ctest "$stage" "$@"
  ONCEFLIGHT_FENCE=full run_ctest "$stage, full fences" -L '^cache$' "$@"
}

# It shares its build with --optimised, which then compiles only the rest.
stage_quick() {
  build_suites test -- quick_tests
  run_ctest quick -E '^(example\.|docs_|libcds_)'
}

stage_optimised() {
  build_suites test
  run_suites
}

# Of the access shapes, those on one thread run only at the smallest capacity.
run_sanitized() {
  build_suites "test-$1" "-DONCEFLIGHT_SANITIZER=$1" -DONCEFLIGHT_BUILD_EXAMPLES=OFF
  run_suites -E '^eviction_tests\.shapes\.hold_(at_capacity_1000|through|with|while)'
}

stage_address() { run_sanitized address; }
stage_thread() { run_sanitized thread; }

stage_clang() {
  need_packages clang-19
  CXX=clang++-19 build_suites test-clang -DCMAKE_CXX_STANDARD=23 -DBUILD_SHARED_LIBS=ON
  run_suites
}

# The package conflicts with Boost 1.74's, so it is unpacked and not installed. Of compiled Boost
# the tests need only the context switch, which is the same in both.
stage_boost181() {
  need_packages "${test_packages[@]}"
  local boost=$build_root/boost181 package=libboost1.81-dev
  if [[ ! -d $boost ]]; then
    command -v apt-get >/dev/null || die "this is not Debian; put Boost 1.81's headers in $boost/boost"
    say "Fetching the headers of $package"
    (cd "$scratch" && quietly apt-get download "$package") ||
      die "could not download $package; as root, run: apt-get update"
    dpkg-deb --extract "$scratch/$package"_*.deb "$scratch/$package"
    mkdir -p "$build_root"
    mv "$scratch/$package/usr/include" "$boost"
  fi
  CXXFLAGS="${CXXFLAGS:-} -isystem \"$boost\"" build test-boost181 -DBUILD_TESTING=ON \
    -DONCEFLIGHT_TEST_SUITES=async -DONCEFLIGHT_BUILD_EXAMPLES=OFF -- asio_tests
  run_ctest "boost181, cancellation" -R '^asio_tests\.asio_cancellation\.'
  run_ctest boost181 -R '^asio_tests\.asio\.'
}

stage_portable() {
  need_packages "${test_packages[@]}"
  build test-portable "${cache_suite_only[@]}" -DONCEFLIGHT_PORTABLE=ON
  # The standard library's own inline functions may make them.
  if objdump --disassemble --reloc --demangle "$build_dir/lib/libonceflight.a" |
    awk '/^[0-9a-f]+ </ { caller = $0 } /R_.*\t(syscall|madvise|getauxval)/ { print caller }' |
    grep -v '<void std::' >&2; then
    die "the portable library makes a Linux system call"
  fi
  run_ctest portable
}

stage_aarch64() {
  need_packages g++-aarch64-linux-gnu qemu-user googletest
  local toolchain=(--toolchain "$root/cmake/aarch64-linux-gnu.cmake")
  local googletest=$build_root/googletest-aarch64 boost=(/usr/lib/*/cmake/Boost-[0-9]*)
  quietly cmake -S /usr/src/googletest -B "$googletest" -G Ninja "${toolchain[@]}" \
    --install-prefix "$googletest/prefix"
  quietly cmake --build "$googletest" --parallel "$jobs" --target install
  # Only Boost's headers are used, so the host's serve.
  build test-aarch64 "${cache_suite_only[@]}" "${toolchain[@]}" \
    "-DCMAKE_PREFIX_PATH=$googletest/prefix" "-DBoost_DIR=${boost[0]}"
  run_suites
}

stage_headers() {
  need_packages clang-19 libcds-dev
  local compiler standard header headers
  mapfile -t headers < <(find "$root/include" -name detail -prune -o -name '*.hpp' -printf '%P\n')
  # shellcheck disable=SC2016
  for compiler in g++ clang++-19; do
    for standard in c++20 c++2b; do
      for header in "${headers[@]}"; do
        printf '%s\0' "$compiler" "-std=$standard" "-include$header"
      done
    done
  done | xargs -0 -n 3 -P "$jobs" bash -c '
    "$@" -I "$0" -Wall -Wextra -Wconversion -Wshadow -Werror -fsyntax-only -x c++ /dev/null ||
      { echo "failed: $*" >&2; exit 1; }' "$root/include"
  echo "headers: each of ${#headers[@]} compiles alone"
}
