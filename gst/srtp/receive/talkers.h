/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who may talk under each key. A GUK-ID follows from a GMK and a URI but does
 * not give the URI back (TS 33.179 F.1.3), so a receiver works out the GUK-ID
 * of each user it knows of: those listed, and those granted the floor. */
#pragma once

#include "srtp/streams.h"

/* @uri is valid UTF-8 and not empty, and lasts for the call. */
typedef void (*McxFloorFunc) (const gchar *uri, gpointer user_data);

/* Calls @func for each user that a Floor Taken in the clear RTCP @packets
 * names. Reading ends where the packets stop making sense. */
void mcx_floor_foreach_talker (
    McxReader packets, McxFloorFunc func, gpointer user_data);

#define MCX_MAX_RECENT_TALKERS 16U
#define MCX_MAX_LISTED_TRIES 32U
#define MCX_MAX_CSB_IDS (1 + MCX_MAX_RECENT_TALKERS + MCX_MAX_LISTED_TRIES)

/* Those of one receiver, and the same under one of its keys. */
typedef struct McxTalkers McxTalkers;
typedef struct McxKeyTalkers McxKeyTalkers;

McxTalkers *mcx_talkers_new (void);
void mcx_talkers_free (McxTalkers *talkers);

/* Copies @uris (may be NULL) in place of the earlier list. */
void mcx_talkers_set_listed (McxTalkers *talkers, const gchar *const *uris);

/* Notes whom the authenticated RTCP @packets give the floor. Returns whether
 * they name anyone. */
gboolean mcx_talkers_follow_floor (McxTalkers *talkers, McxReader packets);

/* Notes an RTP packet of @stream, and returns whether its talker is to be
 * reported. In crosstalk only a newcomer is, or each packet would be. */
gboolean mcx_talkers_follow_rtp (McxTalkers *talkers, const McxStream *stream);

/* Never 0, and changes when there may be new names. */
guint mcx_talkers_get_generation (const McxTalkers *talkers);

/* The result holds @key until it is pruned. */
McxKeyTalkers *mcx_talkers_get_for_key (McxTalkers *talkers, McxKey *key);

/* Lets go of each key that @keyring no longer gives to @scope. */
void mcx_talkers_prune (
    McxTalkers *talkers, McxKeyring *keyring, const McxScope *scope);

/* mcx_stream_key_fingerprint() of their key. */
guint64 mcx_key_talkers_get_fingerprint (const McxKeyTalkers *of_key);

/* Fills @csb_ids with those that @trailer may stand for, and counts them. Where
 * it hides the talker, they are the talker of @latest (the SSRC's last stream,
 * or NULL), the recent ones, and a part of the list. The packet's number picks
 * the part, so a talker's packets soon cover the list, whatever others send
 * meanwhile. */
guint mcx_key_talkers_list_csb_ids (McxKeyTalkers *of_key,
    const McxPacketHeader *header, const McxTrailer *trailer,
    const McxStream *latest, guint32 csb_ids[MCX_MAX_CSB_IDS]);

/* The rest is for a GMK alone. */

/* Notes that a packet of @guk_id has authenticated. Returns whether that
 * talker is new among the recent ones. */
gboolean mcx_key_talkers_note_heard (McxKeyTalkers *of_key, guint32 guk_id);

/* The URI of @guk_id, or NULL; valid until the next call. */
const gchar *mcx_key_talkers_get_uri (McxKeyTalkers *of_key, guint32 guk_id);
