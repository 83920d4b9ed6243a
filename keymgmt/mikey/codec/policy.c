/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "policy.h"

#include "crypto/kdf.h"
#include "message.h"

#define ROC_SIZE 4U

/* Sets of small values. */
#define ONLY(value) (1U << (value))
#define ANY G_MAXUINT32
#define NO_MAC (ONLY (MCX_AUTH_NULL) | ONLY (MCX_AUTH_RCCM3))

/* The values that leave the packet as tables E.2-1 and E.3-1 have it. There is
 * no MAC beside the AEAD tag, so the length of a MAC's key does not matter. */
static const guint32 supported[MCX_N_SP_TYPES] = {
  [MCX_SP_CIPHER] = ONLY (MCX_CIPHER_AES_GCM),
  [MCX_SP_KEY_SIZE] = ONLY (MCX_SECRET_SIZE),
  [MCX_SP_AUTH] = NO_MAC,
  [MCX_SP_AUTH_KEY_SIZE] = ANY,
  [MCX_SP_SALT_SIZE] = ONLY (MCX_MASTER_SALT_SIZE),
  [MCX_SP_PRF] = ONLY (0),
  [MCX_SP_DERIVATION_RATE] = ONLY (0),
  [MCX_SP_SRTP_ENCRYPTION] = ONLY (TRUE),
  [MCX_SP_SRTCP_ENCRYPTION] = ONLY (TRUE),
  [MCX_SP_FEC_ORDER] = ONLY (0),
  [MCX_SP_SRTP_AUTHENTICATION] = ONLY (FALSE) | ONLY (TRUE),
  [MCX_SP_TAG_SIZE] = ONLY (0) | ONLY (ROC_SIZE) | ONLY (MCX_GCM_TAG_SIZE),
  [MCX_SP_PREFIX_SIZE] = ONLY (0),
  [MCX_SP_ROC_RATE] = ANY,
  [MCX_SP_SRTP_AUTH] = NO_MAC,
  [MCX_SP_SRTCP_AUTH] = NO_MAC,
  [MCX_SP_SRTP_AUTH_KEY_SIZE] = ANY,
  [MCX_SP_SRTCP_AUTH_KEY_SIZE] = ANY,
  [MCX_SP_SRTP_TAG_SIZE] = ONLY (0) | ONLY (ROC_SIZE),
  [MCX_SP_SRTCP_TAG_SIZE] = ONLY (0),
  [MCX_SP_AEAD_TAG_SIZE] = ONLY (MCX_GCM_TAG_SIZE),
};

/* Table E.2-1; without the rows for RCCm3 it is table E.3-1. */
static const struct {
  guint8 type;
  guint8 value;
  gboolean rcc;
} profile[] = {
  { MCX_SP_CIPHER, MCX_CIPHER_AES_GCM },
  { MCX_SP_KEY_SIZE, MCX_SECRET_SIZE },
  { MCX_SP_AUTH, MCX_AUTH_RCCM3, TRUE },
  { MCX_SP_SALT_SIZE, MCX_MASTER_SALT_SIZE },
  { MCX_SP_PRF, 0 },
  { MCX_SP_DERIVATION_RATE, 0 },
  { MCX_SP_ROC_RATE, 1, TRUE },
  { MCX_SP_SRTP_TAG_SIZE, ROC_SIZE, TRUE },
  { MCX_SP_SRTCP_TAG_SIZE, 0, TRUE },
  { MCX_SP_AEAD_TAG_SIZE, MCX_GCM_TAG_SIZE },
};

/* The parameters of one SP payload by type; an absent one has no bytes. */
typedef struct {
  McxPolicyParam of[MCX_N_SP_TYPES];
} Params;

static gboolean
has (const Params *params, guint8 type)
{
  return params->of[type].bytes.size > 0;
}

gboolean
mcx_policy_param_take (McxReader *reader, McxPolicyParam *param)
{
  McxReader rest = *reader;

  if (!mcx_reader_take_u8 (&rest, &param->type) ||
      !mcx_reader_take_prefixed (&rest, 1, &param->bytes))
    return FALSE;
  *reader = rest;

  McxReader value = param->bytes;
  if (value.size == 0 ||
      !mcx_reader_take_uint (&value, value.size, &param->value))
    param->value = G_MAXUINT64;
  return TRUE;
}

const gchar *
mcx_policy_param_value_name (const McxPolicyParam *param)
{
  switch (param->type) {
    case MCX_SP_CIPHER:
      return mcx_number_name (MCX_NAMES_CIPHER, param->value);
    case MCX_SP_AUTH:
    case MCX_SP_SRTP_AUTH:
    case MCX_SP_SRTCP_AUTH:
      return mcx_number_name (MCX_NAMES_AUTH, param->value);
    case MCX_SP_PRF:
      return mcx_number_name (MCX_NAMES_SRTP_PRF, param->value);
    default:
      return NULL;
  }
}

static gboolean
is_supported (const McxPolicyParam *param)
{
  if (param->type >= MCX_N_SP_TYPES || param->value > G_MAXUINT16)
    return FALSE;
  return supported[param->type] == ANY ||
      (param->value < 32 && (supported[param->type] & ONLY (param->value)));
}

