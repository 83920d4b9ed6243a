#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey kms and create, checked by opening what they make.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

ALICE=sip:alice@example.org
BOB=sip:bob@example.org
GMS=sip:gms@example.org
KEY=01234567:000102030405060708090a0b0c0d0e0f:101112131415161718191a1b1c1d1e1f

mcxkey kms init "$SCRATCH/kms" --uri kms.example.org >/dev/null
for user in alice bob gms; do
  mcxkey kms issue "$SCRATCH/kms" "sip:$user@example.org" \
    --out "$SCRATCH/$user" >/dev/null
done

# create STATUS TYPE OPTION...: as the GMS.
create() {
  run "$1" mcxkey create "$2" --identity "$SCRATCH/gms" "${@:3}"
}

# opened USER FILTER FILE...: what jq's FILTER makes of each message.
opened() {
  mcxkey open --identity "$SCRATCH/$1" --json --show-keys "${@:3}" |
    jq -c ".[] | $2"
}

# issue STATUS OPTION...: to Bob, in key period 1534.
issue() {
  run "$1" mcxkey kms issue "$SCRATCH/kms" "$BOB" --time 2026-01-01 "${@:2}"
}

test_init_never_replaces_a_kms_and_keeps_its_secrets_private() {
  run 0 mcxkey kms init kms --uri a
  sha256sum kms/* >sums
  run 1 mcxkey kms init kms --uri b
  sha256sum --check sums
  equal "$(find kms -maxdepth 0 -perm /077)" ""
}

test_recipients_come_from_a_file_in_any_encoding() {
  local charset
  for charset in UTF-8 UTF-16LE UTF-16BE; do
    printf '\xef\xbb\xbf# crew\r\n\r\n %s \r\n%s\r\n%s' "$BOB" "$ALICE" "$BOB" |
      iconv -f UTF-8 -t "$charset" >list
    create 0 gmk --to-file list --out "$charset"
    equal "$(find "$charset" -type f | wc -l)" 2
    equal "$(opened bob .recipient "$charset"/bob@*)" "\"$BOB\""
  done
  printf '%s\nBob Smith\n' "$BOB" >list
  create 1 gmk --to-file list --out keys
  contains stderr "list, line 2"
}

test_a_key_period_may_pass_32_bits() {
  run 0 mcxkey kms init kms --uri a --period 78187493530 --json
  equal "$(jq .period stdout)" 78187493530
  run 0 mcxkey kms issue kms "$BOB" --out bob
  run 0 mcxkey create pck --identity bob --to "$BOB" --out keys
  run 0 mcxkey open keys/*.mikey --identity bob
}

test_init_sets_the_key_period() {
  run 2 mcxkey kms init kms --uri a --period 3600 --offset 3600
  run 0 mcxkey kms init kms --uri a --period 3600 --offset 60
  run 0 mcxkey kms issue kms "$BOB" --out bob --time 1767225600 --json
  equal "$(jq '.periods[0]' stdout)" $(((1767225600 + 2208988800 - 60) / 3600))
}

test_issue_writes_this_key_period_and_the_next_privately() {
  issue 0 --out bob
  equal "$(stat -c '%a %n' bob/* | xargs)" \
    "600 bob/init.xml 600 bob/keyprov-1534.xml 600 bob/keyprov-1535.xml"
}

test_issuing_again_adds_what_is_missing_and_changes_nothing() {
  issue 0 --out bob
  sha256sum bob/key* >sums
  rm bob/init.xml
  issue 0 --out bob --periods 3 --json
  equal "$(jq -c .files stdout)" '["bob/init.xml","bob/keyprov-1536.xml"]'
  sha256sum --check sums
  issue 0 --out bob --json
  equal "$(jq -c .files stdout)" '[]'
  rm bob/key*
  issue 0 --out bob --periods 1 --json
  equal "$(jq -c .files stdout)" '["bob/keyprov-1534.xml"]'
}

test_a_second_user_in_one_folder_gets_files_of_their_own() {
  cp -r "$SCRATCH/bob" both
  sha256sum both/* >sums
  run 0 mcxkey kms issue "$SCRATCH/kms" "$ALICE" --out both
  contains stderr "another user's keys"
  sha256sum --check sums
  run 1 mcxkey create pck --identity both --to "$GMS" --out keys
  run 0 mcxkey create pck --identity both --user "$ALICE" --to "$GMS" --out keys
  equal "$(opened gms .signer keys)" "\"$ALICE\""
}

test_issue_refuses_a_folder_of_another_kms_with_the_same_name() {
  mcxkey kms init other --uri kms.example.org
  cp -r "$SCRATCH/bob" bob
  run 1 mcxkey kms issue other "$BOB" --out bob
  contains stderr "a different KMS"
  diff -r "$SCRATCH/bob" bob
}

test_a_partners_user_is_reached_through_the_certificate_cache() {
  mcxkey kms init partner --uri kms.example.net
  mcxkey kms issue partner sip:eve@example.net --out eve --partner "$SCRATCH/kms"
  mcxkey kms issue "$SCRATCH/kms" "$GMS" --out gms --partner partner
  run 0 mcxkey kms issue "$SCRATCH/kms" "$GMS" --out gms --partner partner
  equal "$(echo gms/cert*)" gms/certcache.xml
  mcxkey create gmk --identity gms --to sip:eve@example.net --out keys
  run 0 mcxkey open keys --identity eve --trusted-signers "$GMS"
  mcxkey kms issue partner sip:eve@far.test --out eve
  mcxkey create gmk --identity gms --to sip:eve@far.test --out far --to-kms kms.example.net
  run 0 mcxkey open far --identity eve
}

test_every_member_gets_the_same_key_and_rand() {
  create 0 gmk --to "$ALICE" "$BOB" --to "$GMS,$BOB" --out keys --json --show-keys
  local id user fields='[."key-id", .key, .rand]'
  id=$(jq -r '."key-id"' stdout)
  equal "$(jq -r '.files[]' stdout)" "$(printf '%s\n' keys/*)"
  for user in alice bob gms; do
    equal "$(opened $user "$fields" "keys/$user@example.org-$id.mikey")" \
      "$(jq -c "$fields" stdout)"
  done
  equal "$(mcxkey inspect keys --json |
    jq '[.[].payloads[] | select(.type == 5).value] | unique | length')" 3
}

test_every_type_is_made_and_opened() {
  local type
  for type in gmk pck csk spk mkfc mscck musik; do
    create 0 "$type" --to "$BOB" --out "$type"
    equal "$(opened bob .type "$type")" "\"$type\""
  done
}

test_a_claimed_sender_is_checked_against_the_hidden_one() {
  local type
  for type in pck csk; do
    create 0 "$type" --to "$BOB" --hide-identities --out "$type"
    equal "$(opened bob .signer "$type" --peer "$GMS")" "\"$GMS\""
    run 1 mcxkey open "$type" --identity "$SCRATCH/bob" --peer "$ALICE" --json
    equal "$(jq -r '.[].refuse' stdout)" untrusted
  done
}

test_only_a_gmk_has_a_user_salt_and_mcvideo_has_its_own_cs_ids() {
  create 0 mkfc --to "$BOB" --out mkfc --key "4${KEY:1}"
  run 0 mcxkey inspect mkfc
  contains stdout 41234567
  create 0 gmk --to "$BOB" --out gmk --key "$KEY" --service mcvideo --explicit-policy
  run 0 mcxkey inspect gmk --json
  equal "$(jq -c '[.. | objects | ."cs-id" // empty]' stdout)" "[5]"
  equal "$(jq -r '.. | objects | ."csb-id" // empty' stdout)" \
    "$(mcxkey derive --key "$KEY" --user "$BOB" --json | jq -r '."guk-id"')"
}

test_the_key_is_printed_only_on_request() {
  create 0 gmk --to "$BOB" --out keys --key "$KEY"
  contains stdout 01234567
  contains stdout keys/bob@example.org-01234567.mikey
  lacks stdout 0001020304
  equal "$(opened bob .key keys)" '"000102030405060708090a0b0c0d0e0f"'
}

test_parameters_arrive_in_every_layout_and_in_the_c_locale() {
  local layout text=$'\xc3\x89quipe "A"\n\e[0m'
  for layout in rel14 conformance rel13; do
    LC_ALL=C create 0 gmk --to "$BOB" --out "$layout" --text "$text" \
      --group sip:fire@example.org --key-parameters "$layout" --roc-rate 50 \
      --activation 2090-01-01T01:00:00+01:00 --expiry 4294967301
    equal "$(opened bob '[.groups[], .activation, .expiry, ."roc-rate"]' \
      "$layout")" '["sip:fire@example.org",3786912000,4294967301,50]'
    equal "$(opened bob .text "$layout" | jq -r .)" "$text"
    mcxkey inspect "$layout" | grep "layout: *$layout"
  done
  LC_ALL=C run 0 mcxkey open rel14 --identity "$SCRATCH/bob"
  contains stdout $'\xc3\x89quipe "A"\\u000a\\u001b[0m'
  contains stdout "not active until 2090-01-01T00:00:00Z"
}

test_a_time_may_be_a_distance_from_now() {
  create 0 gmk --to "$BOB" --out keys --activation +2h --expiry +1d
  equal "$(opened bob '[.activation - .created, .expiry - .created] |
    map(. / 3600 | round)' keys)" "[2,24]"
}

test_identities_can_be_hidden_and_the_signer_can_open_its_own_message() {
  create 0 pck --to "$BOB" --out keys --hide-identities --to-self \
    --explicit-policy --service mcvideo
  run 0 mcxkey inspect keys
  lacks stdout "$GMS"
  grep -E 'cs-id: +2 ' stdout
  equal "$(opened bob .signer keys)" null
  equal "$(opened bob .signer keys --peer "$GMS")" "\"$GMS\""
  equal "$(opened gms .key keys)" "$(opened bob .key keys)"
}

test_messages_can_go_to_standard_output() {
  create 0 gmk --to "$BOB" "$ALICE" --out - --key "$KEY"
  equal "$(wc -l <stdout)" 2
  contains stderr 01234567
  equal "$(head -n 1 stdout | opened bob '."key-id"' -)" '"01234567"'
  create 0 gmk --to "$BOB" --out - --json
  equal "$(jq -r '.messages[]' stdout | opened bob .type -)" '"gmk"'
  [[ ! -e - ]]
}

test_a_new_key_goes_beside_the_old_and_nothing_is_replaced_unasked() {
  create 0 gmk --to "$BOB" --out keys --key "$KEY"
  sha256sum keys/* >sums
  create 1 gmk --to "$ALICE" "$BOB" --out keys --key "$KEY"
  contains stderr --force
  create 0 gmk --to "$BOB" --out keys
  equal "$(find keys -type f | wc -l)" 2
  sha256sum --check sums
  create 0 gmk --to "$BOB" --out keys --key "$KEY" --force
  run 1 sha256sum --check sums
}

# shellcheck disable=SC2016 # the URI is meant to look like a command
test_file_names_are_safe_and_differ_for_different_uris() {
  local long
  long=sip:$(printf '%0900d' 0)
  local uris=("$BOB" bob@example.org sips:bob@example.org sip:Bob@example.org
    sip:a/b sip:a_b sip:../../x sip:.x sip:-x sip: $'sip:\xc3\xa9' 'sip:$(x);*'
    "${long}a" "${long}b")
  create 0 csk --to "${uris[@]}" --out keys
  equal "$(find keys -type f -printf '%f\n' | sort -fu |
    grep -cE '^[a-z0-9_+][a-z0-9@._+-]{1,140}\.mikey$')" "${#uris[@]}"
}

test_options_that_do_not_fit_the_key_are_refused() {
  create 2 frob --to "$BOB" --out keys
  contains stderr "gmk, pck, csk"
  create 2 pck --to "$BOB" --out keys --group sip:fire@example.org
  create 2 pck --to "$BOB" --out keys --key "$KEY"
  create 2 csk --to "$BOB" --out keys --roc-rate 1
  create 2 gmk --to "$BOB" --out keys --activation +2h --expiry +1h
  create 2 gmk --to "$BOB" --out keys --key-parameters none --text x
  create 2 gmk --to "" --out keys
  [[ ! -e keys ]]
}

test_a_failure_writes_no_message_and_is_json_where_that_was_asked() {
  create 1 gmk --to "$BOB" --out keys --time 2001-01-01 --json
  equal "$(jq -r .refuse stdout)" identity
  contains stderr "key period"
  [[ ! -e keys ]]
}

# The key is drawn first, so a missing identity saves the time of sealing. Of
# the keys for 35,000 members nine in ten have a collision.
test_keys_are_drawn_until_guk_ids_differ_or_the_pairs_are_named() {
  seq -f 'sip:%.0f@x.org' 35000 >members
  for _ in 1 2 3; do
    run 1 mcxkey create gmk --identity absent --to-file members --out keys
    contains stderr absent
    lacks stderr GUK-ID
  done
  seq -f 'sip:%.0f@x.org' 100000 >members
  run 1 mcxkey create gmk --identity absent --to-file members --out keys
  contains stderr "get the same GUK-ID"
  contains stderr "split the group"
  contains stderr absent
}

tap_run
