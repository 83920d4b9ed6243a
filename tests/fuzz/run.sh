#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Builds the fuzz targets with clang, and runs them side by side under ASan and
# UBSan. Logs, findings and the grown corpus stay in build-fuzz/runs/TARGET, and
# the next run carries on from there.
#
# Usage: tests/fuzz/run.sh [SECONDS [TARGET]...]    default: 300, every target
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

build_dir=${MCX_BUILD_DIR:-build-fuzz}
seconds=${1:-300}
targets=("${@:2}")
((${#targets[@]} > 0)) || mapfile -t targets < <(ls tests/fuzz/corpus)

if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
  echo "Usage: $0 [SECONDS [TARGET]...]" >&2
  exit 2
fi

[[ -f $build_dir/build.ninja ]] ||
  CC=clang meson setup "$build_dir" -Dfuzz=true -Dtests=enabled \
    -Db_sanitize=address,undefined -Db_lundef=false -Doptimization=1
ninja -C "$build_dir" "${targets[@]/#/tests/fuzz/fuzz-}"

export G_DEBUG=fatal-warnings G_SLICE=always-malloc
export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
TIMEFORMAT='cpu: %0U s user, %0S s system'

fuzz() {
  local run=$build_dir/runs/$1 status=0
  mkdir -p "$run/corpus"
  {
    time "$build_dir/tests/fuzz/fuzz-$1" -max_total_time="$seconds" -timeout=300 \
      -print_final_stats=1 -artifact_prefix="$run/" \
      "$run/corpus" "tests/fuzz/corpus/$1" || status=$?
  } >"$run/log" 2>&1
  if ((status == 0)); then
    echo "$1: $(grep -E '^#[0-9]+\s+DONE' "$run/log"), $(tail -n 1 "$run/log")"
  else
    echo "$1: FAILED; see $run/log"
  fi
  return "$status"
}

pids=()
for target in "${targets[@]}"; do
  fuzz "$target" &
  pids+=($!)
done
status=0
for pid in "${pids[@]}"; do
  wait "$pid" || status=1
done
exit "$status"
