/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "open.h"

#include <string.h>

#include "mikey/codec/parameters.h"
#include "mikey/codec/policy.h"
#include "verify-signature.h"

typedef struct {
  const McxMessage *message;
  const McxMessageFields *fields;
  const McxIdentity *identity;
  McxAdmitFunc admit;
  gpointer user_data;
} Opening;

static void
note_recipient (const McxMessageFields *fields, const McxRecipientMatch *match,
    GPtrArray *notes)
{
  const McxKeySet *own = match->key_set;
  const gchar *named =
      match->to_self ? fields->initiator.uri : fields->responder.uri;
  guint64 due = mcx_key_set_period_at (own, fields->seconds).number;

  if (named && !g_str_equal (named, own->user))
    mcx_note (notes, "the message names %s as %s", own->user, named);
  if (own->period.number != due)
    mcx_note (notes,
        "the timestamp is in key period %" G_GUINT64_FORMAT
        ", but the keys are those of period %" G_GUINT64_FORMAT,
        due, own->period.number);
  if (due !=
      mcx_certificate_period_at (own->certificate, fields->seconds).number)
    mcx_note (notes, "%s counts key periods from 1970, not 1900",
        own->certificate->kms_uri);
  if (own->period.kms_nul)
    mcx_note (
        notes, "%s hashes a NUL after its URI", own->certificate->kms_uri);
  if (own->form != MCX_ID_FORM_RAW)
    mcx_note (notes, "%s uses the %s form of the identifier",
        own->certificate->kms_uri, mcx_id_form_name (own->form));
}

/* The responder of a message of our own. Nothing is verified against its KMS,
 * so without that certificate only its key period stays unknown, and whether it
 * is a gateway. */
static void
set_other_responder (
    const Opening *opening, const McxKeySet *own, McxKeyData *key)
{
  McxParty *responder = &key->responder;
  const McxMessageFields *fields = opening->fields;
  const McxCertificate *certificate = mcx_party_find_certificate (
      opening->identity, own, fields->responder.kms_uri, fields->seconds, NULL);

  if (certificate) {
    McxKeyPeriod period = certificate == own->certificate
        ? own->period
        : mcx_certificate_period_at (certificate, fields->seconds);
    mcx_party_set (responder, fields->responder.uri, certificate, &period);
    key->gateway = certificate->gateway;
  } else {
    responder->uri = g_strdup (fields->responder.uri);
    responder->kms_uri = g_strdup (fields->responder.kms_uri);
  }
  if (!responder->uri)
    memcpy (responder->uid, fields->responder.uid, MCX_UID_SIZE);
}

/* All that can be judged without a pairing. */
static gboolean
authenticate (const Opening *opening, const McxRecipientMatch *match,
    McxKeyData *key, GPtrArray *notes, GError **error)
{
  const McxMessageFields *fields = opening->fields;
  const McxKeySet *own = match->key_set;

  key->created = fields->time;
  key->owner = g_strdup (own->user);
  key->account = g_strdup (opening->identity->user);
  if (match->to_self)
    set_other_responder (opening, own, key);
  else
    mcx_party_set (&key->responder, own->user, own->certificate, &own->period);
  note_recipient (fields, match, notes);

  if (!mcx_message_verify (opening->message, fields, opening->identity, match,
          key, notes, error) ||
      !mcx_certificate_check_validity (
          own->certificate, fields->seconds, MCX_ERROR_KMS, error) ||
      !mcx_key_set_check_validity (own, fields->seconds, error) ||
      !mcx_policy_read (opening->message, &key->roc_rate, notes, error) ||
      (opening->admit && !opening->admit (key, opening->user_data, error)))
    return FALSE;
  mcx_signer_set_period (&key->initiator, notes);
  key->signing_end =
      mcx_party_find_signing_end (&key->initiator, fields->seconds);
  return TRUE;
}

/* An SPI is the MKI: GMK-ID | GUK-ID, or the GMK-ID alone (TS 33.179 7.3.6). */
static gboolean
find_gmk_id_in_map (const McxMessage *message, guint32 *id)
{
  guint32 csb_id = message->header.csb_id;

  for (guint i = 0; i < message->sessions->len; i++) {
    McxReader spi = g_array_index (message->sessions, McxCryptoSession, i).spi;
    guint32 gmk_id;
    guint32 guk_id = csb_id;

    if (mcx_reader_take_u32 (&spi, &gmk_id) &&
        (spi.size == 0 || mcx_reader_take_u32 (&spi, &guk_id)) &&
        spi.size == 0 && guk_id == csb_id && gmk_id != csb_id &&
        MCX_KEY_ID_TYPE (gmk_id) == MCX_KEY_ID_TYPE (csb_id)) {
      *id = gmk_id;
      return TRUE;
    }
  }
  return FALSE;
}

/* No tag covers the User Salt, so only an SPI can show that the sender made it
 * from the other spelling of the recipient. */
