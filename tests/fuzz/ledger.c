/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A page of the ledger. The input is given its right checksum, so that the
 * parser behind that is reached. */
#include "base/writer.h"
#include "crypto/primitives.h"
#include "fuzz.h"
#include "srtp/ledger/ledger-page.h"

#define NAME "page"

static GBytes *
add_checksum (McxReader content)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  const McxReader parts[] = { { (const guint8 *) NAME, sizeof NAME }, content };
  guint8 sum[MCX_HASH_SIZE];

  mcx_sha256 (parts, G_N_ELEMENTS (parts), sum);
  mcx_writer_put (&writer, content.data, content.size);
  mcx_writer_put (&writer, sum, sizeof sum);
  return mcx_writer_finish (&writer, "a page", NULL);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  g_autoptr (GBytes) file = add_checksum ((McxReader){ data, size });
  g_autofree McxLedgerPage *page = g_new0 (McxLedgerPage, 1);
  GError *error = NULL;
  gboolean read =
      mcx_ledger_page_read (page, NAME, mcx_reader_from_bytes (file), &error);

  fuzz_check_outcome (read, &error);
  if (read) {
    g_autoptr (GBytes) again = mcx_ledger_page_write (page, NAME);
    g_assert_true (g_bytes_equal (again, file));
  }
  return 0;
}
