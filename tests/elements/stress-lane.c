/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stress-lane.h"

typedef void (*Act) (TestLane *lane, GRand *rand);

typedef struct {
  TestLane *lane;
  Act act;
  GThread *thread;
  atomic_uint rounds;
} Meddler;

enum {
  N_MEDDLERS = 4,
  MIN_ROUNDS = 20
};

struct TestLane {
  TestTraffic traffic;
  GstElement *pipeline, *source, *elements[TEST_N_SIDES];
  Meddler meddlers[N_MEDDLERS];
  GMutex rising; /* a start would take the events from the extra pad */
  atomic_uint finishing, n_handled;
};

static guint64
read_count (gpointer element, const gchar *name)
{
  g_autoptr (GstStructure) stats = NULL;
  guint64 count;

  g_object_get (element, "stats", &stats, NULL);
  g_assert_true (gst_structure_get_uint64 (stats, name, &count));
  return count;
}

static void
call_back (GstElement *element, guint id, gpointer lane)
{
  read_count (element, "packets");
  g_signal_emit_by_name (element, "remove-key", TEST_KEY_ID);
  g_object_set (element, "max-message-age", 1, NULL);
  ADD (((TestLane *) lane)->n_handled);
}

static GstBusSyncReply
on_message (GstBus *bus, GstMessage *message, gpointer lane)
{
  g_autoptr (GError) error = NULL;

  if (message->type == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  g_assert_no_error (error);
  if (message->type == GST_MESSAGE_ELEMENT ||
      message->type == GST_MESSAGE_WARNING)
    call_back (GST_ELEMENT (message->src), 0, lane);
  gst_message_unref (message);
  return GST_BUS_DROP;
}

static void
set_properties (TestLane *lane, GRand *rand)
{
  GstElement *element = lane->elements[g_rand_boolean (rand)];

  g_object_set (element, "group", g_rand_boolean (rand) ? TEST_GROUP : NULL,
      "trusted-signers", g_rand_boolean (rand) ? TEST_GMS : "any",
      "mikey-location", lane->traffic.shared->folder, NULL);
  g_object_set (lane->elements[TEST_DECODER], "talkers",
      g_rand_boolean (rand) ? TEST_BOB : NULL, "max-streams",
      g_rand_int_range (rand, 1, 4), NULL);
}

static void
read_stats (TestLane *lane, GRand *rand)
{
  GstElement *element = lane->elements[g_rand_boolean (rand)];
  guint64 before = read_count (element, "packets");

  g_assert_cmpuint (read_count (element, "packets"), >=, before);
}

static void
interrupt (TestLane *lane, GRand *rand)
{
  static const GstState states[] = { GST_STATE_NULL, GST_STATE_READY,
    GST_STATE_PAUSED };

  if (g_rand_boolean (rand)) {
    gst_element_send_event (lane->source, gst_event_new_flush_start ());
    gst_element_send_event (lane->source, gst_event_new_flush_stop (TRUE));
  } else {
    gst_element_set_state (lane->pipeline,
        states[g_rand_int_range (rand, 0, G_N_ELEMENTS (states))]);
    g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lane->rising);
    g_assert_true (gst_element_set_state (lane->pipeline, GST_STATE_PLAYING));
  }
  guint before = GET (lane->traffic.n_made[0]);
  TEST_AWAIT (GET (lane->traffic.n_made[0]) > before + 100);
}

static gpointer
talk (gpointer data)
{
  TestLane *lane = g_object_get_data (data, "lane");

  while (gst_pad_chain (data, test_traffic_make (&lane->traffic, 1)) ==
      GST_FLOW_OK)
    continue;
  return NULL;
}

static void
release_a_busy_pad (TestLane *lane, GRand *rand)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lane->rising);
  GstElement *encoder = lane->elements[TEST_ENCODER];
  g_autoptr (GstPad) pad =
      gst_element_request_pad_simple (encoder, "rtp_sink_1");
  guint before = GET (lane->traffic.n_made[1]);
  GstSegment segment;

  test_traffic_check_encoder (
      &lane->traffic, encoder, "rtp_sink_1", "rtp_src_1");
  gst_segment_init (&segment, GST_FORMAT_TIME);
  /* A stop may be under way. */
  if (!gst_pad_send_event (pad, gst_event_new_stream_start ("extra")) ||
      !gst_pad_send_event (pad, gst_event_new_segment (&segment))) {
    gst_element_release_request_pad (encoder, pad);
    return;
  }
  g_object_set_data (G_OBJECT (pad), "lane", lane);
  GThread *talker = g_thread_new ("talker", talk, pad);
  TEST_AWAIT (GET (lane->traffic.n_made[1]) > before);
  gst_element_release_request_pad (encoder, pad);
  g_thread_join (talker);
}

