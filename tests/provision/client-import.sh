#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# mcxkey provision --import.

# shellcheck source=tests/provision/mock-kms.sh
. "$(dirname "${BASH_SOURCE[0]}")/mock-kms.sh"

# opens_the_same FOLDER: each identity in it, once imported, says of each
# message what the original says.
opens_the_same() {
  local original messages status
  for original in "$1"/identities/*; do
    [[ $original != *-invalid ]] || continue
    rm -rf id
    import 0 "$original"
    jq -r --arg name "${original##*/}" --arg folder "$1" \
      '.[] | select(.identity == $name) | "\($folder)/\(.name).mikey"' "$1/expected.json" >list
    [[ -s list ]] || continue
    mapfile -t messages <list
    status=$(jq --arg name "${original##*/}" \
      'if any(.identity == $name and .refuse) then 1 else 0 end' "$1/expected.json")
    run "$status" mcxkey open --json --show-keys --identity "$original" "${messages[@]}"
    mv stdout expected
    run "$status" mcxkey open --json --show-keys --identity id "${messages[@]}"
    mv stdout actual
    contains actual '"key"'
    diff <(jq 'del(.[].age)' expected) <(jq 'del(.[].age)' actual)
  done
}

test_each_lab_identity_opens_the_same_messages() {
  opens_the_same "$LAB"
}

test_each_vendors_identity_opens_the_same_messages() {
  need_vendor_vectors
  opens_the_same "$VENDOR"
  rm -r id
  import 1 "$VENDOR/identities/alea-user2-invalid"
  [[ ! -e id ]]
}

# save NAME=VALUE...: the responses of a run in saved/, and the first TrK in trk.
save() {
  kms_with_trk "$@"
  provision 0 --trk trk
  rm -r id
  echo "$TRK" >trk
}

test_a_chain_of_new_keys_is_followed_in_any_order_and_again() {
  save roll-trk=init,keyprov,next,certcache
  import 0 saved/03* saved/02* --import saved/01* saved/00* --trk trk
  equal "$(head -n 1 trk)" "$(<kms.trk)"
  works
  cp trk before
  import 0 saved --trk trk --json
  equal "$(jq -c .files stdout) $(<stderr)" "[] "
  cmp trk before
  rm -r id
  import 0 saved --trk trk
  works
}

test_unsigned_responses_are_unwrapped_and_a_wrong_trk_is_not() {
  kms_with_trk unsigned=yes trusting=yes roll-trk=init
  local request
  for request in init keyprov; do
    /usr/bin/python3 -c 'import sys, urllib.request as u
u.urlopen(u.Request(sys.argv[1], b"", {"Authorization": "Bearer opaque"}))' \
      "$url/keymanagement/identity/v1/$request"
  done
  echo "${TRK%?}0" >wrong
  import 1 saved --trk wrong
  contains stderr "does not unwrap"
  import 1 saved
  contains stderr "give the transport key (TrK)"
  [[ ! -e id ]]
  import 0 saved --trk trk
  works
}

test_a_signature_that_is_there_must_verify() {
  save
  import 1 saved/00*
  contains stderr "give the key to verify it"
  sed -i 's/kms.partner/kms.evil/' saved/03*
  import 1 saved --trk trk
  contains stderr "03-certcache.xml"
  [[ ! -e id ]]
}

test_certificates_in_the_identity_count() {
  local bob=$LAB/identities/bob
  import 1 "$bob"/keyprov*
  contains stderr "add that KMS's Init response"
  import 1 "$bob/init.xml"
  contains stderr "there is no key set"
  mkdir id
  cp "$bob/init.xml" id
  import 0 - <"$bob/keyprov-1534.xml"
  run 0 mcxkey open "$LAB/gmk-rel14.mikey" --identity id
}

test_a_partners_certificate_validates_no_key_set() {
  sed 's/KmsInit/KmsCertCache/' "$LAB/identities/bob/init.xml" >cache.xml
  import 1 cache.xml "$LAB"/identities/bob/keyprov*
  contains stderr "no certificate of its KMS"
}

test_a_folder_may_hold_other_files_and_bare_elements() {
  local bob=$LAB/identities/bob
  mkdir in
  sed -n '/<KmsCertificate/,/<\/KmsCertificate/p' "$bob/init.xml" >in/certificate
  sed -n '/<KmsKeySet/,/<\/KmsKeySet/p' "$bob"/keyprov* | iconv -t UTF-16 >in/keys
  echo notes >in/notes.txt
  echo '<other/>' >in/other.xml
  import 0 in
  run 0 mcxkey open "$LAB/gmk-rel14.mikey" --identity id
  import 1 in/other.xml
  contains stderr "is no KMS response"
  head -c 300 "$bob/init.xml" >in/cut.xml
  import 1 in
  contains stderr in/cut.xml
}

test_a_saved_error_and_another_users_keys_are_refused() {
  import 1 "$LAB/identities/bob" --user sip:alice@example.org
  contains stderr "none for sip:alice@example.org"
  import 1 "$LAB"/identities/{alice,bob} --user sip:alice@example.org
  contains stderr "none for sip:alice@example.org"
  sed '0,/sip:bob/s//sip:alice/' "$LAB"/identities/bob/keyprov* >misaddressed.xml
  import 1 "$LAB/identities/bob/init.xml" misaddressed.xml
  contains stderr "none for sip:alice@example.org"
  echo '<KmsResponse><KmsError><ErrorCode>5</ErrorCode><ErrorMsg>no</ErrorMsg></KmsError></KmsResponse>' >error.xml
  import 1 "$LAB/identities/bob" error.xml
  contains stderr "error 5: no"
  [[ ! -e id ]]
}

tap_run
