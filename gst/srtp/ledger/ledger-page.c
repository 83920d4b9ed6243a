/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "ledger-page.h"

#include <string.h>

#include "base/writer.h"
#include "crypto/primitives.h"

#define MAGIC "MCXINDEX"
#define MAGIC_SIZE (sizeof MAGIC - 1)
#define VERSION 1U
#define BITS_PER_FINGERPRINT 16U

/* The place in the filter of bit @number of @fingerprint. */
static guint
place_bit (const McxLedgerFingerprint *fingerprint, guint number)
{
  const guint8 suffix = (guint8) number;
  const McxReader parts[] = { { fingerprint->bytes, sizeof fingerprint->bytes },
    { &suffix, 1 } };
  guint8 hash[MCX_HASH_SIZE];

  mcx_sha256 (parts, G_N_ELEMENTS (parts), hash);
  return (guint) (hash[0] << 16 | hash[1] << 8 | hash[2]) %
      (MCX_LEDGER_FILTER_SIZE * CHAR_BIT);
}

static gboolean
may_be_pruned (
    const McxLedgerPage *page, const McxLedgerFingerprint *fingerprint)
{
  for (guint i = 0; i < BITS_PER_FINGERPRINT; i++) {
    guint place = place_bit (fingerprint, i);

    if (!(page->filter[place / CHAR_BIT] & 1U << place % CHAR_BIT))
      return FALSE;
  }
  return TRUE;
}

/* The position of @fingerprint's record, or else the number of records. */
static guint
find (const McxLedgerPage *page, const McxLedgerFingerprint *fingerprint)
{
  guint i = 0;

  while (i < page->n_records &&
      memcmp (
          &page->records[i].fingerprint, fingerprint, sizeof *fingerprint) != 0)
    i++;
  return i;
}

guint64
mcx_ledger_page_get (
    const McxLedgerPage *page, const McxLedgerFingerprint *fingerprint)
{
  guint position = find (page, fingerprint);

  if (position < page->n_records)
    return page->records[position].next;
  return may_be_pruned (page, fingerprint) ? page->floor : 0;
}

gboolean
mcx_ledger_page_has (
    const McxLedgerPage *page, const McxLedgerFingerprint *fingerprint)
{
  return find (page, fingerprint) < page->n_records;
}

static void
remove_record (McxLedgerPage *page, guint position)
{
  page->n_records--;
  memmove (page->records + position, page->records + position + 1,
      (page->n_records - position) * sizeof *page->records);
}

/* Nothing shows that a key is gone for good: its expiry can be extended, and a
 * clock set back. So a record is never dropped, only made less exact. One that
 * is near the last index stays, since it would take all the pruned with it. */
static void
prune (McxLedgerPage *page, guint64 high)
{
  guint position = 0;

  while (position < page->n_records && page->records[position].next > high)
    position++;
  if (position == page->n_records)
    position = 0;

  const McxLedgerRecord *record = &page->records[position];
  for (guint i = 0; i < BITS_PER_FINGERPRINT; i++) {
    guint place = place_bit (&record->fingerprint, i);

    page->filter[place / CHAR_BIT] |= 1U << place % CHAR_BIT;
  }
  page->floor = MAX (page->floor, record->next);
  remove_record (page, position);
}

void
mcx_ledger_page_set (
    McxLedgerPage *page, const McxLedgerRecord *record, guint64 high)
{
  guint position = find (page, &record->fingerprint);

  if (position < page->n_records)
    remove_record (page, position);
  else if (page->n_records == MCX_LEDGER_PAGE_RECORDS)
    prune (page, high);
  page->records[page->n_records++] = *record;
}

static void
checksum (const gchar *name, McxReader content, guint8 sum[MCX_HASH_SIZE])
{
  const McxReader parts[] = { { (const guint8 *) name, strlen (name) + 1 },
    content };

  mcx_sha256 (parts, G_N_ELEMENTS (parts), sum);
}

GBytes *
mcx_ledger_page_write (const McxLedgerPage *page, const gchar *name)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  guint8 sum[MCX_HASH_SIZE];

  mcx_writer_put (&writer, MAGIC, MAGIC_SIZE);
  mcx_writer_put_uint (&writer, sizeof (guint16), VERSION);
  mcx_writer_put_uint (&writer, sizeof (guint16), page->n_records);
  for (guint i = 0; i < page->n_records; i++) {
    mcx_writer_put (
        &writer, &page->records[i].fingerprint, MCX_LEDGER_FINGERPRINT_SIZE);
    mcx_writer_put_uint (&writer, sizeof (guint64), page->records[i].next);
  }
  mcx_writer_put_uint (&writer, sizeof (guint64), page->floor);
  if (page->floor > 0)
    mcx_writer_put (&writer, page->filter, sizeof page->filter);
  checksum (name, (McxReader){ writer.bytes->data, writer.bytes->len }, sum);
  mcx_writer_put (&writer, sum, sizeof sum);
  return g_bytes_new (writer.bytes->data, writer.bytes->len);
}

static gboolean
take_copy (McxReader *reader, gpointer copy, gsize size)
{
  McxReader part;

  if (!mcx_reader_take (reader, size, &part))
    return FALSE;
  memcpy (copy, part.data, size);
  return TRUE;
}

static gboolean
take_body (McxReader *reader, McxLedgerPage *page)
{
  guint16 count;

  if (!mcx_reader_take_u16 (reader, &count) || count > MCX_LEDGER_PAGE_RECORDS)
    return FALSE;
  while (page->n_records < count) {
    McxLedgerRecord *record = &page->records[page->n_records++];

    if (!take_copy (reader, &record->fingerprint, sizeof record->fingerprint) ||
        !mcx_reader_take_uint (reader, sizeof (guint64), &record->next))
      return FALSE;
  }
  return mcx_reader_take_uint (reader, sizeof (guint64), &page->floor) &&
      (page->floor == 0 ||
          take_copy (reader, page->filter, sizeof page->filter));
}

/* Takes the checksum off the end of @file, if it is right. */
static gboolean
strip_checksum (McxReader *file, const gchar *name)
{
  guint8 sum[MCX_HASH_SIZE];

  if (file->size < sizeof sum)
    return FALSE;
  file->size -= sizeof sum;
  checksum (name, *file, sum);
  return memcmp (file->data + file->size, sum, sizeof sum) == 0;
}

gboolean
mcx_ledger_page_read (
    McxLedgerPage *page, const gchar *name, McxReader file, GError **error)
{
  McxReader magic;
  guint16 version = 0;
  gboolean is_intact = strip_checksum (&file, name) &&
      mcx_reader_take (&file, MAGIC_SIZE, &magic) &&
      memcmp (magic.data, MAGIC, MAGIC_SIZE) == 0 &&
      mcx_reader_take_u16 (&file, &version);

  if (is_intact && version > VERSION) {
    return mcx_fail (error, MCX_ERROR_FILE,
        "has format version %u, and this gst-mcx reads %u; upgrade it", version,
        VERSION);
  }
  if (is_intact && version == VERSION && take_body (&file, page) &&
      file.size == 0)
    return TRUE;
  return mcx_fail (error, MCX_ERROR_FILE,
      "is damaged; replace every key that was sent under, and only then remove "
      "the folder");
}
