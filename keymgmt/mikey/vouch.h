/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a KMS certificate vouches for, when opening and when sealing. */
#pragma once

#include "identity/identity.h"
#include "key-data.h"

/* The certificate to use at Unix @seconds for a user of @kms_uri (NULL: the KMS
 * of @own). Within one KMS that is the one behind @own. Fails with kms. */
MCX_CHECKED const McxCertificate *mcx_vouch_certificate (
    const McxIdentity *identity, const McxKeySet *own, const gchar *kms_uri,
    gint64 seconds, GError **error);

/* Fails with kms where @certificate is a partner's that lists its domains, and
 * @uri is in none of them. */
MCX_CHECKED gboolean mcx_vouch_check (
    const McxCertificate *certificate, const gchar *uri, GError **error);

/* Sets partner and home_domains of @signer, unless the KMS of its @certificate
 * has issued a key set to the user of @own. Our domains are the KmsDomainList
 * of our KMS, the domain above its name, and the host of that user. */
void mcx_party_mark_partner (McxParty *signer,
    const McxCertificate *certificate, const McxIdentity *identity,
    const McxKeySet *own);

/* Makes @party, whatever it held, the user @uri of @certificate's KMS in
 * @period. With no @uri it is a hidden user, and the caller sets its uid. */
void mcx_party_set (McxParty *party, const gchar *uri,
    const McxCertificate *certificate, const McxKeyPeriod *period);
