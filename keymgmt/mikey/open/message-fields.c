/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "message-fields.h"

#include "base/text.h"

#define UID_HEX_SIZE (2 * MCX_UID_SIZE)
#define UID_BASE64_SIZE ((MCX_UID_SIZE + 2) / 3 * 4)

#define ASK_SENDER "; show the sender what `mcxkey inspect` says of it"

/* The payloads of which a message has at most one. */
typedef enum {
  SLOT_TIME,
  SLOT_RAND,
  SLOT_INITIATOR,
  SLOT_RESPONDER,
  SLOT_SAKKE,
  SLOT_SIGNATURE,
  N_REQUIRED_SLOTS,
  SLOT_INITIATOR_KMS = N_REQUIRED_SLOTS,
  SLOT_RESPONDER_KMS,
  SLOT_KMS,
  SLOT_TO_SELF,
  SLOT_PARAMETERS,
  N_SLOTS,
} PayloadSlot;

static const gchar *const slot_names[N_SLOTS] = {
  [SLOT_TIME] = "timestamp",
  [SLOT_RAND] = "RAND",
  [SLOT_INITIATOR] = "initiator",
  [SLOT_RESPONDER] = "responder",
  [SLOT_SAKKE] = "SAKKE payload",
  [SLOT_SIGNATURE] = "signature",
  [SLOT_INITIATOR_KMS] = "initiator's KMS",
  [SLOT_RESPONDER_KMS] = "responder's KMS",
  [SLOT_KMS] = "KMS",
  [SLOT_TO_SELF] = "SAKKE-to-self payload",
  [SLOT_PARAMETERS] = "key parameters payload",
};

static const struct {
  guint8 type;
  guint8 subtype;
  PayloadSlot slot;
} slot_table[] = {
  { MCX_PAYLOAD_T, 0, SLOT_TIME },
  { MCX_PAYLOAD_RAND, 0, SLOT_RAND },
  { MCX_PAYLOAD_SAKKE, 0, SLOT_SAKKE },
  { MCX_PAYLOAD_SIGN, 0, SLOT_SIGNATURE },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_INITIATOR, SLOT_INITIATOR },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_HASHED_INITIATOR, SLOT_INITIATOR },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_GKTP_INITIATOR, SLOT_INITIATOR },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_RESPONDER, SLOT_RESPONDER },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_HASHED_RESPONDER, SLOT_RESPONDER },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_GKTP_RESPONDER, SLOT_RESPONDER },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_INITIATOR_KMS, SLOT_INITIATOR_KMS },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_RESPONDER_KMS, SLOT_RESPONDER_KMS },
  { MCX_PAYLOAD_IDR, MCX_ROLE_ID_KMS, SLOT_KMS },
  { MCX_PAYLOAD_EXTENSION, MCX_EXTENSION_TO_SELF, SLOT_TO_SELF },
  { MCX_PAYLOAD_EXTENSION, MCX_EXTENSION_PARAMETERS, SLOT_PARAMETERS },
};

typedef struct {
  const McxPayload *slots[N_SLOTS];
  const McxPayload *second_kms; /* role 3 once more */
  gboolean policies[G_MAXUINT8 + 1]; /* the numbers of the SP payloads */
} SortedPayloads;

static gboolean
repeated (const gchar *what, GError **error)
{
  return mcx_fail (error, MCX_ERROR_MALFORMED,
      "the message has more than one %s" ASK_SENDER, what);
}

static gboolean
sort_payload (const McxPayload *payload, SortedPayloads *sorted,
    GPtrArray *notes, GError **error)
{
  guint8 subtype =
      payload->type == MCX_PAYLOAD_EXTENSION ? payload->kind : payload->role;

  if (payload->type == MCX_PAYLOAD_SP) {
    if (sorted->policies[payload->policy_number])
      return repeated ("SP payload of the same number", error);
    sorted->policies[payload->policy_number] = TRUE;
    return TRUE;
  }
  for (gsize i = 0; i < G_N_ELEMENTS (slot_table); i++) {
    PayloadSlot slot = slot_table[i].slot;

    if (slot_table[i].type != payload->type || slot_table[i].subtype != subtype)
      continue;
    if (!sorted->slots[slot])
      sorted->slots[slot] = payload;
    else if (slot == SLOT_KMS && !sorted->second_kms)
      sorted->second_kms = payload;
    else
      return repeated (slot_names[slot], error);
    return TRUE;
  }
  mcx_note (notes, "the %s payload at byte %zu is passed over",
      mcx_number_name (MCX_NAMES_PAYLOAD, payload->type), payload->offset);
  return TRUE;
}

