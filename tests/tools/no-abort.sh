#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# What the system lacks is an error, and does not end the process.

# shellcheck source=tests/support/tap.sh
source "$(dirname "$0")/../support/tap.sh"

KEY=0a000001:000102030405060708090a0b0c0d0e0f:000102030405060708090a0b0c0d0e0f

# configure LINE...: has OpenSSL start with these lines.
configure() {
  printf '%s\n' "openssl_conf = start" "[start]" "$@" >ssl.cnf
  export OPENSSL_CONF=$PWD/ssl.cnf
}

# refused TEXT ELEMENT PROPERTY...: the element does not start, and says TEXT.
refused() {
  local status=0
  gst-launch-1.0 audiotestsrc num-buffers=3 ! rtpL16pay ! "${@:2}" \
    ! fakesink async=false >log 2>&1 || status=$?
  # A signal gives 129 to 192, and a failed start 1 or 255.
  ((status == 1 || status == 255)) || fail "$2 ended with $status: $(cat log)"
  contains log "$1"
}

expect_no_algorithms() {
  local text="OpenSSL cannot do SHA-256, HMAC-SHA-256, AES-128-GCM"
  for element in mcxkeyenc mcxkeydec; do
    run 0 gst-inspect-1.0 "$element"
    refused "$text" "$element"
    refused "$text" "$element" "key=$KEY" user=sip:alice@x.org
  done
  run 1 mcxkey kms init kms --uri kms.example.org --json
  contains stdout "$text"
  run 1 mcxprobe talk --key "$KEY" --user sip:alice@x.org --out call.pcap
  contains stderr "$text"
  contains stderr openssl.cnf
}

test_properties_that_no_provider_has() {
  configure "alg_section = algorithms" "[algorithms]" \
    "default_properties = provider=none"
  expect_no_algorithms
}

test_the_null_provider_alone() {
  configure "providers = providers" "[providers]" "null = null" "[null]" \
    "activate = 1"
  expect_no_algorithms
}

test_without_random_numbers_no_key_is_made() {
  run 0 mcxkey kms init kms --uri kms.example.org
  run 0 mcxkey kms issue kms sip:alice@x.org --out alice
  configure "random = random" "[random]" "random = none"
  run 1 mcxkey kms init second --uri kms.example.org
  contains stderr DRBG
  run 1 mcxkey kms issue kms sip:bob@x.org --out bob
  contains stderr DRBG
  run 1 mcxkey create gmk --identity alice --to sip:bob@x.org --out inbox
  contains stderr DRBG
  refused DRBG mcxkeyenc identity=alice role=initiator peer=sip:bob@x.org
}

# g_error() is g_log() in an object, so it is looked for in the source.
test_libraries_and_plugin_import_nothing_that_aborts() {
  need_command nm
  find "$MCX_BUILD_DIR"/{keymgmt,gst} -type f \
    \( -name 'libmcx*.so.*.0' -o -name libgstmcx.so \) -exec nm -Du {} + >imports
  contains imports g_thread_try_new
  run 1 grep -Ew 'abort|_?exit|raise|__assert_fail|g_abort|g_assertion_message\w*' imports
  run 1 grep -Ew 'g_thread_new|g_main_context_new|g_cancellable_make_pollfd' imports
  run 0 grep -rlw --include='*.[ch]' g_error \
    "$MCX_SOURCE_DIR"/{keymgmt,gst}
  equal "$(cat stdout)" "$MCX_SOURCE_DIR/keymgmt/identity/xml.c"
}

tap_run
