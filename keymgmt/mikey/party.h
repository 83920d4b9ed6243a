/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The initiator and responder of a message, and the domains of their KMSs. */
#pragma once

#include "identity/identity.h"

/* The few key periods that a signer's key may be of, the likeliest first. */
typedef struct {
  McxKeyPeriod of[4];
  guint count;
} McxKeyPeriods;

/* The initiator or responder of a message. All zero where there was none. */
typedef struct {
  gchar *uri; /* NULL where it is hidden and nothing has proved it */
  gchar *kms_uri;
  McxKeyPeriod period;
  McxKeyPeriods other_periods; /* that a hidden signer's UID may be of */
  guint8 uid[MCX_UID_SIZE];
  GStrv domains; /* all that its KMS may issue keys for; NULL: any */
  /* A verified signer whose KMS has issued the recipient no key set. */
  gboolean partner;
  GStrv home_domains; /* for a partner, the recipient's domains; else NULL */
} McxParty;

/* Frees its strings and zeroes it. */
void mcx_party_clear (McxParty *party);

/* The key period in which @uri has the UID of @party, or NULL. */
const McxKeyPeriod *mcx_party_find_period (
    const McxParty *party, const gchar *uri);

/* Whether @uri is this party, hidden or not. */
MCX_CHECKED gboolean mcx_party_is (const McxParty *party, const gchar *uri);

/* The same, where the name is to give authority: a trusted signer, a server or
 * the user. A name belongs to the KMS whose domains fit it most closely, so a
 * partner must fit it better than we do, or as well by a domain that its
 * certificate lists. */
MCX_CHECKED gboolean mcx_party_speaks_for (
    const McxParty *party, const gchar *uri);

/* Enough for the peer of a call: a partner may also be a name that is in none
 * of our domains. */
MCX_CHECKED gboolean mcx_party_may_be (const McxParty *party, const gchar *uri);

/* For messages: the URI, or "the hidden user 3a81fb14... of KMS-URI". */
gchar *mcx_party_describe (const McxParty *party);

/* The certificate to use at Unix @seconds for a user of @kms_uri (NULL: the KMS
 * of @own). Within one KMS that is the one behind @own. Fails with kms. */
MCX_CHECKED const McxCertificate *mcx_party_find_certificate (
    const McxIdentity *identity, const McxKeySet *own, const gchar *kms_uri,
    gint64 seconds, GError **error);

/* Fails with kms where @certificate is a partner's that lists its domains, and
 * @uri is in none of them. */
MCX_CHECKED gboolean mcx_party_check_domain (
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

/* The signing_end of a message by @signer that is dated @seconds. A signer who
 * stays hidden gets the earliest that it may have. */
gint64 mcx_party_find_signing_end (const McxParty *signer, gint64 seconds);
