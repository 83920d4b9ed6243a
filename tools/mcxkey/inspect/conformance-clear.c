/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rows that need no key, and the choice of the closest table. */
#include "base/text.h"
#include "conformance.h"
#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"
#include "mikey/codec/parameters.h"
#include "mikey/codec/policy.h"

#define HEADER "Common Header"
#define MAP "CS ID map info"
#define POLICY "Security Properties"
#define PARAMETERS "Key parameters"

#define SSRC_SIZE 4U
#define SSRC_ROC_SEQ_SIZE 10U

/* The key parameters of table 3. */
#define MESSAGE_TYPE 0xc3U
#define ALGORITHM_AES_128_GCM 0x01U
#define PAYLOAD_IEI 0x78U
#define CONTENT_TYPE_BINARY 0x02U

typedef enum {
  REQUIRED,
  UNLISTED, /* the standards allow it, and the table is silent */
  BARRED,
} PartPresence;

typedef struct TablePart TablePart;
struct TablePart {
  const gchar *name;
  guint8 type;
  guint8 variant; /* the ID role or extension type */
  guint8 hashed_role; /* what stands in for it under TS 33.179 E.7 */
  void (*check) (McxComparison *, const TablePart *, const McxPayload *);
  /* NULL where every table requires it. */
  PartPresence (*presence) (const McxComparison *);
  const gchar *allowed_by; /* where it can be unlisted */
};

/* Tables 1 and 2A have the same parameters. */
static const struct {
  guint8 type;
  guint8 value;
} policy_rows[] = {
  { MCX_SP_CIPHER, MCX_CIPHER_AES_GCM },
  { MCX_SP_KEY_SIZE, MCX_SECRET_SIZE },
  { MCX_SP_SALT_SIZE, MCX_MASTER_SALT_SIZE },
  { MCX_SP_PRF, 0 },
  { MCX_SP_DERIVATION_RATE, 0 },
  { MCX_SP_AEAD_TAG_SIZE, 16 },
};

/* The common header and its map. The parser has already refused any other
 * version and data type. */

static void
check_purpose (McxComparison *comparison)
{
  const McxTable *table = comparison->table;
  guint32 csb_id = comparison->message->header.csb_id;
  const McxKeyTypeInfo *found = mcx_key_type_info (csb_id);

  if (table->name ? MCX_KEY_ID_TYPE (csb_id) == table->type : found != NULL)
    return;

  g_autofree gchar *expected = table->name
      ? g_strdup_printf ("purpose tag %u (%s)", table->type,
            mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (table->type))->name)
      : g_strdup ("a purpose tag of TS 33.180 annex G");
  mcx_check_depart (comparison, HEADER, "CSB ID", expected,
      "%08x, with purpose tag %u (%s)", csb_id, MCX_KEY_ID_TYPE (csb_id),
      found ? found->name : "undefined");
}

static void
check_cs_id (McxComparison *comparison, guint8 cs_id)
{
  McxKeyType type = comparison->table->type;
  const guint8 *ids = mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (type))->cs_id;

  if (type == MCX_KEY_TYPE_PCK) {
    if (cs_id > ids[MCX_SERVICE_MCVIDEO] + 1)
      mcx_check_depart (comparison, MAP, "CS ID",
          "0 or 1 (MCPTT), 2 or 3 (MCVideo)", "%u", cs_id);
  } else if (cs_id == ids[MCX_SERVICE_MCVIDEO]) {
    mcx_check_remark (comparison,
        "CS ID %u is MCVideo's (TS 33.180 table E.1.3-1); the table covers "
        "MCVideo, but prints only MCPTT's",
        cs_id);
  } else {
    mcx_check_named (comparison, MAP, "CS ID", cs_id, ids[MCX_SERVICE_MCPTT],
        MCX_NAMES_CS_ID);
  }
}

static void
check_session (McxComparison *comparison, const McxCryptoSession *session)
{
  check_cs_id (comparison, session->cs_id);
  mcx_check_named (comparison, MAP, "Prot type", session->protocol,
      MCX_PROTOCOL_SRTP, MCX_NAMES_PROTOCOL);
  mcx_check_number (comparison, MAP, "#P", session->policies.size, 1);
  if (session->data.size > 0)
    mcx_check_number (comparison, MAP, "Session Data Length",
        session->data.size, session->s_flag ? SSRC_ROC_SEQ_SIZE : SSRC_SIZE);
}

