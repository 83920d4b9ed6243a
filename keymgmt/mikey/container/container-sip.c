/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SIP messages (RFC 3261 7) and their MIME bodies (RFC 2046 5.1), as they are
 * on the wire, or after an editor or a log has had them. */
#include <string.h>

#include "base/text.h"
#include "container-form.h"

/* The headers of a SIP message or MIME part that describe its body. */
typedef enum {
  SIP_TYPE,
  SIP_LENGTH,
  SIP_TRANSFER,
  SIP_ENCODING,
  SIP_OTHER
} SipField;

/* Each field's value, with its folds; empty where it is absent. */
typedef struct {
  McxText values[SIP_OTHER + 1];
} SipHeaders;

/* The compact forms are those of RFC 3261 7.3.3. */
static const struct {
  const gchar *name;
  SipField field;
} fields[] = {
  { "Content-Type", SIP_TYPE },
  { "c", SIP_TYPE },
  { "Content-Length", SIP_LENGTH },
  { "l", SIP_LENGTH },
  { "Content-Transfer-Encoding", SIP_TRANSFER },
  { "Content-Encoding", SIP_ENCODING },
  { "e", SIP_ENCODING },
};

gboolean
mcx_sip_is_start_line (McxText line)
{
  return mcx_text_has_prefix (line, "SIP/2.0 ") ||
      (mcx_text_has_suffix (line, " SIP/2.0") && *line.start != '#');
}

static gboolean
is_name_character (gchar c)
{
  return g_ascii_isalnum (c) || c == '-' || c == '_' || c == '.';
}

/* Takes a header's name and colon. */
static gboolean
take_field (McxText *line, SipField *field)
{
  McxText rest = *line, name = *line;

  if (!g_ascii_isalpha (mcx_text_at (rest, 0)))
    return FALSE;
  while (rest.start < rest.end && is_name_character (*rest.start))
    rest.start++;
  name.end = rest.start;
  mcx_text_skip_space (&rest);
  if (!mcx_text_take_prefix (&rest, ":"))
    return FALSE;
  *line = rest;
  *field = SIP_OTHER;
  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++)
    if (mcx_text_is (name, fields[i].name))
      *field = fields[i].field;
  return TRUE;
}

/* Takes the headers that @text begins with, and the blank lines after them.
 * Blank lines get added and lost (the example of TS 33.179 9.1.3.2 has none),
 * so the headers end at the first line that cannot be one. Before any blank
 * line or Content-Type, such a line is the tail of a header that a mail
 * wrapped. */
static SipHeaders
take_headers (McxText *text)
{
  SipHeaders headers;
  McxText raw;
  SipField field = SIP_OTHER;
  gboolean blank = FALSE;

  for (SipField each = SIP_TYPE; each <= SIP_OTHER; each++)
    headers.values[each] = (McxText){ text->start, text->start, text->line };
  for (McxText rest = *text; mcx_text_take_line (&rest, &raw); *text = rest) {
    McxText line = mcx_text_trim (raw);
    McxText *value = &headers.values[field];
    gboolean folded =
        line.start > raw.start && (!blank || mcx_text_has_suffix (*value, ";"));

    if (mcx_sip_is_start_line (line))
      break;
    if (mcx_text_size (line) == 0) {
      blank = TRUE;
    } else if (take_field (&line, &field)) {
      headers.values[field] = mcx_text_trim (line);
      blank = FALSE;
    } else if (folded) {
      value->end = line.end;
    } else if (blank || mcx_text_size (headers.values[SIP_TYPE]) > 0) {
      break;
    }
  }
  return headers;
}

static McxText
take_value (McxText *text)
{
  mcx_text_skip_space (text);
  if (!mcx_text_take_prefix (text, "\""))
    return mcx_text_trim (mcx_text_take_until (text, ";"));

  McxText value = mcx_text_take_until (text, "\"");
  mcx_text_take_until (text, ";");
  return value;
}

/* The boundary among the @parameters of a Content-Type, from their first
 * semicolon; empty where there is none. */
static McxText
find_boundary (McxText parameters)
{
  while (mcx_text_take_prefix (&parameters, ";")) {
    McxText name = mcx_text_trim (mcx_text_take_until (&parameters, "=;"));
    McxText value;

    if (!mcx_text_take_prefix (&parameters, "="))
      continue;
    value = take_value (&parameters);
    if (mcx_text_is (name, "boundary"))
      return value;
  }
  return (McxText){ parameters.end, parameters.end, parameters.line };
}

/* How far past a body a start line is looked for. */
#define MAX_LOOKAHEAD 256U

static gboolean
is_delimiter (McxText line, McxText boundary, gboolean *last)
{
  gsize size = mcx_text_size (boundary);

  line = mcx_text_trim (line);
  if (!mcx_text_take_prefix (&line, "--") || mcx_text_size (line) < size ||
      memcmp (line.start, boundary.start, size) != 0)
    return FALSE;
  line.start += size;
  /* One dash is how TS 33.179 9.1.3.2 prints it. */
  *last = mcx_text_is (line, "--") || mcx_text_is (line, "-");
  return *last || mcx_text_size (line) == 0;
}

static void unpack_entity (McxText entity, McxPlaces *places);

static void
unpack_multipart (McxText body, McxText boundary, McxPlaces *places)
{
  McxText part = { 0 }, line;
  gboolean last = FALSE;

  while (mcx_text_size (boundary) > 0 && !last &&
      !mcx_places_overflow (places) && mcx_text_take_line (&body, &line)) {
    if (!is_delimiter (line, boundary, &last))
      continue;
    part.end = line.start;
    if (part.start)
      mcx_places_descend (places, unpack_entity, part);
    part = body;
  }
  if (!part.start)
    mcx_places_fail (places, boundary.line,
        "the multipart body has no line with the boundary of its Content-Type");
  else if (!last)
    mcx_places_descend (places, unpack_entity, part);
}

