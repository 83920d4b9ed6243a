/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "option.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/secret.h"
#include "base/text.h"

/* The end of the year 9999, which is the last that ISO 8601 can write. */
#define LAST_TIME G_GINT64_CONSTANT (253402300799)
/* A shorter run of digits is a date, such as 20260101. */
#define MIN_UNIX_TIME_DIGITS 9

gboolean
mcx_usage_fail (GError **error, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_propagate_error (error,
      g_error_new_valist (G_OPTION_ERROR, G_OPTION_ERROR_FAILED, format, args));
  va_end (args);
  return FALSE;
}

gchar *
mcx_option_get_synopsis (const McxOption *option)
{
  const gchar *more =
      mcx_option_is_list (option) && (option->greedy || !option->name) ? "..."
                                                                       : "";

  if (!option->name)
    return g_strconcat (option->value, more, NULL);
  if (!option->value)
    return g_strconcat ("--", option->name, NULL);
  return g_strconcat ("--", option->name, " ", option->value, more, NULL);
}

static gchar *
list_choices (const McxOption *option)
{
  GString *list = g_string_new (option->choice (0));

  for (guint i = 1; option->choice (i); i++)
    g_string_append_printf (list, "%s%s",
        option->choice (i + 1) ? ", " : " or ", option->choice (i));
  return g_string_free (list, FALSE);
}

gchar *
mcx_option_get_help (const McxOption *option)
{
  GString *help = g_string_new (option->help);

  if (option->choice) {
    g_autofree gchar *choices = list_choices (option);
    g_string_append_printf (help, ": %s", choices);
  }
  if (option->name && mcx_option_is_list (option))
    g_string_append (help, "; may repeat");
  if (option->fallback)
    g_string_append_printf (help, " (default: %s)", option->fallback);
  return g_string_free (help, FALSE);
}

/* The readers of each kind. An error goes on from the option's name. */

static gboolean
read_flag (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  *(gboolean *) field = TRUE;
  return TRUE;
}

static gboolean
read_text (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  if (!g_utf8_validate (text, -1, NULL))
    return mcx_usage_fail (error, "is not valid UTF-8");
  *(gchar **) field = g_strdup (text);
  return TRUE;
}

static gboolean
read_path (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  if (!*text)
    return mcx_usage_fail (error, "is empty");
  *(gchar **) field = g_strdup (text);
  return TRUE;
}

static void
append_take (GStrv *list, gchar *item)
{
  guint length = *list ? g_strv_length (*list) : 0;

  *list = g_renew (gchar *, *list, length + 2);
  (*list)[length] = item;
  (*list)[length + 1] = NULL;
}

static gboolean
read_paths (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  gchar *path = NULL;

  if (!read_path (option, text, &path, error))
    return FALSE;
  append_take (field, path);
  return TRUE;
}

/* No scheme is asked for: a GMS or KMS is often named by a bare host name. */
static gboolean
read_uri (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  g_autofree gchar *printable = mcx_text_printable (text);

  if (strlen (text) > MCX_MAX_URI_SIZE)
    return mcx_usage_fail (
        error, "is longer than the limit of %u bytes", MCX_MAX_URI_SIZE);
  if (!*text || strchr (text, ' ') || !g_str_equal (text, printable))
    return mcx_usage_fail (error,
        "takes a URI in UTF-8, without spaces or control characters, not '%s'",
        text);
  *(gchar **) field = g_strdup (text);
  return TRUE;
}

static gboolean
read_uris (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  g_auto (GStrv) items = g_strsplit (text, ",", -1);
  GStrv *list = field;

  if (!items[0])
    return mcx_usage_fail (error, "is empty");
  for (gsize i = 0; items[i]; i++) {
    g_autofree gchar *uri = NULL;

    if (!read_uri (option, g_strstrip (items[i]), &uri, error))
      return FALSE;
    if (!*list || !g_strv_contains ((const gchar *const *) *list, uri))
      append_take (list, g_steal_pointer (&uri));
    if (option->max && g_strv_length (*list) > option->max)
      return mcx_usage_fail (error,
          "has more than the limit of %" G_GINT64_FORMAT " URIs", option->max);
  }
  return TRUE;
}

static gboolean
read_number (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  return g_ascii_string_to_signed (
             text, 10, option->min, option->max, field, NULL) ||
      mcx_usage_fail (error,
          "takes a whole number from %" G_GINT64_FORMAT " to %" G_GINT64_FORMAT,
          option->min, option->max);
}

