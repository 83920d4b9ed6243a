/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "search.h"

#include "srtp/replay.h"

#define MAX_CANDIDATES (MCX_MAX_SUGGESTIONS + 1)

/* How far a failed try got. The furthest names the cause of the drop, and of
 * equals the first, which is the likeliest. */
typedef enum {
  REACHED_NOTHING,
  REACHED_UNUSABLE_KEY,
  REACHED_KEY,
  REACHED_STREAM,
  REACHED_SPENT_INDEX,
  REACHED_TAG,
} Reach;

typedef struct {
  McxListener *listener;
  McxPacketHeader header;
  guint8 *data;
  gsize size; /* once the packet is open */
  McxStream *latest; /* of the packet's SSRC, or NULL */
  McxOpened *opened;

  McxStream *stream; /* on success */
  McxVerdict verdict; /* on failure */
  Reach reach;
} Search;

/* Notes a failed try; returns whether it names the cause so far. */
static gboolean
note (Search *search, Reach reach, McxVerdict verdict)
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
    Search *search, const McxTrailer *trailer, const McxStream *stream)
{
  McxIndexes all =
      mcx_roc_guess (&search->header, trailer, stream, search->latest);
  McxIndexes fresh = { 0 };

  for (guint i = 0; i < all.count; i++) {
    if (!stream || mcx_replay_window_is_fresh (&stream->window, all.indexes[i]))
      fresh.indexes[fresh.count++] = all.indexes[i];
    else if (i == 0)
      note (search, REACHED_SPENT_INDEX, MCX_DROP_REPLAY);
  }
  return fresh;
}

static gboolean
lacks_roc (const Search *search, const McxTrailer *trailer)
{
  return search->header.traffic == MCX_TRAFFIC_RTP && !trailer->has_roc;
}

static gboolean
searches_roc (const Search *search, const McxTrailer *trailer)
{
  return search->listener->searches_roc && lacks_roc (search, trailer);
}

/* Whether the tag fits the stream @id at any index, spent or not. */
static gboolean
find_index (const Search *search, const McxTrailer *trailer, const McxKey *key,
    const McxStreamId *id, guint64 *index)
{
  McxSieve *sieve = search->listener->sieve;
  McxSuspect suspect = { search->data, &search->header, trailer };

  if (lacks_roc (search, trailer))
    return mcx_sieve_find_index (sieve, key, id, &suspect, index);

  McxIndexes carried = mcx_roc_guess (&search->header, trailer, NULL, NULL);
  *index = carried.indexes[0];
  return mcx_sieve_passes (sieve, key, id, &suspect, &carried);
}

/* The fresh index at which the tag fits the stream @id, or none. @stream (may
 * be NULL) is what is known of that stream. */
static McxIndexes
find_fresh_index (Search *search, const McxTrailer *trailer, const McxKey *key,
    const McxStreamId *id, const McxStream *stream)
{
  McxSuspect suspect = { search->data, &search->header, trailer };
  guint64 index;

  if (!searches_roc (search, trailer)) {
    McxIndexes guesses = guess_fresh_indexes (search, trailer, stream);

    if (guesses.count > 0 &&
        mcx_sieve_passes (search->listener->sieve, key, id, &suspect, &guesses))
      return guesses;
  } else if (find_index (search, trailer, key, id, &index)) {
    if (stream && !mcx_replay_window_is_fresh (&stream->window, index))
      note (search, REACHED_TAG, MCX_DROP_REPLAY);
    else if (!mcx_roc_is_in_range (index, stream, search->latest))
      note (search, REACHED_TAG, MCX_DROP_NO_ROC);
    else
      return (McxIndexes){ { index }, 1 };
  }
  return (McxIndexes){ 0 };
}

static gboolean
try_indexes (Search *search, const McxTrailer *trailer, McxCipher *cipher,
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
get_window (const Search *search)
{
  guint window = search->listener->replay_window;

  return search->header.traffic == MCX_TRAFFIC_RTP
      ? window
      : MIN (window, MCX_RTCP_WINDOW);
}

static McxCipher *
make_cipher (const Search *search, const McxKey *key, const McxStreamId *id)
{
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&key->data, id->cs_id, id->csb_id, &master);
  return mcx_cipher_new (&master, id->traffic, id->ssrc, get_window (search));
}

