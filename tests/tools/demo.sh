#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# examples/demo.sh, which checks its own call.

# shellcheck source=../support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

demo=$MCX_SOURCE_DIR/examples/demo.sh

test_the_demo_runs_a_call_and_leaves_only_the_wav_file() {
  mkdir tmp
  TMPDIR=$PWD/tmp run 0 "$demo" "what bob heard.wav"

  contains stdout '$ mcxkey create gmk'
  contains stdout '$ gst-launch-1.0 audiotestsrc'
  contains stdout "Carol received 100 packets and heard nothing"
  contains stdout "Bob joined at ROC"
  grep -E '^Time to first audio: [1-9][0-9]* ms' stdout
  equal "$(ls -A tmp)" ""
  equal "$(find /proc/[0-9]*/cwd -maxdepth 0 -lname "$PWD/tmp/*" 2>/dev/null)" ""

  run 0 gst-launch-1.0 filesrc location="what bob heard.wav" ! wavparse \
    ! audio/x-raw,rate=16000,channels=1 ! filesink location=samples
  equal "$(wc -c <samples)" 64000
}

test_the_demo_refuses_an_unknown_option() {
  run 2 "$demo" --loud
  contains stderr Usage
}

tap_run
