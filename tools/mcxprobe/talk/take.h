/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A take: every datagram of one scenario, made before any is sent. */
#pragma once

#include "mcxprobe/capture/frame.h"
#include "scenario.h"
#include "srtp/packet.h"
#include "voice.h"

#define MCX_FRAME_TIME (MCX_NS_PER_SECOND / MCX_FRAMES_PER_SECOND)
#define MCX_RTP_HEADER_SIZE 12U

/* What is to be recorded. Nothing in it is owned. */
typedef struct {
  const McxScenario *scenario;
  McxSenderOptions sender; /* the scenario's, or the user's in their place */
  const McxCodec *codec;
  const GPtrArray *payloads; /* repeated where they are too few */
  guint n_frames; /* a second's worth or more */
  guint8 payload_type;
  gint64 ssrc; /* negative: a random one */
  guint32 seed;
  McxKeyring *keyring;
  const McxScope *scope;
  const gchar *second_user;
  const gchar *ledger; /* the folder, prepared */
} McxScript;

typedef struct {
  gint64 time; /* nanoseconds from the start */
  GByteArray *bytes;
  guint32 ssrc;
  guint64 index;
  McxTrailer trailer;
} McxTakePacket;

/* The packets of one talker under one key. */
typedef struct {
  guint32 ssrc;
  gchar *talker; /* or NULL */
  McxTrailer trailer; /* of its first packet */
  guint64 first_index;
  guint64 last_index;
  guint n_packets;
} McxBurst;

typedef struct {
  GPtrArray *packets; /* McxTakePacket, by time */
  McxBurst bursts[2];
  guint n_bursts;
  GRand *rand;
} McxTake;

/* Protects the real packets of @script, at indexes from its ledger. */
MCX_CHECKED McxTake *mcx_take_record (const McxScript *script, GError **error);
void mcx_take_free (McxTake *take);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxTake, mcx_take_free)

/* Adds a copy of @packet, which belongs to @take, at the end. */
McxTakePacket *mcx_take_add_copy (McxTake *take, const McxTakePacket *packet);

/* Puts the packets in the order of their times again. */
void mcx_take_sort (McxTake *take);
