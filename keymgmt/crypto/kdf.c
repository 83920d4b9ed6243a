/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kdf.h"

#include "base/writer.h"

#include <string.h>

/* RFC 3830 4.1.3 */
#define LABEL_KEY 0x2AD01C64U
#define LABEL_SALT 0x39A2C14BU

/* The function codes of annex F. */
#define FC_UID 0x00
#define FC_USER_SALT 0x50
#define FC_DPCK 0x53

#define USER_SALT_MASK 0x0FFFFFFFU

static McxReader
secret_reader (const McxSecret *secret)
{
  return (McxReader){ secret->bytes, sizeof secret->bytes };
}

/* RFC 3830 4.1.2 where key and output each fit one block:
 * HMAC (key, HMAC (key, label) | label). */
static void
prf (const McxSecret *tgk, guint32 constant, guint8 cs_id, guint32 csb_id,
    McxReader rand, guint8 *out, gsize size)
{
  const guint32 constant_be = GUINT32_TO_BE (constant);
  const guint32 csb_id_be = GUINT32_TO_BE (csb_id);
  guint8 block[MCX_HASH_SIZE];
  const McxReader parts[] = {
    { block, sizeof block },
    { (const guint8 *) &constant_be, sizeof constant_be },
    { &cs_id, sizeof cs_id },
    { (const guint8 *) &csb_id_be, sizeof csb_id_be },
    rand,
  };

  mcx_hmac_sha256 (
      secret_reader (tgk), parts + 1, G_N_ELEMENTS (parts) - 1, block);
  mcx_hmac_sha256 (secret_reader (tgk), parts, G_N_ELEMENTS (parts), block);
  memcpy (out, block, size);
  mcx_wipe (block, sizeof block);
}

void
mcx_kdf_master_key (const McxSecret *tgk, guint8 cs_id, guint32 csb_id,
    McxReader rand, McxMasterKey *master)
{
  prf (tgk, LABEL_KEY, cs_id, csb_id, rand, master->key, sizeof master->key);
  prf (tgk, LABEL_SALT, cs_id, csb_id, rand, master->salt, sizeof master->salt);
}

/* The last @size bytes of HMAC (key, FC | P0 | L0) (TS 33.220 B.2). */
static void
derive (const McxSecret *key, guint8 fc, McxReader p0, gpointer out, gsize size)
{
  const guint16 l0 = GUINT16_TO_BE (p0.size);
  const McxReader parts[] = {
    { &fc, sizeof fc },
    p0,
    { (const guint8 *) &l0, sizeof l0 },
  };
  guint8 block[MCX_HASH_SIZE];

  mcx_hmac_sha256 (secret_reader (key), parts, G_N_ELEMENTS (parts), block);
  memcpy (out, block + sizeof block - size, size);
  mcx_wipe (block, sizeof block);
}

guint32
mcx_kdf_user_salt (const McxSecret *gmk, const gchar *user)
{
  guint32 salt = 0;

  derive (gmk, FC_USER_SALT,
      (McxReader){ (const guint8 *) user, strlen (user) }, &salt, sizeof salt);
  return GUINT32_FROM_BE (salt) & USER_SALT_MASK;
}

void
mcx_kdf_dpck (const McxSecret *key, guint32 key_id, McxSecret *dpck)
{
  const guint32 id = GUINT32_TO_BE (key_id);

  derive (key, FC_DPCK, (McxReader){ (const guint8 *) &id, sizeof id },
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
  mcx_sha256 (&(McxReader){ writer.bytes->data, writer.bytes->len }, 1, uid);
}
