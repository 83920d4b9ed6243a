/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "verdict.h"

static const struct {
  const gchar *name;
  gboolean may_wait;
} verdicts[MCX_N_VERDICTS] = {
  [MCX_PASSED] = { "packets" },
  [MCX_DROP_MALFORMED] = { "malformed" },
  [MCX_DROP_NO_KEY] = { "no-key", TRUE },
  [MCX_DROP_OUT_OF_SCOPE] = { "out-of-scope" },
  [MCX_DROP_REVOKED] = { "revoked" },
  [MCX_DROP_EXPIRED] = { "expired" },
  [MCX_DROP_UNKNOWN_TALKER] = { "unknown-talker", TRUE },
  [MCX_DROP_NO_ROC] = { "no-roc", TRUE },
  [MCX_DROP_AUTHENTICATION] = { "authentication" },
  [MCX_DROP_REPLAY] = { "replay" },
  [MCX_DROP_KEYSTREAM] = { "keystream" },
};

const gchar *
mcx_verdict_name (McxVerdict verdict)
{
  return verdicts[verdict].name;
}

gboolean
mcx_verdict_may_wait (McxVerdict verdict)
{
  return verdicts[verdict].may_wait;
}
