/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "receiver.h"

#include "search.h"
#include "srtp/cipher.h"
#include "talkers.h"

/* So many packets in a row, each of another stream than the one before, are
 * people who talk at once rather than in turn. */
#define CROSSTALK_PACKETS 16U

struct McxReceiver {
  McxListener listener;
  guint generation; /* of the keyring, when dead keys were last wiped */

  McxStreamId previous; /* the stream of the last RTP packet */
  guint n_switches; /* in a row, up to CROSSTALK_PACKETS */

  /* The last talker who was news. */
  gboolean has_talker;
  McxStreamId talker;
  gboolean talker_was_named;
};

McxReceiver *
mcx_receiver_new (McxKeyring *keyring, GError **error)
{
  McxSieve *sieve = mcx_cipher_init (error) ? mcx_sieve_new (error) : NULL;

  if (!sieve)
    return NULL;

  McxReceiver *receiver = g_new0 (McxReceiver, 1);
  receiver->listener = (McxListener){
    .keyring = g_object_ref (keyring),
    .scope = MCX_SCOPE_INIT,
    .streams =
        mcx_streams_new (MCX_DEFAULT_MAX_STREAMS, MCX_MAX_RETIRED_STREAMS),
    .rosters = mcx_rosters_new (),
    .sieve = sieve,
    .replay_window = MCX_DEFAULT_REPLAY_WINDOW,
  };
  receiver->generation = mcx_keyring_get_generation (keyring);
  return receiver;
}

void
mcx_receiver_free (McxReceiver *receiver)
{
  McxListener *listener = &receiver->listener;

  mcx_sieve_free (listener->sieve);
  mcx_rosters_free (listener->rosters);
  mcx_streams_free (listener->streams);
  mcx_scope_clear (&listener->scope);
  g_object_unref (listener->keyring);
  g_free (receiver);
}

/* Whether @scope hears the crypto session of the live @stream. */
static gboolean
find_direction (
    const McxStream *stream, const McxScope *scope, McxDirection *direction)
{
  McxDirection directions[2];
  guint count = mcx_scope_get_directions (scope, stream->key, directions);

  for (guint i = 0; i < count; i++) {
    *direction = directions[i];
    if (direction->cs_id == stream->id.cs_id)
      return TRUE;
  }
  return FALSE;
}

static gboolean
is_heard (const McxStream *stream, const McxScope *scope)
{
  McxDirection direction;

  return find_direction (stream, scope, &direction);
}

static void
prune (McxReceiver *receiver)
{
  McxListener *listener = &receiver->listener;

  receiver->generation = mcx_keyring_get_generation (listener->keyring);
  mcx_streams_prune (
      listener->streams, listener->keyring, &listener->scope, is_heard);
  mcx_rosters_prune (listener->rosters, listener->keyring, &listener->scope);
  mcx_sieve_forget (listener->sieve);
}

void
mcx_receiver_refresh (McxReceiver *receiver)
{
  if (receiver->generation !=
      mcx_keyring_get_generation (receiver->listener.keyring))
    prune (receiver);
}

void
mcx_receiver_configure (McxReceiver *receiver, const McxScope *scope,
    const McxReceiverOptions *options)
{
  McxListener *listener = &receiver->listener;

  mcx_scope_clear (&listener->scope);
  mcx_scope_copy (scope, &listener->scope);
  listener->replay_window =
      CLAMP (options->replay_window, MCX_MIN_WINDOW, MCX_MAX_WINDOW);
  listener->open_repeats = options->open_repeats;
  listener->refuses_past_calls = options->refuses_past_calls;
  listener->searches_roc = options->searches_roc;
  mcx_rosters_set_listed (listener->rosters, options->talkers);
  prune (receiver);
  mcx_streams_set_max_live (listener->streams, options->max_streams);
}

/* The roster of a live stream under a GMK; NULL under other keys. */
static McxRoster *
get_group_roster (McxListener *listener, const McxStream *stream)
{
  return MCX_KEY_ID_TYPE (stream->key->data.id) == MCX_KEY_TYPE_GMK
      ? mcx_rosters_get (listener->rosters, stream->key)
      : NULL;
}

