/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sender.h"

#include "keyring/rules/rules.h"

#define MAX_LIVE_STREAMS 1024U
#define SEQ_OFFSET 2U /* in an RTP header */

struct McxSender {
  McxKeyring *keyring;
  guint generation; /* of the keyring, when the choices were last reopened */
  McxScope scope;
  McxSenderOptions options;
  McxStreams *streams;
  gchar *ledger; /* for mcx_sender_protect() */
  guint epoch; /* counts the breaks that put each lease in doubt */
  GQueue ending; /* of the McxStreamIds whose leases are ending */
  guint call; /* counts the calls */
  McxKey *audience; /* of this call's media, or NULL */
  McxSendKey choices[MCX_N_TRAFFIC];
  GError *errors[MCX_N_TRAFFIC]; /* of the last packet */
};

McxSender *
mcx_sender_new (McxKeyring *keyring, GError **error)
{
  if (!mcx_cipher_init (error))
    return NULL;

  McxSender *sender = g_new0 (McxSender, 1);
  sender->keyring = g_object_ref (keyring);
  sender->generation = mcx_keyring_get_generation (keyring);
  sender->scope = MCX_SCOPE_INIT;
  sender->options = (McxSenderOptions){ MCX_LONG_MKI, .roc_rate = -1 };
  sender->streams = mcx_streams_new (MAX_LIVE_STREAMS, MCX_MAX_RETIRED_STREAMS);
  return sender;
}

void
mcx_sender_set_ledger (McxSender *sender, const gchar *folder)
{
  g_free (sender->ledger);
  sender->ledger = g_strdup (folder);
  mcx_sender_resume (sender);
}

void
mcx_sender_resume (McxSender *sender)
{
  sender->epoch++;
}

void
mcx_sender_begin_call (McxSender *sender)
{
  sender->call++;
  g_clear_pointer (&sender->audience, mcx_key_unref);
}

/* Lets go of the key, so that the choice is made again. */
static void
reopen_choice (McxSendKey *send)
{
  g_clear_pointer (&send->key, mcx_key_unref);
  g_clear_error (&send->error);
  mcx_choice_clear (&send->choice);
  *send = (McxSendKey){ .warned = send->warned, .audience = send->audience };
}

/* The same, and forgets the audience. */
static void
clear_choice (McxSendKey *send)
{
  reopen_choice (send);
  g_clear_pointer (&send->warned, g_free);
  g_clear_pointer (&send->audience, mcx_key_unref);
}

static void
clear_choices (McxSender *sender)
{
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    clear_choice (&sender->choices[i]);
}

void
mcx_sender_forget_choice (McxSender *sender)
{
  clear_choices (sender);
  mcx_sender_begin_call (sender);
}

void
mcx_sender_free (McxSender *sender)
{
  mcx_sender_forget_choice (sender);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    g_clear_error (&sender->errors[i]);
  mcx_streams_free (sender->streams);
  g_queue_clear_full (&sender->ending, g_free);
  g_free (sender->ledger);
  mcx_scope_clear (&sender->scope);
  g_object_unref (sender->keyring);
  g_free (sender);
}

static void
prune (McxSender *sender)
{
  sender->generation = mcx_keyring_get_generation (sender->keyring);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    reopen_choice (&sender->choices[i]);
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
      g_strcmp0 (old->peer, scope->peer) != 0)
    mcx_sender_forget_choice (sender);
  else if (old->key_id != scope->key_id)
    clear_choices (sender);
  else if (old->rtcp_key_id != scope->rtcp_key_id)
    clear_choice (&sender->choices[MCX_TRAFFIC_RTCP]);

  mcx_scope_clear (&sender->scope);
  mcx_scope_copy (scope, &sender->scope);
  sender->options = *options;
  prune (sender);
}

/* Works out the crypto session that @scope sends in under @key. */
static gboolean
use_key (McxSendKey *send, const McxScope *scope, McxKey *key)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);
  const gchar *user = mcx_scope_get_user (scope, key);

  if (type->per_user && !user) {
    return mcx_fail (&send->error, MCX_ERROR_NO_KEY,
        "%s %08x gives each talker a key of their own, and nothing says who "
        "talks here; set user",
        type->name, key->data.id);
  }
  if (!mcx_scope_get_send_cs_id (scope, key, &send->id.cs_id, &send->error))
    return FALSE;

  send->id.key_fingerprint = mcx_stream_key_fingerprint (key);
  send->id.csb_id = mcx_key_data_csb_id (&key->data, user);
  send->user = user;
  send->key = mcx_key_ref (key);
  return TRUE;
}

