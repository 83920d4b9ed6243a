#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey open and inspect, on messages that other implementations made.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

BOB=$LAB/identities/bob
GMK=$LAB/gmk-rel14.mikey

# gives_expected FOLDER: each message gives what FOLDER/expected.json states.
gives_expected() {
  local name identity signer status count=0
  while read -r name identity signer status; do
    run "$status" mcxkey open "$1/$name.mikey" --json --show-keys \
      --identity "$1/identities/$identity" --trusted-signers "$signer"
    jq -e --arg name "$name" --slurpfile got stdout '
      .[] | select(.name == $name) | del(.name, .identity)
      | if .refuse then del(.signer) else . end
      | ($got[0] | length == 1) and $got[0][0] + . == $got[0][0]' \
      "$1/expected.json" >/dev/null || fail "$name gave $(<stdout)"
    count=$((count + 1))
  done < <(jq -r '.[] | [.name, .identity, .signer, if .refuse then 1 else 0 end]
    | join(" ")' "$1/expected.json")
  ((count > 0)) || fail "$1/expected.json states nothing"
  equal "$count" "$(jq length "$1/expected.json")"
}

test_every_lab_message_gives_its_stated_result() {
  gives_expected "$LAB"
  equal "$(jq length "$LAB/expected.json")" "$(find "$LAB" -name '*.mikey' | wc -l)"
}

test_every_vendors_message_gives_its_stated_result() {
  need_vendor_vectors
  gives_expected "$VENDOR"
}

test_a_server_may_send_signalling_keys_but_no_gmk() {
  local name open=(mcxkey open --json --identity "$LAB/identities/bob")
  for name in musik mscck csk-download; do
    run 0 "${open[@]}" "$LAB/$name.mikey" --trusted-servers \
      "$(jq -r ".[] | select(.name == \"$name\").signer" "$LAB/expected.json")"
    run 1 "${open[@]}" "$LAB/$name.mikey" --trusted-servers sip:other@example.org
    equal "$(jq -r '.[0].refuse' stdout)" untrusted
  done
  run 1 "${open[@]}" "$LAB/gmk-rel14.mikey" --trusted-servers sip:gms@example.org
  equal "$(jq -r '.[0].refuse' stdout)" untrusted
}

test_an_invalid_key_set_is_refused_by_name() {
  need_vendor_vectors
  run 1 mcxkey open "$GMK" --json \
    --identity "$VENDOR/identities/alea-user2-invalid"
  equal "$(jq -r '.[].refuse' stdout)" identity
  contains stderr alea-user2-invalid
}

test_the_key_is_printed_only_on_request() {
  run 0 mcxkey open "$GMK" --identity "$BOB"
  contains stdout 0d874f30
  lacks stdout b8f96fc5
  run 0 mcxkey open "$GMK" --identity "$BOB" --json
  lacks stdout b8f96fc5
  run 0 mcxkey open "$GMK" --identity "$BOB" --show-keys
  contains stdout b8f96fc53406e89ace73fbd858efec24
}

test_a_group_keys_signer_is_checked_or_said_not_to_be() {
  run 0 mcxkey open "$GMK" --identity "$BOB"
  contains stdout "was not checked"
  run 0 mcxkey open "$GMK" --identity "$BOB" \
    --trusted-signers "sip:x@example.org, sip:gms@example.org"
  lacks stdout "was not checked"
  run 1 mcxkey open "$GMK" --identity "$BOB" --trusted-signers sip:x@example.org
  contains stdout untrusted
  contains stderr sip:gms@example.org
}

test_a_hidden_signer_is_null_until_it_is_proved() {
  run 0 mcxkey open "$LAB/gmk-hidden.mikey" --identity "$BOB" --json
  equal "$(jq '.[0].signer' stdout)" null
  contains stdout "signer is hidden"
}

test_a_pck_of_another_call_is_refused_where_the_peer_is_named() {
  run 1 mcxkey open "$LAB/pck-empty-map.mikey" --identity "$BOB" \
    --peer sip:x@example.org
  contains stdout untrusted
}

test_one_bad_input_does_not_hide_the_others() {
  mkdir empty
  : >nothing
  cat "$LAB"/{bad-impostor,mkfc}.mikey >two
  run 1 mcxkey open missing empty nothing two - --identity "$BOB" --json <"$GMK"
  equal "$(jq -r '.[] | .file, .line // empty, .refuse // .type' stdout | xargs)" \
    "missing file empty file nothing malformed two 1 signature two 2 mkfc - 1 gmk"
}

test_inspect_accounts_for_every_byte_of_every_sound_message() {
  run 0 mcxkey inspect "$LAB"/{gmk,pck,csk}-*.mikey --json
  jq -e 'length > 10 and all(.payloads[0].offset + ([.payloads[].size] | add) == .size)' stdout
  jq -e 'all(.[].payloads[]; has("data") | not)' stdout
}

test_inspect_names_each_field_and_its_meaning() {
  run 0 mcxkey inspect - <"$GMK"
  local line
  for line in 'data-type: +26 \(.*SAKKE' 'key-type: +gmk' \
    'role: +1 \(.*nitiator' 'id: +sip:gms@example.org' 'layout: +rel14' \
    'rand: +490f8a7b32b50f479c6f65b2d5c51de4' 's-type: +2 \(ECCSI' \
    'time: +[0-9]+ \(2026-01-01T'; do
    grep -Eq "$line" stdout || fail "no line like '$line' in $(<stdout)"
  done
}

test_inspect_shows_a_policy_and_hidden_identities() {
  run 0 mcxkey inspect "$LAB"/{bad-null-cipher,gmk-hidden}.mikey --json
  equal "$(jq '.[0].payloads[].parameters[]? | select(.type == 0).value' stdout)" 0
  equal "$(jq -c '[.[1].payloads[] | select(.uid).role]' stdout)" "[8,9]"
}

test_inspect_shows_every_truncation_up_to_its_fault() {
  base64 -d "$LAB/pck-to-self.mikey" | base64 -w 0 >whole
  awk '{ for (n = 4; n < length; n += 4) print substr($0, 1, n) }' whole >cuts
  run 1 mcxkey inspect cuts --json
  equal "$(jq 'map(select(.refuse == "malformed")) | length' stdout)" \
    "$(wc -l <cuts)"
  jq -e '.[-1].payloads | length > 5' stdout
}

tap_run
