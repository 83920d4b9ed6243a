/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SRTP master key and salt of a crypto session. */
#include "kdf.h"

/* RFC 3830 4.1.3 */
#define LABEL_KEY 0x2AD01C64U
#define LABEL_SALT 0x39A2C14BU

/* RFC 3830 4.1.2 where key and output each fit one block:
 * HMAC (key, HMAC (key, label) | label). */
static void
prf (const McxSecret *tgk, guint32 constant, guint8 cs_id, guint32 csb_id,
    McxReader rand, guint8 *out, gsize size)
{
  const McxReader key = { tgk->bytes, sizeof tgk->bytes };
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

  mcx_hmac_sha256 (key, parts + 1, G_N_ELEMENTS (parts) - 1, block);
  mcx_hmac_sha256 (key, parts, G_N_ELEMENTS (parts), block);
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
