/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kdf.h"

#include "base/writer.h"

/* The function codes of annex F. */
#define FC_UID 0x00
#define FC_DPCK 0x53

void
mcx_kdf_derive (
    const McxSecret *key, guint8 fc, McxReader p0, gpointer out, gsize size)
{
  const guint16 l0 = GUINT16_TO_BE (p0.size);
  const McxReader parts[] = {
    { &fc, sizeof fc },
    p0,
    { (const guint8 *) &l0, sizeof l0 },
  };
  guint8 block[MCX_HASH_SIZE];

  mcx_hmac_sha256 ((McxReader){ key->bytes, sizeof key->bytes }, parts,
      G_N_ELEMENTS (parts), block);
  memcpy (out, block + sizeof block - size, size);
  mcx_wipe (block, sizeof block);
}

void
mcx_kdf_dpck (const McxSecret *key, guint32 key_id, McxSecret *dpck)
{
  const guint32 id = GUINT32_TO_BE (key_id);

  mcx_kdf_derive (key, FC_DPCK, (McxReader){ (const guint8 *) &id, sizeof id },
      dpck->bytes, sizeof dpck->bytes);
}

static void
put_text (McxWriter *writer, const gchar *text, gboolean with_nul)
{
  gsize size = strlen (text) + (with_nul ? 1 : 0);

  mcx_writer_put (writer, text, size);
  mcx_writer_put_uint (writer, 2, size);
}

/* A number takes the fewest bytes that hold it, and zero takes one. */
static void
put_number (McxWriter *writer, guint64 number)
{
  gsize size = 1;

  while (size < sizeof number && number >> (8 * size) != 0)
    size++;
  mcx_writer_put_uint (writer, size, number);
  mcx_writer_put_uint (writer, 2, size);
}

void
mcx_kdf_uid (const gchar *user, const gchar *kms_uri,
    const McxKeyPeriod *period, guint8 uid[MCX_UID_SIZE])
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;

  mcx_writer_put_uint (&writer, 1, FC_UID);
  put_text (&writer, "MIKEY-SAKKE-UID", FALSE);
  put_text (&writer, user, FALSE);
  put_text (&writer, kms_uri, period->kms_nul);
  put_number (&writer, period->length);
  put_number (&writer, period->offset);
  put_number (&writer, period->number);
  McxReader input = mcx_writer_view (&writer);
  mcx_sha256 (&input, 1, uid);
}
