/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The foreign GMS, which writes its message in hex. Each payload is kept with
 * its own type where "next payload" will stand. */
#include <string.h>

#include "base/text.h"
#include "foreign.h"
#include "support/data.h"

#define SIXTEEN_BYTES "101112131415161718191a1b1c1d1e1f"
#define ADD(payloads, ...) \
  g_ptr_array_add (payloads, g_strdup_printf (__VA_ARGS__))

/* TS 33.179 F.1: the last @digits of the result. */
static gchar *
derive (guint fc, const gchar *hex, gsize digits)
{
  g_autofree gchar *text =
      g_strdup_printf ("%02x%s%04zx", fc, hex, strlen (hex) / 2);
  g_autoptr (GBytes) input = test_hex (text);
  g_autoptr (GBytes) gmk = test_hex (FOREIGN_GMK);
  g_autofree gchar *mac =
      g_compute_hmac_for_bytes (G_CHECKSUM_SHA256, gmk, input);

  return g_strdup (mac + strlen (mac) - digits);
}

static guint32
make_guk_id (Habits habits)
{
  g_autofree gchar *other = foreign_respell (foreign_member (habits));
  g_autofree gchar *user =
      foreign_hex (HAS (SALT_RESPELLED) ? other : foreign_member (habits));
  g_autofree gchar *salt = derive (0x50, user, 7);

  return FOREIGN_GMK_ID ^ (guint32) g_ascii_strtoull (salt, NULL, 16);
}

static gint
periods_late (Habits habits)
{
  return HAS (LATE_TIMESTAMP) ? 3 : HAS (EARLY_TIMESTAMP) ? -3 : 0;
}

static void
add_time (GPtrArray *payloads, Habits habits)
{
  guint32 ntp = FOREIGN_TIME + 25567U * 86400U +
      periods_late (habits) * foreign_period_length (habits);

  if (HAS (TS_32_BITS))
    ADD (payloads, "05 03 %08x", ntp);
  else
    ADD (payloads, "05 %02x %08x 00000000", HAS (TS_NTP), ntp);
}

static void
add_idr (GPtrArray *payloads, Habits habits, guint role, const gchar *hex,
    gboolean nul)
{
  guint type = HAS (ID_TYPE_0) ? 0 : HAS (ID_TYPE_2) ? 2 : 1;

  ADD (payloads, "0e %02x %02x %04zx %s%s", role, type, strlen (hex) / 2 + nul,
      hex, nul ? "00" : "");
}

static guint
choose_role (Habits habits, gboolean responder)
{
  if (HAS (PLAIN_SIGNER) && !responder)
    return 1;
  if (HAS (ROLES_241_AND_240))
    return 241 - responder;
  if (HAS (ROLES_240_AND_241))
    return 240 + responder;
  return (HAS (HASHED) && !HAS (ROLES_1_AND_2) ? 8 : 1) + responder;
}

static void
add_user (
    GPtrArray *payloads, Habits habits, gboolean responder, const gchar *uid)
{
  const gchar *uri = responder ? foreign_member (habits) : foreign_gms (habits);
  g_autofree gchar *other = foreign_respell (uri);
  g_autoptr (GBytes) id = foreign_identifier (habits, uid);
  g_autofree gchar *text = NULL;

  if (!HAS (HASHED) || (HAS (PLAIN_SIGNER) && !responder))
    text = foreign_hex (HAS (IDR_RESPELLED) ? other : uri);
  else if (HAS (UID_AS_TEXT) && HAS (BASE64_ID)) /* one of them unpadded */
    text = mcx_hex_encode (
        g_bytes_get_data (id, NULL), g_bytes_get_size (id) - responder);
  else if (HAS (UID_AS_TEXT))
    text = foreign_hex (uid);
  add_idr (payloads, habits, choose_role (habits, responder), text ? text : uid,
      text && HAS (NUL_AFTER_USER));
}

static void
add_kms (GPtrArray *payloads, Habits habits, gboolean responder)
{
  gboolean role_3 = HAS (ROLE_3_ONCE) || HAS (ROLE_3_TWICE);
  g_autofree gchar *uri =
      foreign_hex (HAS (KMS_ALIAS) ? "community"
                                   : foreign_kms (HAS (PARTNER) && !responder));

  if (!HAS (NO_KMS) && !(responder && HAS (ROLE_3_ONCE)))
    add_idr (payloads, habits, role_3 ? 3 : 6 + responder, uri,
        HAS (NUL_AFTER_KMS) || (HAS (PARTNER) && HAS (NUL_IN_UID)));
}

/* Table E.2-1 with a rate of 5, or none. */
static void
add_policy (GPtrArray *payloads, Habits habits)
{
  const gchar *rate = HAS (RATE_IN_1_BYTE) ? "0d0105"
      : HAS (RATE_IN_2_BYTES)              ? "0d020005"
                                           : "";

  if (*rate || HAS (NO_RATE))
    ADD (payloads,
        "0a 01 00 %04zx 000106 010110 020104 04010c 050100 060100 %s 120104 "
        "130100 140110",
        27 + strlen (rate) / 2, rate);
}

/* Table E.6.1-1: a GMK that is not revoked, with the text "A" and one group. */
static GBytes *
write_parameters (Habits habits)
{
  g_autofree gchar *group = foreign_hex (FOREIGN_GROUP);
  g_autofree gchar *hex = g_strdup_printf (
      "%s 00 00000001 0000000000 00ffffffff 0001 41 0016 01 7b 0012 %s",
      HAS (WRAPPED) || HAS (RELEASE_13) ? "79 002a" : "", group);

  return test_hex (hex);
}

