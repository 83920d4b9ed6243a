/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-set-reader.h"

#include <string.h>

#include "base/text.h"
#include "identity/key-set.h"
#include "provision/xml/key-wrap.h"

typedef enum {
  RSK,
  SSK,
  PVT,
  N_KEYS,
} Key;

static const struct {
  const gchar *name;
  const gchar *wrapped_name; /* in the schema of D.3.4.2 */
  gsize size;
} fields[N_KEYS] = {
  [RSK] = { "UserDecryptKey", "EncUserDecryptKey", MCX_SAKKE_POINT_SIZE },
  [SSK] = { "UserSigningKeySSK", "EncUserSigningKeySSK",
      MCX_ECCSI_SCALAR_SIZE },
  [PVT] = { "UserPubTokenPVT", "EncUserPubTokenPVT", MCX_ECCSI_POINT_SIZE },
};

/* Replaces a wrapped key by its first bytes in hex, and sets *@plain. */
static gboolean
unwrap_field (xmlNode *element, Key key, const McxResponse *response,
    McxExtension *extension, GBytes **plain, GError **error)
{
  g_autofree gchar *user = mcx_xml_text (mcx_xml_child (element, "UserUri"));
  xmlNode *field = mcx_xml_child (element, fields[key].wrapped_name);

  if (!field)
    field = mcx_xml_child (element, fields[key].name);
  if (!field || !mcx_key_is_wrapped (field))
    return TRUE;
  if (user && !mcx_text_check_uri_size (strlen (user), error))
    return FALSE;
  *plain = mcx_extension_unwrap (extension, response, field, user, error);
  if (!*plain)
    return FALSE;

  McxReader bytes = mcx_reader_from_bytes (*plain);
  xmlUnlinkNode (field);
  xmlFreeNode (field);
  mcx_field_add_hex (element, fields[key].name, bytes.data,
      MIN (bytes.size, fields[key].size));
  return TRUE;
}

/* An SSK is an integer, which some KMSs wrap with a sign byte or without its
 * leading zeros. Padding ends in its own length, and then gives the true size.
 * An SSK with no padding may end in such a byte too, so only validation tells.
 * FALSE where this reading is not possible, or is no other. */
static gboolean
read_padded_ssk (GBytes *plain, guint8 ssk[MCX_ECCSI_SCALAR_SIZE])
{
  McxReader value = mcx_reader_from_bytes (plain);
  guint8 padding =
      value.size > MCX_KMS_MAX_PADDING ? value.data[value.size - 1] : 0;
  guint8 leading;

  value.size -= padding <= MCX_KMS_MAX_PADDING ? padding : 0;
  if (value.size == MCX_ECCSI_SCALAR_SIZE)
    return FALSE;
  while (value.size > MCX_ECCSI_SCALAR_SIZE)
    if (!mcx_reader_take_u8 (&value, &leading) || leading != 0)
      return FALSE;
  memset (ssk, 0, MCX_ECCSI_SCALAR_SIZE);
  memcpy (ssk + MCX_ECCSI_SCALAR_SIZE - value.size, value.data, value.size);
  return TRUE;
}

static McxKeySet *
validate (McxRawKeySet *claim, GBytes *wrapped_ssk, const GPtrArray *roots,
    GError **error)
{
  g_autoptr (GPtrArray) issuers = g_ptr_array_new ();
  g_autoptr (GError) cause = NULL;

  for (guint i = 0; i < roots->len; i++) {
    McxCertificate *root = roots->pdata[i];

    if (g_str_equal (root->kms_uri, claim->kms_uri))
      g_ptr_array_add (issuers, root);
  }
  McxKeySet *set = mcx_raw_key_set_validate (claim, issuers, &cause);
  if (!set && wrapped_ssk && read_padded_ssk (wrapped_ssk, claim->eccsi.ssk))
    set = mcx_raw_key_set_validate (claim, issuers, NULL);
  if (!set)
    g_propagate_error (error, g_steal_pointer (&cause));
  return set;
}

McxKeySet *
mcx_key_set_read (McxRawKeySet *claim, xmlNode *element,
    const McxResponse *response, McxExtension *extension,
    const GPtrArray *roots, GError **error)
{
  g_autoptr (GBytes) rsk = NULL;
  g_autoptr (GBytes) ssk = NULL;
  g_autoptr (GBytes) pvt = NULL;
  gboolean unwrapped =
      unwrap_field (element, RSK, response, extension, &rsk, error) &&
      unwrap_field (element, SSK, response, extension, &ssk, error) &&
      unwrap_field (element, PVT, response, extension, &pvt, error);

  if (!mcx_raw_key_set_read (
          claim, element, &response->header, unwrapped ? error : NULL) ||
      !unwrapped)
    return NULL;
  if (!rsk || !ssk)
    mcx_extension_note_clear (extension, response);
  return validate (claim, ssk, roots, error);
}
