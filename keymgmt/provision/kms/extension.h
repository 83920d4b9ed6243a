/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The client's side of the security extension (TS 33.179 D.1, D.3.4.2): which
 * keys may sign and wrap, and their roll-over. A KMS uses a key itself or its
 * F.1.4 derivative, and the cryptography tells which. */
#pragma once

#include "client.h"
#include "protocol.h"
#include "provision/xml/xpk.h"

typedef struct McxExtension McxExtension;

/* Reads the TrK and InK files of @client, where it has any, and what earlier
 * runs have kept in its identity. @client outlives it. */
MCX_CHECKED McxExtension *mcx_extension_open (
    McxKmsClient *client, GCancellable *cancellable, GError **error);
void mcx_extension_free (McxExtension *extension);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxExtension, mcx_extension_free)

/* Keys may be derived for @user (or NULL), beside the one that a response
 * names. */
void mcx_extension_add_user (McxExtension *extension, const gchar *user);

typedef enum {
  MCX_FROM_NETWORK, /* with a key, it must be signed under a live one */
  MCX_FROM_FILE, /* a signature that it has must verify, under any key */
} McxResponseSource;

/* The McxXpks that may sign what comes from @source, the current one first;
 * none where the extension is not in use. The array wipes itself. */
GArray *mcx_extension_list_signers (
    const McxExtension *extension, McxResponseSource source);

/* The name of the current TrK where an InK signs, whose signature does not
 * show it; else NULL. */
gchar *mcx_extension_name_trk (const McxExtension *extension);

/* Verifies @response, and then stores the new keys in it durably. Fails with
 * signature or decrypt where other keys might do, and may then be repeated. */
MCX_CHECKED gboolean mcx_extension_verify (McxExtension *extension,
    McxResponse *response, McxResponseSource source, GError **error);

/* Warns, where there is a TrK, that @response has secrets which are not under
 * it. */
void mcx_extension_note_clear (
    const McxExtension *extension, const McxResponse *response);

/* What @field of a verified response wraps, with any padding. @user is the one
 * that it is for, or NULL. */
MCX_CHECKED GBytes *mcx_extension_unwrap (McxExtension *extension,
    const McxResponse *response, const xmlNode *field, const gchar *user,
    GError **error);
