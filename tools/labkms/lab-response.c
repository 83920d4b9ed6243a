/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lab-response.h"

#include "base/text.h"
#include "identity/certificate.h"

#define KMS_NAMESPACE "urn:3gpp:ns:mcsecKMSInterface:1.0"

McxXml *
mcx_lab_response_new (
    const McxLabKms *kms, const McxLabHeading *heading, xmlNode **response)
{
  McxXml *xml =
      mcx_xml_new (heading->to_be_signed ? "SignedKmsResponse" : "KmsResponse",
          KMS_NAMESPACE);
  g_autofree gchar *when = mcx_time_format (heading->time);

  *response = xmlDocGetRootElement (xml);
  if (heading->to_be_signed) {
    mcx_xml_set (*response, "Id", "xmldoc");
    *response = mcx_xml_add (*response, "KmsResponse", NULL);
    mcx_xml_add (*response, "UserUri", heading->user);
  }
  mcx_xml_set (*response, "Version", "1.0.0");
  mcx_xml_add (*response, "KmsUri", mcx_lab_kms_get_certificate (kms)->kms_uri);
  if (!heading->to_be_signed)
    mcx_xml_add (*response, "UserUri", heading->user);
  mcx_xml_add (*response, "Time", when);
  mcx_xml_add (*response, "ClientReqUrl", heading->url);
  return xml;
}

static xmlNode *
add_message (xmlNode *response, const gchar *kind)
{
  xmlNode *message =
      mcx_xml_add (mcx_xml_add (response, "KmsMessage", NULL), kind, NULL);

  mcx_xml_set (message, "Version", "1.0.0");
  return message;
}

xmlNode *
mcx_lab_response_add_init (xmlNode *response, const McxLabKms *kms)
{
  xmlNode *message = add_message (response, "KmsInit");

  mcx_certificate_write (mcx_lab_kms_get_certificate (kms), FALSE, message);
  return message;
}

void
mcx_lab_response_add_cert_cache (xmlNode *response, const GPtrArray *partners)
{
  xmlNode *message = add_message (response, "KmsCertCache");

  for (guint i = 0; i < partners->len; i++)
    mcx_certificate_write (
        mcx_lab_kms_get_certificate (partners->pdata[i]), TRUE, message);
}

static gboolean
write_hex (xmlNode *set, const gchar *name, McxReader key, gconstpointer data,
    GError **error)
{
  mcx_field_add_hex (set, name, key.data, key.size);
  return TRUE;
}

xmlNode *
mcx_lab_response_add_key_prov (xmlNode *response, const McxLabKms *kms,
    const gchar *user, guint64 period_number, McxLabKeyWriter writer,
    gconstpointer data, GError **error)
{
  g_auto (McxLabKeys) keys = { 0 };
  const struct {
    const gchar *name;
    McxReader key;
  } fields[] = {
    { "UserDecryptKey", { keys.rsk, sizeof keys.rsk } },
    { "UserSigningKeySSK", { keys.eccsi.ssk, sizeof keys.eccsi.ssk } },
    { "UserPubTokenPVT", { keys.eccsi.pvt, sizeof keys.eccsi.pvt } },
  };

  if (!mcx_lab_kms_issue (kms, user, period_number, &keys, error))
    return NULL;

  xmlNode *message = add_message (response, "KmsKeyProv");
  xmlNode *set = mcx_xml_add (message, "KmsKeySet", NULL);
  mcx_xml_set (set, "Version", "1.1.0");
  mcx_xml_add (set, "KmsUri", mcx_lab_kms_get_certificate (kms)->kms_uri);
  mcx_xml_add (set, "UserUri", user);
  mcx_field_add_hex (set, "UserID", keys.uid, sizeof keys.uid);
  mcx_field_add_number (set, "KeyPeriodNo", period_number);
  if (!writer)
    writer = write_hex;
  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++)
    if (!writer (set, fields[i].name, fields[i].key, data, error))
      return NULL;
  return message;
}

void
mcx_lab_response_add_error (xmlNode *response, guint code, const gchar *text)
{
  xmlNode *element = mcx_xml_add (response, "KmsError", NULL);

  mcx_field_add_number (element, "ErrorCode", code);
  mcx_xml_add (element, "ErrorMsg", text);
}

/* Nobody has asked for a file, so it names the URL that would have got it. */
static McxXml *
start_file (const McxLabKms *kms, const gchar *user, gint64 time,
    const gchar *request, xmlNode **response)
{
  g_autofree gchar *host = g_uri_escape_string (
      mcx_lab_kms_get_certificate (kms)->kms_uri, NULL, FALSE);
  g_autofree gchar *url = g_strdup_printf (
      "https://%s/keymanagement/identity/v1/%s", host, request);

  return mcx_lab_response_new (
      kms, &(McxLabHeading){ user, time, url }, response);
}

GBytes *
mcx_lab_kms_write_init (const McxLabKms *kms, const gchar *user, gint64 time)
{
  xmlNode *response;
  g_autoptr (McxXml) xml = start_file (kms, user, time, "init", &response);

  mcx_lab_response_add_init (response, kms);
  return mcx_xml_write (xml);
}

GBytes *
mcx_lab_kms_write_cert_cache (const McxLabKms *kms, const gchar *user,
    gint64 time, const GPtrArray *partners)
{
  xmlNode *response;
  g_autoptr (McxXml) xml = start_file (kms, user, time, "certcache", &response);

  mcx_lab_response_add_cert_cache (response, partners);
  return mcx_xml_write (xml);
}

GBytes *
mcx_lab_kms_write_key_prov (const McxLabKms *kms, const gchar *user,
    gint64 time, guint64 period_number, GError **error)
{
  xmlNode *response;
  g_autoptr (McxXml) xml = start_file (kms, user, time, "keyprov", &response);

  if (!mcx_lab_response_add_key_prov (
          response, kms, user, period_number, NULL, NULL, error))
    return NULL;
  return mcx_xml_write (xml);
}
