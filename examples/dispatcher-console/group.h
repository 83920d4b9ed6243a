/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Hearing one talk group:
 *
 *   udpsrc ! mcxkeydec ! rtpbin ! rtpamrdepay ! amrwbdec ! the mixer
 *
 * rtpbin gives each talker's SSRC a jitter buffer and a pad, and takes them
 * away when the SSRC has long been silent. Call all from the main thread. */
#pragma once

#include <gst/gst.h>
#include <mcx/mcx.h>

#include "config.h"

typedef struct {
  const GroupConfig *config;
  GstElement *bin, *decoder, *rtpbin, *mixer;
  gboolean failed; /* it hears nothing, after an error */

  gchar *talker; /* the latest, or NULL */
  gint64 heard_at; /* monotonic time; 0 for never */
  guint64 packets, dropped;
  gint frames; /* given to the mixer; atomic */

  /* The key that is in use, or else the last that was. */
  gboolean has_key;
  guint32 key_id;
  McxKeyState key_state;
  gint64 key_expiry;
} Group;

/* Joins the playing pipeline of @mixer. @config must outlast its use. Returns
 * NULL if an element is missing; other errors go to the bus. */
Group *group_new (const GroupConfig *config, McxKeyring *keyring,
    GstElement *mixer, guint jitter_ms, GError **error);
void group_free (Group *group);

/* Takes a new @config, for which config_same_reception() holds. */
void group_configure (Group *group, const GroupConfig *config);

/* Takes the structure of an `mcx-talker` message. */
void group_set_talker (Group *group, const GstStructure *talker);

/* Updates the counters, and the key from @keys, the list of @keyring. */
void group_refresh (Group *group, McxKeyring *keyring, GPtrArray *keys);

gboolean group_is_heard (const Group *group);
gboolean group_can_talk (const Group *group);

/* For display. The caller frees them. */
gchar *group_describe_key (const Group *group);
gchar *group_describe_expiry (const Group *group);
