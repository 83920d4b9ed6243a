/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A test call: every datagram of one scenario, made before any is sent. */
#pragma once

#include "mcxprobe/capture/frame.h"
#include "srtp/send/sender.h"
#include "voice.h"

typedef enum {
  MCX_MIDWAY_NOTHING,
  MCX_MIDWAY_WRAP,
  MCX_MIDWAY_NEW_TALKER,
  MCX_MIDWAY_NEW_KEY,
} McxMidway;

typedef struct {
  const gchar *name;
  const gchar *summary;
  const gchar *duty; /* of a right receiver; it completes "it must" */
  McxSenderOptions sender;
  McxMidway midway; /* what happens halfway through */
  gboolean needs_gmk;
  gboolean loses; /* and reorders */
  gboolean forges;
} McxScenario;

#define MCX_FRAME_TIME (MCX_NS_PER_SECOND / MCX_FRAMES_PER_SECOND)
#define MCX_RTP_HEADER_SIZE 12U

/* What is to be sent. Nothing in it is owned. */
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
} McxTestCallSettings;

typedef struct {
  gint64 time; /* nanoseconds from the start */
  GByteArray *bytes;
  guint32 ssrc;
  guint64 index;
  McxTrailer trailer;
} McxTestPacket;

/* The packets of one talker under one key. */
typedef struct {
  guint32 ssrc;
  gchar *talker; /* or NULL */
  McxTrailer trailer; /* of its first packet */
  guint64 first_index;
  guint64 last_index;
  guint n_packets;
} McxBurst;

#define MCX_N_FORGERIES 6U

/* What a right receiver makes of the call. The counts follow from the
 * standards, not from our receiver. */
typedef struct {
  guint play; /* real packets that it must open */
  guint may_play; /* real packets that come before their ROC can be known */
  guint lost; /* never sent */
  guint late; /* sent after a later one */
  guint forged[MCX_N_FORGERIES]; /* that it must drop, by kind */
} McxTestCounts;

typedef struct {
  GPtrArray *packets; /* McxTestPacket, by time */
  McxBurst bursts[2];
  guint n_bursts;
  McxTestCounts counts;
  GRand *rand;
} McxTestCall;

/* Protects the real packets of @settings, at indexes from its ledger. Then
 * loses, reorders and forges as the scenario says. */
MCX_CHECKED McxTestCall *mcx_test_call_new (
    const McxTestCallSettings *settings, GError **error);
void mcx_test_call_free (McxTestCall *call);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxTestCall, mcx_test_call_free)

/* "wrong-tag", "replay", ... for each @kind below MCX_N_FORGERIES. */
const gchar *mcx_forgery_name (guint kind);
