#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# mcxkey login and McxLogin, against a real provider.

# shellcheck source=tests/support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"
# shellcheck source=tests/provision/certificates.sh
. "$MCX_SOURCE_DIR/tests/provision/certificates.sh"
# shellcheck source=tests/provision/oidc.sh
. "$MCX_SOURCE_DIR/tests/provision/oidc.sh"

PATH=$MCX_BUILD_DIR/tests/provision:$PATH
rel13=3gpp:mcptt:key_management_server
later=3gpp:mc:ptt_key_management_service
oidc_start

# claim FILE NAME: of the access token in FILE.
claim() {
  jq -r --arg name "$2" \
    '.access_token | split(".")[1] | gsub("-"; "+") | gsub("_"; "/") | @base64d | fromjson[$name]' "$1"
}

count_refreshes() {
  grep -c '^grant refresh_token' "$OIDC_LOG" || true
}

# start_login OPTION...: without a browser; sets pid and url.
start_login() {
  : >stderr
  mcxkey login --issuer "$OIDC_ISSUER" --client-id mcx --token-file token \
    --no-browser --wait 60 "$@" >stdout 2>>stderr <"${input:-/dev/null}" &
  pid=$!
  until url=$(grep '^http' stderr); do
    kill -0 "$pid" || fail "$(<stderr)"
    sleep 0.05
  done
}

status_of() {
  curl --disable --silent --noproxy '*' --output page --write-out '%{http_code}' "$@"
}

test_a_login_leaves_a_private_file_and_prints_no_token() {
  run 0 oidc_login alice token --json
  equal "$(jq -c '[.user, .issuer, .scope, .refreshable, .file]' stdout)" \
    "[\"sip:alice@example.org\",\"$OIDC_ISSUER\",\"$rel13 $later\",true,\"token\"]"
  equal "$(jq .expires stdout)" "$(jq '.obtained + 3600' token)"
  equal "$(stat -c %a token)" 600
  equal "$(claim token mcptt_id)" sip:alice@example.org
  contains stderr '&acr_values=3gpp%3Aacr%3Apassword&'
  equal "$(wc -l <stderr)" 2
  cat stdout stderr >printed
  lacks printed "$(jq -r .access_token token)"
  lacks printed "$(jq -r .refresh_token token)"
}

test_a_refresh_stores_the_rotated_token_and_a_spent_one_asks_for_a_login() {
  run 0 oidc_login alice token
  cp token spent
  ln -s token link
  run 0 mcxkey login --refresh --token-file link --json --show-keys
  equal "$(jq -r '."access-token"' stdout)" "$(jq -r .access_token token)"
  lacks token "$(jq -r .access_token spent)"
  lacks token "$(jq -r .refresh_token spent)"
  equal "$(stat -c %a token) $(readlink link)" "600 token"
  run 0 mcxkey login --refresh --token-file token
  run 1 mcxkey login --refresh --token-file spent --json
  equal "$(jq -r .refuse stdout)" token
  contains stderr "log in again"
}

test_a_token_is_refreshed_only_when_due_and_once_for_all_who_ask() {
  local before pids=() i
  run 0 oidc_login alice token
  before=$(count_refreshes)
  equal "$(login-app token token another)" "$(jq -r .access_token token)"
  oidc_set_expiry token 30
  for i in 1 2 3 4 5 6; do
    login-app token token >"got-$i" &
    pids+=($!)
  done
  for i in "${pids[@]}"; do wait "$i"; done
  equal "$(sort -u got-*)" "$(jq -r .access_token token)"
  equal "$(count_refreshes)" $((before + 1))
  run 0 login-app token token "$(<got-1)"
  lacks stdout "$(<got-1)"
}

test_the_wait_for_the_lock_can_be_cancelled() {
  run 0 oidc_login alice token
  oidc_set_expiry token -1
  run 1 flock .token.lock login-app cancelled token
  contains stdout cancelled
}

test_denied_consent_keeps_the_earlier_login() {
  run 0 oidc_login alice token
  cp token before
  OIDC_CONSENT=deny run 1 oidc_login bob token
  contains stderr "refused the login: access_denied (End-User aborted interaction)"
  cmp token before
}

test_a_confidential_client_logs_in_and_refreshes_from_any_folder() {
  export OIDC_CLIENT=mcx:secret
  run 1 oidc_login alice token
  contains stderr "check client-id and client-secret-file"
  printf '\xef\xbb\xbf%s\r\n' "$OIDC_SECRET" >secret
  run 0 oidc_login alice token --client-secret-file secret
  lacks token "$OIDC_SECRET"
  mkdir elsewhere
  cd elsewhere
  run 0 mcxkey login --refresh --token-file ../token
}

test_id_tokens_may_be_signed_by_es256_or_ps256() {
  OIDC_CLIENT=mcx-es256 run 0 oidc_login alice token
  OIDC_CLIENT=mcx-ps256 run 0 oidc_login 'sip:b"ö\b@example.net' token --json
  equal "$(jq -r .user stdout)" 'sip:b"ö\b@example.net'
}

