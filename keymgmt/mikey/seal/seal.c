/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "seal.h"

#include <string.h>

#include "base/input-limits.h"
#include "mikey/codec/policy.h"

#define POLICY_NUMBER 0U

/* A message in the making. Each payload names the type of the next, which is
 * filled in when that one is added. */
typedef struct {
  const McxKeyData *key;
  const McxSealOptions *options;
  const McxKeySet *own;
  const McxCertificate *recipient_kms;
  McxIdForm recipient_form;
  McxParty initiator;
  McxParty responder;
  guint32 csb_id;
  McxWriter *writer;
  gsize link; /* the offset of the last "next payload" field */
} Draft;

static void
draft_clear (Draft *draft)
{
  mcx_party_clear (&draft->initiator);
  mcx_party_clear (&draft->responder);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Draft, draft_clear)

/* The KMS that fits @uri most closely. Our own keeps the signer's own domain,
 * and whatever no other fits better. */
static const gchar *
find_kms (const McxIdentity *identity, const McxKeySet *own, const gchar *uri)
{
  const McxCertificate *best = own->certificate;
  gsize best_fit = mcx_uri_match_kms (uri, best->kms_uri, best->domains);
  g_autofree gchar *home = mcx_uri_find_host (own->user);

  if (!*best->domains && home)
    best_fit =
        MAX (best_fit, mcx_uri_match_domains (uri, (gchar *[]){ home, NULL }));

  for (guint i = 0; i < identity->certificates->len; i++) {
    const McxCertificate *certificate = identity->certificates->pdata[i];
    gsize fit =
        mcx_uri_match_kms (uri, certificate->kms_uri, certificate->domains);

    if (fit > best_fit) {
      best = certificate;
      best_fit = fit;
    }
  }
  return best->kms_uri;
}

/* Finds the signer's key set and the recipient's KMS, both valid at the time of
 * the message. Sets nothing on failure. */
static gboolean
find_parties (Draft *draft, const McxIdentity *identity, GError **error)
{
  const McxSealOptions *options = draft->options;
  gint64 seconds = options->time / G_USEC_PER_SEC;
  const gchar *recipient = options->recipient;

  if (!mcx_uri_check (recipient, "recipient", error))
    return FALSE;

  const McxKeySet *own =
      mcx_identity_find_key_set (identity, options->signer, seconds, error);
  if (!own)
    return FALSE;

  const McxCertificate *kms = mcx_party_find_certificate (identity, own,
      options->recipient_kms ? options->recipient_kms
                             : find_kms (identity, own, recipient),
      seconds, error);
  if (!kms || !mcx_party_check_domain (kms, recipient, error))
    return FALSE;

  gboolean home = kms == own->certificate;
  McxKeyPeriod period =
      home ? own->period : mcx_certificate_period_at (kms, seconds);
  draft->own = own;
  draft->recipient_kms = kms;
  draft->recipient_form = home ? own->form : kms->form;
  mcx_party_set (&draft->initiator, own->user, own->certificate, &own->period);
  mcx_party_set (&draft->responder, recipient, kms, &period);
  return TRUE;
}

gboolean
mcx_message_address (McxKeyData *key, const McxIdentity *identity,
    const McxSealOptions *options, GError **error)
{
  Draft draft = { key, options };

  if (!find_parties (&draft, identity, error))
    return FALSE;
  mcx_party_clear (&key->initiator);
  mcx_party_clear (&key->responder);
  key->initiator = draft.initiator;
  key->responder = draft.responder;
  key->created = options->time;
  key->signing_end = mcx_party_find_signing_end (
      &key->initiator, options->time / G_USEC_PER_SEC);
  key->gateway = key->gateway_status || draft.recipient_kms->gateway;
  g_free (key->owner);
  key->owner = g_strdup (draft.own->user);
  return TRUE;
}

static void
link_to (Draft *draft, guint8 type)
{
  draft->writer->bytes->data[draft->link] = type;
  draft->link = draft->writer->bytes->len;
}

static void
add (Draft *draft, McxPayload payload)
{
  link_to (draft, payload.type);
  mcx_payload_put (draft->writer, &payload, MCX_PAYLOAD_LAST);
}

/* The empty map stands for the default policy. Under SAKKE-to-self with a
 * hidden recipient, only the map's SPI can tell the initiator a GMK's ID. */
