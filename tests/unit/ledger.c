/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ledger's files: what is synced, pruned and refused. */
#include "srtp/ledger/ledger.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <unistd.h>

#include "base/file.h"
#include "srtp/ledger/ledger-file.h"
#include "support/data.h"

#define PAGE_NAME "private-00"
#define NOBODY 65534

/* The linker sends the ledger's writes and syncs through here. */
static GString *calls; /* w: a write; f, d: a sync of a file, of a folder */
static gchar failing_call;

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,*-identifier-naming) */
int __real_fsync (int fd);
int __wrap_fsync (int fd);
ssize_t __real_write (int fd, const void *data, size_t size);
ssize_t __wrap_write (int fd, const void *data, size_t size);

static gboolean
admit (gchar call)
{
  g_string_append_c (calls, call);
  errno = ENOSPC;
  return call != failing_call;
}

int
__wrap_fsync (int fd)
{
  struct stat info;

  g_assert_no_errno (fstat (fd, &info));
  return admit (S_ISDIR (info.st_mode) ? 'd' : 'f') ? __real_fsync (fd) : -1;
}

ssize_t
__wrap_write (int fd, const void *data, size_t size)
{
  return admit ('w') ? __real_write (fd, data, size) : -1;
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,*-identifier-naming) */

static gchar *
ledger_new (void)
{
  gchar *folder = test_state_dir_new ();

  g_assert_true (mcx_ledger_prepare (folder, NULL));
  return folder;
}

/* The first packet of private call @number. All are on one page. */
static McxIndexClaim
first_claim (guint32 number)
{
  static const McxMasterKey master;
  McxIndexClaim claim = { mcx_ledger_fingerprint (
      &master, MCX_TRAFFIC_RTP, number) };

  claim.fingerprint.bytes[0] = 0;
  return claim;
}

static McxGrant
reserve (const gchar *folder, McxIndexClaim claim)
{
  g_autoptr (GError) error = NULL;
  gboolean answered = mcx_ledger_reserve (folder, &claim, &error);

  g_assert_no_error (error);
  g_assert_true (answered);
  return claim.grant;
}

static void
assert_says (GError *error, const gchar *words)
{
  g_assert_error (error, MCX_ERROR, MCX_ERROR_FILE);
  if (!strstr (error->message, words))
    g_error ("'%s' is not in: %s", words, error->message);
  g_error_free (error);
}

static void
assert_no_grant (const gchar *folder, const gchar *words)
{
  McxIndexClaim claim = first_claim (G_MAXUINT32);
  GError *error = NULL;

  g_assert_false (mcx_ledger_reserve (folder, &claim, &error));
  assert_says (error, words);
}

static void
assert_no_start (const gchar *folder, const gchar *words)
{
  GError *error = NULL;

  g_assert_false (mcx_ledger_prepare (folder, &error));
  assert_says (error, words);
}

static GBytes *
get_file (const gchar *folder, const gchar *name)
{
  g_autofree gchar *path = g_build_filename (folder, name, NULL);
  GBytes *bytes = mcx_file_read (path, G_MAXINT, NULL);

  g_assert_nonnull (bytes);
  return bytes;
}

static void
put_file (
    const gchar *folder, const gchar *name, gconstpointer data, gsize size)
{
  g_autofree gchar *path = g_build_filename (folder, name, NULL);

  g_assert_true (mcx_file_write (path, data, size, MCX_FILE_REPLACE, NULL));
}

static void
test_syncs (void)
{
  g_autofree gchar *folder = ledger_new ();

  g_string_truncate (calls, 0);
  g_assert_cmpuint (reserve (folder, first_claim (1)).end, ==, MCX_RTP_BLOCK);
  g_assert_cmpstr (calls->str, ==, "wfd");

  McxGrant refusal = reserve (folder, first_claim (1));
  g_assert_cmpuint (refusal.start, ==, refusal.end);
  g_assert_cmpstr (calls->str, ==, "wfd");
}

/* Worked out apart from our code, from what docs/keystream.md says. */
static void
test_format (void)
{
  const McxMasterKey master = { { 1, 2, 3 } };
  g_autofree gchar *folder = ledger_new ();
  g_autoptr (GBytes) expected = test_hex (
      "4d4358494e444558 0001 0001"
      "9e017be16b998cd9964abd6cb83fbf73 0000000000010000 0000000000000000"
      "c465d113fcb5c15f4dd38ae1e3ae3290"
      "575fabb2623563cb56d2fea599272abf");
  GStatBuf info;

  reserve (folder,
      (McxIndexClaim){ mcx_ledger_fingerprint (&master, MCX_TRAFFIC_RTP, 7) });
  g_autoptr (GBytes) actual = get_file (folder, "private-9e");
  g_assert_true (g_bytes_equal (actual, expected));
  g_assert_no_errno (g_stat (folder, &info));
  g_assert_cmpuint (info.st_mode & 0777, ==, 0700);
}

