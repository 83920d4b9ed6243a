/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The key that revoke and forward are to send again, found from messages of it.
 */
#pragma once

#include "identity/identity.h"
#include "mikey/key-data.h"

typedef struct {
  GStrv files; /* messages to anyone; may be NULL where key_id is set */
  gint64 key_id; /* -1: the only key among them */
  const McxIdentity *identity;
  const gchar *issued; /* the folder of mcx_issued_get_folder(), or NULL */
  GStrv trusted_signers; /* beside the identity's own users */
  GStrv trusted_servers;
} McxOriginQuery;

typedef struct {
  McxKeyData key; /* as its newest message has it; revoked if any says so */
  GStrv members; /* those known to hold it; NULL where some are not known */
} McxOrigin;

/* @origin is zeros before, and is to be cleared after. */
MCX_CHECKED gboolean mcx_origin_find (
    const McxOriginQuery *query, McxOrigin *origin, GError **error);

void mcx_origin_clear (McxOrigin *origin);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxOrigin, mcx_origin_clear)
