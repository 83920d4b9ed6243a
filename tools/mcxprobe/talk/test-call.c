/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "test-call.h"

#include "base/writer.h"

/* Keys of other groups or calls need no thought here: with any of them in the
 * scope, the choice of @newest has failed as ambiguous. */
static gboolean
may_precede (const McxTestCallSettings *settings, const McxKey *key,
    const McxKey *newest)
{
  guint32 id = key->data.id;
  McxKeyState state;
  g_autoptr (McxKey) found = mcx_keyring_find (
      settings->keyring, settings->scope, id, MCX_TRAFFIC_RTP, &state);

  return found && state == MCX_KEY_STATE_ACTIVE && id != newest->data.id &&
      MCX_KEY_ID_TYPE (id) == MCX_KEY_ID_TYPE (newest->data.id);
}

static gboolean
find_older_key (const McxTestCallSettings *settings, const McxKey *newest,
    guint32 *id, GError **error)
{
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (settings->keyring);
  const McxKeyTypeInfo *type = mcx_key_type_info (newest->data.id);
  const McxKey *older = NULL;

  for (guint i = 0; i < keys->len; i++) {
    const McxKey *key = keys->pdata[i];

    if (may_precede (settings, key, newest) &&
        (!older || key->data.created > older->data.created))
      older = key;
  }
  if (!older)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "%s needs two active keys that the receiver has too, and there is only "
        "%s %08x; make another with 'mcxkey create %s', and give both in a "
        "folder as --mikey-location, or in --key with a comma between them",
        settings->scenario->name, type->name, newest->data.id, type->nick);
  *id = older->data.id;
  return TRUE;
}

static gboolean
check_key (
    const McxTestCallSettings *settings, const McxKey *key, GError **error)
{
  const McxScenario *scenario = settings->scenario;
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);
  const gchar *user = mcx_scope_get_user (settings->scope, key);

  if (scenario->needs_gmk && !type->per_user)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "%s happens only in group calls; give a GMK in place of %s %08x",
        scenario->name, type->name, key->data.id);
  if (type->per_user && !user)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "each talker has a key of their own under %s %08x; say who talks with "
        "--user",
        type->name, key->data.id);
  if (scenario->midway == MCX_MIDWAY_NEW_TALKER &&
      g_strcmp0 (user, settings->second_user) == 0)
    return mcx_fail (error, MCX_ERROR_FAILED,
        "%s talks first; name another with --second-user", user);
  return TRUE;
}

/* The IDs of the keys for the first half of the call and the second. Fails, and
 * says what to give, where the keys do not suit the scenario. */
static gboolean
choose_keys (
    const McxTestCallSettings *settings, guint32 ids[2], GError **error)
{
  g_auto (McxChoice) choice = { MCX_TRAFFIC_RTP };
  g_autoptr (McxKey) key =
      mcx_keyring_choose (settings->keyring, settings->scope, &choice, error);

  if (!key || !check_key (settings, key, error))
    return FALSE;
  ids[0] = ids[1] = key->data.id;
  return settings->scenario->midway != MCX_MIDWAY_NEW_KEY ||
      find_older_key (settings, key, &ids[0], error);
}

#define LOSS_BLOCK 10U
#define MAX_OVERTAKERS 3
#define FORGERY_SPACING 5U

/* A receiver that knows one index finds those this near (RFC 3711, 3.3.1). */
#define INDEX_REACH 32768

/* It uses no key. A forgery is a real packet whose ciphertext is unchanged or
 * cut short, so none shows a keystream with other content. */
typedef struct {
  McxKeyring *keyring;
  GRand *rand;
} Forger;

/* Adds a copy of @packet at the end. */
static McxTestPacket *
add_copy (McxTestCall *call, const McxTestPacket *packet)
{
  McxTestPacket *copy = g_memdup2 (packet, sizeof *packet);

  copy->bytes = g_byte_array_append (
      g_byte_array_new (), packet->bytes->data, packet->bytes->len);
  g_ptr_array_add (call->packets, copy);
  return copy;
}

static gint
compare_times (gconstpointer a, gconstpointer b)
{
  const McxTestPacket *const *x = a, *const *y = b;

  return ((*x)->time > (*y)->time) - ((*x)->time < (*y)->time);
}

