/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cast.h"

/* Keys of other groups or calls need no thought here: with any of them in the
 * scope, the choice of @newest has failed as ambiguous. */
static gboolean
may_precede (const McxScript *script, const McxKey *key, const McxKey *newest)
{
  guint32 id = key->data.id;
  McxKeyState state;
  g_autoptr (McxKey) found = mcx_keyring_find (
      script->keyring, script->scope, id, MCX_TRAFFIC_RTP, &state);

  return found && state == MCX_KEY_STATE_ACTIVE && id != newest->data.id &&
      MCX_KEY_ID_TYPE (id) == MCX_KEY_ID_TYPE (newest->data.id);
}

static gboolean
find_older_key (
    const McxScript *script, const McxKey *newest, guint32 *id, GError **error)
{
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (script->keyring);
  const McxKeyTypeInfo *type = mcx_key_type_info (newest->data.id);
  const McxKey *older = NULL;

  for (guint i = 0; i < keys->len; i++) {
    const McxKey *key = keys->pdata[i];

    if (may_precede (script, key, newest) &&
        (!older || key->data.created > older->data.created))
      older = key;
  }
  if (!older)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "%s needs two active keys that the receiver has too, and there is only "
        "%s %08x; make another with 'mcxkey create %s', and give both in a "
        "folder as --mikey-location, or in --key with a comma between them",
        script->scenario->name, type->name, newest->data.id, type->nick);
  *id = older->data.id;
  return TRUE;
}

static gboolean
check_key (const McxScript *script, const McxKey *key, GError **error)
{
  const McxScenario *scenario = script->scenario;
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);
  const gchar *user = mcx_scope_get_user (script->scope, key);

  if (scenario->needs_gmk && !type->per_user)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "%s happens only in group calls; give a GMK in place of %s %08x",
        scenario->name, type->name, key->data.id);
  if (type->per_user && !user)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "each talker has a key of their own under %s %08x; say who talks with "
        "--user",
        type->name, key->data.id);
  if (scenario->midway == MCX_MIDWAY_NEW_TALKER &&
      g_strcmp0 (user, script->second_user) == 0)
    return mcx_fail (error, MCX_ERROR_FAILED,
        "%s talks first; name another with --second-user", user);
  return TRUE;
}

gboolean
mcx_cast_choose (const McxScript *script, McxCast *cast, GError **error)
{
  McxMidway midway = script->scenario->midway;
  g_auto (McxChoice) choice = { MCX_TRAFFIC_RTP };
  g_autoptr (McxKey) key =
      mcx_keyring_choose (script->keyring, script->scope, &choice, error);

  if (!key || !check_key (script, key, error))
    return FALSE;

  *cast = (McxCast){ { { key->data.id }, { key->data.id } }, 2 };
  if (midway == MCX_MIDWAY_NEW_KEY)
    return find_older_key (script, key, &cast->parts[0].key_id, error);
  if (midway == MCX_MIDWAY_NEW_TALKER)
    cast->parts[1].new_user = script->second_user;
  else
    cast->n_parts = 1;
  return TRUE;
}
