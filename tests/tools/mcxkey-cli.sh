#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# The conventions that the tools share, seen through mcxkey, and derive.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

KEY=fcfe65cd967c58d260b603ccb9a887a9
RAND=6819e679461120e10ac458cce67b8024
COMMANDS=("kms init" "kms issue" "kms serve" create forward revoke open inspect check derive)

# usage_error TEXT WORD...
usage_error() {
  local text=$1
  shift
  run 2 mcxkey "$@"
  contains stderr "$text"
  contains stderr "--help"
  equal "$(<stdout)" ""
}

test_every_command_has_help_with_examples_and_is_in_the_man_page() {
  local command
  mcxkey --help >all
  for command in "${COMMANDS[@]}"; do
    contains all "  $command "
    # shellcheck disable=SC2086 # a nested command is two words
    run 0 mcxkey $command --help
    contains stdout "Usage: mcxkey $command "
    contains stdout "Examples:"
    equal "$(awk 'length > 80' stdout)" ""
    contains "$MCX_BUILD_DIR/tools/mcxkey/mcxkey.1" ".SS \"mcxkey $command\""
  done
}

test_the_examples_in_the_help_work() {
  local command
  mcxkey --help | sed '1,/^Examples:/d' >examples
  for command in create open inspect derive "kms issue"; do
    # shellcheck disable=SC2086 # a nested command is two words
    mcxkey $command --help | sed '1,/^Examples:/d' >>examples
  done
  run 0 bash -e examples
  contains stdout "Night shift"
}

test_version_is_printed() {
  run 0 mcxkey --version
  grep -Eqx 'mcxkey [0-9]+\.[0-9]+\.[0-9]+' stdout
}

test_a_mistake_in_the_command_line_is_named_with_status_2() {
  usage_error "a command is missing"
  usage_error "a command is missing" kms
  usage_error "'frob' is not a command" frob
  usage_error "--frob is not an option" inspect x --frob
  usage_error "FILE... is missing" inspect
  usage_error "--uri URI is missing" kms init kms
  usage_error "--uri needs a value" kms init kms --uri
  usage_error "--uri is given twice" kms init kms --uri a --uri b
  usage_error "--json takes no value" inspect x --json=1
  usage_error "too many words after KMSDIR" kms init a b --uri c
  usage_error "from 0 to 255" derive --key x --cs-id 256
  usage_error "mcptt or mcvideo" derive --key x --service fax
  usage_error "without spaces" kms init kms --uri "a b"
  usage_error "without spaces" kms init kms --uri $'a\xff'
  usage_error "limit of 1024" kms init kms --uri "$(printf '%01025d' 0)"
  usage_error "takes a time" kms issue kms a --out b --time tomorrow
  usage_error "takes a time" kms issue kms a --out b --time +99999999999999999d
  equal "$(ls)" $'stderr\nstdout'
}

test_a_misplaced_or_damaged_key_is_not_echoed() {
  local words
  for words in "--kye=" "" "--key=1" "--key=zz:" "--cs-id=" "-k"; do
    run 2 mcxkey derive "${words}09bf9d37:$KEY:$RAND"
    lacks stderr "${KEY:0:8}"
  done
}

test_lost_output_is_a_failure() {
  local status=0
  mcxkey --help >/dev/full 2>stderr || status=$?
  equal "$status" 1
  contains stderr "cannot write standard output"
}

test_a_file_name_cannot_steer_the_terminal_or_break_json() {
  local name=$'a\e[2J\x1f\xc2\x9b\xe2\x80\xae"\n'
  cp "$LAB/gmk-rel14.mikey" "$name"
  run 0 mcxkey inspect "$name"
  contains stdout 'a\u001b[2J\u001f\u009b\u202e"\u000a'
  run 0 mcxkey inspect "$name" --json
  equal "$(LC_ALL=C tr -d '\n -~' <stdout)" ""
  jq -e --arg name "$name" '.[0].file == $name' stdout
  run 1 mcxkey inspect $'\xff' --json
  equal "$(jq -r '.[0].refuse' stdout)" file
}

test_words_after_two_dashes_are_files() {
  cp "$LAB/gmk-rel14.mikey" ./--json
  run 0 mcxkey inspect -- --json
  contains stdout "payloads:"
}

# Etherstack's figures, from STREAMWIDE's published test vectors.
test_derive_gives_another_vendors_answer() {
  run 0 mcxkey derive --key "09bf9d37:$KEY:$RAND" --json --show-keys \
    --user sip:p25user01@etherstack.com
  equal "$(jq -r '[."guk-id", .mki, ."cs-id"] | join(" ")' stdout)" \
    "01c8de7b 09bf9d3701c8de7b 4"
  equal "$(jq -r '."master-key" + " " + ."master-salt"' stdout)" \
    "64837d2b4d69a266e4489d3807353ad9 8b2f081ce8e8bdab1f8d9eb8"
}

test_derive_takes_a_guk_id_where_no_user_is_named() {
  run 0 mcxkey derive --key - --show-keys <<<"01c8de7b:$KEY:$RAND"
  contains stdout 64837d2b4d69a266e4489d3807353ad9
  contains stdout "taken as a talker's GUK-ID"
}

test_derive_prints_no_secret_unasked() {
  local format
  for format in --json --cs-id=4; do
    run 0 mcxkey derive --key "01c8de7b:$KEY:$RAND" "$format"
    lacks stdout 64837d2b
    lacks stdout 8b2f081c
    contains stdout "--show-keys adds"
  done
}

test_derive_picks_the_cs_id_by_type_and_service() {
  run 0 mcxkey derive --key "29bf9d37:$KEY:$RAND" --service mcvideo --json
  equal "$(jq -c '[.type, .mki, ."cs-id"]' stdout)" '["csk","29bf9d37",8]'
}

tap_run
