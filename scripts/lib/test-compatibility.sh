# shellcheck shell=bash disable=SC2154
# The stage of scripts/test.sh that shows that programs written for the last release still work.

release=4fb91bf

# remove_test FILE SUITE.NAME: from the source, since such a test may no longer compile.
remove_test() {
  local opening="^TEST(${2/./, }) {"
  grep -q -e "$opening" "$1" || die "release $release has no test $2 in ${1##*/}"
  sed -i -e "/$opening.*}\$/d" -e "/$opening/,/^}/d" "$1"
}

# extract_release FOLDER: all but its library, and the tests that are left out.
extract_release() {
  local file name reason
  git -C "$root" cat-file -e "$release^{commit}" 2>/dev/null ||
    die "--compatibility reads release $release from git, and this copy lacks that commit." \
      "In a shallow clone run: git fetch --unshallow. In place of a tarball, use a clone."
  rm -rf "$1"
  mkdir -p "$1"
  git -C "$root" archive "$release" README.md bench/replay cmake docs examples tests | tar -C "$1" -x
  cp -p "$root/tests/compatibility/release.cmake" "$1/CMakeLists.txt"
  while read -r file name reason; do
    remove_test "$1/tests/$file" "$name"
    echo "compatibility: left out $name, which $reason"
  done < <(grep -v '^#' "$root/tests/compatibility/left-out.txt")
}

stage_compatibility() {
  local folder=$build_root/compatibility
  need_packages git
  extract_release "$folder/source"
  build_static
  quietly cmake --install "$build_dir" --prefix "$folder/prefix"
  build_dir=$folder/build
  say "Building in $build_dir"
  build_project "$folder/source" "$build_dir" "-DCMAKE_PREFIX_PATH=$folder/prefix"
  run_ctest compatibility
}
