/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* getopt_long() reads the words. GOptionContext would not take them as UTF-8
 * whatever the locale, nor bare words in their place among the options, which a
 * greedy list needs. It knows no shortened names, and its errors quote values,
 * which may be keys. */
#include "command-line.h"

#include <getopt.h>
#include <string.h>

#include "base/input-limits.h"
#include "base/secret.h"
#include "base/text.h"

/* The end of the year 9999, which is the last that ISO 8601 can write. */
#define LAST_TIME G_GINT64_CONSTANT (253402300799)
/* A shorter run of digits is a date, such as 20260101. */
#define MIN_UNIX_TIME_DIGITS 9

/* What getopt_long() returns for a bare word, and for row 0 of the table. */
#define BARE_WORD 1
#define FIRST_ROW 256

#define COMMON(name, field, help) \
  { \
    name, NULL, MCX_OPTION_FLAG, offsetof (McxInvocation, field), help \
  }
static const McxOption show_keys_option =
    COMMON ("show-keys", show_keys, "print secret keys too");
static const McxOption json_option = COMMON ("json", json, "print JSON");
static const McxOption help_option = COMMON ("help", help, "print this help");
static const McxOption version_option =
    COMMON ("version", version, "print the version");

typedef struct {
  McxInvocation *invocation;
  GPtrArray *options;
  guint n_own; /* the first of options: they go into the command's arguments */
  GHashTable *given; /* a set of McxOption */
  const McxOption *greedy; /* takes the next bare word */
} OptionParser;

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

/* The readers of values. An error goes on from the option's name. */

static void
append_item (GStrv *list, const gchar *item)
{
  guint length = *list ? g_strv_length (*list) : 0;

  *list = g_renew (gchar *, *list, length + 2);
  (*list)[length] = g_strdup (item);
  (*list)[length + 1] = NULL;
}

/* No scheme is asked for: a GMS or KMS is often named by a bare host name. */
static gboolean
check_uri (const gchar *text, GError **error)
{
  g_autofree gchar *printable = mcx_text_printable (text);

  if (strlen (text) > MCX_MAX_URI_SIZE)
    return mcx_usage_fail (
        error, "is longer than the limit of %u bytes", MCX_MAX_URI_SIZE);
  if (!*text || strchr (text, ' ') || !g_str_equal (text, printable))
    return mcx_usage_fail (error,
        "takes a URI in UTF-8, without spaces or control characters, not '%s'",
        text);
  return TRUE;
}

