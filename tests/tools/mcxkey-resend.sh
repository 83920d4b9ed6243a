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

tap_run
