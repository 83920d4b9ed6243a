/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The syntax of an I_MESSAGE (RFC 3830 6, RFC 6043 6, RFC 6509 4). Nothing here
 * needs a key or judges a value, so nothing here is to be trusted. */
#pragma once

#include "base/reader.h"
#include "base/writer.h"
#include "numbers.h"

/* Where the header names the type of the first payload. */
#define MCX_HEADER_NEXT_OFFSET 2U

/* One block of the CS ID map. */
typedef struct {
  McxReader bytes; /* the whole block */
  guint8 cs_id; /* in an SRTP-ID map, its place from 1 */
  guint8 protocol;
  McxReader policies; /* a policy number in each byte */
  gboolean s_flag; /* GENERIC-ID: the session data has ROC and SEQ */
  McxReader data; /* SSRC(4) [ROC(4) [SEQ(2)]], or empty */
  McxReader spi; /* the MKI, or empty */
} McxCryptoSession;

typedef struct {
  guint8 version;
  guint8 data_type;
  gboolean verify; /* the V flag */
  guint8 prf;
  guint32 csb_id;
  guint8 n_sessions; /* #CS as sent; an empty map has no blocks for them */
  guint8 map_type;
} McxHeader;

typedef struct {
  guint8 type; /* an McxPayloadType */
  gsize offset; /* of its first byte in the message */
  gsize size; /* of all of it */
  /* The fields before the data; those that its type lacks are 0. */
  guint8 role; /* IDR, RANDR, TR */
  guint8 kind; /* the TS, ID, certificate, extension or signature type */
  guint8 policy_number; /* SP */
  guint8 protocol; /* SP */
  guint8 sakke_params; /* SAKKE */
  guint8 id_scheme; /* SAKKE */
  McxReader data; /* the value: time, RAND, ID, policy parameters, ... */
} McxPayload;

/* Every McxReader in it is a view of bytes. */
typedef struct {
  GBytes *bytes;
  McxHeader header;
  gsize header_size; /* with the map */
  GArray *sessions; /* McxCryptoSession */
  GArray *payloads; /* McxPayload, in the order sent */
  gsize trailing; /* bytes after the last payload */
} McxMessage;

/* Fails with not-sakke, limit or malformed. @message is zeros before, and is
 * to be cleared after; on failure it holds what came before the fault. */
MCX_CHECKED gboolean mcx_message_parse (
    GBytes *bytes, McxMessage *message, GError **error);

void mcx_message_clear (McxMessage *message);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxMessage, mcx_message_clear)

/* Takes one payload of @type, and gives the type of the one that follows.
 * Leaves offset 0. SAKKE-to-self holds a payload to be read with this. */
MCX_CHECKED gboolean mcx_payload_take (McxReader *reader, guint8 type,
    McxPayload *payload, guint8 *next, GError **error);

/* Writes @payload, which is not SIGN, and which one of type @next follows. */
void mcx_payload_put (
    McxWriter *writer, const McxPayload *payload, guint8 next);

/* Writes the bytes of SIGN that the signature, of @size bytes, covers. */
void mcx_signature_put_head (McxWriter *writer, guint8 type, guint16 size);

/* Writes @header and its map: n_sessions GENERIC-ID blocks from @sessions. */
void mcx_header_put (McxWriter *writer, const McxHeader *header,
    const McxCryptoSession *sessions, guint8 next);

/* The Unix microseconds of a T or TR payload; FALSE for a counter. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_payload_get_time (
    const McxPayload *payload, gint64 *time);

/* Unix microseconds as 64-bit NTP; FALSE outside the years 1970 to 2104. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_ntp_from_time (
    gint64 time, guint64 *ntp);

/* Records a departure from the standard that was accepted: adds a printable
 * string to @notes, unless that is NULL or has it already. */
void mcx_note (GPtrArray *notes, const gchar *format, ...) G_GNUC_PRINTF (2, 3);
