/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decoder-drops.h"

#include "report.h"

/* The drops that the user can mend. The others are only counted. */
static const gchar *const advice[MCX_N_VERDICTS] = {
  [MCX_DROP_NO_KEY] = "that key is missing or not yet active; give its message "
                      "in mikey or mikey-location",
  [MCX_DROP_OUT_OF_SCOPE] =
      "that key is not for this traffic, or not within "
      "group, peer, key-id, trusted-signers and trusted-servers",
  [MCX_DROP_REVOKED] = "that key is revoked; the sender needs a newer one",
  [MCX_DROP_EXPIRED] =
      "that key has expired or been replaced; the sender needs a newer one",
  [MCX_DROP_UNKNOWN_TALKER] =
      "their 4-byte MKI fits no known talker; list the senders in talkers",
};

/* The likeliest key ID, and then the others that the packet could mean. */
static gchar *
describe_key_ids (const McxOpened *opened)
{
  GString *text = g_string_new (opened->n_key_ids > 0 ? "key" : "their key");

  for (guint i = 0; i < opened->n_key_ids; i++)
    g_string_append_printf (text, "%s %08x%s",
        i == 0 ? "" : (i == 1 ? " (or" : " or"), opened->key_ids[i],
        i > 0 && i + 1 == opened->n_key_ids ? ")" : "");
  return g_string_free (text, FALSE);
}

/* The first drop may be a forger's, so a key that keeps coming is named too. */
static gboolean
earns_warning_locked (
    GstMcxKeyDec *self, McxVerdict verdict, const McxOpened *opened)
{
  /* Nothing has been said since the keys or settings changed. */
  if (self->parent.warned == 0)
    gst_mcx_follow_up_clear (&self->follow_up);
  return gst_mcx_report_is_first_drop_locked (&self->parent, verdict) ||
      (opened->n_key_ids > 0 &&
          gst_mcx_follow_up_admit (
              &self->follow_up, opened->key_ids[0], g_get_monotonic_time ()));
}

GError *
gst_mcx_key_dec_explain_drop_locked (
    GstMcxKeyDec *self, McxVerdict verdict, const McxOpened *opened)
{
  if (!advice[verdict] || !earns_warning_locked (self, verdict, opened))
    return NULL;
  for (guint i = 0; i < opened->n_key_ids; i++)
    gst_mcx_follow_up_note (&self->follow_up, opened->key_ids[i]);

  g_autofree gchar *key = describe_key_ids (opened);
  return g_error_new (MCX_ERROR, MCX_ERROR_NO_KEY,
      "dropping packets under %s: %s (unless the packets are forged)", key,
      advice[verdict]);
}
