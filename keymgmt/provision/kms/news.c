/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "news.h"

#include <string.h>

#include "base/text.h"
#include "identity/certificate.h"
#include "identity/key-set.h"
#include "protocol.h"

#define NEGLIGIBLE_SHARE 16

typedef struct {
  const McxHoldings *holdings;
  GPtrArray *news;
} Writer;

static void
news_free (gpointer data)
{
  McxNews *news = data;

  g_free (news->stem);
  g_bytes_unref (news->content);
  g_free (news);
}

/* A response with an empty *@message, addressed as @grant was, or for NULL as
 * the run's first. That gives the identity its default user. */
static McxXml *
start (const Writer *self, McxKmsKind kind, const McxGrant *grant,
    xmlNode **message)
{
  const GPtrArray *grants = self->holdings->grants;
  const McxGrant *model = grant || grants->len == 0 ? grant : grants->pdata[0];
  McxXml *xml = mcx_xml_new ("KmsResponse", MCX_KMS_NAMESPACE);
  xmlNode *root = xmlDocGetRootElement (xml);
  g_autofree gchar *now = mcx_time_format (g_get_real_time () / G_USEC_PER_SEC);
  g_autofree gchar *url =
      g_strconcat (MCX_KMS_ROOT_PATH "/", mcx_kms_kinds[kind].path, NULL);

  mcx_xml_set (root, "Version", "1.0.0");
  mcx_xml_add (root, "KmsUri", model ? model->claim->kms_uri : NULL);
  mcx_xml_add (root, "UserUri", model ? model->account : NULL);
  mcx_xml_add (root, "Time", now);
  mcx_xml_add (root, "ClientReqUrl", url);
  *message = mcx_xml_add (mcx_xml_add (root, "KmsMessage", NULL),
      mcx_kms_kinds[kind].element, NULL);
  mcx_xml_set (*message, "Version", "1.0.0");
  return xml;
}

static void
finish (Writer *self, McxNewsKind kind, const gchar *stem, McxXml *xml)
{
  const McxNews news = { kind, g_strdup (stem), mcx_xml_write (xml) };

  g_ptr_array_add (self->news, g_memdup2 (&news, sizeof news));
}

/* Named after what it renews, so that a KMS whose dates move on with each
 * response costs one file, not one a run. */
static gchar *
name_renewal (const guint8 *subject, gsize size)
{
  g_autofree gchar *hash =
      g_compute_checksum_for_data (G_CHECKSUM_SHA256, subject, size);

  return g_strdup_printf ("renewal-%.16s", hash);
}

/* Some KMSs count ValidTo from the time of the response. An end that has moved
 * by a small share of the time that is left can wait for a later run. */
static gboolean
is_wider (const McxValidity *validity, const McxValidity *held)
{
  gint64 now = g_get_real_time () / G_USEC_PER_SEC;

  return validity->from < held->from ||
      (validity->to > held->to &&
          validity->to - MAX (held->to - now, 0) / NEGLIGIBLE_SHARE > held->to);
}

static const McxCertificate *
find_held_certificate (const Writer *self, const McxCertificate *certificate)
{
  const GPtrArray *held = self->holdings->held->certificates;

  for (guint i = 0; i < held->len; i++) {
    const McxCertificate *each = held->pdata[i];

    if (g_str_equal (each->kms_uri, certificate->kms_uri) &&
        mcx_certificate_has_keys_of (each, certificate) &&
        each->period_length == certificate->period_length &&
        each->period_offset == certificate->period_offset)
      return each;
  }
  return NULL;
}

static void
add_certificate (Writer *self, const McxCertificate *certificate,
    McxNewsKind kind, const gchar *stem)
{
  xmlNode *message;
  g_autoptr (McxXml) xml =
      start (self, certificate->external ? MCX_KMS_CERT_CACHE : MCX_KMS_INIT,
          NULL, &message);

  mcx_certificate_write (certificate, certificate->external, message);
  finish (self, kind, stem, xml);
}

/* What @certificate says beyond @held, its copy in the folder. */
static void
amend_certificate (
    Writer *self, const McxCertificate *certificate, const McxCertificate *held)
{
  McxCertificate merged = *held;

  if (held->validity.revoked)
    return;
  mcx_validity_merge (&merged.validity, &certificate->validity);
  merged.external = held->external && certificate->external;
  merged.gateway = held->gateway || certificate->gateway;
  if (!held->domains[0])
    merged.domains = certificate->domains;
  else if (!g_strv_equal ((const gchar *const *) held->domains,
               (const gchar *const *) certificate->domains))
    mcx_kms_report_warn (self->holdings->report,
        "the KmsDomainList of %s has changed, and the earlier one stays; to "
        "take the new one, remove that certificate from %s and run again",
        held->kms_uri, self->holdings->folder);

  g_autofree gchar *keys = mcx_hex_encode (held->kpak, sizeof held->kpak);
  g_autofree gchar *subject = g_strdup_printf (
      "%s %s %" G_GUINT64_FORMAT, held->kms_uri, keys, held->period_length);
  g_autofree gchar *stem = name_renewal ((guint8 *) subject, strlen (subject));
  if (merged.validity.revoked)
    add_certificate (self, &merged, MCX_NEWS_REVOCATION, "revoked-certificate");
  else if (is_wider (&merged.validity, &held->validity) ||
      merged.external != held->external || merged.gateway != held->gateway ||
      (merged.domains[0] && !held->domains[0]))
    add_certificate (self, &merged, MCX_NEWS_RENEWAL, stem);
}

