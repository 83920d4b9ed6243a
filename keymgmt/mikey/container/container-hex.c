/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ways in which Wireshark, xxd, hexdump, od and tcpdump write bytes. */
#include <string.h>

#include "container-form.h"

#define MIN_OFFSET_DIGITS 4U
#define MAX_OFFSET_DIGITS 8U
/* A dump may put a second space after each group of this many bytes. */
#define GROUP_SIZE 8U

static gsize
count_digits (McxSpan text)
{
  gsize count = 0;

  while (g_ascii_isxdigit (mcx_span_at (text, count)))
    count++;
  return count;
}

/* Takes up to @most digits in @base. */
static guint
take_number (McxSpan *text, guint base, gsize most)
{
  guint number = 0;

  for (; most > 0; most--, text->start++) {
    guint digit = (guint) g_ascii_xdigit_value (mcx_span_at (*text, 0));

    if (digit >= base)
      break;
    number = number * base + digit;
  }
  return number;
}

static gboolean
take_offset (McxSpan *row, guint *offset)
{
  mcx_span_take_prefix (row, "0x");
  gsize count = count_digits (*row);

  if (count < MIN_OFFSET_DIGITS || count > MAX_OFFSET_DIGITS)
    return FALSE;
  *offset = take_number (row, 16, count);
  mcx_span_take_prefix (row, ":");
  return mcx_span_size (*row) == 0 || g_ascii_isspace (*row->start);
}

/* "011a 0501" is bytes, so an offset must be 0 or stand apart. */
gboolean
mcx_hex_is_dump (McxSpan line)
{
  guint offset;

  return take_offset (&line, &offset) &&
      count_digits (mcx_span_trim (line)) >= 2 &&
      (offset == 0 || line.start[-1] == ':' ||
          mcx_span_has_prefix (line, "  "));
}

/* The text column may look like hex, so this may read on into it. The caller
 * cuts the row to its width. */
static void
read_row (McxSpan row, GByteArray *bytes)
{
  guint first = bytes->len;

  mcx_span_skip_space (&row);
  for (gsize count; (count = count_digits (row)) > 0 && count % 2 == 0;) {
    if (count < mcx_span_size (row) && !g_ascii_isspace (row.start[count]))
      return;
    for (; count > 0; count -= 2)
      g_byte_array_append (
          bytes, &(guint8){ (guint8) take_number (&row, 16, 2) }, 1);
    mcx_span_advance (&row, 1);
    if ((bytes->len - first) % GROUP_SIZE == 0)
      mcx_span_take_prefix (&row, " ");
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

gboolean
mcx_hex_take_dump (McxSpan *text, GByteArray *bytes, guint *bad_line)
{
  Dump dump = { bytes };
  McxSpan rest = *text, row;
  guint offset, rows = 0;

  *bad_line = 0;
  for (; mcx_span_take_line (&rest, &row); *text = rest) {
    dump.credit += mcx_span_size (row) / 2;
    row = mcx_span_trim (row);
    dump.squeezed |= mcx_span_is (row, "*");
    if (mcx_span_size (row) == 0 || mcx_span_is (row, "*"))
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
take_escape (McxSpan *text)
{
  static const gchar letters[] = "abfnrtv", controls[] = "\a\b\f\n\r\t\v";

  if (g_ascii_isdigit (*text->start))
    return take_number (text, 8, 3);
  if (mcx_span_take_prefix (text, "x"))
    return take_number (text, 16, 2);

  const gchar *letter = strchr (letters, *text->start++);
  return (guint8) (letter ? controls[letter - letters] : text->start[-1]);
}

static void
append_byte (GString *digits, guint byte)
{
  static const gchar hex[] = "0123456789abcdef";

  g_string_append_c (digits, hex[byte >> 4 & 0xf]);
  g_string_append_c (digits, hex[byte & 0xf]);
}

/* Takes the inside of a C string, and its closing quote. */
static void
take_string (McxSpan *line, GString *digits)
{
  while (mcx_span_size (*line) > 0 && !mcx_span_take_prefix (line, "\"")) {
    guint8 c = (guint8) *line->start++;

    if (c != '\\')
      append_byte (digits, c);
    else if (mcx_span_size (*line) > 0)
      append_byte (digits, take_escape (line));
  }
}

/* Takes a number or a separator. "0x1" in an array is a whole byte. */
static gboolean
take_item (McxSpan *line, GString *digits)
{
  gboolean marked = mcx_span_take_prefix (line, "0x");
  gsize count = count_digits (*line);

  if (count == 0) {
    gchar c = mcx_span_at (*line, 0);

    mcx_span_advance (line, 1);
    return !marked && c && strchr (" \t:,-{};\"'\\", c);
  }
  if (marked && count == 1)
    g_string_append_c (digits, '0');
  g_string_append_len (digits, line->start, (gssize) count);
  line->start += count;
  return TRUE;
}

static gboolean
begins_remark (McxSpan text)
{
  return mcx_span_has_prefix (text, "#") || mcx_span_has_prefix (text, "/*") ||
      mcx_span_has_prefix (text, "// ");
}

gboolean
mcx_hex_read_line (McxSpan line, GString *digits)
{
  gboolean in_c = mcx_span_contains (line, "\\x");

  while (mcx_span_size (line) > 0 && !begins_remark (line)) {
    if (mcx_span_has_prefix (line, "\\x") ||
        (in_c && mcx_span_take_prefix (&line, "\"")))
      take_string (&line, digits);
    else if (!take_item (&line, digits))
      return FALSE;
  }
  return TRUE;
}
