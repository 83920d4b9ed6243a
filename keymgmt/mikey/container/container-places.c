/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The list of what a container holds, and the limits on it. */
#include "base/input-limits.h"
#include "container-form.h"

McxContained *
mcx_places_add (McxPlaces *places, guint line)
{
  McxContained *place = g_new0 (McxContained, 1);

  place->line = line;
  g_ptr_array_add (places->found, place);
  return place;
}

gboolean
mcx_places_overflow (const McxPlaces *places)
{
  return places->found->len > MCX_MAX_FILE_MESSAGES;
}

void
mcx_places_descend (McxPlaces *places, McxUnpackFunc unpack, McxText content)
{
  if (places->depth == MCX_MAX_FILE_NESTING) {
    mcx_set_error (&mcx_places_add (places, content.line)->error,
        MCX_ERROR_LIMIT, "parts are nested deeper than the limit of %u",
        MCX_MAX_FILE_NESTING);
    return;
  }
  places->depth++;
  unpack (content, places);
  places->depth--;
}

void
mcx_places_add_decoded (McxPlaces *places, GBytes *decoded, guint line)
{
  guint first = places->found->len;

  mcx_places_descend (
      places, places->unpack_any, mcx_text_from_bytes (decoded, line));
  for (guint i = first; i < places->found->len; i++)
    ((McxContained *) places->found->pdata[i])->line = line;
}
