/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rig.h"

#include "support/data.h"

static const struct {
  const gchar *factory, *sink_pad, *src_pad, *input_type, *output_type;
} sides[] = {
  [TEST_ENCODER] = { "mcxkeyenc", "rtp_sink_0", "rtp_src_0",
      "application/x-rtp", "application/x-srtp" },
  [TEST_DECODER] = { "mcxkeydec", "rtp_sink", "rtp_src", "application/x-srtp",
      "application/x-rtp" },
};

const gchar *
test_side_input_type (TestSide side)
{
  return sides[side].input_type;
}

const gchar *
test_side_output_type (TestSide side)
{
  return sides[side].output_type;
}

G_GNUC_PRINTF (2, 0)
static TestRig *
rig_new_valist (TestSide side, const gchar *format, va_list args)
{
  g_autofree gchar *properties = g_strdup_vprintf (format, args);
  g_autofree gchar *folder = test_state_dir_new ();
  g_autofree gchar *description = side == TEST_ENCODER
      ? g_strdup_printf (
            "%s state-dir=\"%s\" %s", sides[side].factory, folder, properties)
      : g_strjoin (" ", sides[side].factory, properties, NULL);
  g_autoptr (GError) error = NULL;
  TestRig *rig = g_new0 (TestRig, 1);

  rig->side = side;
  rig->element = gst_parse_launch (description, &error);
  g_assert_no_error (error);
  gst_object_ref_sink (rig->element);
  rig->bus = gst_bus_new ();
  gst_element_set_bus (rig->element, rig->bus);
  return rig;
}

TestRig *
test_rig_new_stopped (TestSide side, const gchar *properties, ...)
{
  va_list args;

  va_start (args, properties);
  TestRig *rig = rig_new_valist (side, properties, args);
  va_end (args);
  return rig;
}

void
test_rig_start (TestRig *rig)
{
  rig->harness = gst_harness_new_with_element (
      rig->element, sides[rig->side].sink_pad, sides[rig->side].src_pad);
  gst_harness_set_src_caps_str (rig->harness, sides[rig->side].input_type);
}

TestRig *
test_rig_new (TestSide side, const gchar *properties, ...)
{
  va_list args;

  va_start (args, properties);
  TestRig *rig = rig_new_valist (side, properties, args);
  va_end (args);
  test_rig_start (rig);
  return rig;
}

void
test_rig_free (TestRig *rig)
{
  g_clear_pointer (&rig->harness, gst_harness_teardown);
  gst_element_set_state (rig->element, GST_STATE_NULL);
  gst_bus_set_flushing (rig->bus, TRUE); /* messages hold their element */
  /* The watching thread holds the element while it finishes a file, and may be
   * half way through posting a message. */
  gint64 limit = g_get_monotonic_time () + G_TIME_SPAN_MINUTE;
  while (GST_OBJECT_REFCOUNT_VALUE (rig->element) > 1 &&
      g_get_monotonic_time () < limit) {
    g_thread_yield ();
    gst_bus_set_flushing (rig->bus, FALSE);
    gst_bus_set_flushing (rig->bus, TRUE);
  }
  gst_object_unref (rig->bus);
  ASSERT_OBJECT_REFCOUNT (rig->element, "the element", 1);
  gst_object_unref (rig->element);
  g_free (rig);
}

GstBuffer *
test_buffer_new (GBytes *packet)
{
  gsize size;
  gconstpointer data = g_bytes_get_data (packet, &size);

  return size > 0 ? gst_buffer_new_memdup (data, size) : gst_buffer_new ();
}

GBytes *
test_buffer_free_to_bytes (GstBuffer *buffer)
{
  gpointer data;
  gsize size;

  fail_unless (buffer != NULL, "No packet came out");
  gst_buffer_extract_dup (buffer, 0, G_MAXSIZE, &data, &size);
  gst_buffer_unref (buffer);
  return g_bytes_new_take (data, size);
}

GBytes *
test_clear_new (guint16 seq)
{
  return test_rtp_new (TEST_SSRC, seq, TEST_PAYLOAD_SIZE);
}

void
test_rig_push (TestRig *rig, GBytes *packet)
{
  g_assert_cmpint (gst_harness_push (rig->harness, test_buffer_new (packet)),
      ==, GST_FLOW_OK);
}

GBytes *
test_rig_pull (TestRig *rig)
{
  return test_buffer_free_to_bytes (gst_harness_try_pull (rig->harness));
}

GBytes *
test_rig_protect (TestRig *rig, guint16 seq)
{
  g_autoptr (GBytes) clear = test_clear_new (seq);

  test_rig_push (rig, clear);
  return test_rig_pull (rig);
}

void
test_assert_same_bytes (GBytes *actual, GBytes *expected)
{
  g_assert_cmpuint (g_bytes_get_size (actual), ==, g_bytes_get_size (expected));
  g_assert_true (g_bytes_equal (actual, expected));
}

void
test_rig_expect (TestRig *rig, GBytes *packet)
{
  g_autoptr (GBytes) actual = test_rig_pull (rig);

  test_assert_same_bytes (actual, packet);
}

void
test_rig_expect_nothing (TestRig *rig)
{
  g_assert_cmpuint (gst_harness_buffers_in_queue (rig->harness), ==, 0);
}

void
test_rig_expect_opens (TestRig *rig, GBytes *wire, guint16 seq)
{
  g_autoptr (GBytes) clear = test_clear_new (seq);

  test_rig_push (rig, wire);
  test_rig_expect (rig, clear);
}

GBytes *
test_rig_make_input (TestRig *rig, const gchar *key, guint16 seq)
{
  if (rig->side == TEST_ENCODER)
    return test_clear_new (seq);

  g_autoptr (TestRig) talker =
      test_rig_new (TEST_ENCODER, "key=%s user=" TEST_ALICE, key);
  return test_rig_protect (talker, seq);
}

void
test_rig_expect_output (TestRig *rig, const gchar *key, guint16 seq)
{
  g_autoptr (GBytes) output = test_rig_pull (rig);

  if (rig->side == TEST_ENCODER) {
    g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, "key=%s", key);
    test_rig_expect_opens (listener, output, seq);
  } else {
    g_autoptr (GBytes) clear = test_clear_new (seq);
    test_assert_same_bytes (output, clear);
  }
}

void
test_rig_expect_passes (TestRig *rig, const gchar *key, guint16 seq)
{
  g_autoptr (GBytes) input = test_rig_make_input (rig, key, seq);

  test_rig_push (rig, input);
  test_rig_expect_output (rig, key, seq);
  test_rig_expect_nothing (rig);
}

void
test_rig_expect_drops (TestRig *rig, const gchar *key, guint16 seq)
{
  g_autoptr (GBytes) input = test_rig_make_input (rig, key, seq);
  guint hold_time = 0;

  if (rig->side == TEST_DECODER)
    g_object_get (rig->element, "hold-time", &hold_time, NULL);
  /* Only once: each change of a property allows a new WARNING. */
  if (hold_time > 0)
    g_object_set (rig->element, "hold-time", 0, NULL);
  test_rig_push (rig, input);
  test_rig_expect_nothing (rig);
}
