/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-set.h"

#include <string.h>

#include "base/text.h"
#include "certificate.h"

McxReader
mcx_id_encode (
    const guint8 uid[MCX_UID_SIZE], McxIdForm form, McxIdBuffer *buffer)
{
  if (form == MCX_ID_FORM_RAW) {
    memcpy (buffer->bytes, uid, MCX_UID_SIZE);
    return (McxReader){ buffer->bytes, MCX_UID_SIZE };
  }
  g_autofree gchar *text = form == MCX_ID_FORM_BASE64
      ? g_base64_encode (uid, MCX_UID_SIZE)
      : mcx_hex_encode (uid, MCX_UID_SIZE);
  gsize size = 0;
  for (; text[size]; size++)
    buffer->bytes[size] =
        (guint8) (form == MCX_ID_FORM_HEX_UPPER ? g_ascii_toupper (text[size])
                                                : text[size]);
  return (McxReader){ buffer->bytes, size };
}

const gchar *
mcx_id_form_name (McxIdForm form)
{
  static const gchar *const names[MCX_N_ID_FORMS] = {
    [MCX_ID_FORM_RAW] = "raw",
    [MCX_ID_FORM_HEX] = "hex",
    [MCX_ID_FORM_HEX_UPPER] = "upper-case hex",
    [MCX_ID_FORM_BASE64] = "base64",
  };

  return names[form];
}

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

McxRawKeySet *
mcx_raw_key_set_new (const gchar *origin)
{
  McxRawKeySet *raw = g_new0 (McxRawKeySet, 1);

  raw->origin = g_strdup (origin);
  raw->number = MCX_NO_PERIOD_NUMBER;
  return raw;
}