static void
check_map (McxComparison *comparison)
{
  const McxMessage *message = comparison->message;
  const McxHeader *header = &message->header;
  gboolean may_map = comparison->table->may_map;
  gboolean has_map = may_map && header->n_sessions > 0;

  if (header->n_sessions > (may_map ? 1 : 0))
    mcx_check_depart (comparison, HEADER, "#CS", may_map ? "0 or 1" : "0", "%u",
        header->n_sessions);
  if (!mcx_check_named (comparison, HEADER, "CS ID map type", header->map_type,
          has_map ? MCX_MAP_GENERIC_ID : MCX_MAP_EMPTY, MCX_NAMES_MAP_TYPE))
    return;
  for (guint i = 0; i < message->sessions->len; i++)
    check_session (
        comparison, &g_array_index (message->sessions, McxCryptoSession, i));
}

static void
check_header (McxComparison *comparison)
{
  const McxHeader *header = &comparison->message->header;

  mcx_check_number (comparison, HEADER, "V", header->verify, 0);
  mcx_check_named (comparison, HEADER, "PRF func", header->prf,
      MCX_PRF_HMAC_SHA_256, MCX_NAMES_PRF);
  check_purpose (comparison);
  if (comparison->table->name)
    check_map (comparison);
}

/* The fields of each payload. */

static gchar *
name_parameter (guint8 type)
{
  return g_strdup_printf (
      "Policy param %u (%s)", type, mcx_number_name (MCX_NAMES_SP_TYPE, type));
}

/* @seen has a flag for each of policy_rows. */
static void
check_policy_parameter (
    McxComparison *comparison, const McxPolicyParam *param, gboolean *seen)
{
  g_autofree gchar *field = name_parameter (param->type);
  gsize row = 0;

  while (
      row < G_N_ELEMENTS (policy_rows) && policy_rows[row].type != param->type)
    row++;
  if (row == G_N_ELEMENTS (policy_rows)) {
    mcx_check_depart (comparison, POLICY, field, "not present", "present");
    return;
  }
  if (seen[row])
    mcx_check_depart (comparison, POLICY, field, "once", "again");
  else if (param->value == G_MAXUINT64)
    mcx_check_depart (
        comparison, POLICY, field, "a number", "%zu bytes", param->bytes.size);
  else
    mcx_check_number (
        comparison, POLICY, field, param->value, policy_rows[row].value);
  seen[row] = TRUE;
}

static void
check_policy_parameters (McxComparison *comparison, McxReader rest)
{
  gboolean seen[G_N_ELEMENTS (policy_rows)] = { FALSE };
  McxPolicyParam param;

  while (mcx_policy_param_take (&rest, &param))
    check_policy_parameter (comparison, &param, seen);
  if (rest.size > 0)
    mcx_check_depart (comparison, POLICY, "Policy param length",
        "whole parameters", "%zu bytes left over", rest.size);
  for (gsize row = 0; row < G_N_ELEMENTS (policy_rows); row++) {
    g_autofree gchar *field = name_parameter (policy_rows[row].type);
    g_autofree gchar *value = g_strdup_printf ("%u", policy_rows[row].value);

    if (!seen[row])
      mcx_check_depart (comparison, POLICY, field, value, "not present");
  }
}

static void
check_policy (
    McxComparison *comparison, const TablePart *part, const McxPayload *payload)
{
  const GArray *sessions = comparison->message->sessions;

  if (part->presence (comparison) != REQUIRED)
    return;
  if (sessions->len > 0) {
    McxReader numbers = g_array_index (sessions, McxCryptoSession, 0).policies;
    guint8 number;

    if (mcx_reader_take_u8 (&numbers, &number))
      mcx_check_number (
          comparison, POLICY, "Policy no", payload->policy_number, number);
  }
  if (mcx_check_named (comparison, POLICY, "Prot type", payload->protocol,
          MCX_PROTOCOL_SRTP, MCX_NAMES_PROTOCOL))
    check_policy_parameters (comparison, payload->data);
}

