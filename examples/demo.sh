#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail
shopt -s inherit_errexit

usage() {
  cat <<'END'
Usage: examples/demo.sh [FILE.wav]

Makes a lab KMS, a GMS and three users, and runs a secure group call over
loopback UDP. Alice talks, Carol is no member, and Bob joins late. What Bob hears
goes to FILE.wav; the default is build/demo.wav.

It runs bootstrap.sh first, unless MCX_BUILD_DIR names a finished build.
END
}

gms=sip:gms@example.org
rtp_caps='application/x-srtp,media=audio,clock-rate=16000,encoding-name=AMR-WB,octet-align=(string)1'
listened_packets=100 # of 20 ms
packet_pcm_bytes=640
wav_header_bytes=44
time_limit=120 # seconds for any one process; only a fault takes that long

step() {
  printf '\n== %s\n' "$*"
}

fail() {
  echo "The demo failed: $1" >&2
  if (($# > 1)); then
    tail -n 20 "${@:2}" >&2
  fi
  exit 1
}

# Prints a command in a form that can be pasted into a shell.
show() {
  local word line='$'
  for word in "$@"; do
    [[ $word =~ ^[-[:alnum:]_./:=,@!+]+$ ]] || word=${word@Q}
    line+=" $word"
  done
  echo "$line"
}

run() {
  show "$@"
  "$@"
}

# In microseconds.
now() {
  echo "${EPOCHREALTIME//[!0-9]/}"
}

# stamp START: puts the microseconds since START in front of each line.
stamp() {
  local start=$1 line
  while IFS= read -r line; do
    echo "$((${EPOCHREALTIME//[!0-9]/} - start)) $line"
  done
}

# A UDP port that is not in use, below the range that the kernel hands out.
# free_port FIRST: one of the 5000 from FIRST.
free_port() {
  local port
  while port=$(($1 + RANDOM % 5000)); do
    grep -qs ":$(printf %04X "$port") " /proc/net/udp{,6} || break
  done
  echo "$port"
}

clean_up() {
  local pid
  for pid in $(jobs -p); do
    kill "$pid" 2>/dev/null || true
  done
  wait
  rm -rf "$lab"
}

make_keys() {
  local user
  step "A lab KMS issues identities to the GMS and three users"
  run mcxkey kms init kms --uri kms.example.org
  for user in gms alice bob carol; do
    run mcxkey kms issue kms "sip:$user@example.org" --out "$user"
  done

  step "The GMS sends a group key to Alice and Bob, but not to Carol"
  run mcxkey create gmk --identity gms --group sip:fire@example.org \
    --to sip:alice@example.org --to sip:bob@example.org --out keys
  run mcxkey open keys/bob@*.mikey --identity bob --trusted-signers "$gms"
}

start_talker() {
  local command=(gst-launch-1.0 audiotestsrc is-live=true samplesperbuffer=320
    ! voamrwbenc ! rtpamrpay
    ! mcxkeyenc identity=alice mikey-location=keys trusted-signers="$gms" initial-roc=7
    ! multiudpsink clients="127.0.0.1:$carol_port,127.0.0.1:$bob_port")

  show "${command[@]}"
  timeout --foreground $((3 * time_limit)) "${command[@]}" >alice.log 2>&1 &
}

# listen USER PORT PROPERTIES...: takes some packets off the network, and writes
# USER.wav and USER.log. The element `audio` logs each frame as it is decoded.
listen() {
  local user=$1 port=$2 start
  local command=(gst-launch-1.0 -m -v
    udpsrc address=127.0.0.1 port="$port" reuse=false caps="$rtp_caps"
    num-buffers="$listened_packets"
    ! mcxkeydec identity="$user" "${@:3}" ! rtpamrdepay ! amrwbdec
    ! identity name=audio silent=false ! wavenc ! filesink location="$user.wav")

  show "${command[@]}"
  start=$(now)
  timeout --foreground "$time_limit" "${command[@]}" 2>&1 | stamp "$start" >"$user.log" ||
    fail "$user's pipeline did not run to its end." alice.log "$user.log"
}

# The size of a WAV file's samples. Without any, wavenc leaves no valid header.
pcm_bytes() {
  if (($(wc -c <"$1") > wav_header_bytes)); then
    od -An -tu4 --endian=little -j $((wav_header_bytes - 4)) -N 4 "$1" | tr -d ' '
  else
    echo 0
  fi
}

# The RMS of a WAV file's samples, in percent of full scale.
loudness() {
  od -An -v -td2 --endian=little -w2 -j "$wav_header_bytes" -N "$(pcm_bytes "$1")" "$1" |
    awk '{ sum += $1 * $1 } END { printf "%d\n", sqrt(sum / NR) / 327.68 }'
}

check_non_member() {
  (($(pcm_bytes carol.wav) == 0)) || fail "Carol heard the call."
  sed -n 's/^[0-9]* WARNING: from element [^ ]* /Her decoder says: /p' carol.log
  echo "Carol received $listened_packets packets and heard nothing."
}

check_late_listener() {
  local roc frames level
  roc=$(sed -n 's/.*mcx-talker.*roc=(uint)\([0-9]*\).*/\1/p' bob.log)
  frames=$(($(pcm_bytes bob.wav) / packet_pcm_bytes))
  ((${roc:-0} > 0)) || fail "Bob found no talker with a ROC above 0." bob.log
  ((frames == listened_packets)) ||
    fail "Bob decoded $frames of $listened_packets packets." bob.log
  level=$(loudness bob.wav)
  ((level >= 10)) || fail "Bob heard only silence."
  echo "Bob joined at ROC $roc and decoded all $frames packets, from the first one on."
  echo "They hold Alice's tone, at $level% of full scale."
}

# The milliseconds from the start of Bob's process to its first line with TEXT.
time_of() {
  awk -v text="$1" 'index($0, text) { print int($1 / 1000); found = 1; exit }
    END { exit !found }' bob.log || fail "Bob's log lacks '$1'." bob.log
}

report() {
  local listening first_audio
  listening=$(time_of "Setting pipeline to PLAYING")
  first_audio=$(time_of ":audio: last-message = chain")
  cp bob.wav "$output"

  step "Result"
  echo "What Bob heard is in $output"
  echo "Time to first audio: $first_audio ms ($listening ms to start gst-launch and open" \
    "the key, $((first_audio - listening)) ms from listening to decoded sound)"
}

case $#:${1:-} in
  1:-h | 1:--help) usage && exit ;;
  0: | 1:[!-]*) ;;
  *) usage >&2 && exit 2 ;;
