/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sender.h"

#include "backend.h"
#include "lease.h"
#include "receiver.h"
#include "send-key.h"

#define MAX_LIVE_STREAMS 1024U

struct McxSender {
  McxKeyring *keyring;
  guint generation; /* of the keyring, when the choices were last reopened */
  McxScope scope;
  McxSenderOptions options;
  McxStreams *streams;
  McxLeases *leases;
  McxSendKey choices[MCX_N_TRAFFIC];
  GError *errors[MCX_N_TRAFFIC]; /* of the last packet */
};

McxSender *
mcx_sender_new (McxKeyring *keyring, GError **error)
{
  if (!mcx_backend_start (error))
    return NULL;

  McxSender *sender = g_new0 (McxSender, 1);
  sender->keyring = g_object_ref (keyring);
  sender->generation = mcx_keyring_get_generation (keyring);
  sender->scope = MCX_SCOPE_INIT;
  sender->options = (McxSenderOptions){ MCX_LONG_MKI, .roc_rate = -1 };
  sender->streams = mcx_streams_new (MAX_LIVE_STREAMS, MCX_MAX_RETIRED_STREAMS);
  sender->leases = mcx_leases_new ();
  return sender;
}

void
mcx_sender_set_ledger (McxSender *sender, const gchar *folder, GMutex *lock)
{
  mcx_leases_set_ledger (sender->leases, folder, lock);
}

void
mcx_sender_resume (McxSender *sender)
{
  mcx_leases_doubt (sender->leases);
}

void
mcx_sender_forget_choice (McxSender *sender)
{
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    mcx_send_key_clear (&sender->choices[i]);
}

void
mcx_sender_free (McxSender *sender)
{
  mcx_sender_forget_choice (sender);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    g_clear_error (&sender->errors[i]);
  mcx_streams_free (sender->streams);
  mcx_leases_free (sender->leases);
  mcx_scope_clear (&sender->scope);
  g_object_unref (sender->keyring);
  g_free (sender);
}

static void
prune (McxSender *sender)
{
  sender->generation = mcx_keyring_get_generation (sender->keyring);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    mcx_send_key_reopen (&sender->choices[i]);
  mcx_streams_prune (sender->streams, sender->keyring, &sender->scope, NULL);
}

void
mcx_sender_refresh (McxSender *sender)
{
  if (sender->generation != mcx_keyring_get_generation (sender->keyring))
    prune (sender);
}

void
mcx_sender_configure (
    McxSender *sender, const McxScope *scope, const McxSenderOptions *options)
{
  const McxScope *old = &sender->scope;

  if (g_strcmp0 (old->group, scope->group) != 0 ||
      g_strcmp0 (old->peer, scope->peer) != 0 || old->key_id != scope->key_id)
    mcx_sender_forget_choice (sender);
  else if (old->rtcp_key_id != scope->rtcp_key_id)
    mcx_send_key_clear (&sender->choices[MCX_TRAFFIC_RTCP]);

  mcx_scope_clear (&sender->scope);
  mcx_scope_copy (scope, &sender->scope);
  sender->options = *options;
  prune (sender);
}

static gboolean
choose_key (McxSender *sender, McxTraffic traffic)
{
  McxSendKey *media = &sender->choices[MCX_TRAFFIC_RTP];
  gboolean has_media = mcx_send_key_choose (
      media, sender->keyring, &sender->scope, MCX_TRAFFIC_RTP, NULL);

  if (traffic == MCX_TRAFFIC_RTP)
    return has_media;
  return mcx_send_key_choose (&sender->choices[traffic], sender->keyring,
      &sender->scope, traffic, media->key);
}

/* RCCm3's R (RFC 4771, 2), or 0 where no ROC is carried. */
static guint
get_roc_rate (const McxSender *sender, const McxSendKey *choice)
{
  if (choice->id.traffic == MCX_TRAFFIC_RTCP)
    return 0;
  return sender->options.roc_rate < 0 ? choice->key->data.roc_rate
                                      : (guint) sender->options.roc_rate;
}

/* Makes the stream @id live, with a cipher that can protect at @index. */
static McxStream *
start_stream (McxSender *sender, const McxStreamId *id, guint64 index)
{
  const McxSendKey *choice = &sender->choices[id->traffic];
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&choice->key->data, id->cs_id, id->csb_id, &master);

  McxCipher *cipher = id->traffic == MCX_TRAFFIC_RTP
      ? mcx_cipher_new (&master, id->traffic, id->ssrc, MCX_SEND_WINDOW)
      : mcx_cipher_new_rtcp_at (&master, id->ssrc, (guint32) index);
  if (!cipher)
    return NULL;

  McxStream *stream = mcx_streams_start (
      sender->streams, id, choice->key, cipher, MCX_SEND_WINDOW);
  if (!stream->talker)
    stream->talker = g_strdup (choice->user);
  return stream;
}

/* Whether @stream (may be NULL) has a cipher that can protect at @index. */
static gboolean
is_ready (const McxStream *stream, guint64 index)
{
  return stream && stream->cipher &&
      (stream->id.traffic == MCX_TRAFFIC_RTP ||
          index == stream->window.highest + 1);
}

/* Fills in the packet's stream, and what its index depends on. */
static void
plan_packet (McxSender *sender, const McxHeader *header, McxPlan *plan)
{
  const McxSendKey *choice = &sender->choices[header->traffic];
  McxStream *latest = mcx_streams_find_latest (sender->streams, header);

  plan->key = choice->key;
  plan->id = choice->id;
  plan->id.ssrc = header->ssrc;
  plan->stream = latest && mcx_stream_id_equal (&latest->id, &plan->id)
      ? latest
      : mcx_streams_find (sender->streams, &plan->id);
  plan->request = (McxIndexRequest){
    .header = header,
    .own = plan->stream ? &plan->stream->window : NULL,
    .latest = latest ? &latest->window : NULL,
    .initial_roc = sender->options.initial_roc,
    .carries_roc = get_roc_rate (sender, choice) > 0,
  };
}

