/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "input.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "command.h"

GBytes *
mcx_input_read (const gchar *path, gsize limit, GError **error)
{
  static gboolean stdin_taken;

  if (!g_str_equal (path, "-"))
    return mcx_file_read (path, limit, error);
  if (stdin_taken)
    return (mcx_usage_fail (error, "only one input can be '-'"), NULL);
  stdin_taken = TRUE;
  return mcx_file_read_fd (STDIN_FILENO, "standard input", limit, error);
}

static McxIdentity *
load_identity (GStrv paths, GError **error)
{
  if (!g_strv_contains ((const gchar *const *) paths, "-"))
    return mcx_identity_load ((const gchar *const *) paths, error);
  if (paths[1])
    return (mcx_usage_fail (error, "--identity - cannot repeat"), NULL);

  g_autoptr (GBytes) document = mcx_input_read ("-", MCX_MAX_XML_SIZE, error);
  if (!document)
    return NULL;
  g_autoptr (GPtrArray) documents = g_ptr_array_new ();
  g_ptr_array_add (documents, document);
  return mcx_identity_parse (documents, error);
}

McxIdentity *
mcx_input_identity (GStrv paths, GError **error)
{
  McxIdentity *identity = load_identity (paths, error);

  for (guint i = 0; identity && i < identity->problems->len; i++)
    mcx_console_warn (
        "warning: %s", (const gchar *) identity->problems->pdata[i]);
  return identity;
}

/* @text itself, or for "-" what standard input holds. */
static McxSecretText *
read_key_text (const gchar *text, GError **error)
{
  if (!g_str_equal (text, "-"))
    return g_strdup (text);

  g_autoptr (GBytes) bytes =
      mcx_input_read (text, MCX_MAX_KEY_STRING_SIZE, error);
  if (!bytes)
    return NULL;
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (mcx_reader_from_bytes (bytes));
  McxReader content = mcx_reader_from_bytes (narrow);
  return g_strstrip (g_strndup (
      content.size ? (const gchar *) content.data : "", content.size));
}

static McxKey *
parse_key (const gchar *text, GError **error)
{
  g_autoptr (GError) cause = NULL;
  McxKey *key = mcx_key_new_from_string (text, &cause);

  if (!key)
    mcx_usage_fail (error, "--key: %s", cause->message);
  return key;
}

McxKey *
mcx_input_key (const gchar *text, GError **error)
{
  g_autoptr (McxSecretText) line = read_key_text (text, error);

  return line ? parse_key (line, error) : NULL;
}

McxKey *
mcx_input_key_any_rand (const gchar *text, GError **error)
{
  g_autoptr (McxSecretText) line = read_key_text (text, error);

  if (!line)
    return NULL;
  if (!strchr (line, ':'))
    return (mcx_usage_fail (error, "--key takes ID:KEY in hex"), NULL);

  gboolean has_rand = strchr (line, ':') != strrchr (line, ':');
  g_autoptr (McxSecretText) whole = g_strconcat (
      line, has_rand ? "" : ":00000000000000000000000000000000", NULL);
  return parse_key (whole, error);
}

const gchar *
mcx_service_choice (guint index)
{
  static const gchar *const names[MCX_N_SERVICES + 1] = {
    [MCX_SERVICE_MCPTT] = "mcptt",
    [MCX_SERVICE_MCVIDEO] = "mcvideo",
  };

  return names[index];
}
