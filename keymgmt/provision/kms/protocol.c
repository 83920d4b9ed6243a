/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "protocol.h"

#include <string.h>

#include "base/text.h"
#include "mikey/codec/message.h"
#include "provision/http.h"
#include "provision/xml/signature.h"

#define NTP_SIZE 8U

const McxKmsKindNames mcx_kms_kinds[MCX_KMS_N_KINDS] = {
  [MCX_KMS_INIT] = { "init", "KmsInit" },
  [MCX_KMS_KEY_PROV] = { "keyprov", "KmsKeyProv" },
  [MCX_KMS_CERT_CACHE] = { "certcache", "KmsCertCache" },
};

gchar *
mcx_kms_time_format (gint64 seconds)
{
  guint64 ntp;

  if (seconds < 0 || seconds > G_MAXINT64 / G_USEC_PER_SEC ||
      !mcx_ntp_from_time (seconds * G_USEC_PER_SEC, &ntp))
    return NULL;
  return g_strdup_printf ("%016" G_GINT64_MODIFIER "X", ntp);
}

gboolean
mcx_kms_time_parse (const gchar *text, gint64 *seconds)
{
  g_autoptr (GBytes) ntp = mcx_hex_decode (text, strlen (text));
  gint64 time;

  if (!ntp || g_bytes_get_size (ntp) != NTP_SIZE)
    return FALSE;
  const McxPayload stamp = { .type = MCX_PAYLOAD_T,
    .kind = MCX_TS_NTP_UTC,
    .data = mcx_reader_from_bytes (ntp) };
  if (!mcx_payload_get_time (&stamp, &time))
    return FALSE;
  *seconds = time / G_USEC_PER_SEC;
  return TRUE;
}

static gboolean
find_parts (McxResponse *self, xmlNode *root, GError **error)
{
  gboolean wrapped = mcx_xml_is (root, MCX_KMS_SIGNED_RESPONSE);

  self->element = wrapped ? mcx_xml_child (root, "KmsResponse") : root;
  if (!self->element || mcx_xml_next (self->element, "KmsResponse"))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "%s: a SignedKmsResponse must hold one KmsResponse; it may have been "
        "altered",
        self->name);

  /* TS 33.180 may put the signature in the KmsResponse itself. */
  self->signature = mcx_signature_find (root);
  if (!self->signature)
    self->signature = mcx_signature_find (self->element);
  mcx_response_header_read (&self->header, self->element);

  xmlNode *holder = mcx_xml_child (self->element, "KmsMessage");
  self->error = mcx_xml_child (self->element, "KmsError");
  if (!self->error)
    self->error = mcx_xml_child (holder, "KmsError");
  for (guint kind = 0; kind < MCX_KMS_N_KINDS && !self->message; kind++) {
    self->kind = kind;
    self->message = mcx_xml_child (holder, mcx_kms_kinds[kind].element);
  }
  return TRUE;
}

/* A file may hold a certificate or key set with no response around it. */
static gboolean
find_bare_element (McxResponse *self, const xmlNode *root)
{
  gboolean is_key_set = mcx_xml_is (root, "KmsKeySet");

  self->header.sent = G_MININT64;
  self->kind = is_key_set ? MCX_KMS_KEY_PROV : MCX_KMS_INIT;
  self->message = root->parent;
  return is_key_set || mcx_xml_is (root, "KmsCertificate") ||
      mcx_xml_is (root, "SignedKmsCertificate");
}

McxResponse *
mcx_response_parse (
    GBytes *bytes, const gchar *name, gboolean *foreign, GError **error)
{
  g_autoptr (McxResponse) self = g_new0 (McxResponse, 1);
  McxReader content = mcx_reader_from_bytes (bytes);

  if (foreign)
    *foreign = !mcx_xml_sniff (content);
  self->name = g_strdup (name);
  self->xml = mcx_xml_parse (content, error);
  if (!self->xml) {
    mcx_prefix_error (error, "%s: ", name);
    return NULL;
  }
  xmlNode *root = xmlDocGetRootElement (self->xml);
  if (mcx_xml_is (root, MCX_KMS_SIGNED_RESPONSE) ||
      mcx_xml_is (root, "KmsResponse"))
    return find_parts (self, root, error) ? g_steal_pointer (&self) : NULL;
  if (find_bare_element (self, root))
    return g_steal_pointer (&self);
  if (foreign)
    *foreign = TRUE;
  return mcx_fail_null (error, MCX_ERROR_MALFORMED,
      "%s is no KMS response (TS 33.179 D.3): its root element is %.80s", name,
      (const gchar *) root->name);
}

void
mcx_response_free (McxResponse *response)
{
  mcx_response_header_clear (&response->header);
  mcx_xml_free (response->xml);
  g_free (response->name);
  g_free (response->other_user);
  g_free (response);
}

gboolean
mcx_response_check_recipient (
    const McxResponse *response, const gchar *user, GError **error)
{
  return !response->other_user ||
      mcx_fail (error, MCX_ERROR_RECIPIENT,
          "%s has keys for %s, and none for %s; check whose token or file this "
          "is, or name that user",
          response->name, response->other_user, user);
}

gchar *
mcx_response_describe_error (const McxResponse *response, const gchar *token)
{
  g_autofree gchar *code =
      mcx_xml_text (mcx_xml_child (response->error, "ErrorCode"));
  g_autofree gchar *text =
      mcx_xml_text (mcx_xml_child (response->error, "ErrorMsg"));

  mcx_http_hide_in_string (text, token);
  return g_strdup_printf ("error %.20s: %.300s", code && *code ? code : "?",
      text && *text ? text : "no reason given");
}

gboolean
mcx_user_is (const gchar *user, const gchar *other)
{
  if (!user || !other)
    return FALSE;
  g_autofree gchar *respelled = mcx_uri_respell (user);
  return g_str_equal (user, other) || g_strcmp0 (respelled, other) == 0;
}
