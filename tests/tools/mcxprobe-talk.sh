#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxprobe talk: what it states is held against its packets, and against what
# mcxkeydec makes of them.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

ALICE=sip:alice@example.org
SECRET=000102030405060708090a0b0c0d0e0f:101112131415161718191a1b1c1d1e1f
GMK=0a000001:$SECRET
GMKS=$GMK,0a000002:${SECRET/00/ff}
PCK=1a000001:$SECRET

# talk STATUS OPTION...: two seconds from Alice under $key, stated in `said`.
key=$GMKS
talk() {
  run "$1" mcxprobe talk --key "$key" --user "$ALICE" --duration "${seconds:-2}" \
    --json "${@:2}"
  cp stdout said
}

said() {
  jq -r "$1" said
}

must_play() {
  said '.receiver."must-play"'
}

launch() {
  run 0 timeout 60 gst-launch-1.0 "$@"
}

# hear CAPTURE PROPERTY...: leaves each clear packet in heard/, and the samples
# in `audio`.
hear() {
  local decoder=(rtpamrdepay ! amrwbdec)
  if [[ $(said .caps) == *OPUS* ]]; then
    decoder=(rtpopusdepay ! opusdec ! 'audio/x-raw,rate=16000,channels=1')
    # GStreamer 1.22's opusdec leaks caps, with or without our elements. Only
    # the slow unwinder gets through GLib to the plugin that is to blame.
    echo leak:libgstopus.so >leaks
    local -x LSAN_OPTIONS=suppressions=leaks:fast_unwind_on_malloc=0
  fi
  rm -rf heard && mkdir heard
  launch filesrc location="$1" ! pcapparse ! "$(said .caps)" \
    ! mcxkeydec ${key:+"key=$key"} "${@:2}" ! identity ! tee name=both \
    ! multifilesink location=heard/%04d async=false \
    both. ! "${decoder[@]}" ! filesink location=audio async=false
}

n_heard() {
  find heard -type f | wc -l
}

# The audio is loud, and crosses zero as often as a tone of 440 Hz does.
check_tone() {
  od -An -v -td2 -w2 audio | awk '
    { power += $1 * $1; crossings += ($1 < 0) != (last < 0); last = $1 }
    END {
      loudness = sqrt(power / NR); pitch = crossings / 2 / (NR / 16000)
      print "loudness", loudness, "pitch", pitch
      exit loudness < 1000 || pitch < 400 || pitch > 520
    }'
}

# datagrams CAPTURE: for each, its milliseconds from the first, its sequence
# number, and its UDP payload in hex. The frames are Ethernet and IPv4.
datagrams() {
  od -An -v -tu1 -w1 "$1" | awk '
    function u32(at, i, value) {
      for (i = 0; i < 4; i++) value = value * 256 + b[at + (b[0] == 161 ? i : 3 - i)]
      return value
    }
    { b[NR - 1] = $1 }
    END {
      for (at = 24; at < NR; at += 16 + u32(at + 8)) {
        printf "%.0f %d ", (u32(at) - u32(24)) * 1e3 + (u32(at + 4) - u32(28)) / 1e6,
          b[at + 60] * 256 + b[at + 61]
        for (i = 58; i < 16 + u32(at + 8); i++) printf "%02x", b[at + i]
        print ""
      }
    }'
}

# trailers CAPTURE: each run of one SSRC and trailer, with its length. An AMR-WB
# packet has 62 bytes up to the end of its tag.
trailers() {
  datagrams "$1" | awk '{ print substr($3, 17, 8), substr($3, 125) }' | uniq -c |
    awk '{ $1 = $1; print }'
}

# check_statement SCENARIO CODEC COUNTS OPTION...
check_statement() {
  talk 0 --scenario "$1" --codec "$2" --out call.pcap --seed 1 "${@:4}"
  equal "$(said '[.sent, .receiver[]] | map(numbers) | join(" ")')" "$3"
  equal "$(datagrams call.pcap | wc -l)" "$(said .sent)"
  hear call.pcap hold-time=0 talkers="$ALICE"
  equal "$(n_heard)" "$(said '.receiver | ."must-play" + ."may-play"')"
  check_tone
}

# The counts are: sent, must play, may play, must drop.
while read -r scenario counts; do
  tap_case "mcxkeydec does what $scenario states" \
    check_statement "$scenario" amr-wb "$counts"
  echo "$scenario" >>"$SCRATCH/scenarios"
done <<'END'
plain 100 100 0 0
high-roc 100 100 0 0
wrap 100 100 0 0
talker-change 100 100 0 0
re-key 100 100 0 0
short-mki 100 100 0 0
sparse-roc 100 51 49 0
loss 90 90 0 0
forged 120 100 0 20
END