static gboolean
unsupported (const McxPolicyParam *param, GError **error)
{
  const gchar *name = mcx_policy_param_value_name (param);
  g_autofree gchar *number = param->value == G_MAXUINT64
      ? g_strdup_printf ("%zu bytes", param->bytes.size)
      : g_strdup_printf ("%" G_GUINT64_FORMAT, param->value);

  return mcx_fail (error, MCX_ERROR_POLICY,
      "the SRTP policy sets parameter %u (%s) to %s%s%s; the sender must use "
      "AEAD_AES_128_GCM as in TS 33.179 annex E",
      param->type, mcx_number_name (MCX_NAMES_SP_TYPE, param->type), number,
      name ? ", " : "", name ? name : "");
}

static gboolean
read_params (McxReader data, Params *params, GError **error)
{
  while (data.size > 0) {
    McxPolicyParam param;

    if (!mcx_policy_param_take (&data, &param))
      return mcx_fail (
          error, MCX_ERROR_MALFORMED, "the SP payload ends inside a parameter");
    if (!is_supported (&param))
      return unsupported (&param, error);
    if (has (params, param.type))
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the SP payload gives the %s twice",
          mcx_number_name (MCX_NAMES_SP_TYPE, param.type));
    params->of[param.type] = param;
  }
  if (!has (params, MCX_SP_CIPHER))
    return mcx_fail (error, MCX_ERROR_POLICY,
        "the SRTP policy names no cipher, which means AES-CM (RFC 3830 "
        "6.10.1); the sender must use AEAD_AES_128_GCM");
  return TRUE;
}

/* RFC 4771 4 */
static gboolean
read_roc_rate (
    const Params *params, guint16 *roc_rate, GPtrArray *notes, GError **error)
{
  const McxPolicyParam *rate = &params->of[MCX_SP_ROC_RATE];
  const McxPolicyParam *tag = &params->of[MCX_SP_SRTP_TAG_SIZE];
  guint8 auth = has (params, MCX_SP_SRTP_AUTH) ? MCX_SP_SRTP_AUTH : MCX_SP_AUTH;

  *roc_rate = 0;
  if (params->of[auth].value != MCX_AUTH_RCCM3)
    return TRUE;
  if (has (params, MCX_SP_SRTP_TAG_SIZE) && tag->value != ROC_SIZE)
    return unsupported (tag, error);
  if (!has (params, MCX_SP_ROC_RATE)) {
    mcx_note (notes, "the policy has RCCm3 and no ROC rate, which means 1");
    *roc_rate = 1;
    return TRUE;
  }
  if (rate->value == 0)
    return unsupported (rate, error);
  if (rate->bytes.size != sizeof *roc_rate)
    mcx_note (notes, "the ROC rate is sent in %zu bits, not 16 (RFC 4771 4)",
        8 * rate->bytes.size);
  *roc_rate = (guint16) rate->value;
  return TRUE;
}

static gboolean
check_protocol (guint8 protocol, GError **error)
{
  return protocol == MCX_PROTOCOL_SRTP ||
      mcx_fail (error, MCX_ERROR_POLICY,
          "the key is for security protocol %u; only SRTP (0) is supported",
          protocol);
}

static gboolean
check_header (const McxMessage *message, GError **error)
{
  guint8 prf = message->header.prf;

  if (prf != MCX_PRF_HMAC_SHA_256)
    return mcx_fail (error, MCX_ERROR_POLICY,
        "the message derives keys with PRF %u (%s); the sender must use "
        "PRF-HMAC-SHA-256 (1)",
        prf, mcx_number_name (MCX_NAMES_PRF, prf));
  for (guint i = 0; i < message->sessions->len; i++)
    if (!check_protocol (
            g_array_index (message->sessions, McxCryptoSession, i).protocol,
            error))
      return FALSE;
  return TRUE;
}

/* A key has one policy, and no response says which was chosen (RFC 6509 2.1).
 * So whatever the map refers to, every SP payload must say the same. */
gboolean
mcx_policy_read (const McxMessage *message, guint16 *roc_rate, GPtrArray *notes,
    GError **error)
{
  gboolean found = FALSE;

  if (!check_header (message, error))
    return FALSE;
  for (guint i = 0; i < message->payloads->len; i++) {
    const McxPayload *sp = &g_array_index (message->payloads, McxPayload, i);
    Params params = { 0 };
    guint16 rate;

    if (sp->type != MCX_PAYLOAD_SP)
      continue;
    if (!check_protocol (sp->protocol, error) ||
        !read_params (sp->data, &params, error) ||
        !read_roc_rate (&params, &rate, notes, error))
      return FALSE;
    if (found && rate != *roc_rate)
      return mcx_fail (error, MCX_ERROR_POLICY,
          "the SP payloads disagree about the ROC rate; the sender must give "
          "a key one policy");
    *roc_rate = rate;
    found = TRUE;
  }
  if (found && message->sessions->len == 0)
    mcx_note (notes, "an SP payload comes with an empty map (RFC 4563 5)");
  return TRUE;
}

void
mcx_policy_put (McxWriter *writer, guint16 roc_rate)
{
  for (gsize i = 0; i < G_N_ELEMENTS (profile); i++) {
    gboolean is_rate = profile[i].type == MCX_SP_ROC_RATE;
    gsize size = is_rate ? sizeof roc_rate : 1;

    if (profile[i].rcc && roc_rate == 0)
      continue;
    mcx_writer_put_uint (writer, 1, profile[i].type);
    mcx_writer_put_uint (writer, 1, size);
    mcx_writer_put_uint (writer, size, is_rate ? roc_rate : profile[i].value);
  }
}