esac

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
if [[ -z ${MCX_BUILD_DIR:-} ]]; then
  step "Set up and build"
  run "$source_dir/bootstrap.sh"
fi
build_dir=$(realpath -e "${MCX_BUILD_DIR:-$source_dir/build}")
output=$(realpath "${1:-$build_dir/demo.wav}")

lab=$(mktemp -d)
trap clean_up EXIT
trap 'exit 130' INT TERM
cd "$lab"

# The user's own registry and state stay as they are; the logs are read in English.
export PATH=$build_dir/tools/mcxkey:$PATH GST_PLUGIN_PATH=$build_dir/gst
export GST_REGISTRY=${GST_REGISTRY:-$build_dir/demo-registry.bin}
export XDG_STATE_HOME=$lab/state LC_ALL=C.UTF-8 LANGUAGE=

step "GStreamer finds the plugin"
run gst-inspect-1.0 --exists --atleast-version=1.0 mcxkeydec ||
  fail "there is no plugin in $build_dir/gst."

make_keys
carol_port=$(free_port 20000)
bob_port=$(free_port 25000)

step "Alice talks; her rollover counter (ROC) is that of a long call"
start_talker

step "Carol listens in, with an identity from the same KMS but no group key"
listen carol "$carol_port"
check_non_member

step "Bob joins in the middle of Alice's talk burst"
listen bob "$bob_port" mikey-location=keys trusted-signers="$gms"
check_late_listener

report
