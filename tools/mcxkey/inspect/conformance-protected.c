/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rows that only a key can check. */
#include "conformance.h"
#include "mikey/codec/parameters.h"
#include "mikey/open/open.h"
#include "mikey/open/recipient.h"
#include "mikey/party.h"

#define PARAMETERS "Key parameters"
#define STATUS_NOT_REVOKED 1U

/* Opening accepts vendors' readings of the signature and the identifier. The
 * table has only the standard's. */
static void
check_readings (McxComparison *comparison, const McxIdentity *identity,
    const McxKeyData *key)
{
  const McxMessage *message = comparison->message;
  const McxKeySet *recipient =
      mcx_identity_find_uid (identity, key->responder.uid);
  const McxKeySet *own = recipient
      ? recipient
      : mcx_identity_find_uid (identity, key->initiator.uid);

  if (!own)
    return;

  const McxCertificate *certificate = mcx_party_find_certificate (identity, own,
      key->initiator.kms_uri, key->created / G_USEC_PER_SEC, NULL);
  const guint8 *start = g_bytes_get_data (message->bytes, NULL);
  const guint8 *value =
      mcx_check_find (message, MCX_PAYLOAD_SIGN, -1)->data.data;
  if (!certificate ||
      !mcx_eccsi_verify (certificate->kpak,
          (McxReader){ key->initiator.uid, MCX_UID_SIZE },
          (McxReader){ start, (gsize) (value - start) }, value))
    mcx_check_depart (comparison, "SIGN", "S data",
        "a signature by the initiator's UID over all bytes before it (RFC 3830 "
        "5.2)",
        "one that verifies only in a vendor's reading, which mcxkey open "
        "names");
  comparison->signature_checked = TRUE;

  if (own->form != MCX_ID_FORM_RAW)
    mcx_check_depart (comparison, "SAKKE", "SAKKE data",
        "the key, encapsulated to the UID (TS 33.179 F.2.1)",
        "encapsulated to the %s form of the UID", mcx_id_form_name (own->form));
  /* Through SAKKE-to-self, the table's own SAKKE data stays closed. */
  comparison->key_checked = recipient != NULL;
}

/* The plain text, where it is protected as the table says; else NULL. */
static GBytes *
decrypt (McxReader data, const McxKeyData *key)
{
  g_auto (McxSecret) dpck = MCX_SECRET_INIT;
  McxEnvelope envelope;

  if (!mcx_envelope_parse (data, &envelope, NULL))
    return NULL;
  mcx_kdf_dpck (&key->secret, envelope.key_id, &dpck);

  /* A missing content type is a departure of its own. */
  GBytes *plain =
      mcx_gcm_open (&dpck, envelope.iv, envelope.aad, envelope.body);
  if (!plain && mcx_reader_take (&envelope.body, 1, NULL))
    plain = mcx_gcm_open (&dpck, envelope.iv, envelope.aad, envelope.body);
  return plain;
}

static void
check_plain (McxComparison *comparison, McxReader plain)
{
  guint8 type;
  guint32 status;

  if (!mcx_reader_take_u8 (&plain, &type) ||
      !mcx_check_number (
          comparison, PARAMETERS, "Key Type", type, comparison->table->type))
    return;
  if (mcx_reader_take_u32 (&plain, &status))
    mcx_check_number (
        comparison, PARAMETERS, "Status", status, STATUS_NOT_REVOKED);

  McxReader text, groups;
  if (!mcx_reader_take (&plain, 2 * MCX_PARAMETERS_TIME_SIZE, NULL) ||
      !mcx_reader_take_prefixed (&plain, 2, &text) ||
      !mcx_reader_take_prefixed (&plain, 2, &groups))
    mcx_check_depart (
        comparison, PARAMETERS, "Group IDs", "present", "not present");
  else if (plain.size > 0)
    mcx_check_remark (comparison,
        "the table does not list the %zu bytes after the Group IDs, which TS "
        "33.179 E.6.6 allows",
        plain.size);
}

/* A key's times, name and groups are its issuer's choice (TS 33.179 E.6). */
static void
remark_on_choices (McxComparison *comparison, const McxKeyData *key)
{
  const struct {
    gboolean differs;
    const gchar *example;
  } choices[] = {
    { key->activation != 0, "Activation Time 0" },
    { key->expiry != 0, "Expiry Time 0" },
    { key->text[0] != '\0', "no Text" },
    { g_strv_length (key->groups) != 1, "one Group ID" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (choices); i++)
    if (choices[i].differs)
      mcx_check_remark (comparison,
          "the test system's key has %s and this one does not, which TS 33.179 "
          "E.6 allows",
          choices[i].example);
}

static void
check_parameters (McxComparison *comparison, const McxKeyData *key)
{
  const McxPayload *payload = mcx_check_find (
      comparison->message, MCX_PAYLOAD_EXTENSION, MCX_EXTENSION_PARAMETERS);

  comparison->parameters_checked = TRUE;
  if (!payload || !comparison->table->parameters)
    return;

  g_autoptr (GBytes) plain = decrypt (payload->data, key);
  if (plain)
    check_plain (comparison, mcx_reader_from_bytes (plain));
  else
    mcx_check_depart (comparison, PARAMETERS, "Data",
        "encrypted with the DPCK (TS 33.180 8.5.4.2)", "%s",
        key->clear_parameters ? "not encrypted"
                              : "encrypted with the key itself");
  remark_on_choices (comparison, key);
}

/* Whether @fault is a departure, which is then added. */
static gboolean
add_fault (McxComparison *comparison, const GError *fault)
{
  static const struct {
    McxError code;
    const gchar *part;
    const gchar *field;
    const gchar *expected;
  } rows[] = {
    { MCX_ERROR_SIGNATURE, "SIGN", "S data", "a signature that verifies" },
    { MCX_ERROR_SAKKE, "SAKKE", "SAKKE data", "the encapsulated key" },
    { MCX_ERROR_PARAMETERS, PARAMETERS, "Data", "this key's parameters" },
  };
  gboolean *const checked[] = { &comparison->signature_checked,
    &comparison->key_checked, &comparison->parameters_checked };

  for (gsize i = 0; i < G_N_ELEMENTS (rows); i++) {
    if (!g_error_matches (fault, MCX_ERROR, (gint) rows[i].code))
      continue;
    mcx_check_depart (comparison, rows[i].part, rows[i].field, rows[i].expected,
        "%s", fault->message);
    *checked[i] = TRUE;
    return TRUE;
  }
  return FALSE;
}

gboolean
mcx_comparison_open (
    McxComparison *comparison, const McxIdentity *identity, GError **error)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) fault = NULL;

  if (mcx_message_open (comparison->message->bytes, identity, NULL, NULL, &key,
          NULL, &fault)) {
    check_readings (comparison, identity, &key);
    check_parameters (comparison, &key);
    return TRUE;
  }
  if (add_fault (comparison, fault))
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&fault));
  return FALSE;
}
