#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# A watched folder under gst-launch.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

test_files_that_are_dropped_in_start_and_end_a_call() {
  run 0 mcxkey kms init kms --uri kms.example.org
  for user in gms bob; do
    run 0 mcxkey kms issue kms "sip:$user@x.org" --out "$user"
  done
  mkdir inbox
  local keyed=(identity=bob mikey-location=inbox trusted-signers=sip:gms@x.org)
  gst-launch-1.0 -m audiotestsrc is-live=1 ! audioconvert ! rtpL16pay \
    ! mcxkeyenc "${keyed[@]}" ! mcxkeydec "${keyed[@]}" \
    ! filesink location=heard buffer-mode=unbuffered async=false >log 2>&1 &
  await grep -q "dropping RTP" log
  equal "$(wc -c <heard)" 0

  run 0 mcxkey create gmk --identity gms --to sip:bob@x.org --to-self --out inbox
  await test -s heard
  run 0 mcxkey revoke inbox --identity gms --out inbox
  await grep -q "dropping RTP.*is revoked" log
  lacks log "mikey-location:"
}

tap_run
