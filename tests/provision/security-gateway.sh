#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# IsSecurityGateway, from a lab KMS through an import to mcxkey open.

# shellcheck source=tests/support/tap.sh
source "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"

# Bob's identity, and in keys/ a GMK to him from a gateway.
make_lab() {
  run 0 mcxkey kms init home --uri kms.x.org
  run 0 mcxkey kms init far --uri kms.y.org --security-gateway
  run 0 mcxkey kms issue home sip:bob@x.org --out bob --partner far
  run 0 mcxkey kms issue far sip:gms@y.org --out gms --partner home
  run 0 mcxkey create gmk --identity gms --to sip:bob@x.org --out keys
}

# gateway FILE IDENTITY
gateway() {
  mcxkey open "$1" --identity "$2" --json | jq '.[]."security-gateway"'
}

test_an_import_keeps_the_mark_and_adds_it_to_a_held_certificate() {
  make_lab
  run 0 mcxkey provision --import bob --out new
  equal "$(gateway keys new)" true
  cp -r bob unmarked
  sed -i 's/ IsSecurityGateway="true"//' unmarked/certcache.xml
  run 0 mcxkey provision --import unmarked --out old
  equal "$(gateway keys old)" false
  run 0 mcxkey provision --import bob --out old
  equal "$(gateway keys old)" true
}

test_forward_makes_no_status_bit_of_a_certificate() {
  make_lab
  run 0 mcxkey forward keys --identity bob --trusted-signers sip:gms@y.org \
    --to sip:bob@x.org --out again
  equal "$(gateway again bob)" false
}

tap_run