/* "+90s", "-2h", "+7d". */
static gboolean
parse_time_from_now (const gchar *text, gint64 *seconds)
{
  static const struct {
    const gchar *suffix;
    gint64 seconds;
  } units[] = { { "s", 1 }, { "m", 60 }, { "h", 3600 }, { "d", 86400 } };
  gchar *suffix;
  gint64 count = g_ascii_strtoll (text, &suffix, 10);

  if (count < -LAST_TIME || count > LAST_TIME)
    return FALSE;
  for (gsize i = 0; i < G_N_ELEMENTS (units); i++) {
    if (g_str_equal (suffix, units[i].suffix)) {
      *seconds = g_get_real_time () / G_USEC_PER_SEC + count * units[i].seconds;
      return TRUE;
    }
  }
  return FALSE;
}

static gboolean
parse_time (const gchar *text, gint64 *seconds)
{
  if (g_str_equal (text, "now"))
    return parse_time_from_now ("+0s", seconds);
  if (*text == '+' || *text == '-')
    return parse_time_from_now (text, seconds);
  if (g_ascii_string_to_signed (text, 10, 0, LAST_TIME, seconds, NULL) &&
      (*seconds == 0 || strlen (text) >= MIN_UNIX_TIME_DIGITS))
    return TRUE;
  return mcx_time_parse (text, seconds);
}

static gboolean
read_time (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  gint64 *seconds = field;

  return (parse_time (text, seconds) && *seconds >= 0 &&
             *seconds <= LAST_TIME) ||
      mcx_usage_fail (error,
          "takes a time from 1970 to 9999, such as 2026-01-01T12:00:00Z, "
          "1767268800, now or +10m");
}

static gboolean
read_choice (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  for (guint i = 0; option->choice (i); i++) {
    if (g_ascii_strcasecmp (text, option->choice (i)) == 0) {
      *(gint64 *) field = i;
      return TRUE;
    }
  }
  g_autofree gchar *choices = list_choices (option);
  return mcx_usage_fail (error, "is one of %s", choices);
}

static const struct {
  gboolean (*read) (const McxOption *, const gchar *, gpointer, GError **);
  enum {
    BOOLEAN,
    STRING,
    STRINGS,
    INTEGER
  } field;
} kinds[] = {
  [MCX_OPTION_FLAG] = { read_flag, BOOLEAN },
  [MCX_OPTION_TEXT] = { read_text, STRING },
  [MCX_OPTION_PATH] = { read_path, STRING },
  [MCX_OPTION_PATHS] = { read_paths, STRINGS },
  [MCX_OPTION_URI] = { read_uri, STRING },
  [MCX_OPTION_URIS] = { read_uris, STRINGS },
  [MCX_OPTION_NUMBER] = { read_number, INTEGER },
  [MCX_OPTION_TIME] = { read_time, INTEGER },
  [MCX_OPTION_CHOICE] = { read_choice, INTEGER },
};

gboolean
mcx_option_store (const McxOption *option, const gchar *text,
    gpointer arguments, GError **error)
{
  gpointer field = G_STRUCT_MEMBER_P (arguments, option->offset);

  if (kinds[option->kind].read (option, text, field, error))
    return TRUE;
  g_prefix_error (error, "%s%s ", option->name ? "--" : "",
      option->name ? option->name : option->value);
  return FALSE;
}

gboolean
mcx_option_store_absent (
    const McxOption *option, gpointer arguments, GError **error)
{
  if (option->required) {
    g_autofree gchar *synopsis = mcx_option_get_synopsis (option);
    g_autofree gchar *help = mcx_option_get_help (option);
    return mcx_usage_fail (error, "%s is missing (%s)", synopsis, help);
  }
  if (option->fallback)
    return mcx_option_store (option, option->fallback, arguments, error);
  if (kinds[option->kind].field == INTEGER)
    G_STRUCT_MEMBER (gint64, arguments, option->offset) = MCX_OPTION_UNSET;
  return TRUE;
}

void
mcx_option_clear (const McxOption *option, gpointer arguments)
{
  gpointer field = G_STRUCT_MEMBER_P (arguments, option->offset);

  if (kinds[option->kind].field == STRING)
    g_clear_pointer ((gchar **) field, mcx_secret_text_free);
  else if (kinds[option->kind].field == STRINGS)
    g_clear_pointer ((GStrv *) field, g_strfreev);
}
