/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Vendors disagree on what is signed and with which identifier. Each reading
 * is tried, the standard's first, and only one that verifies is believed. */
#include "verify-signature.h"

#include <string.h>

static void
add_period (McxKeyPeriods *periods, McxKeyPeriod period, guint64 number)
{
  period.number = number;
  for (guint i = 0; i < periods->count; i++)
    if (periods->of[i].number == number &&
        periods->of[i].kms_nul == period.kms_nul)
      return;
  if (periods->count < G_N_ELEMENTS (periods->of))
    periods->of[periods->count++] = period;
}

/* Whether the user of @own also has a usable key set of period @number. */
static gboolean
holds (const McxIdentity *identity, const McxKeySet *own, guint64 number,
    gint64 seconds)
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = identity->key_sets->pdata[i];

    if (set->certificate == own->certificate && set->period.number == number &&
        g_str_equal (set->user, own->user))
      return mcx_validity_holds (&set->validity, seconds);
  }
  return FALSE;
}

/* Within one KMS, both parties use the key period of the recipient. Where the
 * message itself named that period, the signer may yet go by the timestamp, or
 * lag by one (RFC 6509 3.3). The signer picks the timestamp, so an earlier
 * period counts only while the recipient keeps its own keys for it. */
static void
add_home_periods (McxKeyPeriods *periods, const McxIdentity *identity,
    const McxRecipientMatch *match, gint64 seconds)
{
  const McxKeySet *own = match->key_set;
  guint64 number = own->period.number;
  guint64 due = mcx_key_set_period_at (own, seconds).number;

  add_period (periods, own->period, number);
  if (match->guess)
    return;
  if (due > number || holds (identity, own, due, seconds))
    add_period (periods, own->period, due);
  if (holds (identity, own, number - 1, seconds))
    add_period (periods, own->period, number - 1);
}

/* Whether @period ends after that of @own begins, or overlaps another for which
 * its user has a usable key set. */
static gboolean
is_current (const McxKeyPeriod *period, const McxIdentity *identity,
    const McxKeySet *own, gint64 seconds)
{
  gint64 start = mcx_key_period_start (period, 0, seconds);
  gint64 end = mcx_key_period_start (period, 1, seconds);

  if (end > mcx_key_period_start (&own->period, 0, seconds))
    return TRUE;
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = identity->key_sets->pdata[i];

    if (g_str_equal (set->user, own->user) &&
        end > mcx_key_period_start (&set->period, 0, seconds) &&
        start < mcx_key_period_start (&set->period, 1, seconds) &&
        mcx_validity_holds (&set->validity, seconds))
      return TRUE;
  }
  return FALSE;
}

/* A partner goes by the timestamp or, where both KMSs have the same periods, by
 * the recipient's. Here too the signer's choice of timestamp revives no period
 * that the recipient has left. No key set shows whether the partner hashes a
 * NUL that is sent. */
static void
add_partner_periods (McxKeyPeriods *periods, const McxMessageFields *fields,
    const McxIdentity *identity, const McxKeySet *own,
    const McxCertificate *certificate)
{
  McxKeyPeriod due = mcx_certificate_period_at (certificate, fields->seconds);
  gboolean current = is_current (&due, identity, own, fields->seconds);

  for (; due.kms_nul <= fields->initiator.period.kms_nul; due.kms_nul++) {
    if (current)
      add_period (periods, due, due.number);
    if (due.length == own->period.length && due.offset == own->period.offset)
      add_period (periods, due, own->period.number);
  }
}

typedef struct {
  const McxMessage *message;
  const McxMessageFields *fields;
  const McxCertificate *certificate;
  McxIdForm first_form;
  McxIdForm last_form;
  GPtrArray *notes;
} SignatureCheck;

static gboolean
verify_id (const SignatureCheck *check, McxReader id)
{
  const McxPayload *sign = check->fields->signature;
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
verify_uid (const SignatureCheck *check, const guint8 uid[MCX_UID_SIZE])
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
verify_uri (
    const SignatureCheck *check, const McxKeyPeriod *period, McxParty *signer)
{
  const gchar *uri = check->fields->initiator.uri;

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
verify_hidden (const SignatureCheck *check, const McxIdentity *identity,
    const McxKeyPeriods *periods, McxParty *signer)
{
  const guint8 *uid = check->fields->initiator.uid;
  const McxKeySet *own = mcx_identity_find_uid (identity, uid);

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
verify_party (const SignatureCheck *check, const McxIdentity *identity,
    const McxKeyPeriods *periods, McxParty *signer)
{
  if (!check->fields->initiator.uri)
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
choose_forms (SignatureCheck *check, const McxKeySet *own)
{
  if (check->certificate == own->certificate)
    check->first_form = check->last_form = own->form;
  else if (check->certificate->form_known)
    check->first_form = check->last_form = check->certificate->form;
  else
    check->last_form = MCX_N_ID_FORMS - 1;
}

gboolean
mcx_message_verify (const McxMessage *message, const McxMessageFields *fields,
    const McxIdentity *identity, const McxRecipientMatch *match,
    McxKeyData *key, GPtrArray *notes, GError **error)
{
  McxParty *signer = &key->initiator;
  SignatureCheck check = { message, fields, .notes = notes };

  check.certificate = mcx_party_find_certificate (identity, match->key_set,
      fields->initiator.kms_uri, fields->seconds, error);
  if (!check.certificate)
    return FALSE;
  choose_forms (&check, match->key_set);

  McxKeyPeriods periods = { 0 };
  if (check.certificate == match->key_set->certificate)
    add_home_periods (&periods, identity, match, fields->seconds);
  else
    add_partner_periods (
        &periods, fields, identity, match->key_set, check.certificate);
  if (periods.count == 0)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the message is dated in a key period of %s that ended before the "
        "recipient's key set began, so its signing key no longer counts; ask "
        "for a new message",
        check.certificate->kms_uri);
  if (verify_party (&check, identity, &periods, signer)) {
    mcx_party_mark_partner (
        signer, check.certificate, identity, match->key_set);
    if (!match->to_self || signer->partner)
      key->gateway |= check.certificate->gateway;
    return !signer->uri ||
        mcx_party_check_domain (check.certificate, signer->uri, error);
  }

  g_autofree gchar *who = mcx_party_describe (&fields->initiator);
  mcx_party_clear (signer);
  return mcx_fail (error, MCX_ERROR_SIGNATURE,
      "the signature is not that of %s: the message was altered or forged, or "
      "the sender has other keys of %s; compare the KMS certificates, and ask "
      "for the message again",
      who, check.certificate->kms_uri);
}

void
mcx_signer_set_period (McxParty *signer, GPtrArray *notes)
{
  const McxKeyPeriod *period =
      signer->uri ? mcx_party_find_period (signer, signer->uri) : NULL;

  if (!period)
    return;
  note_period (period, &signer->period, notes);
  signer->period = *period;
}