static void
check_hex (McxComparison *comparison, const gchar *field, gint size,
    guint32 found, guint32 expected)
{
  g_autofree gchar *text = g_strdup_printf ("0x%0*x", 2 * size, expected);

  if (found != expected)
    mcx_check_depart (
        comparison, PARAMETERS, field, text, "0x%0*x", 2 * size, found);
}

static void
check_date (McxComparison *comparison, guint64 seconds)
{
  const McxPayload *t = mcx_check_find (comparison->message, MCX_PAYLOAD_T, -1);
  gint64 time;

  if (t && mcx_payload_get_time (t, &time))
    mcx_check_number (comparison, PARAMETERS, "Date and Time", seconds,
        (guint64) (time / G_USEC_PER_SEC));
}

/* The table's IV is "arbitrarily selected", so any will do. */
static void
check_parameters (
    McxComparison *comparison, const TablePart *part, const McxPayload *payload)
{
  McxEnvelope envelope;

  if (part->presence (comparison) != REQUIRED)
    return;
  if (!mcx_envelope_parse (payload->data, &envelope, NULL)) {
    mcx_check_depart (comparison, PARAMETERS, "Content",
        "an MCData Protected Payload (TS 33.180 8.5.4.1)",
        "%zu bytes of another form", payload->data.size);
    return;
  }

  g_autofree gchar *id =
      mcx_hex_encode (envelope.payload_id.data, envelope.payload_id.size);
  check_hex (
      comparison, "Message Type", 1, envelope.message_type, MESSAGE_TYPE);
  check_date (comparison, envelope.time);
  if (!g_str_equal (id, "00000000"))
    mcx_check_depart (
        comparison, PARAMETERS, "Payload ID", "0x00000000", "0x%s", id);
  check_hex (comparison, "Payload sequence number", 1, envelope.sequence, 0);
  check_hex (comparison, "Payload algorithm", 1, envelope.algorithm,
      ALGORITHM_AES_128_GCM);
  check_hex (comparison, "DPPK-ID", 4, envelope.key_id,
      comparison->message->header.csb_id);
  check_hex (comparison, "Payload type", 1, envelope.iei, PAYLOAD_IEI);
  check_hex (comparison, "Payload content type", 1, envelope.body.data[0],
      CONTENT_TYPE_BINARY);
}

static void
check_time (
    McxComparison *comparison, const TablePart *part, const McxPayload *t)
{
  mcx_check_named (comparison, part->name, "TS Type", t->kind, MCX_TS_NTP_UTC,
      MCX_NAMES_TS_TYPE);
}

static void
check_rand (
    McxComparison *comparison, const TablePart *part, const McxPayload *rand)
{
  gboolean longer = comparison->table->longer_rand;
  gsize size = rand->data.size;

  if (longer ? size < MCX_MIN_RAND_SIZE : size != MCX_MIN_RAND_SIZE)
    mcx_check_depart (comparison, part->name, "RAND len",
        longer ? "at least 16" : "16", "%zu", size);
}

/* The names themselves are the test system's examples. */
static const gchar *
find_uri_fault (McxReader id)
{
  if (id.size == 0)
    return "nothing";
  for (gsize i = 0; i < id.size; i++)
    if (id.data[i] <= ' ' || id.data[i] == 0x7f)
      return i + 1 == id.size && id.data[i] == '\0'
          ? "a NUL at its end"
          : "spaces or control characters";
  return g_utf8_validate_len ((const gchar *) id.data, id.size, NULL)
      ? NULL
      : "bytes that are not text";
}

static void
check_id (
    McxComparison *comparison, const TablePart *part, const McxPayload *idr)
{
  gboolean plain = mcx_check_named (comparison, part->name, "ID Role",
      idr->role, part->variant, MCX_NAMES_ID_ROLE);
  const gchar *fault = find_uri_fault (idr->data);

  if (comparison->table->nai_as_uri && idr->kind == MCX_ID_TYPE_NAI)
    mcx_check_remark (comparison,
        "%s has ID Type 0, as the table prints it; a URI is type 1 (RFC 3830 "
        "6.7)",
        part->name);
  else
    mcx_check_named (comparison, part->name, "ID Type", idr->kind,
        MCX_ID_TYPE_URI, MCX_NAMES_ID_TYPE);
  if (plain && fault)
    mcx_check_depart (comparison, part->name, "ID data", "a URI", "%s", fault);
}

