/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "receiver.h"

#include "srtp/cipher.h"
#include "srtp/replay.h"
#include "tag-check.h"
#include "talkers.h"

struct McxReceiver {
  McxKeyring *keyring;
  guint generation; /* of the keyring, when dead keys were last wiped */
  McxScope scope;
  McxReceiverOptions options; /* but for its talkers */
  McxStreams *streams;
  McxTalkers *talkers;
  McxTagChecker *checker;
};

McxReceiver *
mcx_receiver_new (McxKeyring *keyring, GError **error)
{
  McxTagChecker *checker =
      mcx_cipher_init (error) ? mcx_tag_checker_new (error) : NULL;

  if (!checker)
    return NULL;

  McxReceiver *receiver = g_new (McxReceiver, 1);
  *receiver = (McxReceiver){
    .keyring = g_object_ref (keyring),
    .generation = mcx_keyring_get_generation (keyring),
    .scope = MCX_SCOPE_INIT,
    .streams =
        mcx_streams_new (MCX_DEFAULT_MAX_STREAMS, MCX_MAX_RETIRED_STREAMS),
    .talkers = mcx_talkers_new (),
    .checker = checker,
    .options.replay_window = MCX_DEFAULT_REPLAY_WINDOW,
  };
  return receiver;
}

void
mcx_receiver_free (McxReceiver *receiver)
{
  mcx_tag_checker_free (receiver->checker);
  mcx_talkers_free (receiver->talkers);
  mcx_streams_free (receiver->streams);
  mcx_scope_clear (&receiver->scope);
  g_object_unref (receiver->keyring);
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
  receiver->generation = mcx_keyring_get_generation (receiver->keyring);
  mcx_streams_prune (
      receiver->streams, receiver->keyring, &receiver->scope, is_heard);
  mcx_talkers_prune (receiver->talkers, receiver->keyring, &receiver->scope);
  mcx_tag_checker_forget (receiver->checker);
}

void
mcx_receiver_refresh (McxReceiver *receiver)
{
  if (receiver->generation != mcx_keyring_get_generation (receiver->keyring))
    prune (receiver);
}

void
mcx_receiver_configure (McxReceiver *receiver, const McxScope *scope,
    const McxReceiverOptions *options)
{
  mcx_scope_clear (&receiver->scope);
  mcx_scope_copy (scope, &receiver->scope);
  receiver->options = *options;
  receiver->options.talkers = NULL;
  receiver->options.replay_window =
      CLAMP (options->replay_window, MCX_MIN_WINDOW, MCX_MAX_WINDOW);

  mcx_talkers_set_listed (receiver->talkers, options->talkers);
  prune (receiver);
  mcx_streams_set_max_live (receiver->streams, options->max_streams);
}

/* The talkers of a live stream under a GMK; NULL under other keys. */
static McxKeyTalkers *
get_group_talkers (McxReceiver *receiver, const McxStream *stream)
{
  return MCX_KEY_ID_TYPE (stream->key->data.id) == MCX_KEY_TYPE_GMK
      ? mcx_talkers_get_for_key (receiver->talkers, stream->key)
      : NULL;
}

/* Names the talker of a live stream, if there are new names since the last try.
 */
static void
name_talker (McxReceiver *receiver, McxStream *stream)
{
  guint generation = mcx_talkers_get_generation (receiver->talkers);
  McxDirection direction;

  if (stream->talker || stream->named_at == generation)
    return;
  stream->named_at = generation;

  McxKeyTalkers *of_key = get_group_talkers (receiver, stream);
  if (of_key)
    stream->talker =
        g_strdup (mcx_key_talkers_get_uri (of_key, stream->id.csb_id));
  else if (find_direction (stream, &receiver->scope, &direction))
    stream->talker = g_strdup (direction.talker);
}

void
mcx_receiver_end_calls (McxReceiver *receiver)
{
  mcx_streams_end_calls (receiver->streams);
}

