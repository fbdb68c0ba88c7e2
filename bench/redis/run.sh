#!/usr/bin/env bash
# `scripts/bench.sh --redis [--record]`: prints the Redis tier's figures, or writes them into the manual.
# shellcheck source-path=SCRIPTDIR/../../scripts/lib source=../../scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/lib/common.sh"

[[ $* == '' || $* == --record ]] || die "--redis takes only --record"

need_packages "${redis_packages[@]}"
build bench-redis -DONCEFLIGHT_BUILD_REDIS_BENCHMARK=ON -- onceflight-bench-redis

tables=$("$build_dir/bench/redis/onceflight-bench-redis") || die "the benchmark failed"
commit=$(git -C "$root" rev-parse --short HEAD 2>/dev/null) || commit=unknown
[[ -z $(git -C "$root" status --porcelain -- include lib bench/redis 2>/dev/null) ]] || commit+=-dirty
model=$(sed -n '/^model name/{s/.*: //p;q}' /proc/cpuinfo)
version=$(redis-server --version | sed 's/.* v=\([^ ]*\).*/\1/')
figures=$build_dir/figures.md
{
  printf '\n%s\n\n' "$tables"
  echo "Measured on $(date +%F), at commit \`$commit\`, with Redis $version on a Unix socket, on" \
    "$(nproc) cores of: ${model:-$(uname -m)}." | fmt -w 100
  echo
} | tee "$figures"

if (($# > 0)); then
  sed -i -e '/^<!-- recorded -->$/,/^<!-- end recorded -->$/{/^<!--/!d}' \
    -e "/^<!-- recorded -->$/r $figures" "$root/docs/redis.md"
  say "The figures are in docs/redis.md"
fi
