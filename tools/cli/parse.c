/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Words are taken as UTF-8 whatever the locale, and in order, which a greedy
 * list needs. GOption does neither, so getopt_long() reads them. */
#include "parse.h"

#include <getopt.h>
#include <string.h>

#include "option.h"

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
} Parser;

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
  if (invocation->arguments) {
    for (const McxOption *o = invocation->command->options;
         mcx_option_exists (o); o++)
      mcx_option_clear (o, invocation->arguments);
  }
  g_free (invocation->arguments);
  if (invocation->path)
    g_string_free (invocation->path, TRUE);
}

static gboolean
take_value (
    Parser *parser, const McxOption *option, const gchar *text, GError **error)
{
  McxInvocation *invocation = parser->invocation;
  gboolean first = g_hash_table_add (parser->given, (gpointer) option);
  guint row = 0;

  if (!first && option->value && !mcx_option_is_list (option))
    return mcx_usage_fail (error, "--%s is given twice", option->name);
  parser->greedy = option->greedy ? option : NULL;
  g_ptr_array_find (parser->options, option, &row);
  return mcx_option_store (option, text,
      row < parser->n_own ? invocation->arguments : invocation, error);
}

static gboolean
take_bare_word (Parser *parser, const gchar *word, GError **error)
{
  const McxOption *last = NULL;

  if (parser->greedy)
    return take_value (parser, parser->greedy, word, error);
  for (guint i = 0; i < parser->n_own; i++) {
    const McxOption *option = parser->options->pdata[i];

    if (option->name)
      continue;
    if (mcx_option_is_list (option) ||
        !g_hash_table_contains (parser->given, option))
      return take_value (parser, option, word, error);
    last = option;
  }
  /* The word is not quoted: it may be a key that lacks its option. */
  return last ? mcx_usage_fail (error, "too many words after %s", last->value)
              : mcx_usage_fail (error, "each value needs an option before it");
}

static gboolean
take_option (Parser *parser, int code, const gchar *word, GError **error)
{
  if (code == BARE_WORD)
    return take_bare_word (parser, optarg, error);
  if (code == 'h')
    return take_value (parser, &help_option, NULL, error);
  if (code >= FIRST_ROW)
    return take_value (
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
take_words (Parser *parser, int argc, char **argv, GError **error)
{
  g_autofree struct option *table = make_getopt_table (parser->options);

  while (optind < argc) {
    const gchar *word = argv[optind];
    int code = getopt_long (argc, argv, "-:h", table, NULL);

    if (code == -1)
      break;
    if (!take_option (parser, code, word, error))
      return FALSE;
    if (parser->invocation->help || parser->invocation->version)
      return TRUE;
  }
  parser->greedy = NULL;
  for (int i = optind; i < argc; i++) {
    if (!take_bare_word (parser, argv[i], error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
take_absent (Parser *parser, GError **error)
{
  if (!parser->invocation->command->run)
    return mcx_usage_fail (error, "a command is missing");
  for (guint i = 0; i < parser->n_own; i++) {
    const McxOption *option = parser->options->pdata[i];

    if (!g_hash_table_contains (parser->given, option) &&
        !mcx_option_store_absent (option, parser->invocation->arguments, error))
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
  Parser parser = { invocation, options, 0, given };

  while (command->run && mcx_option_exists (&command->options[parser.n_own]))
    parser.n_own++;
  invocation->arguments = g_malloc0 (command->arguments_size);
  return take_words (&parser, argc, argv, error) &&
      (invocation->help || invocation->version || take_absent (&parser, error));
}
