/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "certificate.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"

#define USER_ID_FORMAT 2U /* the UID of F.2.1 */
#define PARAMETER_SET 1U /* RFC 6509, appendix A */

/* A field that may be absent, and has one value that we support. */
static gboolean
read_fixed (
    const xmlNode *element, const gchar *name, guint supported, GError **error)
{
  guint64 value = supported;

  if (!mcx_field_read_number (element, name, &value, error))
    return FALSE;
  if (value != supported)
    return mcx_fail (error, MCX_ERROR_KMS,
        "%s is %" G_GUINT64_FORMAT ", and only %u is supported", name, value,
        supported);
  return TRUE;
}

static gboolean
read_period (McxCertificate *self, const xmlNode *element, GError **error)
{
  if (!mcx_field_read_number (
          element, "UserKeyPeriod", &self->period_length, error))
    return FALSE;
  if (self->period_length == 0)
    return mcx_fail (
        error, MCX_ERROR_MALFORMED, "UserKeyPeriod is missing or 0");
  return mcx_field_read_number (
      element, "UserKeyOffset", &self->period_offset, error);
}

gboolean
mcx_certificate_check_domain_count (guint count, GError **error)
{
  return count <= MCX_MAX_KMS_DOMAINS ||
      mcx_fail (error, MCX_ERROR_LIMIT,
          "the KmsDomainList has more than the limit of %u domains",
          MCX_MAX_KMS_DOMAINS);
}

static gboolean
read_domains (McxCertificate *self, const xmlNode *element, GError **error)
{
  const xmlNode *list = mcx_xml_child (element, "KmsDomainList");
  g_autoptr (GStrvBuilder) domains = g_strv_builder_new ();
  guint count = 0;

  for (const xmlNode *item = mcx_xml_child (list, "KmsDomain"); item;
       item = mcx_xml_next (item, "KmsDomain")) {
    g_autofree gchar *domain = mcx_xml_text (item);

    if (!mcx_certificate_check_domain_count (++count, error) ||
        !mcx_text_check_uri_size (strlen (domain), error))
      return FALSE;
    if (*domain)
      g_strv_builder_add (domains, domain);
  }
  self->domains = g_strv_builder_end (domains);
  return TRUE;
}

/* An xs:boolean. It only leads to a warning, so a value that is neither true
 * nor false warns too, and does not cost the certificate. */
static gboolean
is_gateway (const xmlNode *element)
{
  g_autofree gchar *text = mcx_xml_attribute (element, "IsSecurityGateway");

  return text && *g_strstrip (text) &&
      g_ascii_strcasecmp (text, "false") != 0 && !g_str_equal (text, "0");
}

McxCertificate *
mcx_certificate_read (const xmlNode *element, GError **error)
{
  g_autoptr (McxCertificate) self = g_new0 (McxCertificate, 1);

  if (!mcx_field_read_uri (element, "KmsUri", &self->kms_uri, error)) {
    mcx_prefix_error (error, "a certificate is refused: ");
    return NULL;
  }
  if (!read_fixed (element, "UserIdFormat", USER_ID_FORMAT, error) ||
      !read_fixed (element, "ParameterSet", PARAMETER_SET, error) ||
      !mcx_field_read_validity (element, &self->validity, error) ||
      !read_period (self, element, error) ||
      !mcx_field_read_point (element, "PubEncKey", self->sakke_point,
          sizeof self->sakke_point, error) ||
      !mcx_field_read_point (
          element, "PubAuthKey", self->kpak, sizeof self->kpak, error) ||
      !read_domains (self, element, error)) {
    mcx_prefix_error (
        error, "the certificate of %s is refused: ", self->kms_uri);
    return NULL;
  }
  g_autofree gchar *role = mcx_xml_attribute (element, "Role");
  self->external = role && !g_ascii_strcasecmp (role, "External");
  self->gateway = is_gateway (element);
  return g_steal_pointer (&self);
}

gboolean
mcx_certificate_open (McxCertificate *certificate, GError **error)
{
  if (mcx_eccsi_is_point (certificate->kpak))
    certificate->sakke = mcx_sakke_public_new (certificate->sakke_point, NULL);
  if (certificate->sakke)
    return TRUE;
  return mcx_fail (error, MCX_ERROR_KMS,
      "the certificate of %s is refused: %s is not a point of its group; get "
      "it from the KMS again",
      certificate->kms_uri,
      mcx_eccsi_is_point (certificate->kpak) ? "PubEncKey" : "PubAuthKey");
}

void
mcx_certificate_write (
    const McxCertificate *certificate, gboolean external, xmlNode *parent)
{
  xmlNode *element = mcx_xml_add (parent, "KmsCertificate", NULL);

  mcx_xml_set (element, "Version", "1.1.0");
  mcx_xml_set (element, "Role", external ? "External" : "Root");
  if (certificate->gateway)
    mcx_xml_set (element, "IsSecurityGateway", "true");
  mcx_xml_add (element, "KmsUri", certificate->kms_uri);
  mcx_field_add_dates (element, &certificate->validity);
  if (certificate->validity.revoked)
    mcx_xml_add (element, "Revoked", "true");
  mcx_field_add_number (element, "UserIdFormat", USER_ID_FORMAT);
  mcx_field_add_number (element, "UserKeyPeriod", certificate->period_length);
  mcx_field_add_number (element, "UserKeyOffset", certificate->period_offset);
  mcx_field_add_hex (element, "PubEncKey", certificate->sakke_point,
      sizeof certificate->sakke_point);
  mcx_field_add_hex (
      element, "PubAuthKey", certificate->kpak, sizeof certificate->kpak);
  mcx_field_add_number (element, "ParameterSet", PARAMETER_SET);
  if (certificate->domains[0]) {
    xmlNode *list = mcx_xml_add (element, "KmsDomainList", NULL);

    for (guint i = 0; certificate->domains[i]; i++)
      mcx_xml_add (list, "KmsDomain", certificate->domains[i]);
  }
}

void
mcx_certificate_free (McxCertificate *certificate)
{
  g_clear_pointer (&certificate->sakke, mcx_sakke_public_free);
  g_strfreev (certificate->domains);
  g_free (certificate->kms_uri);
  g_free (certificate);
}

gboolean
mcx_certificate_has_keys_of (
    const McxCertificate *certificate, const McxCertificate *other)
{
  return memcmp (certificate->kpak, other->kpak, sizeof other->kpak) == 0 &&
      memcmp (certificate->sakke_point, other->sakke_point,
          sizeof other->sakke_point) == 0;
}

gboolean
mcx_certificate_merge (McxCertificate *certificate, McxCertificate *other)
{
  if (!mcx_certificate_has_keys_of (certificate, other))
    return FALSE;
  if (certificate->validity.revoked || other->validity.revoked)
    certificate->validity.revoked = other->validity.revoked = TRUE;
  if (certificate->gateway || other->gateway)
    certificate->gateway = other->gateway = TRUE;
  if (certificate->period_length != other->period_length ||
      certificate->period_offset != other->period_offset)
    return FALSE;

  mcx_validity_merge (&certificate->validity, &other->validity);
  certificate->external = certificate->external && other->external;
  if (!certificate->domains[0]) {
    g_strfreev (certificate->domains);
    certificate->domains = g_strdupv (other->domains);
  }
  return TRUE;
}
