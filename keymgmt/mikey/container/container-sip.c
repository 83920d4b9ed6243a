/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SIP messages (RFC 3261 7) and their MIME bodies (RFC 2046 5.1), as they are
 * on the wire, or after an editor or a log has had them. */
#include <string.h>

#include "base/text.h"
#include "container-form.h"
#include "sip-headers.h"

/* How far past a body a start line is looked for. */
#define MAX_LOOKAHEAD 256U

static gboolean
is_delimiter (McxSpan line, McxSpan boundary, gboolean *last)
{
  gsize size = mcx_span_size (boundary);

  line = mcx_span_trim (line);
  if (!mcx_span_take_prefix (&line, "--") || mcx_span_size (line) < size ||
      memcmp (line.start, boundary.start, size) != 0)
    return FALSE;
  line.start += size;
  /* One dash is how TS 33.179 9.1.3.2 prints it. */
  *last = mcx_span_is (line, "--") || mcx_span_is (line, "-");
  return *last || mcx_span_size (line) == 0;
}

static void unpack_entity (McxSpan entity, McxPlaces *places);

static void
unpack_multipart (McxSpan body, McxSpan boundary, McxPlaces *places)
{
  McxSpan part = { 0 }, line;
  gboolean last = FALSE;

  while (mcx_span_size (boundary) > 0 && !last &&
      !mcx_places_overflow (places) && mcx_span_take_line (&body, &line)) {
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
unpack_mikey (McxSpan body, McxPlaces *places)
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
unpack_xml (McxSpan body, McxPlaces *places)
{
  while (body.start < body.end && body.end[-1] != '>')
    body.end--;
  if (mcx_span_contains (body, "GKTP"))
    mcx_container_unpack_gktp (body, places);
}

/* NULL for a type that carries no key. */
static McxUnpackFunc
find_reader (McxSpan type)
{
  if (mcx_span_is (type, "application/mikey"))
    return unpack_mikey;
  if (mcx_span_is (type, "application/sdp") || mcx_span_size (type) == 0)
    return mcx_container_unpack_sdp;
  return mcx_span_has_suffix (type, "xml") ? unpack_xml : NULL;
}

static void
unpack_body (const McxSipHeaders *headers, McxSpan body, McxPlaces *places)
{
  McxSpan parameters = headers->values[MCX_SIP_TYPE];
  McxSpan type = mcx_span_trim (mcx_span_take_until (&parameters, ";"));
  McxSpan encoding = mcx_span_trim (headers->values[MCX_SIP_ENCODING]);
  McxUnpackFunc unpack = find_reader (type);
  g_autoptr (GBytes) decoded = unpack && unpack != unpack_mikey &&
          mcx_span_is (
              mcx_span_trim (headers->values[MCX_SIP_TRANSFER]), "base64")
      ? mcx_base64_decode (body.start, mcx_span_size (body))
      : NULL;

  if (mcx_span_size (encoding) > 0 && !mcx_span_is (encoding, "identity"))
    mcx_places_fail (places, encoding.line,
        "the body has a Content-Encoding; save it uncompressed");
  else if (mcx_span_has_prefix (type, "multipart/"))
    unpack_multipart (body, mcx_sip_find_boundary (parameters), places);
  else if (unpack)
    unpack (decoded ? mcx_span_from_bytes (decoded, body.line) : body, places);
}

static void
unpack_entity (McxSpan entity, McxPlaces *places)
{
  McxSipHeaders headers = mcx_sip_take_headers (&entity);

  unpack_body (&headers, entity, places);
}

/* Takes all before the next start line. */
static McxSpan
take_to_start_line (McxSpan *text)
{
  McxSpan taken = *text, line;

  for (McxSpan rest = *text; mcx_span_take_line (&rest, &line) &&
       !mcx_sip_is_start_line (mcx_span_trim (line));)
    *text = rest;
  taken.end = text->start;
  return taken;
}

/* Content-Length is wrong once line ends have been converted. It is believed
 * where a binary message ends there, or the next SIP message begins. */
static gboolean
is_length_right (McxSpan text, gsize length)
{
  if (length > mcx_span_size (text))
    return FALSE;
  McxSpan after = { text.start + length, text.end }, line;

  after.end = after.start + MIN (mcx_span_size (after), MAX_LOOKAHEAD);
  return (length > 0 &&
             mcx_container_measure (mcx_span_to_reader (text)) == length) ||
      (g_ascii_isupper (mcx_span_at (after, 0)) &&
          mcx_span_take_line (&after, &line) && mcx_sip_is_start_line (line));
}

static McxSpan
take_body (McxSpan *text, const McxSipHeaders *headers)
{
  McxSpan digits = mcx_span_trim (headers->values[MCX_SIP_LENGTH]),
          body = *text;
  gsize length = 0;

  for (; g_ascii_isdigit (mcx_span_at (digits, 0)) &&
       length <= mcx_span_size (body);
       digits.start++)
    length = length * 10 + (gsize) (*digits.start - '0');
  if (!is_length_right (body, length))
    return take_to_start_line (text);
  mcx_span_advance (text, length);
  body.end = text->start;
  return body;
}

static gboolean
is_sign (McxSpan line)
{
  return mcx_sip_is_start_line (line) ||
      mcx_span_has_prefix (line, "Content-Type:");
}

gboolean
mcx_container_is_sip (McxSpan content)
{
  return mcx_span_has_line (content, is_sign);
}

/* What is cut out of a message: a multipart body, or headers and a body. */
static void
unpack_excerpt (McxSpan text, McxPlaces *places)
{
  McxSpan rest = mcx_span_trim (text), boundary;

  if (mcx_span_take_prefix (&rest, "--") &&
      mcx_span_take_line (&rest, &boundary))
    unpack_multipart (text, mcx_span_trim (boundary), places);
  else
    unpack_entity (text, places);
}

void
mcx_container_unpack_sip (McxSpan text, McxPlaces *places)
{
  McxSpan line, before = take_to_start_line (&text);

  if (mcx_span_size (text) == 0)
    unpack_excerpt (before, places);
  while (!mcx_places_overflow (places) && mcx_span_take_line (&text, &line)) {
    McxSipHeaders headers = mcx_sip_take_headers (&text);

    unpack_body (&headers, take_body (&text, &headers), places);
    take_to_start_line (&text);
  }
}
