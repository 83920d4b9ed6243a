/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ledger: a folder in which all senders reserve indexes before they use
 * them (TS 33.179 A.6). Any thread may call these. Each failure has the code
 * MCX_ERROR_FILE. */
#pragma once

#include "ledger-page.h"
#include "srtp/packet.h"

/* How many indexes are reserved at a time. A restart skips the rest of them,
 * so an SRTCP stream can restart 2^21 times. */
#define MCX_RTP_BLOCK MCX_INDEX (1, 0)
#define MCX_RTCP_BLOCK 1024U

/* For RTP that carries no ROC. Its listeners can follow a jump of less than
 * 2^15 (RFC 3711, 3.3.1), and that must hold the rest of many blocks. */
#define MCX_MIN_SMALL_BLOCK 128U
#define MCX_MAX_SMALL_BLOCK 4096U

#define MCX_MAX_INDEX(traffic) \
  ((traffic) == MCX_TRAFFIC_RTP ? MCX_MAX_RTP_INDEX : MCX_MAX_RTCP_INDEX)

/* The indexes from start to before end are the claimant's alone. Where there
 * are none, start still is the first index that nobody has reserved. */
typedef struct {
  guint64 start;
  guint64 end;
  guint size; /* of a small block, or 0 */
  gboolean is_rough; /* start may be far above the last index that was used */
  /* While the atomic *counter is count, no other sender of this process has
   * reserved for the stream since. */
  const gint *counter;
  gint count;
} McxGrant;

typedef struct {
  McxLedgerFingerprint fingerprint;
  McxTraffic traffic;
  gboolean is_group; /* under a GMK */
  guint64 held; /* the end of the claimant's last grant, or 0 */
  guint64 floor; /* it uses no lower index */
  guint64 wanted; /* the index that it would use next */
  gboolean may_move; /* another will do, if another sender has been here */
  guint size; /* of a small block, or 0 */

  gboolean is_answered;
  McxGrant grant;
} McxIndexClaim;

McxLedgerFingerprint mcx_ledger_fingerprint (
    const McxMasterKey *master, McxTraffic traffic, guint32 ssrc);

/* The folder that @state_dir names, or the default for NULL. It is absolute, so
 * that a later change of the working folder does not move it. An empty name
 * fails as malformed. */
MCX_CHECKED gchar *mcx_ledger_choose_folder (
    const gchar *state_dir, GError **error);

/* Makes the ledger in @folder if there is none, and checks that it is of our
 * format and can be written. */
MCX_CHECKED gboolean mcx_ledger_prepare (const gchar *folder, GError **error);

/* Answers @claim. Grants up to the end of the block of the wanted index, if
 * that is free. Else, if others have reserved since and the claimant may move,
 * grants the next free block, if there is one. A small block begins at the
 * wanted index, or is of the least size and follows the others' at once. A
 * grant is on the disk when this returns. */
MCX_CHECKED gboolean mcx_ledger_reserve (
    const gchar *folder, McxIndexClaim *claim, GError **error);

/* Frees the indexes from wanted to before held, which the claimant was granted
 * and will never use, unless others have reserved above them. */
MCX_CHECKED gboolean mcx_ledger_release (
    const gchar *folder, const McxIndexClaim *claim, GError **error);