static gboolean
sort_payloads (const McxMessage *message, SortedPayloads *sorted,
    GPtrArray *notes, GError **error)
{
  for (guint i = 0; i < message->payloads->len; i++)
    if (!sort_payload (&g_array_index (message->payloads, McxPayload, i),
            sorted, notes, error))
      return FALSE;
  for (PayloadSlot slot = 0; slot < N_REQUIRED_SLOTS; slot++)
    if (!sorted->slots[slot])
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the message has no %s, which TS 33.179 annex E requires; ask the "
          "sender for a message that has it",
          slot_names[slot]);
  if (message->trailing > 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "unsigned bytes follow the signature; check that one message was "
        "copied, and no more");
  return TRUE;
}

static gboolean
read_header (const McxHeader *header, McxMessageFields *fields,
    GPtrArray *notes, GError **error)
{
  if (!mcx_key_type_info (header->csb_id))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "key ID %08x has the undefined purpose tag %u (TS 33.179 "
        "7.3.3)" ASK_SENDER,
        header->csb_id, MCX_KEY_ID_TYPE (header->csb_id));
  fields->csb_id = header->csb_id;
  if (header->verify)
    mcx_note (notes, "the V flag is set, and ignored (RFC 6509 2.2.1)");
  if (header->map_type !=
      (header->n_sessions > 0 ? MCX_MAP_GENERIC_ID : MCX_MAP_EMPTY))
    mcx_note (notes, "the CS ID map has type %u (%s) with #CS = %u",
        header->map_type,
        mcx_number_name (MCX_NAMES_MAP_TYPE, header->map_type),
        header->n_sessions);
  return TRUE;
}

static gboolean
read_time (const McxPayload *payload, McxMessageFields *fields,
    GPtrArray *notes, GError **error)
{
  if (!mcx_payload_get_time (payload, &fields->time))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the timestamp is a counter, which names no key period (RFC 6509 "
        "2.2.1)" ASK_SENDER);
  fields->seconds = fields->time / G_USEC_PER_SEC;
  if (payload->kind != MCX_TS_NTP_UTC)
    mcx_note (notes, "the timestamp has type %s, and is read as UTC",
        mcx_number_name (MCX_NAMES_TS_TYPE, payload->kind));
  return TRUE;
}

static gboolean
read_rand (const McxPayload *payload, McxMessageFields *fields, GError **error)
{
  fields->rand = payload->data;
  return fields->rand.size >= MCX_MIN_RAND_SIZE ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "the RAND has %zu bytes; the sender must use at least %u",
          fields->rand.size, MCX_MIN_RAND_SIZE);
}

static gboolean
read_sakke (const McxPayload *payload, const guint8 **data, GPtrArray *notes,
    GError **error)
{
  if (payload->sakke_params != MCX_SAKKE_PARAMS_1)
    return mcx_fail (error, MCX_ERROR_POLICY,
        "the message uses SAKKE parameter set %u; the sender must use set 1",
        payload->sakke_params);
  if (payload->data.size != MCX_SAKKE_DATA_SIZE)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the SAKKE data has %zu bytes, not %u" ASK_SENDER, payload->data.size,
        MCX_SAKKE_DATA_SIZE);
  if (payload->id_scheme != MCX_ID_SCHEME_HASHED_UID)
    mcx_note (notes, "the SAKKE payload has ID scheme %u, and is read as 2",
        payload->id_scheme);
  *data = payload->data.data;
  return TRUE;
}

