/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Vendors disagree on what is signed and with which identifier. Each reading
 * is tried, the standard's first, and only one that verifies is believed. */
#include "signer.h"

#include <string.h>

#include "mikey/codec/notes.h"
#include "mikey/vouch.h"
#include "signer-periods.h"

typedef struct {
  const McxMessage *message;
  const McxClaims *claims;
  const McxCertificate *certificate;
  McxIdForm first_form;
  McxIdForm last_form;
  GPtrArray *notes;
} Check;

static gboolean
verify_id (const Check *check, McxReader id)
{
  const McxPayload *sign = check->claims->signature;
  const guint8 *kpak = check->certificate->kpak;
  const guint8 *start = g_bytes_get_data (check->message->bytes, NULL);
  /* All that precedes the signature's value (RFC 3830 5.2). */
  McxReader covered = { start, (gsize) (sign->data.data - start) };
  McxReader shorter = { start, sign->offset };

  if (mcx_eccsi_verify (kpak, id, covered, sign->data.data))
    return TRUE;
  if (!mcx_eccsi_verify (kpak, id, shorter, sign->data.data))
    return FALSE;
  mcx_note (check->notes,
      "the signature leaves out the two header bytes of its payload");
  return TRUE;
}

static gboolean
verify_uid (const Check *check, const guint8 uid[MCX_UID_SIZE])
{
  for (McxIdForm form = check->first_form; form <= check->last_form; form++) {
    McxIdBuffer buffer;

    if (!verify_id (check, mcx_id_encode (uid, form, &buffer)))
      continue;
    if (form != MCX_ID_FORM_RAW)
      mcx_note (check->notes, "%s uses the %s form of the identifier",
          check->certificate->kms_uri, mcx_id_form_name (form));
    return TRUE;
  }
  return FALSE;
}

/* The URI as sent, or as the KMS spells it. */
static gboolean
verify_uri (const Check *check, const McxKeyPeriod *period, McxParty *signer)
{
  const gchar *uri = check->claims->initiator.uri;

  mcx_party_set (signer, uri, check->certificate, period);
  if (verify_uid (check, signer->uid))
    return TRUE;

  g_autofree gchar *other = mcx_uri_respell (uri);
  if (!other)
    return FALSE;
  mcx_party_set (signer, other, check->certificate, period);
  if (!verify_uid (check, signer->uid))
    return FALSE;
  mcx_note (check->notes, "the message names %s %s \"sip:\"", other,
      strlen (uri) < strlen (other) ? "without" : "with");
  return TRUE;
}

static gboolean
verify_hidden (const Check *check, const McxIdentity *identity,
    const McxKeyPeriods *periods, McxParty *signer)
{
  const guint8 *uid = check->claims->initiator.uid;
  const McxKeySet *own = mcx_key_set_by_uid (identity, uid);

  /* Any KMS can issue a signing key for any UID, so ours counts as ours only
   * under our own KMS. */
  if (own &&
      g_str_equal (own->certificate->kms_uri, check->certificate->kms_uri)) {
    mcx_party_set (signer, own->user, check->certificate, &own->period);
  } else {
    mcx_party_set (signer, NULL, check->certificate, &periods->of[0]);
    signer->other_periods = *periods;
    memcpy (signer->uid, uid, MCX_UID_SIZE);
  }
  return verify_uid (check, uid);
}

static void
note_period (
    const McxKeyPeriod *period, const McxKeyPeriod *expected, GPtrArray *notes)
{
  if (period->number != expected->number)
    mcx_note (notes,
        "the signer's key is of key period %" G_GUINT64_FORMAT
        ", not %" G_GUINT64_FORMAT,
        period->number, expected->number);
  if (period->kms_nul != expected->kms_nul)
    mcx_note (notes, "the signer's KMS hashes a NUL after its URI");
}

static gboolean
verify_party (const Check *check, const McxIdentity *identity,
    const McxKeyPeriods *periods, McxParty *signer)
{
  if (!check->claims->initiator.uri)
    return verify_hidden (check, identity, periods, signer);
  for (guint i = 0; i < periods->count; i++) {
    if (verify_uri (check, &periods->of[i], signer)) {
      note_period (&periods->of[i], &periods->of[0], check->notes);
      return TRUE;
    }
  }
  return FALSE;
}

static void
choose_forms (Check *check, const McxKeySet *own)
{
  if (check->certificate == own->certificate)
    check->first_form = check->last_form = own->form;
  else if (check->certificate->form_known)
    check->first_form = check->last_form = check->certificate->form;
  else
    check->last_form = MCX_N_ID_FORMS - 1;
}

gboolean
mcx_signer_verify (const McxMessage *message, const McxClaims *claims,
    const McxIdentity *identity, const McxAddressee *addressee, McxKeyData *key,
    GPtrArray *notes, GError **error)
{
  McxParty *signer = &key->initiator;
  Check check = { message, claims, .notes = notes };

  check.certificate = mcx_vouch_certificate (identity, addressee->key_set,
      claims->initiator.kms_uri, claims->seconds, error);
  if (!check.certificate)
    return FALSE;
  choose_forms (&check, addressee->key_set);

  McxKeyPeriods periods =
      mcx_signer_periods_list (claims, identity, addressee, check.certificate);
  if (periods.count == 0)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the message is dated in a key period of %s that ended before the "
        "recipient's key set began, so its signing key no longer counts; ask "
        "for a new message",
        check.certificate->kms_uri);
  if (verify_party (&check, identity, &periods, signer)) {
    mcx_party_mark_partner (
        signer, check.certificate, identity, addressee->key_set);
    if (!addressee->to_self || signer->partner)
      key->gateway |= check.certificate->gateway;
    return !signer->uri ||
        mcx_vouch_check (check.certificate, signer->uri, error);
  }

  g_autofree gchar *who = mcx_party_describe (&claims->initiator);
  mcx_party_clear (signer);
  return mcx_fail (error, MCX_ERROR_SIGNATURE,
      "the signature is not that of %s: the message was altered or forged, or "
      "the sender has other keys of %s; compare the KMS certificates, and ask "
      "for the message again",
      who, check.certificate->kms_uri);
}

void
mcx_signer_settle_period (McxParty *signer, GPtrArray *notes)
{
  const McxKeyPeriod *period =
      signer->uri ? mcx_party_find_period (signer, signer->uri) : NULL;

  if (!period)
    return;
  note_period (period, &signer->period, notes);
  signer->period = *period;
}