static guint
pick (GRand *rand, guint from, guint to_before)
{
  return (guint) g_rand_int_range (rand, (gint32) from, (gint32) to_before);
}

static void
spoil_tag (const Forger *forger, McxTestPacket *packet)
{
  guint bit = pick (forger->rand, 0, MCX_TAG_SIZE * 8);

  packet->bytes->data[packet->trailer.offset - 1 - bit / 8] ^= 1U << bit % 8;
}

/* Ahead, so that a receiver that believes it takes real packets for old. */
static void
spoil_roc (const Forger *forger, McxTestPacket *packet)
{
  packet->trailer.roc += pick (forger->rand, 2, 1000);
  mcx_trailer_write (&packet->trailer, packet->bytes->data);
}

static void
spoil_key_id (const Forger *forger, McxTestPacket *packet)
{
  guint32 *id = &packet->trailer.key_id;

  /* The top four bits are the type, which stays. */
  while (mcx_keyring_get_state (forger->keyring, *id) != MCX_KEY_STATE_REMOVED)
    *id ^= g_rand_int (forger->rand) >> 4;
  mcx_trailer_write (&packet->trailer, packet->bytes->data);
}

static void
spoil_guk_id (const Forger *forger, McxTestPacket *packet)
{
  packet->trailer.guk_id ^= pick (forger->rand, 1, 1U << 28);
  mcx_trailer_write (&packet->trailer, packet->bytes->data);
}

static void
delay_past_original (const Forger *forger, McxTestPacket *packet)
{
  packet->time += MCX_FRAME_TIME;
}

static void
cut_short (const Forger *forger, McxTestPacket *packet)
{
  g_byte_array_set_size (packet->bytes,
      MCX_RTP_HEADER_SIZE + pick (forger->rand, 0, MCX_TAG_SIZE));
}

static const struct {
  const gchar *name;
  void (*spoil) (const Forger *forger, McxTestPacket *packet);
  gboolean needs_roc;
  gboolean needs_guk_id;
} forgeries[MCX_N_FORGERIES] = {
  { "wrong-tag", spoil_tag },
  { "wrong-roc", spoil_roc, .needs_roc = TRUE },
  { "unknown-key", spoil_key_id },
  { "unknown-guk-id", spoil_guk_id, .needs_guk_id = TRUE },
  { "replay", delay_past_original },
  { "truncated", cut_short },
};

const gchar *
mcx_forgery_name (guint kind)
{
  return forgeries[kind].name;
}

static gboolean
can_forge (guint kind, const McxTrailer *trailer)
{
  return (trailer->has_roc || !forgeries[kind].needs_roc) &&
      (trailer->mki_length == MCX_LONG_MKI || !forgeries[kind].needs_guk_id);
}

/* Each comes just before its original, which a receiver loses if it changes
 * state before it authenticates. None comes before the receiver has the ROC. */
static void
forge (McxTestCall *call, McxKeyring *keyring)
{
  const Forger forger = { keyring, call->rand };
  guint n_real = call->packets->len, kind = 0;

  for (guint i = call->counts.may_play + 1; i < n_real; i += FORGERY_SPACING) {
    McxTestPacket *copy = add_copy (call, call->packets->pdata[i]);

    while (!can_forge (kind, &copy->trailer))
      kind = (kind + 1) % MCX_N_FORGERIES;
    copy->time -= MCX_FRAME_TIME / 2;
    forgeries[kind].spoil (&forger, copy);
    call->counts.forged[kind]++;
    kind = (kind + 1) % MCX_N_FORGERIES;
  }
  g_ptr_array_sort (call->packets, compare_times);
}

/* Within a block, the late packet and those that overtake it come before the
 * lost one. The first and last stay, so that a receiver can count the gaps. */
static void
lose_and_reorder (McxTestCall *call)
{
  for (guint block = call->packets->len / LOSS_BLOCK; block-- > 0;) {
    guint late = pick (call->rand, 1, LOSS_BLOCK / 2);
    guint overtakers = pick (call->rand, 1, MAX_OVERTAKERS + 1);
    guint lost = pick (call->rand, late + overtakers + 1, LOSS_BLOCK - 1);
    McxTestPacket *packet = call->packets->pdata[block * LOSS_BLOCK + late];

    packet->time += overtakers * MCX_FRAME_TIME + MCX_FRAME_TIME / 2;
    g_ptr_array_remove_index (call->packets, block * LOSS_BLOCK + lost);
    call->counts.late++;
    call->counts.lost++;
  }
  g_ptr_array_sort (call->packets, compare_times);
}

