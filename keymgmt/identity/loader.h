/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gathers KMS documents, in any order, into an identity. */
#pragma once

#include "key-set.h"

typedef struct McxLoader McxLoader;

MCX_PRIVATE_API McxLoader *mcx_loader_new (void);
MCX_PRIVATE_API void mcx_loader_free (McxLoader *loader);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxLoader, mcx_loader_free)

/* Takes the certificates and key sets at or below @element, and nothing from
 * around it, of the document called @name. Bad ones become problems. FALSE
 * where there is nothing of a KMS in it. */
MCX_PRIVATE_API gboolean mcx_loader_add (
    McxLoader *loader, xmlNode *element, const gchar *name);

/* The same for the file or folder at @path; fails where it cannot be read. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_loader_add_path (
    McxLoader *loader, const gchar *path, GError **error);

/* Whether the file at @path begins as XML, or cannot be read: for one that is
 * too large to load, such as a capture. */
MCX_PRIVATE_API gboolean mcx_xml_sniff_file (const gchar *path);

/* Whether a document has revoked the key set that @raw names. */
MCX_PRIVATE_API gboolean mcx_loader_knows_revocation (
    const McxLoader *loader, const McxRawKeySet *raw);

/* How many key sets count against the limit, refused ones included. */
MCX_PRIVATE_API guint mcx_loader_count_key_sets (const McxLoader *loader);

/* Validates the key sets; call it once. Fails with limit; @sources names the
 * input for that message. The result may have no key set. */
MCX_PRIVATE_API MCX_CHECKED McxIdentity *mcx_loader_finish (
    McxLoader *loader, const gchar *sources, GError **error);
