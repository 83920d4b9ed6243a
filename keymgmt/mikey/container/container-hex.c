/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Hex as Wireshark, xxd, hexdump, od and tcpdump write it, and lists that mix
 * it with base64. */
#include <string.h>

#include "base/text.h"
#include "container-form.h"

#define MIN_OFFSET_DIGITS 4U
#define MAX_OFFSET_DIGITS 8U
/* A dump may put a second space after each group of this many bytes. */
#define GROUP_SIZE 8U

static gsize
count_digits (McxText text)
{
  gsize count = 0;

  while (g_ascii_isxdigit (mcx_text_at (text, count)))
    count++;
  return count;
}

/* Takes up to @most digits in @base. */
static guint
take_number (McxText *text, guint base, gsize most)
{
  guint number = 0;

  for (; most > 0; most--, text->start++) {
    guint digit = (guint) g_ascii_xdigit_value (mcx_text_at (*text, 0));

    if (digit >= base)
      break;
    number = number * base + digit;
  }
  return number;
}

static gboolean
take_offset (McxText *row, guint *offset)
{
  mcx_text_take_prefix (row, "0x");
  gsize count = count_digits (*row);

  if (count < MIN_OFFSET_DIGITS || count > MAX_OFFSET_DIGITS)
    return FALSE;
  *offset = take_number (row, 16, count);
  mcx_text_take_prefix (row, ":");
  return mcx_text_size (*row) == 0 || g_ascii_isspace (*row->start);
}

/* Whether the trimmed @line is a row of a hex dump. "011a 0501" is bytes, so an
 * offset must be 0 or stand apart. */
static gboolean
is_dump (McxText line)
{
  guint offset;

  return take_offset (&line, &offset) &&
      count_digits (mcx_text_trim (line)) >= 2 &&
      (offset == 0 || line.start[-1] == ':' ||
          mcx_text_has_prefix (line, "  "));
}

/* The text column may look like hex, so this may read on into it. The caller
 * cuts the row to its width. */
static void
read_row (McxText row, GByteArray *bytes)
{
  guint first = bytes->len;

  mcx_text_skip_space (&row);
  for (gsize count; (count = count_digits (row)) > 0 && count % 2 == 0;) {
    if (count < mcx_text_size (row) && !g_ascii_isspace (row.start[count]))
      return;
    for (; count > 0; count -= 2)
      g_byte_array_append (
          bytes, &(guint8){ (guint8) take_number (&row, 16, 2) }, 1);
    mcx_text_advance (&row, 1);
    if ((bytes->len - first) % GROUP_SIZE == 0)
      mcx_text_take_prefix (&row, " ");
  }
}

typedef struct {
  GByteArray *bytes;
  guint origin; /* the first row's offset */
  guint row; /* where the last row begins in bytes */
  guint width; /* of the row before that, or 0 */
  gboolean squeezed; /* a "*" stands for repeats of the last row */
  gsize credit; /* the bytes that repeats may add: half of the text */
} Dump;

static void
cut_row (Dump *dump, guint width)
{
  if (width > 0 && dump->bytes->len - dump->row > width)
    g_byte_array_set_size (dump->bytes, dump->row + width);
}

/* Makes the last row end at @end, where the next one begins. */
static gboolean
close_row (Dump *dump, guint end)
{
  GByteArray *bytes = dump->bytes;

  if (end <= dump->row)
    return FALSE;
  if (!dump->squeezed)
    dump->width = end - dump->row;
  cut_row (dump, dump->width);

  guint width = bytes->len - dump->row;
  if (dump->squeezed && width > 0 && end > bytes->len &&
      end - bytes->len <= dump->credit) {
    guint from = bytes->len;

    dump->credit -= end - from;
    g_byte_array_set_size (bytes, end);
    for (guint i = from; i < end; i++)
      bytes->data[i] = bytes->data[i - width];
  }
  dump->row = bytes->len;
  dump->squeezed = FALSE;
  return bytes->len == end;
}

/* Takes the rows of one dump, which @text begins with, into @bytes. FALSE where
 * the rows do not fit their offsets, first at *@bad_line. */
static gboolean
take_dump (McxText *text, GByteArray *bytes, guint *bad_line)
{
  Dump dump = { bytes };
  McxText rest = *text, row;
  guint offset, rows = 0;

  *bad_line = 0;
  for (; mcx_text_take_line (&rest, &row); *text = rest) {
    dump.credit += mcx_text_size (row) / 2;
    row = mcx_text_trim (row);
    dump.squeezed |= mcx_text_is (row, "*");
    if (mcx_text_size (row) == 0 || mcx_text_is (row, "*"))
      continue;
    if (!take_offset (&row, &offset) || (rows > 0 && offset <= dump.origin))
      break;
    if (rows++ == 0)
      dump.origin = offset;
    else if (!*bad_line && !close_row (&dump, offset - dump.origin))
      *bad_line = row.line;
    read_row (row, bytes);
  }
  cut_row (&dump, dump.width);
  return *bad_line == 0;
}

/* Takes what follows a backslash in a C string. */
static guint
take_escape (McxText *text)
{
  static const gchar letters[] = "abfnrtv", controls[] = "\a\b\f\n\r\t\v";

  if (g_ascii_isdigit (*text->start))
    return take_number (text, 8, 3);
  if (mcx_text_take_prefix (text, "x"))
    return take_number (text, 16, 2);

  const gchar *letter = strchr (letters, *text->start++);
  return (guint8) (letter ? controls[letter - letters] : text->start[-1]);
}

