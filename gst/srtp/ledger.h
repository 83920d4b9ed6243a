/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ledger: a folder in which all senders reserve indexes before they use
 * them (TS 33.179 A.6). Nothing of it stays in memory, so any thread may call
 * these. Each failure has the code MCX_ERROR_FILE. */
#pragma once

#include "ledger-page.h"
#include "packet.h"

/* How many indexes are reserved at a time. A restart skips the rest of them,
 * so an SRTCP stream can restart 2^21 times. */
#define MCX_RTP_BLOCK MCX_INDEX (1, 0)
#define MCX_RTCP_BLOCK 1024U

typedef struct {
  McxLedgerPrint print;
  McxTraffic traffic;
  gboolean is_group; /* under a GMK */
  guint64 held; /* the end of the claimant's last grant, or 0 */
  guint64 wanted; /* the index that it would use next */
  gboolean may_move; /* a higher one will do, if another sender has been here */
} McxClaim;

/* The indexes from start to before end are the claimant's alone. Where there
 * are none, start still is the first index that nobody has reserved. */
typedef struct {
  guint64 start;
  guint64 end;
} McxGrant;

McxLedgerPrint mcx_ledger_print (
    const McxMasterKey *master, McxTraffic traffic, guint32 ssrc);

/* The folder that @state_dir names, or the default for NULL. It is absolute, so
 * that a later change of the working folder does not move it. An empty name
 * fails as malformed. */
MCX_CHECKED gchar *mcx_ledger_choose_folder (
    const gchar *state_dir, GError **error);

/* Makes the ledger in @folder if there is none, and checks that it is of our
 * format and can be written. */
MCX_CHECKED gboolean mcx_ledger_prepare (const gchar *folder, GError **error);

/* Grants up to the end of the block of the wanted index, if that is free. Else,
 * if others have reserved since and the claimant may move, grants the next free
 * block, if there is one. A grant is on the disk when this returns. */
MCX_CHECKED gboolean mcx_ledger_reserve (const gchar *folder,
    const McxClaim *claim, McxGrant *grant, GError **error);
