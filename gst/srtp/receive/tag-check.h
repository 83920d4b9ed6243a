/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Checks the tag of a packet that has no live stream, before a libsrtp session
 * is spent on it: on NSS a session costs many times as much, and more with each
 * one that exists. This check can only refuse. What it lets through, libsrtp
 * still authenticates and decrypts. */
#pragma once

#include "roc.h"

/* How many known talkers' session keys are kept. */
#define MCX_TAG_CHECKER_MAX_KEYS 16384U

typedef struct McxTagChecker McxTagChecker;

/* Fails where OpenSSL cannot do AES-GCM. */
MCX_CHECKED McxTagChecker *mcx_tag_checker_new (GError **error);
void mcx_tag_checker_free (McxTagChecker *checker);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxTagChecker, mcx_tag_checker_free)

/* Wipes all that came from a key. */
void mcx_tag_checker_forget (McxTagChecker *checker);

/* A packet that has passed mcx_trailer_read(), under one of its readings. */
typedef struct {
  const guint8 *data;
  const McxPacketHeader *header;
  const McxTrailer *trailer;
} McxProtectedPacket;

/* Whether the tag of @packet fits the stream @id of @key at one of @guesses.
 * If so, that one alone is left in @guesses. */
MCX_CHECKED gboolean mcx_tag_checker_check (McxTagChecker *checker,
    const McxKey *key, const McxStreamId *id, const McxProtectedPacket *packet,
    McxIndexes *guesses);

/* Whether the tag of @packet fits that stream at any index, spent or not, and
 * at which *@index. Where no ROC is carried it costs about two checks of a tag.
 */
MCX_CHECKED gboolean mcx_tag_checker_find_index (McxTagChecker *checker,
    const McxKey *key, const McxStreamId *id, const McxProtectedPacket *packet,
    guint64 *index);
