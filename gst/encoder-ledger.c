/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where mcxkeyenc keeps its ledger and revocations, and when it looks at them.
 */
#include "encoder.h"

#include <time.h>

#include "report.h"
#include "srtp/ledger/ledger.h"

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

  g_autoptr (GMutexLocker) turn = g_mutex_locker_new (&self->ledger_lock);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  g_free (self->ledger);
  self->ledger = g_steal_pointer (&folder);
  if (self->sender) {
    mcx_sender_resume (self->sender);
    mcx_sender_begin_call (self->sender);
  }
  return TRUE;
}

void
gst_mcx_key_enc_close_ledger (GstMcxKeyEnc *self)
{
  g_autoptr (GMutexLocker) turn = g_mutex_locker_new (&self->ledger_lock);

  g_mutex_lock (&self->parent.lock);
  g_autoptr (GArray) rests = mcx_sender_end_leases (self->sender);
  g_mutex_unlock (&self->parent.lock);

  /* A failure costs no more than a crash does: a gap in the numbers. */
  for (guint i = 0; i < rests->len; i++) {
    if (!mcx_ledger_release (
            self->ledger, &g_array_index (rests, McxIndexClaim, i), NULL))
      break;
  }
}

/* Under both locks, of which it lets go of the parent's meanwhile. */
static gboolean
reserve_locked (GstMcxKeyEnc *self, McxIndexClaim *claim, GError **error)
{
  g_mutex_unlock (&self->parent.lock);
  gboolean is_answered = mcx_ledger_reserve (self->ledger, claim, error);
  g_mutex_lock (&self->parent.lock);
  return is_answered;
}

/* On a thread of GStreamer's pool, so that speech does not wait for the disk. A
 * failure is left for the packet that finds its lease at an end. */
static void
reserve_ahead (GstElement *element, gpointer unused)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  g_autoptr (GMutexLocker) turn = g_mutex_locker_new (&self->ledger_lock);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  McxReservation reservation;

  while (mcx_sender_claim_more (self->sender, &reservation)) {
    if (reserve_locked (self, &reservation.claim, NULL))
      mcx_sender_extend (self->sender, &reservation);
  }
  self->is_reserving = FALSE;
}

McxVerdict
gst_mcx_key_enc_protect_locked (GstMcxKeyEnc *self, McxTraffic traffic,
    GstMcxPacket *packet, GError **error)
{
  g_autoptr (GMutexLocker) turn = NULL;
  McxReservation reservation;
  McxVerdict verdict;

  reservation.claim.is_answered = FALSE;
  while (!mcx_sender_try_protect (self->sender, traffic, packet->data,
      &packet->size, &reservation, &verdict)) {
    if (!turn) {
      /* Whoever has the turn may leave this packet with nothing to claim. */
      g_mutex_unlock (&self->parent.lock);
      turn = g_mutex_locker_new (&self->ledger_lock);
      g_mutex_lock (&self->parent.lock);
    } else if (!reserve_locked (self, &reservation.claim, error)) {
      break;
    }
  }
  if (G_UNLIKELY (mcx_sender_wants_more (self->sender)) &&
      !self->is_reserving) {
    self->is_reserving = TRUE;
    gst_element_call_async (GST_ELEMENT (self), reserve_ahead, NULL, NULL);
  }
  return verdict;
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

/* The coarse clock, since it is read for each packet. */
static GstClockTime
get_time (const GstBuffer *buffer)
{
  struct timespec now;

  if (GST_BUFFER_PTS_IS_VALID (buffer))
    return GST_BUFFER_PTS (buffer);
  clock_gettime (CLOCK_MONOTONIC_COARSE, &now);
  return GST_TIMESPEC_TO_TIME (now);
}

void
gst_mcx_key_enc_note_time (
    GstMcxKeyEnc *self, GstMcxPad *sink, const GstBuffer *buffer)
{
  /* RTCP is all pauses. */
  if (sink->traffic != MCX_TRAFFIC_RTP)
    return;

  GstClockTime time = get_time (buffer);
  gboolean is_first = !GST_BUFFER_PTS_IS_VALID (buffer) && !sink->last_time;
  if (!is_first && time > sink->last_time && time - sink->last_time >= PAUSE)
    gst_mcx_key_enc_resume (self);
  sink->last_time = time;
}