test_opus_is_heard_among_forgeries() {
  check_statement forged opus "120 100 0 20"
}

test_the_list_has_every_scenario() {
  run 0 mcxprobe talk --list --json
  jq -r '.scenarios[] | select(.sends and .must) | .name' stdout |
    diff - "$SCRATCH/scenarios"
}

test_statements_follow_the_overrides() {
  check_statement forged amr-wb "118 91 9 18" --roc-rate 10 --initial-roc 70 \
    --mki-length 4 --state-dir one
  rm call.pcap
  check_statement re-key amr-wb "100 91 9 0" --roc-rate 10 --initial-roc 70 \
    --state-dir two
  talk 0 --roc-rate 0 --initial-roc 70 --out deaf.pcap --state-dir three
  equal "$(must_play)" 0
}

test_the_stated_streams_are_on_the_wire() {
  for scenario in talker-change re-key; do
    talk 0 --scenario $scenario --out $scenario.pcap
    equal "$(trailers $scenario.pcap)" \
      "$(said '.streams[] | "50 \(.ssrc) \(."key-id")\(."guk-id")00000000"')"
    equal "$(said '.streams | map(."guk-id") | unique | length')" 2
  done
  equal "$(said '.streams | map(."key-id") | unique | length')" 2
  equal "$(said '.streams | .[1]."first-seq" - .[0]."first-seq"')" 50
}

test_the_roc_is_high_wraps_or_is_sparse() {
  local key=$GMK mki
  talk 0 --scenario high-roc --out high.pcap --ssrc 00000001
  mki=0a000001$(said '.streams[0]."guk-id"')
  equal "$(trailers high.pcap)" "100 00000001 ${mki}89abcdef"

  talk 0 --scenario wrap --out wrap.pcap --ssrc 00000002
  equal "$(trailers wrap.pcap | xargs)" \
    "50 00000002 ${mki}00000000 50 00000002 ${mki}00000001"
  equal "$(said '.streams[0] | [."first-seq", ."first-roc", ."last-roc"] | join(" ")')" \
    "65486 0 1"

  seconds=1 talk 0 --scenario sparse-roc --out sparse.pcap --ssrc 00000003
  equal "$(trailers sparse.pcap | xargs)" "49 00000003 $mki 1 00000003 ${mki}000003e8"
  hear sparse.pcap hold-time=60000
  equal "$(n_heard)" "$(said '.receiver | ."must-play" + ."may-play"')"
}

test_a_short_mki_needs_the_talker_to_be_named() {
  key=$GMK talk 0 --scenario short-mki --out call.pcap --ssrc 00000001
  equal "$(trailers call.pcap)" "100 00000001 0a00000100000000"
  launch filesrc location=call.pcap ! pcapparse ! application/x-srtp \
    ! mcxkeydec key="$GMK" ! filesink location=clear
  equal "$(wc -c <clear)" 0
}

test_packets_are_20_ms_apart_and_as_the_sdp_says() {
  talk 0 --codec opus --payload-type 111 --out call.pcap
  equal "$(said '.sdp | join(";")')" "m=audio 5004 RTP/SAVP 111;a=rtpmap:111 opus/48000/2"
  local time hex n=0 first
  while read -r time _ hex; do
    : "${first:=$((16#${hex:8:8}))}"
    equal "$time ${hex:2:2} $((16#${hex:8:8}))" \
      "$((n * 20)) $( ((n == 0)) && echo ef || echo 6f) $(((first + n * 960) % 2 ** 32))"
    n=$((n + 1))
  done < <(datagrams call.pcap)
  equal $n 100
}

test_loss_and_reordering_are_as_stated() {
  talk 0 --scenario loss --out call.pcap
  equal "$(datagrams call.pcap | awk '
    NR == 1 { first = $2 }
    $1 < time { print "time runs back" }
    { time = $1; if ($2 < top) late++; else top = $2 }
    END { print top - first + 1 - NR, late }')" "$(said '"\(.lost) \(.reordered)"')"
  equal "$(said .lost)" 10
}

# Also shows that no forgery holds a ciphertext of its own.
test_each_forgery_differs_from_a_real_packet_in_the_stated_way() {
  talk 0 --scenario plain --out real.pcap --seed 7 --state-dir real
  hear real.pcap
  mv heard real-heard
  talk 0 --scenario forged --out call.pcap --seed 7 --state-dir forged
  hear call.pcap
  diff -r heard real-heard

  awk '
    function only(from, size) {
      return substr($3, 1, from * 2) == substr(real[$2], 1, from * 2) &&
        substr($3, (from + size) * 2 + 1) == substr(real[$2], (from + size) * 2 + 1)
    }
    NR == FNR { real[$2] = $3; next }
    $3 == real[$2] { if (seen[$2]++) print "replay"; next }
    index(real[$2], $3) == 1 { print "truncated"; next }
    only(46, 16) { print "wrong-tag"; next }
    only(62, 4) { print "unknown-key"; next }
    only(66, 4) { print "unknown-guk-id"; next }
    only(70, 4) { print "wrong-roc"; next }
    { print "other content" }
  ' <(datagrams real.pcap) <(datagrams call.pcap) | sort | uniq -c >found
  equal "$(awk '{ print $2, $1 }' found)" \
    "$(said '.receiver.forged | to_entries[] | "\(.key) \(.value)"' | sort)"
  equal "$(wc -l <found)" 6
}

