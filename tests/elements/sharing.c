/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One keyring for many elements. The linker sends each pairing through here. */
#include <mcx/mcx.h>

#include "crypto/sakke/sakke.h"
#include "member.h"

static gint n_pairings;
static GAsyncQueue *entered, *released; /* NULL: pairings are not held */

__typeof__ (mcx_sakke_decapsulate) __real_mcx_sakke_decapsulate,
    __wrap_mcx_sakke_decapsulate;

gboolean
__wrap_mcx_sakke_decapsulate (McxSakkeReceiver *receiver,
    const guint8 data[MCX_SAKKE_DATA_SIZE], McxSecret *ssv, GError **error)
{
  g_atomic_int_inc (&n_pairings);
  if (entered) {
    g_async_queue_push (entered, &n_pairings);
    g_async_queue_pop (released);
  }
  return __real_mcx_sakke_decapsulate (receiver, data, ssv, error);
}

static GstBusSyncReply
give_context (GstBus *bus, GstMessage *message, gpointer context)
{
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_NEED_CONTEXT)
    gst_element_set_context (GST_ELEMENT (message->src), context);
  return GST_BUS_PASS;
}

GST_START_TEST (sharers_open_a_message_once_and_keep_to_their_group)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (GstContext) context =
      gst_context_new (MCX_KEYRING_CONTEXT_TYPE, TRUE);
  g_autoptr (TestRig) by_property = test_member_new_stopped (TEST_DECODER);
  g_autoptr (TestRig) by_context = test_member_new_stopped (TEST_DECODER);
  g_autoptr (TestRig) by_message = test_member_new_stopped (TEST_DECODER);
  TestRig *rigs[] = { by_property, by_context, by_message };

  gst_structure_set (gst_context_writable_structure (context), "keyring",
      MCX_TYPE_KEYRING, keyring, NULL);
  g_object_set (by_property->element, "keyring", keyring, NULL);
  gst_element_set_context (by_context->element, context);
  gst_bus_set_sync_handler (by_message->bus, give_context, context, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (rigs); i++) {
    test_member_set_mikey (rigs[i], "gmk-rel14");
    test_rig_start (rigs[i]);
    test_rig_expect_passes (rigs[i], TEST_LAB_KEY, (guint16) i);
  }
  g_assert_cmpint (n_pairings, ==, 1);
  g_object_set (by_context->element, "group", "sip:other@example.org", NULL);
  test_rig_expect_drops (by_context, TEST_LAB_KEY, 9);
}
GST_END_TEST

GST_START_TEST (a_pipelines_context_reaches_elements_in_bins_and_later_ones)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (GstContext) context =
      gst_context_new (MCX_KEYRING_CONTEXT_TYPE, TRUE);
  g_autoptr (GstElement) pipeline = gst_object_ref_sink (
      gst_parse_launch ("mcxkeyenc name=a ( mcxkeydec name=b )", NULL));
  static const gchar *const names[] = { "a", "b", "later" };

  gst_structure_set (gst_context_writable_structure (context), "keyring",
      MCX_TYPE_KEYRING, keyring, NULL);
  gst_element_set_context (pipeline, context);
  gst_bin_add (
      GST_BIN (pipeline), gst_element_factory_make ("mcxkeydec", "later"));
  fail_unless (gst_element_set_state (pipeline, GST_STATE_PAUSED));
  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autoptr (GstElement) element =
        gst_bin_get_by_name (GST_BIN (pipeline), names[i]);
    g_autoptr (McxKeyring) used = NULL;

    g_object_get (element, "keyring", &used, NULL);
    fail_unless (used == keyring);
  }
  gst_element_set_state (pipeline, GST_STATE_NULL);
}
GST_END_TEST

static gpointer
open_message (gpointer rig)
{
  test_member_set_mikey (rig, "gmk-rel13");
  return NULL;
}

GST_START_TEST (packets_flow_while_a_thread_is_inside_a_pairing)
{
  g_autoptr (TestRig) rig = test_member_new (TEST_DECODER);

  test_member_set_mikey (rig, "gmk-rel14");
  entered = g_async_queue_new ();
  released = g_async_queue_new ();
  GThread *thread = g_thread_new (NULL, open_message, rig);
  g_async_queue_pop (entered);
  test_rig_expect_passes (rig, TEST_LAB_KEY, 1);
  g_async_queue_push (released, rig);
  g_thread_join (thread);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "sharing");

  tcase_add_test (group, sharers_open_a_message_once_and_keep_to_their_group);
  tcase_add_test (
      group, a_pipelines_context_reaches_elements_in_bins_and_later_ones);
  tcase_add_test (group, packets_flow_while_a_thread_is_inside_a_pairing);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("sharing", add_tests, argc, argv);
}
