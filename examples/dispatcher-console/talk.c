/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "talk.h"

#define TONE "audiotestsrc is-live=true samplesperbuffer=320 "
#define MICROPHONE "autoaudiosrc ! audioconvert ! audioresample "
/* No loop: a multicast group would play the dispatcher's own voice back. */
#define SENDER \
  "! voamrwbenc ! rtpamrpay ! mcxkeyenc name=encoder " \
  "! udpsink name=sink loop=false sync=false async=false"

static gboolean
on_message (GstBus *bus, GstMessage *message, gpointer console)
{
  GstMessageType type = GST_MESSAGE_TYPE (message);

  if (type == GST_MESSAGE_ERROR || type == GST_MESSAGE_WARNING)
    console_report (console, "talk", message);
  if (type == GST_MESSAGE_ERROR)
    talk_stop (console);
  return G_SOURCE_CONTINUE;
}

static gboolean
may_talk (Console *console, const Group *group)
{
  const gchar *obstacle = !group->config->send ? "it has no send address"
      : !group_can_talk (group)                ? "it has no active key"
                                               : NULL;

  if (obstacle)
    console_notice (
        console, "cannot talk to %s: %s", group->config->name, obstacle);
  return !obstacle;
}

void
talk_start (Console *console, Group *group)
{
  g_autoptr (GError) error = NULL;

  talk_stop (console);
  if (!may_talk (console, group))
    return;
  GstElement *pipeline = gst_parse_launch_full (
      console->first_config->tone ? TONE SENDER : MICROPHONE SENDER, NULL,
      GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (!pipeline) {
    console_notice (console, "cannot talk: %s", error->message);
    return;
  }

  GstBin *bin = GST_BIN (gst_object_ref_sink (pipeline));
  g_autoptr (GstElement) encoder = gst_bin_get_by_name (bin, "encoder");
  g_autoptr (GstElement) sink = gst_bin_get_by_name (bin, "sink");
  g_autoptr (GstBus) bus = gst_element_get_bus (pipeline);
  GNetworkAddress *address = group->config->send;

  g_object_set (
      encoder, "keyring", console->keyring, "group", group->config->uri, NULL);
  g_object_set (sink, "host", g_network_address_get_hostname (address), "port",
      (gint) g_network_address_get_port (address), NULL);
  gst_bus_add_watch (bus, on_message, console);
  console->talk_group = group;
  console->talk_pipeline = pipeline;
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
}

void
talk_stop (Console *console)
{
  if (!console->talk_pipeline)
    return;
  g_autoptr (GstBus) bus = gst_element_get_bus (console->talk_pipeline);

  gst_bus_remove_watch (bus);
  gst_element_set_state (console->talk_pipeline, GST_STATE_NULL);
  gst_clear_object (&console->talk_pipeline);
  console->talk_group = NULL;
}

void
talk_check (Console *console)
{
  if (console->talk_group && !may_talk (console, console->talk_group))
    talk_stop (console);
}
