/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Base64 does not mark where one wrapped message ends and the next begins. So
 * the text is cut into runs of words at each sign of a beginning, and a run is
 * cut again where the message in it ends. Each byte is read a bounded number
 * of times. */
#include <string.h>

#include "base/text.h"
#include "container-form.h"
#include "numbers.h"

/* Enough to hold the fixed part of the common header. */
#define HEADER_DIGITS 16U

static const gchar *const prefixes[] = { "mikey", "a=key-mgmt:mikey",
  "a=key-mgmt:" };

/* A stretch of the text, and the line on which it begins. */
typedef struct {
  const gchar *start;
  const gchar *end;
  guint line;
} Span;

static gsize
span_size (Span span)
{
  return (gsize) (span.end - span.start);
}

static void
advance (Span *span)
{
  if (*span->start++ == '\n')
    span->line++;
}

static void
skip_space (Span *span)
{
  while (span_size (*span) > 0 && g_ascii_isspace (*span->start))
    advance (span);
}

/* Takes a comma, or all up to the next comma or white space. */
static gboolean
take_word (Span *text, Span *word)
{
  skip_space (text);
  if (span_size (*text) == 0)
    return FALSE;
  *word = *text;
  advance (text);
  while (*word->start != ',' && span_size (*text) > 0 && *text->start != ',' &&
      !g_ascii_isspace (*text->start))
    advance (text);
  word->end = text->start;
  return TRUE;
}

static gboolean
is_separator (Span word)
{
  for (gsize i = 0; i < G_N_ELEMENTS (prefixes); i++)
    if (span_size (word) == strlen (prefixes[i]) &&
        g_ascii_strncasecmp (word.start, prefixes[i], span_size (word)) == 0)
      return TRUE;
  return *word.start == ',';
}

static gboolean
is_base64 (Span word)
{
  for (const gchar *c = word.start; c < word.end; c++)
    if (!g_ascii_isalnum (*c) && *c != '+' && *c != '/' && *c != '=')
      return FALSE;
  return TRUE;
}

/* Whether @text begins with the header of a MIKEY-SAKKE message. Enough of it
 * is tested that a line inside a wrapped message does not pass by chance. */
static gboolean
begins_message (Span text)
{
  gchar digits[HEADER_DIGITS];

  if (*text.start != 'A')
    return FALSE;
  for (gsize i = 0; i < sizeof digits; i++) {
    skip_space (&text);
    if (span_size (text) == 0)
      return FALSE;
    digits[i] = *text.start++;
  }

  g_autoptr (GBytes) bytes = mcx_base64_decode (digits, sizeof digits);
  if (!bytes || g_bytes_get_size (bytes) != HEADER_DIGITS / 4 * 3)
    return FALSE;
  const guint8 *header = g_bytes_get_data (bytes, NULL);
  return header[0] == MCX_MIKEY_VERSION && header[1] == MCX_DATA_TYPE_SAKKE &&
      header[2] <= MCX_PAYLOAD_SAKKE &&
      (header[3] & 0x7fU) <= MCX_PRF_HMAC_SHA_256 &&
      header[9] <= MCX_MAP_GENERIC_ID;
}

/* Damage that runs on, like a line of prose, is one place. */
static void
add_damage (GPtrArray *places, guint line)
{
  if (places->len > 0 &&
      ((McxContained *) places->pdata[places->len - 1])->error)
    return;
  mcx_set_error (&mcx_places_add (places, line)->error, MCX_ERROR_MALFORMED,
      "this is not a MIKEY message in base64; check that it was copied whole");
}

/* The message that the words of @run spell, or NULL. */
static GBytes *
decode (Span run)
{
  g_autoptr (GBytes) bytes = mcx_base64_decode (run.start, span_size (run));

  if (!bytes || g_bytes_get_size (bytes) == 0 ||
      *(const guint8 *) g_bytes_get_data (bytes, NULL) != MCX_MIKEY_VERSION)
    return NULL;
  return g_steal_pointer (&bytes);
}

/* Takes the words of the first message in @run, or all if it is damaged. */
static Span
take_message (Span *run)
{
  Span message = *run;
  Span word;
  /* Only to measure: GLib's decoder reads a run of any length, once three more
   * digits have pushed out its last group. */
  guint8 *data = g_malloc (span_size (*run) / 4 * 3 + 6);
  gint state = 0;
  guint save = 0;
  gsize size =
      g_base64_decode_step (run->start, span_size (*run), data, &state, &save);
  size += g_base64_decode_step ("AAA", 3, data + size, &state, &save);
  g_autoptr (GBytes) bytes = g_bytes_new_take (data, size);
  gsize needed = (mcx_container_measure (bytes) * 4 + 2) / 3;

  for (gsize digits = 0; take_word (run, &word);) {
    Span rest = *run;

    digits += span_size (word);
    skip_space (&rest);
    if (digits == needed && span_size (rest) > 0 && *rest.start != '=') {
      message.end = word.end;
      break;
    }
  }
  return message;
}

static void
add_message (GPtrArray *places, Span words)
{
  GBytes *message = decode (words);

  if (message)
    mcx_places_add (places, words.line)->message = message;
  else
    add_damage (places, words.line);
}

/* Adds what @run holds, and leaves it empty. */
static void
flush (GPtrArray *places, Span *run)
{
  if (span_size (*run) == 0)
    return;
  add_message (places, take_message (run));
  skip_space (run);
  if (span_size (*run) > 0)
    add_message (places, *run);
  run->start = run->end;
}

static gboolean
continues (Span run, Span word, const gchar *text_end)
{
  if (run.end[-1] == '=')
    return *word.start == '=';
  return !begins_message ((Span){ word.start, text_end });
}

void
mcx_container_unpack_base64 (McxReader content, GPtrArray *places)
{
  if (content.size == 0)
    return;

  const gchar *start = (const gchar *) content.data;
  Span text = { start, start + content.size, 1 };
  Span run = { start, start };
  Span word;

  while (!mcx_places_overflow (places) && take_word (&text, &word)) {
    if (is_separator (word)) {
      flush (places, &run);
    } else if (!is_base64 (word)) {
      flush (places, &run);
      add_damage (places, word.line);
    } else if (span_size (run) > 0 && continues (run, word, text.end)) {
      run.end = word.end;
    } else {
      flush (places, &run);
      run = word;
    }
  }
  flush (places, &run);
}
