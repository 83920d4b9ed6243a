/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeyenc and its ledger: restarts of each kind, and the errors that stop it.
 */
#include "rig.h"

#include <glib/gstdio.h>
#include <mcx/mcx.h>
#include <unistd.h>

#include "srtp/ledger/ledger-file.h"
#include "srtp/packet.h"
#include "support/data.h"
#include "support/wiretap.h"

#define PCK "10000001:" TEST_KEY_SECRET ":" TEST_KEY_SECRET

/* All share the default ledger, which each test has afresh. */
static TestRig *
talker_new (const gchar *properties)
{
  TestRig *rig = test_rig_new_stopped (TEST_ENCODER, "%s", properties);

  g_object_set (rig->element, "state-dir", NULL, NULL);
  test_rig_start (rig);
  return rig;
}

static gchar *
default_path (const gchar *name)
{
  return g_build_filename (g_getenv ("XDG_STATE_HOME"), "gst-mcx", name, NULL);
}

static void
send_segment (TestRig **rig)
{
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_TIME);
  fail_unless (gst_harness_push_event (
      (*rig)->harness, gst_event_new_segment (&segment)));
}

static void
flush (TestRig **rig)
{
  gst_harness_push_event ((*rig)->harness, gst_event_new_flush_start ());
  gst_harness_push_event ((*rig)->harness, gst_event_new_flush_stop (TRUE));
  send_segment (rig);
}

static void
stop_and_play (TestRig **rig)
{
  gst_element_set_state ((*rig)->element, GST_STATE_NULL);
  gst_harness_play ((*rig)->harness);
  gst_harness_push_event ((*rig)->harness, gst_event_new_stream_start ("next"));
  gst_harness_set_src_caps_str ((*rig)->harness, "application/x-rtp");
}

static void
deliver_key (TestRig **rig)
{
  g_object_set ((*rig)->element, "key", TEST_KEY, NULL);
}

static void
remove_and_add_key (TestRig **rig)
{
  g_signal_emit_by_name ((*rig)->element, "remove-key", TEST_KEY_ID);
  deliver_key (rig);
}

static void
change_keyring (TestRig **rig)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();

  gst_element_set_state ((*rig)->element, GST_STATE_READY);
  g_object_set ((*rig)->element, "keyring", keyring, "key", TEST_KEY, NULL);
  stop_and_play (rig);
}

static void
replace_element (TestRig **rig)
{
  test_rig_free (*rig);
  *rig = talker_new (TEST_KEYED_ALICE);
}

static void (*const restarts[]) (TestRig **rig) = {
  /* The first three leave the key alone. */
  send_segment,
  flush,
  stop_and_play,
  remove_and_add_key,
  deliver_key,
  change_keyring,
  replace_element,
};

/* Sends RTP packet @seq and one of RTCP; returns the first's ROC. */
static guint64
relay (TestRig *talker, TestRig *listener, TestWiretap *tap, guint16 seq)
{
  g_autoptr (GBytes) wire = test_rig_protect (talker, seq);
  g_autoptr (GBytes) report = test_rtcp_new (TEST_SSRC);
  guint64 heard = test_rig_get_count (listener, "packets");

  test_rig_expect_opens (listener, wire, seq);
  test_rig_push (talker, report);

  g_autoptr (GBytes) srtcp = test_rig_pull (talker);
  test_rig_push (listener, srtcp);
  g_assert_cmpuint (test_rig_get_count (listener, "packets"), ==, heard + 2);
  test_wiretap_note (tap, srtcp);
  return test_wiretap_note (tap, wire) >> 16;
}