static gboolean
needs_map (const McxKeyData *key, const McxSealOptions *options)
{
  const McxKeyTypeInfo *info = mcx_key_type_info (key->id);

  return options->explicit_policy || key->roc_rate != info->roc_rate ||
      (info->per_user && options->to_self && options->hide_identities);
}

static void
add_header (Draft *draft, gboolean with_map)
{
  static const guint8 policies[] = { POLICY_NUMBER };
  const McxKeyTypeInfo *info = mcx_key_type_info (draft->key->id);
  g_auto (McxWriter) mki = MCX_WRITER_INIT;

  mcx_writer_put_uint (&mki, 4, draft->key->id);
  if (info->per_user)
    mcx_writer_put_uint (&mki, 4, draft->csb_id);

  const McxCryptoSession session = {
    .cs_id = info->cs_id[draft->options->service],
    .protocol = MCX_PROTOCOL_SRTP,
    .policies = { policies, sizeof policies },
    .spi = mcx_writer_view (&mki),
  };
  const McxHeader header = {
    .version = MCX_MIKEY_VERSION,
    .data_type = MCX_DATA_TYPE_SAKKE,
    .prf = MCX_PRF_HMAC_SHA_256,
    .csb_id = draft->csb_id,
    .n_sessions = with_map ? 1 : 0,
    .map_type = with_map ? MCX_MAP_GENERIC_ID : MCX_MAP_EMPTY,
  };
  mcx_header_put (draft->writer, &header, &session, MCX_PAYLOAD_LAST);
  draft->link = MCX_HEADER_NEXT_OFFSET;
}

static gboolean
add_time_and_rand (Draft *draft, GError **error)
{
  const McxKeyData *key = draft->key;
  g_auto (McxWriter) time = MCX_WRITER_INIT;
  guint64 ntp;

  if (!mcx_ntp_from_time (draft->options->time, &ntp))
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "a message can only be dated from 1970 to February 2104");
  if (key->rand_size < MCX_MIN_RAND_SIZE)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the key's RAND has %zu bytes; give one of at least %u", key->rand_size,
        MCX_MIN_RAND_SIZE);
  mcx_writer_put_uint (&time, sizeof ntp, ntp);
  add (draft,
      (McxPayload){ MCX_PAYLOAD_T, .kind = MCX_TS_NTP_UTC,
          .data = mcx_writer_view (&time) });
  add (draft,
      (McxPayload){ MCX_PAYLOAD_RAND, .data = { key->rand, key->rand_size } });
  return TRUE;
}

static void
add_idr (Draft *draft, guint8 role, McxReader id)
{
  add (draft,
      (McxPayload){
          MCX_PAYLOAD_IDR, .role = role, .kind = MCX_ID_TYPE_URI, .data = id });
}

static void
add_parties (Draft *draft)
{
  const McxParty *initiator = &draft->initiator;
  const McxParty *responder = &draft->responder;

  if (draft->options->hide_identities) {
    add_idr (draft, MCX_ROLE_ID_HASHED_INITIATOR,
        (McxReader){ initiator->uid, MCX_UID_SIZE });
    add_idr (draft, MCX_ROLE_ID_HASHED_RESPONDER,
        (McxReader){ responder->uid, MCX_UID_SIZE });
  } else {
    add_idr (
        draft, MCX_ROLE_ID_INITIATOR, mcx_reader_from_string (initiator->uri));
    add_idr (
        draft, MCX_ROLE_ID_RESPONDER, mcx_reader_from_string (responder->uri));
  }
  add_idr (draft, MCX_ROLE_ID_INITIATOR_KMS,
      mcx_reader_from_string (initiator->kms_uri));
  add_idr (draft, MCX_ROLE_ID_RESPONDER_KMS,
      mcx_reader_from_string (responder->kms_uri));
}

static void
add_policy (Draft *draft)
{
  g_auto (McxWriter) policy = MCX_WRITER_INIT;

  mcx_policy_put (&policy, draft->key->roc_rate);
  add (draft,
      (McxPayload){ MCX_PAYLOAD_SP, .policy_number = POLICY_NUMBER,
          .protocol = MCX_PROTOCOL_SRTP, .data = mcx_writer_view (&policy) });
}

