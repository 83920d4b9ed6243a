/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One key, sealed for each of its recipients and written out. */
#pragma once

#include "cli/output.h"
#include "mikey/seal.h"

typedef struct {
  const McxKeyData *key;
  const McxIdentity *identity;
  McxSealOptions options; /* but for its recipient */
  GStrv recipients;
  const gchar *folder; /* made if need be; "-" is standard output */
  gboolean force; /* may replace files */
} McxOutbox;

/* Seals every message, and only then writes any. Adds the key's type, ID,
 * secret and RAND to @output, and the files that were written. */
MCX_CHECKED gboolean mcx_outbox_send (
    const McxOutbox *outbox, McxOutput *output, GError **error);
