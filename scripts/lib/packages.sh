# shellcheck shell=bash disable=SC2034
# The Debian packages that each part needs. The scripts pass these lists to need_packages.

library_packages=(g++ cmake ninja-build libboost-dev)
replay_packages=(zlib1g-dev liblzma-dev libzstd-dev libboost-program-options-dev nlohmann-json3-dev)
test_packages=(libboost-context-dev libboost-coroutine-dev libgtest-dev libgmock-dev libcds-dev)
redis_packages=(libhiredis-dev redis-server)
test_packages+=("${redis_packages[@]}")
stress_packages=(libcds-dev)
verification_packages=(relacy-dev)
mutant_packages=(python3-clang-19 libclang-common-19-dev)
bench_packages=(libbenchmark-dev libcds-dev librocksdb-dev libtbb-dev libcuckoo-dev libabsl-dev
  git python3 valgrind)
paper_packages=(python3-markdown-it weasyprint fonts-linuxlibertine fonts-dejavu-core)
packaging_packages=(git pkg-config dpkg-dev file)
lint_packages=(git clang-19 clang-format-19 clang-tidy-19 flake8 mypy shellcheck)

all_packages=("${replay_packages[@]}" "${test_packages[@]}" "${stress_packages[@]}"
  "${verification_packages[@]}" "${bench_packages[@]}" "${packaging_packages[@]}"
  "${lint_packages[@]}")
