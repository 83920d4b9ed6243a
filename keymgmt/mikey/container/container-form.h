/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the forms of a container share. Each form adds to the places, and is one
 * row of the table in container.c. */
#pragma once

#include "container.h"

/* The fixed part of a message's common header. */
#define MCX_FIXED_HEADER_SIZE 10U

typedef struct McxPlaces McxPlaces;
typedef void (*McxUnpackFunc) (McxText content, McxPlaces *places);

struct McxPlaces {
  GPtrArray *found; /* McxContained */
  McxUnpackFunc unpack_any; /* reads content in whichever form it is */
  guint depth; /* of the content being read, within other content */
};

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
    McxPlaces *places, McxUnpackFunc unpack, McxText content);

/* The same for the @decoded bytes of some text, in any form. Every place in
 * them is at the @line of that text. */
void mcx_places_add_decoded (McxPlaces *places, GBytes *decoded, guint line);

/* The size of the message that @bytes begin with; 0 where it is damaged. */
gsize mcx_container_measure (McxReader bytes);

/* Whether @bytes begin with the header of a MIKEY-SAKKE message. Enough of it
 * is tested that the inside of a message does not pass by chance. */
gboolean mcx_container_has_header (McxReader bytes);

/* The same for @text in base64. */
gboolean mcx_base64_has_header (McxText text);

/* Whether @word has only the characters of base64. */
gboolean mcx_base64_is_word (McxText word);

/* Messages back to back, or with line ends between and after them. */
gboolean mcx_container_is_binary (McxText content);
void mcx_container_unpack_binary (McxText content, McxPlaces *places);

/* XML with GKTP elements (TS 24.481 7). */
gboolean mcx_container_is_xml (McxText content);
void mcx_container_unpack_gktp (McxText content, McxPlaces *places);

/* SIP messages, or a MIME entity cut out of one. */
gboolean mcx_container_is_sip (McxText content);
void mcx_container_unpack_sip (McxText content, McxPlaces *places);

/* A session description, or some lines of one. */
gboolean mcx_container_is_sdp (McxText content);
void mcx_container_unpack_sdp (McxText content, McxPlaces *places);

/* Messages in hex and in base64, with comments between them. */
void mcx_container_unpack_list (McxText content, McxPlaces *places);

/* Messages in base64, each on one line or wrapped, parted by white space or
 * commas, with or without "mikey " or "a=key-mgmt:" in front. */
void mcx_container_unpack_base64 (McxText content, McxPlaces *places);
