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
  g_assert (periods->count < G_N_ELEMENTS (periods->of));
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

/* A partner goes by the timestamp or, where both KMSs have the same periods, by
 * the addressee's. No key set shows whether it hashes a NUL that is sent. */
static void
add_partner_periods (McxKeyPeriods *periods, const McxClaims *claims,
    const McxKeySet *own, const McxCertificate *certificate)
{
  McxKeyPeriod due = mcx_certificate_period_at (certificate, claims->seconds);

  for (; due.kms_nul <= claims->initiator.period.kms_nul; due.kms_nul++) {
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
    add_partner_periods (&periods, claims, addressee->key_set, certificate);
  return periods;
}
