/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "claim.h"

#include <string.h>

#include "base/text.h"

void
mcx_response_header_read (McxResponseHeader *header, const xmlNode *response)
{
  if (!mcx_field_read_uri (response, "KmsUri", &header->kms_uri, NULL))
    header->kms_uri = NULL;
  if (!mcx_field_read_uri (response, "UserUri", &header->user, NULL))
    header->user = NULL;
  gint64 sent = G_MININT64;
  header->sent =
      mcx_field_read_time (response, "Time", &sent, NULL) ? sent : G_MININT64;
}

void
mcx_response_header_clear (McxResponseHeader *header)
{
  g_clear_pointer (&header->kms_uri, g_free);
  g_clear_pointer (&header->user, g_free);
}

McxClaim *
mcx_claim_new (const gchar *origin)
{
  McxClaim *claim = g_new0 (McxClaim, 1);

  claim->origin = g_strdup (origin);
  claim->number = MCX_NO_PERIOD_NUMBER;
  return claim;
}

void
mcx_claim_free (McxClaim *claim)
{
  g_free (claim->origin);
  g_free (claim->kms_uri);
  g_free (claim->user);
  mcx_wipe (claim, sizeof *claim);
  g_free (claim);
}

static gboolean
read_uri_or (const xmlNode *element, const gchar *name, const gchar *fallback,
    gchar **uri, GError **error)
{
  if (!fallback || mcx_xml_child (element, name))
    return mcx_field_read_uri (element, name, uri, error);
  *uri = g_strdup (fallback);
  return TRUE;
}

static void
read_user_id (McxClaim *claim, const xmlNode *field)
{
  g_autofree gchar *text = mcx_xml_text (field);

  if (!text)
    return;
  g_autoptr (GBytes) hex = mcx_hex_decode (text, strlen (text));
  g_autoptr (GBytes) base64 = mcx_base64_decode (text, strlen (text));
  GBytes *bytes = hex ? hex : base64;
  claim->has_user_id = bytes && g_bytes_get_size (bytes) == MCX_UID_SIZE;
  if (claim->has_user_id)
    memcpy (claim->user_id, g_bytes_get_data (bytes, NULL), MCX_UID_SIZE);
}

gboolean
mcx_claim_read (McxClaim *claim, const xmlNode *element,
    const McxResponseHeader *header, GError **error)
{
  claim->sent = header->sent;
  read_user_id (claim, mcx_xml_child (element, "UserID"));
  return read_uri_or (element, "UserUri", header->user, &claim->user, error) &&
      mcx_field_read_number (element, "KeyPeriodNo", &claim->number, error) &&
      read_uri_or (
          element, "KmsUri", header->kms_uri, &claim->kms_uri, error) &&
      mcx_field_read_validity (element, &claim->validity, error) &&
      mcx_field_read_point (
          element, "UserDecryptKey", claim->rsk, sizeof claim->rsk, error) &&
      mcx_field_read_scalar (element, "UserSigningKeySSK", claim->eccsi.ssk,
          sizeof claim->eccsi.ssk, error) &&
      mcx_field_read_point (element, "UserPubTokenPVT", claim->eccsi.pvt,
          sizeof claim->eccsi.pvt, error);
}

gchar *
mcx_claim_describe (const McxClaim *claim)
{
  if (!claim->user)
    return g_strdup ("a key set");
  if (claim->number == MCX_NO_PERIOD_NUMBER)
    return g_strdup_printf ("the key set of %s", claim->user);
  return g_strdup_printf ("the key set of %s for key period %" G_GUINT64_FORMAT,
      claim->user, claim->number);
}

GBytes *
mcx_claim_digest (const McxClaim *claim)
{
  const McxReader parts[] = {
    { (const guint8 *) claim->kms_uri, strlen (claim->kms_uri) + 1 },
    { (const guint8 *) claim->user, strlen (claim->user) + 1 },
    { (const guint8 *) &claim->number, sizeof claim->number },
    { claim->rsk, sizeof claim->rsk },
    { claim->eccsi.ssk, sizeof claim->eccsi.ssk },
    { claim->eccsi.pvt, sizeof claim->eccsi.pvt },
  };
  guint8 digest[MCX_HASH_SIZE];

  mcx_sha256 (parts, G_N_ELEMENTS (parts), digest);
  return g_bytes_new (digest, sizeof digest);
}
