/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "config.h"

#include <string.h>

#include "settings.h"
#include "text.h"

#define DEFAULT_JITTER_MS 100

/* GKeyFile tells no line numbers and merges repeated names in silence, so it
 * is given one line at a time. */
typedef struct {
  const gchar *path, *folder;
  GError **error;
  Config *config;
  gboolean has_console;
  guint line;
  /* The section that is being read. */
  const Setting *settings;
  gpointer target;
  guint section_line;
  guint seen; /* a bit for each of its settings */
} Parser;

G_GNUC_PRINTF (3, 4)
static gboolean
fail (Parser *parser, guint line, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_autofree gchar *cause = g_strdup_vprintf (format, args);
  va_end (args);
  g_set_error (parser->error, G_KEY_FILE_ERROR, G_KEY_FILE_ERROR_PARSE,
      "%s:%u: %s", parser->path, line, cause);
  return FALSE;
}

static gboolean
same_address (GNetworkAddress *a, GNetworkAddress *b)
{
  return g_network_address_get_port (a) == g_network_address_get_port (b) &&
      g_str_equal (g_network_address_get_hostname (a),
          g_network_address_get_hostname (b));
}

static gboolean
check_unique (Parser *parser, const GroupConfig *group)
{
  for (guint i = 0; i + 1 < parser->config->groups->len; i++) {
    const GroupConfig *other = parser->config->groups->pdata[i];
    const gchar *same = g_str_equal (group->name, other->name) ? "name"
        : g_str_equal (group->uri, other->uri)                 ? "uri"
        : same_address (group->listen, other->listen) ? "listen address"
                                                      : NULL;

    if (same)
      return fail (parser, group->line,
          "this group has the same %s as the one on line %u", same,
          other->line);
  }
  return TRUE;
}

static gboolean
end_section (Parser *parser)
{
  for (guint i = 0; parser->settings && parser->settings[i].name; i++) {
    const Setting *setting = &parser->settings[i];

    if (setting->required && !(parser->seen & 1U << i))
      return fail (parser, parser->section_line,
          "this section lacks \"%s\": %s", setting->name, setting->form);
  }
  return parser->settings != group_settings ||
      check_unique (parser, parser->target);
}

static gboolean
begin_section (Parser *parser, gchar *title)
{
  parser->section_line = parser->line;
  parser->seen = 0;
  if (g_ascii_strcasecmp (title, "console") == 0 && !parser->has_console) {
    parser->has_console = TRUE;
    parser->settings = console_settings;
    parser->target = parser->config;
    return TRUE;
  }
  if (g_ascii_strncasecmp (title, "group ", strlen ("group ")) != 0)
    return fail (parser, parser->line,
        "expected [group NAME] or the one [console], not [%s]", title);

  GroupConfig *group = g_new0 (GroupConfig, 1);
  group->name = g_strdup (g_strchug (title + strlen ("group ")));
  group->line = parser->line;
  g_ptr_array_add (parser->config->groups, group);
  parser->settings = group_settings;
  parser->target = group;
  return TRUE;
}

static const gchar *
unquote (gchar *value)
{
  gsize length = strlen (value);

  if (length < 2 || !strchr ("\"'", *value) || value[length - 1] != *value)
    return value;
  value[length - 1] = '\0';
  return value + 1;
}

static gboolean
take_setting (Parser *parser, const gchar *name, const gchar *value)
{
  g_autoptr (GString) known = g_string_new (NULL);

  if (!parser->settings)
    return fail (parser, parser->line, "put [console] above this line");
  for (guint i = 0; parser->settings[i].name; i++) {
    const Setting *setting = &parser->settings[i];

    g_string_append_printf (known, "%s%s", i ? ", " : "", setting->name);
    if (g_ascii_strcasecmp (name, setting->name) != 0)
      continue;
    if (parser->seen & 1U << i)
      return fail (parser, parser->line, "%s is set twice", name);
    parser->seen |= 1U << i;
    return setting->parse (value, parser->folder,
               G_STRUCT_MEMBER_P (parser->target, setting->offset)) ||
        fail (parser, parser->line, "%s must be %s, not \"%s\"", name,
            setting->form, value);
  }
  return fail (parser, parser->line, "\"%s\" is unknown; this section takes %s",
      name, known->str);
}