GST_START_TEST (a_listener_hears_all_through_a_restart)
{
  g_autoptr (TestRig) talker = talker_new (TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (TestWiretap) tap = test_wiretap_new ();

  for (guint roc = 0; roc < 3; roc++) {
    for (guint16 seq = 100; seq < 104; seq++)
      g_assert_cmpuint (relay (talker, listener, tap, seq), ==, roc);
    restarts[__i__](&talker);
  }
  test_rig_expect_no_problem (talker);
}
GST_END_TEST

GST_START_TEST (two_elements_that_take_turns_are_both_heard)
{
  g_autoptr (TestRig) first = talker_new (TEST_KEYED_ALICE);
  g_autoptr (TestRig) second = talker_new (TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (TestWiretap) tap = test_wiretap_new ();

  for (guint16 turn = 0; turn < 6; turn++) {
    TestRig **talker = turn % 2 ? &second : &first;

    restarts[__i__](talker);
    g_assert_cmpuint (relay (*talker, listener, tap, turn), ==, turn);
  }
}
GST_END_TEST

GST_START_TEST (a_talker_is_heard_after_a_pause_in_which_another_spoke)
{
  g_autoptr (TestRig) first = talker_new (TEST_KEYED_ALICE);
  g_autoptr (TestRig) second = talker_new (TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);

  for (guint16 turn = 0; turn < 6; turn++) {
    g_autoptr (GBytes) clear = test_clear_new (turn);
    GstBuffer *buffer = test_buffer_new (clear);

    GST_BUFFER_PTS (buffer) = turn * GST_SECOND;
    g_autoptr (GBytes) wire =
        test_buffer_free_to_bytes (gst_harness_push_and_pull (
            (turn % 2 ? second : first)->harness, buffer));
    test_rig_expect_opens (listener, wire, turn);
  }
}
GST_END_TEST

GST_START_TEST (a_private_call_runs_on_and_repeats_nothing)
{
  g_autoptr (TestRig) talker = talker_new ("role=initiator key=" PCK);
  g_autoptr (TestRig) twin = talker_new ("role=initiator key=" PCK);
  g_autoptr (TestRig) listener =
      test_rig_new (TEST_DECODER, "role=responder key=" PCK);

  for (guint16 seq = 65534; seq != 2; seq++) {
    g_autoptr (GBytes) wire = test_rig_protect (talker, seq);

    test_rig_expect_opens (listener, wire, seq);
    restarts[__i__](&talker);
  }
  for (guint turn = 1; turn <= 4; turn++) {
    g_autoptr (GBytes) wire = test_rig_protect (turn % 2 ? twin : talker, 1);

    test_rig_push (listener, wire);
    g_assert_cmpuint (test_rig_get_count (listener, "packets"), ==, 4 + turn);
  }
  test_rig_expect_no_problem (talker);
  test_rig_expect_no_problem (twin);
}
GST_END_TEST

GST_START_TEST (a_stop_leaves_no_gap_for_the_next_element)
{
  g_autoptr (TestRig) listener =
      test_rig_new (TEST_DECODER, "role=responder key=" PCK);

  for (guint16 seq = 500; seq < 504; seq++) {
    g_autoptr (TestRig) talker = talker_new ("role=initiator key=" PCK);
    g_autoptr (GBytes) wire = test_rig_protect (talker, seq);

    test_rig_expect_opens (listener, wire, seq);
  }
}
GST_END_TEST

/* The first release wrote tests/vectors/ledger, as it sent ten packets from
 * sequence number 65530 under each key. So it has reserved ROCs 0 and 1. */
GST_START_TEST (nothing_that_the_first_release_reserved_is_used)
{
  g_autoptr (TestRig) group = talker_new (TEST_KEYED_ALICE);
  g_autoptr (TestRig) private = talker_new ("role=initiator key=" PCK);
  g_autoptr (TestRig) told =
      test_rig_new (TEST_ENCODER, "role=initiator initial-roc=2 key=" PCK);
  g_autoptr (TestWiretap) tap = test_wiretap_new ();
  g_autofree gchar *sample = test_vector_path ("ledger");
  g_autoptr (GDir) dir = g_dir_open (sample, 0, NULL);

  for (const gchar *name; (name = g_dir_read_name (dir));) {
    g_autofree gchar *from = g_build_filename (sample, name, NULL);
    g_autofree gchar *to = default_path (name), *content = NULL;
    gsize size;

    g_assert_true (g_file_get_contents (from, &content, &size, NULL));
    g_assert_true (g_file_set_contents (to, content, (gssize) size, NULL));
  }
  g_autoptr (GBytes) wire = test_rig_protect (group, 9);
  g_assert_cmpuint (test_wiretap_note (tap, wire), ==, MCX_INDEX (2, 9));

  g_autoptr (GBytes) actual = test_rig_protect (private, 0);
  g_autoptr (GBytes) expected = test_rig_protect (told, 0);
  test_assert_same_bytes (actual, expected);
  test_rig_expect_problem (private, GST_MESSAGE_WARNING, "goes on at ROC 2");
}
GST_END_TEST

static const gchar *const impossible_folders[] = { "", "/dev/null",
  "/dev/null/state", "/proc/gst-mcx" };

GST_START_TEST (an_impossible_folder_is_an_error_at_start)
{
  g_autoptr (TestRig) rig = test_rig_new_stopped (TEST_ENCODER, TEST_KEYED);

  g_object_set (rig->element, "state-dir", impossible_folders[__i__], NULL);
  g_assert_cmpint (gst_element_set_state (rig->element, GST_STATE_PAUSED), ==,
      GST_STATE_CHANGE_FAILURE);
  test_rig_expect_problem (rig, GST_MESSAGE_ERROR, "state-dir");
}
GST_END_TEST

GST_START_TEST (a_damaged_ledger_stops_the_stream_and_the_next_start)
{
  g_autoptr (TestRig) rig = talker_new (TEST_KEYED_ALICE);
  g_autoptr (GBytes) clear = test_clear_new (1);
  g_autofree gchar *folder = default_path (NULL);

  test_rig_expect_passes (rig, TEST_KEY, 1);
  g_autoptr (GDir) dir = g_dir_open (folder, 0, NULL);
  for (const gchar *name; (name = g_dir_read_name (dir));) {
    g_autofree gchar *path = default_path (name);

    g_assert_no_errno (truncate (path, 0));
  }
  g_assert_cmpint (gst_harness_push (rig->harness, test_buffer_new (clear)), ==,
      GST_FLOW_ERROR);
  test_rig_expect_nothing (rig);
  test_rig_expect_problem (rig, GST_MESSAGE_ERROR, "is damaged");
  g_assert_cmpuint (test_rig_get_count (rig, "keystream"), ==, 1);

  gst_element_set_state (rig->element, GST_STATE_READY);
  g_assert_cmpint (gst_element_set_state (rig->element, GST_STATE_PAUSED), ==,
      GST_STATE_CHANGE_FAILURE);
  test_rig_expect_problem (rig, GST_MESSAGE_ERROR, "is damaged");
}
GST_END_TEST

GST_START_TEST (the_last_index_ends_a_list_with_an_error)
{
  g_autoptr (TestRig) rig =
      talker_new (TEST_KEYED_ALICE " initial-roc=4294967295");
  GstBufferList *list = gst_buffer_list_new ();

  for (guint16 seq = 65535; seq != 3; seq++) {
    g_autoptr (GBytes) clear = test_clear_new (seq);

    gst_buffer_list_add (list, test_buffer_new (clear));
  }
  g_assert_cmpint (
      gst_pad_push_list (rig->harness->srcpad, list), ==, GST_FLOW_ERROR);
  test_rig_expect_output (rig, TEST_KEY, 65535);
  test_rig_expect_nothing (rig);
  test_rig_expect_problem (rig, GST_MESSAGE_ERROR, "2^48");
}
GST_END_TEST

/* The linker sends the ledger's stores through here, so that a test can act
 * while a streaming thread waits for the disk. */
static void (*during_store) (void);
static TestRig *busy_rig;
static GstHarness *other_pads;
static GThread *other_thread;

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,*-identifier-naming) */
typeof (mcx_ledger_file_store) __real_mcx_ledger_file_store,
    __wrap_mcx_ledger_file_store;

gboolean
__wrap_mcx_ledger_file_store (
    const McxLedgerFile *file, const McxLedgerPage *page, GError **error)
{
  void (*act) (void) = during_store;

  during_store = NULL;
  if (act)
    act ();
  return __real_mcx_ledger_file_store (file, page, error);
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,*-identifier-naming) */

static TestRig *
two_pad_talker_new (void)
{
  busy_rig = talker_new (TEST_KEYED_ALICE);
  other_pads = gst_harness_new_with_element (
      busy_rig->element, "rtp_sink_1", "rtp_src_1");
  gst_harness_set_src_caps_str (other_pads, "application/x-rtp");
  return busy_rig;
}

static GBytes *
send_on_other_pads (guint32 ssrc, guint16 seq)
{
  g_autoptr (GBytes) clear = test_rtp_new (ssrc, seq, 20);
  GstBuffer *buffer = test_buffer_new (clear);

  GST_BUFFER_PTS (buffer) = 0; /* no pause, however slow the machine is */
  return test_buffer_free_to_bytes (
      gst_harness_push_and_pull (other_pads, buffer));
}

static void
use_the_element (void)
{
  g_bytes_unref (send_on_other_pads (TEST_SSRC + 1, 2));
  g_assert_cmpuint (test_rig_get_count (busy_rig, "packets"), ==, 2);
  g_signal_emit_by_name (busy_rig->element, "remove-key", TEST_KEY_ID);
}

GST_START_TEST (a_sync_holds_up_no_other_stream_or_call)
{
  g_autoptr (TestRig) rig = two_pad_talker_new ();

  g_bytes_unref (send_on_other_pads (TEST_SSRC + 1, 1));
  during_store = use_the_element;
  test_rig_expect_drops (rig, TEST_KEY, 1);
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 1);
  gst_harness_teardown (other_pads);
}
GST_END_TEST

