#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Wireshark's MIKEY dissector reads our messages, from capture files only.
# Version 4.0 does not know the GENERIC-ID map, so these have the empty one.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

MIKEY_PORT=2269

# send TYPE OPTION...: adds a message to the file `messages`.
send() {
  [[ -d kms ]] || {
    mcxkey kms init kms --uri kms.example.org
    mcxkey kms issue kms sip:gms@example.org --out gms
  }
  mcxkey create "$@" --identity gms --to sip:bob@example.org --out - >>messages
}

# dissect BYTES: a line in `stdout` for each message without its last BYTES.
dissect() {
  local message
  while read -r message; do
    base64 -d <<<"$message" | head -c "-$1" | od -Ax -tx1 -v
  done <messages >dump
  text2pcap -q -u "$MIKEY_PORT,$MIKEY_PORT" dump capture
  WIRESHARK_CONFIG_DIR=$PWD run 0 tshark -n -r capture -T fields -E separator='|' \
    -e mikey.csb_id -e mikey.rand.data -e mikey.sakke.len -e mikey.sign.len \
    -e _ws.malformed -e _ws.expert
}

test_tshark_reads_every_empty_map_message_to_its_signature() {
  need_command tshark
  need_command text2pcap
  local type layout
  for type in gmk pck csk spk mkfc mscck musik; do
    send "$type"
  done
  for layout in rel14 conformance rel13; do
    send gmk --group sip:fire@example.org --text Fire --key-parameters "$layout"
  done
  send pck --to-self
  send gmk --hide-identities
  dissect 0
  equal "$(wc -l <stdout)" 12
  equal "$(<stdout)" "$(mcxkey inspect messages --json | jq -r '.[]
    | "0x\(.header."csb-id")|\(.payloads[].rand // empty)|273|129||"')"
}

test_tshark_marks_a_message_that_lacks_its_last_byte() {
  need_command tshark
  need_command text2pcap
  send gmk
  dissect 1
  contains stdout Malformed
}

tap_run
