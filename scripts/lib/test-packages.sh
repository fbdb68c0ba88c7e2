# shellcheck shell=bash disable=SC2154
# The stage of scripts/test.sh that uses each kind of package as a user would. The projects of
# tests/package/ are built from a copy outside the checkout, and unoptimised, which is quick and
# inlines no symbol away.

# copy_checkout FOLDER: the working tree, without its history and its build folders.
copy_checkout() {
  mkdir -p "$1"
  tar -C "$root" --anchored --exclude=./.git --exclude=./build --exclude="./${build_root#"$root"/}" \
    -c . | tar -C "$1" --no-same-owner -x
}

# build_project SOURCE FOLDER [CMAKE_ARGUMENT...]
build_project() {
  quietly cmake -S "$1" -B "$2" -G Ninja "${@:3}"
  quietly cmake --build "$2" --parallel "$jobs"
}

# run_consumer NAME [CMAKE_ARGUMENT...]
run_consumer() {
  build_project "$scratch/projects/consumer" "$scratch/$1" "${@:2}"
  quietly "$scratch/$1/consumer"
  echo "packages: $1 works"
}

# check_tool PREFIX
check_tool() {
  printf '%s\n' a b a a | "$1/bin/onceflight-replay" - --capacity 2 --json |
    grep -E '"computations": *2\b' >/dev/null || die "onceflight-replay does not work in $1"
}

# check_unloading static|shared PREFIX
check_unloading() {
  local folder=$scratch/$1-unloading plugin
  build_project "$scratch/projects/unloading" "$folder" "-DCMAKE_PREFIX_PATH=$2"
  for plugin in plain libcds; do
    quietly timeout 300 "$folder/host" "$folder/lib$plugin.so" ||
      die "the $plugin plugin cannot be loaded and unloaded, on the $1 library"
  done
  echo "packages: $1 plugins with thread-local data load and unload"
}

# check_thread_sanitizer FLAG...: the library was built without it, so the link must fail and say so.
check_thread_sanitizer() {
  local output
  if output=$("${CXX:-c++}" -std=c++20 -fsanitize=thread -ffunction-sections -Wl,--gc-sections \
    "$scratch/projects/consumer/main.cpp" "$@" -o "$scratch/sanitized" 2>&1) ||
    [[ $output != *onceflight_was_built_without_ThreadSanitizer* ]]; then
    die "a program under ThreadSanitizer is not told to rebuild the library: $output"
  fi
  echo "packages: a program under ThreadSanitizer is told to rebuild the library"
}

# check_no_exceptions NAME PREFIX: with the compiler in CXX.
check_no_exceptions() {
  local project=$scratch/projects/no_exceptions folder=$scratch/$1-no_exceptions program mistake output
  build_project "$project" "$folder" "-DCMAKE_PREFIX_PATH=$2"
  /usr/bin/python3 -B "$project/symbols.py" "$folder"/CMakeFiles/{without,with}.dir/calls.cpp.o >&2 ||
    die "code with and without exceptions cannot be linked together"
  for program in pure without_first with_first; do
    quietly timeout 300 "$folder/$program" || die "$program fails, with $1"
  done
  for program in without_first with_first; do
    for mistake in "option:failure_ttl" "timeout:timed out" "cycle:its own result" "key:cannot hold" \
      "ticket:cannot wait" "front:power of two" "failure:source is down" "function:function threw"; do
      if output=$(ulimit -c 0 && "$folder/$program" "${mistake%:*}" 2>&1) ||
        [[ $output != *"no exceptions: "*"${mistake#*:}"* ]]; then
        die "$program does not end and name the cause, for the mistake '${mistake%:*}': $output"
      fi
    done
  done
  echo "packages: $1 code without exceptions works, also beside code that has them"
}