/* A receiver starts an SSRC at ROC 0, follows it from packet to packet
 * (RFC 3711, 3.3.1), and takes any ROC that is carried (RFC 4771, 2). */
static void
count_playable (McxTestCall *call)
{
  const McxTestPacket *known = NULL;

  for (guint i = 0; i < call->packets->len; i++) {
    const McxTestPacket *packet = call->packets->pdata[i];
    gboolean can_infer = known && known->ssrc == packet->ssrc
        ? ABS ((gint64) packet->index - (gint64) known->index) < INDEX_REACH
        : packet->trailer.roc == 0;

    if (can_infer || packet->trailer.has_roc) {
      known = packet;
      call->counts.play++;
    } else {
      call->counts.may_play++;
    }
  }
}

#define RTP_VERSION_2 0x80U
#define RTP_MARKER 0x80U
#define N_SEQS 65536U

typedef struct {
  const McxTestCallSettings *settings;
  McxTestCall *call;
  McxSender *sender;
  guint32 ssrc;
  guint16 seq;
  guint32 timestamp;
  gboolean marker;
  guint32 key_id;
  McxStreamInfo stream; /* of the last packet */
} CallBuilder;

static void
packet_free (gpointer data)
{
  McxTestPacket *packet = data;

  g_byte_array_unref (packet->bytes);
  g_free (packet);
}

void
mcx_test_call_free (McxTestCall *call)
{
  for (guint i = 0; i < call->n_bursts; i++)
    g_free (call->bursts[i].talker);
  g_ptr_array_unref (call->packets);
  g_rand_free (call->rand);
  g_free (call);
}

/* Low, so that only a long call wraps unasked. Where the ROC is sparse, it is
 * just past a packet that would carry it: the longest wait. */
static guint16
choose_first_seq (const McxTestCallSettings *settings, GRand *rand)
{
  guint seq = (guint) g_rand_int_range (rand, 1, N_SEQS / 4);

  if (settings->scenario->midway == MCX_MIDWAY_WRAP)
    return (guint16) (N_SEQS - MIN (settings->n_frames / 2, N_SEQS - 1));
  if (settings->sender.roc_rate > 1)
    return (guint16) (seq - seq % (guint) settings->sender.roc_rate + 1);
  return (guint16) seq;
}

static void
start_source (CallBuilder *builder, guint32 ssrc)
{
  builder->ssrc = ssrc;
  builder->seq = choose_first_seq (builder->settings, builder->call->rand);
  builder->timestamp = g_rand_int (builder->call->rand);
  builder->marker = TRUE;
}

static GByteArray *
make_rtp (const CallBuilder *builder, guint frame)
{
  const McxTestCallSettings *settings = builder->settings;
  McxReader payload = mcx_reader_from_bytes (
      settings->payloads->pdata[frame % settings->payloads->len]);
  McxWriter writer = MCX_WRITER_INIT;

  mcx_writer_put_uint (&writer, 1, RTP_VERSION_2);
  mcx_writer_put_uint (
      &writer, 1, settings->payload_type | (builder->marker ? RTP_MARKER : 0));
  mcx_writer_put_uint (&writer, 2, builder->seq);
  mcx_writer_put_uint (&writer, 4, builder->timestamp);
  mcx_writer_put_uint (&writer, 4, builder->ssrc);
  mcx_writer_put (&writer, payload.data, payload.size);
  return writer.bytes;
}

static void
note_stream (const McxStreamInfo *stream, gpointer user_data)
{
  CallBuilder *builder = user_data;

  if (stream->ssrc == builder->ssrc && stream->key_id == builder->key_id)
    builder->stream = *stream;
}