/* Tries the spent indexes of @stream (may be NULL), where that is allowed. */
static gboolean
try_repeat (
    Search *search, const McxTrailer *trailer, McxKey *key, McxStream *stream)
{
  McxListener *listener = search->listener;
  McxIndexes guesses = { .count = 1 };

  if (!listener->open_repeats || !stream ||
      !find_index (search, trailer, key, &stream->id, guesses.indexes) ||
      mcx_replay_window_is_fresh (&stream->window, guesses.indexes[0]))
    return FALSE;

  if (!stream->cipher) {
    McxCipher *cipher = make_cipher (search, key, &stream->id);

    if (!cipher)
      return FALSE;
    mcx_streams_start (
        listener->streams, &stream->id, key, cipher, get_window (search));
  }
  if (!stream->echo || !try_indexes (search, trailer, stream->echo, &guesses)) {
    g_clear_pointer (&stream->echo, mcx_cipher_free);
    stream->echo = make_cipher (search, key, &stream->id);
    if (!stream->echo || !try_indexes (search, trailer, stream->echo, &guesses))
      return FALSE;
  }
  search->opened->repeated = TRUE;
  search->stream = stream;
  return TRUE;
}

static gboolean
try_live_stream (Search *search, const McxTrailer *trailer, McxStream *stream)
{
  McxIndexes guesses = guess_fresh_indexes (search, trailer, stream);
  gboolean is_open = try_indexes (search, trailer, stream->cipher, &guesses);

  if (!is_open && searches_roc (search, trailer)) {
    guesses =
        find_fresh_index (search, trailer, stream->key, &stream->id, stream);
    is_open = try_indexes (search, trailer, stream->cipher, &guesses);
  }
  if (!is_open) {
    note (search, REACHED_STREAM, MCX_DROP_AUTHENTICATION);
    return try_repeat (search, trailer, stream->key, stream);
  }
  search->stream = stream;
  return TRUE;
}

/* 0 unless this is a private call whose message's age is checked: a saved one
 * may be played again. */
static guint64
get_call_print (McxListener *listener, const McxKey *key, const McxStreamId *id)
{
  if (!listener->refuses_past_calls || !mcx_key_is_signed (key) ||
      mcx_key_get_key_type (key) != MCX_KEY_TYPE_PCK ||
      mcx_keyring_get_max_age (listener->keyring, &listener->scope) == 0)
    return 0;
  guint user = g_str_hash (mcx_scope_get_user (&listener->scope, key));
  return id->key_print ^ (guint64) id->ssrc << 32 ^
      (user << 9 | id->cs_id << 1 | id->traffic);
}

/* Tries a stream that is new or retired, and starts it only on success. */
static gboolean
try_new_stream (Search *search, const McxTrailer *trailer, McxKey *key,
    const McxStreamId *id)
{
  McxListener *listener = search->listener;
  McxStream *retired = mcx_streams_find (listener->streams, id);
  guint64 call = get_call_print (listener, key, id);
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

  search->stream = mcx_streams_start (listener->streams, id, key,
      g_steal_pointer (&cipher), get_window (search));
  search->stream->call_print = call;
  search->stream->window.floor =
      MAX (search->stream->window.floor, past.window.floor);
  mcx_keyring_note_use (listener->keyring, &listener->scope, key, FALSE);
  search->opened->learnt = TRUE;
  return TRUE;
}

static gboolean
hides_talker (const McxTrailer *trailer)
{
  return trailer->mki_length == MCX_SHORT_MKI &&
      MCX_KEY_ID_TYPE (trailer->key_id) == MCX_KEY_TYPE_GMK;
}