static gint other_thread_id;

static gpointer
send_second_packet (gpointer unused)
{
  g_atomic_int_set (&other_thread_id, gettid ());
  return send_on_other_pads (TEST_SSRC, 2);
}

/* The state follows the name, which is in brackets (proc(5)). */
static gboolean
is_blocked_or_gone (gint thread_id)
{
  g_autofree gchar *path =
      g_strdup_printf ("/proc/self/task/%d/stat", thread_id);
  g_autofree gchar *text = NULL;

  return !g_file_get_contents (path, &text, NULL, NULL) ||
      strstr (text, ") S ");
}

/* Returns when the other thread has come as far as it can. */
static void
start_other_thread (void)
{
  other_thread = g_thread_new ("other", send_second_packet, NULL);
  TEST_AWAIT (g_atomic_int_get (&other_thread_id));
  TEST_AWAIT (is_blocked_or_gone (g_atomic_int_get (&other_thread_id)));
}

GST_START_TEST (two_threads_share_the_grant_of_one_stream)
{
  g_autoptr (TestRig) rig = two_pad_talker_new ();
  g_autoptr (TestWiretap) tap = test_wiretap_new ();

  during_store = start_other_thread;
  g_autoptr (GBytes) first = test_rig_protect (rig, 1);
  g_autoptr (GBytes) second = g_thread_join (other_thread);
  g_assert_cmpuint (test_wiretap_note (tap, first), ==, 1);
  g_assert_cmpuint (test_wiretap_note (tap, second), ==, 2);
  gst_harness_teardown (other_pads);
}
GST_END_TEST

