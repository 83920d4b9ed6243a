#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey check as a user meets it, and the detail that inspect gives beside it.
# check-rules.c breaks each rule in turn.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

BOB=$LAB/identities/bob

make_lab() {
  mcxkey kms init kms --uri kms.example.org
  mcxkey kms issue kms sip:gms@example.org --out gms
  mcxkey kms issue kms sip:bob@example.org --out bob
}

# sent RESULT TABLE TYPE OPTION...: what check says of a message that we make.
sent() {
  mcxkey create "${@:3}" --identity gms --to sip:bob@example.org --out - >message
  run 0 mcxkey check message --identity bob --json
  equal "$(jq -r '.[0] | "\(.result) \(.table)"' stdout)" "$1 $2"
}

# departs STATUS NAME FIELD [IDENTITY]: only keys show this departure of a lab
# message. Without them, check ends with STATUS.
departs() {
  run "$1" mcxkey check "$LAB/$2.mikey" --json
  lacks stdout "\"$3\""
  run 1 mcxkey check "$LAB/$2.mikey" --identity "$LAB/identities/${4:-bob}" --json
  contains stdout "\"$3\""
}

test_what_we_send_conforms() {
  make_lab
  sent conforms 5.5.9.1-1 csk
  sent conforms 5.5.9.1-1 csk --explicit-policy
  sent conforms 5.5.9.1-1 csk --explicit-policy --service mcvideo
  sent conforms 5.5.9.1-2A pck
  sent conforms 5.5.9.1-2A pck --explicit-policy --service mcvideo
  sent conforms 5.5.9.1-3 gmk --key-parameters conformance --group sip:g@example.org
  equal "$(jq -c '.[0] | [.remarks, .unchecked]' stdout)" '[[],["the names and the time"]]'
  sent conforms 5.5.9.1-4 mscck
  sent conforms 5.5.9.1-5 musik
  sent conforms 5.5.9.1-5 musik --group sip:g@example.org
}

test_what_the_standard_leaves_to_the_sender_is_a_remark() {
  make_lab
  sent conforms 5.5.9.1-2A pck --to-self
  contains stdout "SAKKE-to-self payload, which TS 33.179 E.5 allows"
  sent conforms 5.5.9.1-3 gmk --key-parameters conformance --text Fire \
    --activation +1h --expiry +2h
  equal "$(jq '.[0].remarks | length' stdout)" 4
}

test_a_type_without_a_table_is_told_so() {
  make_lab
  sent no-table null spk
  sent no-table null mkfc
  run 0 mcxkey check message
  contains stdout "has none for this type"
}

test_the_closer_table_is_taken_unless_one_is_named() {
  run 0 mcxkey check "$LAB"/pck-{empty-map,generic-id}.mikey --json
  equal "$(jq -c 'map(.table)' stdout)" '["5.5.9.1-2","5.5.9.1-2A"]'
  run 1 mcxkey check "$LAB/pck-generic-id.mikey" --table 2
  run 0 mcxkey check "$LAB/csk-download.mikey" --table 1A
  run 2 mcxkey check "$LAB/csk-download.mikey" --table 6
}

test_a_departure_has_field_values_and_clause() {
  run 1 mcxkey check "$LAB/gmk-rel14.mikey" --json
  equal "$(jq -r '.[0].departures[0] | join("|")' stdout)" \
    "Key parameters: Message Type|0x43|0xc3|TS 36.579-1 table 5.5.9.1-3"
  equal "$(jq -r '.[0].unchecked[:3] | join("|")' stdout)" \
    "the signature|the encapsulated key|the encrypted key parameters"
}

test_an_identity_shows_what_is_signed_and_encrypted() {
  departs 1 bad-altered-rand "SIGN: S data"
  departs 0 pck-short-signature "SIGN: S data"
  departs 1 bad-sakke-hint "SAKKE: SAKKE data"
  departs 1 gmk-hex-identifier "SAKKE: SAKKE data" bob-hex
  departs 1 bad-parameters-tag "Key parameters: Data"
  departs 1 gmk-rel13 "Key parameters: Data"
  departs 1 gmk-wrapped "Key parameters: Key Type"
  departs 1 gmk-revoked "Key parameters: Status"
}

test_the_wrong_identity_or_a_damaged_message_is_no_pass() {
  run 1 mcxkey check "$LAB/gmk-conformance.mikey" --identity "$LAB/identities/alice" --json
  equal "$(jq -r '.[0] | "\(.result) \(.refuse)"' stdout)" "incomplete recipient"
  run 1 mcxkey check "$LAB/bad-truncated.mikey" --json
  equal "$(jq -r '.[0].refuse' stdout)" malformed
}

test_a_refusal_says_what_to_do_next() {
  run 1 mcxkey open "$LAB"/{bad-*,gmk-after-2036}.mikey --identity "$BOB" --json
  equal "$(jq -c 'map(.message | select(
    test("; (ask|use|add|get|check|compare|the sender must) ") | not))' stdout)" "[]"
}

test_inspect_parts_the_protected_payload() {
  run 0 mcxkey inspect "$LAB/gmk-conformance.mikey"
  contains stdout "0xc3, protected, authenticated, DATA PAYLOAD"
  run 0 mcxkey inspect "$LAB/gmk-conformance.mikey" --json
  jq -e '.[0].payloads[] | select(.layout) | ."content-type" == 2 and .next == 4
    and (.tag | length) == 32 and ."payload-length" == 17 + (.ciphertext | length) / 2' stdout
}

test_inspect_shows_the_header_of_another_mode_of_mikey() {
  printf '\x01\x00\x05\x00\x12\x34\x56\x78\x00\x01' | base64 >psk
  run 1 mcxkey inspect psk --json
  equal "$(jq -c '.[0] | [.refuse, .header."csb-id", .header."key-type"]' stdout)" \
    '["not-sakke","12345678",null]'
}

tap_run
