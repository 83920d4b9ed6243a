/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "vouch.h"

#include "uri.h"

const McxCertificate *
mcx_vouch_certificate (const McxIdentity *identity, const McxKeySet *own,
    const gchar *kms_uri, gint64 seconds, GError **error)
{
  const McxCertificate *home = own->certificate;

  if (kms_uri && !g_str_equal (kms_uri, home->kms_uri))
    return mcx_identity_find_certificate (identity, kms_uri, seconds, error);

  g_autofree gchar *what =
      g_strdup_printf ("the certificate of KMS %s", home->kms_uri);
  if (!mcx_validity_check (
          &home->validity, seconds, what, MCX_ERROR_KMS, error))
    return NULL;
  return home;
}

/* A partner's own Init response calls its certificate Root, so the role alone
 * does not tell: a KMS is ours if it has issued us a key set. */
static gboolean
is_partner (const McxCertificate *certificate)
{
  return certificate->external || !certificate->form_known;
}

static GStrv
limiting_domains (const McxCertificate *certificate)
{
  return is_partner (certificate) && certificate->domains[0]
      ? certificate->domains
      : NULL;
}

static gboolean
has_issued (
    const McxIdentity *identity, const gchar *kms_uri, const gchar *user)
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = identity->key_sets->pdata[i];

    if (g_str_equal (set->certificate->kms_uri, kms_uri) &&
        g_str_equal (set->user, user))
      return TRUE;
  }
  return FALSE;
}

void
mcx_party_mark_partner (McxParty *signer, const McxCertificate *certificate,
    const McxIdentity *identity, const McxKeySet *own)
{
  if (has_issued (identity, certificate->kms_uri, own->user))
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
mcx_vouch_check (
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
