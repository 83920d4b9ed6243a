/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The KmsCertificate element (TS 33.179 D.3.1). */
#pragma once

#include "fields.h"

/* Reads @element; NULL is refused as an element with no fields. The result is
 * not for use until it is opened. */
MCX_PRIVATE_API MCX_CHECKED McxCertificate *mcx_certificate_read (
    const xmlNode *element, GError **error);

/* Checks both public keys, and sets sakke. This takes milliseconds, so it is a
 * step of its own that copies and excess certificates never reach. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_certificate_open (
    McxCertificate *certificate, GError **error);

/* Adds the URI, validity, key period and keys of @certificate to @parent. */
MCX_PRIVATE_API void mcx_certificate_write (
    const McxCertificate *certificate, gboolean external, xmlNode *parent);

MCX_PRIVATE_API void mcx_certificate_free (McxCertificate *certificate);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxCertificate, mcx_certificate_free)

/* Whether both public keys are the same. */
MCX_PRIVATE_API gboolean mcx_certificate_has_keys_of (
    const McxCertificate *certificate, const McxCertificate *other);

/* Takes note of @other, a certificate of the same KMS. If they share their keys
 * a revocation or IsSecurityGateway of either goes for both. TRUE if it is a
 * copy, which then has nothing more to say. */
MCX_PRIVATE_API gboolean mcx_certificate_merge (
    McxCertificate *certificate, McxCertificate *other);

/* Fails with limit where a KmsDomainList cannot hold @count domains. */
MCX_CHECKED gboolean mcx_certificate_check_domain_count (
    guint count, GError **error);
