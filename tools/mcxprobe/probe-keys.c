/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "probe-keys.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/console.h"
#include "cli/input.h"
#include "mikey/container/container.h"
#include "mikey/open/open.h"

#define MAX_WARNINGS 10U
#define MAX_REMEMBERED 16384U
#define AT_ONCE G_MININT64

typedef struct {
  McxKey *key;
  gint64 due;
  guint order; /* as given, which is all that ranks keys without a message */
} PlannedKey;

static void
planned_clear (gpointer planned)
{
  mcx_key_unref (((PlannedKey *) planned)->key);
}

static void
refuse (McxProbeKeys *keys, const gchar *name, const GError *refusal)
{
  guint count = ++keys->n_refused;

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
open_place (const McxProbeKeys *keys, McxContained *place, McxTrust trust,
    GError **error)
{
  g_auto (McxKeyData) data = { 0 };

  if (place->error)
    g_propagate_error (error, g_steal_pointer (&place->error));
  else if (mcx_message_open (place->message, keys->identity, mcx_trust_admit,
               &trust, &data, NULL, error))
    return mcx_key_new_take (&data);
  return NULL;
}

/* Keeps @key until it is due. */
static void
plan_key (McxProbeKeys *keys, McxKey *key)
{
  PlannedKey planned = { mcx_key_ref (key), AT_ONCE, keys->plan->len };

  g_array_append_val (keys->plan, planned);
}

/* The same for the messages in @content. @name is for warnings. */
static gboolean
plan_messages (
    McxProbeKeys *keys, McxReader content, const gchar *name, GError **error)
{
  g_autoptr (GPtrArray) places = mcx_container_unpack (content, error);
  McxTrust ageless = keys->trust;

  if (!places)
    return (mcx_prefix_error (error, "%s: ", name), FALSE);
  ageless.max_age = 0;
  for (guint i = 0; i < places->len; i++) {
    g_autoptr (GError) refusal = NULL;
    g_autoptr (McxKey) key =
        open_place (keys, places->pdata[i], ageless, &refusal);

    keys->has_own |= !is_foreign (refusal);
    if (key)
      plan_key (keys, key);
    else if (!is_foreign (refusal))
      refuse (keys, name, refusal);
    else if (!keys->foreign)
      keys->foreign = g_steal_pointer (&refusal);
  }
  return TRUE;
}

static gint
compare_oldest_first (gconstpointer a, gconstpointer b)
{
  gint64 first = ((const PlannedKey *) a)->key->data.created;
  gint64 second = ((const PlannedKey *) b)->key->data.created;

  if (first == second)
    return (gint) ((const PlannedKey *) a)->order -
        (gint) ((const PlannedKey *) b)->order;
  return first > second ? 1 : -1;
}

static gint
compare_next_last (gconstpointer a, gconstpointer b)
{
  gint64 first = ((const PlannedKey *) a)->due;
  gint64 second = ((const PlannedKey *) b)->due;

  return first != second ? (first < second) - (first > second)
                         : compare_oldest_first (b, a);
}

/* What can end a key must not reach back before its own time. */
static void
sort_plan (McxProbeKeys *keys)
{
  g_autoptr (GHashTable) ids = g_hash_table_new (NULL, NULL);

  g_array_sort (keys->plan, compare_oldest_first);
  for (guint i = 0; i < keys->plan->len; i++) {
    PlannedKey *planned = &g_array_index (keys->plan, PlannedKey, i);
    const McxKeyData *key = &planned->key->data;
    gint64 created = key->created / G_USEC_PER_SEC;

    if (!mcx_key_is_signed (planned->key))
      continue;
    if (key->revoked || !g_hash_table_add (ids, GUINT_TO_POINTER (key->id)))
      planned->due = created;
    else if (mcx_key_type_info (key->id)->any_signer && keys->trust.max_age)
      planned->due = created - keys->trust.max_age;
  }
  g_array_sort (keys->plan, compare_next_last);
  if (keys->foreign && !keys->has_own)
    refuse (keys, NULL, keys->foreign);
  keys->started = TRUE;
}

/* A silence in the capture does not age a message: it came when it was due, or
 * else at the start. */
static void
deliver (McxProbeKeys *keys, McxKey *key, gboolean at_start)
{
  g_autoptr (GError) refusal = NULL;
  gboolean is_judged =
      at_start && mcx_key_is_signed (key) && !key->data.revoked;

  if ((is_judged && !mcx_trust_check (&keys->trust, &key->data, &refusal)) ||
      !mcx_keyring_add_key (keys->keyring, key, &refusal))
    refuse (keys, NULL, refusal);
}

void
mcxprobe_keys_set_time (McxProbeKeys *keys, gint64 now)
{
  gboolean at_start = !keys->started;
  GArray *plan = keys->plan;

  if (at_start)
    sort_plan (keys);
  else if (now == keys->trust.now)
    return;
  keys->trust.now = now;
  mcx_keyring_set_time (keys->keyring, now);
  while (plan->len > 0) {
    const PlannedKey *next = &g_array_index (plan, PlannedKey, plan->len - 1);

    if (next->due > now)
      break;
    deliver (keys, next->key, at_start);
    g_array_remove_index (plan, plan->len - 1);
  }
}

static void
take_place (McxProbeKeys *keys, McxContained *place)
{
  g_autoptr (GError) refusal = NULL;
  g_autofree gchar *digest = place->message
      ? g_compute_checksum_for_bytes (G_CHECKSUM_SHA256, place->message)
      : NULL;

  if (digest && g_hash_table_contains (keys->seen, digest))
    return;
  g_autoptr (McxKey) key = open_place (keys, place, keys->trust, &refusal);
  if (key && mcx_keyring_add_key (keys->keyring, key, &refusal)) {
    if (g_hash_table_size (keys->seen) == MAX_REMEMBERED)
      g_hash_table_remove_all (keys->seen);
    g_hash_table_add (keys->seen, g_steal_pointer (&digest));
    return;
  }

  /* A capture from a server is full of other users' messages. */
  if (is_foreign (refusal) && keys->warned_of_sip)
    return;
  keys->warned_of_sip |= is_foreign (refusal);
  g_autofree gchar *date = mcx_time_format (keys->trust.now);
  g_autofree gchar *name = g_strconcat ("SIP at ", date, NULL);
  refuse (keys, name, refusal);
}

static gboolean
is_sip (McxReader datagram)
{
  if (datagram.size == 0 || !g_ascii_isupper (datagram.data[0]))
    return FALSE;

  const gchar *start = (const gchar *) datagram.data;
  McxText text = { start, start + datagram.size, 1 }, line;
  return mcx_text_take_line (&text, &line) &&
      mcx_sip_is_start_line (mcx_text_trim (line));
}

void
mcxprobe_keys_take_sip (McxProbeKeys *keys, McxReader datagram)
{
  g_autoptr (GPtrArray) places =
      is_sip (datagram) ? mcx_container_unpack (datagram, NULL) : NULL;

  if (places && !keys->identity && !keys->warned_of_sip) {
    mcx_console_warn (
        "warning: SIP carries an I_MESSAGE; --identity would open it");
    keys->warned_of_sip = TRUE;
  }
  for (guint i = 0; places && keys->identity && i < places->len; i++)
    take_place (keys, places->pdata[i]);
}

const gchar *
mcxprobe_role_choice (guint index)
{
  static const gchar *const names[] = {
    [MCX_ROLE_AUTO] = "auto",
    [MCX_ROLE_INITIATOR] = "initiator",
    [MCX_ROLE_RESPONDER] = "responder",
    [MCX_ROLE_MONITOR] = "monitor",
    NULL,
  };

  return names[index];
}

gboolean
mcxprobe_parse_id (
    const gchar *option, const gchar *text, gint64 *id, GError **error)
{
  g_autoptr (GError) cause = NULL;
  guint32 value;

  if (!text)
    return TRUE;
  if (!mcx_key_id_parse (text, &value, &cause))
    return mcx_usage_fail (error, "%s: %s", option, cause->message);
  *id = value;
  return TRUE;
}

static gboolean
fill_scope (McxScope *scope, const McxKeyOptions *options, McxProbeUse use,
    GError **error)
{
  *scope = MCX_SCOPE_INIT;
  scope->user = g_strdup (options->user);
  scope->group = g_strdup (options->group);
  scope->peer = g_strdup (options->peer);
  scope->trusted_signers = g_strdupv (options->trusted_signers);
  scope->trusted_servers = g_strdupv (options->trusted_servers);
  scope->max_message_age = options->max_message_age;
  scope->service = (McxService) options->service;
  if (options->role != MCX_OPTION_UNSET)
    scope->role = (McxRole) options->role;
  else if (use == MCXPROBE_LISTEN)
    scope->role = MCX_ROLE_MONITOR;
  if (options->rtcp_cs_id != MCX_OPTION_UNSET)
    scope->rtcp_cs_id = (gint) options->rtcp_cs_id;
  return mcxprobe_parse_id (
             "--key-id", options->key_id, &scope->key_id, error) &&
      mcxprobe_parse_id (
          "--rtcp-key-id", options->rtcp_key_id, &scope->rtcp_key_id, error);
}

static gboolean
plan_keys (McxProbeKeys *keys, const gchar *text, GError **error)
{
  g_autoptr (McxSecretText) line = NULL;
  g_autoptr (GError) cause = NULL;

  if (g_str_equal (text, "-")) {
    g_autoptr (GBytes) bytes = mcx_input_read (text, MCX_MAX_XML_SIZE, error);
    if (!bytes)
      return FALSE;
    McxReader content = mcx_reader_from_bytes (bytes);
    line = g_strndup (
        content.size ? (const gchar *) content.data : "", content.size);
    text = g_strstrip (line);
  }
  g_autoptr (GPtrArray) list = mcx_key_parse_list (text, &cause);
  if (!list)
    return mcx_usage_fail (error, "--key: %s", cause->message);
  for (guint i = 0; i < list->len; i++)
    plan_key (keys, list->pdata[i]);
  return TRUE;
}

static gboolean
plan_file (McxProbeKeys *keys, const gchar *path, GError **error)
{
  g_autoptr (GBytes) bytes = mcx_input_read (path, MCX_MAX_FILE_SIZE, error);

  return bytes &&
      plan_messages (keys, mcx_reader_from_bytes (bytes), path, error);
}

/* A folder may hold an identity and other files beside its messages. */
static void
plan_folder_file (McxProbeKeys *keys, const gchar *path)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) bytes =
      mcx_file_read_regular (path, MCX_MAX_FILE_SIZE, &error);

  if (bytes) {
    McxReader content = mcx_reader_from_bytes (bytes);

    if (plan_messages (keys, content, path, &error) ||
        mcx_container_is_identity (content))
      return;
  }
  mcx_console_warn ("warning: %s", error->message);
}

