/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When keys are valid: their key periods (TS 33.179 F.2.1) and dates. */
#include "base/text.h"
#include "identity.h"

#define YEAR_2000 G_GINT64_CONSTANT (946684800)

/* The number of the period that holds Unix @time, where the count begins @lead
 * seconds before 1970. */
static guint64
count (const McxKeyPeriod *period, gint64 lead, gint64 time)
{
  guint64 elapsed = (guint64) time + (guint64) lead;

  if (time < -lead || elapsed < period->offset)
    return 0;
  return (elapsed - period->offset) / period->length;
}

McxKeyPeriod
mcx_certificate_period_at (const McxCertificate *certificate, gint64 time)
{
  McxKeyPeriod period = { certificate->period_length,
    certificate->period_offset };

  period.number = count (&period, MCX_SECONDS_FROM_1900_TO_1970, time);
  return period;
}

/* No KMS is older than this century, so a number that leads into it only when
 * counted from 1970 was counted from there. */
static gboolean
counts_from_1970 (const McxKeyPeriod *period)
{
  return period->number >= count (period, 0, YEAR_2000) &&
      period->number < count (period, MCX_SECONDS_FROM_1900_TO_1970, YEAR_2000);
}

McxKeyPeriod
mcx_key_set_period_at (const McxKeySet *set, gint64 time)
{
  McxKeyPeriod period = set->period;
  gboolean from_1970 = time >= YEAR_2000 && counts_from_1970 (&period);

  period.number =
      count (&period, from_1970 ? 0 : MCX_SECONDS_FROM_1900_TO_1970, time);
  return period;
}

gint64
mcx_key_period_start (const McxKeyPeriod *period, guint later, gint64 time)
{
  gint64 lead = MCX_SECONDS_FROM_1900_TO_1970;
  guint64 start;

  if (counts_from_1970 (period) && period->number != count (period, lead, time))
    lead = 0;
  if (!g_uint64_checked_add (&start, period->number, later) ||
      !g_uint64_checked_mul (&start, start, period->length) ||
      !g_uint64_checked_add (&start, start, period->offset) ||
      start > G_MAXINT64)
    return G_MAXINT64;
  return (gint64) start - lead;
}

void
mcx_validity_merge (McxValidity *validity, const McxValidity *copy)
{
  validity->from = MIN (validity->from, copy->from);
  validity->to = MAX (validity->to, copy->to);
  validity->revoked = validity->revoked || copy->revoked;
}

gboolean
mcx_validity_holds (const McxValidity *validity, gint64 time)
{
  return !validity->revoked && time >= validity->from && time <= validity->to;
}

static gboolean
check (const McxValidity *validity, gint64 time, const gchar *what,
    McxError code, GError **error)
{
  if (validity->revoked)
    return mcx_fail (
        error, code, "%s is revoked; get a new one from the KMS", what);
  if (mcx_validity_holds (validity, time))
    return TRUE;

  gboolean early = time < validity->from;
  g_autofree gchar *bound =
      mcx_time_format (early ? validity->from : validity->to);
  g_autofree gchar *needed = mcx_time_format (time);
  return mcx_fail (error, code, "%s %s %s; get one for %s from the KMS", what,
      early ? "is not valid until" : "expired at", bound, needed);
}

gboolean
mcx_certificate_check_validity (const McxCertificate *certificate, gint64 time,
    McxError code, GError **error)
{
  g_autofree gchar *what =
      g_strdup_printf ("the certificate of KMS %s", certificate->kms_uri);

  return check (&certificate->validity, time, what, code, error);
}

gboolean
mcx_key_set_check_validity (const McxKeySet *set, gint64 time, GError **error)
{
  g_autofree gchar *what =
      g_strdup_printf ("the key set of %s for key period %" G_GUINT64_FORMAT,
          set->user, set->period.number);

  return check (&set->validity, time, what, MCX_ERROR_IDENTITY, error);
}
