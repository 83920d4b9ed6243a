/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "route.h"

#include "mikey/open/signer-periods.h"
#include "mikey/uri.h"
#include "mikey/vouch.h"

void
mcx_route_clear (McxRoute *route)
{
  mcx_party_clear (&route->initiator);
  mcx_party_clear (&route->responder);
}

/* The KMS that fits @uri most closely. Our own keeps the signer's own domain,
 * and whatever no other fits better. */
static const gchar *
find_kms (const McxIdentity *identity, const McxKeySet *own, const gchar *uri)
{
  const McxCertificate *best = own->certificate;
  gsize best_fit = mcx_uri_match_kms (uri, best->kms_uri, best->domains);
  g_autofree gchar *home = mcx_uri_find_host (own->user);

  if (!*best->domains && home)
    best_fit =
        MAX (best_fit, mcx_uri_match_domains (uri, (gchar *[]){ home, NULL }));

  for (guint i = 0; i < identity->certificates->len; i++) {
    const McxCertificate *certificate = identity->certificates->pdata[i];
    gsize fit =
        mcx_uri_match_kms (uri, certificate->kms_uri, certificate->domains);

    if (fit > best_fit) {
      best = certificate;
      best_fit = fit;
    }
  }
  return best->kms_uri;
}

gboolean
mcx_route_find (const McxIdentity *identity, const McxSealOptions *options,
    McxRoute *route, GError **error)
{
  gint64 seconds = options->time / G_USEC_PER_SEC;
  const gchar *recipient = options->recipient;

  if (!mcx_uri_check (recipient, "recipient", error))
    return FALSE;

  const McxKeySet *own =
      mcx_identity_find_key_set (identity, options->signer, seconds, error);
  if (!own)
    return FALSE;

  const McxCertificate *kms = mcx_vouch_certificate (identity, own,
      options->recipient_kms ? options->recipient_kms
                             : find_kms (identity, own, recipient),
      seconds, error);
  if (!kms || !mcx_vouch_check (kms, recipient, error))
    return FALSE;

  gboolean home = kms == own->certificate;
  McxKeyPeriod period =
      home ? own->period : mcx_certificate_period_at (kms, seconds);
  route->own = own;
  route->recipient_kms = kms;
  route->recipient_form = home ? own->form : kms->form;
  mcx_party_set (&route->initiator, own->user, own->certificate, &own->period);
  mcx_party_set (&route->responder, recipient, kms, &period);
  return TRUE;
}

gboolean
mcx_message_address (McxKeyData *key, const McxIdentity *identity,
    const McxSealOptions *options, GError **error)
{
  McxRoute route = { 0 };

  if (!mcx_route_find (identity, options, &route, error))
    return FALSE;
  mcx_party_clear (&key->initiator);
  mcx_party_clear (&key->responder);
  key->initiator = route.initiator;
  key->responder = route.responder;
  key->created = options->time;
  key->signing_end =
      mcx_signer_find_end (&key->initiator, options->time / G_USEC_PER_SEC);
  key->gateway = key->gateway_status || route.recipient_kms->gateway;
  g_free (key->owner);
  key->owner = g_strdup (route.own->user);
  return TRUE;
}