void
mcx_receiver_foreach_stream (
    McxReceiver *receiver, McxStreamFunc func, gpointer user_data)
{
  mcx_receiver_refresh (receiver);
  for (const GList *link = mcx_streams_list_live (receiver->streams); link;
       link = link->next) {
    name_talker (receiver, link->data);

    McxStreamInfo info = mcx_stream_describe (link->data);
    func (&info, user_data);
  }
}

/* No key, talker or index is sure before the packet authenticates, so each that
 * could be is tried, and the tag decides. The work for one packet is bounded.
 */

/* How far a failed try got. The furthest names the cause of the drop, and of
 * equals the first, which is the likeliest. */
typedef enum {
  REACHED_NOTHING,
  REACHED_UNUSABLE_KEY,
  REACHED_KEY,
  REACHED_STREAM,
  REACHED_SPENT_INDEX,
  REACHED_TAG,
} SearchStage;

typedef struct {
  McxReceiver *receiver;
  McxPacketHeader header;
  guint8 *data;
  gsize size; /* once the packet is open */
  McxStream *latest; /* of the packet's SSRC, or NULL */
  McxOpened *opened;

  McxStream *stream; /* on success */
  McxVerdict verdict; /* on failure */
  SearchStage reach;
} KeySearch;

/* Notes a failed try; returns whether it names the cause so far. */
static gboolean
note_failure (KeySearch *search, SearchStage reach, McxVerdict verdict)
{
  if (reach <= search->reach)
    return FALSE;
  search->reach = reach;
  search->verdict = verdict;
  return TRUE;
}

/* The guesses for @stream (may be NULL) that are not spent. */
static McxIndexes
guess_fresh_indexes (
    KeySearch *search, const McxTrailer *trailer, const McxStream *stream)
{
  McxIndexes all =
      mcx_roc_guess (&search->header, trailer, stream, search->latest);
  McxIndexes fresh = { 0 };

  for (guint i = 0; i < all.count; i++) {
    if (!stream || mcx_replay_window_is_fresh (&stream->window, all.indexes[i]))
      fresh.indexes[fresh.count++] = all.indexes[i];
    else if (i == 0)
      note_failure (search, REACHED_SPENT_INDEX, MCX_DROP_REPLAY);
  }
  return fresh;
}

static gboolean
lacks_roc (const KeySearch *search, const McxTrailer *trailer)
{
  return search->header.traffic == MCX_TRAFFIC_RTP && !trailer->has_roc;
}

static gboolean
searches_roc (const KeySearch *search, const McxTrailer *trailer)
{
  return search->receiver->options.searches_roc && lacks_roc (search, trailer);
}

/* The fresh index at which the tag fits the stream @id, or none. @stream (may
 * be NULL) is what is known of that stream. */
static McxIndexes
find_fresh_index (KeySearch *search, const McxTrailer *trailer,
    const McxKey *key, const McxStreamId *id, const McxStream *stream)
{
  McxTagChecker *checker = search->receiver->checker;
  McxProtectedPacket packet = { search->data, &search->header, trailer };
  guint64 index;

  if (!searches_roc (search, trailer)) {
    McxIndexes guesses = guess_fresh_indexes (search, trailer, stream);

    if (guesses.count > 0 &&
        mcx_tag_checker_check (checker, key, id, &packet, &guesses))
      return guesses;
  } else if (mcx_tag_checker_find_index (checker, key, id, &packet, &index)) {
    if (stream && !mcx_replay_window_is_fresh (&stream->window, index))
      note_failure (search, REACHED_TAG, MCX_DROP_REPLAY);
    else if (!mcx_roc_is_in_range (index, stream, search->latest))
      note_failure (search, REACHED_TAG, MCX_DROP_NO_ROC);
    else
      return (McxIndexes){ { index }, 1 };
  }
  return (McxIndexes){ 0 };
}