/* Takes the inside of a C string, and its closing quote. */
static void
take_string (McxText *line, GString *digits)
{
  static const gchar hex[] = "0123456789abcdef";

  while (mcx_text_size (*line) > 0 && !mcx_text_take_prefix (line, "\"")) {
    guint8 c = (guint8) *line->start++;

    if (c == '\\') {
      if (mcx_text_size (*line) == 0)
        return;
      c = (guint8) take_escape (line);
    }
    g_string_append_c (digits, hex[c >> 4]);
    g_string_append_c (digits, hex[c & 0xf]);
  }
}

/* Takes a number or a separator. "0x1" in an array is a whole byte. */
static gboolean
take_item (McxText *line, GString *digits)
{
  gboolean marked = mcx_text_take_prefix (line, "0x");
  gsize count = count_digits (*line);

  if (count == 0) {
    gchar c = mcx_text_at (*line, 0);

    mcx_text_advance (line, 1);
    return !marked && c && strchr (" \t:,-{};\"'\\", c);
  }
  if (marked && count == 1)
    g_string_append_c (digits, '0');
  g_string_append_len (digits, line->start, (gssize) count);
  line->start += count;
  return TRUE;
}

static gboolean
begins_remark (McxText text)
{
  return mcx_text_has_prefix (text, "#") || mcx_text_has_prefix (text, "/*") ||
      mcx_text_has_prefix (text, "// ");
}

/* Appends the hex digits that the trimmed @line spells, as a stream, a list or
 * a C string. FALSE at anything else, with those before it appended. */
static gboolean
read_line (McxText line, GString *digits)
{
  gboolean in_c = mcx_text_contains (line, "\\x");

  while (mcx_text_size (line) > 0 && !begins_remark (line)) {
    if (mcx_text_has_prefix (line, "\\x") ||
        (in_c && mcx_text_take_prefix (&line, "\"")))
      take_string (&line, digits);
    else if (!take_item (&line, digits))
      return FALSE;
  }
  return TRUE;
}

/* Text that is nothing but messages. Its lines are sorted into hex and base64,
 * which cannot be told apart line by line: so hex begins only where a message
 * can, and then lasts while the lines allow. */

/* Fewer may be the beginning of base64 that is wrapped narrowly. */
#define MIN_HEX_DIGITS 8U

typedef struct {
  McxPlaces *places;
  McxText base64; /* the lines that wait to be read as such */
  GString *hex; /* the digits that wait */
  guint hex_line;
  GString *digits; /* of the line at hand */
} LineList;

static void
flush (LineList *list)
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
add_dump (McxText *text, McxPlaces *places)
{
  GByteArray *array = g_byte_array_new ();
  guint line = text->line, bad_line;
  gboolean whole = take_dump (text, array, &bad_line);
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
take_declaration (McxText *line)
{
  McxText rest = *line;
  McxText name = mcx_text_take_until (&rest, "=#;/");

  if (!mcx_text_take_prefix (&rest, "="))
    return FALSE;
  name = mcx_text_trim (name);
  if (mcx_text_has_suffix (name, "_len"))
    rest.start = rest.end;
  else if (!mcx_text_has_suffix (name, "]"))
    return FALSE;
  *line = mcx_text_trim (rest);
  return TRUE;
}

/* FALSE where @line is left to be base64. */
static gboolean
add_hex (LineList *list, McxText line)
{
  gboolean declared = take_declaration (&line);
  gboolean in_base64 = mcx_text_size (list->base64) > 0;
  GString *digits = g_string_truncate (list->digits, 0);
  gboolean clean = read_line (line, digits);
  gboolean header = has_header (digits);

  if (declared || header || mcx_text_has_prefix (line, "/*"))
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
add_base64 (LineList *list, McxText line)
{
  if (mcx_text_size (list->base64) == 0) {
    flush (list);
    list->base64 = line;
  }
  list->base64.end = line.end;
}

/* Files that were joined keep their BOMs; C and DOS leave an end mark. */
static McxText
tidy (McxText line)
{
  mcx_text_take_prefix (&line, MCX_BOM);
  while (line.start < line.end && (!line.end[-1] || line.end[-1] == '\x1a'))
    line.end--;
  return mcx_text_trim (line);
}

void
mcx_container_unpack_list (McxText text, McxPlaces *places)
{
  g_autoptr (GString) hex = g_string_new (NULL);
  g_autoptr (GString) digits = g_string_new (NULL);
  LineList list = { places, { text.start, text.start }, hex, .digits = digits };
  McxText line;

  for (mcx_text_skip_space (&text);
       !mcx_places_overflow (places) && mcx_text_take_line (&text, &line);
       mcx_text_skip_space (&text)) {
    line = tidy (line);
    if (mcx_text_has_prefix (line, "#") || mcx_text_has_prefix (line, ";")) {
      flush (&list);
    } else if (is_dump (line)) {
      flush (&list);
      text = (McxText){ line.start, text.end, line.line };
      add_dump (&text, places);
    } else if (mcx_text_size (line) > 0 && !add_hex (&list, line)) {
      add_base64 (&list, line);
    }
  }
  flush (&list);
}
