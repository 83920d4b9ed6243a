/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "keys.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/input.h"
#include "key-supply.h"
#include "mikey/container/container.h"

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
plan_keys (McxKeySupply *supply, const gchar *text, GError **error)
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
    mcxprobe_supply_plan_key (supply, list->pdata[i]);
  return TRUE;
}

static gboolean
plan_file (McxKeySupply *supply, const gchar *path, GError **error)
{
  g_autoptr (GBytes) bytes = mcx_input_read (path, MCX_MAX_FILE_SIZE, error);

  return bytes &&
      mcxprobe_supply_plan_messages (
          supply, mcx_reader_from_bytes (bytes), path, error);
}

/* A folder may hold an identity and other files beside its messages. */
static void
plan_folder_file (McxKeySupply *supply, const gchar *path)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) bytes =
      mcx_file_read_regular (path, MCX_MAX_FILE_SIZE, &error);

  if (bytes) {
    McxReader content = mcx_reader_from_bytes (bytes);

    if (mcxprobe_supply_plan_messages (supply, content, path, &error) ||
        mcx_container_is_identity (content))
      return;
  }
  mcx_console_warn ("warning: %s", error->message);
}

static gboolean
plan_location (McxKeySupply *supply, const gchar *path, GError **error)
{
  if (g_str_equal (path, "-") || !g_file_test (path, G_FILE_TEST_IS_DIR))
    return plan_file (supply, path, error);

  g_autoptr (GPtrArray) files = mcx_file_list (path, error);
  for (guint i = 0; files && i < files->len; i++)
    plan_folder_file (supply, files->pdata[i]);
  return files != NULL;
}

static gboolean
plan (McxKeySupply *supply, const McxKeyOptions *options, GError **error)
{
  const gchar *mikey = options->mikey;

  if (options->key && !plan_keys (supply, options->key, error))
    return FALSE;
  for (GStrv path = options->mikey_location; path && *path; path++)
    if (!plan_location (supply, *path, error))
      return FALSE;
  return !mikey ||
      mcxprobe_supply_plan_messages (supply,
          (McxReader){ (const guint8 *) mikey, strlen (mikey) }, "--mikey",
          error);
}

McxProbeKeys *
mcxprobe_keys_new (
    const McxKeyOptions *options, McxProbeUse use, GError **error)
{
  g_autoptr (McxProbeKeys) keys = g_new0 (McxProbeKeys, 1);
  McxIdentity *identity = NULL;

  keys->keyring = mcx_keyring_new ();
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
      !(identity = mcx_input_identity (options->identity, error)))
    return NULL;
  keys->supply = mcxprobe_supply_new (
      keys->keyring, &keys->scope, identity, &keys->n_refused);
  return plan (keys->supply, options, error) ? g_steal_pointer (&keys) : NULL;
}

void
mcxprobe_keys_free (McxProbeKeys *keys)
{
  g_clear_pointer (&keys->supply, mcxprobe_supply_free);
  mcx_scope_clear (&keys->scope);
  g_object_unref (keys->keyring);
  g_free (keys);
}

gboolean
mcxprobe_keys_set_time (McxProbeKeys *keys, gint64 now)
{
  return mcxprobe_supply_advance (keys->supply, now);
}

gboolean
mcxprobe_keys_take_sip (McxProbeKeys *keys, McxReader datagram)
{
  if (datagram.size == 0 || !g_ascii_isupper (datagram.data[0]))
    return FALSE;

  const gchar *start = (const gchar *) datagram.data;
  McxText text = { start, start + datagram.size, 1 }, line;
  return mcx_text_take_line (&text, &line) &&
      mcx_sip_is_start_line (mcx_text_trim (line)) &&
      mcxprobe_supply_take_sip (keys->supply, datagram);
}

McxReceiver *
mcxprobe_keys_new_receiver (const McxProbeKeys *keys, GError **error)
{
  McxReceiver *receiver = mcx_receiver_new (keys->keyring, error);

  if (receiver)
    mcx_receiver_configure (receiver, &keys->scope, &keys->receiver);
  return receiver;
}