void
mcx_raw_key_set_free (McxRawKeySet *raw)
{
  g_free (raw->origin);
  g_free (raw->kms_uri);
  g_free (raw->user);
  mcx_wipe (raw, sizeof *raw);
  g_free (raw);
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
read_user_id (McxRawKeySet *raw, const xmlNode *field)
{
  g_autofree gchar *text = mcx_xml_text (field);

  if (!text)
    return;
  g_autoptr (GBytes) hex = mcx_hex_decode (text, strlen (text));
  g_autoptr (GBytes) base64 = mcx_base64_decode (text, strlen (text));
  GBytes *bytes = hex ? hex : base64;
  raw->has_user_id = bytes && g_bytes_get_size (bytes) == MCX_UID_SIZE;
  if (raw->has_user_id)
    memcpy (raw->user_id, g_bytes_get_data (bytes, NULL), MCX_UID_SIZE);
}

gboolean
mcx_raw_key_set_read (McxRawKeySet *raw, const xmlNode *element,
    const McxResponseHeader *header, GError **error)
{
  raw->sent = header->sent;
  read_user_id (raw, mcx_xml_child (element, "UserID"));
  return read_uri_or (element, "UserUri", header->user, &raw->user, error) &&
      mcx_field_read_number (element, "KeyPeriodNo", &raw->number, error) &&
      read_uri_or (element, "KmsUri", header->kms_uri, &raw->kms_uri, error) &&
      mcx_field_read_validity (element, &raw->validity, error) &&
      mcx_field_read_point (
          element, "UserDecryptKey", raw->rsk, sizeof raw->rsk, error) &&
      mcx_field_read_scalar (element, "UserSigningKeySSK", raw->eccsi.ssk,
          sizeof raw->eccsi.ssk, error) &&
      mcx_field_read_point (element, "UserPubTokenPVT", raw->eccsi.pvt,
          sizeof raw->eccsi.pvt, error);
}

gchar *
mcx_raw_key_set_describe (const McxRawKeySet *raw)
{
  if (!raw->user)
    return g_strdup ("a key set");
  if (raw->number == MCX_NO_PERIOD_NUMBER)
    return g_strdup_printf ("the key set of %s", raw->user);
  return g_strdup_printf ("the key set of %s for key period %" G_GUINT64_FORMAT,
      raw->user, raw->number);
}

GBytes *
mcx_raw_key_set_digest (const McxRawKeySet *raw)
{
  const McxReader parts[] = {
    { (const guint8 *) raw->kms_uri, strlen (raw->kms_uri) + 1 },
    { (const guint8 *) raw->user, strlen (raw->user) + 1 },
    { (const guint8 *) &raw->number, sizeof raw->number },
    { raw->rsk, sizeof raw->rsk },
    { raw->eccsi.ssk, sizeof raw->eccsi.ssk },
    { raw->eccsi.pvt, sizeof raw->eccsi.pvt },
  };
  guint8 digest[MCX_HASH_SIZE];

  mcx_sha256 (parts, G_N_ELEMENTS (parts), digest);
  return g_bytes_new (digest, sizeof digest);
}

static void
add_number (GArray *numbers, guint64 number)
{
  for (guint i = 0; i < numbers->len; i++) {
    if (g_array_index (numbers, guint64, i) == number)
      return;
  }
  g_array_append_val (numbers, number);
}

/* A KMS issues keys for the present period and for the next. */
static void
add_present_and_next (
    GArray *numbers, const McxCertificate *certificate, gint64 time)
{
  guint64 number = mcx_certificate_period_at (certificate, time).number;

  add_number (numbers, number);
  add_number (numbers, number + 1);
}

/* The period numbers that @raw may be for, the likeliest first. */
static GArray *
list_numbers (const McxRawKeySet *raw, const McxCertificate *certificate)
{
  GArray *numbers = g_array_new (FALSE, FALSE, sizeof (guint64));
  const gint64 dates[] = { raw->validity.from, raw->sent };

  if (raw->number != MCX_NO_PERIOD_NUMBER)
    add_number (numbers, raw->number);
  for (gsize i = 0; i < G_N_ELEMENTS (dates); i++) {
    if (dates[i] == G_MININT64)
      continue;
    add_present_and_next (numbers, certificate, dates[i]);
    if (raw->number == MCX_NO_PERIOD_NUMBER) /* as if counted from 1970 */
      add_present_and_next (
          numbers, certificate, dates[i] - MCX_SECONDS_FROM_1900_TO_1970);
  }
  return numbers;
}

/* Whether the signing key of @raw is for some form of @uid, and which. */
static gboolean
find_form (const McxRawKeySet *raw, const McxCertificate *certificate,
    const guint8 uid[MCX_UID_SIZE], McxIdForm *form)
{
  McxIdBuffer buffer;

  for (*form = 0; *form < MCX_N_ID_FORMS; (*form)++) {
    if (mcx_eccsi_validate (certificate->kpak,
            mcx_id_encode (uid, *form, &buffer), &raw->eccsi))
      return TRUE;
  }
  return FALSE;
}

/* Sets the UID of @set for its period, and returns the user that it stands for.
 * That is as F.2.1 says, unless UserID shows that the KMS hashed a NUL after
 * its own URI, or the user's URI as @respelled (may be NULL). */
static const gchar *
derive_uid (const McxRawKeySet *raw, const gchar *respelled, McxKeySet *set)
{
  const gchar *const users[] = { raw->user, respelled, NULL };

  for (gsize i = 0; raw->has_user_id && users[i]; i++) {
    for (gboolean nul = FALSE; nul <= TRUE; nul++) {
      set->period.kms_nul = nul;
      mcx_kdf_uid (users[i], raw->kms_uri, &set->period, set->uid);
      if (memcmp (set->uid, raw->user_id, MCX_UID_SIZE) == 0)
        return users[i];
    }
  }
  set->period.kms_nul = FALSE;
  mcx_kdf_uid (raw->user, raw->kms_uri, &set->period, set->uid);
  return raw->user;
}

/* Finds the user, period, UID and form by the signing key, which is cheap to
 * check, so that the pairing is computed once. */
static gboolean
find_identifier (const McxRawKeySet *raw, McxKeySet *set)
{
  const McxCertificate *certificate = set->certificate;
  g_autoptr (GArray) numbers = list_numbers (raw, certificate);
  g_autofree gchar *respelled = mcx_uri_respell (raw->user);

  for (guint i = 0; i < numbers->len; i++) {
    set->period = (McxKeyPeriod){ certificate->period_length,
      certificate->period_offset, g_array_index (numbers, guint64, i) };
    const gchar *user = derive_uid (raw, respelled, set);

    if (find_form (raw, certificate, set->uid, &set->form)) {
      g_free (set->user);
      set->user = g_strdup (user);
      return TRUE;
    }
  }
  return FALSE;
}

/* How near a key set came to being valid; the nearest explains a refusal. */
typedef enum {
  FAULT_SIGNING_KEY,
  FAULT_NO_PERIOD,
  FAULT_OTHER_UID,
  FAULT_DECRYPTION_KEY,
  FAULT_NONE,
} Fault;

static const gchar *const fault_texts[FAULT_NONE] = {
  [FAULT_SIGNING_KEY] = "its signing key (SSK and PVT) is not valid",
  [FAULT_NO_PERIOD] = "it has no KeyPeriodNo, and no date leads to a period "
                      "for which it is valid",
  [FAULT_OTHER_UID] = "its keys are for its UserID, but that is not the UID of "
                      "this user and key period",
  [FAULT_DECRYPTION_KEY] = "its decryption key (RSK) is not valid",
};

static Fault
prove (const McxRawKeySet *raw, McxKeySet *set)
{
  McxIdBuffer buffer;

  if (find_identifier (raw, set)) {
    set->sakke = mcx_sakke_receiver_new (set->certificate->sakke,
        mcx_id_encode (set->uid, set->form, &buffer), raw->rsk, NULL);
    return set->sakke ? FAULT_NONE : FAULT_DECRYPTION_KEY;
  }
  if (raw->number == MCX_NO_PERIOD_NUMBER)
    return FAULT_NO_PERIOD;
  if (raw->has_user_id &&
      find_form (raw, set->certificate, raw->user_id, &set->form))
    return FAULT_OTHER_UID;
  return FAULT_SIGNING_KEY;
}

McxKeySet *
mcx_raw_key_set_validate (
    const McxRawKeySet *raw, const GPtrArray *certificates, GError **error)
{
  g_autoptr (McxKeySet) set = g_new0 (McxKeySet, 1);
  Fault nearest = FAULT_SIGNING_KEY;

  if (!certificates || certificates->len == 0)
    return mcx_fail_null (error, MCX_ERROR_KMS,
        "there is no certificate of its KMS, %s; add that KMS's Init response",
        raw->kms_uri);
  for (guint i = 0; i < certificates->len && nearest != FAULT_NONE; i++) {
    set->certificate = certificates->pdata[i];
    Fault fault = prove (raw, set);
    nearest = MAX (nearest, fault);
  }
  if (nearest != FAULT_NONE)
    return mcx_fail_null (error, MCX_ERROR_IDENTITY,
        "%s under the certificate of %s; get both from the KMS again",
        fault_texts[nearest], raw->kms_uri);

  set->validity = raw->validity;
  set->eccsi = raw->eccsi;
  return g_steal_pointer (&set);
}

gboolean
mcx_key_set_is_duplicate (const McxKeySet *set, const McxKeySet *other)
{
  return other->form == set->form &&
      memcmp (other->uid, set->uid, sizeof set->uid) == 0 &&
      mcx_certificate_has_keys_of (set->certificate, other->certificate);
}

void
mcx_key_set_free (McxKeySet *key_set)
{
  g_clear_pointer (&key_set->sakke, mcx_sakke_receiver_free);
  mcx_eccsi_key_clear (&key_set->eccsi);
  g_free (key_set->user);
  g_free (key_set);
}
