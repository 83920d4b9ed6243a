/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send-key.h"

/* Works out the crypto session that @scope sends in under @key. */
static gboolean
adopt (McxSendKey *send, const McxScope *scope, McxKey *key)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);
  const gchar *user = mcx_scope_get_user (scope, key);

  if (type->per_user && !user) {
    return mcx_fail (&send->error, MCX_ERROR_NO_KEY,
        "%s %08x gives each talker a key of their own, and nothing says who "
        "talks here; set user",
        type->name, key->data.id);
  }
  if (!mcx_scope_get_send_cs_id (scope, key, &send->id.cs_id, &send->error))
    return FALSE;

  send->id.key_print = mcx_stream_key_print (key);
  send->id.csb_id = mcx_key_data_csb_id (&key->data, user);
  send->user = user;
  send->key = mcx_key_ref (key);
  return TRUE;
}

gboolean
mcx_send_key_choose (McxSendKey *send, McxKeyring *keyring,
    const McxScope *scope, McxTraffic traffic, McxKey *media)
{
  if (send->key || send->error)
    return send->key != NULL;

  send->choice = (McxChoice){ traffic, send->audience, media };
  g_autoptr (McxKey) key =
      mcx_keyring_choose (keyring, scope, &send->choice, &send->error);
  send->id.traffic = traffic;
  return key && adopt (send, scope, key);
}

void
mcx_send_key_commit (McxSendKey *send, McxKeyring *keyring,
    const McxScope *scope, GError **warning)
{
  if (G_LIKELY (!send->choice.next_audience))
    return;
  g_autofree gchar *before = g_steal_pointer (&send->warned);

  g_clear_pointer (&send->audience, mcx_key_unref);
  send->audience = g_steal_pointer (&send->choice.next_audience);
  mcx_keyring_note_use (keyring, scope, send->key, TRUE);
  if (send->choice.warning)
    send->warned = g_strdup (send->choice.warning->message);
  if (!*warning && g_strcmp0 (before, send->warned) != 0)
    *warning = g_steal_pointer (&send->choice.warning);
}

void
mcx_send_key_reopen (McxSendKey *send)
{
  g_clear_pointer (&send->key, mcx_key_unref);
  g_clear_error (&send->error);
  mcx_choice_clear (&send->choice);
  *send = (McxSendKey){ .warned = send->warned, .audience = send->audience };
}

void
mcx_send_key_clear (McxSendKey *send)
{
  mcx_send_key_reopen (send);
  g_clear_pointer (&send->warned, g_free);
  g_clear_pointer (&send->audience, mcx_key_unref);
}
