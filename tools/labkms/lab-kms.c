/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lab-kms.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "identity/certificate.h"
#include "kms-crypto.h"

/* The folder holds one file, so that a KMS is stored whole or not at all:
 * <McxLabKms Version="1"> with a KmsCertificate and the two master secrets. */
#define STORE_NAME "lab-kms-secret.xml"
#define STORE_ROOT "McxLabKms"
#define STORE_VERSION 1

#define KMS_NAMESPACE "urn:3gpp:ns:mcsecKMSInterface:1.0"

struct McxLabKms {
  McxCertificate *certificate;
  guint8 z[MCX_SAKKE_SCALAR_SIZE];
  guint8 ksak[MCX_ECCSI_SCALAR_SIZE];
};

gboolean
mcx_lab_kms_check_uri (const gchar *uri, const gchar *what, GError **error)
{
  if (!*uri)
    return mcx_fail (error, MCX_ERROR_MALFORMED, "%s is empty", what);
  if (strlen (uri) > MCX_MAX_URI_SIZE)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "%s is longer than the limit of %u bytes", what, MCX_MAX_URI_SIZE);
  if (!g_utf8_validate (uri, -1, NULL))
    return mcx_fail (
        error, MCX_ERROR_MALFORMED, "%s, \"%s\", is not UTF-8", what, uri);

  g_autofree gchar *printable = mcx_text_printable (uri);
  gboolean plain = g_str_equal (printable, uri);
  for (const gchar *c = uri; plain && *c; c = g_utf8_next_char (c))
    plain = !g_unichar_isspace (g_utf8_get_char (c));
  if (!plain)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "%s, \"%s\", holds white space or a control character; remove or "
        "percent-encode it",
        what, uri);
  return TRUE;
}

static gboolean
make_public_keys (const McxLabKms *kms, McxCertificate *out, GError **error)
{
  return mcx_sakke_make_public (kms->z, out->sakke_point, error) &&
      mcx_eccsi_make_public (kms->ksak, out->kpak, error);
}

McxLabKms *
mcx_lab_kms_new (const gchar *uri, guint64 period_length, guint64 period_offset,
    GError **error)
{
  if (!mcx_lab_kms_check_uri (uri, "the KMS's URI", error))
    return NULL;
  if (period_offset >= period_length)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the key period must be at least a second long, and longer than its "
        "offset (TS 33.179 F.2.1)");

  g_autoptr (McxLabKms) kms = g_new0 (McxLabKms, 1);
  McxCertificate *certificate = kms->certificate = g_new (McxCertificate, 1);
  *certificate = (McxCertificate){
    .kms_uri = g_strdup (uri),
    .domains = g_new0 (gchar *, 1),
    .validity = MCX_VALIDITY_ALWAYS,
    .period_length = period_length,
    .period_offset = period_offset,
    .form_known = TRUE,
  };
  if (!mcx_sakke_make_secret (kms->z, error) ||
      !mcx_eccsi_make_secret (kms->ksak, error) ||
      !make_public_keys (kms, certificate, error) ||
      !mcx_certificate_open (certificate, error))
    return NULL;
  return g_steal_pointer (&kms);
}

gboolean
mcx_lab_kms_set_domains (McxLabKms *kms, GStrv domains, GError **error)
{
  if (!mcx_certificate_check_domain_count (g_strv_length (domains), error))
    return FALSE;
  for (guint i = 0; domains[i]; i++)
    if (!mcx_lab_kms_check_uri (domains[i], "a domain", error))
      return FALSE;
  g_strfreev (kms->certificate->domains);
  kms->certificate->domains = g_strdupv (domains);
  return TRUE;
}

void
mcx_lab_kms_set_gateway (McxLabKms *kms, gboolean gateway)
{
  kms->certificate->gateway = gateway;
}

void
mcx_lab_kms_free (McxLabKms *kms)
{
  g_clear_pointer (&kms->certificate, mcx_certificate_free);
  mcx_wipe (kms, sizeof *kms);
  g_free (kms);
}

const McxCertificate *
mcx_lab_kms_get_certificate (const McxLabKms *kms)
{
  return kms->certificate;
}

gboolean
mcx_lab_kms_save (const McxLabKms *kms, const gchar *folder, GError **error)
{
  g_autofree gchar *path = g_build_filename (folder, STORE_NAME, NULL);

  if (g_mkdir_with_parents (folder, 0700) != 0)
    return mcx_file_fail ("make the folder", folder, error);
  /* Only for the message: the write below is what refuses to replace. */
  if (g_file_test (path, G_FILE_TEST_EXISTS))
    return mcx_fail (error, MCX_ERROR_FILE,
        "%s already holds a KMS, which is never overwritten; choose another "
        "folder",
        folder);

  g_autoptr (McxXml) xml = mcx_xml_new (STORE_ROOT, NULL);
  xmlNode *root = xmlDocGetRootElement (xml);
  mcx_xml_set (root, "Version", G_STRINGIFY (STORE_VERSION));
  mcx_certificate_write (kms->certificate, FALSE, root);
  mcx_field_add_hex (root, "SakkeSecret", kms->z, sizeof kms->z);
  mcx_field_add_hex (root, "EccsiSecret", kms->ksak, sizeof kms->ksak);

  g_autoptr (GBytes) bytes = mcx_xml_write (xml);
  return mcx_file_write (path, g_bytes_get_data (bytes, NULL),
      g_bytes_get_size (bytes), MCX_FILE_SECRET | MCX_FILE_DURABLE, error);
}