/* TS 33.179 E.5 */
static gboolean
read_to_self (const McxPayload *extension, McxMessageFields *fields,
    GPtrArray *notes, GError **error)
{
  McxReader reader = extension->data;
  McxPayload inner;
  guint8 ignored;

  if (!mcx_payload_take (&reader, MCX_PAYLOAD_SAKKE, &inner, &ignored, NULL) ||
      reader.size > 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the SAKKE-to-self extension does not hold one SAKKE "
        "payload" ASK_SENDER);
  return read_sakke (&inner, &fields->sakke_to_self, notes, error);
}

static gboolean
read_signature (
    const McxPayload *payload, McxMessageFields *fields, GError **error)
{
  if (payload->kind != MCX_SIGNATURE_ECCSI)
    return mcx_fail (error, MCX_ERROR_POLICY,
        "the signature has type %u (%s); the sender must use ECCSI (2)",
        payload->kind, mcx_number_name (MCX_NAMES_SIGNATURE, payload->kind));
  if (payload->data.size != MCX_ECCSI_SIGNATURE_SIZE)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the ECCSI signature has %zu bytes, not %u" ASK_SENDER,
        payload->data.size, MCX_ECCSI_SIGNATURE_SIZE);
  fields->signature = payload;
  return TRUE;
}

static gboolean
check_type (
    const McxPayload *idr, const gchar *what, GPtrArray *notes, GError **error)
{
  if (idr->kind > MCX_ID_TYPE_BYTES)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the %s has the undefined ID type %u", what, idr->kind);
  if (idr->kind != MCX_ID_TYPE_URI)
    mcx_note (notes, "an identity has ID type %u (%s), not 1 (URI)", idr->kind,
        mcx_number_name (MCX_NAMES_ID_TYPE, idr->kind));
  return TRUE;
}

/* A hash passes for text less than once in 10^11 times. */
static gboolean
is_text (McxReader bytes)
{
  for (gsize i = 0; i < bytes.size; i++)
    if (g_ascii_iscntrl (bytes.data[i]))
      return FALSE;
  return g_utf8_validate_len ((const gchar *) bytes.data, bytes.size, NULL);
}

/* The UID that @bytes spell in hex or base64, or NULL. */
static GBytes *
decode_uid (McxReader bytes)
{
  const gchar *text = (const gchar *) bytes.data;
  g_autoptr (GBytes) uid = NULL;

  if (bytes.size == UID_HEX_SIZE)
    uid = mcx_hex_decode (text, bytes.size);
  else if (bytes.size == UID_BASE64_SIZE || bytes.size == UID_BASE64_SIZE - 1)
    uid = mcx_base64_decode (text, bytes.size);
  if (!uid || g_bytes_get_size (uid) != MCX_UID_SIZE)
    return NULL;
  return g_steal_pointer (&uid);
}

/* A C string's terminator, which a raw UID only seems to have. */
static gboolean
drop_nul (McxReader *id)
{
  if (id->size == 0 || id->data[id->size - 1] != '\0' ||
      !is_text ((McxReader){ id->data, id->size - 1 }))
    return FALSE;
  id->size--;
  return TRUE;
}

/* Sets the uri of @party, or its uid (RFC 6043 6.6, TS 33.179 E.7).
 * Senders mix up the roles, so the content tells a UID from a URI. Either way
 * the signature and SAKKE then have to hold for that identity. */
static gboolean
read_user (const McxPayload *idr, const gchar *what, McxParty *party,
    GPtrArray *notes, GError **error)
{
  gboolean plain_role = idr->role <= MCX_ROLE_ID_RESPONDER;
  McxReader id = idr->data;

  if (!check_type (idr, what, notes, error))
    return FALSE;
  if (drop_nul (&id))
    mcx_note (notes, "the identity of the %s ends in a NUL", what);

  g_autoptr (GBytes) spelled = decode_uid (id);
  if (spelled) {
    mcx_note (notes, "the UID of the %s is sent as text", what);
    memcpy (party->uid, g_bytes_get_data (spelled, NULL), MCX_UID_SIZE);
  } else if (id.size == MCX_UID_SIZE && !is_text (id)) {
    memcpy (party->uid, id.data, MCX_UID_SIZE);
  } else {
    party->uri = mcx_uri_from_bytes (id, what, MCX_ERROR_MALFORMED, error);
    if (!party->uri)
      return FALSE;
  }

  if (plain_role != (party->uri != NULL) ||
      idr->role > MCX_ROLE_ID_HASHED_RESPONDER)
    mcx_note (notes, "the %s is sent as a %s under role %u", what,
        party->uri ? "URI" : "hashed UID", idr->role);
  return TRUE;
}

