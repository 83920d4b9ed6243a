/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where mcxkeyenc keeps its ledger and revocations, and when it looks at them.
 */
#include "encoder.h"

#include "report.h"
#include "srtp/ledger.h"

/* Longer than any gap within a talk burst, such as between comfort noise. */
#define PAUSE (500 * GST_MSECOND)

static gchar *
choose_folder (GstMcxKeyEnc *self, GError **error)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  return mcx_ledger_choose_folder (self->state_dir, error);
}

gboolean
gst_mcx_key_enc_open_ledger (GstMcxKeyEnc *self, GError **error)
{
  g_autofree gchar *folder = choose_folder (self, error);

  if (!folder || !mcx_ledger_prepare (folder, error))
    return FALSE;

  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  g_free (self->ledger);
  self->ledger = g_steal_pointer (&folder);
  if (self->sender)
    mcx_sender_set_ledger (self->sender, self->ledger, &self->parent.lock);
  return TRUE;
}

static gchar *
name_revocations (GstMcxKeyEnc *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  return g_build_filename (self->ledger, "revoked", NULL);
}

void
gst_mcx_key_enc_sync_revocations (GstMcxElement *element)
{
  g_autofree gchar *folder = name_revocations (GST_MCX_KEY_ENC (element));
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (element, NULL);
  g_autoptr (GError) error = NULL;

  if (!mcx_keyring_load_revocations (keyring, folder, &error)) {
    mcx_prefix_error (&error, "cannot tell whether a key was revoked: ");
    gst_mcx_report_warning (element, error);
  }
  gst_mcx_key_enc_save_revocations (GST_MCX_KEY_ENC (element), NULL);
}

void
gst_mcx_key_enc_save_revocations (GstMcxKeyEnc *self, const guint32 *id)
{
  g_autofree gchar *folder = name_revocations (self);
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring =
      gst_mcx_element_ref_keyring (&self->parent, &scope);
  g_autoptr (GError) error = NULL;

  if (mcx_keyring_save_revocations (keyring, &scope, id, folder, &error))
    return;
  mcx_prefix_error (&error, "a revocation will not outlast this process: ");
  gst_mcx_report_warning (&self->parent, error);
}

void
gst_mcx_key_enc_resume (GstMcxKeyEnc *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  mcx_sender_resume (self->sender);
}

void
gst_mcx_key_enc_note_time (
    GstMcxKeyEnc *self, GstMcxPad *sink, const GstBuffer *buffer)
{
  GstClockTime time = GST_BUFFER_PTS (buffer);

  /* RTCP is all pauses. */
  if (sink->traffic != MCX_TRAFFIC_RTP || !GST_CLOCK_TIME_IS_VALID (time))
    return;
  if (time > sink->last_time && time - sink->last_time >= PAUSE)
    gst_mcx_key_enc_resume (self);
  sink->last_time = time;
}