/* Chooses, unless that is done, and returns whether there is a key. RTCP may
 * go under the key of the media, so that is chosen first. */
static gboolean
choose_key (McxSender *sender, McxTraffic traffic)
{
  McxSendKey *send = &sender->choices[traffic];

  if (send->key || send->error)
    return send->key != NULL;

  send->choice = (McxChoice){ traffic, send->audience,
    traffic == MCX_TRAFFIC_RTCP ? sender->choices[MCX_TRAFFIC_RTP].key : NULL };
  g_autoptr (McxKey) key = mcx_keyring_choose (
      sender->keyring, &sender->scope, &send->choice, &send->error);
  send->id.traffic = traffic;
  return key && use_key (send, &sender->scope, key);
}

/* Notes that a packet went under the key: later choices stay with its audience.
 * Sets @warning where the user should know of the move to this key. */
static void
commit_key (McxSender *sender, McxSendKey *send, GError **warning)
{
  if (G_LIKELY (!send->choice.next_audience))
    return;
  g_autofree gchar *before = g_steal_pointer (&send->warned);

  g_clear_pointer (&send->audience, mcx_key_unref);
  send->audience = g_steal_pointer (&send->choice.next_audience);
  mcx_keyring_note_use (sender->keyring, &sender->scope, send->key, TRUE);
  if (send->choice.warning)
    send->warned = g_strdup (send->choice.warning->message);
  if (!*warning && g_strcmp0 (before, send->warned) != 0)
    *warning = g_steal_pointer (&send->choice.warning);
}

/* A key that is named by its ID may be one of another call. */
static void
note_audience (McxSender *sender, McxKey *next)
{
  const McxKey *last = sender->audience;

  if (G_LIKELY (!next || next == last))
    return;
  if (last &&
      (mcx_key_get_key_type (last) != mcx_key_get_key_type (next) ||
          (mcx_key_is_of_pair (next) && mcx_key_is_signed (last) &&
              mcx_key_is_signed (next) && !mcx_rules_same_pair (last, next))))
    mcx_sender_begin_call (sender);
  g_clear_pointer (&sender->audience, mcx_key_unref);
  sender->audience = mcx_key_ref (next);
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
plan_packet (McxSender *sender, const McxPacketHeader *header, McxPlan *plan)
{
  const McxSendKey *choice = &sender->choices[header->traffic];
  McxStream *latest = mcx_streams_find_latest (sender->streams, header);

  plan->header = header;
  plan->key = choice->key;
  plan->id = choice->id;
  plan->id.ssrc = header->ssrc;
  plan->stream = latest && mcx_stream_id_equal (&latest->id, &plan->id)
      ? latest
      : mcx_streams_find (sender->streams, &plan->id);
  if (latest && latest != plan->stream &&
      (header->traffic == MCX_TRAFFIC_RTCP || latest->call == sender->call))
    plan->previous = latest;
  plan->initial_roc = sender->options.initial_roc;
  plan->carries_roc = get_roc_rate (sender, choice) > 0;
  plan->epoch = sender->epoch;
}

/* Spends the reserved index of @plan, and returns its live stream. */
static McxStream *
spend_index (McxSender *sender, const McxPlan *plan, GError **error)
{
  McxStream *stream = plan->stream;

  /* RFC 3711, 9.2. */
  if (plan->index > MCX_MAX_INDEX (plan->id.traffic)) {
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "SSRC %08x has used up its %s indexes; use a new SSRC", plan->id.ssrc,
        plan->id.traffic == MCX_TRAFFIC_RTP ? "2^48 SRTP" : "2^31 SRTCP");
  }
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
  stream->seq_offset = (guint16) (plan->index - plan->header->seq);
  stream->call = sender->call;
  stream->window.floor = MAX (stream->window.floor, plan->floor);

  gboolean was_ending = mcx_lease_is_ending (stream);
  mcx_streams_spend (sender->streams, stream, plan->index);
  if (!was_ending && mcx_lease_is_ending (stream) &&
      sender->ending.length < MAX_LIVE_STREAMS)
    g_queue_push_tail (&sender->ending, g_memdup2 (&plan->id, sizeof plan->id));
  return stream;
}