static GAsyncQueue *storing_threads;

static void
note_thread (void)
{
  g_async_queue_push (storing_threads, g_thread_self ());
}

GST_START_TEST (another_thread_reserves_the_next_small_block)
{
  g_autoptr (TestRig) rig = talker_new ("role=initiator key=" PCK);

  storing_threads = g_async_queue_new ();
  g_bytes_unref (test_rig_protect (rig, 0));
  during_store = note_thread;
  g_bytes_unref (test_rig_protect (rig, 100));
  g_assert_true (g_async_queue_pop (storing_threads) != g_thread_self ());
  g_async_queue_unref (storing_threads);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "restart");

  tcase_add_table_test (
      group, a_listener_hears_all_through_a_restart, restarts);
  tcase_add_loop_test (
      group, two_elements_that_take_turns_are_both_heard, 0, 4);
  tcase_add_test (
      group, a_talker_is_heard_after_a_pause_in_which_another_spoke);
  tcase_add_loop_test (group, a_private_call_runs_on_and_repeats_nothing, 0, 3);
  tcase_add_table_test (
      group, an_impossible_folder_is_an_error_at_start, impossible_folders);
  tcase_add_test (group, a_damaged_ledger_stops_the_stream_and_the_next_start);
  tcase_add_test (group, a_stop_leaves_no_gap_for_the_next_element);
  tcase_add_test (group, nothing_that_the_first_release_reserved_is_used);
  tcase_add_test (group, another_thread_reserves_the_next_small_block);
  tcase_add_test (group, the_last_index_ends_a_list_with_an_error);
  tcase_add_test (group, a_sync_holds_up_no_other_stream_or_call);
  tcase_add_test (group, two_threads_share_the_grant_of_one_stream);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("restart", add_tests, argc, argv);
}
