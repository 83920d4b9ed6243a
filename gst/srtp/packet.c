/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "packet.h"

#define WORD_SIZE 4U
#define RTP_VERSION 2U
#define RTP_HAS_EXTENSION 0x10U
#define RTP_CSRC_COUNT 0x0fU
#define RTCP_FIRST_TYPE 192U
#define RTCP_LAST_TYPE 223U

/* A last word below this is likelier a ROC than a key's or a talker's ID. */
#define LIKELY_ROC_LIMIT 0x100000U

McxTraffic
mcx_packet_classify (const guint8 *data, gsize size)
{
  return size >= 2 && data[1] >= RTCP_FIRST_TYPE && data[1] <= RTCP_LAST_TYPE
      ? MCX_TRAFFIC_RTCP
      : MCX_TRAFFIC_RTP;
}

gboolean
mcx_packet_is_rtcp (McxReader datagram)
{
  guint16 words;

  do {
    if (mcx_packet_classify (datagram.data, datagram.size) !=
            MCX_TRAFFIC_RTCP ||
        !mcx_reader_take (&datagram, 2, NULL) ||
        !mcx_reader_take_u16 (&datagram, &words) ||
        !mcx_reader_take (&datagram, words * WORD_SIZE, NULL))
      return FALSE;
  } while (datagram.size > 0);
  return TRUE;
}

/* RFC 3550, 5.1 and 5.3.1, from the sequence number on. */
static gboolean
take_rtp_header (McxReader *reader, guint8 flags, McxPacketHeader *header)
{
  guint16 words;

  if (!mcx_reader_take_u16 (reader, &header->seq) ||
      !mcx_reader_take (reader, WORD_SIZE, NULL) ||
      !mcx_reader_take_u32 (reader, &header->ssrc) ||
      !mcx_reader_take (reader, (flags & RTP_CSRC_COUNT) * WORD_SIZE, NULL))
    return FALSE;
  return !(flags & RTP_HAS_EXTENSION) ||
      (mcx_reader_take (reader, 2, NULL) &&
          mcx_reader_take_u16 (reader, &words) &&
          mcx_reader_take (reader, words * WORD_SIZE, NULL));
}

/* RFC 3550, 6.4.1, from the length on. */
static gboolean
take_rtcp_header (McxReader *reader, McxPacketHeader *header)
{
  return mcx_reader_take (reader, 2, NULL) &&
      mcx_reader_take_u32 (reader, &header->ssrc);
}

gboolean
mcx_packet_parse_header (
    McxReader packet, McxTraffic traffic, McxPacketHeader *header)
{
  McxReader rest = packet;
  guint8 flags;

  *header = (McxPacketHeader){ .traffic = traffic };
  if (packet.size > MCX_MAX_PACKET_SIZE ||
      !mcx_reader_take_u8 (&rest, &flags) || flags >> 6 != RTP_VERSION ||
      !mcx_reader_take (&rest, 1, NULL))
    return FALSE;
  if (traffic == MCX_TRAFFIC_RTP ? !take_rtp_header (&rest, flags, header)
                                 : !take_rtcp_header (&rest, header))
    return FALSE;
  header->size = packet.size - rest.size;
  return header->size <= MCX_MAX_HEADER_SIZE;
}

/* Takes the word at the end of @reader. */
static gboolean
take_last_word (McxReader *reader, guint32 *word)
{
  if (reader->size < WORD_SIZE)
    return FALSE;
  reader->size -= WORD_SIZE;

  McxReader last = { reader->data + reader->size, WORD_SIZE };
  return mcx_reader_take_u32 (&last, word);
}

