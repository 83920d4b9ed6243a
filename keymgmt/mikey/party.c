/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "party.h"

#include "base/input-limits.h"
#include "base/text.h"

static gboolean
has_uid (const McxParty *party, const gchar *uri, const McxKeyPeriod *period)
{
  guint8 uid[MCX_UID_SIZE];

  mcx_kdf_uid (uri, party->kms_uri, period, uid);
  return memcmp (uid, party->uid, sizeof uid) == 0;
}

const McxKeyPeriod *
mcx_party_find_period (const McxParty *party, const gchar *uri)
{
  if (has_uid (party, uri, &party->period))
    return &party->period;
  for (guint i = 0; i < party->other_periods.count; i++)
    if (has_uid (party, uri, &party->other_periods.of[i]))
      return &party->other_periods.of[i];
  return NULL;
}

gboolean
mcx_party_is (const McxParty *party, const gchar *uri)
{
  if (!uri || strlen (uri) > MCX_MAX_URI_SIZE)
    return FALSE;
  if (party->uri)
    return g_str_equal (party->uri, uri);
  if (!party->kms_uri ||
      (party->domains && mcx_uri_match_domains (uri, party->domains) == 0))
    return FALSE;
  return mcx_party_find_period (party, uri) != NULL;
}

gboolean
mcx_party_speaks_for (const McxParty *party, const gchar *uri)
{
  if (!mcx_party_is (party, uri))
    return FALSE;
  if (!party->partner)
    return TRUE;

  gsize theirs = mcx_uri_match_kms (uri, party->kms_uri, party->domains);
  gsize ours = mcx_uri_match_domains (uri, party->home_domains);
  return theirs > ours || (theirs == ours && theirs > 0 && party->domains);
}

gboolean
mcx_party_may_be (const McxParty *party, const gchar *uri)
{
  if (party->partner && uri &&
      mcx_uri_match_domains (uri, party->home_domains) == 0)
    return mcx_party_is (party, uri);
  return mcx_party_speaks_for (party, uri);
}

gchar *
mcx_party_describe (const McxParty *party)
{
  static const guint8 no_uid[MCX_UID_SIZE];

  if (party->uri)
    return g_strdup (party->uri);
  if (memcmp (party->uid, no_uid, sizeof no_uid) == 0)
    return g_strdup ("nobody");

  g_autofree gchar *start = mcx_hex_encode (party->uid, 4);
  return g_strdup_printf ("the hidden user %s... of %s", start,
      party->kms_uri ? party->kms_uri : "an unnamed KMS");
}

void
mcx_party_clear (McxParty *party)
{
  g_free (party->uri);
  g_free (party->kms_uri);
  g_strfreev (party->domains);
  g_strfreev (party->home_domains);
  *party = (McxParty){ 0 };
}

const McxCertificate *
mcx_party_find_certificate (const McxIdentity *identity, const McxKeySet *own,
    const gchar *kms_uri, gint64 seconds, GError **error)
{
  const McxCertificate *home = own->certificate;

  if (kms_uri && !g_str_equal (kms_uri, home->kms_uri))
    return mcx_identity_find_certificate (identity, kms_uri, seconds, error);

  return mcx_certificate_check_validity (home, seconds, MCX_ERROR_KMS, error)
      ? home
      : NULL;
}

/* A partner's own Init response calls its certificate Root, so the role alone
 * does not tell: a KMS is ours if it has issued us a key set. */
static GStrv
limiting_domains (const McxCertificate *certificate)
{
  gboolean partner = certificate->external || !certificate->form_known;

  return partner && certificate->domains[0] ? certificate->domains : NULL;
}

void
mcx_party_mark_partner (McxParty *signer, const McxCertificate *certificate,
    const McxIdentity *identity, const McxKeySet *own)
{
  if (mcx_identity_has_issuer (identity, certificate->kms_uri, own->user))
    return;

  g_autoptr (GStrvBuilder) home = g_strv_builder_new ();
  g_autofree gchar *host = mcx_uri_find_host (own->user);
  g_autofree gchar *above = mcx_uri_find_kms_domain (own->certificate->kms_uri);

  g_strv_builder_addv (home, (const gchar **) own->certificate->domains);
  if (host)
    g_strv_builder_add (home, host);
  if (above)
    g_strv_builder_add (home, above);
  signer->partner = TRUE;
  signer->home_domains = g_strv_builder_end (home);
  /* The KMS of another user of this identity keeps to its list too. */
  if (!signer->domains && certificate->domains[0])
    signer->domains = g_strdupv (certificate->domains);
}

gboolean
mcx_party_check_domain (
    const McxCertificate *certificate, const gchar *uri, GError **error)
{
  GStrv domains = limiting_domains (certificate);

  if (!domains || mcx_uri_match_domains (uri, domains) > 0)
    return TRUE;

  g_autofree gchar *list = g_strjoinv (", ", domains);
  return mcx_fail (error, MCX_ERROR_KMS,
      "%s cannot vouch for %s: the KmsDomainList of its certificate has only "
      "%s; get the certificate of that user's own KMS",
      certificate->kms_uri, uri, list);
}

void
mcx_party_set (McxParty *party, const gchar *uri,
    const McxCertificate *certificate, const McxKeyPeriod *period)
{
  McxParty new = {
    .uri = g_strdup (uri),
    .kms_uri = g_strdup (certificate->kms_uri),
    .period = *period,
    .domains = g_strdupv (limiting_domains (certificate)),
  };

  if (uri)
    mcx_kdf_uid (uri, new.kms_uri, period, new.uid);
  mcx_party_clear (party);
  *party = new;
}

gint64
mcx_party_find_signing_end (const McxParty *signer, gint64 seconds)
{
  const McxKeyPeriods *others = &signer->other_periods;
  gint64 end = mcx_key_period_start (&signer->period, 2, seconds);

  for (guint i = 0; !signer->uri && i < others->count; i++)
    end = MIN (end, mcx_key_period_start (&others->of[i], 2, seconds));
  return end;
}
