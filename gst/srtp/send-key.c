/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send-key.h"

/* Works out the crypto session that @scope sends in under @key. */
static gboolean
adopt (McxSendKey *choice, const McxScope *scope, McxKey *key)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);
  const gchar *user = mcx_scope_get_user (scope, key);

  if (type->per_user && !user) {
    return mcx_fail (&choice->error, MCX_ERROR_NO_KEY,
        "%s %08x gives each talker a key of their own, and nothing says who "
        "talks here; set user",
        type->name, key->data.id);
  }
  if (!mcx_scope_get_send_cs_id (scope, key, &choice->id.cs_id, &choice->error))
    return FALSE;

  choice->id.key_print = mcx_stream_key_print (key);
  choice->id.csb_id = mcx_key_data_csb_id (&key->data, user);
  choice->user = user;
  choice->key = mcx_key_ref (key);
  return TRUE;
}

gboolean
mcx_send_key_choose (McxSendKey *choice, McxKeyring *keyring,
    const McxScope *scope, McxTraffic traffic, McxKey *media)
{
  if (choice->key || choice->error)
    return choice->key != NULL;

  g_autoptr (McxKey) key = mcx_keyring_choose (
      keyring, scope, traffic, choice->previous, media, &choice->error);
  choice->id.traffic = traffic;
  return key && adopt (choice, scope, key);
}

void
mcx_send_key_commit (McxSendKey *choice)
{
  if (choice->is_previous)
    return;
  g_clear_pointer (&choice->previous, mcx_key_unref);
  choice->previous = mcx_key_new_wiped (choice->key);
  choice->is_previous = TRUE;
}

void
mcx_send_key_reopen (McxSendKey *choice)
{
  g_clear_pointer (&choice->key, mcx_key_unref);
  g_clear_error (&choice->error);
  *choice = (McxSendKey){ .previous = choice->previous };
}

void
mcx_send_key_clear (McxSendKey *choice)
{
  mcx_send_key_reopen (choice);
  g_clear_pointer (&choice->previous, mcx_key_unref);
}