static gboolean
plan_location (McxProbeKeys *keys, const gchar *path, GError **error)
{
  if (g_str_equal (path, "-") || !g_file_test (path, G_FILE_TEST_IS_DIR))
    return plan_file (keys, path, error);

  g_autoptr (GPtrArray) files = mcx_file_list (path, error);
  for (guint i = 0; files && i < files->len; i++)
    plan_folder_file (keys, files->pdata[i]);
  return files != NULL;
}

static gboolean
plan_options (McxProbeKeys *keys, const McxKeyOptions *options, GError **error)
{
  const gchar *mikey = options->mikey;

  if (options->key && !plan_keys (keys, options->key, error))
    return FALSE;
  for (GStrv path = options->mikey_location; path && *path; path++)
    if (!plan_location (keys, *path, error))
      return FALSE;
  return !mikey ||
      plan_messages (keys, mcx_reader_from_string (mikey), "--mikey", error);
}

McxProbeKeys *
mcxprobe_keys_new (
    const McxKeyOptions *options, McxProbeUse use, GError **error)
{
  g_autoptr (McxProbeKeys) keys = g_new0 (McxProbeKeys, 1);

  keys->keyring = mcx_keyring_new ();
  keys->plan = g_array_new (FALSE, FALSE, sizeof (PlannedKey));
  g_array_set_clear_func (keys->plan, planned_clear);
  keys->seen = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  keys->receiver = (McxReceiverOptions){
    .talkers = (const gchar *const *) options->talkers,
    .replay_window = MCX_DEFAULT_REPLAY_WINDOW,
    .max_streams = MCX_DEFAULT_MAX_STREAMS,
  };
  if (!fill_scope (&keys->scope, options, use, error))
    return NULL;
  if (!options->identity && (options->mikey || options->mikey_location))
    return (
        mcx_usage_fail (error, "messages need --identity to open them"), NULL);
  if (options->identity &&
      !(keys->identity = mcx_input_identity (options->identity, error)))
    return NULL;
  keys->trust = (McxTrust){
    .signers = (const gchar *const *) keys->scope.trusted_signers,
    .servers = (const gchar *const *) keys->scope.trusted_servers,
    .peer = keys->scope.peer,
    .max_age = keys->scope.max_message_age,
  };
  return plan_options (keys, options, error) ? g_steal_pointer (&keys) : NULL;
}

void
mcxprobe_keys_free (McxProbeKeys *keys)
{
  g_autoptr (McxIdentity) identity = keys->identity;

  g_clear_error (&keys->foreign);
  g_hash_table_unref (keys->seen);
  g_array_unref (keys->plan);
  mcx_scope_clear (&keys->scope);
  g_object_unref (keys->keyring);
  g_free (keys);
}

McxReceiver *
mcxprobe_keys_new_receiver (
    const McxProbeKeys *keys, const McxReceiverOptions *options, GError **error)
{
  McxReceiver *receiver = mcx_receiver_new (keys->keyring, error);

  if (receiver)
    mcx_receiver_configure (receiver, &keys->scope, options);
  return receiver;
}
