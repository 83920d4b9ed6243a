/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "idr.h"

#include <string.h>

#include "base/text.h"
#include "mikey/uri.h"
#include "notes.h"

#define UID_HEX_SIZE (2 * MCX_UID_SIZE)
#define UID_BASE64_SIZE ((MCX_UID_SIZE + 2) / 3 * 4)

static gboolean
check_type (
    const McxPayload *idr, const gchar *what, GPtrArray *notes, GError **error)
{
  if (idr->kind > MCX_ID_TYPE_BYTES)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the %s has the undefined ID type %u", what, idr->kind);
  if (idr->kind != MCX_ID_TYPE_URI)
    mcx_note (notes, "an identity has ID type %u (%s), not 1 (URI)", idr->kind,
        mcx_number_name (MCX_NAMES_ID_TYPE, idr->kind));
  return TRUE;
}

/* A hash passes for text less than once in 10^11 times. */
static gboolean
is_text (McxReader bytes)
{
  for (gsize i = 0; i < bytes.size; i++)
    if (g_ascii_iscntrl (bytes.data[i]))
      return FALSE;
  return g_utf8_validate_len ((const gchar *) bytes.data, bytes.size, NULL);
}

/* The UID that @bytes spell in hex or base64, or NULL. */
static GBytes *
decode_uid (McxReader bytes)
{
  const gchar *text = (const gchar *) bytes.data;
  g_autoptr (GBytes) uid = NULL;

  if (bytes.size == UID_HEX_SIZE)
    uid = mcx_hex_decode (text, bytes.size);
  else if (bytes.size == UID_BASE64_SIZE || bytes.size == UID_BASE64_SIZE - 1)
    uid = mcx_base64_decode (text, bytes.size);
  if (!uid || g_bytes_get_size (uid) != MCX_UID_SIZE)
    return NULL;
  return g_steal_pointer (&uid);
}

/* A C string's terminator, which a raw UID only seems to have. */
static gboolean
drop_nul (McxReader *id)
{
  if (id->size == 0 || id->data[id->size - 1] != '\0' ||
      !is_text ((McxReader){ id->data, id->size - 1 }))
    return FALSE;
  id->size--;
  return TRUE;
}

/* Senders mix up the roles, so the content tells a UID from a URI. Either way
 * the signature and SAKKE then have to hold for that identity. */
gboolean
mcx_idr_read_user (const McxPayload *idr, const gchar *what, McxParty *party,
    GPtrArray *notes, GError **error)
{
  gboolean plain_role = idr->role <= MCX_ROLE_ID_RESPONDER;
  McxReader id = idr->data;

  if (!check_type (idr, what, notes, error))
    return FALSE;
  if (drop_nul (&id))
    mcx_note (notes, "the identity of the %s ends in a NUL", what);

  g_autoptr (GBytes) spelled = decode_uid (id);
  if (spelled) {
    mcx_note (notes, "the UID of the %s is sent as text", what);
    memcpy (party->uid, g_bytes_get_data (spelled, NULL), MCX_UID_SIZE);
  } else if (id.size == MCX_UID_SIZE && !is_text (id)) {
    memcpy (party->uid, id.data, MCX_UID_SIZE);
  } else {
    party->uri = mcx_uri_from_bytes (id, what, MCX_ERROR_MALFORMED, error);
    if (!party->uri)
      return FALSE;
  }

  if (plain_role != (party->uri != NULL) ||
      idr->role > MCX_ROLE_ID_HASHED_RESPONDER)
    mcx_note (notes, "the %s is sent as a %s under role %u", what,
        party->uri ? "URI" : "hashed UID", idr->role);
  return TRUE;
}

gboolean
mcx_idr_read_kms (const McxPayload *idr, const gchar *what, McxParty *party,
    GPtrArray *notes, GError **error)
{
  if (!idr) {
    mcx_note (notes, "the message does not name the %s", what);
    return TRUE;
  }
  if (!check_type (idr, what, notes, error))
    return FALSE;
  if (idr->role == MCX_ROLE_ID_KMS)
    mcx_note (notes, "a KMS is named under role 3, not 6 or 7");

  McxReader uri = idr->data;
  party->period.kms_nul = drop_nul (&uri);
  if (party->period.kms_nul)
    mcx_note (notes, "the URI of a KMS ends in a NUL");
  party->kms_uri = mcx_uri_from_bytes (uri, what, MCX_ERROR_MALFORMED, error);
  return party->kms_uri != NULL;
}