/* Names the talker of a live stream, if there is news since the last try. */
static void
name_talker (McxListener *listener, McxStream *stream)
{
  guint edition = mcx_rosters_get_edition (listener->rosters);
  McxDirection direction;

  if (stream->talker || stream->named_at == edition)
    return;
  stream->named_at = edition;

  McxRoster *roster = get_group_roster (listener, stream);
  if (roster)
    stream->talker = g_strdup (mcx_roster_name (roster, stream->id.csb_id));
  else if (find_direction (stream, &listener->scope, &direction))
    stream->talker = g_strdup (direction.talker);
}

static gboolean
follow_crosstalk (McxReceiver *receiver, const McxStream *stream)
{
  if (mcx_stream_id_equal (&receiver->previous, &stream->id)) {
    receiver->n_switches = 0;
    return FALSE;
  }
  receiver->previous = stream->id;
  if (receiver->n_switches == CROSSTALK_PACKETS)
    return TRUE;
  receiver->n_switches++;
  return FALSE;
}

/* Returns whether the talker of this RTP packet is news. In crosstalk only a
 * newcomer is, or each packet would be. */
static gboolean
follow_talker (McxReceiver *receiver, const McxStream *stream)
{
  gboolean is_named = stream->talker != NULL;

  if (follow_crosstalk (receiver, stream) && stream->packets > 1)
    return FALSE;
  if (receiver->has_talker && receiver->talker_was_named == is_named &&
      mcx_stream_id_equal (&receiver->talker, &stream->id))
    return FALSE;
  receiver->has_talker = TRUE;
  receiver->talker = stream->id;
  receiver->talker_was_named = is_named;
  return TRUE;
}

static void
grant_floor (const gchar *uri, gpointer rosters)
{
  mcx_rosters_grant (rosters, uri);
}

/* Returns whether the authenticated RTCP @packets name a talker. */
static gboolean
follow_floor (McxRosters *rosters, McxReader packets)
{
  guint edition = mcx_rosters_get_edition (rosters);

  mcx_floor_foreach_talker (packets, grant_floor, rosters);
  return edition != mcx_rosters_get_edition (rosters);
}

McxVerdict
mcx_receiver_open (McxReceiver *receiver, McxTraffic traffic, guint8 *data,
    gsize *size, McxOpened *opened)
{
  McxListener *listener = &receiver->listener;
  McxStream *stream;

  *opened = (McxOpened){ 0 };
  mcx_receiver_refresh (receiver);

  McxVerdict verdict =
      mcx_search_open (listener, traffic, data, size, &stream, opened);
  if (verdict != MCX_PASSED)
    return verdict;

  McxRoster *roster =
      opened->learnt ? get_group_roster (listener, stream) : NULL;
  opened->met_talker = roster && mcx_roster_hear (roster, stream->id.csb_id);
  if (traffic == MCX_TRAFFIC_RTCP &&
      follow_floor (listener->rosters, (McxReader){ data, *size }))
    opened->met_talker = TRUE;

  name_talker (listener, stream);
  opened->new_talker =
      traffic == MCX_TRAFFIC_RTP && follow_talker (receiver, stream);
  opened->stream = mcx_stream_describe (stream);
  return MCX_PASSED;
}

McxFit
mcx_receiver_find_fit (
    McxReceiver *receiver, const McxPacketHeader *header, McxReader packet)
{
  mcx_receiver_refresh (receiver);
  return mcx_search_find_fit (&receiver->listener, header, packet);
}

void
mcx_receiver_end_calls (McxReceiver *receiver)
{
  mcx_streams_end_calls (receiver->listener.streams);
}

void
mcx_receiver_foreach_stream (
    McxReceiver *receiver, McxStreamFunc func, gpointer user_data)
{
  McxListener *listener = &receiver->listener;

  mcx_receiver_refresh (receiver);
  for (const GList *link = mcx_streams_list_live (listener->streams); link;
       link = link->next) {
    name_talker (listener, link->data);

    McxStreamInfo info = mcx_stream_describe (link->data);
    func (&info, user_data);
  }
}
