/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pump.h"

#include "srtp/send/sender.h"
#include "timing.h"

#define HEADER_SIZE 12U
#define VOICE_BYTE 0x5a

static GstFlowReturn
keep (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  BenchPump *pump = GST_PAD_ELEMENT_PRIVATE (pad);

  pump->buffers[pump->n_out++] = buffer;
  return GST_FLOW_OK;
}

static gboolean
accept_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  gst_event_unref (event);
  return TRUE;
}

static GstBusSyncReply
drop_message (GstBus *bus, GstMessage *message, gpointer unused)
{
  g_assert_cmpint (GST_MESSAGE_TYPE (message), !=, GST_MESSAGE_ERROR);
  gst_message_unref (message);
  return GST_BUS_DROP;
}

static void
link_pads (BenchPump *pump, const gchar *sink_name, const gchar *src_name)
{
  g_autoptr (GstPad) sink =
      gst_element_get_static_pad (pump->element, sink_name);

  if (!sink)
    sink = gst_element_request_pad_simple (pump->element, sink_name);

  g_autoptr (GstPad) src = gst_element_get_static_pad (pump->element, src_name);
  gst_pad_set_element_private (pump->drain, pump);
  gst_pad_set_chain_function (pump->drain, keep);
  gst_pad_set_event_function (pump->drain, accept_event);
  g_assert_true (gst_pad_link (pump->feed, sink) == GST_PAD_LINK_OK);
  g_assert_true (gst_pad_link (src, pump->drain) == GST_PAD_LINK_OK);
  gst_pad_set_active (pump->drain, TRUE);
  gst_pad_set_active (pump->feed, TRUE);
}

BenchPump *
bench_pump_new (
    GstElement *element, const gchar *sink, const gchar *src, const gchar *caps)
{
  BenchPump *pump = g_new (BenchPump, 1);
  g_autoptr (GstBus) bus = gst_bus_new ();
  g_autoptr (GstCaps) parsed = gst_caps_from_string (caps);
  GstSegment segment;

  *pump = (BenchPump){ gst_object_ref_sink (element),
    gst_pad_new ("feed", GST_PAD_SRC), gst_pad_new ("drain", GST_PAD_SINK) };
  gst_bus_set_sync_handler (bus, drop_message, NULL, NULL);
  gst_element_set_bus (element, bus);
  link_pads (pump, sink, src);
  g_assert_true (gst_element_set_state (element, GST_STATE_PLAYING) ==
      GST_STATE_CHANGE_SUCCESS);

  gst_segment_init (&segment, GST_FORMAT_TIME);
  gst_pad_push_event (pump->feed, gst_event_new_stream_start ("bench"));
  gst_pad_push_event (pump->feed, gst_event_new_caps (parsed));
  gst_pad_push_event (pump->feed, gst_event_new_segment (&segment));
  return pump;
}

gdouble
bench_pump_push (BenchPump *pump)
{
  gdouble start = bench_thread_time ();

  pump->n_out = 0;
  for (guint i = 0; i < BENCH_BATCH; i++)
    gst_pad_push (pump->feed, pump->buffers[i]);

  gdouble time = bench_thread_time () - start;
  g_assert_cmpuint (pump->n_out, ==, BENCH_BATCH);
  return time;
}

void
bench_pump_check_clear (BenchPump *pump)
{
  guint8 clear[BENCH_CLEAR_SIZE];

  bench_write_voice (clear, 0, 0);
  for (guint i = 0; i < BENCH_BATCH; i++) {
    g_autoptr (GstBuffer) buffer = pump->buffers[i];

    g_assert_cmpuint (gst_buffer_get_size (buffer), ==, sizeof clear);
    g_assert_true (gst_buffer_memcmp (buffer, HEADER_SIZE, clear + HEADER_SIZE,
                       sizeof clear - HEADER_SIZE) == 0);
  }
}

void
bench_write_voice (guint8 packet[BENCH_CLEAR_SIZE], guint32 ssrc, guint16 seq)
{
  GST_WRITE_UINT16_BE (packet, 0x8060);
  GST_WRITE_UINT16_BE (packet + 2, seq);
  GST_WRITE_UINT32_BE (packet + 4, seq * 320U);
  GST_WRITE_UINT32_BE (packet + 8, ssrc);
  memset (packet + HEADER_SIZE, VOICE_BYTE, BENCH_CLEAR_SIZE - HEADER_SIZE);
}

GstBuffer *
bench_buffer_new (const guint8 *data, gsize size)
{
  GstAllocationParams params = { .padding = MCX_MAX_TRAILER_SIZE };
  GstBuffer *buffer = gst_buffer_new_allocate (NULL, size, &params);

  gst_buffer_fill (buffer, 0, data, size);
  return buffer;
}
