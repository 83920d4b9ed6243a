#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The HTTP client that login and provisioning share, against a server that
# misbehaves.

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=tests/support/tap.sh
. "$here/../support/tap.sh"
# shellcheck source=tests/provision/certificates.sh
. "$here/certificates.sh"

PATH=$MCX_BUILD_DIR/tests/provision:$PATH
pki=$SCRATCH
make_ca "$pki/ca"
make_ca "$pki/other-ca"
make_certificate "$pki/server" "$pki/ca"
make_certificate "$pki/elsewhere" "$pki/ca" DNS:elsewhere.example.org
make_certificate "$pki/client" "$pki/ca" DNS:client.example.org

# serve [CERTIFICATE [CLIENT_CA]]: sets `url`, and `server` to its process.
serve() {
  local port
  : >requests
  mkfifo ready
  /usr/bin/python3 "$here/http-server.py" ${1:+"$pki/$1.pem" "$pki/$1.key"} \
    ${2:+"$pki/$2.pem"} >ready &
  server=$!
  read -r port <ready
  url=http${1:+s}://127.0.0.1:$port
}

requests_are() {
  equal "$(wc -l <requests)" "$1"
}

test_a_request_carries_what_it_is_given_and_no_more() {
  serve
  run 0 http-send "$url/size/3"
  equal "$(<stdout)" xxx
  run 0 http-send "$url/size/0" --body ''
  run 0 http-send "$url/size/0" --body '<a/>' --type text/xml --authorization 'Bearer t'
  diff - requests <<'END'
GET /size/3 None None b''
POST /size/0 None None b''
POST /size/0 Bearer t text/xml b'<a/>'
END
}

# Only the check runs, so none of these hosts is contacted.
test_plain_http_is_for_loopback_alone() {
  local url
  for url in https://kms.example.org HTTP://LOCALHOST:1/ http://127.9.8.7/ 'http://[::1]:1/'; do
    run 0 http-send --check-only "$url"
  done
  for url in http://kms.example.org http://127.0.0.1.example.org http://localhost.example.org \
    'http://[2001:db8::1]/' 'http://example.org#@127.0.0.1/' ftp://127.0.0.1/ file:///etc/hosts; do
    run 1 http-send --check-only "$url"
    contains stdout "tls: "
  done
  for url in '' kms.example.org 'https://a b/' http://127.0.0.1:secret@example.org/; do
    run 1 http-send --check-only "$url"
    contains stdout "malformed: "
    lacks stdout secret
  done
}

test_loopback_goes_through_no_proxy() {
  serve
  run 0 env -u no_proxy -u NO_PROXY "http_proxy=$url" http-send "$url/size/1"
  contains requests "GET /size/1 "
}

test_a_header_cannot_smuggle_another() {
  serve
  run 1 http-send "$url/size/1" --authorization $'Bearer secret\r\nX: y'
  contains stdout "malformed: the Authorization header"
  lacks stdout secret
  requests_are 0
}

test_no_redirect_is_followed() {
  local status
  serve
  for status in 301 302 303 307 308; do
    run 1 http-send "$url/status/$status" --authorization 'Bearer t' --body ''
    contains stdout "server: $url/status/$status answered HTTP $status, a redirect to /size/1"
  done
  requests_are 5
}

test_a_refusal_is_told_and_not_repeated() {
  serve
  run 1 http-send "$url/status/401" --repeatable --retries 2
  contains stdout 'token: '
  contains stdout 'error="invalid_token"'
  run 1 http-send "$url/status/404" --repeatable --retries 2
  contains stdout "server: $url/status/404 answered HTTP 404: there is nothing"
  requests_are 2
}

