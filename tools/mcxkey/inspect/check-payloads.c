/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which payloads a table lists, in what order, and their clear fields. */
#include "check-private.h"
#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"

typedef enum {
  REQUIRED,
  UNLISTED, /* the standards allow it, and the table is silent */
  BARRED,
} Presence;

typedef struct Part Part;
struct Part {
  const gchar *name;
  guint8 type;
  guint8 variant; /* the ID role or extension type */
  guint8 hashed_role; /* what stands in for it under TS 33.179 E.7 */
  void (*check) (McxComparison *, const Part *, const McxPayload *);
  /* NULL where every table requires it. */
  Presence (*presence) (const McxComparison *);
  const gchar *allowed_by; /* where it can be unlisted */
};

static void
check_time (McxComparison *comparison, const Part *part, const McxPayload *t)
{
  mcx_check_named (comparison, part->name, "TS Type", t->kind, MCX_TS_NTP_UTC,
      MCX_NAMES_TS_TYPE);
}

static void
check_rand (McxComparison *comparison, const Part *part, const McxPayload *rand)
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
check_id (McxComparison *comparison, const Part *part, const McxPayload *idr)
{
  gboolean plain = mcx_check_named (comparison, part->name, "ID Role",
      idr->role, part->variant, MCX_NAMES_ID_ROLE);
  const gchar *fault = find_uri_fault (idr->data);

  if (comparison->table->nai_slip && idr->kind == MCX_ID_TYPE_NAI)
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
check_policy (McxComparison *comparison, const Part *part, const McxPayload *sp)
{
  if (part->presence (comparison) == REQUIRED)
    mcx_check_policy (comparison, sp);
}

static void
check_sakke (
    McxComparison *comparison, const Part *part, const McxPayload *sakke)
{
  mcx_check_named (comparison, part->name, "SAKKE params", sakke->sakke_params,
      MCX_SAKKE_PARAMS_1, MCX_NAMES_SAKKE_PARAMS);
  mcx_check_named (comparison, part->name, "ID scheme", sakke->id_scheme,
      MCX_ID_SCHEME_HASHED_UID, MCX_NAMES_ID_SCHEME);
  mcx_check_number (comparison, part->name, "SAKKE data length",
      sakke->data.size, MCX_SAKKE_DATA_SIZE);
}

static void
check_to_self (
    McxComparison *comparison, const Part *part, const McxPayload *extension)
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
check_parameters (
    McxComparison *comparison, const Part *part, const McxPayload *extension)
{
  if (part->presence (comparison) == REQUIRED)
    mcx_check_envelope (comparison, extension);
}

static void
check_signature (
    McxComparison *comparison, const Part *part, const McxPayload *sign)
{
  mcx_check_named (comparison, part->name, "S type", sign->kind,
      MCX_SIGNATURE_ECCSI, MCX_NAMES_SIGNATURE);
  mcx_check_number (comparison, part->name, "S len", sign->data.size,
      MCX_ECCSI_SIGNATURE_SIZE);
}

static Presence
policy_presence (const McxComparison *comparison)
{
  if (comparison->table->may_map)
    return comparison->message->header.n_sessions > 0 ? REQUIRED : BARRED;
  return comparison->table->bars_policy ? BARRED : UNLISTED;
}

static Presence
parameters_presence (const McxComparison *comparison)
{
  return comparison->table->parameters ? REQUIRED : UNLISTED;
}

static Presence
never_listed (G_GNUC_UNUSED const McxComparison *comparison)
{
  return UNLISTED;
}

/* In the order of the tables. */
static const Part parts[] = {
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

static const Part *
find_part (const McxPayload *payload)
{
  guint8 variant = get_variant (payload);

  for (const Part *part = parts; part < parts + G_N_ELEMENTS (parts); part++)
    if (part->type == payload->type &&
        (part->variant == variant ||
            (part->hashed_role && part->hashed_role == variant)))
      return part;
  return NULL;
}

static Presence
get_presence (const McxComparison *comparison, const Part *part)
{
  return part->presence ? part->presence (comparison) : REQUIRED;
}

/* The first payload of @type and, unless that is negative, @variant. */
static const McxPayload *
find_payload (const McxMessage *message, guint8 type, gint variant)
{
  for (guint i = 0; i < message->payloads->len; i++) {
    const McxPayload *payload =
        &g_array_index (message->payloads, McxPayload, i);

    if (payload->type == type &&
        (variant < 0 || get_variant (payload) == variant))
      return payload;
  }
  return NULL;
}

const McxPayload *
mcx_check_find (const McxMessage *message, guint8 type)
{
  return find_payload (message, type, -1);
}

const McxPayload *
mcx_check_find_parameters (const McxMessage *message)
{
  return find_payload (
      message, MCX_PAYLOAD_EXTENSION, MCX_EXTENSION_PARAMETERS);
}

static void
refuse_stranger (McxComparison *comparison, const McxPayload *payload)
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

/* How far the payloads have been read. */
typedef struct {
  gboolean seen[G_N_ELEMENTS (parts)];
  const Part *previous; /* the last one that the table lists */
} Walk;

static void
check_place (McxComparison *comparison, const Part *part, Walk *walk)
{
  Presence presence = get_presence (comparison, part);

  if (presence == BARRED) {
    mcx_check_depart (comparison, part->name, NULL, "not present", "present");
  } else if (presence == UNLISTED) {
    if (comparison->table->name)
      mcx_check_remark (comparison,
          "the table does not list the %s payload, which %s allows", part->name,
          part->allowed_by);
  } else {
    if (!comparison->table->any_order && walk->previous &&
        part < walk->previous) {
      g_autofree gchar *expected =
          g_strconcat (part->name, " before ", walk->previous->name, NULL);

      mcx_check_depart (comparison, walk->previous->name, "Next payload",
          expected, "%s after it", part->name);
    }
    walk->previous = part;
  }
}

void
mcx_check_payloads (McxComparison *comparison)
{
  const McxMessage *message = comparison->message;
  Walk walk = { 0 };

  for (guint i = 0; i < message->payloads->len; i++) {
    const McxPayload *payload =
        &g_array_index (message->payloads, McxPayload, i);
    const Part *part = find_part (payload);

    if (!part) {
      refuse_stranger (comparison, payload);
    } else if (walk.seen[part - parts]) {
      mcx_check_depart (comparison, part->name, NULL, "once", "again");
    } else {
      walk.seen[part - parts] = TRUE;
      check_place (comparison, part, &walk);
      part->check (comparison, part, payload);
    }
  }
  for (gsize i = 0; i < G_N_ELEMENTS (parts); i++)
    if (!walk.seen[i] && get_presence (comparison, &parts[i]) == REQUIRED)
      mcx_check_depart (
          comparison, parts[i].name, NULL, "present", "not present");
  if (message->trailing > 0)
    mcx_check_depart (comparison, "Message", NULL,
        "nothing after the last payload", "%zu more bytes", message->trailing);
}
