/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a key to the I_MESSAGE that carries it to one recipient. */
#pragma once

#include "identity/identity.h"
#include "mikey/codec/parameters.h"

/* Zeros give what the standard says by default. */
typedef struct {
  const gchar *signer; /* NULL: the identity's only user */
  const gchar *recipient;
  const gchar *recipient_kms; /* NULL: by KmsDomainList, else the signer's */
  gint64 time; /* the timestamp, in Unix microseconds */
  McxService service; /* picks the CS-ID of a crypto session map */
  McxLayout layout;
  gboolean hide_identities; /* E.7 */
  gboolean to_self; /* E.5 */
  /* A crypto session map and an SP payload, even for the default policy. */
  gboolean explicit_policy;
} McxSealOptions;

/* Makes and signs the message. Of @key, created, the parties and owner are not
 * read. Key parameters go with a GMK or MKFC, and with any other
 * where they say something. Any number of threads may seal at once. */
MCX_CHECKED GBytes *mcx_message_seal (const McxKeyData *key,
    const McxIdentity *identity, const McxSealOptions *options, GError **error);

/* Sets created, signing_end, gateway, both parties and owner of @key as opening
 * that message through SAKKE-to-self would, but with no URI hidden. */
MCX_CHECKED gboolean mcx_message_address (McxKeyData *key,
    const McxIdentity *identity, const McxSealOptions *options, GError **error);
