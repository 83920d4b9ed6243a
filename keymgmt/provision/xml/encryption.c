/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "encryption.h"

#include <string.h>

#include "backend.h"
#include "base/text-reader.h"
#include "base/text.h"
#include "crypto/primitives.h"

#define ALGORITHM "128-aes-gcm"
#define MAX_DOMAIN_SIZE 253U /* RFC 1035 2.3.4 */

#define KEK_SIZE 32U
#define BLOCK 8U
#define MIN_PLAIN ((gsize) 2 * BLOCK)
/* xmlsec keeps one byte of RFC 3394's step counter, which holds the six steps
 * of 42 blocks. The longest key, a padded RSK, has 33. */
#define MAX_PLAIN ((gsize) 42 * BLOCK)

static const McxReader no_aad;

GBytes *
mcx_cipher_seal (const McxXpk *key, McxReader plain, GError **error)
{
  g_auto (McxSecret) secret = MCX_SECRET_INIT;
  guint8 iv[MCX_CIPHER_IV_SIZE];

  memcpy (secret.bytes, key->bytes, sizeof secret.bytes);
  GBytes *body = mcx_random (iv, sizeof iv, error)
      ? mcx_gcm_seal (
            &secret, (McxReader){ iv, sizeof iv }, no_aad, plain, error)
      : NULL;
  if (!body)
    return NULL;

  GByteArray *sealed = g_bytes_unref_to_array (body);
  return g_byte_array_free_to_bytes (
      g_byte_array_prepend (sealed, iv, sizeof iv));
}

McxSecretText *
mcx_cipher_as_text (GBytes *bytes, GError **error)
{
  McxReader plain = mcx_reader_from_bytes (bytes);
  const gchar *text = plain.size ? (const gchar *) plain.data : "";

  if (!g_utf8_validate_len (text, plain.size, NULL))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "what it decrypts to is not text; the sender must encrypt UTF-8");
  return g_strndup (text, plain.size);
}

GBytes *
mcx_cipher_unseal (McxReader sealed, const gchar *key_name, const McxXpk *keys,
    gsize n_keys, gsize *index, GError **error)
{
  g_auto (McxSecret) secret = MCX_SECRET_INIT;
  McxReader iv;
  gboolean has_iv = mcx_reader_take (&sealed, MCX_CIPHER_IV_SIZE, &iv);

  for (*index = 0; has_iv && *index < n_keys; ++*index) {
    memcpy (secret.bytes, keys[*index].bytes, sizeof secret.bytes);
    GBytes *plain = mcx_gcm_open (&secret, iv, no_aad, sealed);
    if (plain)
      return plain;
  }

  g_autofree gchar *named = mcx_xpk_describe_name (key_name);
  return mcx_fail_null (error, MCX_ERROR_DECRYPT,
      "it does not decrypt: it was altered, or the key or the user is wrong; "
      "it is encrypted under %s",
      named);
}

const McxEncryptedForm mcx_encrypted_content = { "EncryptedData",
  MCX_NS_XENC "Content", "http://www.w3.org/2009/xmlenc11#aes128-gcm" };
const McxEncryptedForm mcx_encrypted_key = { "EncryptedKey",
  MCX_NS_XENC "EncryptedKey", MCX_NS_XENC "kw-aes256" };

xmlNode *
mcx_encrypted_add (xmlNode *parent, const McxEncryptedForm *form,
    const McxXpk *key, McxReader cipher)
{
  xmlNode *element = mcx_tree_add_in (parent, MCX_NS_XENC, NULL, form->element);
  g_autofree gchar *value = g_base64_encode (cipher.data, cipher.size);

  mcx_xml_set (element, "Type", form->type);
  mcx_xml_set (mcx_xml_add (element, "EncryptionMethod", NULL), "Algorithm",
      form->algorithm);
  mcx_tree_add_key_name (element, key);
  mcx_xml_add (mcx_xml_add (element, "CipherData", NULL), "CipherValue", value);
  return element;
}

