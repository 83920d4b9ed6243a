/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gathers KMS documents, in any order, into an identity. */
#pragma once

#include "identity.h"
#include "xml.h"

typedef struct McxLoader McxLoader;

McxLoader *mcx_loader_new (void);
void mcx_loader_free (McxLoader *loader);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxLoader, mcx_loader_free)

/* Takes the certificates and key sets at or below @element, and nothing from
 * around it, of the document called @name. Bad ones become problems. FALSE
 * where there is nothing of a KMS in it. */
gboolean mcx_loader_add (
    McxLoader *loader, xmlNode *element, const gchar *name);

/* Records a problem, made printable. */
void mcx_loader_report (McxLoader *loader, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

/* Validates the key sets; call it once. Fails with limit, or with identity
 * where none is valid. @sources names the input for that message. */
MCX_CHECKED McxIdentity *mcx_loader_finish (
    McxLoader *loader, const gchar *sources, GError **error);
