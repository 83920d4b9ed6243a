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

gboolean
mcx_lab_kms_issue (const McxLabKms *kms, const gchar *user,
    guint64 period_number, McxLabKeys *keys, GError **error)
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

void
mcx_lab_keys_clear (McxLabKeys *keys)
{
  mcx_wipe (keys, sizeof *keys);
}
