/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The clear parts of a packet (its header, and the trailer after the tag), and
 * what became of it. */
#pragma once

#include "keyring/scope.h"

#define MCX_N_TRAFFIC (MCX_TRAFFIC_RTCP + 1)

#define MCX_TAG_SIZE 16U
#define MCX_SHORT_MKI 4U
#define MCX_LONG_MKI 8U

#define MCX_MAX_PACKET_SIZE 65535U /* once protected */
/* With CSRCs and extension: all that libsrtp authenticates when on NSS. */
#define MCX_MAX_HEADER_SIZE 2048U

/* An SRTP index is the ROC and then the sequence number (RFC 3711, 3.3.1). */
#define MCX_INDEX(roc, seq) ((guint64) (roc) << 16 | (seq))
#define MCX_INDEX_ROC(index) ((guint32) ((index) >> 16))
#define MCX_MAX_RTP_INDEX MCX_INDEX (G_MAXUINT32, G_MAXUINT16)
#define MCX_MAX_RTCP_INDEX 0x7fffffffU

typedef struct {
  McxTraffic traffic;
  gsize size; /* the bytes that stay clear */
  guint32 ssrc;
  guint16 seq; /* RTP only */
} McxPacketHeader;

/* Fails on another version than 2, a cut header, and past the limits above. */
MCX_CHECKED gboolean mcx_packet_parse_header (
    McxReader packet, McxTraffic traffic, McxPacketHeader *header);

/* Of an RTP packet that has two bytes or more. */
#define MCX_PAYLOAD_TYPE(data) ((data)[1] & 0x7f)

/* Which of the two a packet on a shared port is (RFC 5761, 4). */
McxTraffic mcx_packet_classify (const guint8 *data, gsize size);

/* Whether the clear @datagram is one or more whole RTCP packets, of any type in
 * any order (RFC 5506, 3.4.2). */
gboolean mcx_packet_is_rtcp (McxReader datagram);

typedef struct {
  gsize offset; /* of the MKI: libsrtp deals with all that comes before */
  guint mki_length;
  guint32 key_id;
  guint32 guk_id; /* in a long MKI */
  gboolean has_roc;
  guint32 roc;
  guint32 rtcp_index; /* read from in front of the MKI; never written */
} McxTrailer;

/* A 4-byte MKI under a GMK leaves out the GUK-ID (TS 33.179 7.5.2). */
static inline gboolean
mcx_trailer_hides_talker (const McxTrailer *trailer)
{
  return trailer->mki_length == MCX_SHORT_MKI &&
      MCX_KEY_ID_TYPE (trailer->key_id) == MCX_KEY_TYPE_GMK;
}

#define MCX_MAX_READINGS 4U

/* Nothing in a packet gives its trailer's length (TS 33.179 7.5.2). Fills
 * @readings with each way to read it, the likeliest first, and counts them.
 * SRTCP that is not encrypted has none. */
guint mcx_trailer_read (McxReader packet, const McxPacketHeader *header,
    McxTrailer readings[MCX_MAX_READINGS]);

/* Puts MKI and ROC at their offset in @packet, and returns its new size. */
gsize mcx_trailer_write (const McxTrailer *trailer, guint8 *packet);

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

/* The drop with the highest of @counts; of equals, the first. */
McxVerdict mcx_verdict_find_commonest_drop (
    const guint64 counts[MCX_N_VERDICTS]);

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
