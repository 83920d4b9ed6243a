/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Speech or a tone as RTP payloads, made by GStreamer's stock elements. */
#pragma once

#include "base/error.h"

/* Each payload holds 20 ms. */
#define MCX_FRAMES_PER_SECOND 50U

typedef struct {
  const gchar *name; /* for --codec */
  const gchar *encoder; /* the names of elements */
  const gchar *payloader;
  guint clock_rate; /* of RTP, and of the samples that are encoded */
  const gchar *caps; /* the fields that a depayloader needs beyond the rate */
  const gchar *rtpmap; /* for SDP */
  const gchar *fmtp; /* for SDP, or NULL */
} McxCodec;

/* Closed by a zero row. */
extern const McxCodec mcx_codecs[];

/* The GBytes of the first @max_frames payloads of the file @wav ("-" is
 * standard input), or of a tone if that is NULL. There is at least one. */
MCX_CHECKED GPtrArray *mcx_voice_encode (
    const McxCodec *codec, const gchar *wav, guint max_frames, GError **error);
