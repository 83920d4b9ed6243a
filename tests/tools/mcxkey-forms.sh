#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# The forms that messages are read and written in.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"
# shellcheck source=tests/support/forms.sh
source "$(dirname "$0")/../support/forms.sh"

ONE=$SCRATCH/one TWO=$SCRATCH/two
base64 -d "$LAB/gmk-rel14.mikey" >"$ONE"
base64 -d "$LAB/gmk-leading-zeros.mikey" >"$TWO"
mcxkey kms init "$SCRATCH/kms" --uri kms.example.org >/dev/null
for user in gms bob; do
  mcxkey kms issue "$SCRATCH/kms" "sip:$user@x.org" --out "$SCRATCH/$user" >/dev/null
done
GMS=(--identity "$SCRATCH/gms")
BOB=(--identity "$SCRATCH/bob")

# Every field of every message, and not where it was found.
fields() { mcxkey inspect --json "$@" | grep -vE '^ *"(file|line)"'; }

reads_as_both() {
  local both=()
  for _ in "$@"; do both+=("$ONE" "$TWO"); done
  fields "$@" >found || fail "$(mcxkey inspect "$@" 2>&1 >/dev/null)"
  fields "${both[@]}" | cmp found -
}

check_form() {
  "$1" "$ONE" "$TWO" >plain
  reads_as_both plain
  [[ $1 != form_raw_* ]] || return 0
  tr -d '\r' <plain >lf
  sed 's/$/\r/' lf >crlf
  tr '\n' '\r' <lf >cr
  sed 's/$/\r\r/' lf >crcrlf
  { echo && sed G lf; } >spaced
  { printf '\xef\xbb\xbf' && cat crlf; } >bom
  iconv -t UTF-16LE <crlf >le
  iconv -t UTF-16BE <lf >be
  iconv -f UTF-8 -t UTF-16LE <bom >le-bom
  iconv -f UTF-8 -t UTF-16BE <bom >be-bom
  reads_as_both lf crlf cr crcrlf spaced bom le be le-bom be-bom
}

for form in $(compgen -A function form_); do
  name=${form#form_}
  tap_case "reads ${name//_/ }" check_form "$form"
done

# refused TEXT: the standard input is refused, with TEXT in the reason.
refused() {
  run 1 mcxkey inspect -
  contains stderr "$1"
}

test_a_refusal_names_the_line_and_the_cause() {
  { echo && hex "$ONE" | cut -c -101; } | refused 'line 2: the hex has an odd number'
  hex "$ONE" | sed 's/./O/41' | refused 'line 1: the hex has a character that is no digit, after 40'
  xxd "$ONE" | sed 3d | refused 'line 3: the rows of the hex dump'
  printf 'v=0\ra=key-mgmt:mikey\r' | refused 'line 2: a=key-mgmt:mikey has no data'
  printf 'v=0\ns=-\n' | refused 'the SDP has no a=key-mgmt'
  echo hello | sip "$REQUEST" text/plain | refused 'the SIP message has no application/mikey'
  echo --a | sip "$REQUEST" 'multipart/mixed;boundary=b' | refused 'line 4: the multipart body has no line'
  echo x | sip "$REQUEST" $'application/sdp\r\ne: gzip' | refused 'line 5: the body has a Content-Encoding'
  form_gktp "$ONE" "$TWO" | sed 's/"false"/"true"/' | refused 'line 3: the unknown element news'
  form_gktp "$ONE" "$TWO" | head -n 4 | refused 'not well-formed'
  echo '<GKTP/>' | refused 'line 1: the GKTP element has no text'
  refused 'the XML has no GKTP element' <"$SCRATCH/bob/init.xml"
}

test_nesting_has_a_limit() {
  for level in {1..9}; do printf 'Content-Type: multipart/mixed;boundary=%s\n\n--%s\n' "$level" "$level"; done |
    refused 'deeper than the limit of 8'
}

test_a_cut_binary_message_hides_no_other() {
  { head -c 300 "$ONE" && cat "$TWO"; } >both
  run 1 mcxkey inspect both --json
  equal "$(jq -c 'map(.refuse)' stdout)" '["malformed",null]'
}

test_a_dump_may_squeeze_repeated_rows() {
  { b64 "$ONE" && printf '%100s\n' '' && b64 "$TWO"; } | hexdump -C >dump
  contains dump '*'
  reads_as_both dump
}

test_every_format_is_read_back_from_files_and_from_a_pipe() {
  for format in binary base64 sdp gktp; do
    local as=(--format "$format")
    run 0 mcxkey create gmk "${GMS[@]}" "${as[@]}" --to sip:gms@x.org --out "$format" --json --show-keys
    key=$(jq .key stdout)
    mcxkey forward "$format" "${GMS[@]}" "${as[@]}" --to sip:gms@x.org sip:bob@x.org --out - >piped
    run 0 mcxkey revoke "$format" "${GMS[@]}" "${as[@]}" --out "$format"
    run 1 mcxkey open piped "$format"/bob@* "${BOB[@]}" --json --show-keys
    equal "$(jq -c '[.[0].refuse, .[1].key, .[1].revoked, .[2].revoked]' stdout)" "[\"recipient\",$key,false,true]"
  done
  equal "$(head -c 2 binary/bob@* | xxd -p)" 011a
  equal "$(head -c 2 base64/bob@*)" AR
  equal "$(head -c 19 sdp/bob@*)" 'a=key-mgmt:mikey AR'
  contains gktp/bob@* '<mgktp:GKTP id="1">011a'
}

test_a_gktp_document_keeps_its_group_as_text() {
  run 0 mcxkey create mkfc "${GMS[@]}" --format gktp --group 'sip:a&b"/><c@x.org' --to sip:bob@x.org --out a
  contains a/bob@* 'uri="sip:a&amp;b&quot;/&gt;&lt;c@x.org"'
  contains a/bob@* '<mgktp:MKFC-GKTPs>'
  run 0 mcxkey open a "${BOB[@]}"
}

test_a_format_that_cannot_serve_is_a_usage_error() {
  run 2 mcxkey create pck "${GMS[@]}" --format gktp --to sip:bob@x.org --out a
  contains stderr 'no PCK'
  run 1 test -e a
  run 2 mcxkey create pck "${GMS[@]}" --format binary --to sip:bob@x.org --out - --json
}

test_an_identity_may_lie_beside_its_messages() {
  cp -r "$SCRATCH/bob" bob
  run 1 mcxkey inspect bob
  contains stderr 'no files of messages'
  run 0 mcxkey create gmk "${GMS[@]}" --format gktp --to sip:bob@x.org --out bob
  run 0 mcxkey open bob --identity bob --json
  equal "$(jq length stdout)" 1
  equal "$(cat stderr)" ''
}

test_an_element_takes_its_own_message_and_passes_over_its_identity() {
  cp -r "$SCRATCH/bob" bob
  mcxkey create gmk "${GMS[@]}" --format gktp --to sip:{al,bob,eve}@x.org --out - >bob/group.xml
  GST_DEBUG=mcx:4 run 0 gst-launch-1.0 audiotestsrc num-buffers=3 ! rtpL16pay ! \
    mcxkeyenc identity=bob mikey-location=bob trusted-signers=sip:gms@x.org ! filesink location=sent
  lacks stderr refused
  test -s sent
}

tap_run
