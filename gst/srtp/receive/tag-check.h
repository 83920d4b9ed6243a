/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Checks the tag of a packet that has no live stream, before a libsrtp session
 * is spent on it: on NSS a session costs many times as much, and more with each
 * one that exists. A sieve can only refuse. What it lets through, libsrtp still
 * authenticates and decrypts. */
#pragma once

#include "roc.h"

/* How many known talkers' session keys are kept. */
#define MCX_SIEVE_MAX_KEYS 16384U

typedef struct McxSieve McxSieve;

/* Fails where OpenSSL cannot do AES-GCM. */
MCX_CHECKED McxSieve *mcx_sieve_new (GError **error);
void mcx_sieve_free (McxSieve *sieve);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSieve, mcx_sieve_free)

/* Wipes all that came from a key. */
void mcx_sieve_forget (McxSieve *sieve);

/* A packet that has passed mcx_trailer_read(), under one of its readings. */
typedef struct {
  const guint8 *data;
  const McxPacketHeader *header;
  const McxTrailer *trailer;
} McxSuspect;

/* Whether the tag of @packet fits the stream @id of @key at one of @guesses.
 * If so, that one alone is left in @guesses. */
MCX_CHECKED gboolean mcx_sieve_passes (McxSieve *sieve, const McxKey *key,
    const McxStreamId *id, const McxSuspect *packet, McxIndexes *guesses);

/* Whether the tag of the RTP @packet fits that stream at any ROC, and at which
 * *@index. It costs about two checks of a tag. */
MCX_CHECKED gboolean mcx_sieve_find_index (McxSieve *sieve, const McxKey *key,
    const McxStreamId *id, const McxSuspect *packet, guint64 *index);
