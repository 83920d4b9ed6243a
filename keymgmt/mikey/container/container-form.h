/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the forms of a container share. Each form adds to the places, and is one
 * row of the table in container.c. */
#pragma once

#include "base/span.h"
#include "container.h"

/* The fixed part of a message's common header. */
#define MCX_FIXED_HEADER_SIZE 10U

typedef struct {
  GPtrArray *found; /* McxContained */
  guint depth; /* of the content being read, within other content */
} McxPlaces;

typedef void (*McxUnpackFunc) (McxSpan content, McxPlaces *places);

/* Adds a place at @line, whose message or error the caller then sets. */
McxContained *mcx_places_add (McxPlaces *places, guint line);

/* Adds a place that is malformed: mcx_places_fail (places, line, format, ...)
 */
#define mcx_places_fail(places, line, ...) \
  mcx_set_error ( \
      &mcx_places_add (places, line)->error, MCX_ERROR_MALFORMED, __VA_ARGS__)

/* Whether @places is past its limit, so that a form is to stop. */
MCX_CHECKED gboolean mcx_places_overflow (const McxPlaces *places);

/* Runs @unpack one level deeper, or adds a refusal at the limit. */
void mcx_places_descend (
    McxPlaces *places, McxUnpackFunc unpack, McxSpan content);

/* The same for the @decoded bytes of some text, in any form. Every place in
 * them is at the @line of that text. */
void mcx_places_add_decoded (McxPlaces *places, GBytes *decoded, guint line);

/* Whichever form @content is in. */
void mcx_container_unpack_any (McxSpan content, McxPlaces *places);

/* The size of the message that @bytes begin with; 0 where it is damaged. */
gsize mcx_container_measure (McxReader bytes);

/* Whether @bytes begin with the header of a MIKEY-SAKKE message. Enough of it
 * is tested that the inside of a message does not pass by chance. */
gboolean mcx_container_has_header (McxReader bytes);

/* The same for @text in base64. */
gboolean mcx_base64_has_header (McxSpan text);

/* Whether @word has only the characters of base64. */
gboolean mcx_base64_is_word (McxSpan word);

/* Messages back to back, or with line ends between and after them. */
gboolean mcx_container_is_binary (McxSpan content);
void mcx_container_unpack_binary (McxSpan content, McxPlaces *places);

/* XML with GKTP elements (TS 24.481 7). */
gboolean mcx_container_is_xml (McxSpan content);
void mcx_container_unpack_gktp (McxSpan content, McxPlaces *places);

/* SIP messages, or a MIME entity cut out of one. */
gboolean mcx_container_is_sip (McxSpan content);
void mcx_container_unpack_sip (McxSpan content, McxPlaces *places);

/* A session description, or some lines of one. */
gboolean mcx_container_is_sdp (McxSpan content);
void mcx_container_unpack_sdp (McxSpan content, McxPlaces *places);

/* Messages in hex and in base64, with comments between them. */
void mcx_container_unpack_list (McxSpan content, McxPlaces *places);

/* Messages in base64, each on one line or wrapped, parted by white space or
 * commas, with or without "mikey " or "a=key-mgmt:" in front. */
void mcx_container_unpack_base64 (McxSpan content, McxPlaces *places);

/* Whether the trimmed @line is a row of a hex dump, with its offset. */
gboolean mcx_hex_is_dump (McxSpan line);

/* Takes the rows of one dump, which @text begins with, into @bytes. FALSE where
 * the rows do not fit their offsets, first at *@bad_line. */
MCX_CHECKED gboolean mcx_hex_take_dump (
    McxSpan *text, GByteArray *bytes, guint *bad_line);

/* Appends the hex digits that the trimmed @line spells, as a stream, a list or
 * a C string. FALSE at anything else, with those before it appended. */
gboolean mcx_hex_read_line (McxSpan line, GString *digits);