static void
add_certificates (Writer *self)
{
  const GPtrArray *received = self->holdings->certificates;
  xmlNode *partners;
  g_autoptr (McxXml) cache = start (self, MCX_KMS_CERT_CACHE, NULL, &partners);

  for (guint i = 0; i < received->len; i++) {
    const McxCertificate *certificate = received->pdata[i];
    const McxCertificate *held = find_held_certificate (self, certificate);

    if (held)
      amend_certificate (self, certificate, held);
    else if (certificate->external)
      mcx_certificate_write (certificate, TRUE, partners);
    else
      add_certificate (self, certificate, MCX_NEWS_ADDITION, "init");
  }
  if (partners->children)
    finish (self, MCX_NEWS_ADDITION, "certcache", cache);
}

static void
add_key_set (Writer *self, const McxGrant *grant, const McxValidity *validity,
    McxNewsKind kind, const gchar *stem)
{
  const McxRawKeySet *claim = grant->claim;
  xmlNode *message;
  g_autoptr (McxXml) xml = start (self, MCX_KMS_KEY_PROV, grant, &message);
  xmlNode *set = mcx_xml_add (message, "KmsKeySet", NULL);

  mcx_xml_set (set, "Version", "1.1.0");
  mcx_xml_add (set, "KmsUri", claim->kms_uri);
  mcx_xml_add (set, "UserUri", claim->user);
  if (claim->has_user_id)
    mcx_field_add_hex (set, "UserID", claim->user_id, sizeof claim->user_id);
  mcx_field_add_dates (set, validity);
  mcx_field_add_number (set, "KeyPeriodNo", claim->number);
  if (kind == MCX_NEWS_REVOCATION) {
    mcx_xml_add (set, "Revoked", "true");
  } else {
    const McxEccsiKey *key = &claim->eccsi;

    mcx_field_add_hex (set, "UserDecryptKey", claim->rsk, sizeof claim->rsk);
    mcx_field_add_hex (set, "UserSigningKeySSK", key->ssk, sizeof key->ssk);
    mcx_field_add_hex (set, "UserPubTokenPVT", key->pvt, sizeof key->pvt);
  }
  finish (self, kind, stem, xml);
}

static const McxKeySet *
find_held_key_set (const Writer *self, const McxKeySet *set)
{
  const GPtrArray *held = self->holdings->held->key_sets;

  for (guint i = 0; i < held->len; i++)
    if (mcx_key_set_is_duplicate (set, held->pdata[i]))
      return held->pdata[i];
  return NULL;
}

static void
add_grant (Writer *self, const McxGrant *grant)
{
  const McxRawKeySet *claim = grant->claim;
  McxValidity validity = claim->validity;
  g_autofree gchar *stem = g_strdup_printf ("%s-%" G_GUINT64_FORMAT,
      grant->set ? "keyprov" : "revoked", claim->number);

  if (mcx_loader_knows_revocation (self->holdings->loader, claim))
    return;
  const McxKeySet *held =
      grant->set ? find_held_key_set (self, grant->set) : NULL;
  if (!held) {
    add_key_set (self, grant, &validity,
        grant->set ? MCX_NEWS_ADDITION : MCX_NEWS_REVOCATION, stem);
  } else if (!held->validity.revoked && is_wider (&validity, &held->validity)) {
    g_autofree gchar *renewal = name_renewal (claim->rsk, sizeof claim->rsk);

    mcx_validity_merge (&validity, &held->validity);
    add_key_set (self, grant, &validity, MCX_NEWS_RENEWAL, renewal);
  }
}

GPtrArray *
mcx_news_list (const McxHoldings *holdings)
{
  Writer writer = { holdings, g_ptr_array_new_with_free_func (news_free) };

  add_certificates (&writer);
  /* Revocations first, so that no reader meets their key sets without them. */
  for (gboolean with_keys = FALSE; with_keys <= TRUE; with_keys++) {
    for (guint i = 0; i < holdings->grants->len; i++) {
      const McxGrant *grant = holdings->grants->pdata[i];

      if ((grant->set != NULL) == with_keys)
        add_grant (&writer, grant);
    }
  }
  return writer.news;
}
