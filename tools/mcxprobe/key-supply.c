/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-supply.h"

#include "base/text.h"
#include "cli/console.h"
#include "keyring/rules/signer-trust.h"
#include "mikey/container/container.h"
#include "mikey/open/open.h"

#define MAX_WARNINGS 10U
#define MAX_REMEMBERED 16384U
#define AT_ONCE G_MININT64

typedef struct {
  McxKey *key;
  gint64 due;
  guint order; /* as given, which is all that ranks keys without a message */
} Planned;

struct McxKeySupply {
  McxKeyring *keyring;
  McxIdentity *identity;
  McxTrust trust;
  guint *n_refused;

  GArray *plan; /* Planned; once started, the next that is due comes last */
  gboolean started;
  GHashTable *seen; /* digests of messages that were taken: SIP repeats them */
  GError *foreign; /* why the first planned message for another user failed */
  gboolean has_own; /* a planned message was for this user */
  gboolean warned_of_sip;
};

static void
planned_clear (gpointer planned)
{
  mcx_key_unref (((Planned *) planned)->key);
}

McxKeySupply *
mcxprobe_supply_new (McxKeyring *keyring, const McxScope *scope,
    McxIdentity *identity, guint *n_refused)
{
  McxKeySupply *supply = g_new0 (McxKeySupply, 1);

  supply->keyring = keyring;
  supply->identity = identity;
  supply->n_refused = n_refused;
  supply->trust = (McxTrust){
    .signers = (const gchar *const *) scope->trusted_signers,
    .servers = (const gchar *const *) scope->trusted_servers,
    .peer = scope->peer,
    .max_age = scope->max_message_age,
  };
  supply->plan = g_array_new (FALSE, FALSE, sizeof (Planned));
  g_array_set_clear_func (supply->plan, planned_clear);
  supply->seen = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  return supply;
}

void
mcxprobe_supply_free (McxKeySupply *supply)
{
  g_autoptr (McxIdentity) identity = supply->identity;

  g_clear_error (&supply->foreign);
  g_hash_table_unref (supply->seen);
  g_array_unref (supply->plan);
  g_free (supply);
}

static void
refuse (McxKeySupply *supply, const gchar *name, const GError *refusal)
{
  guint count = ++*supply->n_refused;

  if (count <= MAX_WARNINGS)
    mcx_console_warn ("warning: %s%s%s", name ? name : "", name ? ": " : "",
        refusal->message);
  else if (count == MAX_WARNINGS + 1)
    mcx_console_warn ("warning: further refusals of keys are not shown");
}

static gboolean
is_foreign (const GError *refusal)
{
  return g_error_matches (refusal, MCX_ERROR, MCX_ERROR_RECIPIENT);
}

static McxKey *
open_place (const McxKeySupply *supply, McxContained *place, McxTrust trust,
    GError **error)
{
  g_auto (McxKeyData) data = { 0 };

  if (place->error)
    g_propagate_error (error, g_steal_pointer (&place->error));
  else if (mcx_message_open (place->message, supply->identity, mcx_trust_admit,
               &trust, &data, NULL, error))
    return mcx_key_new_take (&data);
  return NULL;
}

void
mcxprobe_supply_plan_key (McxKeySupply *supply, McxKey *key)
{
  Planned planned = { mcx_key_ref (key), AT_ONCE, supply->plan->len };

  g_array_append_val (supply->plan, planned);
}

gboolean
mcxprobe_supply_plan_messages (
    McxKeySupply *supply, McxReader content, const gchar *name, GError **error)
{
  g_autoptr (GPtrArray) places = mcx_container_unpack (content, error);
  McxTrust ageless = supply->trust;

  if (!places)
    return (mcx_prefix_error (error, "%s: ", name), FALSE);
  ageless.max_age = 0;
  for (guint i = 0; i < places->len; i++) {
    g_autoptr (GError) refusal = NULL;
    g_autoptr (McxKey) key =
        open_place (supply, places->pdata[i], ageless, &refusal);

    supply->has_own |= !is_foreign (refusal);
    if (key)
      mcxprobe_supply_plan_key (supply, key);
    else if (!is_foreign (refusal))
      refuse (supply, name, refusal);
    else if (!supply->foreign)
      supply->foreign = g_steal_pointer (&refusal);
  }
  return TRUE;
}

