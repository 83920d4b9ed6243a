/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Two threads, or a handler, at one spot of an element. */
#include "call.h"
#undef GST_CAT_DEFAULT /* gst-check and the plugin each have one */
#include "gstmcxelement.h"

#define N_THREADS 4
#define N_ROUNDS 500U

/* Runs @func on several threads at once. */
static void
race (GThreadFunc func, gpointer data)
{
  GThread *threads[N_THREADS];

  for (guint i = 0; i < N_THREADS; i++)
    threads[i] = g_thread_new ("racer", func, data);
  for (guint i = 0; i < N_THREADS; i++)
    g_thread_join (threads[i]);
}

static gpointer
set_keys (gpointer element)
{
  static gint next_id = 1;
  g_autoptr (McxKeyring) keyring = NULL;

  g_object_get (element, "keyring", &keyring, NULL);
  for (guint i = 0; i < N_ROUNDS; i++) {
    guint32 id = (guint32) g_atomic_int_add (&next_id, 1);
    g_autofree gchar *key =
        g_strdup_printf ("%08x:" TEST_KEY_SECRET ":" TEST_KEY_SECRET, id);

    g_object_set (element, "key", key, NULL);
    g_assert_true (mcx_keyring_remove_key (keyring, id));
  }
  return NULL;
}

GST_START_TEST (keys_that_are_set_at_once_all_arrive)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, " ");

  gst_element_set_bus (rig->element, NULL);
  race (set_keys, rig->element);
}
GST_END_TEST

static gpointer
request_pads (gpointer element)
{
  for (guint i = 0; i < N_ROUNDS; i++) {
    g_autoptr (GstPad) pad =
        gst_element_request_pad_simple (element, "rtp_sink_%u");

    g_assert_nonnull (pad);
    gst_element_release_request_pad (element, pad);
  }
  return NULL;
}

GST_START_TEST (pads_that_are_requested_at_once_get_different_names)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);

  race (request_pads, rig->element);
  ck_assert_int_eq (rig->element->numpads, 2);
}
GST_END_TEST

static GstBusSyncReply
push_early (GstBus *bus, GstMessage *message, gpointer pad)
{
  if (GST_MESSAGE_TYPE (message) != GST_MESSAGE_NEED_CONTEXT)
    return GST_BUS_PASS;
  GstPad *early =
      gst_element_request_pad_simple (GST_ELEMENT (message->src), "rtp_sink_1");

  ck_assert_int_eq (
      gst_pad_chain (early, gst_buffer_new ()), GST_FLOW_FLUSHING);
  *(GstPad **) pad = early;
  return GST_BUS_PASS;
}

GST_START_TEST (a_pad_that_is_requested_during_a_start_waits_for_it)
{
  g_autoptr (TestRig) rig =
      test_rig_new_stopped (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (GstPad) pad = NULL;

  gst_bus_set_sync_handler (rig->bus, push_early, (gpointer) &pad, NULL);
  test_rig_start (rig);
  fail_unless (pad && gst_pad_is_active (pad));
}
GST_END_TEST

static GstBusSyncReply
request_on_key (GstBus *bus, GstMessage *message, gpointer data)
{
  GstPad **pad = data;

  if (!*pad && gst_message_has_name (message, "mcx-key"))
    *pad = gst_element_request_pad_simple (
        GST_ELEMENT (message->src), "rtp_sink_1");
  return GST_BUS_PASS;
}

/* The key comes once the engine runs, and the role is refused after that. */
GST_START_TEST (a_pad_that_is_requested_during_a_start_ends_with_its_failure)
{
  g_autoptr (TestRig) rig =
      test_rig_new_stopped (TEST_ENCODER, TEST_KEYED_ALICE " role=monitor");
  g_autoptr (GstPad) pad = NULL;

  gst_bus_set_sync_handler (rig->bus, request_on_key, (gpointer) &pad, NULL);
  ck_assert_int_eq (gst_element_set_state (rig->element, GST_STATE_PAUSED),
      GST_STATE_CHANGE_FAILURE);
  fail_unless (pad != NULL);
  fail_if (gst_pad_is_active (pad));

  g_autoptr (GstPad) src =
      gst_element_get_static_pad (rig->element, "rtp_src_1");
  fail_if (gst_pad_is_active (src));
}
GST_END_TEST

/* A stop reaches the src pad first. */
GST_START_TEST (caps_that_a_stop_overtakes_are_not_refused)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, " ");
  g_autoptr (GstPad) sink = gst_pad_get_peer (rig->harness->srcpad);
  g_autoptr (GstPad) src = gst_pad_get_peer (rig->harness->sinkpad);
  g_autoptr (GstCaps) caps = gst_caps_from_string ("application/x-srtp,a=1");

  gst_pad_set_active (src, FALSE);
  fail_unless (gst_pad_send_event (sink, gst_event_new_caps (caps)));
}
GST_END_TEST