/* Fills @trailer, whose MKI length and has_roc are set, if those fit. */
static gboolean
read_layout (
    McxReader packet, const McxPacketHeader *header, McxTrailer *trailer)
{
  gboolean is_long = trailer->mki_length == MCX_LONG_MKI;

  if ((trailer->has_roc && !take_last_word (&packet, &trailer->roc)) ||
      (is_long && !take_last_word (&packet, &trailer->guk_id)) ||
      !take_last_word (&packet, &trailer->key_id))
    return FALSE;
  trailer->offset = packet.size;

  /* A GUK-ID has the purpose tag of its GMK (TS 33.179 7.3.3). */
  if (is_long &&
      (MCX_KEY_ID_TYPE (trailer->key_id) != MCX_KEY_TYPE_GMK ||
          MCX_KEY_ID_TYPE (trailer->guk_id) != MCX_KEY_TYPE_GMK))
    return FALSE;

  if (header->traffic == MCX_TRAFFIC_RTCP) {
    guint32 word;

    /* The top bit is E (RFC 7714, 9.2). */
    if (trailer->has_roc || !take_last_word (&packet, &word) ||
        word <= MCX_MAX_RTCP_INDEX)
      return FALSE;
    trailer->rtcp_index = word & MCX_MAX_RTCP_INDEX;
  }
  return packet.size >= header->size + MCX_TAG_SIZE;
}

guint
mcx_trailer_read (McxReader packet, const McxPacketHeader *header,
    McxTrailer readings[MCX_MAX_READINGS])
{
  McxReader rest = packet;
  guint32 last;
  guint count = 0;

  if (!take_last_word (&rest, &last))
    return 0;

  gboolean roc_is_likely = last < LIKELY_ROC_LIMIT;
  for (guint i = 0; i < MCX_MAX_READINGS; i++) {
    readings[count] = (McxTrailer){
      .mki_length = i % 2 == 0 ? MCX_LONG_MKI : MCX_SHORT_MKI,
      .has_roc = i < 2 ? roc_is_likely : !roc_is_likely,
    };
    if (read_layout (packet, header, &readings[count]))
      count++;
  }
  return count;
}

static gsize
put_word (guint8 *packet, gsize offset, guint32 word)
{
  word = GUINT32_TO_BE (word);
  memcpy (packet + offset, &word, WORD_SIZE);
  return offset + WORD_SIZE;
}

gsize
mcx_trailer_write (const McxTrailer *trailer, guint8 *packet)
{
  gsize size = put_word (packet, trailer->offset, trailer->key_id);

  if (trailer->mki_length == MCX_LONG_MKI)
    size = put_word (packet, size, trailer->guk_id);
  if (trailer->has_roc)
    size = put_word (packet, size, trailer->roc);
  return size;
}

static const struct {
  const gchar *name;
  gboolean may_wait;
} verdicts[MCX_N_VERDICTS] = {
  [MCX_PASSED] = { "packets" },
  [MCX_DROP_MALFORMED] = { "malformed" },
  [MCX_DROP_NO_KEY] = { "no-key", TRUE },
  [MCX_DROP_OUT_OF_SCOPE] = { "out-of-scope" },
  [MCX_DROP_REVOKED] = { "revoked" },
  [MCX_DROP_EXPIRED] = { "expired" },
  [MCX_DROP_UNKNOWN_TALKER] = { "unknown-talker", TRUE },
  [MCX_DROP_NO_ROC] = { "no-roc", TRUE },
  [MCX_DROP_AUTHENTICATION] = { "authentication" },
  [MCX_DROP_REPLAY] = { "replay" },
  [MCX_DROP_KEYSTREAM] = { "keystream" },
};

const gchar *
mcx_verdict_name (McxVerdict verdict)
{
  return verdicts[verdict].name;
}

gboolean
mcx_verdict_may_wait (McxVerdict verdict)
{
  return verdicts[verdict].may_wait;
}

McxVerdict
mcx_verdict_find_commonest_drop (const guint64 counts[MCX_N_VERDICTS])
{
  McxVerdict drop = MCX_DROP_MALFORMED;

  for (McxVerdict each = drop; each < MCX_N_VERDICTS; each++)
    if (counts[each] > counts[drop])
      drop = each;
  return drop;
}
