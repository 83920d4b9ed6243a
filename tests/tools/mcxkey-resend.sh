#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey forward and revoke.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

mcxkey kms init "$SCRATCH/kms" --uri kms.example.org >/dev/null
for user in gms bob; do
  mcxkey kms issue "$SCRATCH/kms" "sip:$user@x.org" --out "$SCRATCH/$user" >/dev/null
done
GMS=(--identity "$SCRATCH/gms")
BOB=(--identity "$SCRATCH/bob")

test_forward_keeps_the_key_and_its_activation_and_needs_trust() {
  run 0 mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --text hi --out a
  run 1 mcxkey forward a "${BOB[@]}" --to sip:gms@x.org --out b
  run 0 mcxkey forward a "${BOB[@]}" --to sip:gms@x.org --out b --trusted-signers sip:gms@x.org
  local same='.[] | .key, ."key-id", .rand, .text'
  equal "$(mcxkey open b "${GMS[@]}" --json --show-keys | jq "$same, .activation")" \
    "$(mcxkey open a "${BOB[@]}" --json --show-keys | jq "$same, .created")"
}

test_a_revocation_lies_beside_its_key_and_stops_forwarding() {
  run 0 mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --to-self --out a
  run 0 mcxkey revoke a "${GMS[@]}" --out a
  equal "$(mcxkey open a "${BOB[@]}" --json | jq -c 'map(.revoked) | sort')" '[false,true]'
  run 1 mcxkey forward a/*-revoked.mikey "${BOB[@]}" --to sip:gms@x.org --out b --trusted-signers sip:gms@x.org
  contains stderr "is revoked"
}

test_forward_finds_each_recipients_kms_by_domain() {
  run 0 mcxkey kms init far --uri kms.y.org --domain y.org
  run 0 mcxkey kms issue far sip:eve@y.org --out eve --partner "$SCRATCH/kms"
  run 0 mcxkey kms issue "$SCRATCH/kms" sip:gms@x.org --out gms --partner far
  run 0 mcxkey create gmk --identity gms --to sip:gms@x.org --out a
  run 0 mcxkey forward a --identity gms --to sip:eve@y.org sip:bob@x.org --out b
  run 0 mcxkey open b/eve@* --identity eve
  run 0 mcxkey open b/bob@* "${BOB[@]}"
}

test_a_gms_revokes_for_every_member_from_any_members_message() {
  run 0 mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --hide-identities --out a
  echo sip:eve@x.org | mcxkey forward a "${GMS[@]}" --to-file - --out b
  run 0 mcxkey revoke a "${GMS[@]}" --out c --json
  equal "$(jq '.files | length' stdout)" 2
  equal "$(mcxkey open c/bob@* "${BOB[@]}" --json | jq -c '.[] | [.revoked, ."key-id"]')" \
    "$(jq -c '[true, ."key-id"]' stdout)"
  run 1 mcxkey forward b "${GMS[@]}" --to sip:zoe@x.org --out d
  contains stderr "is revoked"
}

test_one_key_of_several_must_be_named() {
  local id
  id=$(mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --out a --json | jq -r '."key-id"')
  run 0 mcxkey create mkfc "${GMS[@]}" --to sip:bob@x.org --out a
  run 1 mcxkey revoke a "${GMS[@]}" --out b
  contains stderr --key-id
  run 0 mcxkey revoke a --key-id "$id" "${GMS[@]}" --out b
  equal "$(echo b/*)" "b/bob@x.org-$id-revoked.mikey"
}

test_a_planted_message_is_sent_no_revocation() {
  run 0 mcxkey create mkfc "${GMS[@]}" --to sip:bob@x.org --out a --json
  mcxkey create mkfc "${BOB[@]}" --to sip:eve@x.org --out a \
    --key "$(jq -r '."key-id" + ":" + .rand + ":" + .rand' stdout)"
  run 0 mcxkey revoke a "${GMS[@]}" --out b --json
  equal "$(jq '.files | length' stdout)" 1
  lacks stdout eve
}

test_an_expired_key_is_not_forwarded() {
  run 0 mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --expiry -1m --out a
  run 1 mcxkey forward a "${GMS[@]}" --to sip:eve@x.org --out b
  contains stderr "has expired"
}

test_a_read_only_identity_keeps_no_copy_and_says_so() {
  mcxkey kms issue "$SCRATCH/kms" sip:gms@x.org --out gms
  chmod a-w gms
  run 0 mcxkey create gmk --identity gms --to sip:bob@x.org --out a
  chmod u+w gms
  contains stderr --to-self
  run 1 mcxkey revoke a --identity gms --out b
  contains stderr "no copy"
}

# The User Salts of these two are equal under this key.
KEY=01234567:000102030405060708090a0b0c0d0e0f:101112131415161718191a1b1c1d1e1f
TWINS=(sip:8513@x.org sip:25358@x.org)
COLLISION="${TWINS[0]} and ${TWINS[1]} get the same GUK-ID"

test_a_given_key_is_refused_where_two_members_get_one_guk_id() {
  mcxkey kms issue "$SCRATCH/kms" sip:gms@x.org --out gms
  run 1 mcxkey create gmk --identity gms --key $KEY --to "${TWINS[@]}" --out a
  contains stderr "$COLLISION"
  run 0 mcxkey create gmk --identity gms --key $KEY --to "${TWINS[0]}" --out b
  run 1 mcxkey create gmk --identity gms --key $KEY --to "${TWINS[1]}" --out a
  contains stderr "$COLLISION"
  [[ ! -e a ]]
  run 0 mcxkey create pck --identity gms --key "1${KEY:1}" --to "${TWINS[@]}" --out a
}

test_forward_warns_where_two_members_get_one_guk_id() {
  mcxkey kms issue "$SCRATCH/kms" sip:gms@x.org --out gms
  mcxkey kms issue "$SCRATCH/kms" sip:bob@x.org --out bob
  local partner=(--identity bob --trusted-signers sip:gms@x.org)
  run 0 mcxkey create gmk --identity gms --key $KEY --to sip:bob@x.org "${TWINS[0]}" --out a
  run 0 mcxkey forward a --identity gms --to "${TWINS[0]}" --out again
  lacks stderr GUK-ID
  run 0 mcxkey forward --key-id 01234567 --identity gms --to "${TWINS[1]}" --out by-record
  contains stderr "$COLLISION"
  run 0 mcxkey forward a "${partner[@]}" --to "${TWINS[1]}" --out by-messages
  contains stderr "$COLLISION"
  rm -r bob/issued
  run 0 mcxkey forward a/bob@* "${partner[@]}" --to "${TWINS[@]}" --out both-new
  contains stderr "$COLLISION"
}

test_each_command_warns_before_a_folder_is_too_full_for_a_start() {
  need_command python3
  mkdir a
  python3 -c 'import os
for i in range(224999):
    os.link(f"a/{i - i % 1000}", f"a/{i}") if i % 1000 else open(f"a/{i}", "w").close()'
  run 0 mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --out a
  lacks stderr warning
  run 0 mcxkey forward a/bob@* "${GMS[@]}" --to sip:eve@x.org --out a
  contains stderr "a will hold 225001 files"
  run 0 mcxkey revoke a/bob@* "${GMS[@]}" --out a
  contains stderr "more than 250000"
  run 0 mcxkey create gmk "${GMS[@]}" --to sip:bob@x.org --out a
  contains stderr "more than 250000"
}

tap_run