/* The engine and its ledger choose the index, so it is read back from there. */
static gboolean
protect (CallBuilder *builder, McxTestPacket *packet, GError **error)
{
  const McxStreamInfo *stream = &builder->stream;
  gsize size = packet->bytes->len, end_of_tag = size + MCX_TAG_SIZE;

  g_byte_array_set_size (packet->bytes, (guint) size + MCX_MAX_TRAILER_SIZE);
  if (mcx_sender_protect (builder->sender, MCX_TRAFFIC_RTP, packet->bytes->data,
          &size) != MCX_PASSED) {
    g_propagate_error (error,
        g_error_copy (mcx_sender_get_error (builder->sender, MCX_TRAFFIC_RTP)));
    return FALSE;
  }
  g_byte_array_set_size (packet->bytes, (guint) size);

  const guint8 *data = packet->bytes->data;
  mcx_sender_foreach_stream (builder->sender, note_stream, builder);
  packet->ssrc = builder->ssrc;
  packet->index = MCX_INDEX (stream->roc, data[2] << 8 | data[3]);
  packet->trailer = (McxTrailer){ end_of_tag, stream->mki_length,
    stream->key_id, stream->csb_id,
    .has_roc = size > end_of_tag + stream->mki_length, .roc = stream->roc };
  return TRUE;
}

static gboolean
add_frame (CallBuilder *builder, McxBurst *burst, GError **error)
{
  GPtrArray *packets = builder->call->packets;
  g_autoptr (GByteArray) bytes = make_rtp (builder, packets->len);
  McxTestPacket packet = { packets->len * MCX_FRAME_TIME, bytes };

  if (!protect (builder, &packet, error))
    return FALSE;
  add_copy (builder->call, &packet);

  if (burst->n_packets == 0)
    *burst = (McxBurst){ packet.ssrc, g_strdup (builder->stream.talker),
      packet.trailer, packet.index };
  burst->last_index = packet.index;
  burst->n_packets++;

  builder->seq++;
  builder->timestamp +=
      builder->settings->codec->clock_rate / MCX_FRAMES_PER_SECOND;
  builder->marker = FALSE;
  return TRUE;
}

/* Adds frames until the call has @end packets. */
static gboolean
add_burst (CallBuilder *builder, guint32 key_id, guint end, GError **error)
{
  McxTestCall *call = builder->call;
  McxBurst *burst = &call->bursts[call->n_bursts++];
  g_auto (McxScope) scope = { 0 };

  mcx_scope_copy (builder->settings->scope, &scope);
  scope.key_id = builder->key_id = key_id;
  if (call->n_bursts == 2 &&
      builder->settings->scenario->midway == MCX_MIDWAY_NEW_TALKER) {
    g_free (scope.user);
    scope.user = g_strdup (builder->settings->second_user);
    start_source (builder, builder->ssrc + 1);
  }
  mcx_sender_configure (builder->sender, &scope, &builder->settings->sender);

  while (call->packets->len < end)
    if (!add_frame (builder, burst, error))
      return FALSE;
  return TRUE;
}

McxTestCall *
mcx_test_call_new (const McxTestCallSettings *settings, GError **error)
{
  McxMidway midway = settings->scenario->midway;
  guint n_bursts =
      midway == MCX_MIDWAY_NEW_KEY || midway == MCX_MIDWAY_NEW_TALKER ? 2 : 1;
  guint32 key_ids[2];

  if (!choose_keys (settings, key_ids, error))
    return NULL;

  g_autoptr (McxSender) sender = mcx_sender_new (settings->keyring, error);
  if (!sender)
    return NULL;
  mcx_sender_set_ledger (sender, settings->ledger);

  g_autoptr (McxTestCall) call = g_new0 (McxTestCall, 1);
  call->packets = g_ptr_array_new_with_free_func (packet_free);
  call->rand = g_rand_new_with_seed (settings->seed);

  CallBuilder builder = { settings, call, sender };
  guint32 ssrc = g_rand_int (call->rand);
  start_source (&builder, settings->ssrc < 0 ? ssrc : (guint32) settings->ssrc);
  for (guint i = 0; i < n_bursts; i++) {
    guint end = settings->n_frames * (i + 1) / n_bursts;

    if (!add_burst (&builder, key_ids[i], end, error))
      return NULL;
  }
  if (settings->scenario->loses)
    lose_and_reorder (call);
  count_playable (call);
  if (settings->scenario->forges)
    forge (call, settings->keyring);
  return g_steal_pointer (&call);
}