test_short_names_ask_for_other_services_and_missing_keys_are_pointed_out() {
  run 0 oidc_login alice token --scope "group, 3gpp:mc:data_service"
  equal "$(claim token scope)" \
    "3gpp:mcptt:group_management_server 3gpp:mc:ptt_group_management_service 3gpp:mc:data_service"
  contains stderr "key management is not among the granted scopes"
  contains stderr "no refresh token"
  run 1 mcxkey login --refresh --token-file token
  contains stderr "no login with a refresh token"
}

test_a_release_13_provider_is_asked_for_its_scope_alone() {
  oidc_start --scopes rel13
  run 0 oidc_login alice token
  equal "$(claim token scope)" $rel13
  lacks stderr 3gpp%3Amc%3A
}

test_a_later_provider_on_https_needs_its_ca_and_a_client_certificate() {
  make_ca ca
  make_certificate server ca
  make_certificate client ca
  cat client.pem client.key >both.pem
  oidc_start --scopes later --cert server.pem --key server.key --client-ca ca.pem
  export OIDC_CA_FILE=ca.pem OIDC_CLIENT_CERT=both.pem
  run 1 oidc_login alice token --client-cert both.pem
  contains stderr "is not trusted"
  run 0 oidc_login alice token --ca-file ca.pem --client-cert client.pem --client-key client.key
  equal "$(claim token scope)" $later
  lacks stderr 3gpp%3Amcptt%3A
  mkdir elsewhere
  cd elsewhere
  run 0 mcxkey login --refresh --token-file ../token
}

test_a_wrong_state_or_path_is_ignored_and_the_wait_goes_on() {
  local redirect wrong
  start_login
  redirect=$(OIDC_RETURN=print "$BROWSER" "$url")
  for wrong in "${redirect/state=/state=x}" "${redirect/state=/other=}" "$redirect&state=x" \
    "${redirect/callback/other}" "${redirect%%\?*}?error=<b>&state=%00%"; do
    equal "$(status_of "$wrong")" 400
    lacks page '<b>'
  done
  equal "$(status_of --request POST "$redirect")" 400
  test ! -e token
  equal "$(status_of "$redirect")" 200
  contains page "You are logged in"
  wait "$pid"
  equal "$(jq -r .user token)" sip:alice@example.org
}

test_a_fixed_redirect_uri_is_sent_as_it_is_and_its_port_must_be_free() {
  local port
  start_login
  port=$(grep -oP '127.0.0.1%3A\K\d+' stderr)
  run 1 oidc_login alice other --redirect-uri "http://localhost:$port/cb"
  contains stderr "$port"
  kill "$pid"
  ends_with 143 "$pid"
  run 0 oidc_login alice other --redirect-uri "http://localhost:$port/cb"
  contains stderr "redirect_uri=http%3A%2F%2Flocalhost%3A$port%2Fcb&"
}

test_a_redirect_that_is_not_to_loopback_is_pasted() {
  mkfifo pipe
  exec 3<>pipe
  input=pipe start_login --redirect-uri org.example.console:/cb
  echo "org.example.console:/cb?code=1&state=2" >&3
  OIDC_RETURN=print "$BROWSER" "$url" >&3
  wait "$pid"
  contains stderr "still waiting"
  contains stdout sip:alice@example.org
  run 1 oidc_login alice token --no-browser --redirect-uri org.example.console:/cb
  contains stderr "standard input ended"
}

test_the_wait_ends_and_a_missing_browser_is_no_error() {
  BROWSER=./absent run 1 mcxkey login --issuer "$OIDC_ISSUER" --client-id mcx \
    --token-file token --wait 1
  contains stderr "open the URL yourself"
  contains stderr "no redirect came within 1 s"
  test ! -e token
}

test_browser_is_a_list_of_commands_that_no_shell_reads() {
  BROWSER="./absent:env 'OIDC_USER=\$(bob)' '$BROWSER' %s" run 0 oidc_login alice token
  equal "$(jq -r .subject token)" "\$(bob)"
}

test_a_file_that_is_no_token_file_is_refused_before_the_browser() {
  local path
  echo 0000000a:00112233445566778899aabbccddeeff >trk
  cp trk before
  mkfifo pipe
  for path in trk . pipe absent/token; do
    run 1 oidc_login alice $path
    lacks stderr "log in with a browser"
  done
  cmp trk before
}

test_nor_is_one_replaced_that_appears_during_the_login() {
  start_login
  echo "my notes" >token
  OIDC_PAGE=page "$BROWSER" "$url"
  ends_with 1 "$pid"
  contains page "has failed"
  equal "$(<token)" "my notes"
}

test_mistakes_in_the_command_line_give_status_2() {
  run 2 mcxkey login --token-file token --issuer "$OIDC_ISSUER"
  run 2 mcxkey login --refresh
  run 2 oidc_login alice -
}

test_an_application_logs_in_with_its_own_web_view() {
  OIDC_RETURN=print run 0 login-app login "$OIDC_ISSUER" token
  equal "$(<stdout)" "sip:alice@example.org 3gpp:mcptt:ptt_server 3gpp:mc:ptt_service"
  equal "$(login-app token token)" "$(jq -r .access_token token)"
}

tap_run