static void
remove_at_once (McxKeyring *keyring, McxKey *key)
{
  mcx_keyring_remove_key (keyring, mcx_key_get_id (key));
}

GST_START_TEST (the_last_message_about_a_key_tells_its_state)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (TestRig) rig = test_rig_new_stopped (TEST_DECODER, " ");
  g_autoptr (GstStructure) last = NULL;

  /* Ahead of the element's handler, which so hears of the removal first. */
  g_signal_connect (keyring, "key-changed", G_CALLBACK (remove_at_once), NULL);
  g_object_set (rig->element, "keyring", keyring, NULL);
  test_rig_start (rig);
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  for (GstStructure *next; (next = test_rig_pop_message (rig, "mcx-key"));) {
    gst_clear_structure (&last);
    last = next;
  }
  ck_assert_str_eq (gst_structure_get_string (last, "state"), "removed");
}
GST_END_TEST

static void
read_stats (gpointer rig, GObject *gone)
{
  gst_structure_free (test_rig_get_stats (rig));
  g_object_set_data (G_OBJECT (((TestRig *) rig)->element), "called", rig);
}

GST_START_TEST (a_keyring_that_is_replaced_ends_with_no_lock_held)
{
  g_autoptr (TestRig) rig = test_rig_new_stopped (TEST_DECODER, " ");
  McxKeyring *keyring = mcx_keyring_new ();

  g_object_weak_ref (G_OBJECT (keyring), read_stats, rig);
  g_object_set (rig->element, "keyring", keyring, NULL);
  g_object_unref (keyring);
  g_object_set (rig->element, "keyring", NULL, NULL);
  fail_unless (g_object_get_data (G_OBJECT (rig->element), "called"));
}
GST_END_TEST

static gpointer
set_peer (gpointer element)
{
  static gint turn;

  g_object_set (element, "peer",
      g_atomic_int_add (&turn, 1) % 2 ? TEST_BOB : TEST_CAROL, NULL);
  return NULL;
}

GST_START_TEST (peers_that_are_set_at_once_leave_the_last_one_an_offer)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER,
      "role=initiator identity=%s", test_lab_folder (lab, TEST_ALICE));

  for (guint16 seq = 0; seq < 5; seq++) {
    g_autofree gchar *offer = NULL;

    race (set_peer, rig->element);
    g_object_get (rig->element, "offer", &offer, NULL);
    fail_unless (offer != NULL);
    g_bytes_unref (test_rig_protect (rig, seq));
  }
}
GST_END_TEST

#ifdef __SANITIZE_THREAD__
#define TSAN_EXIT_STATUS 66

/* The lock is taken, but beside the access that needs it. */
static gpointer
miss_the_lock (gpointer element)
{
  for (guint i = 0; i < 100 * N_ROUNDS; i++) {
    gst_mcx_element_count_unreadable (element);
    gst_mcx_element_is_first_drop_locked (element, MCX_DROP_NO_KEY);
  }
  return NULL;
}

GST_START_TEST (the_sanitizer_catches_a_planted_race)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, " ");

  race (miss_the_lock, rig->element);
}
GST_END_TEST
#endif

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "threads");

  tcase_add_test (group, keys_that_are_set_at_once_all_arrive);
  tcase_add_test (group, pads_that_are_requested_at_once_get_different_names);
  tcase_add_test (group, a_pad_that_is_requested_during_a_start_waits_for_it);
  tcase_add_test (
      group, a_pad_that_is_requested_during_a_start_ends_with_its_failure);
  tcase_add_test (group, caps_that_a_stop_overtakes_are_not_refused);
  tcase_add_test (group, the_last_message_about_a_key_tells_its_state);
  tcase_add_test (group, a_keyring_that_is_replaced_ends_with_no_lock_held);
  tcase_add_test (
      group, peers_that_are_set_at_once_leave_the_last_one_an_offer);
#ifdef __SANITIZE_THREAD__
  tcase_add_exit_test (
      group, the_sanitizer_catches_a_planted_race, TSAN_EXIT_STATUS);
#endif
}

int
main (int argc, char **argv)
{
  return test_suite_main ("threads", add_tests, argc, argv);
}
