/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Nothing here has a key. A forgery is a real packet whose ciphertext is
 * unchanged or cut short, so none shows a keystream with other content. */
#include "trial.h"

#define LOSS_BLOCK 10U
#define MAX_OVERTAKERS 3
#define FORGERY_SPACING 5U

/* A receiver that knows one index finds those this near (RFC 3711, 3.3.1). */
#define INDEX_REACH 32768

typedef struct {
  McxKeyring *keyring;
  GRand *rand;
} Forger;

static guint
pick (GRand *rand, guint from, guint to_before)
{
  return (guint) g_rand_int_range (rand, (gint32) from, (gint32) to_before);
}

static void
spoil_tag (const Forger *forger, McxTakePacket *packet)
{
  guint bit = pick (forger->rand, 0, MCX_TAG_SIZE * 8);

  packet->bytes->data[packet->trailer.offset - 1 - bit / 8] ^= 1U << bit % 8;
}

/* Ahead, so that a receiver that believes it takes real packets for old. */
static void
spoil_roc (const Forger *forger, McxTakePacket *packet)
{
  packet->trailer.roc += pick (forger->rand, 2, 1000);
  mcx_trailer_write (&packet->trailer, packet->bytes->data);
}

static void
spoil_key_id (const Forger *forger, McxTakePacket *packet)
{
  guint32 *id = &packet->trailer.key_id;

  /* The top four bits are the type, which stays. */
  while (mcx_keyring_get_state (forger->keyring, *id) != MCX_KEY_STATE_REMOVED)
    *id ^= g_rand_int (forger->rand) >> 4;
  mcx_trailer_write (&packet->trailer, packet->bytes->data);
}

static void
spoil_guk_id (const Forger *forger, McxTakePacket *packet)
{
  packet->trailer.guk_id ^= pick (forger->rand, 1, 1U << 28);
  mcx_trailer_write (&packet->trailer, packet->bytes->data);
}

static void
delay_past_original (const Forger *forger, McxTakePacket *packet)
{
  packet->time += MCX_FRAME_TIME;
}

static void
cut_short (const Forger *forger, McxTakePacket *packet)
{
  g_byte_array_set_size (packet->bytes,
      MCX_RTP_HEADER_SIZE + pick (forger->rand, 0, MCX_TAG_SIZE));
}

static const struct {
  const gchar *name;
  void (*spoil) (const Forger *forger, McxTakePacket *packet);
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
forge (McxTake *take, McxKeyring *keyring, McxTrial *trial)
{
  const Forger forger = { keyring, take->rand };
  guint n_real = take->packets->len, kind = 0;

  for (guint i = trial->may_play + 1; i < n_real; i += FORGERY_SPACING) {
    McxTakePacket *copy = mcx_take_add_copy (take, take->packets->pdata[i]);

    while (!can_forge (kind, &copy->trailer))
      kind = (kind + 1) % MCX_N_FORGERIES;
    copy->time -= MCX_FRAME_TIME / 2;
    forgeries[kind].spoil (&forger, copy);
    trial->forged[kind]++;
    kind = (kind + 1) % MCX_N_FORGERIES;
  }
  mcx_take_sort (take);
}

/* Within a block, the late packet and those that overtake it come before the
 * lost one. The first and last stay, so that a receiver can count the gaps. */
static void
lose_and_reorder (McxTake *take, McxTrial *trial)
{
  for (guint block = take->packets->len / LOSS_BLOCK; block-- > 0;) {
    guint late = pick (take->rand, 1, LOSS_BLOCK / 2);
    guint overtakers = pick (take->rand, 1, MAX_OVERTAKERS + 1);
    guint lost = pick (take->rand, late + overtakers + 1, LOSS_BLOCK - 1);
    McxTakePacket *packet = take->packets->pdata[block * LOSS_BLOCK + late];

    packet->time += overtakers * MCX_FRAME_TIME + MCX_FRAME_TIME / 2;
    g_ptr_array_remove_index (take->packets, block * LOSS_BLOCK + lost);
    trial->late++;
    trial->lost++;
  }
  mcx_take_sort (take);
}

/* A receiver starts an SSRC at ROC 0, follows it from packet to packet
 * (RFC 3711, 3.3.1), and takes any ROC that is carried (RFC 4771, 2). */
static void
count_playable (const McxTake *take, McxTrial *trial)
{
  const McxTakePacket *known = NULL;

  for (guint i = 0; i < take->packets->len; i++) {
    const McxTakePacket *packet = take->packets->pdata[i];
    gboolean can_infer = known && known->ssrc == packet->ssrc
        ? ABS ((gint64) packet->index - (gint64) known->index) < INDEX_REACH
        : packet->trailer.roc == 0;

    if (can_infer || packet->trailer.has_roc) {
      known = packet;
      trial->play++;
    } else {
      trial->may_play++;
    }
  }
}

McxTrial
mcx_trial_prepare (const McxScript *script, McxTake *take)
{
  McxTrial trial = { 0 };

  if (script->scenario->loses)
    lose_and_reorder (take, &trial);
  count_playable (take, &trial);
  if (script->scenario->forges)
    forge (take, script->keyring, &trial);
  return trial;
}
