/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which key period holds a time (TS 33.179 F.2.1). */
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