static gboolean
read_uris (const gchar *text, gint64 max, GStrv *list, GError **error)
{
  g_auto (GStrv) items = g_strsplit (text, ",", -1);

  if (!items[0])
    return mcx_usage_fail (error, "is empty");
  for (GStrv uri = items; *uri; uri++) {
    if (!check_uri (g_strstrip (*uri), error))
      return FALSE;
    if (!*list || !g_strv_contains ((const gchar *const *) *list, *uri))
      append_item (list, *uri);
    if (max && g_strv_length (*list) > max)
      return mcx_usage_fail (
          error, "has more than the limit of %" G_GINT64_FORMAT " URIs", max);
  }
  return TRUE;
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
read_integer (
    const McxOption *option, const gchar *text, gint64 *value, GError **error)
{
  if (option->kind == MCX_OPTION_NUMBER)
    return g_ascii_string_to_signed (
               text, 10, option->min, option->max, value, NULL) ||
        mcx_usage_fail (error,
            "takes a whole number from %" G_GINT64_FORMAT
            " to %" G_GINT64_FORMAT,
            option->min, option->max);
  if (option->kind == MCX_OPTION_TIME)
    return (parse_time (text, value) && *value >= 0 && *value <= LAST_TIME) ||
        mcx_usage_fail (error,
            "takes a time from 1970 to 9999, such as 2026-01-01T12:00:00Z, "
            "1767268800, now or +10m");

  for (*value = 0; option->choice ((guint) *value); ++*value)
    if (g_ascii_strcasecmp (text, option->choice ((guint) *value)) == 0)
      return TRUE;
  g_autofree gchar *choices = list_choices (option);
  return mcx_usage_fail (error, "is one of %s", choices);
}

static gboolean
is_integer (const McxOption *option)
{
  return option->kind == MCX_OPTION_NUMBER || option->kind == MCX_OPTION_TIME ||
      option->kind == MCX_OPTION_CHOICE;
}

static gboolean
read_value (
    const McxOption *option, const gchar *text, gpointer field, GError **error)
{
  McxOptionKind kind = option->kind;

  if (is_integer (option))
    return read_integer (option, text, field, error);
  if (kind == MCX_OPTION_URIS)
    return read_uris (text, option->max, field, error);
  if (kind == MCX_OPTION_URI && !check_uri (text, error))
    return FALSE;
  if (kind == MCX_OPTION_TEXT && !g_utf8_validate (text, -1, NULL))
    return mcx_usage_fail (error, "is not valid UTF-8");
  if ((kind == MCX_OPTION_PATH || kind == MCX_OPTION_PATHS) && !*text)
    return mcx_usage_fail (error, "is empty");

  if (kind == MCX_OPTION_FLAG)
    *(gboolean *) field = TRUE;
  else if (kind == MCX_OPTION_PATHS)
    append_item (field, text);
  else
    *(gchar **) field = g_strdup (text);
  return TRUE;
}

/* Checks @text (NULL for a flag) and stores it in @arguments. */
static gboolean
store_value (const McxOption *option, const gchar *text, gpointer arguments,
    GError **error)
{
  gpointer field = G_STRUCT_MEMBER_P (arguments, option->offset);

  if (read_value (option, text, field, error))
    return TRUE;
  g_prefix_error (error, "%s%s ", option->name ? "--" : "",
      option->name ? option->name : option->value);
  return FALSE;
}

/* Stores what an absent @option stands for; fails where it is required. */
static gboolean
store_absent (const McxOption *option, gpointer arguments, GError **error)
{
  if (option->required) {
    g_autofree gchar *synopsis = mcx_option_get_synopsis (option);
    g_autofree gchar *help = mcx_option_get_help (option);
    return mcx_usage_fail (error, "%s is missing (%s)", synopsis, help);
  }
  if (option->fallback)
    return store_value (option, option->fallback, arguments, error);
  if (is_integer (option))
    G_STRUCT_MEMBER (gint64, arguments, option->offset) = MCX_OPTION_UNSET;
  return TRUE;
}

GPtrArray *
mcx_command_list_options (const McxCommand *command)
{
  GPtrArray *all = g_ptr_array_new ();

  for (const McxOption *o = command->options; o && mcx_option_exists (o); o++)
    g_ptr_array_add (all, (gpointer) o);
  if (command->has_secrets)
    g_ptr_array_add (all, (gpointer) &show_keys_option);
  if (command->run)
    g_ptr_array_add (all, (gpointer) &json_option);
  g_ptr_array_add (all, (gpointer) &help_option);
  g_ptr_array_add (all, (gpointer) &version_option);
  return all;
}

void
mcx_invocation_clear (McxInvocation *invocation)
{
  const McxOption *o =
      invocation->arguments ? invocation->command->options : NULL;

  for (; o && mcx_option_exists (o); o++) {
    gpointer field = G_STRUCT_MEMBER_P (invocation->arguments, o->offset);

    if (mcx_option_is_list (o))
      g_clear_pointer ((GStrv *) field, g_strfreev);
    else if (o->kind != MCX_OPTION_FLAG && !is_integer (o))
      g_clear_pointer ((gchar **) field, mcx_secret_text_free);
  }
  g_free (invocation->arguments);
  if (invocation->path)
    g_string_free (invocation->path, TRUE);
}

static gboolean
parse_value (OptionParser *parser, const McxOption *option, const gchar *text,
    GError **error)
{
  McxInvocation *invocation = parser->invocation;
  gboolean first = g_hash_table_add (parser->given, (gpointer) option);
  guint row = 0;

  if (!first && option->value && !mcx_option_is_list (option))
    return mcx_usage_fail (error, "--%s is given twice", option->name);
  parser->greedy = option->greedy ? option : NULL;
  g_ptr_array_find (parser->options, option, &row);
  return store_value (option, text,
      row < parser->n_own ? invocation->arguments : invocation, error);
}

static gboolean
parse_bare_word (OptionParser *parser, const gchar *word, GError **error)
{
  const McxOption *last = NULL;

  if (parser->greedy)
    return parse_value (parser, parser->greedy, word, error);
  for (guint i = 0; i < parser->n_own; i++) {
    const McxOption *option = parser->options->pdata[i];

    if (option->name)
      continue;
    if (mcx_option_is_list (option) ||
        !g_hash_table_contains (parser->given, option))
      return parse_value (parser, option, word, error);
    last = option;
  }
  /* The word is not quoted: it may be a key that lacks its option. */
  return last ? mcx_usage_fail (error, "too many words after %s", last->value)
              : mcx_usage_fail (error, "each value needs an option before it");
}

static gboolean
parse_option (OptionParser *parser, int code, const gchar *word, GError **error)
{
  if (code == BARE_WORD)
    return parse_bare_word (parser, optarg, error);
  if (code == 'h')
    return parse_value (parser, &help_option, NULL, error);
  if (code >= FIRST_ROW)
    return parse_value (
        parser, parser->options->pdata[code - FIRST_ROW], optarg, error);

  /* What follows the name is not quoted: it may be a key. */
  int length = g_str_has_prefix (word, "--") ? (int) strcspn (word, "= ") : 2;
  const gchar *fault = code == ':' ? "needs a value"
      : optopt >= FIRST_ROW        ? "takes no value"
                                   : "is not an option of this command";
  return mcx_usage_fail (error, "%.*s %s", length, word, fault);
}

static struct option *
make_getopt_table (const GPtrArray *options)
{
  struct option *table = g_new0 (struct option, options->len + 1);

  for (guint i = 0, n = 0; i < options->len; i++) {
    const McxOption *option = options->pdata[i];

    if (option->name)
      table[n++] = (struct option){ option->name,
        option->value ? required_argument : no_argument, NULL,
        FIRST_ROW + (int) i };
  }
  return table;
}

static gboolean
parse_words (OptionParser *parser, int argc, char **argv, GError **error)
{
  g_autofree struct option *table = make_getopt_table (parser->options);

  while (optind < argc) {
    const gchar *word = argv[optind];
    int code = getopt_long (argc, argv, "-:h", table, NULL);

    if (code == -1)
      break;
    if (!parse_option (parser, code, word, error))
      return FALSE;
    if (parser->invocation->help || parser->invocation->version)
      return TRUE;
  }
  parser->greedy = NULL;
  for (int i = optind; i < argc; i++) {
    if (!parse_bare_word (parser, argv[i], error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
fill_in_absent (OptionParser *parser, GError **error)
{
  if (!parser->invocation->command->run)
    return mcx_usage_fail (error, "a command is missing");
  for (guint i = 0; i < parser->n_own; i++) {
    const McxOption *option = parser->options->pdata[i];

    if (!g_hash_table_contains (parser->given, option) &&
        !store_absent (option, parser->invocation->arguments, error))
      return FALSE;
  }
  return TRUE;
}

/* Goes down to the sub-command @name. */
static gboolean
descend (McxInvocation *invocation, const gchar *name, GError **error)
{
  for (const McxCommand *const *c = invocation->command->commands; *c; c++) {
    if (g_str_equal ((*c)->name, name)) {
      invocation->command = *c;
      g_string_append_printf (invocation->path, " %s", name);
      return TRUE;
    }
  }
  return mcx_usage_fail (error, "'%s' is not a command", name);
}

gboolean
mcx_invocation_parse (
    McxInvocation *invocation, int argc, char **argv, GError **error)
{
  invocation->command = &mcx_tool;
  invocation->path = g_string_new (mcx_tool.name);
  for (; invocation->command->commands && argc > 1 && argv[1][0] != '-';
       argc--, argv++) {
    if (g_str_equal (argv[1], "help"))
      invocation->help = TRUE;
    else if (!descend (invocation, argv[1], error))
      return FALSE;
  }

  const McxCommand *command = invocation->command;
  g_autoptr (GPtrArray) options = mcx_command_list_options (command);
  g_autoptr (GHashTable) given = g_hash_table_new (NULL, NULL);
  OptionParser parser = { invocation, options, 0, given };

  while (command->run && mcx_option_exists (&command->options[parser.n_own]))
    parser.n_own++;
  invocation->arguments = g_malloc0 (command->arguments_size);
  return parse_words (&parser, argc, argv, error) &&
      (invocation->help || invocation->version ||
          fill_in_absent (&parser, error));
}