static void
test_damage (void)
{
  g_autofree gchar *folder = ledger_new ();
  g_autoptr (GBytes) head = get_file (folder, "ledger");
  gsize size;

  reserve (folder, first_claim (1));
  g_autofree guint8 *page =
      g_bytes_unref_to_data (get_file (folder, PAGE_NAME), &size);
  for (gsize i = 0; i < size * CHAR_BIT; i++) {
    page[i / CHAR_BIT] ^= 1U << i % CHAR_BIT;
    put_file (folder, PAGE_NAME, page, size);
    assert_no_grant (folder, PAGE_NAME " is damaged");
    page[i / CHAR_BIT] ^= 1U << i % CHAR_BIT;
  }
  for (gsize i = 0; i < size; i++) {
    put_file (folder, PAGE_NAME, page, i);
    assert_no_grant (folder, PAGE_NAME " is damaged");
  }
  /* A sound file under another's name. */
  put_file (folder, PAGE_NAME, g_bytes_get_data (head, NULL),
      g_bytes_get_size (head));
  assert_no_grant (folder, PAGE_NAME " is damaged");
  put_file (folder, "ledger", "garbage", 7);
  assert_no_start (folder, "ledger is damaged");
}

static void
test_newer_version (void)
{
  g_autofree gchar *folder = ledger_new ();
  g_autoptr (GBytes) head = test_hex ("4d4358494e444558 0002"
                                      "06eab47ceef35c042d1dafa29faeb08e"
                                      "5b27173142862c7e96bcefde4e91f8cd");

  put_file (
      folder, "ledger", g_bytes_get_data (head, NULL), g_bytes_get_size (head));
  assert_no_start (folder, "format version 2");
}

static void
test_full_disk (void)
{
  g_autofree gchar *folder = ledger_new ();

  reserve (folder, first_claim (1));
  failing_call = 'w';
  assert_no_start (folder, g_strerror (ENOSPC));
  for (const gchar *call = "wfd"; *call; call++) {
    failing_call = *call;
    assert_no_grant (folder, g_strerror (ENOSPC));
  }
  failing_call = 0;
  g_assert_cmpuint (reserve (folder, first_claim (1)).start, ==, MCX_RTP_BLOCK);
}

static void
test_read_only (void)
{
  uid_t user = geteuid ();
  g_autofree gchar *folder = NULL;

  /* No mode stops root. */
  if (user == 0 && seteuid (NOBODY) != 0) {
    g_test_skip ("root cannot become another user here");
    return;
  }
  folder = test_dir_new ();
  g_assert_true (mcx_ledger_prepare (folder, NULL));
  g_assert_no_errno (g_chmod (folder, 0500));
  assert_no_start (folder, g_strerror (EACCES));
  assert_no_grant (folder, g_strerror (EACCES));
  g_assert_no_errno (g_chmod (folder, 0700));
  test_dir_free (g_steal_pointer (&folder));
  g_assert_no_errno (seteuid (user));
}

static void
test_lock (void)
{
  g_autofree gchar *folder = ledger_new ();
  g_autoptr (McxLedgerFile) held =
      mcx_ledger_file_lock (folder, "a", 5000, 0, NULL);
  GError *error = NULL;

  g_assert_nonnull (held);
  g_assert_null (mcx_ledger_file_lock (folder, "a", 5000, 0, &error));
  assert_says (error, "stays locked");
  g_assert_cmpuint (reserve (folder, first_claim (1)).end, ==, MCX_RTP_BLOCK);
}

static void
test_pruning (void)
{
  const guint n_calls = 8 * MCX_LEDGER_PAGE_RECORDS;
  g_autofree gchar *folder = ledger_new ();
  McxIndexClaim spent = first_claim (n_calls);

  spent.wanted = MCX_MAX_RTP_INDEX;
  reserve (folder, spent);
  for (guint i = 0; i < n_calls; i++) {
    McxIndexClaim claim = first_claim (i);

    claim.wanted = MCX_INDEX (i % 5, 0);
    g_assert_cmpuint (reserve (folder, claim).start, ==, 0);
  }
  for (guint i = 0; i < n_calls; i++) {
    guint64 next = reserve (folder, first_claim (i)).start;

    g_assert_cmpuint (next, >, MCX_INDEX (i % 5, G_MAXUINT16));
    g_assert_cmpuint (next, <=, MCX_INDEX (5, 0));
  }
  g_assert_cmpuint (reserve (folder, spent).start, >, MCX_MAX_RTP_INDEX);

  g_autoptr (GBytes) page = get_file (folder, PAGE_NAME);
  g_assert_cmpuint (g_bytes_get_size (page), ==, 35892);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  calls = g_string_new (NULL);
  g_test_add_func ("/ledger/grant-is-synced-with-its-folder", test_syncs);
  g_test_add_func ("/ledger/holds-what-the-manual-says", test_format);
  g_test_add_func ("/ledger/any-damage-is-refused", test_damage);
  g_test_add_func ("/ledger/newer-version-is-refused", test_newer_version);
  g_test_add_func ("/ledger/full-disk-grants-nothing", test_full_disk);
  g_test_add_func ("/ledger/read-only-folder-grants-nothing", test_read_only);
  g_test_add_func ("/ledger/lock-holds-up-one-page-for-a-time", test_lock);
  g_test_add_func ("/ledger/pruning-bounds-and-frees-no-index", test_pruning);
  return g_test_run ();
}