/* Spends the reserved index of @plan, and returns its live stream. */
static McxStream *
spend_index (McxSender *sender, const McxPlan *plan, GError **error)
{
  McxStream *stream = plan->stream;

  if (!is_ready (stream, plan->index))
    stream = start_stream (sender, &plan->id, plan->index);
  /* libsrtp can run on into the last SRTCP indexes, but not start there. */
  if (!stream && plan->id.traffic == MCX_TRAFFIC_RTCP &&
      plan->index > MCX_MAX_RTCP_INDEX - MCX_RTCP_WINDOW) {
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "SSRC %08x is at the end of its 2^31 SRTCP indexes; use a new SSRC",
        plan->id.ssrc);
  }
  if (!stream) {
    return mcx_fail_null (error, MCX_ERROR_FAILED,
        "libsrtp cannot start a stream for SSRC %08x", plan->id.ssrc);
  }
  stream->lease = plan->lease;
  stream->window.floor = MAX (stream->window.floor, plan->floor);
  mcx_streams_spend (sender->streams, stream, plan->index);
  return stream;
}

static gboolean
protect (McxSender *sender, const McxPlan *plan, guint8 *data, gsize *size,
    GError **error)
{
  const McxHeader *header = plan->request.header;
  McxSendKey *choice = &sender->choices[header->traffic];
  McxSendKey *media = &sender->choices[MCX_TRAFFIC_RTP];
  guint32 key_id = choice->key->data.id;
  guint roc_rate = get_roc_rate (sender, choice);
  gboolean is_long = MCX_KEY_ID_TYPE (key_id) == MCX_KEY_TYPE_GMK &&
      sender->options.mki_length != MCX_SHORT_MKI;
  guint64 index = plan->index;
  McxStream *stream = spend_index (sender, plan, error);

  if (!stream)
    return FALSE;
  if (!mcx_cipher_protect (stream->cipher, index, data, size)) {
    return mcx_fail (error, MCX_ERROR_FAILED,
        "libsrtp cannot protect a packet of SSRC %08x", header->ssrc);
  }

  const McxTrailer trailer = {
    .offset = *size,
    .mki_length = is_long ? MCX_LONG_MKI : MCX_SHORT_MKI,
    .key_id = key_id,
    .guk_id = choice->id.csb_id,
    .has_roc = roc_rate > 0 && header->seq % roc_rate == 0,
    .roc = MCX_INDEX_ROC (index),
  };
  *size = mcx_trailer_write (&trailer, data);
  stream->mki_length = trailer.mki_length;
  mcx_send_key_commit (choice, sender->keyring, &sender->scope, error);
  /* Floor control comes before speech, and settles the call just as well. */
  if (choice->key == media->key)
    mcx_send_key_commit (media, sender->keyring, &sender->scope, error);
  return TRUE;
}

/* A listener tells RTP from RTCP by the second byte (RFC 5761, 4). */
static gboolean
check_traffic (
    McxTraffic traffic, const guint8 *data, gsize size, GError **error)
{
  if (mcx_packet_classify (data, size) == traffic)
    return TRUE;
  if (traffic == MCX_TRAFFIC_RTCP)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "%u is no RTCP packet type; RTP belongs on an RTP pad", data[1]);
  return mcx_fail (error, MCX_ERROR_MALFORMED,
      "payload type %d with the marker bit reads as RTCP (RFC 5761); use one "
      "outside 64 to 95",
      MCX_PAYLOAD_TYPE (data));
}

static McxVerdict
send_packet (McxSender *sender, const McxHeader *header, guint8 *data,
    gsize *size, GError **error)
{
  McxPlan plan = { 0 };
  McxLeaseStep step;

  /* Keys and streams may change while the ledger is asked. */
  do {
    mcx_sender_refresh (sender);
    if (!choose_key (sender, header->traffic)) {
      *error = g_error_copy (sender->choices[header->traffic].error);
      return MCX_DROP_NO_KEY;
    }
    plan_packet (sender, header, &plan);
    step = mcx_leases_cover (sender->leases, &plan, error);
  } while (step == MCX_LEASE_PLAN_AGAIN);

  return step == MCX_LEASE_COVERED && protect (sender, &plan, data, size, error)
      ? MCX_PASSED
      : MCX_DROP_KEYSTREAM;
}

McxVerdict
mcx_sender_protect (
    McxSender *sender, McxTraffic traffic, guint8 *data, gsize *size)
{
  McxVerdict verdict = MCX_DROP_MALFORMED;
  GError *error = NULL;
  McxHeader header;

  if (*size <= MCX_MAX_PACKET_SIZE - MCX_MAX_TRAILER_SIZE &&
      mcx_header_parse ((McxReader){ data, *size }, traffic, &header) &&
      check_traffic (traffic, data, *size, &error))
    verdict = send_packet (sender, &header, data, size, &error);
  g_clear_error (&sender->errors[traffic]);
  sender->errors[traffic] = error;
  return verdict;
}

const GError *
mcx_sender_get_error (McxSender *sender, McxTraffic traffic)
{
  return sender->errors[traffic];
}

void
mcx_sender_foreach_stream (
    McxSender *sender, McxStreamFunc func, gpointer user_data)
{
  mcx_sender_refresh (sender);
  for (const GList *link = mcx_streams_list_live (sender->streams); link;
       link = link->next) {
    McxStreamInfo info = mcx_stream_describe (link->data);

    func (&info, user_data);
  }
}
