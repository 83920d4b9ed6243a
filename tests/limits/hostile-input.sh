#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Hostile text stays text wherever it is written, and the tools stay small.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

# Copies, since mcxkey keeps what it sends beside the identity.
cp -r "$LAB"/identities/{bob,gms} "$SCRATCH"
BOB=$SCRATCH/bob
GMS=$SCRATCH/gms

# Clears the screen, sets the title, forges a line, turns the text round, and
# breaks out of JSON, XML, a format string and a GstStructure.
STEERING=$'\e[2J\e]0;x\a\r\nforged\xc2\x9b\xe2\x80\xae\x7f'
MARKUP='"}]<a>]]>&x;%s%n\;'
HOSTILE=$STEERING$MARKUP

# is_inert FILE...: valid UTF-8 with no control or direction character but the
# line end, and no line that the input began.
is_inert() {
  local file
  for file; do
    iconv -f UTF-8 -t UTF-8 "$file" >/dev/null
    if LC_ALL=C grep -aqP '[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]|\xe2\x80[\xaa-\xae]|^forged' "$file"; then
      fail "$file can steer a terminal:"$'\n'"$(cat -v "$file")"
    fi
  done
}

# A message to Bob whose signer's URI is hostile. Its signature does not hold.
forge_signer() {
  local plain=sip:gms@example.org evil=$'\e[2J\r\nforged\xe2\x80\xae"<a>'
  local hex
  hex=$(sed 's/^mikey //' "$LAB/gmk-rel14.mikey" | base64 -d | to_hex)
  printf '%b' "${hex/"$(printf %s "$plain" | to_hex)"/$(printf %s "$evil" | to_hex)}" >forged.mikey
}

to_hex() {
  od -An -v -tx1 | tr -d '\n' | sed 's/ /\\x/g'
}

# play PROPERTY...: runs a decoder with its bus and its log on show.
play() {
  GST_DEBUG=mcx:9,GST_ERROR_SYSTEM:9 GST_DEBUG_NO_COLOR=1 LC_ALL=C.UTF-8 \
    timeout 60 gst-launch-1.0 --no-fault -m -v fakesrc num-buffers=0 ! application/x-srtp ! \
    mcxkeydec "$@" ! fakesink
}

test_a_keys_text_is_inert_on_a_terminal_and_whole_in_json() {
  run 0 mcxkey create gmk --identity "$GMS" --time 2026-01-15 \
    --to sip:bob@example.org --group "sip:$MARKUP" --text "$HOSTILE" --out keys
  is_inert stdout stderr
  run 0 mcxkey open keys --identity "$BOB"
  contains stdout '\u001b[2J'
  is_inert stdout stderr
  run 0 mcxkey open keys --identity "$BOB" --json
  is_inert stdout stderr
  equal "$(jq -r '.[0].text' stdout)" "$HOSTILE"
  equal "$(jq -r '.[0].groups[0]' stdout)" "sip:$MARKUP"
}

test_a_uri_in_a_message_is_inert_in_fields_and_refusals() {
  forge_signer
  run 0 mcxkey inspect forged.mikey
  contains stdout '\u001b[2J\u000d\u000aforged\u202e"<a>'
  is_inert stdout stderr
  run 0 mcxkey inspect forged.mikey forged.mikey --json
  is_inert stdout stderr
  equal "$(jq '[.. | strings | select(contains("\nforged"))] | length' stdout)" 2
  run 1 mcxkey open forged.mikey --identity "$BOB"
  contains stderr '\u001b[2J'
  is_inert stdout stderr
}

test_a_uri_or_file_name_is_inert_on_the_bus_and_in_the_log() {
  forge_signer
  mkdir keys
  mv forged.mikey "keys/$HOSTILE"
  run 255 play identity="$BOB" mikey-location=keys trusted-signers=any
  contains stderr 'refused: keys/\u001b[2J'
  contains stderr 'forged\u202e"<a>'
  is_inert stdout stderr
}