static gboolean
check_version (const xmlNode *root, GError **error)
{
  g_autofree gchar *text = mcx_xml_attribute (root, "Version");
  guint64 version = 0;

  if (!mcx_xml_is (root, STORE_ROOT) || !text ||
      !g_ascii_string_to_unsigned (text, 10, 1, G_MAXUINT64, &version, NULL))
    return mcx_fail (error, MCX_ERROR_MALFORMED, "it is not a lab KMS");
  if (version > STORE_VERSION)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "it has format version %" G_GUINT64_FORMAT
        ", and this release reads up to %d; use a newer gst-mcx",
        version, STORE_VERSION);
  return TRUE;
}

static gboolean
read_store (McxLabKms *kms, const xmlNode *root, GError **error)
{
  McxCertificate made = { 0 };

  if (!check_version (root, error))
    return FALSE;
  kms->certificate =
      mcx_certificate_read (mcx_xml_child (root, "KmsCertificate"), error);
  if (!kms->certificate ||
      !mcx_field_read_scalar (
          root, "SakkeSecret", kms->z, sizeof kms->z, error) ||
      !mcx_field_read_scalar (
          root, "EccsiSecret", kms->ksak, sizeof kms->ksak, error) ||
      !make_public_keys (kms, &made, error))
    return FALSE;
  if (!mcx_certificate_has_keys_of (kms->certificate, &made))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "it is damaged: its secrets do not match its certificate");
  kms->certificate->form_known = TRUE;
  return mcx_certificate_open (kms->certificate, error) &&
      mcx_lab_kms_check_uri (kms->certificate->kms_uri, "the KMS's URI", error);
}

McxLabKms *
mcx_lab_kms_load (const gchar *folder, GError **error)
{
  g_autofree gchar *path = g_build_filename (folder, STORE_NAME, NULL);
  g_autoptr (GBytes) bytes = mcx_file_read (path, MCX_MAX_XML_SIZE, error);

  if (!bytes) {
    mcx_prefix_error (error,
        "%s holds no usable lab KMS (\"mcxkey kms init\" makes one): ", folder);
    return NULL;
  }
  g_autoptr (McxLabKms) kms = g_new0 (McxLabKms, 1);
  g_autoptr (McxXml) xml = mcx_xml_parse (mcx_reader_from_bytes (bytes), error);
  if (!xml || !read_store (kms, xmlDocGetRootElement (xml), error)) {
    mcx_prefix_error (error, "%s: ", path);
    return NULL;
  }
  return g_steal_pointer (&kms);
}

GPtrArray *
mcx_lab_kms_load_all (GStrv folders, GError **error)
{
  g_autoptr (GPtrArray) all =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_lab_kms_free);

  for (GStrv folder = folders; folder && *folder; folder++) {
    McxLabKms *kms = mcx_lab_kms_load (*folder, error);

    if (!kms)
      return NULL;
    g_ptr_array_add (all, kms);
  }
  return g_steal_pointer (&all);
}

typedef struct {
  guint8 uid[MCX_UID_SIZE];
  guint8 rsk[MCX_SAKKE_POINT_SIZE];
  McxEccsiKey eccsi;
} LabUserKeys;

static void
user_keys_clear (LabUserKeys *keys)
{
  mcx_wipe (keys, sizeof *keys);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (LabUserKeys, user_keys_clear)

/* The keys of @user for one key period. */
static gboolean
issue_keys (const McxLabKms *kms, const gchar *user, guint64 period_number,
    LabUserKeys *keys, GError **error)
{
  const McxCertificate *certificate = kms->certificate;
  const McxKeyPeriod period = { certificate->period_length,
    certificate->period_offset, period_number };
  const McxReader id = { keys->uid, sizeof keys->uid };

  if (!mcx_lab_kms_check_uri (user, "the user's URI", error))
    return FALSE;
  mcx_kdf_uid (user, certificate->kms_uri, &period, keys->uid);
  return mcx_eccsi_issue (kms->ksak, id, &keys->eccsi, error) &&
      mcx_sakke_issue (kms->z, id, keys->rsk, error);
}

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
  mcx_xml_add (*response, "KmsUri", kms->certificate->kms_uri);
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

  mcx_certificate_write (kms->certificate, FALSE, message);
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
  g_auto (LabUserKeys) keys = { 0 };
  const struct {
    const gchar *name;
    McxReader key;
  } fields[] = {
    { "UserDecryptKey", { keys.rsk, sizeof keys.rsk } },
    { "UserSigningKeySSK", { keys.eccsi.ssk, sizeof keys.eccsi.ssk } },
    { "UserPubTokenPVT", { keys.eccsi.pvt, sizeof keys.eccsi.pvt } },
  };

  if (!issue_keys (kms, user, period_number, &keys, error))
    return NULL;

  xmlNode *message = add_message (response, "KmsKeyProv");
  xmlNode *set = mcx_xml_add (message, "KmsKeySet", NULL);
  mcx_xml_set (set, "Version", "1.1.0");
  mcx_xml_add (set, "KmsUri", kms->certificate->kms_uri);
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
  g_autofree gchar *host =
      g_uri_escape_string (kms->certificate->kms_uri, NULL, FALSE);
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
