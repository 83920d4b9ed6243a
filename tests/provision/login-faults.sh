#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# mcxkey login against a provider that misbehaves, or is merely unusual. jwt.c
# has the whole table of bad ID tokens.

# shellcheck source=tests/support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"
# shellcheck source=tests/provision/certificates.sh
. "$MCX_SOURCE_DIR/tests/provision/certificates.sh"
# shellcheck source=tests/provision/oidc.sh
. "$MCX_SOURCE_DIR/tests/provision/oidc.sh"

PATH=$MCX_BUILD_DIR/tests/provision:$PATH
requests=$SCRATCH/faults.log
oidc_start_program mock.js "$SCRATCH/faults"

# faults JQ_OBJECT: as oidc/mock.js describes them.
faults() {
  jq -n "$1" >"$SCRATCH/faults"
  : >"$requests"
}

# refused FAULTS TOKEN_REQUESTS MESSAGE
refused() {
  faults "$1"
  run 1 oidc_login alice token
  contains stderr "$3"
  equal "$(wc -l <"$requests")" "$2"
  test ! -e token
}

while IFS='|' read -r name changes count message; do
  tap_case "$name gives no login" refused "$changes" "$count" "$message"
done <<'END'
another issuer's document|{discovery: {issuer: "http://127.0.0.1/other"}}|0|describes another issuer
a missing endpoint|{discovery: {jwks_uri: null}}|0|no usable jwks_uri
an endpoint that is a file|{discovery: {authorization_endpoint: "file:///absent"}}|0|is not https
an endpoint with a control character|{discovery: {authorization_endpoint: (env.OIDC_ISSUER + "/\u001b")}}|0|no usable
a provider without S256|{discovery: {code_challenge_methods_supported: ["plain"]}}|0|PKCE
another issuer's redirect|{redirect: {iss: "http://127.0.0.1/other"}}|0|redirect's issuer
a redirect without its promised iss|{discovery: {authorization_response_iss_parameter_supported: true}}|0|(iss) is missing
a redirect without a code|{redirect: {code: null}}|0|holds no code
an error with control characters|{redirect: {error: "x", error_description: "a\u001b[2J\nb"}}|0|x (a\u001b[2J\u000ab)
a refused code|{status: 400, answer: {error: "invalid_grant"}}|1|refused the code: invalid_grant
a busy token endpoint, asked once,|{status: 503}|1|HTTP 503
a missing access token|{answer: {access_token: null}}|1|no usable access token
another type of token|{answer: {token_type: "DPoP"}}|1|token_type is DPoP
a missing ID token|{answer: {id_token: null}}|1|no ID token
a forged ID token|{forge: true}|1|signature does not verify
an unsigned ID token|{header: {alg: "none"}}|1|algorithm is none
another login's ID token|{claims: {nonce: "other"}}|1|nonce
another client's ID token|{claims: {aud: "other"}}|1|(aud)
an expired ID token|{claims: {exp: (now - 60)}}|1|expired at
an ID token without mcptt_id|{claims: {mcptt_id: null}}|1|no usable mcptt_id
END

test_a_provider_that_lists_no_scopes_is_asked_for_both_and_for_no_offline_access() {
  faults '{answer: {token_type: "bearer", expires_in: "90"}, claims: {acr: "1"}}'
  run 0 oidc_login alice token
  equal "$(jq -r .scope token)" \
    "openid 3gpp:mcptt:key_management_server 3gpp:mc:ptt_key_management_service"
  equal "$(jq '.expires - .obtained' token)" 90
  contains stderr "/auth?tenant=1&response_type=code&"
  contains stderr "authenticated by 1,"
  lacks stderr prompt=
  contains "$requests" "code=c%2F1%20%2B&"
}

test_the_issuer_may_be_given_with_a_slash_or_as_its_discovery_url() {
  local issuer=$OIDC_ISSUER suffix
  faults '{}'
  for suffix in / /.well-known/openid-configuration; do
    OIDC_ISSUER=$issuer$suffix run 0 oidc_login alice token
    equal "$(jq -r .issuer token)" "$issuer"
  done
}

test_an_https_issuer_may_name_no_plain_endpoint() {
  make_ca ca
  make_certificate server ca
  faults '{discovery: {token_endpoint: (env.OIDC_ISSUER + "/token")}}'
  oidc_start_program mock.js "$SCRATCH/faults" server.pem server.key
  OIDC_CA_FILE=ca.pem run 1 oidc_login alice token --ca-file ca.pem
  contains stderr "token_endpoint of $OIDC_ISSUER is not https"
}

test_a_client_certificate_goes_to_the_mtls_alias() {
  make_ca client
  faults '{discovery: {mtls_endpoint_aliases: {token_endpoint: (env.OIDC_ISSUER + "/mtls")}}}'
  run 0 oidc_login alice token
  run 0 oidc_login alice token --client-cert client.pem --client-key client.key
  equal "$(cut -d' ' -f1 "$requests")" $'/token\n/mtls'
}

test_the_secret_goes_in_the_body_only_where_the_header_is_not_offered() {
  echo 'a b' >secret
  faults '{}'
  run 0 oidc_login alice token --client-secret-file secret
  contains "$requests" "Basic $(printf %s mcx:a%20b | base64)"
  lacks "$requests" client_secret
  faults '{discovery: {token_endpoint_auth_methods_supported: ["client_secret_post"]}}'
  run 0 mcxkey login --refresh --token-file token
  contains "$requests" "client_secret=a%20b"
  lacks "$requests" Basic
  printf 'a\nb\n' >secret
  run 1 mcxkey login --refresh --token-file token
  contains stderr "on one line"
}

test_a_rotated_token_is_kept_though_the_rest_is_refused() {
  local access
  faults '{}'
  run 0 oidc_login alice token
  access=$(jq -r .access_token token)
  faults '{answer: {refresh_token: "next"}, claims: {sub: "bob"}}'
  run 1 mcxkey login --refresh --token-file token
  contains stderr "not the one who logged in"
  equal "$(jq -r '.refresh_token + " " + .access_token' token)" "next $access"
}

test_a_refresh_may_bring_an_access_token_alone() {
  faults '{answer: {refresh_token: "lasting"}}'
  run 0 oidc_login alice token
  faults '{answer: {access_token: "new", refresh_token: null, id_token: null, expires_in: null}}'
  run 0 mcxkey login --refresh --token-file token
  equal "$(jq -c '[.access_token, .refresh_token, .user, .expires]' token)" \
    '["new","lasting","sip:alice@example.org",0]'
}

test_a_refresh_token_is_not_spent_where_the_next_cannot_be_stored() {
  faults '{}'
  run 0 oidc_login alice token
  faults '{}'
  oidc_set_expiry token -1
  run 1 login-app token <(cat token)
  contains stdout "no regular file"
  # Through a pipe, which that limit does not reach.
  run 1 bash -o pipefail -c "(trap '' XFSZ && ulimit -f 0 && exec login-app token token) | cat"
  contains stdout "cannot write"
  equal "$(<"$requests")" ""
}

test_a_refresh_token_is_not_sent_again_when_a_kept_connection_ends() {
  faults '{}'
  run 0 oidc_login alice token
  faults '{status: "drop"}'
  run 1 mcxkey login --refresh --token-file token
  equal "$(wc -l <"$requests")" 1
}

test_a_providers_error_is_shown_without_the_secrets_that_it_quotes() {
  echo hush/hush >secret
  faults '{redirect: {code: "the/code"}, status: 400,
    answer: {error: "invalid_grant", error_description: "bad the/code, hush/hush"}}'
  run 1 oidc_login alice token --client-secret-file secret
  contains stderr "(bad [secret], [secret])"
  faults '{answer: {refresh_token: "long-lasting"}}'
  run 0 oidc_login alice token
  faults '{status: 400, answer: {error: "x", error_description: "bad long-lasting!"}}'
  run 1 mcxkey login --refresh --token-file token
  contains stderr "(bad [secret]!)"
}

test_a_token_that_still_holds_outlasts_a_provider_that_is_down() {
  faults '{}'
  run 0 oidc_login alice token
  faults '{status: 503, answer: {error: "temporarily_unavailable"}}'
  oidc_set_expiry token 50
  equal "$(login-app token token)" "$(jq -r .access_token token)"
  equal "$(wc -l <"$requests")" 1
  oidc_set_expiry token -1
  run 1 login-app token token
  contains stdout "HTTP 503"
}

tap_run