/* Fills @csb_ids with those that @trailer may stand for, and counts them. */
static guint
list_csb_ids (const Search *search, const McxTrailer *trailer,
    const McxKey *key, McxRoster *roster, guint32 csb_ids[MAX_CANDIDATES])
{
  const McxStream *latest = search->latest;
  guint count = 0;

  if (!hides_talker (trailer)) {
    csb_ids[0] =
        trailer->mki_length == MCX_LONG_MKI ? trailer->guk_id : trailer->key_id;
    return 1;
  }

  /* The SSRC's last talker may be back, or have moved to a new key. */
  if (latest && latest->id.key_print == mcx_roster_get_key_print (roster))
    csb_ids[count++] = latest->id.csb_id;
  else if (latest && latest->talker)
    csb_ids[count++] = mcx_key_data_csb_id (&key->data, latest->talker);

  guint32 serial = search->header.traffic == MCX_TRAFFIC_RTP
      ? search->header.seq
      : trailer->rtcp_index;
  return count + mcx_roster_suggest (roster, serial, csb_ids + count);
}

/* Whether @trailer is that of the live stream which last had the SSRC. */
static gboolean
fits_latest_stream (const Search *search, const McxTrailer *trailer)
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
try_key (Search *search, const McxTrailer *trailer, McxKey *key)
{
  McxListener *listener = search->listener;
  McxRoster *roster = mcx_rosters_get (listener->rosters, key);
  McxDirection directions[2];
  guint32 csb_ids[MAX_CANDIDATES];
  McxStreamId others[MAX_CANDIDATES * G_N_ELEMENTS (directions)];
  guint n_directions =
      mcx_scope_get_directions (&listener->scope, key, directions);
  guint n_csb_ids = list_csb_ids (search, trailer, key, roster, csb_ids);
  guint n_others = 0;
  const McxStream *tried =
      fits_latest_stream (search, trailer) ? search->latest : NULL;

  for (guint i = 0; i < n_csb_ids * n_directions; i++) {
    McxStreamId id = { mcx_roster_get_key_print (roster),
      csb_ids[i / n_directions], search->header.ssrc,
      directions[i % n_directions].cs_id, search->header.traffic };
    McxStream *stream = mcx_streams_find (listener->streams, &id);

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
judge_failure (const Search *search, const McxTrailer *trailer)
{
  if (hides_talker (trailer))
    return MCX_DROP_UNKNOWN_TALKER;
  if (lacks_roc (search, trailer) && !searches_roc (search, trailer))
    return MCX_DROP_NO_ROC;
  return MCX_DROP_AUTHENTICATION;
}

static gboolean
try_reading (Search *search, const McxTrailer *trailer)
{
  static const McxVerdict unusable[] = {
    [MCX_KEY_STATE_PENDING] = MCX_DROP_NO_KEY,
    [MCX_KEY_STATE_ACTIVE] = MCX_DROP_OUT_OF_SCOPE,
    [MCX_KEY_STATE_EXPIRED] = MCX_DROP_EXPIRED,
    [MCX_KEY_STATE_REVOKED] = MCX_DROP_REVOKED,
  };
  McxListener *listener = search->listener;
  McxKeyState state;
  g_autoptr (McxKey) key = mcx_keyring_find (listener->keyring,
      &listener->scope, trailer->key_id, search->header.traffic, &state);

  if (key && try_key (search, trailer, key))
    return TRUE;
  if (key) {
    note (search, REACHED_KEY, judge_failure (search, trailer));
  } else if (state != MCX_KEY_STATE_REMOVED &&
      note (search, REACHED_UNUSABLE_KEY, unusable[state])) {
    search->opened->key_ids[0] = trailer->key_id;
  }
  return FALSE;
}

/* The reading under which the packet opened, or NULL. */
static const McxTrailer *
try_readings (Search *search, const McxTrailer *readings, guint count)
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

McxVerdict
mcx_search_open (McxListener *listener, McxTraffic traffic, guint8 *data,
    gsize *size, McxStream **stream, McxOpened *opened)
{
  Search search = { listener, .data = data, .opened = opened,
    .verdict = MCX_DROP_NO_KEY };
  McxReader packet = { data, *size };
  McxTrailer readings[MCX_MAX_READINGS];

  if (!mcx_packet_parse_header (packet, traffic, &search.header))
    return MCX_DROP_MALFORMED;

  guint count = mcx_trailer_read (packet, &search.header, readings);
  if (count == 0)
    return MCX_DROP_MALFORMED;
  search.latest = mcx_streams_find_latest (listener->streams, &search.header);

  const McxTrailer *trailer = try_readings (&search, readings, count);
  if (!trailer) {
    if (search.reach == REACHED_NOTHING)
      list_key_ids (readings, count, opened);
    else if (search.reach == REACHED_UNUSABLE_KEY)
      opened->n_key_ids = 1;
    return search.verdict;
  }

  if (!opened->repeated)
    mcx_streams_spend (listener->streams, search.stream, opened->index);
  search.stream->mki_length = trailer->mki_length;
  opened->carried_roc = trailer->has_roc;
  *stream = search.stream;
  *size = search.size;
  return MCX_PASSED;
}

/* A dropped packet under one reading of its trailer, and that reading's key. */
typedef struct {
  const Search *search;
  const McxTrailer *trailer;
  McxKey *key;
} Probe;

static gboolean
fits_cs_id (const Probe *probe, guint8 cs_id)
{
  const Search *search = probe->search;
  McxRoster *roster = mcx_rosters_get (search->listener->rosters, probe->key);
  guint32 csb_ids[MAX_CANDIDATES];
  guint count =
      list_csb_ids (search, probe->trailer, probe->key, roster, csb_ids);
  guint64 index;

  for (guint i = 0; i < count; i++) {
    McxStreamId id = { mcx_roster_get_key_print (roster), csb_ids[i],
      search->header.ssrc, cs_id, search->header.traffic };

    if (find_index (search, probe->trailer, probe->key, &id, &index))
      return TRUE;
  }
  return FALSE;
}

static gboolean
fits_scope (const Probe *probe, const McxScope *scope)
{
  McxDirection directions[2];
  guint count = mcx_scope_get_directions (scope, probe->key, directions);

  for (guint i = 0; i < count; i++) {
    if (fits_cs_id (probe, directions[i].cs_id))
      return TRUE;
  }
  return FALSE;
}

static McxFit
find_fit (const Probe *probe)
{
  const McxScope *own = &probe->search->listener->scope;
  gboolean has_roles = mcx_key_get_key_type (probe->key) == MCX_KEY_TYPE_PCK;
  gboolean is_media = mcx_key_type_info (probe->key->data.id)->media;
  McxScope other = *own;

  other.service = own->service == MCX_SERVICE_MCPTT ? MCX_SERVICE_MCVIDEO
                                                    : MCX_SERVICE_MCPTT;
  other.role = MCX_ROLE_MONITOR;
  if (fits_scope (probe, own))
    return (McxFit){ MCX_FITS_SETTINGS };
  if (fits_scope (probe, &other))
    return (McxFit){ MCX_FITS_OTHER_SERVICE };
  other.service = own->service;
  if (has_roles && fits_scope (probe, &other))
    return (McxFit){ MCX_FITS_OTHER_ROLE };
  for (guint cs_id = 0; !is_media && cs_id <= G_MAXUINT8; cs_id++) {
    if (fits_cs_id (probe, (guint8) cs_id))
      return (McxFit){ MCX_FITS_OTHER_CS_ID, (guint8) cs_id };
  }
  return (McxFit){ MCX_FITS_NOTHING };
}

McxFit
mcx_search_find_fit (
    McxListener *listener, const McxPacketHeader *header, McxReader packet)
{
  Search search = { listener, *header, (guint8 *) packet.data,
    .latest = mcx_streams_find_latest (listener->streams, header) };
  McxTrailer readings[MCX_MAX_READINGS];
  guint count = mcx_trailer_read (packet, header, readings);
  McxFit fit = { MCX_FITS_NOTHING };

  for (guint i = 0; i < count && fit.kind == MCX_FITS_NOTHING; i++) {
    McxKeyState state;
    g_autoptr (McxKey) key = mcx_keyring_find (listener->keyring,
        &listener->scope, readings[i].key_id, header->traffic, &state);

    if (key)
      fit = find_fit (&(Probe){ &search, &readings[i], key });
  }
  return fit;
}
