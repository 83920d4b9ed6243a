/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "voice.h"

#include <fcntl.h>
#include <gst/gst.h>
#include <unistd.h>

#include "base/file.h"
#include "srtp/packet.h"

const McxCodec mcx_codecs[] = {
  { "amr-wb", "voamrwbenc", "rtpamrpay", 16000,
      "encoding-name=AMR-WB,octet-align=(string)1", "AMR-WB/16000",
      "octet-align=1" },
  /* SDP names two channels, whatever is sent (RFC 7587, 7). */
  { "opus", "opusenc", "rtpopuspay", 48000, "encoding-name=OPUS",
      "opus/48000/2" },
  { 0 },
};

static const struct {
  const gchar *name;
  const gchar *package;
  const gchar *property; /* or NULL */
  const gchar *value;
} elements[] = {
  { "audioconvert", "gstreamer1.0-plugins-base" },
  { "audioresample", "gstreamer1.0-plugins-base" },
  { "audiotestsrc", "gstreamer1.0-plugins-base", "volume", "0.3" },
  { "capsfilter", "libgstreamer1.0-0" },
  { "fakesink", "libgstreamer1.0-0", "signal-handoffs", "true" },
  { "fdsrc", "libgstreamer1.0-0" },
  { "opusenc", "gstreamer1.0-plugins-base", "bitrate", "24000" },
  { "rtpamrpay", "gstreamer1.0-plugins-good" },
  { "rtpopuspay", "gstreamer1.0-plugins-good" },
  { "voamrwbenc", "gstreamer1.0-plugins-bad", "band-mode", "MR1265" },
  { "wavparse", "gstreamer1.0-plugins-good" },
};

typedef struct {
  GstElement *pipeline;
  GstElement *last; /* the end of the chain so far */
  int fd; /* of the WAV file, or -1 */
  GPtrArray *payloads; /* the streaming thread's, while the pipeline runs */
  guint max_frames;
} EncoderChain;

static void
chain_clear (EncoderChain *chain)
{
  gst_element_set_state (chain->pipeline, GST_STATE_NULL);
  gst_object_unref (chain->pipeline);
  g_clear_pointer (&chain->payloads, g_ptr_array_unref);
  if (chain->fd >= 0)
    close (chain->fd);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (EncoderChain, chain_clear)

/* @name is in the table of elements. */
static gboolean
append (EncoderChain *chain, const gchar *name, GError **error)
{
  GstElement *element = gst_element_factory_make (name, name);
  gsize row = 0;

  while (!g_str_equal (elements[row].name, name))
    row++;
  if (!element)
    return mcx_fail (error, MCX_ERROR_FAILED,
        "the GStreamer element %s is missing; install %s", name,
        elements[row].package);
  if (elements[row].property)
    gst_util_set_object_arg (
        G_OBJECT (element), elements[row].property, elements[row].value);
  gst_bin_add (GST_BIN (chain->pipeline), element);
  if (chain->last && !gst_element_link (chain->last, element))
    return mcx_fail (
        error, MCX_ERROR_FAILED, "GStreamer cannot link to %s", name);
  chain->last = element;
  return TRUE;
}

/* By itself, audioconvert mixes only channels whose positions it knows. */
static GstPadProbeReturn
mix_evenly (GstPad *pad, GstPadProbeInfo *info, gpointer converter)
{
  GstEvent *event = GST_PAD_PROBE_INFO_EVENT (info);
  g_auto (GValue) matrix = G_VALUE_INIT, row = G_VALUE_INIT,
                  gain = G_VALUE_INIT;
  GstCaps *caps;
  gint channels;

  if (GST_EVENT_TYPE (event) != GST_EVENT_CAPS)
    return GST_PAD_PROBE_OK;
  gst_event_parse_caps (event, &caps);
  if (!gst_structure_get_int (
          gst_caps_get_structure (caps, 0), "channels", &channels))
    return GST_PAD_PROBE_OK;

  g_value_set_float (g_value_init (&gain, G_TYPE_FLOAT), 1 / (gfloat) channels);
  g_value_init (&row, GST_TYPE_ARRAY);
  for (gint i = 0; i < channels; i++)
    gst_value_array_append_value (&row, &gain);
  gst_value_array_append_value (g_value_init (&matrix, GST_TYPE_ARRAY), &row);
  g_object_set_property (converter, "mix-matrix", &matrix);
  if (channels > 2) {
    g_autoptr (GstCaps) unplaced = gst_caps_copy (caps);

    /* wavparse may give no mask, and audioconvert warns of that. */
    gst_caps_set_simple (
        unplaced, "channel-mask", GST_TYPE_BITMASK, (guint64) 0, NULL);
    info->data = gst_event_new_caps (unplaced);
    gst_event_unref (event);
  }
  return GST_PAD_PROBE_OK;
}

static gboolean
append_wav (EncoderChain *chain, const gchar *path, GError **error)
{
  chain->fd = g_str_equal (path, "-") ? dup (STDIN_FILENO)
                                      : open (path, O_RDONLY | O_CLOEXEC);
  if (chain->fd < 0)
    return mcx_file_fail ("read", path, error);
  if (!append (chain, "fdsrc", error))
    return FALSE;
  g_object_set (chain->last, "fd", chain->fd, NULL);
  if (!append (chain, "wavparse", error))
    return FALSE;

  g_autoptr (GstPad) pad = gst_element_get_static_pad (chain->last, "src");
  if (!append (chain, "audioconvert", error))
    return FALSE;
  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, mix_evenly, chain->last, NULL);
  return append (chain, "audioresample", error);
}

