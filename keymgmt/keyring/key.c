/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-private.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "crypto/libcrypto.h"

G_DEFINE_BOXED_TYPE (McxKey, mcx_key, mcx_key_ref, mcx_key_unref)

McxKey *
mcx_key_new_take (McxKeyData *data)
{
  static const guint8 label[] = "gst-mcx key fingerprint";
  McxKey *key = g_atomic_rc_box_new0 (McxKey);

  key->data = *data;
  mcx_wipe (data, sizeof *data);
  mcx_hmac_sha256 ((McxReader){ key->data.secret.bytes, MCX_SECRET_SIZE },
      &(McxReader){ label, sizeof label }, 1, key->fingerprint);
  return key;
}

McxKey *
mcx_key_copy (const McxKey *key, const gchar *const *groups, gboolean wipe)
{
  McxKey *copy = g_atomic_rc_box_new (McxKey);

  *copy = *key;
  mcx_key_data_copy (&key->data, &copy->data);
  if (groups) {
    g_strfreev (copy->data.groups);
    copy->data.groups = g_strdupv ((GStrv) groups);
  }
  if (wipe)
    mcx_secret_clear (&copy->data.secret);
  copy->wiped |= wipe;
  copy->message = key->message && !wipe ? g_bytes_ref (key->message) : NULL;
  return copy;
}

const gchar *const *
mcx_key_list_groups (const McxKey *key)
{
  static const gchar *const none[] = { "", NULL };

  return key->data.groups[0] ? mcx_key_get_groups (key) : none;
}

McxKey *
mcx_key_subtract_groups (McxKey *key, GHashTable *unwanted)
{
  g_autoptr (GPtrArray) rest = g_ptr_array_new_null_terminated (1, NULL, TRUE);
  const gchar *const *groups = mcx_key_list_groups (key);

  for (const gchar *const *each = groups; *each; each++)
    if (!g_hash_table_contains (unwanted, *each))
      g_ptr_array_add (rest, (gpointer) *each);
  if (rest->len == g_strv_length ((GStrv) groups))
    return mcx_key_ref (key);
  return rest->len > 0
      ? mcx_key_copy (key, (const gchar *const *) rest->pdata, FALSE)
      : NULL;
}

/* Decodes the hex between @start and @end, of @min to @max bytes, into @out. */
static gboolean
parse_field (const gchar *start, const gchar *end, gsize min, gsize max,
    guint8 *out, gsize *size)
{
  g_autoptr (GBytes) bytes = mcx_hex_decode (start, (gsize) (end - start));

  *size = bytes ? g_bytes_get_size (bytes) : 0;
  if (*size < min || *size > max)
    return FALSE;
  memcpy (out, g_bytes_get_data (bytes, NULL), *size);
  return TRUE;
}

McxKey *
mcx_key_new_from_string (const gchar *text, GError **error)
{
  g_return_val_if_fail (text != NULL, NULL);
  g_return_val_if_fail (error == NULL || *error == NULL, NULL);

  const gchar *first = strchr (text, ':');
  const gchar *second = first ? strchr (first + 1, ':') : NULL;
  if (!second)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "a key is ID:KEY:RAND in hex, with two colons");

  g_autoptr (McxSecretText) id_text = g_strndup (text, (gsize) (first - text));
  guint32 id;
  if (!mcx_key_id_parse (id_text, &id, error))
    return NULL;
  if (!mcx_key_type_info (id))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "key ID %08x has no defined purpose: its first digit is 0 for a GMK, "
        "1 PCK, 2 CSK, 3 SPK, 4 MKFC, 5 MSCCK or 6 MuSiK",
        id);

  g_auto (McxKeyData) data = { 0 };
  gsize size;
  mcx_key_data_init (&data, id);
  if (!parse_field (first + 1, second, MCX_SECRET_SIZE, MCX_SECRET_SIZE,
          data.secret.bytes, &size))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "in ID:KEY:RAND of key %08x, KEY is not 32 hex digits", id);
  if (!parse_field (second + 1, second + strlen (second), MCX_MIN_RAND_SIZE,
          sizeof data.rand, data.rand, &data.rand_size))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "in ID:KEY:RAND of key %08x, RAND is not 16 to 255 bytes of hex", id);
  return mcx_openssl_get (error) ? mcx_key_new_take (&data) : NULL;
}

GPtrArray *
mcx_key_parse_list (const gchar *text, GError **error)
{
  g_autoptr (GPtrArray) keys =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_key_unref);

  for (gsize size; (size = mcx_text_next_item (&text)); text += size) {
    if (keys->len == MCX_MAX_KEYS)
      return mcx_fail_null (error, MCX_ERROR_LIMIT,
          "more than the limit of %u keys", MCX_MAX_KEYS);
    g_autoptr (McxSecretText) item = g_strndup (text, size);
    McxKey *key = mcx_key_new_from_string (item, error);

    if (!key)
      return NULL;
    g_ptr_array_add (keys, key);
  }
  return g_steal_pointer (&keys);
}

McxKey *
mcx_key_ref (McxKey *key)
{
  g_return_val_if_fail (key != NULL, NULL);

  return g_atomic_rc_box_acquire (key);
}

static void
key_clear (gpointer key)
{
  mcx_key_data_clear (&((McxKey *) key)->data);
  g_clear_pointer (&((McxKey *) key)->message, g_bytes_unref);
}

void
mcx_key_unref (McxKey *key)
{
  g_return_if_fail (key != NULL);

  g_atomic_rc_box_release_full (key, key_clear);
}

gboolean
mcx_key_has_same_secret (const McxKey *a, const McxKey *b)
{
  return a->data.id == b->data.id &&
      mcx_secret_equal (a->fingerprint, b->fingerprint, sizeof a->fingerprint);
}

gboolean
mcx_key_is_same (const McxKey *a, const McxKey *b)
{
  const McxKeyData *left = &a->data, *right = &b->data;

  return a == b ||
      (!a->wiped && !b->wiped && mcx_key_has_same_secret (a, b) &&
          left->rand_size == right->rand_size &&
          memcmp (left->rand, right->rand, left->rand_size) == 0);
}

guint32
mcx_key_get_id (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, 0);

  return key->data.id;
}

McxKeyType
mcx_key_get_key_type (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, MCX_KEY_TYPE_GMK);

  return MCX_KEY_ID_TYPE (key->data.id);
}

const gchar *
mcx_key_get_signer (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, NULL);

  return key->data.initiator.uri;
}

const gchar *const *
mcx_key_get_groups (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, NULL);

  return (const gchar *const *) key->data.groups;
}

const gchar *
mcx_key_get_text (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, NULL);

  return key->data.text;
}

gint64
mcx_key_get_activation (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, 0);

  return key->data.activation;
}

gint64
mcx_key_get_expiry (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, 0);

  return key->data.expiry;
}

gboolean
mcx_key_has_security_gateway (const McxKey *key)
{
  g_return_val_if_fail (key != NULL, FALSE);

  return key->data.gateway;
}
