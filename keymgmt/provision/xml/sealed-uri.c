/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sealed-uri.h"

#include <string.h>

#include "base/text-reader.h"
#include "base/text.h"

#define ALGORITHM "128-aes-gcm"
#define MAX_DOMAIN_SIZE 253U /* RFC 1035 2.3.4 */

gboolean
mcx_sealed_uri_check_domain (const gchar *domain, GError **error)
{
  gsize size = strspn (domain, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-.");

  if (size == 0 || size > MAX_DOMAIN_SIZE || domain[size])
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "'%.100s' is no domain; give one such as " MCX_SEALED_URI_DOMAIN,
        domain);
  return TRUE;
}

/* The clause says base64, and its examples look URL-safe. The user part of a
 * SIP URI can hold '+', '/' and '=' (RFC 3261 25.1), so we send what it says.
 */
gchar *
mcx_sealed_uri_new (
    const gchar *uri, const gchar *domain, const McxXpk *key, GError **error)
{
  g_autoptr (GBytes) bytes = mcx_cipher_seal (
      key, (McxReader){ (const guint8 *) uri, strlen (uri) }, error);
  if (!bytes)
    return NULL;

  McxReader sealed = mcx_reader_from_bytes (bytes);
  g_autofree gchar *iv = g_base64_encode (sealed.data, MCX_CIPHER_IV_SIZE);
  g_autofree gchar *cipher = g_base64_encode (
      sealed.data + MCX_CIPHER_IV_SIZE, sealed.size - MCX_CIPHER_IV_SIZE);
  g_autofree gchar *id = mcx_xpk_get_name (key);

  return g_strdup_printf (
      "sip:%s;iv=%s;key-id=%s;alg=" ALGORITHM "@%s", cipher, iv, id, domain);
}

/* Each is empty where it is absent. */
typedef struct {
  McxText cipher, iv, key_id, algorithm, domain;
} Parts;

/* The example has white space between its parts. */
static Parts
split (const gchar *value)
{
  const McxText none = { value, value };
  McxText rest = mcx_text_trim ((McxText){ value, value + strlen (value) });
  Parts parts = { none, none, none, none, none };

  if (!mcx_text_take_prefix (&rest, "sip:") &&
      !mcx_text_take_prefix (&rest, "sips:"))
    return parts;
  parts.cipher = mcx_text_take_until (&rest, ";@");
  while (mcx_text_take_prefix (&rest, ";")) {
    McxText parameter = mcx_text_trim (mcx_text_take_until (&rest, ";@"));

    if (mcx_text_take_prefix (&parameter, "iv="))
      parts.iv = parameter;
    else if (mcx_text_take_prefix (&parameter, "key-id="))
      parts.key_id = parameter;
    else if (mcx_text_take_prefix (&parameter, "alg="))
      parts.algorithm = parameter;
  }
  if (mcx_text_take_prefix (&rest, "@"))
    parts.domain = mcx_text_trim (rest);
  return parts;
}

gboolean
mcx_sealed_uri_sniff (const gchar *value)
{
  Parts parts = split (value);
  guint marks = (mcx_text_size (parts.iv) > 0) +
      (mcx_text_size (parts.key_id) > 0) +
      (mcx_text_size (parts.algorithm) > 0);

  return marks >= 2 || mcx_text_is (parts.domain, MCX_SEALED_URI_DOMAIN);
}

/* Base64 in either alphabet, padded or not, with or without %-escapes. */
static GBytes *
decode (McxText span)
{
  g_autofree gchar *text = g_uri_unescape_segment (span.start, span.end, NULL);

  if (!text)
    return NULL;
  g_strdelimit (g_strdelimit (text, "-", '+'), "_", '/');
  return mcx_base64_decode (text, strlen (text));
}

static gchar *
key_name (McxText key_id)
{
  g_autoptr (GBytes) id = decode (key_id);

  return id && g_bytes_get_size (id) == sizeof (guint32)
      ? g_base64_encode (g_bytes_get_data (id, NULL), sizeof (guint32))
      : g_strndup (key_id.start, mcx_text_size (key_id));
}

McxSecretText *
mcx_sealed_uri_open (const gchar *value, const McxXpk *keys, gsize n_keys,
    gsize *index, GError **error)
{
  Parts parts = split (value);
  g_autoptr (GBytes) iv = decode (parts.iv);
  g_autoptr (GBytes) cipher = decode (parts.cipher);

  if (mcx_text_size (parts.algorithm) &&
      !mcx_text_is (parts.algorithm, ALGORITHM))
    return mcx_fail_null (error, MCX_ERROR_POLICY,
        "the cipher %.*s is not accepted; the sender must use " ALGORITHM,
        (int) MIN (mcx_text_size (parts.algorithm), 40), parts.algorithm.start);
  if (!cipher || !iv || g_bytes_get_size (iv) != MCX_CIPHER_IV_SIZE)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the encrypted URI lacks a ciphertext or an iv of 96 bits in base64; "
        "get a new copy");

  g_autofree gchar *name = key_name (parts.key_id);
  g_autoptr (GByteArray) sealed =
      g_bytes_unref_to_array (g_steal_pointer (&iv));
  g_byte_array_append (sealed, g_bytes_get_data (cipher, NULL),
      (guint) g_bytes_get_size (cipher));

  g_autoptr (GBytes) plain =
      mcx_cipher_open ((McxReader){ sealed->data, sealed->len }, name, keys,
          n_keys, index, error);
  return plain ? mcx_cipher_as_text (plain, error) : NULL;
}
