/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The foreign KMS and its partner, with fixed master secrets. */
#include <string.h>

#include "base/text.h"
#include "foreign.h"
#include "labkms/kms-crypto.h"
#include "support/data.h"
#include "support/documents.h"

static const guint8 z[MCX_SAKKE_SCALAR_SIZE] = { 1, 2, 3 };
static const guint8 ksaks[2][MCX_ECCSI_SCALAR_SIZE] = { { 4, 5 }, { 6, 7 } };

const gchar *
foreign_kms (gboolean partner)
{
  return partner ? "kms.b.example" : "kms.a.example";
}

const gchar *
foreign_gms (Habits habits)
{
  const gchar *uri = HAS (PARTNER) ? "sip:gms@b.example" : "sip:gms@a.example";

  return HAS (KEYS_WITHOUT_SIP) ? uri + strlen ("sip:") : uri;
}

/* With a NUL, the first is as long as a UID; the second is so without. */
const gchar *
foreign_member (Habits habits)
{
  return HAS (KEYS_WITHOUT_SIP) ? "robert.firefighter.12@a.example"
                                : "sip:robert.firefighter@a.example";
}

gchar *
foreign_respell (const gchar *uri)
{
  const gchar *colon = strchr (uri, ':');

  return colon ? g_strdup (colon + 1) : g_strconcat ("sip:", uri, NULL);
}

gchar *
foreign_hex (const gchar *text)
{
  return mcx_hex_encode (text, strlen (text));
}

guint64
foreign_period_length (Habits habits)
{
  return HAS (LONG_PERIOD) ? G_GUINT64_CONSTANT (0x123456789a) : 2419200;
}

guint64
foreign_period_number (Habits habits)
{
  guint64 lead = HAS (FROM_1970) ? 0 : G_GUINT64_CONSTANT (25567) * 86400;

  return (FOREIGN_TIME + lead) / foreign_period_length (habits);
}

/* A parameter of TS 33.179 F.2.1, and its length. */
static void
append_parameter (GString *input, gchar *hex)
{
  gsize odd = strlen (hex) % 2;

  g_string_append_printf (
      input, "%s%s%04zx", odd ? "0" : "", hex, (strlen (hex) + odd) / 2);
  g_free (hex);
}

gchar *
foreign_uid (Habits habits, const gchar *user, gboolean partner, guint64 number)
{
  g_autoptr (GString) input = g_string_new ("00");
  const gchar *kms = foreign_kms (partner);
  const guint64 numbers[] = { foreign_period_length (habits), 0, number };

  append_parameter (input, foreign_hex ("MIKEY-SAKKE-UID"));
  append_parameter (input, foreign_hex (user));
  append_parameter (
      input, mcx_hex_encode (kms, strlen (kms) + HAS (NUL_IN_UID)));
  for (gsize i = 0; i < G_N_ELEMENTS (numbers); i++)
    append_parameter (
        input, g_strdup_printf ("%" G_GINT64_MODIFIER "x", numbers[i]));

  g_autoptr (GBytes) bytes = test_hex (input->str);
  return g_compute_checksum_for_bytes (G_CHECKSUM_SHA256, bytes);
}

static gchar *
spell_uid (Habits habits, const gchar *uid)
{
  g_autoptr (GBytes) raw = test_hex (uid);

  return HAS (BASE64_ID)
      ? g_base64_encode (g_bytes_get_data (raw, NULL), g_bytes_get_size (raw))
      : g_strdup (uid);
}

GBytes *
foreign_identifier (Habits habits, const gchar *uid)
{
  if (!HAS (HEX_ID) && !HAS (BASE64_ID))
    return test_hex (uid);

  gchar *text = spell_uid (habits, uid);
  return g_bytes_new_take (text, strlen (text));
}

/* Both KMSs have this SAKKE key, which takes long to make. */
static const guint8 *
get_point (void)
{
  static guint8 point[MCX_SAKKE_POINT_SIZE];

  if (!point[0])
    g_assert_true (mcx_sakke_make_public (z, point, NULL));
  return point;
}

static void
append_key (GString *xml, const gchar *name, const guint8 *key, gsize size)
{
  g_autofree gchar *hex = mcx_hex_encode (key, size);

  g_string_append_printf (xml, "<%s>%s</%s>", name, hex, name);
}

