/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages as they are saved. */
#include "mikey/container/container.h"

#include <string.h>

#include "base/input-limits.h"
#include "mikey/codec/message.h"

#define N_MESSAGES 3U

/* Their sizes leave each remainder of 3, so base64 pads each differently. */
static GBytes *messages[N_MESSAGES];

static GBytes *
make_message (guint extra)
{
  const McxHeader header = { MCX_MIKEY_VERSION, MCX_DATA_TYPE_SAKKE,
    .prf = MCX_PRF_HMAC_SHA_256, .map_type = MCX_MAP_EMPTY };
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  guint8 data[80];

  /* A space, so that a binary message ends in what looks like white space. */
  memset (data, ' ', sizeof data);
  McxPayload rand = { MCX_PAYLOAD_RAND, .data = { data, 60 + extra } };
  mcx_header_put (&writer, &header, NULL, MCX_PAYLOAD_RAND);
  mcx_payload_put (&writer, &rand, MCX_PAYLOAD_LAST);
  return mcx_writer_finish (&writer, "the message", NULL);
}

/* @pattern with the digits 0 to 2 replaced by those messages in base64. */
static GString *
expand (const gchar *pattern, gsize width, gboolean padded)
{
  GString *text = g_string_new (NULL);

  for (; *pattern; pattern++) {
    if (!g_ascii_isdigit (*pattern)) {
      g_string_append_c (text, *pattern);
      continue;
    }
    McxReader message = mcx_reader_from_bytes (messages[*pattern - '0']);
    g_autofree gchar *digits = g_base64_encode (message.data, message.size);
    for (gsize i = 0; digits[i] && (padded || digits[i] != '='); i++) {
      if (i > 0 && i % width == 0)
        g_string_append (text, "\r\n ");
      g_string_append_c (text, digits[i]);
    }
  }
  return text;
}

/* For each place, its message's digit, "?" for other bytes or "!" for an error,
 * and with @lines its line. Or the nick of the refusal. */
static void
assert_unpacks (const GString *text, gboolean lines, const gchar *expected)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) exact = g_bytes_new (text->str, text->len);
  g_autoptr (GPtrArray) places =
      mcx_container_unpack (mcx_reader_from_bytes (exact), &error);
  g_autoptr (GString) found =
      g_string_new (error ? mcx_error_nick (error) : "");

  for (guint i = 0; places && i < places->len; i++) {
    const McxContained *place = places->pdata[i];
    gchar mark = place->error ? '!' : '?';

    for (guint m = 0; place->message && m < N_MESSAGES; m++)
      if (g_bytes_equal (place->message, messages[m]))
        mark = (gchar) ('0' + m);
    g_string_append_c (found, mark);
    if (lines)
      g_string_append_printf (found, "@%u ", place->line);
  }
  g_assert_cmpstr (found->str, ==, expected);
}

static const struct {
  const gchar *name;
  const gchar *pattern;
  const gchar *places;
} cases[] = {
  { "reads-one-message", "1", "1" },
  { "reads-one-a-line", "0\n1\r\n\r\n2\n0\n", "0120" },
  { "reads-a-list", "0,1, 2 ,,0,", "0120" },
  { "reads-past-prefixes", "mikey 0\na=key-mgmt:mikey 1\r\nMIKEY 2,mikey 0",
      "0120" },
  { "prose-hides-no-message", "# keys\n0\nnot a key!\n1\nhello\n2\nbye\n",
      "0!1!2!" },
  { "cut-message-hides-no-other", "0\nARoLAQAAAAAAAQA/\n1", "0?1" },
  { "another-mode-is-its-own-place", "1\nAQAFAAAAAAAAAQAA\n2", "1?2" },
  { "refuses-nothing", "", "malformed" },
  { "refuses-blank-lines", " \r\n,\nmikey ", "malformed" },
  { "refuses-prose", "Here is your key", "malformed" },
};

static void
test_case (gconstpointer data)
{
  static const gsize widths[] = { 1, 7, 64, 76, G_MAXSIZE };
  guint row = GPOINTER_TO_UINT (data);

  for (gsize i = 0; i < 2 * G_N_ELEMENTS (widths); i++) {
    g_autoptr (GString) text =
        expand (cases[row].pattern, widths[i / 2], i % 2 == 0);

    assert_unpacks (text, FALSE, cases[row].places);
  }
}

static void
test_lines (void)
{
  g_autoptr (GString) text = expand ("\n0\n\n%\nmikey 1,2", 64, TRUE);

  assert_unpacks (text, TRUE, "0@2 !@5 1@6 2@7 ");
}

static void
test_damage (void)
{
  g_autoptr (GString) whole = expand ("1\n2\n", 20, FALSE);
  g_autoptr (GString) last = expand ("\n0", 20, FALSE);

  for (gsize i = 0; i < 2 * whole->len; i++) {
    g_autoptr (GString) text = g_string_new (whole->str);

    if (i % 2 == 0)
      g_string_truncate (text, i / 2);
    else
      text->str[i / 2] = "=,\xff\0A"[i / 2 % 5];
    g_string_append (text, last->str);

    g_autoptr (GPtrArray) places = mcx_container_unpack (
        (McxReader){ (const guint8 *) text->str, text->len }, NULL);
    const McxContained *place = places->pdata[places->len - 1];
    g_assert_true (g_bytes_equal (place->message, messages[0]));
  }
}

static void
test_binary (void)
{
  McxReader message = mcx_reader_from_bytes (messages[2]);
  g_autoptr (GString) text =
      g_string_new_len ((const gchar *) message.data, (gssize) message.size);

  assert_unpacks (text, TRUE, "2@0 ");
  assert_unpacks (g_string_append (text, "\r\n"), FALSE, "2");
  assert_unpacks (g_string_append (text, "x"), FALSE, "?");
}

static void
test_limit (void)
{
  g_autoptr (GString) line = expand ("0\n", G_MAXSIZE, TRUE);
  g_autoptr (GString) text = g_string_new (NULL);
  g_autofree gchar *all = g_strnfill (MCX_MAX_FILE_MESSAGES, '0');

  for (guint i = 0; i < MCX_MAX_FILE_MESSAGES; i++)
    g_string_append (text, line->str);
  assert_unpacks (text, FALSE, all);
  assert_unpacks (g_string_append (text, line->str), FALSE, "limit");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  for (guint i = 0; i < N_MESSAGES; i++)
    messages[i] = make_message (i);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *path = g_strconcat ("/container/", cases[i].name, NULL);

    g_test_add_data_func (path, GUINT_TO_POINTER (i), test_case);
  }
  g_test_add_func ("/container/gives-the-line-of-each-place", test_lines);
  g_test_add_func ("/container/no-damage-hides-a-later-message", test_damage);
  g_test_add_func ("/container/reads-binary-with-a-line-end", test_binary);
  g_test_add_func ("/container/refuses-too-many-messages", test_limit);
  return g_test_run ();
}
