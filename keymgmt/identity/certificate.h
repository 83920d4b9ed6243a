/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The KmsCertificate element (TS 33.179 D.3.1). */
#pragma once

#include "fields.h"

/* Reads @element, and checks that both public keys are on their curves. NULL
 * is refused as an element with no fields. */
MCX_CHECKED McxCertificate *mcx_certificate_read (
    const xmlNode *element, GError **error);

/* Adds the URI, key period and keys of @certificate to @parent. */
void mcx_certificate_write (
    const McxCertificate *certificate, gboolean external, xmlNode *parent);

void mcx_certificate_free (McxCertificate *certificate);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxCertificate, mcx_certificate_free)

/* Whether both public keys are the same. */
gboolean mcx_certificate_has_keys_of (
    const McxCertificate *certificate, const McxCertificate *other);

/* Takes note of @other, a certificate of the same KMS. If they share their keys
 * a revocation of either goes for both. TRUE if it is a copy, which then has
 * nothing more to say. */
gboolean mcx_certificate_merge (
    McxCertificate *certificate, McxCertificate *other);
