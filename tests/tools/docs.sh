#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Runs the `sh` blocks of each page, in order and in one shell, as a reader
# would type them. A function check_PAGE then looks at what they left.

# shellcheck source=tests/support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"

sh_blocks() {
  awk '/^```/ { inside = ($0 == "```sh"); next } inside' "$1"
}

# Moves a page to a loopback address, and so to ports, that no other test has.
own_address() {
  sed "s/127\.0\.0\.1/127.$((1 + (BASHPID >> 16))).$((BASHPID >> 8 & 255)).$((BASHPID & 255))/g"
}

# has_sound FILE.wav PACKETS: at least so many 20 ms frames, and not silence.
has_sound() {
  (($(wc -c <"$1") >= 44 + 640 * $2)) || fail "$1 is too short"
  od -An -v -td2 -w2 -j44 "$1" | awk '$1 > 5000 { loud++ } END { exit loud < 100 }' ||
    fail "$1 is silent"
}

check_README() {
  has_sound lab/heard.wav 50
}

check_mcxkey() {
  equal "$(mcxkey open police/bob@*-revoked.mikey --identity bob --json | jq .[].revoked)" true
}

check_guide_gst_launch() {
  has_sound group.wav 50
  has_sound private.wav 49
  has_sound alice.wav 1
  has_sound bob.wav 1
  contains bob.log 'uri=(string)"sip:alice'
  lacks taken.srtcp alice
}

check_guide_testing() {
  equal "$(jq -r .cause sparse.json)" roc-rate
}

run_page() {
  local page=$1 name status=0
  name=$(basename "$page" .md | tr - _)
  sh_blocks "$page" | own_address >page.sh
  # A session of its own, so that what the page leaves running can be ended.
  setsid timeout 120 bash -ex -o pipefail page.sh &
  wait $! || status=$?
  pkill -KILL -s $! || true
  equal "$status" 0
  if declare -F "check_$name" >/dev/null; then
    "check_$name"
  fi
}

# shellcheck disable=SC2016 # the dollars are awk's
test_no_pipeline_stands_outside_a_block_that_is_run() {
  run 0 awk '/^```/ { inside = ($0 == "```sh"); next }
    !inside && /^ *gst-launch-1.0 / { print FILENAME ": " $0; found = 1 }
    END { exit found }' "$MCX_SOURCE_DIR"/{.,docs}/*.md
}

test_each_check_has_its_page() {
  local check
  basename -s .md "$MCX_SOURCE_DIR"/{.,docs}/*.md | tr - _ >pages.txt
  for check in $(compgen -A function check_); do
    run 0 grep -x "${check#check_}" pages.txt
  done
}

for page in "$MCX_SOURCE_DIR"/{.,docs}/*.md; do
  if [[ -n $(sh_blocks "$page") ]]; then
    tap_case "the commands of ${page##*/} work" run_page "$page"
  fi
done
tap_run