/* Sets the kms_uri of @party, and kms_nul in its period, unless @idr is NULL.
 */
static gboolean
read_kms (const McxPayload *idr, const gchar *what, McxParty *party,
    GPtrArray *notes, GError **error)
{
  if (!idr) {
    mcx_note (notes, "the message does not name the %s", what);
    return TRUE;
  }
  if (!check_type (idr, what, notes, error))
    return FALSE;
  if (idr->role == MCX_ROLE_ID_KMS)
    mcx_note (notes, "a KMS is named under role 3, not 6 or 7");

  McxReader uri = idr->data;
  party->period.kms_nul = drop_nul (&uri);
  if (party->period.kms_nul)
    mcx_note (notes, "the URI of a KMS ends in a NUL");
  party->kms_uri = mcx_uri_from_bytes (uri, what, MCX_ERROR_MALFORMED, error);
  return party->kms_uri != NULL;
}

/* Role 3 stands in for roles 6 and 7: once for both, or for each in turn. */
static gboolean
read_parties (const SortedPayloads *sorted, McxMessageFields *fields,
    GPtrArray *notes, GError **error)
{
  const McxPayload *const *slots = sorted->slots;
  const McxPayload *kms_i = slots[SLOT_INITIATOR_KMS];
  const McxPayload *kms_r = slots[SLOT_RESPONDER_KMS];

  if (!kms_i)
    kms_i = slots[SLOT_KMS];
  if (!kms_r)
    kms_r = sorted->second_kms ? sorted->second_kms : slots[SLOT_KMS];
  fields->shared_kms_role = slots[SLOT_KMS] && !slots[SLOT_INITIATOR_KMS] &&
      !slots[SLOT_RESPONDER_KMS];
  fields->private_roles =
      slots[SLOT_INITIATOR]->role == MCX_ROLE_ID_GKTP_INITIATOR &&
      slots[SLOT_RESPONDER]->role == MCX_ROLE_ID_GKTP_RESPONDER;

  return read_user (slots[SLOT_INITIATOR], slot_names[SLOT_INITIATOR],
             &fields->initiator, notes, error) &&
      read_user (slots[SLOT_RESPONDER], slot_names[SLOT_RESPONDER],
          &fields->responder, notes, error) &&
      read_kms (kms_i, slot_names[SLOT_INITIATOR_KMS], &fields->initiator,
          notes, error) &&
      read_kms (kms_r, slot_names[SLOT_RESPONDER_KMS], &fields->responder,
          notes, error);
}

gboolean
mcx_message_fields_read (const McxMessage *message, McxMessageFields *fields,
    GPtrArray *notes, GError **error)
{
  SortedPayloads sorted = { 0 };
  const McxPayload *const *slots = sorted.slots;

  if (!sort_payloads (message, &sorted, notes, error))
    return FALSE;
  fields->parameters = slots[SLOT_PARAMETERS];
  return read_header (&message->header, fields, notes, error) &&
      read_time (slots[SLOT_TIME], fields, notes, error) &&
      read_rand (slots[SLOT_RAND], fields, error) &&
      read_parties (&sorted, fields, notes, error) &&
      read_sakke (slots[SLOT_SAKKE], &fields->sakke, notes, error) &&
      (!slots[SLOT_TO_SELF] ||
          read_to_self (slots[SLOT_TO_SELF], fields, notes, error)) &&
      read_signature (slots[SLOT_SIGNATURE], fields, error);
}

void
mcx_message_fields_clear (McxMessageFields *fields)
{
  mcx_party_clear (&fields->initiator);
  mcx_party_clear (&fields->responder);
}