static gboolean
try_indexes (KeySearch *search, const McxTrailer *trailer, McxCipher *cipher,
    const McxIndexes *guesses)
{
  for (guint i = 0; i < guesses->count; i++) {
    search->size = trailer->offset;
    if (mcx_cipher_open (
            cipher, guesses->indexes[i], search->data, &search->size)) {
      search->opened->index = guesses->indexes[i];
      return TRUE;
    }
  }
  return FALSE;
}

static guint
get_window (const KeySearch *search)
{
  guint window = search->receiver->options.replay_window;

  return search->header.traffic == MCX_TRAFFIC_RTP
      ? window
      : MIN (window, MCX_RTCP_WINDOW);
}

static McxCipher *
make_cipher (const KeySearch *search, const McxKey *key, const McxStreamId *id)
{
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&key->data, id->cs_id, id->csb_id, &master);
  return mcx_cipher_new (&master, id->traffic, id->ssrc, get_window (search));
}

/* Tries the spent indexes of @stream (may be NULL), where that is allowed. */
static gboolean
try_repeat (KeySearch *search, const McxTrailer *trailer, McxKey *key,
    McxStream *stream)
{
  McxReceiver *receiver = search->receiver;
  McxProtectedPacket packet = { search->data, &search->header, trailer };
  McxIndexes guesses = { .count = 1 };

  if (!receiver->options.open_repeats || !stream ||
      !mcx_tag_checker_find_index (
          receiver->checker, key, &stream->id, &packet, guesses.indexes) ||
      mcx_replay_window_is_fresh (&stream->window, guesses.indexes[0]))
    return FALSE;

  if (!stream->cipher) {
    McxCipher *cipher = make_cipher (search, key, &stream->id);

    if (!cipher)
      return FALSE;
    mcx_streams_start (
        receiver->streams, &stream->id, key, cipher, get_window (search));
  }
  if (!stream->repeat_cipher ||
      !try_indexes (search, trailer, stream->repeat_cipher, &guesses)) {
    g_clear_pointer (&stream->repeat_cipher, mcx_cipher_free);
    stream->repeat_cipher = make_cipher (search, key, &stream->id);
    if (!stream->repeat_cipher ||
        !try_indexes (search, trailer, stream->repeat_cipher, &guesses))
      return FALSE;
  }
  search->opened->repeated = TRUE;
  search->stream = stream;
  return TRUE;
}

static gboolean
try_live_stream (
    KeySearch *search, const McxTrailer *trailer, McxStream *stream)
{
  McxIndexes guesses = guess_fresh_indexes (search, trailer, stream);
  gboolean is_open = try_indexes (search, trailer, stream->cipher, &guesses);

  if (!is_open && searches_roc (search, trailer)) {
    guesses =
        find_fresh_index (search, trailer, stream->key, &stream->id, stream);
    is_open = try_indexes (search, trailer, stream->cipher, &guesses);
  }
  if (!is_open) {
    note_failure (search, REACHED_STREAM, MCX_DROP_AUTHENTICATION);
    return try_repeat (search, trailer, stream->key, stream);
  }
  search->stream = stream;
  return TRUE;
}

/* 0 unless this is a private call whose message's age is checked: a saved one
 * may be played again. */
static guint64
get_call_fingerprint (
    McxReceiver *receiver, const McxKey *key, const McxStreamId *id)
{
  if (!receiver->options.refuses_past_calls || !mcx_key_is_signed (key) ||
      mcx_key_get_key_type (key) != MCX_KEY_TYPE_PCK ||
      mcx_keyring_get_max_age (receiver->keyring, &receiver->scope) == 0)
    return 0;
  guint user = g_str_hash (mcx_scope_get_user (&receiver->scope, key));
  return id->key_fingerprint ^ (guint64) id->ssrc << 32 ^
      (user << 9 | id->cs_id << 1 | id->traffic);
}

