/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-set.h"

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

static void
add_number (GArray *numbers, guint64 number)
{
  for (guint i = 0; i < numbers->len; i++) {
    if (g_array_index (numbers, guint64, i) == number)
      return;
  }
  g_array_append_val (numbers, number);
}

/* The period numbers that @claim may be for, the likeliest first. A KMS issues
 * keys for the present period and for the next. */
static GArray *
list_numbers (const McxClaim *claim, const McxCertificate *certificate)
{
  GArray *numbers = g_array_new (FALSE, FALSE, sizeof (guint64));
  const gint64 dates[] = { claim->validity.from, claim->sent };

  if (claim->number != MCX_NO_PERIOD_NUMBER)
    add_number (numbers, claim->number);
  for (gsize i = 0; i < G_N_ELEMENTS (dates); i++) {
    if (dates[i] == G_MININT64)
      continue;
    guint64 number = mcx_certificate_period_at (certificate, dates[i]).number;
    add_number (numbers, number);
    add_number (numbers, number + 1);
  }
  return numbers;
}

/* Whether the signing key of @claim is for some form of @uid, and which. */
static gboolean
find_form (const McxClaim *claim, const McxCertificate *certificate,
    const guint8 uid[MCX_UID_SIZE], McxIdForm *form)
{
  McxIdBuffer buffer;

  for (*form = 0; *form < MCX_N_ID_FORMS; (*form)++) {
    if (mcx_eccsi_validate (certificate->kpak,
            mcx_id_encode (uid, *form, &buffer), &claim->eccsi))
      return TRUE;
  }
  return FALSE;
}

/* Finds the period, UID and form by the signing key, which is cheap to check,
 * so that the pairing is computed once. */
static gboolean
find_identifier (const McxClaim *claim, McxKeySet *set)
{
  const McxCertificate *certificate = set->certificate;
  g_autoptr (GArray) numbers = list_numbers (claim, certificate);

  for (guint i = 0; i < numbers->len; i++) {
    set->period = (McxKeyPeriod){ certificate->period_length,
      certificate->period_offset, g_array_index (numbers, guint64, i) };
    mcx_kdf_uid (claim->user, claim->kms_uri, &set->period, set->uid);
    if (find_form (claim, certificate, set->uid, &set->form))
      return TRUE;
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
prove (const McxClaim *claim, McxKeySet *set)
{
  McxIdBuffer buffer;

  if (find_identifier (claim, set)) {
    set->sakke = mcx_sakke_receiver_new (set->certificate->sakke,
        mcx_id_encode (set->uid, set->form, &buffer), claim->rsk, NULL);
    return set->sakke ? FAULT_NONE : FAULT_DECRYPTION_KEY;
  }
  if (claim->number == MCX_NO_PERIOD_NUMBER)
    return FAULT_NO_PERIOD;
  if (claim->has_user_id &&
      find_form (claim, set->certificate, claim->user_id, &set->form))
    return FAULT_OTHER_UID;
  return FAULT_SIGNING_KEY;
}

McxKeySet *
mcx_claim_validate (
    const McxClaim *claim, const GPtrArray *certificates, GError **error)
{
  g_autoptr (McxKeySet) set = g_new0 (McxKeySet, 1);
  Fault nearest = FAULT_SIGNING_KEY;

  if (!certificates || certificates->len == 0)
    return mcx_fail_null (error, MCX_ERROR_KMS,
        "there is no certificate of its KMS, %s; add that KMS's Init response",
        claim->kms_uri);
  for (guint i = 0; i < certificates->len && nearest != FAULT_NONE; i++) {
    set->certificate = certificates->pdata[i];
    Fault fault = prove (claim, set);
    nearest = MAX (nearest, fault);
  }
  if (nearest != FAULT_NONE)
    return mcx_fail_null (error, MCX_ERROR_IDENTITY,
        "%s under the certificate of %s; get both from the KMS again",
        fault_texts[nearest], claim->kms_uri);

  set->user = g_strdup (claim->user);
  set->validity = claim->validity;
  set->eccsi = claim->eccsi;
  return g_steal_pointer (&set);
}

void
mcx_key_set_free (McxKeySet *key_set)
{
  g_clear_pointer (&key_set->sakke, mcx_sakke_receiver_free);
  mcx_eccsi_key_clear (&key_set->eccsi);
  g_free (key_set->user);
  g_free (key_set);
}
