/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an element tells the application: messages and stats. */
#pragma once

#include "element.h"

/* Posts an ERROR or WARNING with the text of @error, and its nick as the debug
 * string. Without a @domain, the GStreamer code follows from that of @error. */
void gst_mcx_report (GstMcxElement *self, GstMessageType type, GQuark domain,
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

/* Whether a packet dropped for @verdict is the first since the keys or settings
 * changed. That one earns a WARNING. */
gboolean gst_mcx_report_is_first_drop_locked (
    GstMcxElement *self, McxVerdict verdict);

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

/* Counts a buffer whose memory cannot be mapped, as malformed. */
void gst_mcx_report_unreadable (GstMcxElement *self);

/* Posts mcx-key, if the element is started and @key is in its scope; and
 * again where it has another state by then. Warns of a CSK whose signer the
 * element does not trust. */
void gst_mcx_report_key (GstMcxElement *self, McxKeyring *keyring, McxKey *key);

/* The same for each key that the keyring holds already. */
void gst_mcx_report_held_keys (GstMcxElement *self);

/* The mcx-talker message of @stream, to be posted once the lock is let go. */
GstMessage *gst_mcx_report_new_talker_locked (
    GstMcxElement *self, const McxStreamInfo *stream);

/* A new value of `stats`. */
GstStructure *gst_mcx_report_stats (GstMcxElement *self);

/* Posts it as mcx-stats. */
void gst_mcx_report_post_stats (GstMcxElement *self);

/* Starts or stops doing that, by `stats-interval` and the element's state. */
void gst_mcx_report_schedule_stats_locked (GstMcxElement *self);