static McxPayload
sakke_payload (const guint8 data[MCX_SAKKE_DATA_SIZE])
{
  return (McxPayload){ MCX_PAYLOAD_SAKKE, .sakke_params = MCX_SAKKE_PARAMS_1,
    .id_scheme = MCX_ID_SCHEME_HASHED_UID,
    .data = { data, MCX_SAKKE_DATA_SIZE } };
}

static gboolean
add_sakke (Draft *draft, GError **error)
{
  guint8 data[MCX_SAKKE_DATA_SIZE];
  McxIdBuffer buffer;

  if (!mcx_sakke_encapsulate (draft->recipient_kms->sakke,
          mcx_id_encode (draft->responder.uid, draft->recipient_form, &buffer),
          &draft->key->secret, data, error))
    return FALSE;
  add (draft, sakke_payload (data));
  return TRUE;
}

/* TS 33.179 E.5 */
static gboolean
add_to_self (Draft *draft, GError **error)
{
  const McxKeySet *own = draft->own;
  g_auto (McxWriter) inner = MCX_WRITER_INIT;
  guint8 data[MCX_SAKKE_DATA_SIZE];
  McxIdBuffer buffer;

  if (!mcx_sakke_encapsulate (own->certificate->sakke,
          mcx_id_encode (own->uid, own->form, &buffer), &draft->key->secret,
          data, error))
    return FALSE;

  McxPayload sakke = sakke_payload (data);
  mcx_payload_put (&inner, &sakke, MCX_PAYLOAD_LAST);
  add (draft,
      (McxPayload){ MCX_PAYLOAD_EXTENSION, .kind = MCX_EXTENSION_TO_SELF,
          .data = mcx_writer_view (&inner) });
  return TRUE;
}

static gboolean
add_parameters (Draft *draft, GError **error)
{
  const McxKeyData *key = draft->key;
  const McxSealOptions *options = draft->options;
  gboolean is_default = mcx_parameters_are_default (key);

  if (options->layout == MCX_LAYOUT_NONE)
    return is_default ||
        mcx_fail (error, MCX_ERROR_PARAMETERS,
            "the key's group, status, times or text would be lost without key "
            "parameters; choose a layout other than none");
  if (is_default && !mcx_key_type_info (key->id)->always_parameters)
    return TRUE;

  g_autoptr (GBytes) data = mcx_parameters_seal (key, draft->csb_id,
      options->layout, options->time / G_USEC_PER_SEC, error);
  if (!data)
    return FALSE;
  add (draft,
      (McxPayload){ MCX_PAYLOAD_EXTENSION, .kind = MCX_EXTENSION_PARAMETERS,
          .data = mcx_reader_from_bytes (data) });
  return TRUE;
}

static gboolean
add_signature (Draft *draft, GError **error)
{
  const McxKeySet *own = draft->own;
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];
  McxIdBuffer buffer;

  link_to (draft, MCX_PAYLOAD_SIGN);
  mcx_signature_put_head (draft->writer, MCX_SIGNATURE_ECCSI, sizeof signature);
  if (!mcx_eccsi_sign (own->certificate->kpak,
          mcx_id_encode (own->uid, own->form, &buffer), &own->eccsi,
          mcx_writer_view (draft->writer), signature, error))
    return FALSE;
  mcx_writer_put (draft->writer, signature, sizeof signature);
  return TRUE;
}

/* In the order of TS 36.579-1 5.5.9.1. */
static gboolean
add_all (Draft *draft, GError **error)
{
  gboolean with_map = needs_map (draft->key, draft->options);

  add_header (draft, with_map);
  if (!add_time_and_rand (draft, error))
    return FALSE;
  add_parties (draft);
  if (with_map)
    add_policy (draft);
  return add_sakke (draft, error) &&
      (!draft->options->to_self || add_to_self (draft, error)) &&
      add_parameters (draft, error) && add_signature (draft, error);
}

GBytes *
mcx_message_seal (const McxKeyData *key, const McxIdentity *identity,
    const McxSealOptions *options, GError **error)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  g_auto (Draft) draft = { key, options, .writer = &writer };

  if (!find_parties (&draft, identity, error))
    return NULL;
  draft.csb_id = mcx_key_data_csb_id (key, options->recipient);
  if (!add_all (&draft, error))
    return NULL;
  if (writer.bytes->len > MCX_MAX_MESSAGE_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the message would pass the limit of %u bytes; shorten the key's text",
        MCX_MAX_MESSAGE_SIZE);
  return mcx_writer_finish (&writer, "the message", error);
}
