#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey provision under a TrK or InK, and their roll-over.

# shellcheck source=tests/provision/mock-kms.sh
. "$(dirname "${BASH_SOURCE[0]}")/mock-kms.sh"

current() {
  head -n 1 "$1"
}

# The keys that may still authenticate a response.
live() {
  sed '/^#/,$d' "$1" | paste -sd' '
}

test_each_shape_of_wrapped_key_and_signature_is_read() {
  local settings count=0
  while read -ra settings; do
    afresh $((++count))
    kms_with_trk "${settings[@]}"
    provision 0 --trk trk
    works
  done <<'END'
shape=schema signature=inside ssk=signed
shape=data signature=beside derive=no ssk=short
padding=zeros ssk=like-padding
END
}

test_xmlsec1_accepts_the_request_and_the_mocks_response() {
  need_command xmlsec1
  kms_with_trk derive=no
  provision 0 --trk trk
  xxd -r -p <<<"${TRK#*:}" >key
  xmlsec1 verify --hmackey key --id-attr:Id SignedKmsRequest request.xml
  xmlsec1 verify --hmackey key --id-attr:Id SignedKmsResponse saved/00-init.xml
  contains request.xml "<UserUri>$BOB</UserUri><KmsUri>kms.mock.example</KmsUri>"
  contains request.xml "<ClientReqUrl>$url/keymanagement/identity/v1/certcache<"
}

test_the_other_form_of_signature_is_tried_once_and_then_kept() {
  kms_with_trk derive=no
  provision 0 --trk trk --user "$BOB"
  asked 'init 403' 'init 200' 'keyprov 200' 'next 200' 'certcache 200'
  kms derive=yes fault=refuse at=next status=403
  provision 0 --trk trk
  asked 'init 200' 'keyprov 200' 'next 403' 'certcache 200'
}

test_a_wrong_or_missing_trk_yields_no_key() {
  kms_with_trk
  echo "${TRK%?}0" >wrong
  yields_no_key "error 77: bad signature (unverified)" --trk wrong
  kms trusting=yes
  yields_no_key "the key is wrong" --trk wrong
  yields_no_key "give the transport key (TrK)"
  echo "$INK" | tee ink >kms.ink
  yields_no_key "does not unwrap" --trk wrong --ink ink
}

test_an_altered_stripped_or_wrapped_response_yields_no_key() {
  kms_with_trk fault=alter at=keyprov
  yields_no_key "was altered after it was signed" --trk trk
  kms fault=strip at=certcache
  yields_no_key "is not signed" --trk trk
  kms fault=second-response signature=beside
  yields_no_key "must hold one KmsResponse" --trk trk
  kms fault=moved
  yields_no_key "does not cover" --trk trk
}

test_nothing_is_read_from_inside_a_signature() {
  kms_with_trk fault=stowaway signature=inside
  yields_no_key "not accepted in a signature" --trk trk
}

test_an_error_is_marked_where_it_is_not_signed() {
  kms_with_trk fault=refuse at=keyprov text=no
  yields_no_key "error 77: no" --trk trk
  lacks stderr unverified
  kms unsigned=yes at=init
  yields_no_key "error 77: no (unverified)" --trk trk
}

test_with_an_ink_the_trk_does_not_sign() {
  kms_with_trk trusting=yes
  echo "$INK" >ink
  yields_no_key "checked with the key in ink" --trk trk --ink ink
  cp ink kms.ink
  kms trusting= roll-ink=keyprov roll-trk=next
  provision 0 --trk trk --ink ink
  equal "$(current ink) $(current trk)" "$(<kms.ink) $(<kms.trk)"
  works
}

test_a_first_ink_from_the_kms_is_kept_and_ends_the_trks_signing() {
  kms_with_trk roll-ink=init commit=no
  provision 0 --trk trk
  contains stderr id/.ink
  kms commit=yes
  provision 0 --trk trk
  kms roll-ink=
  provision 0 --trk trk
  rm kms.ink
  kms trusting=yes
  provision 1 --trk trk
  contains stderr "checked with the key in id/.ink"
}

test_a_new_key_in_each_response_is_followed_under_any_name() {
  local names
  kms_with_trk roll-trk=init,keyprov,next,certcache
  for names in base64 hex text text hex; do
    kms names=$names
    provision 0 --trk trk --user "$BOB" --json
    asked 'init 200' 'keyprov 200' 'next 200' 'certcache 200'
    equal "$(current trk)" "$(<kms.trk)"
  done
  equal "$(jq -c '."rolled-over"' stdout)" '["trk"]'
  equal "$(grep -c : trk) $(tail -n 1 trk)" "16 # version 1"
}

test_the_file_keeps_its_link_its_mode_and_its_comments() {
  kms_with_trk roll-trk=init
  printf '# from the operator\r\n%s\r\n' "$TRK" >real
  chmod 640 real
  ((EUID != 0)) || chown 1:1 real
  local rights
  rights=$(stat -c '%a %u %g' real)
  ln -sf real trk
  provision 0 --trk trk
  [[ -L trk ]]
  equal "$(current real) $(stat -c '%a %u %g' real)" "$(<kms.trk) $rights"
  contains real "# from the operator"
  chmod 644 real
  provision 0 --trk trk
  equal "$(stat -c %a real)" 600
}

