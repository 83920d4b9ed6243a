/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "container.h"

#include "base/input-limits.h"
#include "container-form.h"
#include "message.h"

static void
contained_free (gpointer data)
{
  McxContained *place = data;

  g_clear_pointer (&place->message, g_bytes_unref);
  g_clear_error (&place->error);
  g_free (place);
}

McxContained *
mcx_places_add (GPtrArray *places, guint line)
{
  McxContained *place = g_new0 (McxContained, 1);

  place->line = line;
  g_ptr_array_add (places, place);
  return place;
}

gboolean
mcx_places_overflow (const GPtrArray *places)
{
  return places->len > MCX_MAX_FILE_MESSAGES;
}

gsize
mcx_container_measure (GBytes *bytes)
{
  g_auto (McxMessage) message = { 0 };
  gsize size = g_bytes_get_size (bytes);

  return mcx_message_parse (bytes, &message, NULL) ? size - message.trailing
                                                   : size;
}

/* No text begins with the version byte. */
static gboolean
is_binary (McxReader content)
{
  return content.size > 0 && content.data[0] == MCX_MIKEY_VERSION;
}

/* Drops a line end that an editor or a MIME part put after the message. */
static void
unpack_binary (McxReader content, GPtrArray *places)
{
  g_autoptr (GBytes) all = g_bytes_new (content.data, content.size);
  gsize least = mcx_container_measure (all);
  gsize size = content.size;

  while (size > least && g_ascii_isspace (content.data[size - 1]))
    size--;
  mcx_places_add (places, 0)->message = g_bytes_new_from_bytes (all, 0, size);
}

/* The first form that recognises the content reads it. */
static const struct {
  gboolean (*recognise) (McxReader content); /* NULL: all that is left */
  void (*unpack) (McxReader content, GPtrArray *places);
} forms[] = {
  { is_binary, unpack_binary },
  { NULL, mcx_container_unpack_base64 },
};

static gboolean
holds_message (const GPtrArray *places)
{
  for (guint i = 0; i < places->len; i++)
    if (((const McxContained *) places->pdata[i])->message)
      return TRUE;
  return FALSE;
}

GPtrArray *
mcx_container_unpack (McxReader content, GError **error)
{
  g_autoptr (GPtrArray) places =
      g_ptr_array_new_with_free_func (contained_free);
  gsize form = 0;

  if (content.size > MCX_MAX_FILE_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the messages take more than the limit of %u bytes", MCX_MAX_FILE_SIZE);
  while (forms[form].recognise && !forms[form].recognise (content))
    form++;
  forms[form].unpack (content, places);

  if (mcx_places_overflow (places))
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "there are more than the limit of %u messages; split them up",
        MCX_MAX_FILE_MESSAGES);
  if (!holds_message (places))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "no MIKEY message found; give one in binary or in base64");
  return g_steal_pointer (&places);
}