static void
check_sakke (
    McxComparison *comparison, const TablePart *part, const McxPayload *sakke)
{
  mcx_check_named (comparison, part->name, "SAKKE params", sakke->sakke_params,
      MCX_SAKKE_PARAMS_1, MCX_NAMES_SAKKE_PARAMS);
  mcx_check_named (comparison, part->name, "ID scheme", sakke->id_scheme,
      MCX_ID_SCHEME_HASHED_UID, MCX_NAMES_ID_SCHEME);
  mcx_check_number (comparison, part->name, "SAKKE data length",
      sakke->data.size, MCX_SAKKE_DATA_SIZE);
}

static void
check_to_self (McxComparison *comparison, const TablePart *part,
    const McxPayload *extension)
{
  McxReader rest = extension->data;
  McxPayload inner;
  guint8 next;

  if (mcx_payload_take (&rest, MCX_PAYLOAD_SAKKE, &inner, &next, NULL) &&
      rest.size == 0)
    check_sakke (comparison, part, &inner);
  else
    mcx_check_depart (comparison, part->name, "Content",
        "one SAKKE payload (TS 33.179 E.5)", "%zu other bytes",
        extension->data.size);
}

static void
check_signature (
    McxComparison *comparison, const TablePart *part, const McxPayload *sign)
{
  mcx_check_named (comparison, part->name, "S type", sign->kind,
      MCX_SIGNATURE_ECCSI, MCX_NAMES_SIGNATURE);
  mcx_check_number (comparison, part->name, "S len", sign->data.size,
      MCX_ECCSI_SIGNATURE_SIZE);
}

/* Which payloads there are, and their order. */

static PartPresence
policy_presence (const McxComparison *comparison)
{
  if (comparison->table->may_map)
    return comparison->message->header.n_sessions > 0 ? REQUIRED : BARRED;
  return comparison->table->bars_policy ? BARRED : UNLISTED;
}

static PartPresence
parameters_presence (const McxComparison *comparison)
{
  return comparison->table->parameters ? REQUIRED : UNLISTED;
}

static PartPresence
never_listed (const McxComparison *comparison)
{
  return UNLISTED;
}

/* In the order of the tables. */
static const TablePart parts[] = {
  { "Timestamp", MCX_PAYLOAD_T, 0, .check = check_time },
  { "RAND", MCX_PAYLOAD_RAND, 0, .check = check_rand },
  { "IDRi", MCX_PAYLOAD_IDR, MCX_ROLE_ID_INITIATOR, .check = check_id,
      .hashed_role = MCX_ROLE_ID_HASHED_INITIATOR },
  { "IDRr", MCX_PAYLOAD_IDR, MCX_ROLE_ID_RESPONDER, .check = check_id,
      .hashed_role = MCX_ROLE_ID_HASHED_RESPONDER },
  { "IDRkmsi", MCX_PAYLOAD_IDR, MCX_ROLE_ID_INITIATOR_KMS, .check = check_id },
  { "IDRkmsr", MCX_PAYLOAD_IDR, MCX_ROLE_ID_RESPONDER_KMS, .check = check_id },
  { "Security Properties", MCX_PAYLOAD_SP, 0, .check = check_policy,
      policy_presence, "TS 33.179 annex E" },
  { "SAKKE", MCX_PAYLOAD_SAKKE, 0, .check = check_sakke },
  { "SAKKE-to-self", MCX_PAYLOAD_EXTENSION, MCX_EXTENSION_TO_SELF,
      .check = check_to_self, never_listed, "TS 33.179 E.5" },
  { "Key parameters", MCX_PAYLOAD_EXTENSION, MCX_EXTENSION_PARAMETERS,
      .check = check_parameters, parameters_presence, "TS 33.179 E.6" },
  { "SIGN", MCX_PAYLOAD_SIGN, 0, .check = check_signature },
};

static guint8
get_variant (const McxPayload *payload)
{
  return payload->type == MCX_PAYLOAD_EXTENSION ? payload->kind : payload->role;
}

static const TablePart *
find_part (const McxPayload *payload)
{
  guint8 variant = get_variant (payload);

  for (const TablePart *part = parts; part < parts + G_N_ELEMENTS (parts);
       part++)
    if (part->type == payload->type &&
        (part->variant == variant ||
            (part->hashed_role && part->hashed_role == variant)))
      return part;
  return NULL;
}

