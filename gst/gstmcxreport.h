/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an element tells the application and the log, and how often. Messages
 * are posted without the element's lock; all else here may be used under it. */
#pragma once

#include <gst/gst.h>

#include "keyring/keyring-private.h"
#include "srtp/packet.h"

GST_DEBUG_CATEGORY_EXTERN (gst_mcx_debug);
GST_DEBUG_CATEGORY_EXTERN (gst_mcx_key_enc_debug);
GST_DEBUG_CATEGORY_EXTERN (gst_mcx_key_dec_debug);

/* Posts an ERROR or WARNING with the text of @error, and its nick as the debug
 * string. Without a @domain, the GStreamer code follows from that of @error. */
void gst_mcx_report (gpointer element, GstMessageType type, GQuark domain,
    gint code, const GError *error, const gchar *file, const gchar *function,
    gint line);

/* Why the element cannot start, or go on. */
#define gst_mcx_report_error(self, error) \
  gst_mcx_report ( \
      self, GST_MESSAGE_ERROR, 0, 0, error, __FILE__, GST_FUNCTION, __LINE__)

/* The same with a code, which is named as for GST_ELEMENT_ERROR(). */
#define gst_mcx_report_error_as(self, domain, code, error) \
  gst_mcx_report (self, GST_MESSAGE_ERROR, GST_##domain##_ERROR, \
      GST_##domain##_ERROR_##code, error, __FILE__, GST_FUNCTION, __LINE__)

/* What went wrong, while the element carries on. */
#define gst_mcx_report_warning(self, error) \
  gst_mcx_report (self, GST_MESSAGE_WARNING, 0, 0, error, __FILE__, \
      GST_FUNCTION, __LINE__)

/* Logs what is @done with @packet, of which only the header is read. */
#define gst_mcx_report_log_drop( \
    category, self, done, traffic, packet, verdict) \
  G_STMT_START \
  { \
    g_autofree gchar *what_ = NULL; \
    GST_CAT_DEBUG_OBJECT (category, self, "%s %s: %s", done, \
        what_ = gst_mcx_report_describe_packet (traffic, packet), \
        mcx_verdict_name (verdict)); \
  } \
  G_STMT_END
gchar *gst_mcx_report_describe_packet (McxTraffic traffic, McxReader packet);

/* The structure of the message mcx-key. */
GstStructure *gst_mcx_report_describe_key (
    const McxKey *key, McxKeyState state);

/* The mcx-talker message of @stream, to be posted once the lock is let go. */
GstMessage *gst_mcx_report_new_talker (
    gpointer element, const McxStreamInfo *stream);

/* Sets the field "streams" of @stats from an array of McxStreamInfo. */
void gst_mcx_report_set_streams (GstStructure *stats, const GArray *streams);

/* The rest are rate limits on what is said about key IDs, which come from
 * packets that anyone can forge. A real key's ID keeps coming and a random one
 * does not, so part of each allowance is kept for the IDs that come most often.
 *
 * Zeros are a fresh one of each type, and @now is monotonic microseconds. */

/* How often each ID came lately, or less under a flood. Private. */
typedef struct {
  struct GstMcxIdCount *slots; /* made when first needed */
  guint32 multiplier; /* of their hash: random, so that no sender can aim */
  guint n_added;
} GstMcxIdCounter;

/* Requests in a second: so many for any ID, and as many for recurring ones. */
#define GST_MCX_THROTTLE_ALLOWANCE 16U

/* The limit of request-key. */
typedef struct {
  gint64 second_ends;
  guint32 asked[2 * GST_MCX_THROTTLE_ALLOWANCE];
  guint n_asked;
  GstMcxIdCounter counter;
} GstMcxThrottle;

/* Whether to ask for @id: at most once in a second, within the allowance. */
gboolean gst_mcx_throttle_admit (
    GstMcxThrottle *throttle, guint32 id, gint64 now);

/* Frees its memory and leaves it fresh. */
void gst_mcx_throttle_clear (GstMcxThrottle *throttle);

/* A further WARNING takes so many packets under one ID. So many
 * WARNINGs may come at once, and then one in each interval. */
#define GST_MCX_FOLLOW_UP_PACKETS 16U
#define GST_MCX_FOLLOW_UP_BURST 3
#define GST_MCX_FOLLOW_UP_INTERVAL G_TIME_SPAN_MINUTE

/* The limit of the WARNINGs that follow the first, whose ID may be forged. */
typedef struct {
  guint32 named[32]; /* a ring */
  guint64 n_named;
  gint64 paid_until; /* when the whole burst is allowed again */
  GstMcxIdCounter counter;
} GstMcxFollowUp;

/* Notes that a WARNING has named @id, which then earns no other. */
void gst_mcx_follow_up_note (GstMcxFollowUp *follow_up, guint32 id);

/* Whether this packet under @id earns a WARNING. */
gboolean gst_mcx_follow_up_admit (
    GstMcxFollowUp *follow_up, guint32 id, gint64 now);

/* Frees its memory and leaves it fresh. */
void gst_mcx_follow_up_clear (GstMcxFollowUp *follow_up);
