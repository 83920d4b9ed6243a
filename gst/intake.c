/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "intake.h"

#include <string.h>

#include "report.h"

typedef struct {
  GstMcxElement *element;
  GstMcxExcuses excuses;
  McxBatch *batch;
  GHashTable *taken;
  GError *first;
  guint n_faults;
  guint n_taken;
} Outcome;

static gboolean
is_excused (const GError *refusal, GstMcxExcuses excuses)
{
  return ((excuses & GST_MCX_EXCUSE_REVOKED) &&
             g_error_matches (refusal, MCX_ERROR, MCX_ERROR_REVOKED)) ||
      ((excuses & GST_MCX_EXCUSE_STALE) &&
          g_error_matches (refusal, MCX_ERROR, MCX_ERROR_STALE));
}

static gboolean
is_for_recipient (const GError *refusal)
{
  return g_error_matches (refusal, MCX_ERROR, MCX_ERROR_RECIPIENT);
}

static void
note_refusal (const GError *refusal, gpointer user_data)
{
  Outcome *outcome = user_data;

  GST_INFO_OBJECT (outcome->element, "refused: %s", refusal->message);
  if (is_excused (refusal, outcome->excuses))
    return;
  /* A missing key set stops no start, so it must not hide a fault that does. */
  if (outcome->n_faults++ > 0 &&
      (is_for_recipient (refusal) || !is_for_recipient (outcome->first)))
    return;
  g_clear_error (&outcome->first);
  outcome->first = g_error_copy (refusal);
}

static void
take_content (Outcome *outcome, McxReader content, const gchar *name)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring =
      gst_mcx_element_ref_keyring (outcome->element, &scope);
  g_auto (McxIntake) intake = { note_refusal, outcome, outcome->batch,
    outcome->taken };

  mcx_keyring_take_messages (keyring, &scope, content, name, &intake);
  outcome->n_taken = intake.n_taken;
  if (intake.foreign && intake.n_taken == 0 && intake.n_refused == 0 &&
      !(outcome->excuses & GST_MCX_EXCUSE_FOREIGN))
    note_refusal (intake.foreign, outcome);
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
gst_mcx_intake_text (GstMcxElement *self, const gchar *text, const gchar *name,
    GstMcxExcuses excuses, GError **error)
{
  Outcome outcome = { self, excuses };

  take_content (
      &outcome, (McxReader){ (const guint8 *) text, strlen (text) }, name);
  if (!(excuses & GST_MCX_EXCUSE_KEY_SET) || outcome.n_taken == 0 ||
      !is_for_recipient (outcome.first))
    return conclude (&outcome, error);

  g_autoptr (GError) warning = NULL;
  if (!conclude (&outcome, &warning))
    gst_mcx_report_warning (self, warning);
  return TRUE;
}

gboolean
gst_mcx_intake_file (GstMcxElement *self, GBytes *content, const gchar *path,
    GstMcxExcuses excuses, McxBatch *batch, GHashTable *taken, GError **error)
{
  Outcome outcome = { self, excuses, batch, taken };

  take_content (&outcome, mcx_reader_from_bytes (content), path);
  return conclude (&outcome, error);
}
