/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "open.h"

#include <string.h>

#include "mikey/codec/notes.h"
#include "mikey/codec/parameters.h"
#include "mikey/codec/policy.h"
#include "mikey/vouch.h"
#include "settle.h"
#include "signer-periods.h"
#include "signer.h"

typedef struct {
  const McxMessage *message;
  const McxClaims *claims;
  const McxIdentity *identity;
  McxAdmitFunc admit;
  gpointer user_data;
} Opening;

static gboolean
check_key_set (const Opening *opening, const McxKeySet *own, GError **error)
{
  gint64 seconds = opening->claims->seconds;
  g_autofree gchar *what =
      g_strdup_printf ("the key set of %s for key period %" G_GUINT64_FORMAT,
          own->user, own->period.number);

  return mcx_vouch_certificate (opening->identity, own, NULL, seconds, error) &&
      mcx_validity_check (
          &own->validity, seconds, what, MCX_ERROR_IDENTITY, error);
}

static void
note_addressee (
    const McxClaims *claims, const McxAddressee *addressee, GPtrArray *notes)
{
  const McxKeySet *own = addressee->key_set;
  const gchar *named =
      addressee->to_self ? claims->initiator.uri : claims->responder.uri;
  guint64 due = mcx_key_set_period_at (own, claims->seconds).number;

  if (named && !g_str_equal (named, own->user))
    mcx_note (notes, "the message names %s as %s", own->user, named);
  if (own->period.number != due)
    mcx_note (notes,
        "the timestamp is in key period %" G_GUINT64_FORMAT
        ", but the keys are those of period %" G_GUINT64_FORMAT,
        due, own->period.number);
  if (due !=
      mcx_certificate_period_at (own->certificate, claims->seconds).number)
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
  const McxClaims *claims = opening->claims;
  const McxCertificate *certificate = mcx_vouch_certificate (
      opening->identity, own, claims->responder.kms_uri, claims->seconds, NULL);

  if (certificate) {
    McxKeyPeriod period = certificate == own->certificate
        ? own->period
        : mcx_certificate_period_at (certificate, claims->seconds);
    mcx_party_set (responder, claims->responder.uri, certificate, &period);
    key->gateway = certificate->gateway;
  } else {
    responder->uri = g_strdup (claims->responder.uri);
    responder->kms_uri = g_strdup (claims->responder.kms_uri);
  }
  if (!responder->uri)
    memcpy (responder->uid, claims->responder.uid, MCX_UID_SIZE);
}

/* All that can be judged without a pairing. */
static gboolean
authenticate (const Opening *opening, const McxAddressee *addressee,
    McxKeyData *key, GPtrArray *notes, GError **error)
{
  const McxClaims *claims = opening->claims;
  const McxKeySet *own = addressee->key_set;

  key->created = claims->time;
  key->owner = g_strdup (own->user);
  key->account = g_strdup (mcx_identity_get_user (opening->identity));
  if (addressee->to_self)
    set_other_responder (opening, own, key);
  else
    mcx_party_set (&key->responder, own->user, own->certificate, &own->period);
  note_addressee (claims, addressee, notes);

  if (!mcx_signer_verify (opening->message, claims, opening->identity,
          addressee, key, notes, error) ||
      !check_key_set (opening, own, error) ||
      !mcx_policy_read (opening->message, &key->roc_rate, notes, error) ||
      (opening->admit && !opening->admit (key, opening->user_data, error)))
    return FALSE;
  mcx_signer_settle_period (&key->initiator, notes);
  key->signing_end = mcx_signer_find_end (&key->initiator, claims->seconds);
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
  guint32 id = key->id ^ mcx_kdf_user_salt (&key->secret, key->responder.uri);
  guint32 named;

  if (!find_gmk_id_in_map (message, &named) || named == id)
    return id;

  g_autofree gchar *other = mcx_uri_respell (key->responder.uri);
  if (other && named == (key->id ^ mcx_kdf_user_salt (&key->secret, other))) {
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
extract (const Opening *opening, const McxAddressee *addressee, McxKeyData *key,
    GPtrArray *notes, GError **error)
{
  const McxClaims *claims = opening->claims;

  if (!mcx_sakke_decapsulate (addressee->key_set->sakke,
          addressee->to_self ? claims->sakke_to_self : claims->sakke,
          &key->secret, error))
    return FALSE;
  memcpy (key->rand, claims->rand.data, claims->rand.size);
  key->rand_size = claims->rand.size;

  return recover_id (opening->message, key, notes, error) &&
      (!claims->parameters ||
          mcx_parameters_open (
              claims->parameters->data, claims->csb_id, key, notes, error));
}

/* On failure, leaves no secret in @key and no note of this attempt. */
static gboolean
attempt (const Opening *opening, const McxAddressee *addressee, McxKeyData *key,
    GPtrArray *notes, GError **error)
{
  guint n_notes = notes ? notes->len : 0;

  mcx_key_data_clear (key);
  mcx_key_data_init (key, opening->claims->csb_id);
  if (authenticate (opening, addressee, key, notes, error) &&
      extract (opening, addressee, key, notes, error))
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
  g_autoptr (GArray) addressees =
      mcx_addressees_find (opening->claims, opening->identity);
  g_autoptr (GError) verdict = NULL;

  for (guint i = 0; i < addressees->len; i++) {
    const McxAddressee *addressee =
        &g_array_index (addressees, McxAddressee, i);
    g_autoptr (GError) fault = NULL;

    if (attempt (opening, addressee, key, notes, &fault))
      return TRUE;

    gboolean final = !blames_key_set (fault, key);
    if (!verdict && (final || !addressee->guess))
      verdict = g_steal_pointer (&fault);
    if (final)
      break;
  }
  if (!verdict) {
    key->id = opening->claims->csb_id;
    key->created = opening->claims->time;
    return mcx_addressee_refuse (
        opening->claims, opening->identity, &key->lacks_key_set, error);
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
  g_auto (McxClaims) claims = { 0 };
  const Opening opening = { &message, &claims, identity, admit, user_data };

  if (!mcx_message_parse (bytes, &message, error) ||
      !mcx_claims_gather (&message, &claims, notes, error))
    return FALSE;
  mcx_claims_settle (&claims, identity, notes);
  return attempt_each (&opening, key, notes, error);
}
