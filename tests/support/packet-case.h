/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The cases in tests/vectors/packets, and clear packets made to order. */
#pragma once

#include <glib.h>

typedef struct {
  GBytes *wire; /* the protected packet */
  GBytes *clear; /* what must come out; NULL where it must be dropped */
} TestPacket;

typedef struct {
  gboolean rtcp;
  GHashTable *properties; /* of mcxkeydec: name to value, both strings */
  GArray *packets; /* of TestPacket; never empty */
} TestPacketCase;

/* The name of each case, without ".txt", sorted; never empty. */
GStrv test_packet_case_list (void);

TestPacketCase *test_packet_case_load (const gchar *name);
void test_packet_case_free (TestPacketCase *packet_case);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestPacketCase, test_packet_case_free)

/* An RTP packet of payload type 96, whose payload depends on @seq. */
GBytes *test_rtp_new (guint32 ssrc, guint16 seq, gsize payload_size);

/* An RTCP receiver report with no report block. */
GBytes *test_rtcp_new (guint32 ssrc);

/* A Floor Taken (TS 24.380 8.2.9) from @ssrc that grants the floor to @talker,
 * who sends as @talker_ssrc. */
GBytes *test_floor_taken_new (
    guint32 ssrc, const gchar *talker, guint32 talker_ssrc);