static gint
compare_oldest_first (gconstpointer a, gconstpointer b)
{
  gint64 first = ((const Planned *) a)->key->data.created;
  gint64 second = ((const Planned *) b)->key->data.created;

  if (first == second)
    return (gint) ((const Planned *) a)->order -
        (gint) ((const Planned *) b)->order;
  return first > second ? 1 : -1;
}

static gint
compare_next_last (gconstpointer a, gconstpointer b)
{
  gint64 first = ((const Planned *) a)->due;
  gint64 second = ((const Planned *) b)->due;

  return first != second ? (first < second) - (first > second)
                         : compare_oldest_first (b, a);
}

/* What can end a key must not reach back before its own time. */
static void
start (McxKeySupply *supply)
{
  g_autoptr (GHashTable) ids = g_hash_table_new (NULL, NULL);

  g_array_sort (supply->plan, compare_oldest_first);
  for (guint i = 0; i < supply->plan->len; i++) {
    Planned *planned = &g_array_index (supply->plan, Planned, i);
    const McxKeyData *key = &planned->key->data;
    gint64 created = key->created / G_USEC_PER_SEC;

    if (!mcx_key_is_signed (planned->key))
      continue;
    if (key->revoked || !g_hash_table_add (ids, GUINT_TO_POINTER (key->id)))
      planned->due = created;
    else if (mcx_key_type_info (key->id)->any_signer && supply->trust.max_age)
      planned->due = created - supply->trust.max_age;
  }
  g_array_sort (supply->plan, compare_next_last);
  if (supply->foreign && !supply->has_own)
    refuse (supply, NULL, supply->foreign);
  supply->started = TRUE;
}

/* A silence in the capture does not age a message: it came when it was due, or
 * else at the start. */
static void
deliver (McxKeySupply *supply, McxKey *key, gboolean at_start)
{
  g_autoptr (GError) refusal = NULL;
  gboolean is_judged =
      at_start && mcx_key_is_signed (key) && !key->data.revoked;

  if ((is_judged && !mcx_trust_check (&supply->trust, &key->data, &refusal)) ||
      !mcx_keyring_add_key (supply->keyring, key, &refusal))
    refuse (supply, NULL, refusal);
}

gboolean
mcxprobe_supply_advance (McxKeySupply *supply, gint64 now)
{
  gboolean at_start = !supply->started;
  GArray *plan = supply->plan;
  guint before = plan->len;

  if (at_start)
    start (supply);
  else if (now == supply->trust.now)
    return FALSE;
  supply->trust.now = now;
  mcx_keyring_set_time (supply->keyring, now);
  while (plan->len > 0) {
    const Planned *next = &g_array_index (plan, Planned, plan->len - 1);

    if (next->due > now)
      break;
    deliver (supply, next->key, at_start);
    g_array_remove_index (plan, plan->len - 1);
  }
  return plan->len != before;
}

static gboolean
take_place (McxKeySupply *supply, McxContained *place)
{
  g_autoptr (GError) refusal = NULL;
  g_autofree gchar *digest = place->message
      ? g_compute_checksum_for_bytes (G_CHECKSUM_SHA256, place->message)
      : NULL;

  if (digest && g_hash_table_contains (supply->seen, digest))
    return FALSE;
  g_autoptr (McxKey) key = open_place (supply, place, supply->trust, &refusal);
  if (key && mcx_keyring_add_key (supply->keyring, key, &refusal)) {
    if (g_hash_table_size (supply->seen) == MAX_REMEMBERED)
      g_hash_table_remove_all (supply->seen);
    g_hash_table_add (supply->seen, g_steal_pointer (&digest));
    return TRUE;
  }

  /* A capture from a server is full of other users' messages. */
  if (is_foreign (refusal) && supply->warned_of_sip)
    return FALSE;
  supply->warned_of_sip |= is_foreign (refusal);
  g_autofree gchar *date = mcx_time_format (supply->trust.now);
  g_autofree gchar *name = g_strconcat ("SIP at ", date, NULL);
  refuse (supply, name, refusal);
  return FALSE;
}

gboolean
mcxprobe_supply_take_sip (McxKeySupply *supply, McxReader sip)
{
  g_autoptr (GPtrArray) places = mcx_container_unpack (sip, NULL);
  gboolean taken = FALSE;

  if (places && !supply->identity && !supply->warned_of_sip) {
    mcx_console_warn (
        "warning: SIP carries an I_MESSAGE; --identity would open it");
    supply->warned_of_sip = TRUE;
  }
  for (guint i = 0; places && supply->identity && i < places->len; i++)
    taken |= take_place (supply, places->pdata[i]);
  return taken;
}