test_a_seed_repeats_a_call_but_never_a_keystream() {
  talk 0 --scenario loss --seed 3 --out first.pcap
  talk 0 --scenario loss --seed 3 --out elsewhere.pcap --state-dir other
  equal "$(datagrams elsewhere.pcap)" "$(datagrams first.pcap)"

  talk 0 --scenario loss --seed 3 --out second.pcap
  equal "$(said '.streams[0]."first-roc"')" 1
  equal "$(trailers second.pcap)" "$(trailers first.pcap | sed 's/0$/1/')"
}

test_the_ledger_is_that_of_the_encoder() {
  launch audiotestsrc num-buffers=1 ! audioconvert ! rtpL16pay ssrc=5 seqnum-offset=0 \
    ! mcxkeyenc key="$GMK" user="$ALICE" ! fakesink
  key=$GMK talk 0 --ssrc 00000005 --out call.pcap
  equal "$(said '.streams[0]."first-roc"')" 1
}

test_a_private_call_is_not_sent_twice_under_one_ssrc() {
  local key=$PCK
  talk 0 --role initiator --scenario forged --ssrc 00000001 --out call.pcap
  equal "$(said '.receiver.forged | ."wrong-roc" + ."unknown-guk-id"')" 0
  hear call.pcap role=responder
  equal "$(n_heard)" "$(must_play)"

  local first
  first=$(said '.streams[0]."first-seq"')
  talk 0 --role initiator --ssrc 00000001 --out again.pcap
  (($(said '.streams[0]."first-seq"') >= first + 100))
  hear again.pcap role=responder
  equal "$(n_heard)" "$(must_play)"
}

test_re_key_goes_from_the_older_message_to_the_newer() {
  local key='' gms=sip:gms@example.org
  run 0 mcxkey kms init kms --uri kms.example.org
  run 0 mcxkey kms issue kms "$gms" --out gms
  run 0 mcxkey kms issue kms "$ALICE" --out alice
  for id in 0b000002 0b000001; do
    run 0 mcxkey create gmk --identity gms --to "$ALICE" --key "$id:$SECRET" --out keys
  done
  run 0 mcxprobe talk --scenario re-key --identity alice --mikey-location keys \
    --trusted-signers "$gms" --out call.pcap --json
  mv stdout said
  equal "$(said '.streams[] | .talker, ."key-id"' | xargs)" "$ALICE 0b000002 $ALICE 0b000001"
  hear call.pcap identity=alice mikey-location=keys trusted-signers="$gms"
  equal "$(n_heard)" 250
}

test_keys_that_do_not_suit_are_explained() {
  key=$GMK talk 1 --scenario re-key --out call.pcap
  contains stderr "make another with 'mcxkey create gmk'"
  key=$PCK talk 1 --scenario short-mki --role initiator --out call.pcap
  contains stderr "give a GMK"
  talk 1 --scenario talker-change --second-user "$ALICE" --out call.pcap
  contains stderr --second-user
  run 1 mcxprobe talk --key "$GMK" --out call.pcap
  contains stderr --user
  run 1 mcxprobe talk --out call.pcap
  contains stderr "no key"
  talk 1 --state-dir /dev/null/state --out call.pcap
  equal "$(said .refuse)" file
  [[ ! -e call.pcap ]]
}

# make_wav FILE RATE CHANNELS: 1.5 seconds of the tone, in the last channel only.
make_wav() {
  awk -v rate="$2" -v channels="$3" '
    function put(value, size) {
      for (; size-- > 0; value = int(value / 256)) printf "\\x%02x", value % 256
    }
    BEGIN {
      size = rate * 1.5 * channels * 2
      printf "RIFF"; put(size + 36, 4); printf "WAVEfmt "; put(16, 4); put(1, 2)
      put(channels, 2); put(rate, 4); put(rate * channels * 2, 4)
      put(channels * 2, 2); put(16, 2); printf "data"; put(size, 4)
      for (i = 0; i < rate * 1.5; i++) {
        put(0, (channels - 1) * 2)
        put(int(65536 + 32000 * sin(i * 440 * 6.283185 / rate)) % 65536, 2)
      }
    }' >escaped
  printf '%b' "$(<escaped)" >"$1"
}

