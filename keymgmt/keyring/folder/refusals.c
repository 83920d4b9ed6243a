/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "refusals.h"

typedef struct {
  McxRefusalFunc func; /* the caller's */
  gpointer user_data;
  McxIgnoreFlags ignored;
  GError *first;
  guint n_faults;
} Refusals;

static void
note_refusal (const GError *refusal, gpointer user_data)
{
  Refusals *refusals = user_data;

  refusals->func (refusal, refusals->user_data);
  if (((refusals->ignored & MCX_IGNORE_REVOKED) &&
          g_error_matches (refusal, MCX_ERROR, MCX_ERROR_REVOKED)) ||
      ((refusals->ignored & MCX_IGNORE_STALE) &&
          g_error_matches (refusal, MCX_ERROR, MCX_ERROR_STALE)))
    return;
  /* An untimely message stops no start, so it must not hide a fault that does.
   */
  if (refusals->n_faults++ > 0 &&
      (mcx_refusal_is_untimely (refusal) ||
          !mcx_refusal_is_untimely (refusals->first)))
    return;
  g_clear_error (&refusals->first);
  refusals->first = g_error_copy (refusal);
}

gboolean
mcx_keyring_read_source (McxKeyring *keyring, const McxScope *scope,
    McxReader content, const gchar *name, McxIgnoreFlags ignored,
    McxDelivery *delivery, GError **error)
{
  Refusals refusals = { delivery->refused, delivery->user_data, ignored };

  delivery->refused = note_refusal;
  delivery->user_data = &refusals;
  mcx_keyring_take_messages (keyring, scope, content, name, delivery);
  delivery->refused = refusals.func;
  delivery->user_data = refusals.user_data;
  if (delivery->foreign && delivery->n_taken == 0 && delivery->n_refused == 0 &&
      !(ignored & MCX_IGNORE_FOREIGN))
    note_refusal (delivery->foreign, &refusals);

  /* One error for all, so that a large bad file cannot flood the bus. */
  g_autoptr (GError) first = refusals.first;
  if (refusals.n_faults == 1)
    g_propagate_error (error, g_steal_pointer (&first));
  else if (first)
    g_set_error (error, first->domain, first->code,
        "%s (and %u more: GST_DEBUG=mcx:4 lists them)", first->message,
        refusals.n_faults - 1);
  return refusals.n_faults == 0;
}
