/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where mcxkeyenc keeps its ledger, and when it looks at it again. */
#include "encoder.h"

#include "srtp/ledger.h"

/* Longer than any gap within a talk burst, such as between comfort noise. */
#define PAUSE (500 * GST_MSECOND)

/* Absolute, so that a later change of the working folder does not move it. */
static gchar *
choose_folder (GstMcxKeyEnc *self, GError **error)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  if (self->state_dir && !*self->state_dir) {
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "state-dir: is empty; name a folder, or leave it unset");
  }
  if (self->state_dir)
    return g_canonicalize_filename (self->state_dir, NULL);

  /* The XDG specification has a relative path ignored. Here it would give each
   * working folder a ledger of its own. */
  const gchar *base = g_get_user_state_dir ();
  if (g_path_is_absolute (base))
    return g_build_filename (base, "gst-mcx", NULL);
  return g_build_filename (g_get_home_dir (), ".local/state/gst-mcx", NULL);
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