/* Tries a stream that is new or retired, and starts it only on success. */
static gboolean
try_new_stream (KeySearch *search, const McxTrailer *trailer, McxKey *key,
    const McxStreamId *id)
{
  McxReceiver *receiver = search->receiver;
  McxStream *retired = mcx_streams_find (receiver->streams, id);
  guint64 call = get_call_fingerprint (receiver, key, id);
  McxStream past = { 0 };

  if (call && mcx_past_calls_find (call, &past.window.highest) &&
      (!retired || past.window.highest > retired->window.highest))
    past.window.floor = past.window.highest + 1;

  McxIndexes guesses = find_fresh_index (
      search, trailer, key, id, past.window.floor ? &past : retired);
  if (guesses.count == 0)
    return try_repeat (search, trailer, key, retired);

  g_autoptr (McxCipher) cipher = make_cipher (search, key, id);
  if (!cipher || !try_indexes (search, trailer, cipher, &guesses))
    return FALSE;

  search->stream = mcx_streams_start (receiver->streams, id, key,
      g_steal_pointer (&cipher), get_window (search));
  search->stream->call_fingerprint = call;
  search->stream->window.floor =
      MAX (search->stream->window.floor, past.window.floor);
  mcx_keyring_note_use (receiver->keyring, &receiver->scope, key, FALSE);
  search->opened->learnt = TRUE;
  return TRUE;
}

/* Whether @trailer is that of the live stream which last had the SSRC. */
static gboolean
fits_latest_stream (const KeySearch *search, const McxTrailer *trailer)
{
  const McxStream *stream = search->latest;

  return stream && stream->cipher && stream->key_id == trailer->key_id &&
      stream->mki_length == trailer->mki_length &&
      (trailer->mki_length == MCX_SHORT_MKI ||
          stream->id.csb_id == trailer->guk_id);
}

/* Tries each stream that @trailer may stand for under @key: first the live
 * ones, which cost no key derivation. */
static gboolean
try_key (KeySearch *search, const McxTrailer *trailer, McxKey *key)
{
  McxReceiver *receiver = search->receiver;
  McxKeyTalkers *of_key = mcx_talkers_get_for_key (receiver->talkers, key);
  McxDirection directions[2];
  guint32 csb_ids[MCX_MAX_CSB_IDS];
  McxStreamId others[MCX_MAX_CSB_IDS * G_N_ELEMENTS (directions)];
  guint n_directions =
      mcx_scope_get_directions (&receiver->scope, key, directions);
  guint n_csb_ids = mcx_key_talkers_list_csb_ids (
      of_key, &search->header, trailer, search->latest, csb_ids);
  guint n_others = 0;
  const McxStream *tried =
      fits_latest_stream (search, trailer) ? search->latest : NULL;

  for (guint i = 0; i < n_csb_ids * n_directions; i++) {
    McxStreamId id = { mcx_key_talkers_get_fingerprint (of_key),
      csb_ids[i / n_directions], search->header.ssrc,
      directions[i % n_directions].cs_id, search->header.traffic };
    McxStream *stream = mcx_streams_find (receiver->streams, &id);

    if (!stream || !stream->cipher)
      others[n_others++] = id;
    else if (stream != tried && try_live_stream (search, trailer, stream))
      return TRUE;
  }
  for (guint i = 0; i < n_others; i++) {
    if (try_new_stream (search, trailer, key, &others[i]))
      return TRUE;
  }
  return FALSE;
}

/* Why a usable key did not open a packet of no live stream. */
static McxVerdict
judge_failure (const KeySearch *search, const McxTrailer *trailer)
{
  if (mcx_trailer_hides_talker (trailer))
    return MCX_DROP_UNKNOWN_TALKER;
  if (lacks_roc (search, trailer) && !searches_roc (search, trailer))
    return MCX_DROP_NO_ROC;
  return MCX_DROP_AUTHENTICATION;
}

