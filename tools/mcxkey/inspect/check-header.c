/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rows of the common header, its map, and the policy that the map names.
 * The parser has already refused any other version and data type. */
#include "check-private.h"
#include "mikey/codec/policy.h"

#define HEADER "Common Header"
#define MAP "CS ID map info"
#define POLICY "Security Properties"

#define SSRC_SIZE 4U
#define SSRC_ROC_SEQ_SIZE 10U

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

void
mcx_check_header (McxComparison *comparison)
{
  const McxHeader *header = &comparison->message->header;

  mcx_check_number (comparison, HEADER, "V", header->verify, 0);
  mcx_check_named (comparison, HEADER, "PRF func", header->prf,
      MCX_PRF_HMAC_SHA_256, MCX_NAMES_PRF);
  check_purpose (comparison);
  if (comparison->table->name)
    check_map (comparison);
}

static gchar *
name_parameter (guint8 type)
{
  return g_strdup_printf (
      "Policy param %u (%s)", type, mcx_number_name (MCX_NAMES_SP_TYPE, type));
}

/* @seen has a flag for each of policy_rows. */
static void
check_parameter (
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
check_parameters (McxComparison *comparison, McxReader rest)
{
  gboolean seen[G_N_ELEMENTS (policy_rows)] = { FALSE };
  McxPolicyParam param;

  while (mcx_policy_param_take (&rest, &param))
    check_parameter (comparison, &param, seen);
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

void
mcx_check_policy (McxComparison *comparison, const McxPayload *payload)
{
  const GArray *sessions = comparison->message->sessions;

  if (sessions->len > 0) {
    McxReader numbers = g_array_index (sessions, McxCryptoSession, 0).policies;
    guint8 number;

    if (mcx_reader_take_u8 (&numbers, &number))
      mcx_check_number (
          comparison, POLICY, "Policy no", payload->policy_number, number);
  }
  if (mcx_check_named (comparison, POLICY, "Prot type", payload->protocol,
          MCX_PROTOCOL_SRTP, MCX_NAMES_PROTOCOL))
    check_parameters (comparison, payload->data);
}
