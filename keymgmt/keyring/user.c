/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Whether the identities of a keyring serve an element's user, and for how
 * long. */
#include "keyring-state.h"

#include "base/text.h"

/* Or one key period, where that is shorter. */
#define NOTICE (G_GINT64_CONSTANT (7) * 86400)

static gint64
get_end (const McxKeySet *set, gint64 now)
{
  return MIN (set->validity.to, mcx_key_period_start (&set->period, 1, now));
}

/* The key set of @user that lasts longest; with no @user, of anyone. */
static const McxKeySet *
find_last_key_set (const GPtrArray *identities, const gchar *user, gint64 now)
{
  const McxKeySet *last = NULL;

  for (guint i = 0; i < identities->len; i++) {
    const McxIdentity *identity = identities->pdata[i];

    for (guint j = 0; j < identity->key_sets->len; j++) {
      const McxKeySet *set = identity->key_sets->pdata[j];

      if ((!user || g_str_equal (set->user, user)) &&
          (!last || get_end (set, now) > get_end (last, now)))
        last = set;
    }
  }
  return last;
}

gboolean
mcx_keyring_check_user (
    McxKeyring *keyring, const McxScope *scope, GError **error)
{
  gint64 now = mcx_keyring_get_time (keyring);
  g_autoptr (GPtrArray) identities =
      mcx_identities_list (&keyring->identities, NULL);

  if (!identities)
    return TRUE;

  const McxKeySet *last = find_last_key_set (identities, scope->user, now);
  if (!last)
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "user is %s, but the identity has no key set of that user; it has one "
        "of %s. Check the spelling, or unset user",
        scope->user, find_last_key_set (identities, NULL, now)->user);

  gint64 end = get_end (last, now);
  if (end > now + (gint64) MIN (NOTICE, last->period.length))
    return TRUE;
  g_autofree gchar *date = mcx_time_format (end);
  return mcx_fail (error, MCX_ERROR_IDENTITY,
      "the last key period of %s %s at %s, and no later key or revocation "
      "will open; get new key sets from %s, or check the clock",
      last->user, end <= now ? "ended" : "ends", date,
      last->certificate->kms_uri);
}