static gboolean
try_reading (KeySearch *search, const McxTrailer *trailer)
{
  static const McxVerdict unusable[] = {
    [MCX_KEY_STATE_PENDING] = MCX_DROP_NO_KEY,
    [MCX_KEY_STATE_ACTIVE] = MCX_DROP_OUT_OF_SCOPE,
    [MCX_KEY_STATE_EXPIRED] = MCX_DROP_EXPIRED,
    [MCX_KEY_STATE_REVOKED] = MCX_DROP_REVOKED,
  };
  McxReceiver *receiver = search->receiver;
  McxKeyState state;
  g_autoptr (McxKey) key = mcx_keyring_find (receiver->keyring,
      &receiver->scope, trailer->key_id, search->header.traffic, &state);

  if (key && try_key (search, trailer, key))
    return TRUE;
  if (key) {
    note_failure (search, REACHED_KEY, judge_failure (search, trailer));
  } else if (state != MCX_KEY_STATE_REMOVED &&
      note_failure (search, REACHED_UNUSABLE_KEY, unusable[state])) {
    search->opened->key_ids[0] = trailer->key_id;
  }
  return FALSE;
}

/* The reading under which the packet opened, or NULL. */
static const McxTrailer *
try_readings (KeySearch *search, const McxTrailer *readings, guint count)
{
  /* The steady path, which asks the keyring nothing. */
  for (guint i = 0; i < count; i++) {
    if (fits_latest_stream (search, &readings[i]) &&
        try_live_stream (search, &readings[i], search->latest))
      return &readings[i];
  }
  for (guint i = 0; i < count; i++) {
    if (try_reading (search, &readings[i]))
      return &readings[i];
  }
  return NULL;
}

/* Four readings have a key ID at three places. */
static void
list_key_ids (const McxTrailer *readings, guint count, McxOpened *opened)
{
  for (guint i = 0; i < count; i++) {
    gboolean is_new = opened->n_key_ids < G_N_ELEMENTS (opened->key_ids);

    for (guint j = 0; j < opened->n_key_ids; j++)
      is_new = is_new && opened->key_ids[j] != readings[i].key_id;
    if (is_new)
      opened->key_ids[opened->n_key_ids++] = readings[i].key_id;
  }
}

/* Learns who talks from the packet of @stream that has just opened as @clear.
 */
static void
follow_talker (McxReceiver *receiver, McxStream *stream, McxReader clear,
    McxOpened *opened)
{
  gboolean is_rtp = stream->id.traffic == MCX_TRAFFIC_RTP;
  McxKeyTalkers *of_key =
      opened->learnt ? get_group_talkers (receiver, stream) : NULL;

  opened->met_talker =
      of_key && mcx_key_talkers_note_heard (of_key, stream->id.csb_id);
  if (!is_rtp && mcx_talkers_follow_floor (receiver->talkers, clear))
    opened->met_talker = TRUE;
  name_talker (receiver, stream);
  opened->new_talker =
      is_rtp && mcx_talkers_follow_rtp (receiver->talkers, stream);
}

McxVerdict
mcx_receiver_open (McxReceiver *receiver, McxTraffic traffic, guint8 *data,
    gsize *size, McxOpened *opened)
{
  KeySearch search = { receiver, .data = data, .opened = opened,
    .verdict = MCX_DROP_NO_KEY };
  McxReader packet = { data, *size };
  McxTrailer readings[MCX_MAX_READINGS];

  *opened = (McxOpened){ 0 };
  mcx_receiver_refresh (receiver);
  if (!mcx_packet_parse_header (packet, traffic, &search.header))
    return MCX_DROP_MALFORMED;

  guint count = mcx_trailer_read (packet, &search.header, readings);
  if (count == 0)
    return MCX_DROP_MALFORMED;
  search.latest = mcx_streams_find_latest (receiver->streams, &search.header);

  const McxTrailer *trailer = try_readings (&search, readings, count);
  if (!trailer) {
    if (search.reach == REACHED_NOTHING)
      list_key_ids (readings, count, opened);
    else if (search.reach == REACHED_UNUSABLE_KEY)
      opened->n_key_ids = 1;
    return search.verdict;
  }

  if (!opened->repeated)
    mcx_streams_spend (receiver->streams, search.stream, opened->index);
  search.stream->mki_length = trailer->mki_length;
  opened->carried_roc = trailer->has_roc;
  *size = search.size;
  follow_talker (receiver, search.stream, (McxReader){ data, *size }, opened);
  opened->stream = mcx_stream_describe (search.stream);
  return MCX_PASSED;
}