test_a_signed_group_name_stays_one_field_of_a_bus_message() {
  run 0 mcxkey create gmk --identity "$GMS" --time 2026-01-15 \
    --to sip:bob@example.org --group "sip:$MARKUP" --text "$HOSTILE" --out keys
  run 0 play identity="$BOB" mikey-location=keys trusted-signers=any
  contains stdout 'group=(string)"sip:\"\}\]\<a\>'
  is_inert stdout stderr
}

test_markup_in_a_uri_stays_text_in_xml_and_in_file_names() {
  local user="sip:../../$MARKUP"
  run 0 mcxkey kms init kms --uri "kms$MARKUP"
  run 0 mcxkey kms issue kms "$user" --out user
  run 0 mcxkey create pck --identity user --to "$user" --out keys
  run 0 mcxkey open keys --identity user --json
  equal "$(jq -r '.[0].signer' stdout)" "$user"
  equal "$(cat user/*.xml kms/*.xml | grep -cF '<a>')" 0
  equal "$(find . -mindepth 1 | grep -cvE '^\./(kms|user|keys|stdout|stderr)(/[[:alnum:]@._+-]+)*$')" 0
}

test_a_hostile_recipient_gets_a_plain_file_name() {
  printf '%s\n' $'sip:../\e[2J\xe2\x80\xae$(x)' >list
  run 0 mcxkey create pck --identity "$BOB" --time 2026-01-15 --to-file list --out keys
  is_inert stdout stderr
  equal "$(find keys -type f | grep -cE '^keys/[a-z0-9_][a-z0-9@._+-]*$')" 1
}

test_text_from_a_kms_is_inert() {
  printf '<KmsError><ErrorMsg>%s</ErrorMsg></KmsError>' '&#13;&#10;forged&#x9b;2J&#x202e;' >error.xml
  run 1 mcxkey open "$LAB/gmk-rel14.mikey" --identity error.xml
  contains stderr 'forged\u009b2J\u202e'
  is_inert stdout stderr
}

# capped COMMAND...: within 128 MiB of addresses and 30 s of CPU time.
capped() (
  [[ -n ${MCX_ASAN_RUNTIME:-} ]] || ulimit -v 131072
  ulimit -t 30
  "$@"
)

test_input_without_end_is_refused_at_its_limit() {
  run 1 capped mcxkey inspect /dev/zero
  contains stderr "limit of 33554432 bytes"
  run 1 capped mcxkey open "$LAB/gmk-rel14.mikey" --identity /dev/zero
  contains stderr "limit of 4194304 bytes"
  run 1 capped mcxkey create pck --identity "$BOB" --to-file /dev/zero --out keys
  contains stderr "limit of 8388608 bytes"
  run 1 capped mcxkey derive --key - </dev/zero
  contains stderr "limit of 4096 bytes"
}

test_each_command_takes_1000_trusted_signers_and_no_more() {
  local command most
  most=$(seq -s, -f 'sip:%g@example.org' 999),sip:gms@example.org
  run 0 mcxkey open "$LAB/gmk-rel14.mikey" --identity "$BOB" --trusted-signers "$most"
  sed -n 's/: --trusted-signers .*//p' "$MCX_SOURCE_DIR/tests/api/released/tools.txt" >commands
  contains commands "mcxkey open"
  while read -r command; do
    # shellcheck disable=SC2086 # a tool and its command
    run 2 $command --trusted-signers "$most" --trusted-signers any
    contains stderr "--trusted-signers has more than the limit of 1000 URIs"
  done <commands
}

test_inspect_holds_the_fields_of_one_message_at_a_time() {
  local message i
  message=$(<"$LAB/gmk-rel14.mikey")
  for ((i = 0; i < 2000; i++)); do
    echo "$message"
  done >many.mikey
  run 0 capped mcxkey inspect many.mikey --json
  equal "$(jq length stdout)" 2000
}

tap_run
