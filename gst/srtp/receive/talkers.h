/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who may talk under each key. A GUK-ID follows from a GMK and a URI but does
 * not give the URI back (TS 33.179 F.1.3), so a receiver works out the GUK-ID
 * of each user it knows of: those listed, and those granted the floor. */
#pragma once

#include "base/reader.h"
#include "keyring/keyring-private.h"

/* @uri is valid UTF-8 and not empty, and lasts for the call. */
typedef void (*McxFloorFunc) (const gchar *uri, gpointer user_data);

/* Calls @func for each user that a Floor Taken in the clear RTCP @packets
 * names. Reading ends where the packets stop making sense. */
void mcx_floor_foreach_talker (
    McxReader packets, McxFloorFunc func, gpointer user_data);

#define MCX_MAX_RECENT_TALKERS 16U
#define MCX_MAX_LISTED_TRIES 32U
#define MCX_MAX_SUGGESTIONS (MCX_MAX_RECENT_TALKERS + MCX_MAX_LISTED_TRIES)

typedef struct McxRosters McxRosters;
typedef struct McxRoster McxRoster;

McxRosters *mcx_rosters_new (void);
void mcx_rosters_free (McxRosters *rosters);

/* Copies @uris (may be NULL) in place of the earlier list. */
void mcx_rosters_set_listed (McxRosters *rosters, const gchar *const *uris);

/* Notes that @uri has the floor. */
void mcx_rosters_grant (McxRosters *rosters, const gchar *uri);

/* Never 0, and changes when there may be new names. */
guint mcx_rosters_get_edition (const McxRosters *rosters);

/* The roster of @key, which holds that key until it is pruned. */
McxRoster *mcx_rosters_get (McxRosters *rosters, McxKey *key);

/* Drops the roster of each key that @keyring no longer gives to @scope. */
void mcx_rosters_prune (
    McxRosters *rosters, McxKeyring *keyring, const McxScope *scope);

/* mcx_stream_key_print() of the roster's key. */
guint64 mcx_roster_get_key_print (const McxRoster *roster);

/* The rest is for a GMK's roster alone. */

/* Notes that a packet of @guk_id has authenticated. Returns whether that
 * talker is new among the recent ones. */
gboolean mcx_roster_hear (McxRoster *roster, guint32 guk_id);

/* The URI of @guk_id, or NULL; valid until the next call. */
const gchar *mcx_roster_name (McxRoster *roster, guint32 guk_id);

/* Fills @guk_ids with talkers to try on a packet with a short MKI, and counts
 * them: the recent ones, then a part of the list. The packet's @serial number
 * picks the part, so a talker's packets soon cover the list, whatever others
 * send meanwhile. */
guint mcx_roster_suggest (
    McxRoster *roster, guint32 serial, guint32 guk_ids[MCX_MAX_SUGGESTIONS]);
