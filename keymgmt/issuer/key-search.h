/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the key to forward or revoke, and its members, from messages of it and
 * from the record of issued keys. */
#pragma once

#include "identity/identity.h"
#include "mikey/key-data.h"

/* One message of a file, or the reason why there is none at its place. */
typedef struct {
  gchar *file;
  guint line; /* 0 where the file's form has no lines */
  GBytes *message; /* NULL where it could not be read */
  GError *error; /* why it is refused */
} McxFileMessage;

typedef struct {
  const McxIdentity *identity;
  const gchar *identity_path; /* see issued-keys.h */
  GPtrArray *messages; /* McxFileMessage, to anyone; NULL where key_id is set */
  gint64 key_id; /* -1: the only key among them */
  GStrv trusted_signers; /* beside the identity's own users */
  GStrv trusted_servers;
} McxKeySearch;

typedef struct {
  McxKeyData key; /* as its newest message has it; revoked if any says so */
  GStrv members; /* those known to hold it; NULL where some are not known */
  GStrv addressees; /* whom the messages with its RAND name, unverified */
} McxFoundKey;

/* @found is zeros before, and is to be cleared after. Where the identity has no
 * such key, that is no error, and the key's owner stays NULL. Fails with
 * ambiguous only where the messages hold several keys. */
MCX_CHECKED gboolean mcx_key_search_run (
    const McxKeySearch *search, McxFoundKey *found, GError **error);

void mcx_found_key_clear (McxFoundKey *found);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxFoundKey, mcx_found_key_clear)
