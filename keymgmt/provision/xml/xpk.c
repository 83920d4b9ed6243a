/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "xpk.h"

#include <string.h>

#include "base/text.h"
#include "crypto/primitives.h"

#define ID_SIZE sizeof (guint32)

void
mcx_xpk_clear (McxXpk *xpk)
{
  mcx_wipe (xpk, sizeof *xpk);
}

void
mcx_xpk_derive (
    const McxXpk *xpk, McxXpkUse use, const gchar *user, McxXpk *derived)
{
  *derived = *xpk;
  if (!user)
    return;

  const guint8 fc = (guint8) use;
  const guint16 l0 = GUINT16_TO_BE (strlen (user));
  const guint16 l1 = GUINT16_TO_BE (xpk->id_size);
  const McxReader parts[] = {
    { &fc, sizeof fc },
    mcx_reader_from_string (user),
    { (const guint8 *) &l0, sizeof l0 },
    { xpk->id, xpk->id_size },
    { (const guint8 *) &l1, sizeof l1 },
  };
  guint8 block[MCX_HASH_SIZE];

  mcx_hmac_sha256 (
      (McxReader){ xpk->bytes, xpk->size }, parts, G_N_ELEMENTS (parts), block);
  memcpy (derived->bytes, block + sizeof block - xpk->size, xpk->size);
  mcx_wipe (block, sizeof block);
}

gchar *
mcx_xpk_get_name (const McxXpk *xpk)
{
  return xpk->id_size == ID_SIZE
      ? g_base64_encode (xpk->id, ID_SIZE)
      : g_strndup ((const gchar *) xpk->id, xpk->id_size);
}

gboolean
mcx_xpk_set_name (McxXpk *xpk, const gchar *name)
{
  McxReader id = mcx_reader_from_string (name);
  g_autoptr (GBytes) decoded = NULL;

  if (id.size == 0 || id.size > sizeof xpk->id)
    return FALSE;
  /* Four bytes take eight characters in hex, and in padded base64 too. */
  if (id.size == 2 * ID_SIZE)
    decoded = g_str_has_suffix (name, "==") ? mcx_base64_decode (name, id.size)
                                            : mcx_hex_decode (name, id.size);
  if (decoded && g_bytes_get_size (decoded) == ID_SIZE)
    id = mcx_reader_from_bytes (decoded);
  memcpy (xpk->id, id.data, id.size);
  xpk->id_size = id.size;
  return TRUE;
}

gchar *
mcx_xpk_describe_name (const gchar *name)
{
  McxXpk named;

  if (!name || !mcx_xpk_set_name (&named, name))
    return g_strdup ("a key that it does not name");
  if (named.id_size != ID_SIZE || !g_str_has_suffix (name, "=="))
    return g_strdup_printf ("the key %s", name);

  g_autofree gchar *hex = mcx_hex_encode (named.id, ID_SIZE);
  return g_strdup_printf ("the key %s (%s)", hex, name);
}
