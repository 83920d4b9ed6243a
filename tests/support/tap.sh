# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
#
# TAP for test scripts. A script sources this file, writes one function per
# case, and ends with `tap_run`:
#
#   test_help_is_not_an_error() {
#     run 0 mcxkey --help
#     contains stdout "Usage"
#   }
#   tap_run
#
# Each case runs in a subshell of its own, in an empty folder, with a fresh
# XDG_STATE_HOME. The first command that fails ends the case, and its output is
# then shown. Bash exempts `! command` and all but the last command of an `&&`
# list from that rule, so use `run` and the checks below in their place. It also
# drops the status of `$(...)` and `<(...)` in an argument; a crash or a failed
# check in there fails the case all the same.

set -u -o pipefail

: "${MCX_SOURCE_DIR:=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)}"
: "${MCX_BUILD_DIR:=$MCX_SOURCE_DIR/build}"
export MCX_SOURCE_DIR MCX_BUILD_DIR
export PATH=$MCX_BUILD_DIR/tools/mcxkey:$MCX_BUILD_DIR/tools/mcxprobe:$PATH
export GST_PLUGIN_PATH=$MCX_BUILD_DIR/gst
export GST_PLUGIN_SYSTEM_PATH=$MCX_BUILD_DIR/tests/stock-plugins
export GST_REGISTRY=$MCX_BUILD_DIR/tests/script-registry.bin
export G_DEBUG=fatal-warnings

# The project's own vectors, and other vendors' (see need_vendor_vectors).
export LAB=$MCX_SOURCE_DIR/tests/vectors/lab
export VENDOR=$MCX_SOURCE_DIR/../shared/vectors/vendor

# Lasts for the whole script: the place for fixtures that cases share.
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT

# GStreamer's tools are not built with ASan, so they can load a plugin that is
# only if its run-time library comes first. No other program gets it.
if [[ -n ${MCX_ASAN_RUNTIME:-} ]]; then
  mkdir "$SCRATCH/bin"
  for tap_tool in gst-launch-1.0 gst-inspect-1.0; do
    printf '#!/bin/bash\nLD_PRELOAD=%q exec %q "$@"\n' \
      "$MCX_ASAN_RUNTIME" "$(command -v "$tap_tool")" >"$SCRATCH/bin/$tap_tool"
    chmod +x "$SCRATCH/bin/$tap_tool"
  done
  # The scanner that mcxprobe starts cannot load that plugin, and would put it
  # on the blacklist of the registry that the other tools use.
  # shellcheck disable=SC2016
  printf '#!/bin/bash\nGST_PLUGIN_PATH= GST_REGISTRY=$GST_REGISTRY.probe exec %q "$@"\n' \
    "$MCX_BUILD_DIR/tools/mcxprobe/mcxprobe" >"$SCRATCH/bin/mcxprobe"
  chmod +x "$SCRATCH/bin/mcxprobe"
  PATH=$SCRATCH/bin:$PATH
fi

tap_count=0
tap_failures=0

# fail MESSAGE: ends the case as failed.
fail() {
  echo "$*" >&2
  tap_mark_failed
  exit 1
}

# skip REASON: ends the case as skipped.
skip() {
  echo "$*" >"$tap_folder.skip"
  exit 0
}

need_vendor_vectors() {
  [[ -d $VENDOR ]] || skip "the vendors' vectors are absent"
}

# need_command NAME: skips the case where a peer's program is not installed.
need_command() {
  command -v "$1" >/dev/null || skip "$1 is not installed"
}

# run STATUS COMMAND...: runs COMMAND, which must exit with STATUS, and keeps
# what it prints in the files `stdout` and `stderr`.
run() {
  local expected=$1 status=0
  shift
  "$@" >stdout 2>stderr || status=$?
  ((status == expected)) ||
    fail "$* exited with $status, not $expected:"$'\n'"$(cat stdout stderr)"
}

# ends_with STATUS PID: waits for a background job, which must exit with STATUS.
ends_with() {
  local status=0
  wait "$2" || status=$?
  ((status == $1)) || fail "the job exited with $status, not $1"
}

# await COMMAND...: until it succeeds. Only a fault takes as long as the limit;
# the case's logs are then shown.
await() {
  local limit=$((SECONDS + 120))
  until "$@"; do
    ((SECONDS < limit)) ||
      fail "never true: $*"$'\n'"$(tail -n 25 ./*log status screen 2>/dev/null)"
    sleep "${AWAIT_INTERVAL:-0.05}"
  done
}

# equal ACTUAL EXPECTED
equal() {
  [[ $1 == "$2" ]] || fail "got '$1', expected '$2'"
}

# contains FILE TEXT
contains() {
  grep -qF -- "$2" "$1" || fail "'$2' is not in $1:"$'\n'"$(cat "$1")"
}

# lacks FILE TEXT
lacks() {
  [[ -f $1 ]] || fail "there is no file $1"
  if grep -qF -- "$2" "$1"; then
    fail "'$2' is in $1:"$'\n'"$(cat "$1")"
  fi
}

# Through a file, so that it works from a subshell.
tap_mark_failed() {
  [[ -z ${tap_folder:-} ]] || : >"$tap_folder.failed"
}

# tap_on_error PLACE COMMAND STATUS...
tap_on_error() {
  local status
  echo "$1: failed: $2" >&2
  for status in "${@:3}"; do
    case $status in
      132 | 133 | 134 | 135 | 136 | 139) tap_mark_failed ;; # ILL to FPE, and SEGV
    esac
  done
}

tap_stop_jobs() {
  local pid
  for pid in $(jobs -pr); do
    kill "$pid" 2>/dev/null || true
  done
}

# tap_case NAME COMMAND...: runs one case; for cases made from a table. Never
# call it in a condition, where bash would ignore the commands that fail.
tap_case() {
  local name=$1 tap_folder=$SCRATCH/case-$((++tap_count)) status
  shift
  mkdir "$tap_folder"
  (
    set -eE
    shopt -s inherit_errexit
    trap 'tap_on_error "${BASH_SOURCE[0]##*/}:$LINENO" "$BASH_COMMAND" "${PIPESTATUS[@]}"' ERR
    trap tap_stop_jobs EXIT
    cd "$tap_folder"
    export XDG_STATE_HOME=$tap_folder.state
    "$@"
  ) </dev/null >"$tap_folder.log" 2>&1
  status=$?

  if ((status != 0)) || [[ -f $tap_folder.failed ]]; then
    tap_failures=$((tap_failures + 1))
    echo "not ok $tap_count - $name"
    awk '{ print "# " $0 }' "$tap_folder.log"
  elif [[ -f $tap_folder.skip ]]; then
    echo "ok $tap_count - $name # SKIP $(<"$tap_folder.skip")"
  else
    echo "ok $tap_count - $name"
  fi
}

# tap_run: runs every function named test_*, in the order of the script, and
# prints the plan. Its status is the script's.
tap_run() {
  local function name
  for function in $(tap_list_cases); do
    name=${function#test_}
    tap_case "${name//_/ }" "$function"
  done
  echo "1..$tap_count"
  ((tap_count > 0 && tap_failures == 0))
}

tap_list_cases() (
  shopt -s extdebug # makes `declare -F` print line numbers
  for function in $(compgen -A function test_); do
    declare -F "$function"
  done | sort -k2,2n | cut -d' ' -f1
)
