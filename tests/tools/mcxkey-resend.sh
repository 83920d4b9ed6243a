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

tap_run