/* Whether the tag of @packet fits any talker of @key under @cs_id. */
static gboolean
fits_cs_id (McxReceiver *receiver, const McxProtectedPacket *packet,
    McxKey *key, guint8 cs_id)
{
  const McxPacketHeader *header = packet->header;
  McxKeyTalkers *of_key = mcx_talkers_get_for_key (receiver->talkers, key);
  guint32 csb_ids[MCX_MAX_CSB_IDS];
  guint count = mcx_key_talkers_list_csb_ids (of_key, header, packet->trailer,
      mcx_streams_find_latest (receiver->streams, header), csb_ids);
  guint64 index;

  for (guint i = 0; i < count; i++) {
    McxStreamId id = { mcx_key_talkers_get_fingerprint (of_key), csb_ids[i],
      header->ssrc, cs_id, header->traffic };

    if (mcx_tag_checker_find_index (
            receiver->checker, key, &id, packet, &index))
      return TRUE;
  }
  return FALSE;
}

static gboolean
fits_scope (McxReceiver *receiver, const McxProtectedPacket *packet,
    McxKey *key, const McxScope *scope)
{
  McxDirection directions[2];
  guint count = mcx_scope_get_directions (scope, key, directions);

  for (guint i = 0; i < count; i++) {
    if (fits_cs_id (receiver, packet, key, directions[i].cs_id))
      return TRUE;
  }
  return FALSE;
}

static McxFit
find_fit (McxReceiver *receiver, const McxProtectedPacket *packet, McxKey *key)
{
  const McxScope *own = &receiver->scope;
  gboolean has_roles = mcx_key_get_key_type (key) == MCX_KEY_TYPE_PCK;
  gboolean is_media = mcx_key_type_info (key->data.id)->media;
  McxScope other = *own;

  other.service = own->service == MCX_SERVICE_MCPTT ? MCX_SERVICE_MCVIDEO
                                                    : MCX_SERVICE_MCPTT;
  other.role = MCX_ROLE_MONITOR;
  if (fits_scope (receiver, packet, key, own))
    return (McxFit){ MCX_FITS_SETTINGS };
  if (fits_scope (receiver, packet, key, &other))
    return (McxFit){ MCX_FITS_OTHER_SERVICE };
  other.service = own->service;
  if (has_roles && fits_scope (receiver, packet, key, &other))
    return (McxFit){ MCX_FITS_OTHER_ROLE };
  for (guint cs_id = 0; !is_media && cs_id <= G_MAXUINT8; cs_id++) {
    if (fits_cs_id (receiver, packet, key, (guint8) cs_id))
      return (McxFit){ MCX_FITS_OTHER_CS_ID, (guint8) cs_id };
  }
  return (McxFit){ MCX_FITS_NOTHING };
}

McxFit
mcx_receiver_find_fit (
    McxReceiver *receiver, const McxPacketHeader *header, McxReader packet)
{
  McxTrailer readings[MCX_MAX_READINGS];
  guint count = mcx_trailer_read (packet, header, readings);
  McxFit fit = { MCX_FITS_NOTHING };

  mcx_receiver_refresh (receiver);
  for (guint i = 0; i < count && fit.kind == MCX_FITS_NOTHING; i++) {
    McxKeyState state;
    g_autoptr (McxKey) key = mcx_keyring_find (receiver->keyring,
        &receiver->scope, readings[i].key_id, header->traffic, &state);

    if (key)
      fit = find_fit (receiver,
          &(McxProtectedPacket){ packet.data, header, &readings[i] }, key);
  }
  return fit;
}