static void
keep_payload (
    GstElement *sink, GstBuffer *buffer, GstPad *pad, EncoderChain *chain)
{
  GstMapInfo map;
  McxPacketHeader header;

  if (chain->payloads->len == chain->max_frames ||
      !gst_buffer_map (buffer, &map, GST_MAP_READ))
    return;
  if (mcx_packet_parse_header (
          (McxReader){ map.data, map.size }, MCX_TRAFFIC_RTP, &header))
    g_ptr_array_add (chain->payloads,
        g_bytes_new (map.data + header.size, map.size - header.size));
  gst_buffer_unmap (buffer, &map);
  if (chain->payloads->len == chain->max_frames)
    gst_element_post_message (sink,
        gst_message_new_application (
            GST_OBJECT (sink), gst_structure_new_empty ("enough")));
}

static gboolean
append_codec (EncoderChain *chain, const McxCodec *codec, GError **error)
{
  g_autoptr (GstCaps) caps = gst_caps_new_simple ("audio/x-raw", "rate",
      G_TYPE_INT, (gint) codec->clock_rate, "channels", G_TYPE_INT, 1, NULL);

  if (!append (chain, "capsfilter", error))
    return FALSE;
  g_object_set (chain->last, "caps", caps, NULL);
  if (!append (chain, codec->encoder, error) ||
      !append (chain, codec->payloader, error) ||
      !append (chain, "fakesink", error))
    return FALSE;
  g_signal_connect (chain->last, "handoff", G_CALLBACK (keep_payload), chain);
  return TRUE;
}

static gboolean
run_chain (EncoderChain *chain, GError **error)
{
  g_autoptr (GstBus) bus = gst_element_get_bus (chain->pipeline);
  gboolean started = gst_element_set_state (chain->pipeline,
                         GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE;
  g_autoptr (GstMessage) message =
      gst_bus_timed_pop_filtered (bus, started ? GST_CLOCK_TIME_NONE : 0,
          GST_MESSAGE_EOS | GST_MESSAGE_ERROR | GST_MESSAGE_APPLICATION);
  g_autoptr (GError) cause = NULL;

  gst_element_set_state (chain->pipeline, GST_STATE_NULL);
  if (message && GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (message, &cause, NULL);
    return mcx_fail (error, MCX_ERROR_MALFORMED, "%s: %s",
        GST_MESSAGE_SRC_NAME (message), cause->message);
  }
  return chain->payloads->len > 0 ||
      mcx_fail (error, MCX_ERROR_MALFORMED, "there is no audio");
}

GPtrArray *
mcx_voice_encode (
    const McxCodec *codec, const gchar *wav, guint max_frames, GError **error)
{
  if (!gst_init_check (NULL, NULL, error))
    return NULL;

  g_auto (EncoderChain) chain = {
    .pipeline = gst_object_ref_sink (gst_pipeline_new (NULL)),
    .fd = -1,
    .payloads = g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref),
    .max_frames = max_frames,
  };
  gboolean has_source = wav ? append_wav (&chain, wav, error)
                            : append (&chain, "audiotestsrc", error);

  if (!has_source || !append_codec (&chain, codec, error))
    return NULL;
  if (run_chain (&chain, error))
    return g_steal_pointer (&chain.payloads);
  if (wav)
    mcx_prefix_error (error, "%s must be a WAV file of PCM samples: ", wav);
  return NULL;
}