static gboolean
protect (McxSender *sender, const McxPlan *plan, guint8 *data, gsize *size,
    GError **error)
{
  const McxPacketHeader *header = plan->header;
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
  if (mcx_plan_is_estimated (plan))
    memcpy (data + SEQ_OFFSET, &(guint16){ GUINT16_TO_BE (index) }, 2);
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
  commit_key (sender, choice, error);
  /* Floor control comes before speech, and fixes the audience just as well. */
  if (choice->key == media->key)
    commit_key (sender, media, error);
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

static void
warn_of_jump (const McxPlan *plan, GError **warning)
{
  mcx_set_error (warning, MCX_ERROR_KEYSTREAM,
      "SSRC %08x may have been sent under this key before, and the ledger "
      "does not say exactly how far; it goes on at ROC %u, and no ROC is "
      "carried; if it is not heard, use a new SSRC or key, or set roc-rate",
      plan->id.ssrc, MCX_INDEX_ROC (plan->index));
}

gboolean
mcx_sender_try_protect (McxSender *sender, McxTraffic traffic, guint8 *data,
    gsize *size, McxReservation *reservation, McxVerdict *verdict)
{
  GError **error = &sender->errors[traffic];
  McxPlan plan = { 0 };
  McxPacketHeader header;

  g_clear_error (error);
  *verdict = MCX_DROP_MALFORMED;
  if (*size > MCX_MAX_PACKET_SIZE - MCX_MAX_TRAILER_SIZE ||
      !mcx_packet_parse_header ((McxReader){ data, *size }, traffic, &header) ||
      !check_traffic (traffic, data, *size, error))
    return TRUE;

  *verdict = MCX_DROP_NO_KEY;
  mcx_sender_refresh (sender);
  if (traffic == MCX_TRAFFIC_RTCP)
    choose_key (sender, MCX_TRAFFIC_RTP);
  if (!choose_key (sender, traffic)) {
    *error = g_error_copy (sender->choices[traffic].error);
    return TRUE;
  }
  note_audience (sender, sender->choices[MCX_TRAFFIC_RTP].choice.next_audience);

  *verdict = MCX_DROP_KEYSTREAM;
  plan_packet (sender, &header, &plan);
  if (!mcx_plan_choose_index (&plan, reservation))
    return FALSE;
  if (!protect (sender, &plan, data, size, error))
    return TRUE;
  *verdict = MCX_PASSED;
  if (plan.is_far && !*error)
    warn_of_jump (&plan, error);
  return TRUE;
}

McxVerdict
mcx_sender_protect (
    McxSender *sender, McxTraffic traffic, guint8 *data, gsize *size)
{
  McxReservation reservation = { 0 };
  McxVerdict verdict;

  while (!mcx_sender_try_protect (
             sender, traffic, data, size, &reservation, &verdict) &&
      mcx_ledger_reserve (
          sender->ledger, &reservation.claim, &sender->errors[traffic]))
    continue;
  return verdict;
}

gboolean
mcx_sender_wants_more (McxSender *sender)
{
  return sender->ending.length > 0;
}

gboolean
mcx_sender_claim_more (McxSender *sender, McxReservation *reservation)
{
  while (mcx_sender_wants_more (sender)) {
    g_autofree McxStreamId *id = g_queue_pop_head (&sender->ending);
    const McxStream *stream = mcx_streams_find (sender->streams, id);

    if (stream && stream->key && mcx_lease_is_ending (stream)) {
      *reservation = (McxReservation){ *id, mcx_lease_claim_more (stream) };
      return TRUE;
    }
  }
  return FALSE;
}

void
mcx_sender_extend (McxSender *sender, const McxReservation *reservation)
{
  McxStream *stream = mcx_streams_find (sender->streams, &reservation->id);

  if (stream)
    mcx_lease_extend (stream, &reservation->claim);
}

GArray *
mcx_sender_end_leases (McxSender *sender)
{
  GArray *rests = g_array_new (FALSE, FALSE, sizeof (McxIndexClaim));
  McxIndexClaim rest;

  for (const GList *link = mcx_streams_list_live (sender->streams); link;
       link = link->next) {
    if (mcx_lease_end (link->data, &rest))
      g_array_append_val (rests, rest);
  }
  return rests;
}

const McxSendKey *
mcx_sender_get_key (McxSender *sender, McxTraffic traffic)
{
  return &sender->choices[traffic];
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