test_a_wav_file_may_have_any_name_rate_and_channels() {
  local name='a "b" ! fakesink name=%s.wav'
  for format in '8000 1' '44100 2' '4000 13'; do
    make_wav "$name" "${format% *}" "${format#* }"
    run 0 mcxprobe talk --key "$GMK" --user "$ALICE" --wav "$name" \
      --out call.pcap --force --json
    mv stdout said
    equal "$(said '.sent | . == 75 or . == 76')" true
    hear call.pcap
    check_tone
  done
}

test_the_duration_cuts_or_repeats_a_wav_file() {
  make_wav tone.wav 8000 1
  for seconds in 1 4; do
    talk 0 --wav - --codec opus --out call.pcap --force <tone.wav
    hear call.pcap
    equal "$(n_heard)" $((seconds * 50))
    check_tone
  done
}

test_a_bad_wav_file_is_named() {
  make_wav tone.wav 8000 1
  head -c 44 tone.wav >header.wav
  head -c 20 tone.wav >cut.wav
  seq 1000 >text.wav
  touch empty.wav
  mkdir folder.wav
  for name in {header,cut,text,empty,folder,absent}.wav; do
    talk 1 --wav "$name" --out call.pcap
    contains stderr "$name"
  done
  [[ ! -e call.pcap ]]
}

test_a_missing_element_is_named_with_its_package() {
  cp -r "$GST_PLUGIN_SYSTEM_PATH" plugins
  rm plugins/libgstvoamrwbenc.so
  export GST_PLUGIN_SYSTEM_PATH=plugins GST_PLUGIN_PATH='' GST_REGISTRY=registry.bin
  talk 1 --out call.pcap
  contains stderr "voamrwbenc is missing; install gstreamer1.0-plugins-bad"
  talk 0 --codec opus --out call.pcap # and needs no mcx plugin
}

test_mistakes_in_the_command_line_send_nothing() {
  local mistake
  talk 2
  contains stderr "give one destination"
  while read -r -a mistake; do
    talk 2 "${mistake[@]}"
  done <<'END'
--to 127.0.0.1:50004 --out call.pcap
--to 127.0.0.1
--to 127.0.0.1:0
--to :50004
--to ::1:50004
--to [::1]
--to localhost:50004
--to 127.0.0.1:50004 --ttl 2
--to 127.0.0.1:50004 --interface lo
--out call.pcap --ttl 2
--out call.pcap --ssrc xyz
--out call.pcap --mki-length 6
--out call.pcap --payload-type 72
END
  [[ ! -e call.pcap ]]
}

test_a_capture_replaces_no_file_and_may_go_to_a_pipe() {
  echo precious >call.pcap
  talk 1 --out call.pcap
  equal "$(<call.pcap)" precious
  run 0 mcxprobe talk --key "$GMK" --user "$ALICE" --out -
  equal "$(datagrams stdout | wc -l)" 250
  contains stderr "must-play: 250"
  lacks stderr "${SECRET%:*}"
}

# listen ADDRESS COUNT PROPERTY...: takes COUNT datagrams into heard/, and sets
# $port.
listen() {
  mkdir heard
  timeout 60 gst-launch-1.0 -m -v udpsrc address="$1" port=0 num-buffers="$2" "${@:3}" \
    ! application/x-srtp ! mcxkeydec key="$key" ! multifilesink location=heard/%04d \
    >log 2>&1 &
  until grep -q GstMessageNewClock log; do
    kill -0 $! || fail "$(<log)"
    sleep 0.05
  done
  port=$(sed -n 's/.*udpsrc0: port = //p' log)
}

test_forgeries_go_over_udp_and_the_real_packets_are_heard() {
  listen 127.0.0.1 60
  seconds=1 talk 0 --scenario forged --to "127.0.0.1:$port"
  wait $!
  equal "$(said .sent) $(n_heard)" "60 $(must_play)"
}

test_a_call_goes_over_ipv6() {
  grep -qs ' lo$' /proc/net/if_inet6 || skip "the loopback has no IPv6"
  listen ::1 50
  run 0 mcxprobe talk --key "$GMK" --user "$ALICE" --duration 1 --to "[::1]:$port"
  wait $!
  equal "$(n_heard)" 50
  equal "$(grep -c "m=audio $port RTP/SAVP 96" stdout)" 1
}

test_a_call_goes_to_a_multicast_group_on_the_loopback() {
  listen 239.255.77.1 50 multicast-iface=lo
  seconds=1 talk 0 --to "239.255.77.1:$port" --interface lo --ttl 0
  wait $!
  equal "$(n_heard)" 50
}

tap_run