test_a_new_key_is_kept_though_its_own_response_fails_the_run() {
  kms_with_trk roll-trk=keyprov fault=bad-key
  yields_no_key "(RSK) is not valid" --trk trk
  equal "$(current trk)" "$(<sent.trk)"
}

test_a_new_key_in_an_altered_response_is_not_taken() {
  kms_with_trk roll-trk=init fault=alter
  yields_no_key altered --trk trk --user "$BOB"
  equal "$(<trk)" "$TRK"
}

test_a_kms_that_never_commits_still_works() {
  kms_with_trk roll-trk=init,keyprov,next commit=no
  provision 0 --trk trk
  provision 0 --trk trk
  equal "$(live trk)" "$(tail -n 3 sent.trk | tac | paste -sd' ') $TRK"
}

test_a_key_has_no_power_once_the_kms_has_used_its_successor() {
  kms_with_trk roll-trk=init
  provision 0 --trk trk
  equal "$(live trk)" "$(<kms.trk)"
  cp trk before
  echo "$TRK" >kms.trk
  kms trusting=yes
  changes_nothing 1 --trk trk
  contains stderr "does not verify"
  import 0 saved/04-init.xml --trk trk
  contains stderr "comes under a retired key"
  cmp trk before
}

test_a_replay_does_not_bring_back_an_older_key() {
  kms_with_trk roll-trk=init,keyprov commit=no
  provision 0 --trk trk
  cp trk before
  cp saved/00-init.xml replay.xml
  kms roll-trk= replay=init
  provision 0 --trk trk
  cmp trk before
}

test_a_key_that_came_through_a_pipe_rolls_over_into_the_identity() {
  kms_with_trk roll-trk=init fault=refuse at=keyprov status=500
  provision 1 --trk <(cat trk)
  contains stderr "is kept in id/.trk-"
  equal "$(stat -c %a id/.trk-*)" 600
  kms fault=
  provision 0 --trk - < <(cat trk)
  provision 0 --trk trk
  equal "$(current trk)" "$(<kms.trk)"
  equal "$(find id -name '.*')" ""
}

test_runs_at_once_take_turns_at_the_folder_and_at_the_key() {
  local out pids=()
  kms_with_trk roll-trk=init,keyprov,next,certcache
  for out in id id other other; do
    mcxkey provision --kms "$url" --token-file token --trk trk --user "$BOB" --out $out &
    pids+=($!)
  done
  for out in "${pids[@]}"; do
    wait "$out"
  done
  lacks requests 403
  equal "$(find id other -type f | wc -l)" 8
}

# faulty ACTION STEP: a run whose STEPth sync or rename goes wrong; sets `status`.
faulty() {
  status=0
  FAULT_ACTION=$1 FAULT_STEP=$2 \
    LD_PRELOAD="${MCX_ASAN_RUNTIME:-} $MCX_BUILD_DIR/tests/provision/libdisk-faults.so" \
    mcxkey provision --kms "$url" --token-file token --out id --trk trk \
    --time "+${PERIOD}s" >stdout 2>stderr || status=$?
}

# at_each_step FUNCTION: on an identity that is to gain a TrK and two files. The
# key takes three steps, the end of its predecessor three, and each file three.
at_each_step() {
  local step
  kms_with_trk
  provision 0 --trk trk
  rm id/certcache.xml
  for step in {1..13}; do
    afresh "$step"
    cp -a ../id .
    kms_with_trk roll-trk=init skew=$PERIOD
    "$1" "$step"
  done
}

survives_a_kill() {
  faulty kill "$1"
  equal "$status" $(($1 <= 12 ? 137 : 0))
  if (($1 <= 2)); then # before the rename, nothing has shown the KMS that it came
    equal "$(<trk)" "$TRK"
  else
    equal "$(current trk)" "$(<kms.trk)"
  fi
  kms roll-trk= trusting=yes
  (($1 > 2)) || cp trk kms.trk
  provision 0 --trk trk --time "+${PERIOD}s"
  equal "$(<stderr)" ""
  equal "$(echo id/* | wc -w)" 5
}

test_a_kill_at_any_step_leaves_a_whole_key_file_and_identity() {
  at_each_step survives_a_kill
}

survives_a_failure() {
  local before
  before=$(snapshot)
  faulty fail "$1"
  equal "$status" $(($1 > 6 && $1 <= 12))
  ((status == 0)) || equal "$(snapshot)" "$before"
  grep -rqFf kms.trk trk id
}

test_a_failing_disk_at_any_step_loses_no_key_and_leaves_no_part() {
  at_each_step survives_a_failure
}

test_the_key_is_derived_for_the_kmss_spelling_of_the_user() {
  kms_with_trk "token=$(jwt "${BOB#sip:}")" "keys-for=$BOB"
  jwt "${BOB#sip:}" >token
  provision 0 --trk trk
  works
}

test_an_unsigned_error_does_not_choose_whose_keys_are_asked_for() {
  kms_with_trk derive=no trusting=yes fault=anonymous
  yields_no_key "neither the token nor the KMS names the user" --trk trk
  lacks requests eve
}

tap_run
