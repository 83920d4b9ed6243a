/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "signer-periods.h"

static void
add (McxKeyPeriods *periods, McxKeyPeriod period, guint64 number)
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
      return mcx_validity_check (
          &set->validity, seconds, "it", MCX_ERROR_IDENTITY, NULL);
  }
  return FALSE;
}

/* Within one KMS, both parties use the key period of the addressee. Where the
 * message itself named that period, the signer may yet go by the timestamp, or
 * lag by one (RFC 6509 3.3). The signer picks the timestamp, so an earlier
 * period counts only while the recipient keeps its own keys for it. */
static void
add_home_periods (McxKeyPeriods *periods, const McxIdentity *identity,
    const McxAddressee *addressee, gint64 seconds)
{
  const McxKeySet *own = addressee->key_set;
  guint64 number = own->period.number;
  guint64 due = mcx_key_set_period_at (own, seconds).number;

  add (periods, own->period, number);
  if (addressee->guess)
    return;
  if (due > number || holds (identity, own, due, seconds))
    add (periods, own->period, due);
  if (holds (identity, own, number - 1, seconds))
    add (periods, own->period, number - 1);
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
        mcx_validity_check (
            &set->validity, seconds, "it", MCX_ERROR_IDENTITY, NULL))
      return TRUE;
  }
  return FALSE;
}

/* A partner goes by the timestamp or, where both KMSs have the same periods, by
 * the addressee's. Here too the signer's choice of timestamp revives no period
 * that the recipient has left. No key set shows whether the partner hashes a
 * NUL that is sent. */
static void
add_partner_periods (McxKeyPeriods *periods, const McxClaims *claims,
    const McxIdentity *identity, const McxKeySet *own,
    const McxCertificate *certificate)
{
  McxKeyPeriod due = mcx_certificate_period_at (certificate, claims->seconds);
  gboolean current = is_current (&due, identity, own, claims->seconds);

  for (; due.kms_nul <= claims->initiator.period.kms_nul; due.kms_nul++) {
    if (current)
      add (periods, due, due.number);
    if (due.length == own->period.length && due.offset == own->period.offset)
      add (periods, due, own->period.number);
  }
}

McxKeyPeriods
mcx_signer_periods_list (const McxClaims *claims, const McxIdentity *identity,
    const McxAddressee *addressee, const McxCertificate *certificate)
{
  McxKeyPeriods periods = { 0 };

  if (certificate == addressee->key_set->certificate)
    add_home_periods (&periods, identity, addressee, claims->seconds);
  else
    add_partner_periods (
        &periods, claims, identity, addressee->key_set, certificate);
  return periods;
}

gint64
mcx_signer_find_end (const McxParty *signer, gint64 seconds)
{
  const McxKeyPeriods *others = &signer->other_periods;
  gint64 end = mcx_key_period_start (&signer->period, 2, seconds);

  for (guint i = 0; !signer->uri && i < others->count; i++)
    end = MIN (end, mcx_key_period_start (&others->of[i], 2, seconds));
  return end;
}
