#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey provision, against a KMS that shares no code with it.

# shellcheck source=tests/provision/mock-kms.sh
. "$(dirname "${BASH_SOURCE[0]}")/mock-kms.sh"

test_it_asks_for_this_period_and_the_next_and_stores_them_privately() {
  local period next
  period=$(present_period) next=$(printf '%08X00000000' $(((period + 1) * PERIOD)))
  kms
  provision 0 --json
  equal "$(<stderr)" ""
  asked 'init 200' 'keyprov 200' 'next 200' 'certcache 200'
  contains requests "keyprov/sip%3Abob%40mock.example/$next"
  equal "$(jq -c '[.user, .kms, .periods, (.files | length)]' stdout)" \
    "[\"$BOB\",\"kms.mock.example\",[$period,$((period + 1))],4]"
  equal "$(stat -c %a id id/* | paste -sd' ')" "700 600 600 600 600"
  works_at "+${PERIOD}s"
  run 0 mcxkey create pck --identity id --to sip:x@partner.example --out -
}

test_the_url_may_be_the_host_or_the_tree_over_verified_tls() {
  kms
  ln -s "$PWD" "$SCRATCH/default"
  for url in "127.0.0.1:$https_port" "https://localhost:$https_port/" \
    "https://127.0.0.1:$https_port"{,/default}/keymanagement/identity/v1{,/}; do
    provision 0 --ca-file "$SCRATCH/ca.pem"
  done
}

