/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mcxkey.h"

#include "labkms/kms-commands.h"

static const McxCommand *const kms_commands[] = {
  &mcxkey_kms_init,
  &mcxkey_kms_issue,
#ifdef MCX_HAVE_PROVISION
  &mcxkey_kms_serve,
#endif
  NULL,
};

static const McxCommand kms = {
  .name = "kms",
  .summary = "run a KMS for labs",
  .description = "A key management server for labs, whose master secrets lie "
                 "in a folder.",
  .examples = "mcxkey kms init kms --uri kms.example.org\n"
              "mcxkey kms issue kms sip:bob@example.org --out bob",
  .commands = kms_commands,
};

static const McxCommand *const commands[] = {
#ifdef MCX_HAVE_PROVISION
  &mcxkey_login,
  &mcxkey_provision,
#endif
  &kms,
  &mcxkey_create,
  &mcxkey_forward,
  &mcxkey_revoke,
  &mcxkey_open,
  &mcxkey_inspect,
  &mcxkey_check,
  &mcxkey_derive,
#ifdef MCX_HAVE_PROVISION
  &mcxkey_xml,
#endif
  NULL,
};

const McxCommand mcx_tool = {
  .name = "mcxkey",
  .summary = "make, open and examine 3GPP mission-critical keys",
  .description =
      "Makes, opens and examines the MIKEY-SAKKE messages that carry 3GPP "
      "mission-critical keys (TS 33.179), and runs a KMS for labs.\n"
#ifdef MCX_HAVE_PROVISION
      "It also logs in, gets identities from a KMS, and protects XML.\n"
#endif
      "An input of - is standard input. A TIME is ISO 8601 (UTC unless it has "
      "a zone), Unix seconds, now, or a distance from now such as +90s, +10m, "
      "-2h or +7d. Secret keys are printed only with --show-keys.\n"
      "The exit status is 0 when done, 1 when something was refused or "
      "failed, and 2 for a mistake in the command line.",
  .examples =
      "mcxkey kms init kms --uri kms.example.org\n"
      "mcxkey kms issue kms sip:gms@example.org --out gms\n"
      "mcxkey kms issue kms sip:bob@example.org --out bob\n"
      "mcxkey create gmk --identity gms --to sip:bob@example.org --out keys\n"
      "mcxkey open keys --identity bob --trusted-signers sip:gms@example.org",
  .commands = commands,
};
