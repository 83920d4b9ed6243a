/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a signer keeps of the group keys that it has sent, so that it can revoke
 * or forward them: in IDENTITY/issued, ID-RAND.mikey is the key in a message to
 * the signer itself, and ID-RAND.members lists the recipients.
 *
 * @identity_path is the first path of the identity. Where that is no folder,
 * nothing is kept. */
#pragma once

#include "mikey/seal/seal.h"

/* Keeps @key, and adds @recipients to its members. @options name the signer. A
 * PCK or CSK is not kept. *@lost tells that the signer will have no way to
 * revoke a group's key: the identity is no writable folder, and the messages
 * lack SAKKE-to-self. */
MCX_CHECKED gboolean mcx_issued_keep (const gchar *identity_path,
    const McxKeyData *key, const McxIdentity *identity,
    const McxSealOptions *options, GStrv recipients, gboolean *lost,
    GError **error);

/* The name part that stands for @rand, which a message shows in the clear. */
gchar *mcx_issued_name_rand (McxReader rand);

/* The paths of the kept messages whose ID is @id (-1: any) and whose RAND is
 * named in the set @rands (NULL: any). */
GStrv mcx_issued_find (
    const gchar *identity_path, gint64 id, GHashTable *rands);

/* The members of the key whose kept message is at @path. */
MCX_CHECKED GStrv mcx_issued_read_members (const gchar *path, GError **error);

/* The members of @key: none where it is not kept. */
MCX_CHECKED GStrv mcx_issued_list_members (
    const gchar *identity_path, const McxKeyData *key, GError **error);
