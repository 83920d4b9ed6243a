/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What became of a packet. */
#pragma once

#include <glib.h>

typedef enum {
  MCX_PASSED,
  MCX_DROP_MALFORMED, /* no RTP or RTCP packet, or too short or long */
  MCX_DROP_NO_KEY, /* its key is not here, or not yet */
  MCX_DROP_OUT_OF_SCOPE, /* another group's or call's, or the wrong type */
  MCX_DROP_REVOKED,
  MCX_DROP_EXPIRED,
  MCX_DROP_UNKNOWN_TALKER, /* a 4-byte group MKI that no known talker fits */
  MCX_DROP_NO_ROC, /* it carries no ROC, and no guess or search reaches it */
  MCX_DROP_AUTHENTICATION,
  MCX_DROP_REPLAY,
  MCX_DROP_KEYSTREAM, /* sending it could use a keystream twice */
  MCX_N_VERDICTS,
} McxVerdict;

/* The counter's name in stats: "packets", "malformed", "no-key", ... */
const gchar *mcx_verdict_name (McxVerdict verdict);

/* Whether a later key or packet could still make the packet open. */
gboolean mcx_verdict_may_wait (McxVerdict verdict);

/* One stream, that is one MKI and SSRC, as stats and messages show it. */
typedef struct {
  guint32 ssrc;
  guint32 key_id;
  guint32 csb_id; /* the GUK-ID under a GMK, else the key's ID */
  const gchar *talker; /* or NULL; valid until the next call to its engine */
  gboolean rtcp;
  guint mki_length;
  guint32 roc;
  guint64 packets;
} McxStreamInfo;

typedef void (*McxStreamFunc) (const McxStreamInfo *stream, gpointer user_data);
