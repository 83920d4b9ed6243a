# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
#
# Each form_NAME prints the binary messages in the files that it is given, as
# some tool or peer would save them. Those named form_raw_* are not text.

hex() { xxd -p -c 0 "$1"; }
b64() { base64 -w 0 "$1" && echo; }
each() {
  local file
  for file in "${@:2}"; do "$1" "$file"; done
}

# sip START TYPE: a SIP message whose body is the standard input.
sip() {
  local body
  body=$(mktemp -p .)
  cat >"$body"
  printf '%s\r\n' "$1" 'Via: SIP/2.0/UDP pc.example.org' 'CSeq: 1 INVITE' \
    "Content-Type: $2" "Content-Length: $(wc -c <"$body")" ''
  cat "$body"
  rm "$body"
}
REQUEST='INVITE sip:bob@example.org SIP/2.0'

# part BOUNDARY HEADER...: a MIME part whose body is the standard input.
part() { printf '%s\r\n' "--$1" "${@:2}" '' && cat && printf '\r\n'; }

form_raw_binary() { cat "$@"; }
form_raw_binary_lines() { for file; do cat "$file" && printf '\r\n'; done; }
form_base64() { each b64 "$@"; }
form_base64_wrapped_unpadded() { each base64 "$@" | tr -d =; }
form_base64_prefixed() { each b64 "$@" | sed '1s/^/a=key-mgmt:/; 2s/^/a=key-mgmt: mikey /'; }
form_base64_commented() { each b64 "$@" | sed 's|.*|# one\n// two\n; three\n"&" # four|'; }
form_hex_stream() { each hex "$@"; }
form_hex_wrapped_upper_case() { each hex "$@" | tr a-f A-F | fold -w 75; }
form_hex_colons() { each hex "$@" | sed 's/../&:/g; s/:$//'; }
form_hex_spaces() { each hex "$@" | sed 's/../& /g' | fold -w 48; }
form_hex_escaped() { each hex "$@" | sed 's/../\\x&/g'; }
form_hex_escaped_quoted() { form_hex_escaped "$@" | fold -w 64 | sed 's/.*/"&" \\/'; }
form_hex_c_array() { for file; do xxd -i "$file"; done; }
form_hex_wireshark_array() {
  for file; do
    printf '/* Frame (9 bytes) */\nstatic const unsigned char pkt1[9] = {\n'
    xxd -i -c 8 <"$file" | sed 's|$| /* ab=]."c. */|'
    echo '};'
  done
}
form_hex_wireshark_dump() {
  for file; do xxd -g 1 "$file" | sed -E 's/^....(....): (.{47})/\1   \2 /'; done
}
form_hex_dump_whose_text_looks_like_hex() { form_hex_wireshark_dump "$@" | sed -E 's/^(.{54}).*/\1  ab cd 0123456789/'; }
form_hex_dump_without_text() { form_hex_wireshark_dump "$@" | cut -c -54; }
form_xxd() { each xxd "$@"; }
form_hexdump() { for file; do hexdump -C "$file"; done; }
form_od() { for file; do od -Ax -tx1z "$file"; done; }
form_hex_beside_base64() { b64 "$1" && each hex "${@:2}"; }
form_hex_of_base64() { form_base64 "$@" | xxd -p; }

form_sdp() {
  printf '%s\n' v=0 'o=- 1 1 IN IP4 127.0.0.1' s=- 'a=key-mgmt:keyp1 727gkdOshsuiSDF9' \
    "a=key-mgmt:mikey $(b64 "$1")" 't=0 0'
  for file; do printf '%s\n' 'm=audio 5004 RTP/SAVP 96' "a=key-mgmt:mikey $(b64 "$file")" a=ptime:20; done
}
form_sdp_wrapped() { form_sdp "$@" | fold -w 72; }

form_gktp() {
  cat <<END
<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:k="urn:3gpp:ns:mcpttGKTP:1.0">
<list-service uri="sip:fire@example.org"><k:GKTPs><k:news must-understand="false"/>
<k:GMK-GKTPs><k:GKTP id="1">
$(xxd -p -u "$1")
</k:GKTP></k:GMK-GKTPs>
<k:MKFC-GKTPs><k:on-network-regrouped-GKTPs temporary-MCPTT-group-ID="sip:t@example.org">
$(each hex "${@:2}" | sed 's|.*|<k:GKTP id="2">&</k:GKTP>|')
</k:on-network-regrouped-GKTPs></k:MKFC-GKTPs></k:GKTPs></list-service></group>
END
}
form_xcap_diff() {
  echo '<xcap-diff xmlns="urn:ietf:params:xml:ns:xcap-diff"><element sel="a">'
  form_gktp "$@" | sed 1d
  echo '</element></xcap-diff>'
}

form_sip_sdp() { form_sdp "$@" | sip "$REQUEST" application/sdp; }
form_sip_notify() { form_xcap_diff "$@" | sip 'NOTIFY sip:bob@example.org SIP/2.0' application/xcap-diff+xml; }
form_sip_log_with_retransmissions() {
  for file in "$1" "$@"; do
    echo '<--- 12:00:01 received --->'
    form_sdp "$file" | sip 'SIP/2.0 200 OK' Application/SDP
  done
}
form_sip_log_with_a_wrapped_header() {
  for file; do
    b64 "$file" | sip "$REQUEST" application/mikey | sed 's|/UDP |/UDP\n|'
    echo '12:00:01 done.'
  done
}
form_sip_nested_compact_folded() {
  {
    echo '<broken' | part 'a;b c' 'Content-Type: application/vnd.3gpp.mcptt-info+xml'
    {
      base64 "$1" | part in 'Content-Type: application/mikey' 'Content-Transfer-Encoding: base64'
      form_sdp "${@:2}" | base64 | part in 'content-type:application/sdp' 'Content-Transfer-Encoding: BASE64'
      echo --in--
    } | part 'a;b c' 'Content-Type: multipart/related;boundary=in'
    echo '--a;b c--'
  } | sip "$REQUEST" $'multipart/mixed; x="boundary=no";\r\n\tBoundary = "a;b c"' |
    sed '1,6{s/^Content-Type/c/; s/^Content-Length/l/}'
}
# TS 33.179 9.1.3.2 prints no blank line in a part, and one closing dash.
form_sip_as_the_standard_prints_it() {
  { each b64 "$@" | sed 's|^|--b\nContent-Type: application/mikey\n|' && echo --b-; } |
    sip 'REGISTER sip:example.org SIP/2.0' 'multipart/mixed;boundary="b"'
}
form_raw_multipart_body() {
  for file; do part b 'Content-Type: application/mikey' <"$file"; done
  printf -- '--b--\r\n'
}
form_raw_sip_multipart() { form_raw_multipart_body "$@" | sip "$REQUEST" 'multipart/mixed;boundary=b'; }
form_raw_sip_stream() { for file; do sip "$REQUEST" application/mikey <"$file"; done; }
form_hex_dump_of_sip() { form_raw_sip_multipart "$@" | hexdump -C; }