GBytes *
mcx_encrypted_read (
    const xmlNode *element, const McxEncryptedForm *form, GError **error)
{
  const xmlNode *method = mcx_xml_child (element, "EncryptionMethod");
  const xmlNode *data = mcx_xml_child (element, "CipherData");
  g_autofree gchar *algorithm =
      method ? mcx_xml_attribute (method, "Algorithm") : NULL;
  g_autofree gchar *value = mcx_xml_text (mcx_xml_child (data, "CipherValue"));

  if (algorithm && !g_str_equal (algorithm, form->algorithm))
    return mcx_fail_null (error, MCX_ERROR_POLICY,
        "the cipher %.100s is not accepted; the sender must use %s", algorithm,
        form->algorithm);
  if (mcx_xml_child (data, "CipherReference"))
    return mcx_fail_null (error, MCX_ERROR_POLICY,
        "a CipherReference is not followed; the sender must use a CipherValue");

  GBytes *cipher = value ? mcx_base64_decode (value, strlen (value)) : NULL;
  if (!cipher)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the CipherValue is missing or is not base64; get a new copy");
  return cipher;
}

gboolean
mcx_encrypted_uri_check_domain (const gchar *domain, GError **error)
{
  gsize size = strspn (domain, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-.");

  if (size == 0 || size > MAX_DOMAIN_SIZE || domain[size])
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "'%.100s' is no domain; give one such as " MCX_ENCRYPTED_URI_DOMAIN,
        domain);
  return TRUE;
}

/* The clause says base64, and its examples look URL-safe. The user part of a
 * SIP URI can hold '+', '/' and '=' (RFC 3261 25.1), so we send what it says.
 */
gchar *
mcx_encrypted_uri_new (
    const gchar *uri, const gchar *domain, const McxXpk *key, GError **error)
{
  g_autoptr (GBytes) bytes =
      mcx_cipher_seal (key, mcx_reader_from_string (uri), error);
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
} UriParts;

/* The example has white space between its parts. */
static UriParts
split_uri (const gchar *value)
{
  const McxText none = { value, value };
  McxText rest = mcx_text_trim ((McxText){ value, value + strlen (value) });
  UriParts parts = { none, none, none, none, none };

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
mcx_encrypted_uri_sniff (const gchar *value)
{
  UriParts parts = split_uri (value);
  guint marks = (mcx_text_size (parts.iv) > 0) +
      (mcx_text_size (parts.key_id) > 0) +
      (mcx_text_size (parts.algorithm) > 0);

  return marks >= 2 || mcx_text_is (parts.domain, MCX_ENCRYPTED_URI_DOMAIN);
}

/* Base64 in either alphabet, padded or not, with or without %-escapes. */
static GBytes *
decode_base64 (McxText span)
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
  g_autoptr (GBytes) id = decode_base64 (key_id);

  return id && g_bytes_get_size (id) == sizeof (guint32)
      ? g_base64_encode (g_bytes_get_data (id, NULL), sizeof (guint32))
      : g_strndup (key_id.start, mcx_text_size (key_id));
}

McxSecretText *
mcx_encrypted_uri_open (const gchar *value, const McxXpk *keys, gsize n_keys,
    gsize *index, GError **error)
{
  UriParts parts = split_uri (value);
  g_autoptr (GBytes) iv = decode_base64 (parts.iv);
  g_autoptr (GBytes) cipher = decode_base64 (parts.cipher);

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
      mcx_cipher_unseal ((McxReader){ sealed->data, sealed->len }, name, keys,
          n_keys, index, error);
  return plain ? mcx_cipher_as_text (plain, error) : NULL;
}

