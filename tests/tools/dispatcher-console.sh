#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The dispatcher console, over loopback. Each step waits for the progress of
# the one before, and a talk burst fits into a socket's buffer, so that a slow
# machine loses nothing.

# shellcheck source=tests/support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"

PATH=$MCX_BUILD_DIR/examples:$PATH
export LC_ALL=C.UTF-8
host=127.$((1 + ($$ >> 16))).$(($$ >> 8 & 255)).$(($$ & 255)) # no other test's
gms=sip:gms@example.org alice=sip:alice@example.org
relay_port=20000 # group N listens N above it
burst=20         # packets
groups=200
AWAIT_INTERVAL=0.25 # a status of so many groups is dear
[[ -z ${MCX_ASAN_RUNTIME:-} ]] || groups=12
exec 5>&1 # for figures, since a case's own output shows only if it fails

{
  mcxkey kms init "$SCRATCH/kms" --uri kms.example.org
  for user in gms alice desk; do
    mcxkey kms issue "$SCRATCH/kms" "sip:$user@example.org" --out "$SCRATCH/$user"
  done
  # Fills the registry: the console's own scanner cannot load a sanitized plugin.
  gst-inspect-1.0 --exists mcxkeydec
} >/dev/null

key_of() {
  printf '%08x:%032x:%032x' "$1" "$1" "$1"
}

# issue GROUP ID OPTION...: makes a key for the console. IDs are used once.
issue() {
  mcxkey create gmk --identity "$SCRATCH/gms" --group "sip:g$1@example.org" \
    --key "$(key_of "$2")" --to sip:desk@example.org --out keys "${@:3}" >/dev/null
}

# configure GROUP...
configure() {
  local n
  {
    printf '%s\n' '[console]' "identity = $SCRATCH/desk" "trusted-signers = $gms" \
      'keys = keys' 'output = heard.wav' 'input = tone' 'jitter = 500'
    for n; do
      printf '%s\n' "[group g$n]" "uri = sip:g$n@example.org" "members = $alice" \
        "listen = $host:$((relay_port + n))" "send = $host:$((relay_port + n))"
    done
  } >new.conf
  mkdir -p keys
  mv new.conf console.conf
}

start_console() {
  mkfifo commands answers
  mcx-dispatcher-console --headless console.conf <commands >answers 2>console.log &
  console=$!
  exec 3>commands 4<answers
  read_status
}

read_status() {
  echo status >&3
  sed -u '/^total/q' <&4 >status
  grep -q ^total status || fail "the console has ended:"$'\n'"$(cat console.log)"
}

stop_console() {
  echo quit >&3
  cat <&4 >status
  wait "$console" || fail "the console failed:"$'\n'"$(cat console.log)"
}

