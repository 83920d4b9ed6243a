#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# mcxprobe late-entry, on another vendor's call and on those of mcxprobe talk.

# shellcheck source=../support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

secret=000102030405060708090a0b0c0d0e0f
rand=101112131415161718191a1b1c1d1e1f
key=0a000001:$secret:$rand
alice=sip:alice@example.org
seed=0

# Each call has a new SSRC, or the ledger would raise its ROC.
talk() {
  run 0 mcxprobe talk --key "$key" --user "$alice" --seed $((++seed)) "$@"
}

record() {
  talk --out call.pcap --force --duration 3 "$@"
}

passes() {
  run 0 mcxprobe late-entry --json "$@"
  equal "$(jq -r .verdict stdout)" pass
}

# fails CAUSE ARGUMENTS...
fails() {
  run 1 mcxprobe late-entry --json "${@:2}"
  equal "$(jq -r .cause stdout)" "$1"
}

# stream FIELD: of the first stream.
stream() {
  jq -r --arg field "$1" '.streams[0][$field]' stdout
}

test_the_vendor_call_passes() {
  need_vendor_vectors
  passes "$VENDOR/group-call.pcap" --trusted-signers gms@streamwide.com \
    --identity "$VENDOR/identities/streamwide-alice" \
    --mikey-location "$VENDOR/streamwide-gmk.mikey"
  equal "$(jq -c '[.streams[]["worst-ms"]]' stdout)" '[0,0]'
  equal "$(jq '[.streams[].receivers] | add' stdout)" 297
  equal "$(stream roc-wraps)" 1
}

test_the_vendor_call_fails_under_a_wrong_or_missing_key() {
  need_vendor_vectors
  fails wrong-key "$VENDOR/group-call.pcap" --key "0df9bc39:$secret:$rand"
  fails missing-key "$VENDOR/group-call.pcap" --key "$key"
  contains stdout 0df9bc39
}

test_a_sparse_roc_fails_above_roc_0() {
  for roc in 1 1000; do
    record --scenario sparse-roc --initial-roc "$roc"
    fails roc-rate call.pcap --key "$key"
    equal "$(stream worst-ms)" 980
  done
  passes call.pcap --key "$key" --budget 980
  fails wrong-key call.pcap --key "0a000001:$rand:$rand"
  record --scenario sparse-roc --initial-roc 0
  passes call.pcap --key "$key"
}

test_no_roc_and_an_unknown_talker_are_named() {
  record --roc-rate 0 --initial-roc 7
  fails no-roc call.pcap --key "$key"
  record --scenario short-mki
  fails unknown-talker call.pcap --key "$key"
  passes call.pcap --key "$key" --talkers "$alice"
}

test_sound_calls_pass() {
  for scenario in high-roc wrap talker-change loss forged; do
    record --scenario "$scenario"
    passes call.pcap --key "$key"
  done
}

test_key_delay_and_seeded_loss_are_named() {
  record --roc-rate 10 --initial-roc 7
  passes call.pcap --key "$key" --key-delay 350
  fails key-delay call.pcap --key "$key" --key-delay 351
  fails loss call.pcap --key "$key" --loss 50 --seed 2
  mv stdout first
  fails loss call.pcap --key "$key" --loss 50 --seed 2
  cmp first stdout
}

test_a_capture_without_media_fails() {
  record
  head -c 24 call.pcap >empty.pcap
  fails no-media empty.pcap --key "$key" --report page.html
  contains page.html "nothing decodes"
}

test_the_report_stands_alone_and_replaces_nothing_unasked() {
  record --scenario sparse-roc
  mv call.pcap '<b>.pcap'
  fails roc-rate '<b>.pcap' --key "$key" --report page.html
  contains page.html "Late entry fails: ROC rate too low"
  for text in '<b>' '<script' 'src=' 'href=' "$secret"; do
    lacks page.html "$text"
  done
  run 1 mcxprobe late-entry '<b>.pcap' --key "$key" --report page.html
  contains stderr --force
  passes '<b>.pcap' --key "$key" --budget 1000 --report page.html --force
  contains page.html "Late entry passes"
}

test_mistakes_in_the_command_line_give_status_2() {
  run 2 mcxprobe late-entry --key "$key"
  run 2 mcxprobe late-entry call.pcap --listen 127.0.0.1:0 --key "$key"
  run 2 mcxprobe late-entry call.pcap --duration 1 --key "$key"
  for address in 127.0.0.1 127.0.0.1:65536 ::1:5004 '[:1' :; do
    run 2 mcxprobe late-entry --listen "$address" --key "$key"
  done
}

test_listening_ends_by_itself() {
  fails no-media --listen 127.0.0.1:0 --duration 1 --key "$key"
}

# hears ADDRESS [OPTION...]: a live call, until Ctrl-C.
hears() {
  touch log
  mcxprobe late-entry --listen "$1:0" "${@:2}" --duration 100 --key "$key" \
    --json >result 2>log &
  local listener=$!
  until grep -q 'listening on\|cannot' log; do
    kill -0 "$listener"
    sleep 0.05
  done
  if grep -q cannot log; then
    skip "$(<log)"
  fi
  talk --to "$(sed -n 's/.*listening on \(.*\) for.*/\1/p' log)" "${@:2}" \
    --duration 1
  kill -INT "$listener"
  wait "$listener"
  jq -e '.verdict == "pass" and .streams[0].heard >= 25' result
}

test_it_listens_on_ipv4() {
  hears 127.0.0.1
}

test_it_listens_on_ipv6() {
  hears '[::1]'
}

test_it_joins_a_multicast_group() {
  hears 239.255.77.1 --interface lo
}

tap_run
