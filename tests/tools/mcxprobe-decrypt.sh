#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxprobe decrypt, on calls that Wireshark's tools cut and join.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

SECRET=000102030405060708090a0b0c0d0e0f
RAND=101112131415161718191a1b1c1d1e1f
GMK=0abcdef1:$SECRET:$RAND
PCK=1abcdef1:$SECRET:$RAND
ALICE=sip:alice@example.org
BOB=sip:bob@example.org
AS_BOB=(--identity "$SCRATCH/bob" --trusted-signers "$ALICE")

mcxkey kms init "$SCRATCH/kms" --uri kms.example.org >/dev/null
mcxkey kms issue "$SCRATCH/kms" $ALICE --out "$SCRATCH/alice" >/dev/null
mcxkey kms issue "$SCRATCH/kms" $BOB --out "$SCRATCH/bob" >/dev/null

# talk FILE [OPTION...]: 100 packets from alice, under $KEY or else the GMK.
talk() {
  need_command mergecap
  run 0 mcxprobe talk --out "$@" --key "${KEY:-$GMK}" --user $ALICE \
    --duration 2 --seed 1 --state-dir "$1.state"
}

# create TYPE KEY [OPTION...]: alice's message for bob, in keys/.
create() {
  run 0 mcxkey create "$1" --key "${@:2}" --identity "$SCRATCH/alice" \
    --to $BOB --out keys
}

# decrypt STATUS CAPTURE [OPTION...]
decrypt() {
  run "$1" mcxprobe decrypt "${@:2}" --out clear.pcap --force --json
}

# shows FILTER VALUE: of the last table.
shows() {
  equal "$(jq -c "$1" stdout)" "$2"
}

# wrap FILE PORT: standard input as one UDP datagram, captured now.
wrap() {
  od -Ax -tx1 -v | text2pcap -q -u "$2,$2" - "$1" >/dev/null
}

join() {
  mergecap -a -F pcap -w "$@"
}

payloads() {
  tshark -r "$1" -T fields -e udp.payload
}

test_the_vendors_call_gives_its_clear_payloads() {
  need_vendor_vectors
  need_command tshark
  decrypt 0 "$VENDOR/group-call.pcap" --talkers sip:bob@streamwide.com \
    --identity "$VENDOR/identities/streamwide-alice" \
    --mikey-location "$VENDOR/streamwide-gmk.mikey" \
    --trusted-signers gms@streamwide.com
  shows '[.decrypted, .streams[].talker]' '[297,"sip:bob@streamwide.com",null]'
  cmp <(payloads clear.pcap) <(payloads "$VENDOR/group-call.clear.pcap")
}

test_the_table_describes_a_stream_and_the_file_is_private() {
  talk call.pcap --roc-rate 10 --ssrc 01020304
  run 0 mcxprobe decrypt call.pcap --out clear.pcap --key $GMK --talkers $ALICE
  contains <(tr -s ' ' <stdout) "01020304 rtp GMK 0abcdef1 8 10 100 100 $ALICE"
  lacks stdout $SECRET
  equal "$(stat -c %a clear.pcap)" 600
  run 1 mcxprobe decrypt call.pcap --out clear.pcap --key $GMK
  run 2 mcxprobe decrypt call.pcap --out call.pcap --key $GMK --force
}

test_the_last_key_given_is_the_newest() {
  KEY=$GMK,00000002:$RAND:$SECRET talk call.pcap
  decrypt 0 call.pcap --key "00000002:$RAND:$SECRET"
}

test_a_packet_captured_again_is_decrypted_again() {
  talk call.pcap --scenario wrap --roc-rate 10
  mergecap -w thrice.pcapng call.pcap call.pcap call.pcap
  decrypt 0 thrice.pcapng --key $GMK
  shows '[.streams[] | .decrypted, .duplicates]' '[300,200]'
}

test_a_copy_far_behind_the_replay_window_is_decrypted() {
  talk early.pcap
  talk late.pcap --initial-roc 9
  join all.pcap early.pcap late.pcap early.pcap
  decrypt 0 all.pcap --key $GMK
  shows '[.streams[] | .decrypted, .duplicates]' '[300,100]'
}