/* A part is one message, so text after that is a log's, and no damage. */
static void
unpack_mikey (McxText body, McxPlaces *places)
{
  GPtrArray *found = places->found;
  guint first = found->len;

  if (mcx_container_is_binary (body))
    mcx_container_unpack_binary (body, places);
  else
    mcx_container_unpack_list (body, places);
  if (found->len == first)
    mcx_places_fail (places, body.line, "the application/mikey part is empty");
  while (found->len > first + 1 && !mcx_places_overflow (places) &&
      ((McxContained *) found->pdata[found->len - 1])->error)
    g_ptr_array_remove_index (found, found->len - 1);
}

/* The faults of other XML are not ours, nor is what a log puts after it. */
static void
unpack_xml (McxText body, McxPlaces *places)
{
  while (body.start < body.end && body.end[-1] != '>')
    body.end--;
  if (mcx_text_contains (body, "GKTP"))
    mcx_container_unpack_gktp (body, places);
}

/* NULL for a type that carries no key. */
static McxUnpackFunc
find_reader (McxText type)
{
  if (mcx_text_is (type, "application/mikey"))
    return unpack_mikey;
  if (mcx_text_is (type, "application/sdp") || mcx_text_size (type) == 0)
    return mcx_container_unpack_sdp;
  return mcx_text_has_suffix (type, "xml") ? unpack_xml : NULL;
}

static void
unpack_body (const SipHeaders *headers, McxText body, McxPlaces *places)
{
  McxText parameters = headers->values[SIP_TYPE];
  McxText type = mcx_text_trim (mcx_text_take_until (&parameters, ";"));
  McxText encoding = mcx_text_trim (headers->values[SIP_ENCODING]);
  McxUnpackFunc unpack = find_reader (type);
  g_autoptr (GBytes) decoded = unpack && unpack != unpack_mikey &&
          mcx_text_is (mcx_text_trim (headers->values[SIP_TRANSFER]), "base64")
      ? mcx_base64_decode (body.start, mcx_text_size (body))
      : NULL;

  if (mcx_text_size (encoding) > 0 && !mcx_text_is (encoding, "identity"))
    mcx_places_fail (places, encoding.line,
        "the body has a Content-Encoding; save it uncompressed");
  else if (mcx_text_has_prefix (type, "multipart/"))
    unpack_multipart (body, find_boundary (parameters), places);
  else if (unpack)
    unpack (decoded ? mcx_text_from_bytes (decoded, body.line) : body, places);
}

static void
unpack_entity (McxText entity, McxPlaces *places)
{
  SipHeaders headers = take_headers (&entity);

  unpack_body (&headers, entity, places);
}

/* Takes all before the next start line. */
static McxText
take_to_start_line (McxText *text)
{
  McxText taken = *text, line;

  for (McxText rest = *text; mcx_text_take_line (&rest, &line) &&
       !mcx_sip_is_start_line (mcx_text_trim (line));)
    *text = rest;
  taken.end = text->start;
  return taken;
}

/* Content-Length is wrong once line ends have been converted. It is believed
 * where a binary message ends there, or the next SIP message begins. */
static gboolean
is_length_right (McxText text, gsize length)
{
  if (length > mcx_text_size (text))
    return FALSE;
  McxText after = { text.start + length, text.end }, line;

  after.end = after.start + MIN (mcx_text_size (after), MAX_LOOKAHEAD);
  return (length > 0 &&
             mcx_container_measure (mcx_text_to_reader (text)) == length) ||
      (g_ascii_isupper (mcx_text_at (after, 0)) &&
          mcx_text_take_line (&after, &line) && mcx_sip_is_start_line (line));
}

static McxText
take_body (McxText *text, const SipHeaders *headers)
{
  McxText digits = mcx_text_trim (headers->values[SIP_LENGTH]), body = *text;
  gsize length = 0;

  for (; g_ascii_isdigit (mcx_text_at (digits, 0)) &&
       length <= mcx_text_size (body);
       digits.start++)
    length = length * 10 + (gsize) (*digits.start - '0');
  if (!is_length_right (body, length))
    return take_to_start_line (text);
  mcx_text_advance (text, length);
  body.end = text->start;
  return body;
}

static gboolean
is_sign (McxText line)
{
  return mcx_sip_is_start_line (line) ||
      mcx_text_has_prefix (line, "Content-Type:");
}

gboolean
mcx_container_is_sip (McxText content)
{
  return mcx_text_has_line (content, is_sign);
}

/* What is cut out of a message: a multipart body, or headers and a body. */
static void
unpack_excerpt (McxText text, McxPlaces *places)
{
  McxText rest = mcx_text_trim (text), boundary;

  if (mcx_text_take_prefix (&rest, "--") &&
      mcx_text_take_line (&rest, &boundary))
    unpack_multipart (text, mcx_text_trim (boundary), places);
  else
    unpack_entity (text, places);
}

void
mcx_container_unpack_sip (McxText text, McxPlaces *places)
{
  McxText line, before = take_to_start_line (&text);

  if (mcx_text_size (text) == 0)
    unpack_excerpt (before, places);
  while (!mcx_places_overflow (places) && mcx_text_take_line (&text, &line)) {
    SipHeaders headers = take_headers (&text);

    unpack_body (&headers, take_body (&text, &headers), places);
    take_to_start_line (&text);
  }
}