# shows COUNT CONDITION: so many groups meet the awk condition.
shows() {
  read_status
  (($(awk -F'\t' '{ name = $2; talker = $3; key = $4; expiry = $5; passed = $6; drops = $7; frames = $8 }
    $1 == "group" && ('"$2"') { n++ } END { print n + 0 }' status) == $1))
}

# Protects each packet that comes to its port once for each group. Group 1
# follows the key folder; the others keep their first key, revoked or not.
start_relay() {
  local n keys branches=()
  for ((n = 1; n <= groups; n++)); do
    keys=(user="$alice" key="$(key_of $((1000 + n)))")
    ((n > 1)) || keys=(identity="$SCRATCH/alice" mikey-location=keys trusted-signers="$gms")
    branches+=(all. ! application/x-rtp ! mcxkeyenc "${keys[@]}"
      ! udpsink host="$host" port=$((relay_port + n)) sync=false async=false)
  done
  ulimit -n "$(ulimit -Hn)"
  gst-launch-1.0 -m udpsrc address="$host" port="$relay_port" caps=application/x-rtp \
    ! tee name=all "${branches[@]}" >relay.log 2>&1 &
  await grep -qs GstMessageNewClock relay.log
}

# Each burst has a new SSRC, sequence number and timestamp.
talk_burst() {
  gst-launch-1.0 -q audiotestsrc is-live=true samplesperbuffer=320 num-buffers="$burst" \
    volume=0.1 ! voamrwbenc ! rtpamrpay ! udpsink host="$host" port="$relay_port"
}

wav_has_sound() {
  od -An -v -td2 -w2 -j44 heard.wav | awk '$1 > 2000 { loud++ } END { exit loud < 500 }'
}

check_wav_is_complete() {
  equal "$(od -An -tu4 -j24 -N4 heard.wav | tr -d ' ')" 16000
  equal "$(od -An -tu4 -j4 -N4 heard.wav | tr -d ' ')" $(($(wc -c <heard.wav) - 8))
}

test_many_groups_lose_no_packet_to_a_rekey_a_revocation_or_a_change_of_groups() {
  local n talker all
  mapfile -t all < <(seq "$groups")
  configure "${all[@]}"
  issue 1 1001 --to "$alice"
  for n in "${all[@]:1}"; do issue "$n" $((1000 + n)); done
  start_console
  start_relay
  talk_burst
  await shows "$groups" "passed == $burst && frames == $burst && talker == \"$alice\""

  talk_burst &
  talker=$!
  issue 1 2001 --to "$alice"
  mcxkey revoke --key-id 000003ea --identity "$SCRATCH/gms" --out keys
  wait "$talker"
  await shows 2 'name " " key ~ /^(g1 000007d1 active|g2 000003ea revoked)$/'
  await grep -q 'key-id=(uint)2001' relay.log
  await shows "$groups" "passed + drops == 2 * $burst"

  # Group 3 is left, and a new one joined, while the others are heard.
  configure 1 2 "${all[@]:3}" 999
  await shows 1 'name == "g999" && key == "none"'
  contains status $'\t'"$((groups - 1)) keys"
  talk_burst &
  talker=$!
  configure "${all[@]}"
  wait "$talker"
  await shows 1 'name == "g3" && key == "000003eb active"'
  await shows $((groups - 2)) \
    "name !~ /^g[23]$/ && passed == 3 * $burst && frames == passed && drops == 0"
  await shows 1 "name == \"g2\" && drops >= $burst && passed + drops == 3 * $burst"
  await wav_has_sound
  stop_console
  check_wav_is_complete
  sed -n 's/^total/# The console used:/p' status >&5
}

test_a_group_that_is_left_loses_its_keys_and_gets_them_back() {
  configure 1 2 3
  issue 1 3001 --expiry +10d
  issue 2 3002
  issue 3 3003
  start_console
  configure 1
  await shows 1 1
  contains status $'\t1 keys'
  configure 1 2
  await shows 2 'key ~ /active/'
  contains status $'\t2 keys'
  shows 1 'expiry ~ /^(9|10) days$/'

  # It sends to its own port, and the silent group does not hold up the mix.
  echo 'talk g2' >&3
  await wav_has_sound
  echo release >&3
  shows 1 'name == "g2" && passed > 0 && drops == 0'
  stop_console
  check_wav_is_complete
}

test_trouble_is_named_and_leaves_things_running() {
  configure 1
  start_console
  printf '\033[2Jcolour = red\n' >>console.conf
  await grep -q '^console.conf:13: .*?\[2Jcolour.*nothing is changed' console.log
  echo 'talk g1' >&3
  await grep -q 'cannot talk to g1: it has no active key' console.log
  mcx-dispatcher-console --headless <(sed '$d; s|= keys|= '"$PWD"'/keys|; s|heard|'"$PWD"'/2|' console.conf) \
    <<<quit >second
  contains second FAILED
  shows 1 'name == "g1" && talker == "-"'
  stop_console
}

# refused SED-SCRIPT TEXT
refused() {
  sed "$1" console.conf >bad.conf
  run 1 mcx-dispatcher-console --headless bad.conf <<<quit
  contains stderr "bad.conf:$2"
}

test_a_bad_configuration_is_refused_with_its_line() {
  configure 1 2
  refused 's/^jitter.*/jitter = soon/' '7: jitter must be milliseconds'
  refused 's/^input/inptu/' '6: "inptu" is unknown'
  refused '9d' '8: this section lacks "uri"'
  refused '9p' '10: uri is set twice'
  refused 's/:20002/:20001/' '13: this group has the same listen address as the one on line 8'
  refused 's/:20002/:70000/' '16: listen must be an IP address and a port'
  refused 's/group g2/group \xe9/' '13: unknown encoding'
  refused 'd' '1: there is no [console]'
}

test_a_configuration_from_windows_is_read() {
  local encoding
  configure 1
  for encoding in UTF-8 UTF-16LE UTF-16BE; do
    sed '1s/^/\xef\xbb\xbf/; s/group g1/group Süd/; s/$/\r/' console.conf |
      iconv -f UTF-8 -t "$encoding" >windows.conf
    run 0 mcx-dispatcher-console --headless windows.conf <<<quit
    contains stdout $'group\tSüd\t-'
  done
  sed '1i # S\xfcd
    s/input = tone/input =\xc2\xa0"tone" # for now/; s/group g1/group Unit # 1/' console.conf >typed.conf
  run 0 mcx-dispatcher-console --headless typed.conf <<<quit
  contains stdout $'group\tUnit # 1\t-'
}

on_screen() {
  tmux -S tmux capture-pane -p >screen
  grep -q -- "$1" screen
}

test_the_view_scrolls_resizes_and_talks() {
  need_command tmux
  configure {1..30}
  issue 30 4030
  tmux -S tmux -f /dev/null new-session -d -x 80 -y 12 \
    'mcx-dispatcher-console console.conf 2>console.log; echo $? >ended'
  trap 'tmux -S tmux kill-server 2>/dev/null || true' EXIT
  await on_screen 'group 1 of 30'
  lacks screen g30
  tmux -S tmux send-keys End Space
  await on_screen 'g30 .*YOU .*00000fbe active .*never'
  tmux -S tmux resize-window -x 60 -y 12
  await on_screen 'g30 .*YOU  *active  *never  *0$'
  tmux -S tmux resize-window -x 5 -y 2
  await on_screen '^TALKI$'
  tmux -S tmux resize-window -x 100 -y 40
  await on_screen ' g1 '
  tmux -S tmux send-keys Space q
  await test -s ended
  equal "$(<ended)" 0
  check_wav_is_complete
}

tap_run
