/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "intake.h"

typedef struct {
  GstMcxElement *element;
  GstMcxExcuses excuses;
  GError *first;
  guint n_faults;
} Outcome;

static gboolean
is_excused (const GError *refusal, GstMcxExcuses excuses)
{
  return ((excuses & GST_MCX_EXCUSE_REVOKED) &&
             g_error_matches (refusal, MCX_ERROR, MCX_ERROR_REVOKED)) ||
      ((excuses & GST_MCX_EXCUSE_STALE) &&
          g_error_matches (refusal, MCX_ERROR, MCX_ERROR_STALE));
}

gboolean
gst_mcx_intake_is_untimely (const GError *refusal)
{
  return g_error_matches (refusal, MCX_ERROR, MCX_ERROR_RECIPIENT) ||
      g_error_matches (refusal, MCX_ERROR, MCX_ERROR_STALE);
}

static void
note_refusal (const GError *refusal, gpointer user_data)
{
  Outcome *outcome = user_data;

  GST_INFO_OBJECT (outcome->element, "refused: %s", refusal->message);
  if (is_excused (refusal, outcome->excuses))
    return;
  /* An untimely message stops no start, so it must not hide a fault that does.
   */
  if (outcome->n_faults++ > 0 &&
      (gst_mcx_intake_is_untimely (refusal) ||
          !gst_mcx_intake_is_untimely (outcome->first)))
    return;
  g_clear_error (&outcome->first);
  outcome->first = g_error_copy (refusal);
}

/* One error for all, so that a large bad file cannot flood the bus. */
static gboolean
conclude (Outcome *outcome, GError **error)
{
  g_autoptr (GError) first = outcome->first;

  if (!first)
    return TRUE;
  if (outcome->n_faults == 1)
    g_propagate_error (error, g_steal_pointer (&first));
  else
    g_set_error (error, first->domain, first->code,
        "%s (and %u more: GST_DEBUG=mcx:4 lists them)", first->message,
        outcome->n_faults - 1);
  return FALSE;
}

gboolean
gst_mcx_intake (GstMcxElement *self, McxReader content, const gchar *name,
    GstMcxExcuses excuses, McxDelivery *intake, GError **error)
{
  Outcome outcome = { self, excuses };
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, &scope);

  intake->refused = note_refusal;
  intake->user_data = &outcome;
  mcx_keyring_take_messages (keyring, &scope, content, name, intake);
  if (intake->foreign)
    GST_LOG_OBJECT (self, "passed over: %s", intake->foreign->message);
  if (intake->foreign && intake->n_taken == 0 && intake->n_refused == 0 &&
      !(excuses & GST_MCX_EXCUSE_FOREIGN))
    note_refusal (intake->foreign, &outcome);
  mcx_delivery_clear (intake);
  return conclude (&outcome, error);
}

GHashTable *
gst_mcx_intake_new_taken (void)
{
  return g_hash_table_new_full (
      g_bytes_hash, g_bytes_equal, (GDestroyNotify) g_bytes_unref, NULL);
}
