/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scope.h"

void
mcx_scope_copy (const McxScope *scope, McxScope *copy)
{
  *copy = *scope;
  copy->user = g_strdup (scope->user);
  copy->group = g_strdup (scope->group);
  copy->peer = g_strdup (scope->peer);
  copy->trusted_signers = g_strdupv (scope->trusted_signers);
  copy->trusted_servers = g_strdupv (scope->trusted_servers);
}

void
mcx_scope_clear (McxScope *scope)
{
  g_clear_pointer (&scope->user, g_free);
  g_clear_pointer (&scope->group, g_free);
  g_clear_pointer (&scope->peer, g_free);
  g_clear_pointer (&scope->trusted_signers, g_strfreev);
  g_clear_pointer (&scope->trusted_servers, g_strfreev);
}

const gchar *
mcx_scope_get_user (const McxScope *scope, const McxKey *key)
{
  const McxKeyData *data = &key->data;
  const gchar *user = scope->user ? scope->user : data->account;

  if (scope->user && !scope->user_implied)
    return user;
  /* A private call is between the two names in its message. */
  gboolean is_own_call = mcx_key_get_key_type (key) == MCX_KEY_TYPE_PCK &&
      g_strcmp0 (user, data->account) == 0;
  return !user || is_own_call ? data->owner : user;
}

/* This side of the private call under @key; auto where nothing says. */
static McxRole
find_role (const McxScope *scope, const McxKey *key)
{
  const gchar *user = mcx_scope_get_user (scope, key);

  if (scope->role != MCX_ROLE_AUTO)
    return scope->role;
  if (mcx_party_speaks_for (&key->data.initiator, user))
    return MCX_ROLE_INITIATOR;
  if (mcx_party_is (&key->data.responder, user))
    return MCX_ROLE_RESPONDER;
  return MCX_ROLE_AUTO;
}

gboolean
mcx_scope_is_from_callee (const McxScope *scope, const McxKey *key)
{
  const McxKeyData *data = &key->data;

  return mcx_scope_has_side (scope) && mcx_key_is_signed (key) &&
      !mcx_party_is (scope->role == MCX_ROLE_INITIATOR ? &data->initiator
                                                       : &data->responder,
          mcx_scope_get_user (scope, key));
}

static guint8
first_cs_id (const McxScope *scope, const McxKey *key)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);

  /* Off-network RTCP shares the media's master key (7.3.6), and so its CS-ID.
   */
  return !type->media && scope->rtcp_cs_id >= 0 ? (guint8) scope->rtcp_cs_id
                                                : type->cs_id[scope->service];
}

gboolean
mcx_scope_get_send_cs_id (
    const McxScope *scope, const McxKey *key, guint8 *cs_id, GError **error)
{
  *cs_id = first_cs_id (scope, key);
  if (mcx_key_get_key_type (key) != MCX_KEY_TYPE_PCK)
    return TRUE;

  McxRole role = find_role (scope, key);
  if (role != MCX_ROLE_INITIATOR && role != MCX_ROLE_RESPONDER)
    return mcx_fail (error, MCX_ERROR_AMBIGUOUS,
        "PCK %08x has a master key for each direction: to send, set role to "
        "initiator or responder",
        key->data.id);
  *cs_id += role == MCX_ROLE_RESPONDER;
  return TRUE;
}

guint
mcx_scope_get_directions (
    const McxScope *scope, const McxKey *key, McxDirection directions[2])
{
  guint8 cs_id = first_cs_id (scope, key);
  guint count = 0;

  if (mcx_key_get_key_type (key) != MCX_KEY_TYPE_PCK) {
    directions[0] = (McxDirection){ cs_id, NULL };
    return 1;
  }
  McxRole role = find_role (scope, key);
  const gchar *signer = key->data.initiator.uri;
  const gchar *recipient = key->data.responder.uri;
  gboolean swap = mcx_scope_is_from_callee (scope, key);

  if (role != MCX_ROLE_INITIATOR)
    directions[count++] = (McxDirection){ cs_id, swap ? recipient : signer };
  if (role != MCX_ROLE_RESPONDER)
    directions[count++] =
        (McxDirection){ cs_id + 1, swap ? signer : recipient };
  return count;
}