static gpointer
meddle (gpointer data)
{
  Meddler *meddler = data;
  g_autoptr (GRand) rand = g_rand_new_with_seed (meddler->lane->traffic.number);

  while (
      ADD (meddler->rounds) < MIN_ROUNDS || !GET (meddler->lane->finishing)) {
    meddler->act (meddler->lane, rand);
    g_usleep (g_rand_int_range (rand, 0, 4000));
  }
  return NULL;
}

/* The queue keeps packets on their way while their key is revoked. */
static void
build_pipeline (TestLane *lane)
{
  lane->pipeline = gst_parse_launch (
      "fakesrc name=source format=time "
      "! mcxkeyenc name=encoder roc-rate=1 ! queue max-size-buffers=50 "
      "! mcxkeydec name=decoder ! fakesink async=false",
      NULL);
  GstBin *bin = gst_object_ref_sink (lane->pipeline);
  g_autoptr (GstBus) bus = gst_element_get_bus (lane->pipeline);

  gst_bus_set_sync_handler (bus, on_message, lane, NULL);
  lane->source = gst_bin_get_by_name (bin, "source");
  lane->elements[TEST_ENCODER] = gst_bin_get_by_name (bin, "encoder");
  lane->elements[TEST_DECODER] = gst_bin_get_by_name (bin, "decoder");
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    g_object_set (lane->elements[side], "keyring",
        lane->traffic.shared->keyring, "mikey-location",
        lane->traffic.shared->folder, NULL);
    g_signal_connect (
        lane->elements[side], "request-key", G_CALLBACK (call_back), lane);
  }
  test_traffic_feed (&lane->traffic, lane->source);
  test_traffic_check_encoder (
      &lane->traffic, lane->elements[TEST_ENCODER], "rtp_sink_0", "rtp_src_0");
  test_traffic_check_decoder (&lane->traffic, lane->elements[TEST_DECODER]);
}

TestLane *
test_lane_start (TestStress *shared, guint number)
{
  static const Act acts[N_MEDDLERS] = { set_properties, read_stats, interrupt,
    release_a_busy_pad };
  TestLane *lane = g_new0 (TestLane, 1);

  lane->traffic.shared = shared;
  lane->traffic.number = number;
  g_mutex_init (&lane->rising);
  build_pipeline (lane);
  g_assert_true (gst_element_set_state (lane->pipeline, GST_STATE_PLAYING));
  for (guint i = 0; i < N_MEDDLERS; i++) {
    lane->meddlers[i] = (Meddler){ lane, acts[i] };
    lane->meddlers[i].thread =
        g_thread_new ("meddler", meddle, &lane->meddlers[i]);
  }
  return lane;
}

guint
test_lane_count_heard (TestLane *lane, guint index)
{
  return GET (lane->traffic.n_heard[index]);
}

static void
check_counts (TestLane *lane, TestSide side)
{
  GstElement *element = lane->elements[side];
  guint64 passed = read_count (element, "packets");

  g_assert_cmpuint (passed + read_count (element, "dropped"), ==,
      GET (lane->traffic.n_in[side]));
  /* A flush takes what has passed, too. */
  g_assert_cmpuint (passed, >=, GET (lane->traffic.n_out[side]));
  g_assert_cmpuint (read_count (element, "authentication"), ==, 0);
  g_assert_cmpuint (read_count (element, "malformed"), ==, 0);
}

void
test_lane_finish (TestLane *lane)
{
  ADD (lane->finishing);
  for (guint i = 0; i < N_MEDDLERS; i++)
    g_thread_join (lane->meddlers[i].thread);
  gst_element_set_state (lane->pipeline, GST_STATE_NULL);
  g_assert_cmpuint (GET (lane->n_handled), >, 0);
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    /* The watcher or a delivery may still hold it, beside us and the bin. */
    TEST_AWAIT (GST_OBJECT_REFCOUNT_VALUE (lane->elements[side]) == 2);
    check_counts (lane, side);
    gst_object_unref (lane->elements[side]);
  }
  gst_object_unref (lane->source);
  gst_object_unref (lane->pipeline);
  g_mutex_clear (&lane->rising);
  g_free (lane);
}
