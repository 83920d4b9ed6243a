/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The key of a private call that this side begins (TS 33.179 7.4.2), or is
 * the first to answer (TS 33.180 7.2.4.2). */
#include "keyring-state.h"

#include "mikey/seal/seal.h"

/* The identity that signs for the user of @scope. */
static const McxIdentity *
find_signer (const GPtrArray *identities, const McxScope *scope, gint64 now,
    GError **error)
{
  if (identities->len == 1)
    return identities->pdata[0];
  if (!scope->user)
    return mcx_fail_null (error, MCX_ERROR_AMBIGUOUS,
        "the keyring has several identities: set user to say who calls");
  for (guint i = 0; i < identities->len; i++)
    if (mcx_identity_find_key_set (
            identities->pdata[i], scope->user, now, NULL))
      return identities->pdata[i];
  return mcx_fail_null (error, MCX_ERROR_IDENTITY,
      "no identity in the keyring has a current key set of %s", scope->user);
}

gchar *
mcx_keyring_make_offer (
    McxKeyring *keyring, const McxScope *scope, guint32 *key_id, GError **error)
{
  gint64 now = mcx_keyring_get_time (keyring);
  g_autoptr (GPtrArray) identities =
      mcx_identities_list (&keyring->identities, error);
  const McxIdentity *identity =
      identities ? find_signer (identities, scope, now, error) : NULL;

  if (!identity)
    return NULL;

  McxSealOptions options = {
    .signer = scope->user,
    .recipient = scope->peer,
    .time = keyring->stopped_time == G_MININT64 ? g_get_real_time ()
                                                : now * G_USEC_PER_SEC,
    .service = scope->service,
    .to_self = TRUE,
  };
  g_auto (McxKeyData) data = { 0 };
  if (!mcx_key_data_init_random (&data, MCX_KEY_TYPE_PCK, error))
    return NULL;
  g_autoptr (GBytes) message =
      mcx_message_seal (&data, identity, &options, error);
  if (!message || !mcx_message_address (&data, identity, &options, error))
    return NULL;

  g_autoptr (McxKey) key = mcx_key_new_take (&data);
  key->origin = MCX_FROM_OFFER;
  mcx_keyring_lock_store (keyring);
  McxView view = mcx_keyring_view_locked (keyring, scope);
  gboolean added =
      mcx_store_put (&keyring->store, &view.trust, key, NULL, error);
  mcx_keyring_unlock_and_announce (keyring);
  if (!added)
    return NULL;
  *key_id = mcx_key_get_id (key);
  return g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
}
