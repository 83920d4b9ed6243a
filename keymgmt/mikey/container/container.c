/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "container.h"

#include "base/input-limits.h"
#include "base/text.h"
#include "container-form.h"

static void
contained_free (gpointer data)
{
  McxContained *place = data;

  g_clear_pointer (&place->message, g_bytes_unref);
  g_clear_error (&place->error);
  g_free (place);
}

typedef struct {
  gboolean (*recognise) (McxText content); /* NULL: all that is left */
  McxUnpackFunc unpack;
  gboolean repeats; /* as a matter of course, so a repeat is passed over */
  const gchar *if_empty;
} Form;

/* The first form that recognises the content reads it. */
static const Form forms[] = {
  { mcx_container_is_binary, mcx_container_unpack_binary, FALSE,
      "the bytes hold none" },
  { mcx_container_is_xml, mcx_container_unpack_gktp, TRUE,
      "the XML has no GKTP element" },
  { mcx_container_is_sip, mcx_container_unpack_sip, TRUE,
      "the SIP message has no application/mikey part, a=key-mgmt:mikey line "
      "or GKTP element" },
  { mcx_container_is_sdp, mcx_container_unpack_sdp, TRUE,
      "the SDP has no a=key-mgmt:mikey line" },
  { NULL, mcx_container_unpack_list, FALSE,
      "give one in binary, base64 or hex, or in SDP, SIP or a GKTP document" },
};

static const Form *
find_form (McxText content)
{
  const Form *form = forms;

  while (form->recognise && !form->recognise (content))
    form++;
  return form;
}

static void
unpack_any (McxText content, McxPlaces *places)
{
  find_form (content)->unpack (content, places);
}

/* A tree, since a peer could make the messages collide in a hash table. */
static void
drop_repeats (GPtrArray *found)
{
  g_autoptr (GTree) seen = g_tree_new (g_bytes_compare);
  guint kept = 0;

  for (guint i = 0; i < found->len; i++) {
    McxContained *place = found->pdata[i];

    if (place->message && g_tree_lookup (seen, place->message))
      continue;
    if (place->message)
      g_tree_insert (seen, place->message, place);
    found->pdata[i] = found->pdata[kept];
    found->pdata[kept++] = place;
  }
  g_ptr_array_set_size (found, (gint) kept);
}

static gboolean
check_holds_message (const GPtrArray *found, const Form *form, GError **error)
{
  for (guint i = 0; i < found->len; i++)
    if (((const McxContained *) found->pdata[i])->message)
      return TRUE;
  if (found->len == 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED, "no MIKEY message found: %s",
        form->if_empty);

  const McxContained *first = found->pdata[0];
  g_propagate_error (error, g_error_copy (first->error));
  if (first->line > 0)
    mcx_prefix_error (error, "line %u: ", first->line);
  mcx_prefix_error (error, "no MIKEY message found: ");
  return FALSE;
}

GPtrArray *
mcx_container_unpack (McxReader content, GError **error)
{
  if (content.size > MCX_MAX_FILE_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the messages take more than the limit of %u bytes", MCX_MAX_FILE_SIZE);

  g_autoptr (GPtrArray) found = g_ptr_array_new_with_free_func (contained_free);
  g_autoptr (GBytes) given = g_bytes_new_static (content.data, content.size);
  gboolean binary = mcx_container_is_binary (mcx_text_from_bytes (given, 0));
  g_autoptr (GBytes) bytes =
      binary ? g_bytes_ref (given) : mcx_text_to_utf8 (content);
  McxText all = mcx_text_from_bytes (bytes, binary ? 0 : 1);
  const Form *form = find_form (all);
  McxPlaces places = { found, unpack_any };

  form->unpack (all, &places);
  if (mcx_places_overflow (&places))
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "there are more than the limit of %u messages; split them up",
        MCX_MAX_FILE_MESSAGES);
  if (form->repeats)
    drop_repeats (found);
  return check_holds_message (found, form, error) ? g_steal_pointer (&found)
                                                  : NULL;
}
