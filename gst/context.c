/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "context.h"

McxKeyring *
gst_mcx_context_get_keyring (const GstContext *context)
{
  if (!gst_context_has_context_type (context, MCX_KEYRING_CONTEXT_TYPE))
    return NULL;
  const GValue *value =
      gst_structure_get_value (gst_context_get_structure (context), "keyring");
  gpointer object =
      value && G_VALUE_HOLDS_OBJECT (value) ? g_value_get_object (value) : NULL;
  return MCX_IS_KEYRING (object) ? object : NULL;
}

void
gst_mcx_context_keep (GstMcxElement *self, GstContext *context)
{
  if (!gst_mcx_context_get_keyring (context))
    return;
  g_mutex_lock (&self->lock);
  g_autoptr (GstContext) previous = self->context;
  self->context = gst_context_ref (context);
  g_mutex_unlock (&self->lock);
}

static gboolean
lacks_shared_keyring (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return !self->settings.keyring && !self->context;
}

/* Returns whether to ask on. */
static gboolean
ask_peer (GstElement *element, GstPad *pad, gpointer user_data)
{
  g_autoptr (GstQuery) query = gst_query_new_context (MCX_KEYRING_CONTEXT_TYPE);
  GstContext *context = NULL;

  if (gst_pad_peer_query (pad, query))
    gst_query_parse_context (query, &context);
  if (context)
    gst_element_set_context (element, context);
  return lacks_shared_keyring (GST_MCX_ELEMENT (element));
}

void
gst_mcx_context_find (GstMcxElement *self)
{
  GstElement *element = GST_ELEMENT (self);

  if (lacks_shared_keyring (self))
    gst_element_foreach_src_pad (element, ask_peer, NULL);
  if (lacks_shared_keyring (self))
    gst_element_foreach_sink_pad (element, ask_peer, NULL);
  if (lacks_shared_keyring (self))
    gst_element_post_message (element,
        gst_message_new_need_context (
            GST_OBJECT (self), MCX_KEYRING_CONTEXT_TYPE));
}

gboolean
gst_mcx_context_answer (GstMcxElement *self, GstQuery *query)
{
  g_autoptr (GstContext) context = NULL;
  const gchar *type = NULL;

  if (!gst_query_parse_context_type (query, &type) ||
      g_strcmp0 (type, MCX_KEYRING_CONTEXT_TYPE) != 0)
    return FALSE;
  g_mutex_lock (&self->lock);
  if (self->context)
    context = gst_context_ref (self->context);
  g_mutex_unlock (&self->lock);
  if (context)
    gst_query_set_context (query, context);
  return context != NULL;
}
