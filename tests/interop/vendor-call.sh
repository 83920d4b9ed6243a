#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# A captured group call under another vendor's GMK, through gst-launch and the
# plugin as it is built.

# shellcheck source=../support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

protected=$VENDOR/group-call.pcap
clear=$VENDOR/group-call.clear.pcap
keys=(
  identity="$VENDOR/identities/streamwide-alice"
  mikey-location="$VENDOR/streamwide-gmk.mikey"
)
trust=trusted-signers=gms@streamwide.com
amr_wb=media=audio,clock-rate=16000,encoding-name=AMR-WB,octet-align='(string)1'

# play CAPTURE ELEMENTS...
play() {
  run 0 timeout 120 gst-launch-1.0 filesrc location="$1" ! pcapparse ! "${@:2}"
}

# split CAPTURE FOLDER ELEMENTS...: writes each packet to a file of its own.
split() {
  mkdir "$2"
  play "$1" "${@:3}" ! identity ! multifilesink location="$2/%03d"
}

test_the_decoder_writes_the_297_clear_packets() {
  need_vendor_vectors
  play "$protected" application/x-srtp ! mcxkeydec "${keys[@]}" "$trust" \
    ! filesink location=out
  lacks stderr WARNING

  split "$clear" expected application/x-rtp
  local packets=(expected/*)
  equal "${#packets[@]}" 297
  cat "${packets[@]}" | cmp - out
}

test_the_decoded_call_is_speech() {
  need_vendor_vectors
  play "$protected" "application/x-srtp,$amr_wb" ! mcxkeydec "${keys[@]}" "$trust" \
    ! rtpamrdepay ! amrwbdec ! filesink location=heard
  play "$clear" "application/x-rtp,$amr_wb" \
    ! rtpamrdepay ! amrwbdec ! filesink location=spoken

  cmp heard spoken
  equal "$(wc -c <heard)" $((297 * 320 * 2))
  od -An -v -td2 -w2 heard | awk '{ sum += $1 * $1 } END { exit sqrt(sum / NR) < 300 }'
}

test_the_encoder_reproduces_the_first_172_packets() {
  need_vendor_vectors
  split "$protected" expected application/x-srtp
  split "$clear" sent application/x-rtp \
    ! mcxkeyenc "${keys[@]}" "$trust" user=sip:bob@streamwide.com initial-roc=7

  for packet in {000..171}; do
    cmp "sent/$packet" "expected/$packet"
  done
}

test_an_untrusted_gms_stops_the_pipeline_and_is_named() {
  need_vendor_vectors
  run 255 timeout 120 gst-launch-1.0 filesrc location="$protected" ! pcapparse \
    ! application/x-srtp ! mcxkeydec "${keys[@]}" ! filesink location=out
  contains stderr "hidden user 15a4d5b1" # this message has only the hash of its signer
  contains stderr trusted-signers
  [[ ! -s out ]]
}

tap_run