test_a_refusal_loses_the_credentials_that_it_quotes() {
  local quoted=(--authorization "Bearer mF_9.B5f-4.1JqM")
  serve
  run 1 http-send "$url/quote/401" "${quoted[@]}"
  contains stdout "Bearer bad [secret]."
  run 1 http-send "$url/quote/302" "${quoted[@]}"
  contains stdout "/?t=[secret], which"
  run 0 http-send "$url/quote/400" "${quoted[@]}" --any-status
  equal "$(<stdout)" "<[secret][secret]>"
  run 0 http-send "$url/quote/200" "${quoted[@]}"
  lacks stdout "[secret]"
}

test_a_body_may_reach_the_limit_and_not_pass_it() {
  serve
  run 0 http-send "$url/size/100000" --limit 100000
  equal "$(wc -c <stdout)" 100000
  run 1 http-send "$url/size/100001" --limit 100000
  contains stdout "limit: the answer of $url/size/100001 is larger"
}

test_a_busy_server_is_asked_again_within_the_bound() {
  serve
  run 0 http-send "$url/busy-once" --repeatable --retries 5
  equal "$(<stdout)" "done"
  requests_are 2
  run 1 http-send "$url/status/503" --repeatable --retries 1
  contains stdout "HTTP 503"
  requests_are 4
}

test_a_body_that_is_cut_short_is_not_passed_on() {
  serve
  run 1 http-send "$url/cut" --repeatable --retries 1
  contains stdout "network: "
  requests_are 2
}

test_what_is_not_safe_to_repeat_is_sent_once() {
  serve
  run 1 http-send "$url/cut" --retries 2
  run 1 http-send "$url/status/503" --retries 2
  requests_are 2
}

test_a_silent_server_times_out() {
  serve
  run 1 http-send "$url/silent" --timeout 1
  contains stdout "network: $url/silent timed out after 1 s"
}

test_a_server_that_has_gone_is_tried_again() {
  serve
  kill "$server"
  ends_with 143 "$server"
  run 1 http-send "$url/" --retries 1
  contains stdout "network: no answer from $url/"
  contains stdout "(tries: 2)"
}

cancel_during() {
  serve
  http-send "$url/$1" --repeatable --retries 3 >stdout &
  await test -s requests
  kill -USR1 $!
  ends_with 1 $!
  contains stdout "cancelled"
  requests_are 1
}
tap_case "cancelling ends a request" cancel_during silent
tap_case "cancelling ends a pause" cancel_during busy-for-long

test_tls_trusts_the_ca_that_is_named_and_no_other() {
  serve server
  run 1 http-send "$url/size/1"
  contains stdout "tls: the certificate of $url/size/1 is not trusted"
  run 1 http-send "$url/size/1" --ca "$pki/other-ca.pem"
  contains stdout "is not trusted"
  requests_are 0
  run 0 http-send "$url/size/1" --ca "$pki/ca.pem"
}

test_tls_refuses_the_certificate_of_another_host() {
  serve elsewhere
  run 1 http-send "$url/size/1" --ca "$pki/ca.pem"
  contains stdout "is not trusted"
  requests_are 0
}

test_a_client_certificate_is_shown() {
  serve server ca
  run 1 http-send "$url/size/1" --ca "$pki/ca.pem"
  requests_are 0
  run 0 http-send "$url/size/1" --ca "$pki/ca.pem" --cert "$pki/client.pem" --key "$pki/client.key"
  cat "$pki"/client.{pem,key} >both.pem
  run 0 http-send "$url/size/1" --ca "$pki/ca.pem" --cert both.pem
}

test_an_unusable_certificate_or_key_is_named() {
  serve server
  run 1 http-send "$url/" --ca absent.pem
  contains stdout "file: cannot read absent.pem"
  echo text >text.pem
  run 1 http-send "$url/" --ca text.pem
  contains stdout "must be unencrypted PEM"
  openssl pkey -in "$pki/client.key" -aes128 -passout pass:word -out locked.key
  run 1 http-send "$url/" --ca "$pki/ca.pem" --cert "$pki/client.pem" --key locked.key
  contains stdout "must be unencrypted PEM"
  run 1 http-send "$url/" --key "$pki/client.key"
  contains stdout "needs its client certificate"
}

tap_run