/* NULL where @input does not unwrap. */
static GBytes *
run_key_wrap (
    xmlSecTransformOperation operation, const McxXpk *key, McxReader input)
{
  g_auto (McxBackend) backend = mcx_backend_enter ();
  g_autoptr (xmlSecKey) kek = xmlSecKeyReadMemory (
      xmlSecOpenSSLKeyDataAesId, key->bytes, (xmlSecSize) key->size);
  g_autoptr (xmlSecTransformCtx) chain = xmlSecTransformCtxCreate ();
  xmlSecTransform *cipher = xmlSecTransformCtxCreateAndAppend (
      chain, xmlSecOpenSSLTransformKWAes256Id);

  if (!kek || !cipher || key->size != KEK_SIZE)
    return NULL;
  cipher->operation = operation;
  if (xmlSecTransformSetKey (cipher, kek) < 0 ||
      xmlSecTransformCtxBinaryExecute (
          chain, input.data, (xmlSecSize) input.size) < 0)
    return NULL;

  guint8 *result = xmlSecBufferGetData (chain->result);
  gsize size = xmlSecBufferGetSize (chain->result);
  GBytes *output = mcx_secret_bytes_take (g_memdup2 (result, size), size);
  mcx_wipe (result, size); /* not every version of xmlsec does */
  return output;
}

static gboolean
is_wrappable (gsize size)
{
  return size % BLOCK == 0 && size >= MIN_PLAIN && size <= MAX_PLAIN;
}

gboolean
mcx_key_wrap (xmlNode *parent, McxReader plain, gboolean padded,
    const McxXpk *key, const gchar *carried_name, GError **error)
{
  gsize padding = padded ? BLOCK - plain.size % BLOCK : 0;
  gsize size = plain.size + padding;
  guint8 blocks[MAX_PLAIN] = { 0 };

  if (key->size != KEK_SIZE)
    return mcx_fail (error, MCX_ERROR_POLICY,
        "a key of %zu bits cannot wrap keys; use one of 256", key->size * 8);
  if (!is_wrappable (size))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "a key of %zu bytes cannot be wrapped", plain.size);
  memcpy (blocks, plain.data, plain.size);
  if (padded)
    blocks[size - 1] = (guint8) padding;

  g_autoptr (GBytes) wrapped = run_key_wrap (
      xmlSecTransformOperationEncrypt, key, (McxReader){ blocks, size });
  mcx_wipe (blocks, size);
  if (!wrapped)
    return mcx_fail (error, MCX_ERROR_FAILED, "xmlsec cannot wrap a key");

  xmlNode *element = mcx_encrypted_add (
      parent, &mcx_encrypted_key, key, mcx_reader_from_bytes (wrapped));
  if (carried_name)
    mcx_xml_add (element, "CarriedKeyName", carried_name);
  return TRUE;
}

/* The element that holds the parts of the wrapped key, or NULL. */
static const xmlNode *
find_wrapped (const xmlNode *element)
{
  static const gchar *const names[] = { "EncryptedKey", "EncryptedData" };

  for (gsize i = 0; element && i < G_N_ELEMENTS (names); i++) {
    const xmlNode *found = mcx_xml_is (element, names[i])
        ? element
        : mcx_xml_child (element, names[i]);

    if (found)
      return found;
  }
  return mcx_xml_child (element, "CipherData") ? element : NULL;
}

gboolean
mcx_key_is_wrapped (const xmlNode *element)
{
  return find_wrapped (element) != NULL;
}

GBytes *
mcx_key_unwrap (const xmlNode *element, const McxXpk *keys, gsize n_keys,
    gsize *index, GError **error)
{
  const xmlNode *wrapped = find_wrapped (element);
  g_autoptr (GBytes) bytes =
      mcx_encrypted_read (wrapped, &mcx_encrypted_key, error);

  if (!bytes)
    return NULL;

  McxReader cipher = mcx_reader_from_bytes (bytes);
  if (cipher.size < BLOCK || !is_wrappable (cipher.size - BLOCK))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "a CipherValue of %zu bytes is no wrapped key; get a new copy",
        cipher.size);
  for (gsize i = 0; i < n_keys; i++) {
    GBytes *plain =
        run_key_wrap (xmlSecTransformOperationDecrypt, &keys[i], cipher);

    if (plain && index)
      *index = i;
    if (plain)
      return plain;
  }

  g_autofree gchar *name = mcx_tree_describe_key (wrapped);
  return mcx_fail_null (error, MCX_ERROR_DECRYPT,
      "the key does not unwrap: it was altered, or the transport key is wrong; "
      "it is wrapped under %s",
      name);
}