test_packets_before_the_first_roc_are_decrypted_in_order_from_a_pipe() {
  talk call.pcap --roc-rate 50 --initial-roc 7
  talk plain.pcap --roc-rate 50
  decrypt 0 plain.pcap --key $GMK
  mcxprobe decrypt - --out - --key $GMK < <(cat call.pcap) >piped.pcap 2>table
  contains table "Decrypted 100 of 100"
  cmp <(payloads piped.pcap) <(payloads clear.pcap)
}

test_a_key_in_sip_opens_the_packets_before_it() {
  KEY=$PCK talk call.pcap --role initiator
  create pck $PCK
  printf '%s\r\n' "INVITE $BOB SIP/2.0" "Content-Type: application/sdp" "" \
    v=0 "a=key-mgmt:mikey $(cat keys/*)" | wrap sip.pcap 5060
  join all.pcap call.pcap sip.pcap sip.pcap
  decrypt 0 all.pcap "${AS_BOB[@]}"
  shows '[.frames, .decrypted, .streams[].talker]' "[102,100,\"$ALICE\"]"
  editcap -t 3600 all.pcap stale.pcap
  decrypt 1 stale.pcap "${AS_BOB[@]}"
  contains stderr "is stale"
}

# ipv4 FRAGMENT-FIELD HEX and udp PORT HEX: those layers in hex, without checksums.
ipv4() {
  printf '4500%04x0001%s40110000c0000201c0000202%s\n' $((20 + ${#2} / 2)) "$1" "$2"
}

udp() {
  printf '%04x%04x%04x0000%s' "$1" "$1" $((8 + ${#2} / 2)) "$2"
}

test_fragmented_sip_keys_a_call_inside_gtp_u() {
  local sip packet
  KEY=$PCK talk call.pcap --role initiator
  create pck $PCK
  sip=$(udp 5060 "$(printf '%s\r\n' "INVITE $BOB SIP/2.0" "Content-Type: application/sdp" "" \
    v=0 "a=key-mgmt:mikey $(cat keys/*)" | xxd -p -c0)")
  {
    ipv4 0040 "${sip:1024}"
    ipv4 2000 "${sip:0:1024}"
    for packet in $(payloads call.pcap | sed -n 1,5p); do
      packet=$(ipv4 0000 "$(udp 5004 "$packet")")
      ipv4 0000 "$(udp 2152 "$(printf '30ff%04x00000001%s' $((${#packet} / 2)) "$packet")")"
    done
  } | sed 's/../ &/g; s/^/0000/' | text2pcap -q -l 101 - core.pcap >/dev/null
  decrypt 0 core.pcap "${AS_BOB[@]}"
  shows '[.frames, .decrypted]' '[7,5]'
}

test_a_later_floor_taken_names_the_talker_of_a_short_mki() {
  talk call.pcap --mki-length 4
  decrypt 1 call.pcap --key $GMK
  shows '[.streams[].reason]' '["unknown-talker"]'
  printf '\x82\xcc\x00\x08\x00\x00\x00\x09MCPT\x04\x15%s\x00' $ALICE >taken
  gst-launch-1.0 -q filesrc location=taken ! application/x-rtcp ! \
    e.rtcp_sink_0 mcxkeyenc name=e key=$GMK user=$BOB e.rtcp_src_0 ! \
    filesink location=protected
  wrap floor.pcap 5005 <protected
  join all.pcap call.pcap floor.pcap floor.pcap
  decrypt 0 all.pcap --key $GMK
  shows '[.streams[] | .traffic, .decrypted, .duplicates, .talker]' \
    "[\"rtp\",100,0,\"$ALICE\",\"rtcp\",2,1,null]"
}

test_a_call_set_up_long_after_the_first_frame_has_its_key() {
  KEY=$PCK talk call.pcap --role responder
  editcap -t -7200 call.pcap early.pcap 2-100
  join all.pcap early.pcap call.pcap
  create pck $PCK
  decrypt 0 all.pcap "${AS_BOB[@]}" --mikey-location keys
  shows '[.decrypted, .streams[].talker]' "[101,\"$BOB\"]"
  decrypt 1 call.pcap "${AS_BOB[@]}" --mikey-location keys --role responder
  shows '[.streams[].reason]' '["out-of-scope"]'
}

test_a_revocation_holds_only_from_its_own_time() {
  talk call.pcap
  create gmk $GMK
  run 0 mcxkey revoke keys --identity "$SCRATCH/alice" --out keys
  editcap -t -600 call.pcap before.pcap
  editcap -t 600 call.pcap after.pcap
  join all.pcap before.pcap after.pcap
  decrypt 0 all.pcap "${AS_BOB[@]}" --mikey-location keys
  shows '[.streams[] | .decrypted, .drops, .reason]' \
    '[100,{"revoked":100},"revoked"]'
}

test_expiry_goes_by_the_captures_clock() {
  talk call.pcap
  create gmk $GMK --expiry +10m
  editcap -t 1200 call.pcap after.pcap
  join all.pcap call.pcap after.pcap
  decrypt 0 all.pcap "${AS_BOB[@]}" --mikey-location keys
  shows '[.streams[] | .decrypted, .reason]' '[100,"expired"]'
}

# fails_as REASON CAPTURE [OPTION...]
fails_as() {
  decrypt 1 "${@:2}"
  shows '[.streams[].reason]' "[\"$1\"]"
}

test_a_stream_that_does_not_open_gets_its_reason() {
  talk call.pcap --initial-roc 5
  fails_as missing-key call.pcap
  shows '.streams[0]["key-id"]' '"0abcdef1"'
  fails_as wrong-key call.pcap --key "0abcdef1:$SECRET:$SECRET"
  fails_as wrong-service call.pcap --key $GMK --service mcvideo
  fails_as out-of-scope call.pcap --key $GMK --key-id 00000001
  editcap -s 70 call.pcap cut.pcap
  fails_as snap-length cut.pcap --key $GMK
  decrypt 0 call.pcap --key $GMK
  mv clear.pcap rtp.pcap
  fails_as clear rtp.pcap --key $GMK
  cmp rtp.pcap clear.pcap
  talk high.pcap --initial-roc 5000 --roc-rate 0
  fails_as no-roc high.pcap --key $GMK
  fails_as wrong-key high.pcap --key "0abcdef1:$SECRET:$SECRET"
}

test_a_roc_that_is_not_carried_is_found() {
  talk call.pcap --initial-roc 66 --roc-rate 0
  decrypt 0 call.pcap --key $GMK
  shows '[.streams[] | .packets, .reason]' '[100,null]'
}

test_a_re_key_to_a_missing_key_gets_a_row_of_its_own() {
  talk first.pcap
  KEY=0abcdef2:$RAND:$RAND talk second.pcap
  join all.pcap first.pcap second.pcap
  decrypt 0 all.pcap --key $GMK
  shows '[.streams[] | .["key-id"], .packets, .reason]' \
    '["0abcdef1",100,null,"0abcdef2",100,"missing-key"]'
}

test_a_forged_guk_id_does_not_split_a_talkers_row() {
  talk call.pcap --scenario forged
  run 0 mcxprobe decrypt call.pcap --key "$GMK" --out clear.pcap --json
  shows '[.streams[].decrypted | select(. > 0)] | length' 1
}

test_a_truncated_capture_gives_what_came_before() {
  talk call.pcap
  truncate -s -10 call.pcap
  decrypt 0 call.pcap --key $GMK
  shows '[.decrypted, .truncated]' '[99,true]'
  contains stderr warning
}

test_a_flood_of_ssrcs_does_not_crowd_out_a_call() {
  talk call.pcap
  awk 'BEGIN { for (i = 0; i < 10000; i++)
    printf "0 80 60 00 01 00 00 00 00 00 00 %02x %02x 01 02 03 04\n",
      i / 256, i % 256 }' | text2pcap -q -u 5004,5004 - flood.pcap
  join all.pcap flood.pcap call.pcap flood.pcap
  decrypt 0 all.pcap --key $GMK
  shows '[.frames, .streams[].decrypted]' '[20100,100]'
}

tap_run
