/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "claims.h"

#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"
#include "mikey/codec/idr.h"
#include "mikey/codec/notes.h"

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
} Slot;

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
  Slot slot;
} routes[] = {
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
} Sorted;

static gboolean
repeated (const gchar *what, GError **error)
{
  return mcx_fail (error, MCX_ERROR_MALFORMED,
      "the message has more than one %s" ASK_SENDER, what);
}

static gboolean
sort_payload (
    const McxPayload *payload, Sorted *sorted, GPtrArray *notes, GError **error)
{
  guint8 subtype =
      payload->type == MCX_PAYLOAD_EXTENSION ? payload->kind : payload->role;

  if (payload->type == MCX_PAYLOAD_SP) {
    if (sorted->policies[payload->policy_number])
      return repeated ("SP payload of the same number", error);
    sorted->policies[payload->policy_number] = TRUE;
    return TRUE;
  }
  for (gsize i = 0; i < G_N_ELEMENTS (routes); i++) {
    Slot slot = routes[i].slot;

    if (routes[i].type != payload->type || routes[i].subtype != subtype)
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
sort_payloads (
    const McxMessage *message, Sorted *sorted, GPtrArray *notes, GError **error)
{
  for (guint i = 0; i < message->payloads->len; i++)
    if (!sort_payload (&g_array_index (message->payloads, McxPayload, i),
            sorted, notes, error))
      return FALSE;
  for (Slot slot = 0; slot < N_REQUIRED_SLOTS; slot++)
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
read_header (const McxHeader *header, McxClaims *claims, GPtrArray *notes,
    GError **error)
{
  if (!mcx_key_type_info (header->csb_id))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "key ID %08x has the undefined purpose tag %u (TS 33.179 "
        "7.3.3)" ASK_SENDER,
        header->csb_id, MCX_KEY_ID_TYPE (header->csb_id));
  claims->csb_id = header->csb_id;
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
read_time (const McxPayload *payload, McxClaims *claims, GPtrArray *notes,
    GError **error)
{
  if (!mcx_payload_get_time (payload, &claims->time))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the timestamp is a counter, which names no key period (RFC 6509 "
        "2.2.1)" ASK_SENDER);
  claims->seconds = claims->time / G_USEC_PER_SEC;
  if (payload->kind != MCX_TS_NTP_UTC)
    mcx_note (notes, "the timestamp has type %s, and is read as UTC",
        mcx_number_name (MCX_NAMES_TS_TYPE, payload->kind));
  return TRUE;
}

static gboolean
read_rand (const McxPayload *payload, McxClaims *claims, GError **error)
{
  claims->rand = payload->data;
  return claims->rand.size >= MCX_MIN_RAND_SIZE ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "the RAND has %zu bytes; the sender must use at least %u",
          claims->rand.size, MCX_MIN_RAND_SIZE);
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
read_to_self (const McxPayload *extension, McxClaims *claims, GPtrArray *notes,
    GError **error)
{
  McxReader reader = extension->data;
  McxPayload inner;
  guint8 ignored;

  if (!mcx_payload_take (&reader, MCX_PAYLOAD_SAKKE, &inner, &ignored, NULL) ||
      reader.size > 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the SAKKE-to-self extension does not hold one SAKKE "
        "payload" ASK_SENDER);
  return read_sakke (&inner, &claims->sakke_to_self, notes, error);
}

static gboolean
read_signature (const McxPayload *payload, McxClaims *claims, GError **error)
{
  if (payload->kind != MCX_SIGNATURE_ECCSI)
    return mcx_fail (error, MCX_ERROR_POLICY,
        "the signature has type %u (%s); the sender must use ECCSI (2)",
        payload->kind, mcx_number_name (MCX_NAMES_SIGNATURE, payload->kind));
  if (payload->data.size != MCX_ECCSI_SIGNATURE_SIZE)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the ECCSI signature has %zu bytes, not %u" ASK_SENDER,
        payload->data.size, MCX_ECCSI_SIGNATURE_SIZE);
  claims->signature = payload;
  return TRUE;
}

/* Role 3 stands in for roles 6 and 7: once for both, or for each in turn. */
static gboolean
read_parties (
    const Sorted *sorted, McxClaims *claims, GPtrArray *notes, GError **error)
{
  const McxPayload *const *slots = sorted->slots;
  const McxPayload *kms_i = slots[SLOT_INITIATOR_KMS];
  const McxPayload *kms_r = slots[SLOT_RESPONDER_KMS];

  if (!kms_i)
    kms_i = slots[SLOT_KMS];
  if (!kms_r)
    kms_r = sorted->second_kms ? sorted->second_kms : slots[SLOT_KMS];
  claims->shared_kms_role = slots[SLOT_KMS] && !slots[SLOT_INITIATOR_KMS] &&
      !slots[SLOT_RESPONDER_KMS];
  claims->private_roles =
      slots[SLOT_INITIATOR]->role == MCX_ROLE_ID_GKTP_INITIATOR &&
      slots[SLOT_RESPONDER]->role == MCX_ROLE_ID_GKTP_RESPONDER;

  return mcx_idr_read_user (slots[SLOT_INITIATOR], slot_names[SLOT_INITIATOR],
             &claims->initiator, notes, error) &&
      mcx_idr_read_user (slots[SLOT_RESPONDER], slot_names[SLOT_RESPONDER],
          &claims->responder, notes, error) &&
      mcx_idr_read_kms (kms_i, slot_names[SLOT_INITIATOR_KMS],
          &claims->initiator, notes, error) &&
      mcx_idr_read_kms (kms_r, slot_names[SLOT_RESPONDER_KMS],
          &claims->responder, notes, error);
}

gboolean
mcx_claims_gather (const McxMessage *message, McxClaims *claims,
    GPtrArray *notes, GError **error)
{
  Sorted sorted = { 0 };
  const McxPayload *const *slots = sorted.slots;

  if (!sort_payloads (message, &sorted, notes, error))
    return FALSE;
  claims->parameters = slots[SLOT_PARAMETERS];
  return read_header (&message->header, claims, notes, error) &&
      read_time (slots[SLOT_TIME], claims, notes, error) &&
      read_rand (slots[SLOT_RAND], claims, error) &&
      read_parties (&sorted, claims, notes, error) &&
      read_sakke (slots[SLOT_SAKKE], &claims->sakke, notes, error) &&
      (!slots[SLOT_TO_SELF] ||
          read_to_self (slots[SLOT_TO_SELF], claims, notes, error)) &&
      read_signature (slots[SLOT_SIGNATURE], claims, error);
}

void
mcx_claims_clear (McxClaims *claims)
{
  mcx_party_clear (&claims->initiator);
  mcx_party_clear (&claims->responder);
}