static PartPresence
get_presence (const McxComparison *comparison, const TablePart *part)
{
  return part->presence ? part->presence (comparison) : REQUIRED;
}

static void
depart_unknown (McxComparison *comparison, const McxPayload *payload)
{
  const gchar *name = mcx_number_name (MCX_NAMES_PAYLOAD, payload->type);
  guint8 variant = get_variant (payload);

  if (payload->type == MCX_PAYLOAD_IDR)
    mcx_check_depart (comparison, name, "ID Role", "1, 2, 6 or 7", "%u (%s)",
        variant, mcx_number_name (MCX_NAMES_ID_ROLE, variant));
  else if (payload->type == MCX_PAYLOAD_EXTENSION)
    mcx_check_depart (comparison, name, "Type", "6 or 7", "%u (%s)", variant,
        mcx_number_name (MCX_NAMES_EXTENSION, variant));
  else
    mcx_check_depart (comparison, name, NULL, "not present", "present");
}

/* @previous is the last payload so far that the table lists. */
static void
check_place (McxComparison *comparison, const TablePart *part,
    const TablePart **previous)
{
  PartPresence presence = get_presence (comparison, part);

  if (presence == BARRED) {
    mcx_check_depart (comparison, part->name, NULL, "not present", "present");
  } else if (presence == UNLISTED) {
    if (comparison->table->name)
      mcx_check_remark (comparison,
          "the table does not list the %s payload, which %s allows", part->name,
          part->allowed_by);
  } else {
    if (!comparison->table->any_order && *previous && part < *previous) {
      g_autofree gchar *expected =
          g_strconcat (part->name, " before ", (*previous)->name, NULL);

      mcx_check_depart (comparison, (*previous)->name, "Next payload", expected,
          "%s after it", part->name);
    }
    *previous = part;
  }
}

static void
check_payloads (McxComparison *comparison)
{
  const McxMessage *message = comparison->message;
  gboolean seen[G_N_ELEMENTS (parts)] = { FALSE };
  const TablePart *previous = NULL;

  for (guint i = 0; i < message->payloads->len; i++) {
    const McxPayload *payload =
        &g_array_index (message->payloads, McxPayload, i);
    const TablePart *part = find_part (payload);

    if (!part) {
      depart_unknown (comparison, payload);
    } else if (seen[part - parts]) {
      mcx_check_depart (comparison, part->name, NULL, "once", "again");
    } else {
      seen[part - parts] = TRUE;
      check_place (comparison, part, &previous);
      part->check (comparison, part, payload);
    }
  }
  for (gsize i = 0; i < G_N_ELEMENTS (parts); i++)
    if (!seen[i] && get_presence (comparison, &parts[i]) == REQUIRED)
      mcx_check_depart (
          comparison, parts[i].name, NULL, "present", "not present");
  if (message->trailing > 0)
    mcx_check_depart (comparison, "Message", NULL,
        "nothing after the last payload", "%zu more bytes", message->trailing);
}

static McxComparison *
compare (const McxMessage *message, const McxTable *table)
{
  McxComparison *comparison = mcx_comparison_new_empty (message, table);

  check_header (comparison);
  check_payloads (comparison);
  return comparison;
}

/* A tie goes to the UE's table, which is the one that devices are held to. */
static gboolean
is_closer (const McxComparison *one, const McxComparison *other)
{
  if (one->departures->len != other->departures->len)
    return one->departures->len < other->departures->len;
  return one->table->any_order;
}

McxComparison *
mcx_comparison_new (const McxMessage *message, const McxTable *table)
{
  McxComparison *closest = NULL;

  if (table)
    return compare (message, table);
  for (guint i = 0; (table = mcx_table_get (i)); i++) {
    if (table->type != MCX_KEY_ID_TYPE (message->header.csb_id))
      continue;

    g_autoptr (McxComparison) next = compare (message, table);
    if (!closest || is_closer (next, closest)) {
      g_clear_pointer (&closest, mcx_comparison_free);
      closest = g_steal_pointer (&next);
    }
  }
  return closest ? closest : compare (message, NULL);
}