/* After a value, only " # " begins a comment: URIs, paths and lists may hold
 * either mark. In quotes or brackets it is text. */
static const gchar *
strip_comment (gchar *line)
{
  gboolean enclosed = FALSE;

  g_strchug (line);
  for (gchar *at = line; *at; at++) {
    if (strchr ("\"[]", *at))
      enclosed = !enclosed;
    if (enclosed || !strchr ("#;", *at))
      continue;
    if (at == line ||
        (*at == '#' && g_ascii_isspace (at[-1]) && g_ascii_isspace (at[1]))) {
      *at = '\0';
      break;
    }
  }
  return g_strchomp (line);
}

static gboolean
take_line (Parser *parser, const gchar *line)
{
  if (!*line)
    return TRUE;
  if (strstr (line, TEXT_UNREADABLE))
    return fail (
        parser, parser->line, "unknown encoding; save the file as UTF-8");
  g_autoptr (GKeyFile) file = g_key_file_new ();
  g_autofree gchar *text =
      g_strconcat (*line == '[' ? "" : "[_]\n", line, NULL);
  gboolean good = g_key_file_load_from_data (
      file, text, strlen (text), G_KEY_FILE_KEEP_TRANSLATIONS, NULL);

  if (!good)
    return fail (parser, parser->line,
        "expected [section], name = value or # comment, not \"%s\"", line);
  g_autofree gchar *section = g_key_file_get_start_group (file);
  if (*line == '[')
    return end_section (parser) && begin_section (parser, g_strstrip (section));

  g_auto (GStrv) names = g_key_file_get_keys (file, section, NULL, NULL);
  g_autofree gchar *value = g_key_file_get_value (file, section, *names, NULL);
  return take_setting (parser, *names, unquote (value));
}

static gboolean
take_content (Parser *parser, GBytes *content)
{
  g_auto (GStrv) lines = text_decode_lines (content);

  for (guint i = 0; lines[i]; i++) {
    parser->line = i + 1;
    if (!take_line (parser, strip_comment (lines[i])))
      return FALSE;
  }
  return end_section (parser) &&
      (parser->has_console || fail (parser, 1, "there is no [console]"));
}

static void
group_config_free (gpointer data)
{
  GroupConfig *group = data;

  g_free (group->name);
  g_free (group->uri);
  g_free (group->members);
  g_clear_object (&group->listen);
  g_clear_object (&group->send);
  g_free (group);
}

Config *
config_parse (const gchar *path, GBytes *content, GError **error)
{
  g_autofree gchar *absolute = g_canonicalize_filename (path, NULL);
  g_autofree gchar *folder = g_path_get_dirname (absolute);
  g_autoptr (Config) config = g_rc_box_new0 (Config);
  Parser parser = { path, folder, error, config };

  config->jitter_ms = DEFAULT_JITTER_MS;
  config->groups = g_ptr_array_new_with_free_func (group_config_free);
  return take_content (&parser, content) ? g_steal_pointer (&config) : NULL;
}

static void
config_clear (gpointer data)
{
  Config *config = data;

  g_free (config->identity);
  g_free (config->trusted_signers);
  g_free (config->keys);
  g_free (config->wav);
  g_ptr_array_unref (config->groups);
}

void
config_unref (Config *config)
{
  g_rc_box_release_full (config, config_clear);
}

gboolean
config_same_console (const Config *a, const Config *b)
{
  return g_str_equal (a->identity, b->identity) &&
      g_str_equal (a->trusted_signers, b->trusted_signers) &&
      g_str_equal (a->keys, b->keys) && g_strcmp0 (a->wav, b->wav) == 0 &&
      a->tone == b->tone && a->jitter_ms == b->jitter_ms;
}

gboolean
config_same_reception (const GroupConfig *a, const GroupConfig *b)
{
  return g_str_equal (a->uri, b->uri) && same_address (a->listen, b->listen);
}