# check_redis KIND PREFIX: the Redis tier by CMake and by pkg-config, and the core without hiredis.
check_redis() {
  local project=$scratch/projects/redis folder=$scratch/$1-redis libdir flags program
  build_project "$project" "$folder" "-DCMAKE_PREFIX_PATH=$2"
  libdir=$(echo "$2"/lib*)
  read -ra flags <<<"$(PKG_CONFIG_PATH=$libdir/pkgconfig pkg-config --cflags --libs onceflight-redis)"
  quietly "${CXX:-c++}" "$folder"/CMakeFiles/*.dir/main.cpp.o "${flags[@]}" "-Wl,-rpath,$libdir" \
    -o "$folder/by_pkg-config"
  for program in by_cmake by_pkg-config; do
    quietly "$project/with-server.sh" "$folder/$program" || die "the $1 Redis tier fails $program"
  done

  local no_hiredis=("-DCMAKE_PREFIX_PATH=$2" -DONCEFLIGHT_HIREDIS_LIBRARY=OFF)
  quietly cmake -S "$scratch/projects/consumer" -B "$folder/core" "${no_hiredis[@]}" ||
    die "the $1 core needs hiredis"
  [[ $(cmake -S "$project" -B "$folder/lacking" "${no_hiredis[@]}" 2>&1) == *"needs hiredis"* ]] ||
    die "a project that needs the Redis tier is not told that hiredis is missing"
  if grep -a hiredis "$libdir"/libonceflight.* "$libdir/pkgconfig/onceflight.pc" \
    "$libdir"/cmake/onceflight/onceflight-targets*.cmake >/dev/null; then
    die "the $1 core names hiredis"
  fi
  echo "packages: $1-redis works, and the core needs no hiredis"
}

# check_installed static|shared BUILD_FOLDER
check_installed() {
  local kind=$1 prefix=$scratch/$1-prefix plugin=$scratch/$1-plugin libdir flags host
  quietly cmake --install "$2" --prefix "$scratch/first-prefix"
  mv "$scratch/first-prefix" "$prefix"
  if grep -rIlF -e "$scratch" -e "$2" -e "$root/include" "$prefix" >&2; then
    die "the installed files above name the source, the build folder or the first prefix"
  fi
  check_tool "$prefix"
  run_consumer "$kind-find_package" "-DCMAKE_PREFIX_PATH=$prefix"
  check_redis "$kind" "$prefix"

  build_project "$scratch/projects/plugin" "$plugin" "-DCMAKE_PREFIX_PATH=$prefix"
  libdir=$(echo "$prefix"/lib*)
  read -ra flags <<<"$(PKG_CONFIG_PATH=$libdir/pkgconfig pkg-config --cflags --libs onceflight)"
  quietly "${CXX:-c++}" -std=c++20 "$scratch/projects/plugin/host.cpp" "${flags[@]}" -ldl \
    "-Wl,-rpath,$libdir" -o "$plugin/pkg-config_host"
  for host in linking_host loading_host pkg-config_host; do
    quietly timeout 300 "$plugin/$host" "$plugin/libplugin.so" ||
      die "$host cannot share a cache with its plugin, on the $kind library"
    echo "packages: $kind-$host shares a cache with its plugin"
  done
  check_unloading "$kind" "$prefix"
  if [[ $kind == static ]]; then
    check_no_exceptions static "$prefix"
  else # with the other compiler, where it is installed
    CXX=$(command -v clang++-19 || echo "${CXX:-c++}") check_no_exceptions shared "$prefix"
  fi
  check_thread_sanitizer "${flags[@]}"
}

# The optimised stage's build serves, to compile the library and the tool only once.
build_static() { build_suites test -- onceflight onceflight_redis onceflight-replay; }

# Plain CMake, as if nothing that only the tests and the benchmarks need were there.
check_shared() {
  build_project "$scratch/source" "$scratch/shared" -DBUILD_TESTING=OFF -DBUILD_SHARED_LIBS=ON \
    -DCMAKE_BUILD_TYPE=None -DCMAKE_DISABLE_FIND_PACKAGE_{GTest,LibCDS,benchmark,absl,TBB}=ON
  check_installed shared "$scratch/shared"
}

check_subprojects() {
  local git=(git -C "$scratch/source" -c user.name=test -c user.email= -c commit.gpgsign=false)
  quietly "${git[@]}" init --initial-branch main
  quietly "${git[@]}" add --all
  quietly "${git[@]}" commit --no-verify --message "The working tree"
  # With the other compiler, where it is installed, as it is in CI.
  CXX=$(command -v clang++-19 || echo "${CXX:-c++}") \
    run_consumer FetchContent "-DGIT_URL=file://$scratch/source"
  ninja -C "$scratch/FetchContent" -t commands onceflight | grep -e ' -O2 ' >/dev/null ||
    die "a parent project with no build type gets an unoptimised library"
  run_consumer portable-add_subdirectory "-DSOURCE_DIR=$scratch/source" -DONCEFLIGHT_PORTABLE=ON \
    -DCMAKE_CXX_FLAGS=-O0
}

# make_deb FOLDER
make_deb() {
  need_packages "${packaging_packages[@]}"
  build_static
  quietly cpack --config "$build_dir/CPackConfig.cmake" -B "$1"
}

check_deb() {
  make_deb "$scratch/deb"
  dpkg-deb --extract "$scratch"/deb/onceflight_*.deb "$scratch/deb/root"
  check_tool "$scratch/deb/root/usr"
  run_consumer deb "-DCMAKE_PREFIX_PATH=$scratch/deb/root/usr"
}

stage_packages() {
  need_packages "${packaging_packages[@]}" libcds-dev python3
  copy_checkout "$scratch/source"
  cp -r "$root/tests/package" "$scratch/projects"
  build_static
  check_installed static "$build_dir"
  check_shared
  check_subprojects
  if command -v dpkg-deb >/dev/null; then
    check_deb
  else
    echo "packages: deb skipped, for there is no dpkg-deb"
  fi
}
