/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The identities of a keyring, kept in step with their files. Thread-safe. */
#pragma once

#include "identity/identity.h"
#include "key-private.h"

typedef struct {
  GMutex lock; /* guards sources; never held while one loads */
  GPtrArray *sources;
  GMutex documents_lock; /* guards documents; no other is taken under it */
  GHashTable *documents; /* the KMS documents at each path */
} McxIdentities;

void mcx_identities_init (McxIdentities *identities);
void mcx_identities_clear (McxIdentities *identities);

/* A new reference to the identity at @path, loaded unless it is known and its
 * files are unchanged. */
MCX_CHECKED McxIdentity *mcx_identities_add (
    McxIdentities *identities, const gchar *path, GError **error);

/* Every McxIdentity, at least one, each read again if its files have changed.
 * One whose files cannot be read any more stays as it was; one whose files now
 * hold no valid key set is left out. */
MCX_CHECKED GPtrArray *mcx_identities_list (
    McxIdentities *identities, GError **error);

/* Text that changes when a path is added, or a KMS document at one changes. */
gchar *mcx_identities_stamp (McxIdentities *identities);

/* The key of @message, with no regard to trust; or NULL. */
McxKey *mcx_identities_open (McxIdentities *identities, GBytes *message);

/* As mcx_keyring_check_user(); with no @user, of anyone. */
MCX_CHECKED gboolean mcx_identities_check_user (
    McxIdentities *identities, const gchar *user, gint64 now, GError **error);
