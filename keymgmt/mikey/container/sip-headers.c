/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sip-headers.h"

/* The compact forms are those of RFC 3261 7.3.3. */
static const struct {
  const gchar *name;
  McxSipField field;
} fields[] = {
  { "Content-Type", MCX_SIP_TYPE },
  { "c", MCX_SIP_TYPE },
  { "Content-Length", MCX_SIP_LENGTH },
  { "l", MCX_SIP_LENGTH },
  { "Content-Transfer-Encoding", MCX_SIP_TRANSFER },
  { "Content-Encoding", MCX_SIP_ENCODING },
  { "e", MCX_SIP_ENCODING },
};

gboolean
mcx_sip_is_start_line (McxSpan line)
{
  return mcx_span_has_prefix (line, "SIP/2.0 ") ||
      (mcx_span_has_suffix (line, " SIP/2.0") && *line.start != '#');
}

static gboolean
is_name_character (gchar c)
{
  return g_ascii_isalnum (c) || c == '-' || c == '_' || c == '.';
}

/* Takes a header's name and colon. */
static gboolean
take_field (McxSpan *line, McxSipField *field)
{
  McxSpan rest = *line, name = *line;

  if (!g_ascii_isalpha (mcx_span_at (rest, 0)))
    return FALSE;
  while (rest.start < rest.end && is_name_character (*rest.start))
    rest.start++;
  name.end = rest.start;
  mcx_span_skip_space (&rest);
  if (!mcx_span_take_prefix (&rest, ":"))
    return FALSE;
  *line = rest;
  *field = MCX_SIP_OTHER;
  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++)
    if (mcx_span_is (name, fields[i].name))
      *field = fields[i].field;
  return TRUE;
}

/* Blank lines get added and lost (the example of TS 33.179 9.1.3.2 has none),
 * so the headers end at the first line that cannot be one. Before any blank
 * line or Content-Type, such a line is the tail of a header that a mail
 * wrapped. */
McxSipHeaders
mcx_sip_take_headers (McxSpan *text)
{
  McxSipHeaders headers;
  McxSpan raw;
  McxSipField field = MCX_SIP_OTHER;
  gboolean blank = FALSE;

  for (McxSipField each = MCX_SIP_TYPE; each <= MCX_SIP_OTHER; each++)
    headers.values[each] = (McxSpan){ text->start, text->start, text->line };
  for (McxSpan rest = *text; mcx_span_take_line (&rest, &raw); *text = rest) {
    McxSpan line = mcx_span_trim (raw);
    McxSpan *value = &headers.values[field];
    gboolean folded =
        line.start > raw.start && (!blank || mcx_span_has_suffix (*value, ";"));

    if (mcx_sip_is_start_line (line))
      break;
    if (mcx_span_size (line) == 0) {
      blank = TRUE;
    } else if (take_field (&line, &field)) {
      headers.values[field] = mcx_span_trim (line);
      blank = FALSE;
    } else if (folded) {
      value->end = line.end;
    } else if (blank || mcx_span_size (headers.values[MCX_SIP_TYPE]) > 0) {
      break;
    }
  }
  return headers;
}

static McxSpan
take_value (McxSpan *text)
{
  mcx_span_skip_space (text);
  if (!mcx_span_take_prefix (text, "\""))
    return mcx_span_trim (mcx_span_take_until (text, ";"));

  McxSpan value = mcx_span_take_until (text, "\"");
  mcx_span_take_until (text, ";");
  return value;
}

McxSpan
mcx_sip_find_boundary (McxSpan parameters)
{
  while (mcx_span_take_prefix (&parameters, ";")) {
    McxSpan name = mcx_span_trim (mcx_span_take_until (&parameters, "=;"));
    McxSpan value;

    if (!mcx_span_take_prefix (&parameters, "="))
      continue;
    value = take_value (&parameters);
    if (mcx_span_is (name, "boundary"))
      return value;
  }
  return (McxSpan){ parameters.end, parameters.end, parameters.line };
}