test_an_untrusted_certificate_yields_no_key_and_gets_no_token() {
  kms
  make_ca other-ca
  url=${url/#http:*:$http_port/https://127.0.0.1:$https_port}
  yields_no_key certificate --ca-file other-ca.pem
  asked
}

test_the_options_reach_the_http_client() {
  kms
  make_certificate client "$SCRATCH/ca" DNS:client.example.org
  url=${url/#http:*:$http_port/https://127.0.0.1:$mutual_port}
  yields_no_key "" --ca-file "$SCRATCH/ca.pem" --retries 0
  provision 0 --ca-file "$SCRATCH/ca.pem" --client-cert client.pem --client-key client.key
  kms fault=refuse status=503
  provision 1 --retries 1
  asked 'init 503' 'init 503'
  kms fault=hang
  provision 1 --retries 0 --timeout 1 --json
  equal "$(jq -r .refuse stdout)" network
}

test_a_redirect_yields_no_key_and_is_not_followed() {
  kms fault=refuse status=307 at=keyprov
  yields_no_key "redirect"
  asked 'init 200' 'keyprov 307'
}

test_a_run_that_brings_nothing_new_writes_nothing() {
  kms
  provision 0
  changes_nothing 0 --json
  equal "$(jq -c .files stdout)" '[]'
}

test_dates_that_move_on_are_stored_without_growing_the_folder() {
  local days
  kms extend=0
  provision 0
  kms extend=3600
  changes_nothing 0
  for days in 10 20 30; do
    kms extend=$((days * 86400))
    provision 0
    equal "$(find id -type f | wc -l)" 8
    [[ -e names ]] || ls id >names
    equal "$(ls id)" "$(<names)" # a reader that has listed the folder finds each
  done
  equal "$(grep -l "<ValidTo>$(grep -oPm 1 '<ValidTo>\K.{10}' saved/*19-*)" id/* | wc -l)" 4
  works
}

test_a_later_run_adds_its_periods_and_keeps_the_earlier() {
  kms
  provision 0
  kms skew=$PERIOD
  provision 0 --time "+${PERIOD}s" --json
  equal "$(jq -r '.files[]' stdout)" "id/keyprov-$(($(present_period) + 2)).xml"
  works
}

test_a_kms_that_counts_from_1970_is_asked_for_its_own_next_period() {
  kms epoch=1970
  provision 0
  equal "$(<stderr)" ""
  contains requests "$(printf '/%08X00000000' $(((EPOCHSECONDS / PERIOD + 1) * PERIOD + 2208988800)))"
  works
}

test_a_kms_that_takes_no_uri_and_time_gets_the_bare_request() {
  kms bare-only=yes
  provision 0
  asked 'init 200' 'keyprov 404' 'keyprov 200' 'certcache 200'
  contains stderr "no keys for the next key period"
  works
}

test_a_kms_error_is_reported_whatever_the_status() {
  local status
  for status in 200 403 500; do
    kms fault=refuse at=keyprov status=$status 'text=no &lt;such&gt; user'
    yields_no_key "HTTP $status"
    contains stderr "error 77: no <such> user"
  done
}

test_a_refusal_of_the_next_period_or_the_cache_is_a_warning() {
  kms fault=refuse at=next,certcache status=500 text=later
  provision 0
  contains stderr "warning: no keys for the next key period"
  contains stderr "warning: no partners' certificates"
  works
}

test_anything_invalid_fails_the_run_at_any_step() {
  kms fault=bad-key at=keyprov
  yields_no_key "(RSK) is not valid"
  kms at=next
  yields_no_key "(RSK) is not valid"
  kms fault=point at=certcache
  yields_no_key "PubAuthKey is not a point"
  kms fault=kind at=next
  yields_no_key "KmsKeyProv that was asked for"
  kms fault=user at=certcache
  yields_no_key "the response is for sip:eve@"
}

test_a_failure_leaves_the_earlier_identity_byte_for_byte() {
  kms
  provision 0
  kms skew=$PERIOD fault=point at=certcache
  changes_nothing 1 --time "+${PERIOD}s"
  run 1 mcxkey provision --kms "$url" --token-file token --out new/deep/id
  [[ ! -e new ]]
}

test_a_partner_of_an_unknown_kind_is_left_out() {
  kms fault=format at=certcache
  provision 0
  contains stderr "UserIdFormat is 1"
  [[ ! -e id/certcache.xml ]]
}

test_only_another_users_keys_yield_nothing() {
  kms keys-for=$ALIAS
  yields_no_key "none for $BOB"
}

# signs_as USER IDENTITY: with no user named.
signs_as() {
  mcxkey create pck --identity "$2" --to "$ALIAS" --out - >message
  run 0 mcxkey open message --identity "$2" --json
  equal "$(jq -r '.[0].signer' stdout)" "$1"
}

test_a_pseudonym_is_stored_too_and_the_account_signs() {
  kms "keys-for=$ALIAS $BOB"
  provision 0 --json
  equal "$(jq -c '[.user, (.files | length)]' stdout) $(<stderr)" "[\"$BOB\",6] "
  works
  signs_as "$BOB" id
  signs_as "$BOB" saved
  mv id first
  for source in saved first; do
    import 0 $source
    signs_as "$BOB" id
    rm -r id
  done
}

# heard ELEMENT...: ten packets pass through them.
heard() {
  run 0 gst-launch-1.0 -m audiotestsrc num-buffers=10 samplesperbuffer=80 ! audioconvert \
    ! rtpL16pay ! "$@" ! filesink location=heard
  [[ -s heard ]] || fail "nothing was heard: $(cat stdout stderr)"
}

test_elements_talk_as_the_account_and_take_calls_to_the_pseudonym() {
  local gms=sip:gms@mock.example to
  kms user=$gms
  provision 0
  mv id gms
  kms "user=$BOB" "keys-for=$ALIAS $BOB"
  provision 0
  for to in "$BOB" "$ALIAS"; do
    mcxkey create gmk --identity gms --to "$to" --out "gmk-$to"
    local keyed=(identity=id "mikey-location=gmk-$to" "trusted-signers=$gms")
    heard mcxkeyenc "${keyed[@]}" ! mcxkeydec "${keyed[@]}" "talkers=$BOB,$ALIAS"
    contains stdout "uri=(string)\"${BOB/@/\\@}"
    heard mcxkeyenc identity=gms role=initiator "peer=$to" ! mcxkeydec identity=id
  done
  mcxkey create pck --identity gms --to "$ALIAS" --to-self --out call
  heard mcxkeyenc identity=id mikey-location=call ! mcxkeydec identity=gms mikey-location=call
  heard mcxkeyenc identity=id role=initiator peer=$gms ! mcxkeydec identity=gms "peer=$BOB"
  run 0 gst-launch-1.0 audiotestsrc num-buffers=10 samplesperbuffer=80 ! audioconvert ! rtpL16pay \
    ! mcxkeyenc identity=gms mikey-location=call \
    ! mcxkeydec identity=id mikey-location=call "user=$BOB" ! filesink location=heard async=false
  equal "$(wc -c <heard)" 0
}

test_a_pseudonym_that_is_asked_for_leaves_the_account_the_default() {
  kms "token=$(jwt "$BOB")"
  jwt "$BOB" >token
  provision 0
  provision 0 --user "$ALIAS"
  equal "$(<stderr)" ""
  signs_as "$BOB" id
  jwt "$ALIAS" >token
  kms "token=$(<token)" "user=$ALIAS" skew=$PERIOD
  changes_nothing 1 --time "+${PERIOD}s"
  contains stderr "holds the keys of $BOB"
  provision 0 --user "$ALIAS" --time "+${PERIOD}s"
  contains stderr "several users"
  run 1 mcxkey create pck --identity id --to "$BOB" --out -
  contains stderr "several users"
}

test_a_token_of_another_user_does_not_change_whose_identity_it_is() {
  kms
  provision 0
  kms user=sip:eve@mock.example bare-only=yes
  changes_nothing 1
  contains stderr "none for $BOB"
  jwt sip:eve@mock.example >token
  changes_nothing 1
  contains stderr "holds the keys of $BOB"
}

test_a_uri_stays_text_in_the_url_and_in_the_files() {
  BOB='sip:a&b<c>/d?e#f%41@mock.example'
  kms_with_trk "user=$BOB"
  provision 0 --user "$BOB" --trk trk
  works
}

test_clocks_that_disagree_are_a_warning_and_an_ignored_time_is_not() {
  kms ignore-time=yes
  yields_no_key "no usable key set" --time "+${PERIOD}s"
  kms skew=$PERIOD
  provision 0
  contains stderr "the clocks disagree"
  works_at "+${PERIOD}s"
}

test_a_refused_token_is_asked_for_again_once() {
  kms token=second renew=second
  provision 0
  asked 'init 401' 'init 200' 'keyprov 200' 'next 200' 'certcache 200'
  kms token=fourth renew=third
  changes_nothing 1 --json
  asked 'init 401' 'init 401'
  equal "$(jq -r .refuse stdout)" token
}

test_a_root_with_other_keys_or_another_name_is_refused() {
  kms
  yields_no_key "the KMS URI that was asked for is" --kms-uri kms.other.example
  provision 0 --kms-uri kms.mock.example
  kms seed=other
  changes_nothing 1
  contains stderr "has other keys"
}

test_the_cache_cannot_pose_as_a_root() {
  kms partner=kms.mock.example role=Root
  provision 0
  contains stderr "has the name of the root"
  [[ ! -e id/certcache.xml ]]
  kms partner=kms.partner.example
  provision 0
  contains id/certcache.xml 'Role="External"'
}

test_a_revoked_key_set_stays_revoked_though_the_run_fails() {
  local fault
  for fault in "" no-keys; do
    afresh "with-$fault"
    kms
    provision 0
    kms revoke=keyprov fault=$fault at=keyprov
    provision 1
    contains stderr "is revoked"
    changes_nothing 1
    kms revoke= fault=
    changes_nothing 1
    run 1 mcxkey create pck --identity id --to "$BOB" --out -
    contains stderr "is revoked"
    works_at "+${PERIOD}s"
  done
}

test_a_revoked_certificate_stays_revoked() {
  kms
  provision 0
  kms revoke=External
  provision 0
  kms revoke=
  changes_nothing 0
  run 1 mcxkey create pck --identity id --to sip:x@partner.example --out -
  contains stderr "is revoked"
  kms revoke=Root fault=refuse at=keyprov status=500
  provision 1
  run 1 mcxkey create pck --identity id --to "$BOB" --out -
  contains stderr "is revoked"
}

test_a_mistake_in_the_command_line_is_status_2() {
  local words
  while read -ra words; do
    run 2 mcxkey provision "${words[@]}"
  done <<'END'
--out id
--out id --kms https://localhost
--out id --import x --token-file t
--out - --import x
--out id --import - --trk -
--out id --import x --client-key k
END
}

test_a_program_does_the_same_through_the_shared_library() {
  local call=$MCX_BUILD_DIR/tests/provision/kms-client-call token
  token=$(jwt "$BOB")
  kms_with_trk "token=$token" fault=refuse at=certcache status=500
  local settings=("url=$url" trk-file=trk timeout=9 retries=0 "time=$EPOCHSECONDS")
  run 1 "$call" id "${settings[@]}" cancelled "$token"
  contains stdout g-io-error-quark
  run 1 "$call" id "${settings[@]}" provision $'a\r\nb'
  run 1 "$call" id provision "$token"
  asked
  [[ ! -e id ]]
  run 0 "$call" id "${settings[@]}" provision "$token"
  asked 'init 200' 'keyprov 200' 'next 200' 'certcache 500'
  equal "$(head -n 5 stdout | paste -sd' ')" "${settings[*]}"
  contains stdout "warning: no partners' certificates"
  rm -r id
  run 0 "$call" id trk-file=trk import saved
  works
}

test_a_running_pipeline_takes_up_the_keys_of_a_new_period() {
  local past=-$((2 * PERIOD))s
  kms
  provision 0 --time "$past"
  run 0 mcxkey provision --kms "$url" --token-file token --out gms --user sip:gms@mock.example
  mcxkey create gmk --identity gms --to "$BOB" --out inbox
  local keyed=(identity=id mikey-location=inbox trusted-signers=sip:gms@mock.example)
  gst-launch-1.0 audiotestsrc is-live=1 ! audioconvert ! rtpL16pay \
    ! mcxkeyenc "${keyed[@]}" ! mcxkeydec "${keyed[@]}" \
    ! filesink location=heard buffer-mode=unbuffered async=false >log 2>&1 &
  await grep -q "dropping RTP" log
  equal "$(wc -c <heard)" 0
  provision 0
  await test -s heard
}

test_a_token_that_the_kms_quotes_stays_out_of_messages() {
  local token status
  token=$(printf 'part%s' {100..199})
  echo "$token" >token
  for status in 403 200; do
    kms "token=$token" fault=refuse status=$status "text=bad token $token, sorry"
    provision 1
    contains stderr "bad token [secret], sorry"
  done
}

test_a_program_is_told_what_is_missing_and_its_values_are_quoted_whole() {
  local call=$MCX_BUILD_DIR/tests/provision/kms-client-call
  kms_with_trk trusting=yes roll-trk=init
  run 1 "$call" id "url=$url" provision opaque
  contains stdout 'is not read without a TrK'
  contains stdout 'give the transport key (TrK)'
  run 1 "$call" id "url=$url" kms-uri=a--user provision opaque
  contains stdout 'the KMS URI that was asked for is a--user'
}

test_an_identity_that_nears_its_limit_is_warned_of_and_then_left_whole() {
  kms
  provision 0
  # Key sets of an unknown KMS count too, and cost no arithmetic.
  local set
  set=$(sed -n '/<KmsKeySet/,/<\/KmsKeySet/p' id/keyprov-"$(present_period)".xml | tr -d '\n')
  fill() {
    for ((n = 0; n < $1; n++)); do echo "${set/kms.mock/kms$n}"; done | sed '1i<a>' | sed '$a</a>' >id/old.xml
  }
  fill 898
  provision 0
  contains stderr "holds 900 of at most 1000 key sets"
  fill 998
  kms skew=$PERIOD
  changes_nothing 1 --time "+${PERIOD}s"
  contains stderr "move the oldest"
}

tap_run