static void
append_certificate (GString *xml, Habits habits, gboolean partner)
{
  guint8 kpak[MCX_ECCSI_POINT_SIZE];

  g_assert_true (mcx_eccsi_make_public (ksaks[partner], kpak, NULL));
  g_string_append_printf (xml,
      "<KmsCertificate><KmsUri>%s</KmsUri>"
      "<UserKeyPeriod>%" G_GUINT64_FORMAT "</UserKeyPeriod>",
      foreign_kms (partner), foreign_period_length (habits));
  append_key (xml, "PubEncKey", get_point (), MCX_SAKKE_POINT_SIZE);
  append_key (xml, "PubAuthKey", kpak, sizeof kpak);
  g_string_append (xml, "</KmsCertificate>");
}

static void
append_key_set (GString *xml, Habits habits, guint64 number)
{
  const gchar *user = foreign_member (habits);
  g_autofree gchar *respelled = foreign_respell (user);
  g_autofree gchar *uid = foreign_uid (habits, user, FALSE, number);
  g_autofree gchar *user_id = spell_uid (habits, uid);
  g_autoptr (GBytes) id = foreign_identifier (habits, uid);
  guint8 rsk[MCX_SAKKE_POINT_SIZE];
  McxEccsiKey key;

  g_assert_true (mcx_sakke_issue (z, mcx_reader_from_bytes (id), rsk, NULL));
  g_assert_true (
      mcx_eccsi_issue (ksaks[0], mcx_reader_from_bytes (id), &key, NULL));
  g_string_append_printf (xml,
      "<KmsKeySet><KmsUri>%s</KmsUri><UserUri>%s</UserUri><UserID>%s</UserID>"
      "<KeyPeriodNo>%" G_GUINT64_FORMAT "</KeyPeriodNo>",
      foreign_kms (FALSE), HAS (XML_RESPELLED) ? respelled : user, user_id,
      number);
  append_key (xml, "UserDecryptKey", rsk, sizeof rsk);
  append_key (xml, "UserSigningKeySSK", key.ssk, sizeof key.ssk);
  append_key (xml, "UserPubTokenPVT", key.pvt, sizeof key.pvt);
  g_string_append (xml, "</KmsKeySet>");
}

McxIdentity *
foreign_identity (Habits habits)
{
  g_autoptr (GString) xml = g_string_new ("<all>");
  g_autoptr (GError) error = NULL;
  guint64 number = foreign_period_number (habits);

  append_certificate (xml, habits, FALSE);
  if (HAS (PARTNER))
    append_certificate (xml, habits, TRUE);
  append_key_set (xml, habits, number);
  if (number > 0 && !HAS (OLD_KEYS_DELETED))
    append_key_set (xml, habits, number - 1);
  g_string_append (xml, "</all>");

  McxIdentity *identity = test_documents_parse (&error, xml->str, NULL);
  g_assert_no_error (error);
  g_assert_cmpuint (identity->problems->len, ==, 0);
  return identity;
}

gchar *
foreign_encapsulate (Habits habits, const gchar *uid)
{
  g_autoptr (GBytes) id = foreign_identifier (habits, uid);
  g_autoptr (GBytes) gmk = test_hex (FOREIGN_GMK);
  static McxSakkePublic *kms;
  guint8 data[MCX_SAKKE_DATA_SIZE];

  if (!kms)
    kms = mcx_sakke_public_new (get_point (), NULL);
  g_assert_true (mcx_sakke_encapsulate (kms, mcx_reader_from_bytes (id),
      g_bytes_get_data (gmk, NULL), data, NULL));
  return mcx_hex_encode (data, sizeof data);
}

gchar *
foreign_sign (Habits habits, const gchar *uid, const gchar *hex)
{
  const guint8 *ksak = ksaks[HAS (PARTNER)];
  g_autoptr (GBytes) identifier = foreign_identifier (habits, uid);
  g_autoptr (GBytes) bytes = test_hex (hex);
  McxReader id = mcx_reader_from_bytes (identifier);
  guint8 kpak[MCX_ECCSI_POINT_SIZE], signature[MCX_ECCSI_SIGNATURE_SIZE];
  McxEccsiKey key;

  g_assert_true (mcx_eccsi_make_public (ksak, kpak, NULL));
  g_assert_true (mcx_eccsi_issue (ksak, id, &key, NULL));
  g_assert_true (mcx_eccsi_sign (
      kpak, id, &key, mcx_reader_from_bytes (bytes), signature, NULL));
  return mcx_hex_encode (signature, sizeof signature);
}
