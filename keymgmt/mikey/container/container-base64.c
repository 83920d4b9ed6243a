/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Base64 does not mark where one wrapped message ends and the next begins. So
 * the text is cut into runs of words at each sign of a beginning, and a run is
 * cut again where the message in it ends. Each byte is read a bounded number
 * of times. */
#include "base/text.h"
#include "container-form.h"
#include "mikey/codec/numbers.h"

/* Enough to hold the fixed part of the common header. */
#define HEADER_DIGITS 16U

/* What may stand between messages, with no space after it. */
static const gchar *const marks[] = { ",", "\"", "'", "a=key-mgmt:", MCX_BOM };

/* Takes a mark, or all up to the next comma, quote or white space. */
static gboolean
take_word (McxText *text, McxText *word)
{
  mcx_text_skip_space (text);
  *word = *text;
  for (gsize i = 0; i < G_N_ELEMENTS (marks); i++)
    if (text->start == word->start)
      mcx_text_take_prefix (text, marks[i]);
  if (text->start == word->start) {
    mcx_text_advance (text, 1);
    mcx_text_take_until (text, ",\"' \t\f\r\n\xef");
  }
  word->end = text->start;
  return mcx_text_size (*word) > 0;
}

static gboolean
is_separator (McxText word)
{
  for (gsize i = 0; i < G_N_ELEMENTS (marks); i++)
    if (mcx_text_is (word, marks[i]))
      return TRUE;
  return mcx_text_is (word, "mikey");
}

/* Two slashes are also two digits, so a space must follow them. */
static gboolean
begins_comment (McxText text)
{
  return mcx_text_has_prefix (text, "#") || mcx_text_has_prefix (text, ";") ||
      mcx_text_has_prefix (text, "// ");
}

gboolean
mcx_base64_is_word (McxText word)
{
  for (const gchar *c = word.start; c < word.end; c++)
    if (!g_ascii_isalnum (*c) && *c != '+' && *c != '/' && *c != '=')
      return FALSE;
  return TRUE;
}

gboolean
mcx_base64_has_header (McxText text)
{
  gchar digits[HEADER_DIGITS];

  if (mcx_text_at (text, 0) != 'A')
    return FALSE;
  for (gsize i = 0; i < sizeof digits; i++) {
    mcx_text_skip_space (&text);
    if (mcx_text_size (text) == 0)
      return FALSE;
    digits[i] = *text.start++;
  }

  g_autoptr (GBytes) bytes = mcx_base64_decode (digits, sizeof digits);
  return bytes && mcx_container_has_header (mcx_reader_from_bytes (bytes));
}

/* Damage that runs on, like a line of prose, is one place. */
static void
add_damage (McxPlaces *places, guint line)
{
  const GPtrArray *found = places->found;

  if (found->len == 0 ||
      !((McxContained *) found->pdata[found->len - 1])->error)
    mcx_places_fail (places, line,
        "this is not a MIKEY message in base64 or hex; check that it was "
        "copied whole, and begin a comment with #");
}

/* The message that the words of @run spell, or NULL. */
static GBytes *
decode (McxText run)
{
  g_autoptr (GBytes) bytes = mcx_base64_decode (run.start, mcx_text_size (run));

  if (!bytes || g_bytes_get_size (bytes) == 0 ||
      *(const guint8 *) g_bytes_get_data (bytes, NULL) != MCX_MIKEY_VERSION)
    return NULL;
  return g_steal_pointer (&bytes);
}

/* Takes the words of the first message in @run, or all if it is damaged. */
static McxText
take_message (McxText *run)
{
  McxText message = *run;
  McxText word;
  /* Only to measure: GLib's decoder reads a run of any length, once three more
   * digits have pushed out its last group. */
  guint8 *data = g_malloc (mcx_text_size (*run) / 4 * 3 + 6);
  gint state = 0;
  guint save = 0;
  gsize size = g_base64_decode_step (
      run->start, mcx_text_size (*run), data, &state, &save);
  size += g_base64_decode_step ("AAA", 3, data + size, &state, &save);
  g_autoptr (GBytes) bytes = g_bytes_new_take (data, size);
  gsize needed =
      (mcx_container_measure (mcx_reader_from_bytes (bytes)) * 4 + 2) / 3;

  for (gsize digits = 0; take_word (run, &word);) {
    McxText rest = *run;

    digits += mcx_text_size (word);
    mcx_text_skip_space (&rest);
    if (digits == needed && mcx_text_size (rest) > 0 && *rest.start != '=') {
      message.end = word.end;
      break;
    }
  }
  return message;
}

static void
add_message (McxPlaces *places, McxText words)
{
  GBytes *message = decode (words);

  if (message)
    mcx_places_add (places, words.line)->message = message;
  else
    add_damage (places, words.line);
}

/* Adds what @run holds, and leaves it empty. */
static void
flush (McxPlaces *places, McxText *run)
{
  if (mcx_text_size (*run) == 0)
    return;
  add_message (places, take_message (run));
  mcx_text_skip_space (run);
  if (mcx_text_size (*run) > 0)
    add_message (places, *run);
  run->start = run->end;
}

static gboolean
continues (McxText run, McxText word, const gchar *text_end)
{
  if (run.end[-1] == '=')
    return *word.start == '=';
  return !mcx_base64_has_header ((McxText){ word.start, text_end });
}

void
mcx_container_unpack_base64 (McxText text, McxPlaces *places)
{
  McxText run = { text.start, text.start };
  McxText word;

  while (!mcx_places_overflow (places) && take_word (&text, &word)) {
    if (is_separator (word)) {
      flush (places, &run);
    } else if (begins_comment ((McxText){ word.start, text.end })) {
      flush (places, &run);
      mcx_text_take_line (&text, &word);
    } else if (!mcx_base64_is_word (word)) {
      flush (places, &run);
      add_damage (places, word.line);
    } else if (mcx_text_size (run) > 0 && continues (run, word, text.end)) {
      run.end = word.end;
    } else {
      flush (places, &run);
      run = word;
    }
  }
  flush (places, &run);
}
