/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "ledger.h"

#include <string.h>

#include "crypto/primitives.h"
#include "ledger-file.h"

#define FINGERPRINT_LABEL "gst-mcx ledger"
#define LOCK_TIMEOUT (10 * G_TIME_SPAN_SECOND)

/* An empty page, by which a start knows the format of the whole folder. */
#define HEAD_NAME "ledger"
#define HEAD_SLOT 0U

/* The first byte of a fingerprint picks its page. */
#define PAGES_PER_KIND 256U

/* Talk bursts and RTCP are kept apart from private calls: they are many, and
 * would fill the filters of the streams that cannot jump to a higher ROC. */
typedef enum {
  PAGE_PRIVATE,
  PAGE_GROUP,
  PAGE_RTCP,
} PageKind;

static const struct {
  const gchar *name;
  guint64 block;
} page_kinds[] = {
  [PAGE_PRIVATE] = { "private", MCX_RTP_BLOCK },
  [PAGE_GROUP] = { "group", MCX_RTP_BLOCK },
  [PAGE_RTCP] = { "rtcp", MCX_RTCP_BLOCK },
};

/* How often this process has written each page. Atomic. */
static gint n_writes[G_N_ELEMENTS (page_kinds)][PAGES_PER_KIND];

McxLedgerFingerprint
mcx_ledger_fingerprint (
    const McxMasterKey *master, McxTraffic traffic, guint32 ssrc)
{
  const guint8 is_rtcp = traffic == MCX_TRAFFIC_RTCP;
  const guint32 wire_ssrc = GUINT32_TO_BE (ssrc);
  const McxReader parts[] = {
    { (const guint8 *) FINGERPRINT_LABEL, strlen (FINGERPRINT_LABEL) },
    { (const guint8 *) &wire_ssrc, sizeof wire_ssrc },
    { &is_rtcp, 1 },
  };
  guint8 hash[MCX_HASH_SIZE];
  McxLedgerFingerprint fingerprint;

  mcx_hmac_sha256 ((McxReader){ master->key, sizeof master->key }, parts,
      G_N_ELEMENTS (parts), hash);
  memcpy (fingerprint.bytes, hash, sizeof fingerprint.bytes);
  return fingerprint;
}

static gboolean
prepare (const gchar *folder, GError **error)
{
  if (!mcx_ledger_folder_make (folder, error))
    return FALSE;

  g_autoptr (McxLedgerFile) head =
      mcx_ledger_file_lock (folder, HEAD_NAME, HEAD_SLOT, LOCK_TIMEOUT, error);
  g_autofree McxLedgerPage *page =
      head ? mcx_ledger_file_load (head, error) : NULL;
  if (!page)
    return FALSE;
  if (mcx_ledger_file_exists (head))
    return mcx_ledger_file_probe (head, page, error);
  return mcx_ledger_folder_sync_path (folder, error) &&
      mcx_ledger_file_store (head, page, error);
}

static gboolean
fail (GError **error)
{
  if (error)
    (*error)->code = MCX_ERROR_FILE;
  mcx_prefix_error (error, "the index ledger in state-dir is unusable: ");
  return FALSE;
}

gchar *
mcx_ledger_choose_folder (const gchar *state_dir, GError **error)
{
  if (state_dir && !*state_dir) {
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "state-dir: is empty; name a folder, or leave it unset");
  }
  if (state_dir)
    return g_canonicalize_filename (state_dir, NULL);

  /* The XDG specification has a relative path ignored. Here it would give each
   * working folder a ledger of its own. */
  const gchar *base = g_get_user_state_dir ();
  if (g_path_is_absolute (base))
    return g_build_filename (base, "gst-mcx", NULL);
  return g_build_filename (g_get_home_dir (), ".local/state/gst-mcx", NULL);
}

gboolean
mcx_ledger_prepare (const gchar *folder, GError **error)
{
  return prepare (folder, error) || fail (error);
}

static PageKind
get_kind (const McxIndexClaim *claim)
{
  if (claim->traffic == MCX_TRAFFIC_RTCP)
    return PAGE_RTCP;
  return claim->is_group ? PAGE_GROUP : PAGE_PRIVATE;
}

static McxGrant
decide (const McxIndexClaim *claim, guint64 recorded)
{
  guint64 next = MAX (recorded, claim->held);
  guint64 first = MAX (next, claim->wanted);
  gboolean is_taken = next > MAX (claim->held, claim->floor);
  gboolean is_due = claim->wanted >= next || (claim->may_move && is_taken);

  if (!is_due || first > MCX_MAX_INDEX (claim->traffic))
    return (McxGrant){ next, next };
  if (claim->size == 0)
    return (McxGrant){ next,
      (first | (page_kinds[get_kind (claim)].block - 1)) + 1 };
  if (is_taken)
    return (McxGrant){ next, next + MCX_MIN_SMALL_BLOCK, MCX_MIN_SMALL_BLOCK };
  return (McxGrant){ next, first + claim->size, claim->size };
}

/* The page of one claim, while it is locked. */
typedef struct {
  McxLedgerFile *file;
  McxLedgerPage *page;
  gint *n_writes;
} OpenPage;

static void
close_page (OpenPage *open)
{
  g_clear_pointer (&open->file, mcx_ledger_file_unlock);
  g_free (open->page);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (OpenPage, close_page)

static gboolean
open_page (OpenPage *open, const gchar *folder, const McxIndexClaim *claim,
    GError **error)
{
  PageKind kind = get_kind (claim);
  guint number = claim->fingerprint.bytes[0];
  g_autofree gchar *name =
      g_strdup_printf ("%s-%02x", page_kinds[kind].name, number);

  open->n_writes = &n_writes[kind][number];
  open->file = mcx_ledger_file_lock (folder, name,
      HEAD_SLOT + 1 + kind * PAGES_PER_KIND + number, LOCK_TIMEOUT, error);
  open->page = open->file ? mcx_ledger_file_load (open->file, error) : NULL;
  return open->page || fail (error);
}

static gboolean
record (
    OpenPage *open, const McxIndexClaim *claim, guint64 next, GError **error)
{
  mcx_ledger_page_set (open->page,
      &(McxLedgerRecord){ claim->fingerprint, next },
      MCX_MAX_INDEX (claim->traffic) / 2);
  return mcx_ledger_file_store (open->file, open->page, error) || fail (error);
}

gboolean
mcx_ledger_reserve (const gchar *folder, McxIndexClaim *claim, GError **error)
{
  g_auto (OpenPage) open = { 0 };
  McxGrant *grant = &claim->grant;

  if (!open_page (&open, folder, claim, error))
    return FALSE;

  guint64 recorded = mcx_ledger_page_get (open.page, &claim->fingerprint);
  *grant = decide (claim, recorded);
  grant->is_rough = recorded % MCX_RTP_BLOCK == 0 ||
      !mcx_ledger_page_has (open.page, &claim->fingerprint);
  if (grant->end != recorded) {
    if (!record (&open, claim, grant->end, error))
      return FALSE;
    g_atomic_int_inc (open.n_writes);
  }
  grant->counter = open.n_writes;
  grant->count = g_atomic_int_get (open.n_writes);
  claim->is_answered = TRUE;
  return TRUE;
}

gboolean
mcx_ledger_release (
    const gchar *folder, const McxIndexClaim *claim, GError **error)
{
  g_auto (OpenPage) open = { 0 };

  if (!open_page (&open, folder, claim, error))
    return FALSE;
  return mcx_ledger_page_get (open.page, &claim->fingerprint) != claim->held ||
      record (&open, claim, claim->wanted, error);
}