static void
add_parameters (GPtrArray *payloads, Habits habits, guint32 guk_id)
{
  guint type = HAS (RELEASE_13) ? 0x0a
      : HAS (CONTENT_TYPE)      ? 0xc3
      : HAS (TYPE_40)           ? 0x40
                                : 0x43;
  g_autofree gchar *id = g_strdup_printf ("%08x", guk_id);
  g_autofree gchar *head =
      g_strdup_printf ("%02x0000000001%s0001" SIXTEEN_BYTES "%s", type,
          HAS (RELEASE_13) ? SIXTEEN_BYTES : "00000000", id);
  g_autofree gchar *dpck = derive (0x53, id, 32);
  g_autoptr (GBytes) key = test_hex (HAS (RELEASE_13) ? FOREIGN_GMK : dpck);
  g_autoptr (GBytes) iv = test_hex (SIXTEEN_BYTES);
  g_autoptr (GBytes) aad = test_hex (head);
  g_autoptr (GBytes) plain = write_parameters (habits);
  g_autoptr (GBytes) sealed =
      mcx_gcm_seal (g_bytes_get_data (key, NULL), mcx_reader_from_bytes (iv),
          mcx_reader_from_bytes (aad), mcx_reader_from_bytes (plain), NULL);
  gsize size = g_bytes_get_size (sealed);
  g_autofree gchar *body =
      mcx_hex_encode (g_bytes_get_data (sealed, NULL), size);

  size += HAS (CONTENT_TYPE);
  ADD (payloads, "15 07 %04zx %s %02x %04zx %s %s",
      strlen (head) / 2 + 3 + size, head, HAS (CONTENT_TYPE) ? 0x78 : 0,
      size - HAS (SHORT_LENGTH), HAS (CONTENT_TYPE) ? "02" : "", body);
}

static GPtrArray *
list_payloads (Habits habits, const gchar *gms_uid)
{
  GPtrArray *payloads = g_ptr_array_new_with_free_func (g_free);
  g_autofree gchar *uid = foreign_uid (
      habits, foreign_member (habits), FALSE, foreign_period_number (habits));
  g_autofree gchar *sakke = foreign_encapsulate (habits, uid);

  add_time (payloads, habits);
  ADD (payloads, "0b %s" SIXTEEN_BYTES,
      HAS (LONG_RAND) ? "20" SIXTEEN_BYTES : "10");
  add_user (payloads, habits, FALSE, gms_uid);
  add_user (payloads, habits, TRUE, uid);
  add_kms (payloads, habits, FALSE);
  add_kms (payloads, habits, TRUE);
  add_policy (payloads, habits);
  if (HAS (STRANGE_PAYLOADS)) {
    ADD (payloads, "15 f1 0002 abcd"); /* a private extension */
    ADD (payloads, "15 00 0000"); /* a vendor ID */
    ADD (payloads, "0e f5 01 0001 78"); /* an IDR of a private role */
    ADD (payloads, "06 01 0001 78"); /* an ID */
    ADD (payloads, "0d 03 03 ffffffff"); /* a TR: the end of validity */
  }
  ADD (payloads, "1a 01 02 0111 %s", sakke);
  if (HAS (CLEAR_PARAMETERS))
    ADD (
        payloads, "15 07 0015 01 00000001 0000000000 00ffffffff 0000 00000000");
  else
    add_parameters (payloads, habits, make_guk_id (habits));
  return payloads;
}

static void
append_map (GString *hex, Habits habits)
{
  if (HAS (SRTP_ID_MAP))
    g_string_append (hex, "02 00 01 cafebabe 00000000 01 00000000 00000000");
  else if (HAS (GENERIC_MAP))
    g_string_append_printf (hex,
        "01 02 04 00 81 01 000a cafebabe 00000000 0001 08 %08x %08x",
        FOREIGN_GMK_ID, make_guk_id (habits));
  else
    g_string_append (hex, "00 01");
}

GBytes *
foreign_message (Habits habits)
{
  guint64 number = foreign_period_number (habits) - HAS (SIGNER_LAGS) +
      (HAS (SIGNER_BY_TIMESTAMP) ? periods_late (habits) : 0);
  g_autofree gchar *uid =
      foreign_uid (habits, foreign_gms (habits), HAS (PARTNER), number);
  g_autoptr (GPtrArray) payloads = list_payloads (habits, uid);
  g_autoptr (GString) hex = g_string_new (NULL);
  gsize link = strlen ("011a");

  g_string_printf (hex, "011a04 01 %08x", make_guk_id (habits));
  append_map (hex, habits);
  for (guint i = 0; i < payloads->len; i++) {
    const gchar *payload =
        payloads->pdata[HAS (REVERSED) ? payloads->len - 1 - i : i];

    g_string_overwrite_len (hex, link, payload, 2);
    link = hex->len;
    g_string_append_printf (hex, "04%s", payload + 2);
  }

  g_autofree gchar *covered =
      g_strconcat (hex->str, HAS (SHORT_SIGNATURE) ? "" : "2081", NULL);
  g_autofree gchar *signature = foreign_sign (habits, uid, covered);
  g_string_append_printf (hex, "2081%s", signature);
  return test_hex (hex->str);
}
