#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Installs what is missing, builds, and runs every test. The last line counts
# single cases: `N passed, N failed, N skipped`.
#
# Usage: tests/run.sh [-Doption=value]... [ARGUMENT OF meson test]...
set -uo pipefail

tests_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build_dir=${MCX_BUILD_DIR:-$tests_dir/../build}
log=$build_dir/meson-logs/testlog.json

# finish PASSED FAILED SKIPPED
finish() {
  echo "$1 passed, $2 failed, $3 skipped"
  exit $(($2 > 0))
}

give_up() {
  echo "$1" >&2
  finish 0 1 0
}

options=()
while [[ ${1:-} == -D* ]]; do
  options+=("$1")
  shift
done

"$tests_dir/../bootstrap.sh" --tests "${options[@]}" || give_up "The build failed."

rm -rf "$log" "$build_dir/tests/state"
meson test -C "$build_dir" --no-rebuild --print-errorlogs "$@"
status=$?

counts=$(jq --slurp --raw-output --from-file "$tests_dir/support/count.jq" "$log") ||
  give_up "meson left no results."
read -r passed failed skipped <<<"$counts"
((passed + failed + skipped > 0)) || give_up "No test ran."
# An interrupted run logs nothing of the programs that it never started.
((status == 0 || failed > 0)) || failed=1
finish "$passed" "$failed" "$skipped"