static guint32
remove_salt (const McxMessage *message, const McxKeyData *key, GPtrArray *notes)
{
  guint32 id = mcx_kdf_guk_id (&key->secret, key->id, key->responder.uri);
  guint32 named;

  if (!find_gmk_id_in_map (message, &named) || named == id)
    return id;

  g_autofree gchar *other = mcx_uri_respell (key->responder.uri);
  if (other && named == mcx_kdf_guk_id (&key->secret, key->id, other)) {
    mcx_note (notes, "the GUK-ID is that of %s", other);
    return named;
  }
  mcx_note (notes, "the SPI names GMK %08x, to which the GUK-ID does not lead",
      named);
  return id;
}

/* Turns the CSB-ID in @key into the key's own ID (TS 33.179 7.3.1). */
static gboolean
recover_id (const McxMessage *message, McxKeyData *key, GPtrArray *notes,
    GError **error)
{
  if (!mcx_key_type_info (key->id)->per_user)
    return TRUE;
  if (key->responder.uri) {
    key->id = remove_salt (message, key, notes);
    return TRUE;
  }
  return find_gmk_id_in_map (message, &key->id) ||
      mcx_fail (error, MCX_ERROR_RECIPIENT,
          "the GMK opens through SAKKE-to-self, but its ID depends on the "
          "hidden recipient and the message has no SPI; open it with the "
          "recipient's identity");
}

static gboolean
extract (const Opening *opening, const McxRecipientMatch *match,
    McxKeyData *key, GPtrArray *notes, GError **error)
{
  const McxMessageFields *fields = opening->fields;

  if (!mcx_sakke_decapsulate (match->key_set->sakke,
          match->to_self ? fields->sakke_to_self : fields->sakke, &key->secret,
          error))
    return FALSE;
  memcpy (key->rand, fields->rand.data, fields->rand.size);
  key->rand_size = fields->rand.size;

  return recover_id (opening->message, key, notes, error) &&
      (!fields->parameters ||
          mcx_parameters_open (
              fields->parameters->data, fields->csb_id, key, notes, error));
}

/* On failure, leaves no secret in @key and no note of this attempt. */
static gboolean
attempt (const Opening *opening, const McxRecipientMatch *match,
    McxKeyData *key, GPtrArray *notes, GError **error)
{
  guint n_notes = notes ? notes->len : 0;

  mcx_key_data_clear (key);
  mcx_key_data_init (key, opening->fields->csb_id);
  if (authenticate (opening, match, key, notes, error) &&
      extract (opening, match, key, notes, error))
    return TRUE;
  mcx_secret_clear (&key->secret);
  if (notes)
    g_ptr_array_set_size (notes, (gint) n_notes);
  return FALSE;
}

/* Whether @error may come of nothing but trying the wrong key set. A hidden
 * signer cannot be recognised under the wrong key period. */
static gboolean
blames_key_set (const GError *error, const McxKeyData *key)
{
  return error->code == MCX_ERROR_SIGNATURE || error->code == MCX_ERROR_SAKKE ||
      error->code == MCX_ERROR_IDENTITY ||
      (error->code == MCX_ERROR_UNTRUSTED && !key->initiator.uri);
}

static gboolean
attempt_each (
    const Opening *opening, McxKeyData *key, GPtrArray *notes, GError **error)
{
  g_autoptr (GArray) matches =
      mcx_recipient_find (opening->fields, opening->identity);
  g_autoptr (GError) verdict = NULL;

  for (guint i = 0; i < matches->len; i++) {
    const McxRecipientMatch *match =
        &g_array_index (matches, McxRecipientMatch, i);
    g_autoptr (GError) fault = NULL;

    if (attempt (opening, match, key, notes, &fault))
      return TRUE;

    gboolean final = !blames_key_set (fault, key);
    if (!verdict && (final || !match->guess))
      verdict = g_steal_pointer (&fault);
    if (final)
      break;
  }
  if (!verdict) {
    key->id = opening->fields->csb_id;
    key->created = opening->fields->time;
    return mcx_recipient_refuse (
        opening->fields, opening->identity, &key->lacks_key_set, error);
  }
  g_propagate_error (error, g_steal_pointer (&verdict));
  return FALSE;
}

gboolean
mcx_message_open (GBytes *bytes, const McxIdentity *identity,
    McxAdmitFunc admit, gpointer user_data, McxKeyData *key, GPtrArray *notes,
    GError **error)
{
  g_auto (McxMessage) message = { 0 };
  g_auto (McxMessageFields) fields = { 0 };
  const Opening opening = { &message, &fields, identity, admit, user_data };

  if (!mcx_message_parse (bytes, &message, error) ||
      !mcx_message_fields_read (&message, &fields, notes, error))
    return FALSE;
  mcx_recipient_resolve_parties (&fields, identity, notes);
  return attempt_each (&opening, key, notes, error);
}
