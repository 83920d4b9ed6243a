/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text that is nothing but messages. Its lines are sorted into hex and base64,
 * which cannot be told apart line by line: so hex begins only where a message
 * can, and then lasts while the lines allow. */
#include "base/encoding.h"
#include "base/text.h"
#include "container-form.h"

/* Fewer may be the beginning of base64 that is wrapped narrowly. */
#define MIN_HEX_DIGITS 8U

typedef struct {
  McxPlaces *places;
  McxSpan base64; /* the lines that wait to be read as such */
  GString *hex; /* the digits that wait */
  guint hex_line;
  GString *digits; /* of the line at hand */
} List;

static void
flush (List *list)
{
  mcx_container_unpack_base64 (list->base64, list->places);
  list->base64.start = list->base64.end;
  if (list->hex->len == 0)
    return;

  g_autoptr (GBytes) bytes = mcx_hex_decode (list->hex->str, list->hex->len);
  if (bytes)
    mcx_places_add_decoded (list->places, bytes, list->hex_line);
  else
    mcx_places_fail (list->places, list->hex_line,
        "the hex has an odd number of digits; check that it was copied whole");
  g_string_truncate (list->hex, 0);
}

static void
add_dump (McxSpan *text, McxPlaces *places)
{
  GByteArray *array = g_byte_array_new ();
  guint line = text->line, bad_line;
  gboolean whole = mcx_hex_take_dump (text, array, &bad_line);
  g_autoptr (GBytes) bytes = g_byte_array_free_to_bytes (array);

  if (whole)
    mcx_places_add_decoded (places, bytes, line);
  else
    mcx_places_fail (places, bad_line,
        "the rows of the hex dump do not add up to this offset; check that "
        "none is missing or damaged");
}

static gboolean
has_header (const GString *digits)
{
  gsize size = 2 * MCX_FIXED_HEADER_SIZE;
  g_autoptr (GBytes) bytes =
      digits->len < size ? NULL : mcx_hex_decode (digits->str, size);

  return bytes && mcx_container_has_header (mcx_reader_from_bytes (bytes));
}

/* Takes the C around an array: "char x[] = {", or "int x_len = 3;". */
static gboolean
take_declaration (McxSpan *line)
{
  McxSpan rest = *line;
  McxSpan name = mcx_span_take_until (&rest, "=#;/");

  if (!mcx_span_take_prefix (&rest, "="))
    return FALSE;
  name = mcx_span_trim (name);
  if (mcx_span_has_suffix (name, "_len"))
    rest.start = rest.end;
  else if (!mcx_span_has_suffix (name, "]"))
    return FALSE;
  *line = mcx_span_trim (rest);
  return TRUE;
}

/* FALSE where @line is left to be base64. */
static gboolean
add_hex (List *list, McxSpan line)
{
  gboolean declared = take_declaration (&line);
  gboolean in_base64 = mcx_span_size (list->base64) > 0;
  GString *digits = g_string_truncate (list->digits, 0);
  gboolean clean = mcx_hex_read_line (line, digits);
  gboolean header = has_header (digits);

  if (declared || header || mcx_span_has_prefix (line, "/*"))
    flush (list);
  else if (!clean || in_base64 ||
      (list->hex->len == 0 && digits->len > 0 && digits->len < MIN_HEX_DIGITS &&
          digits->str[0] != '0'))
    return FALSE;

  if (!clean) {
    mcx_places_fail (list->places, line.line,
        "the hex has a character that is no digit, after %zu digits",
        digits->len);
    return TRUE;
  }
  if (list->hex->len == 0)
    list->hex_line = line.line;
  g_string_append_len (list->hex, digits->str, (gssize) digits->len);
  return TRUE;
}

static void
add_base64 (List *list, McxSpan line)
{
  if (mcx_span_size (list->base64) == 0) {
    flush (list);
    list->base64 = line;
  }
  list->base64.end = line.end;
}

/* Files that were joined keep their BOMs; C and DOS leave an end mark. */
static McxSpan
tidy (McxSpan line)
{
  mcx_span_take_prefix (&line, MCX_BOM);
  while (line.start < line.end && (!line.end[-1] || line.end[-1] == '\x1a'))
    line.end--;
  return mcx_span_trim (line);
}

void
mcx_container_unpack_list (McxSpan text, McxPlaces *places)
{
  g_autoptr (GString) hex = g_string_new (NULL);
  g_autoptr (GString) digits = g_string_new (NULL);
  List list = { places, { text.start, text.start }, hex, .digits = digits };
  McxSpan line;

  for (mcx_span_skip_space (&text);
       !mcx_places_overflow (places) && mcx_span_take_line (&text, &line);
       mcx_span_skip_space (&text)) {
    line = tidy (line);
    if (mcx_span_has_prefix (line, "#") || mcx_span_has_prefix (line, ";")) {
      flush (&list);
    } else if (mcx_hex_is_dump (line)) {
      flush (&list);
      text = (McxSpan){ line.start, text.end, line.line };
      add_dump (&text, places);
    } else if (mcx_span_size (line) > 0 && !add_hex (&list, line)) {
      add_base64 (&list, line);
    }
  }
  flush (&list);
}
