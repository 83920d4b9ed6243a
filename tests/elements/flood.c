/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeydec among forged packets. With the argument "full" each flood has a
 * million, and its cost is printed. */
#include <dlfcn.h>
#include <malloc.h>
#include <sys/resource.h>

#include "gstmcxreport.h"
#include "rig.h"

#define MIB ((gssize) 1 << 20)
#define GAP 500U /* forged packets between two of a talker */
#define N_LISTED 32U

#define LATE_KEY_ID 0x0b000001U
#define LATE_KEY "0b000001:" TEST_KEY_SECRET ":" TEST_KEY_SECRET

/* Three quarters of them fill both holds. */
static guint n_forged = 12000;
static gboolean is_full;
static guint n_log_lines;

/* A field is random where it is 0. */
typedef struct {
  const gchar *name;
  guint32 key_id, guk_id, ssrc;
  gboolean short_mki, no_roc;
  gboolean rtcp_too; /* every other packet, on its own pad */
  guint repeats; /* further packets with the same fields */
} Kind;

static const Kind kinds[] = {
  { "unknown keys" },
  { "unknown keys, each twice", .repeats = 1 },
  { "unknown keys, both pads", .rtcp_too = TRUE },
  { "real GMK-ID", TEST_KEY_ID },
  { "real GMK-ID, both pads", TEST_KEY_ID, .rtcp_too = TRUE },
  { "real GMK-ID, no ROC", TEST_KEY_ID, .no_roc = TRUE, .repeats = 1 },
  { "real GMK-ID, short MKI", TEST_KEY_ID, .short_mki = TRUE },
  { "real GMK-ID, short MKI, no ROC", TEST_KEY_ID, .short_mki = TRUE,
      .no_roc = TRUE },
  { "a talker's MKI and SSRC", TEST_KEY_ID, TEST_ALICE_GUK_ID, TEST_SSRC },
  { "a talker's MKI and SSRC, no ROC", TEST_KEY_ID, TEST_ALICE_GUK_ID,
      TEST_SSRC, .no_roc = TRUE },
};

typedef struct {
  const Kind *kind;
  TestRig *rig;
  GstHarness *rtcp;
  GRand *rand;
  guint n_sent;
  guint32 ssrc, key_id;
  guint n_requests, n_late_requests, n_messages;
} Flood;

static void
count_request (GstElement *element, guint id, Flood *flood)
{
  flood->n_requests++;
  flood->n_late_requests += id == LATE_KEY_ID;
}

/* Real talkers take turns here, and each turn is a message of theirs. */
static GstBusSyncReply
count_message (GstBus *bus, GstMessage *message, gpointer flood)
{
  if (!gst_message_has_name (message, "mcx-talker"))
    ((Flood *) flood)->n_messages++;
  gst_message_unref (message);
  return GST_BUS_DROP;
}

static void
count_log_line (GstDebugCategory *category, GstDebugLevel level,
    const gchar *file, const gchar *function, gint line, GObject *object,
    GstDebugMessage *message, gpointer unused)
{
  g_atomic_int_inc (&n_log_lines);
}

static void
flood_init (Flood *flood, const Kind *kind)
{
  g_autoptr (GString) talkers = g_string_new (TEST_BOB);

  for (guint i = 1; i < N_LISTED; i++)
    g_string_append_printf (talkers, ",sip:user%u@example.org", i);
  *flood = (Flood){ kind,
    test_rig_new (TEST_DECODER, TEST_KEYED " hold-time=3600000"),
    .rand = g_rand_new_with_seed (33179) };
  g_object_set (flood->rig->element, "talkers", talkers->str, NULL);
  flood->rtcp = gst_harness_new_with_element (
      flood->rig->element, "rtcp_sink", "rtcp_src");
  gst_harness_set_src_caps_str (flood->rtcp, "application/x-srtcp");
  g_signal_connect (
      flood->rig->element, "request-key", G_CALLBACK (count_request), flood);
}

static void
flood_clear (Flood *flood)
{
  gst_harness_teardown (flood->rtcp);
  test_rig_free (flood->rig);
  g_rand_free (flood->rand);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Flood, flood_clear)

static guint32
or_random (Flood *flood, guint32 fixed, guint n_bits)
{
  return fixed ? fixed : g_rand_int (flood->rand) >> (32 - n_bits);
}

static void
forge_one (Flood *flood)
{
  const Kind *kind = flood->kind;
  gboolean rtcp = kind->rtcp_too && flood->n_sent % 2;
  guint32 words[26];
  gsize n = 0;

  if (flood->n_sent++ % (kind->repeats + 1) == 0) {
    flood->ssrc = or_random (flood, kind->ssrc, 32);
    flood->key_id = or_random (flood, kind->key_id, 28);
  }
  words[n++] = (rtcp ? 0x80c90000 : 0x80600000) | or_random (flood, 0, 16);
  words[n++] = flood->ssrc;
  words[n++] = flood->ssrc;
  while (n < G_N_ELEMENTS (words) - 3)
    words[n++] = g_rand_int (flood->rand) | 1U << 31; /* SRTCP's E */
  words[n++] = flood->key_id;
  if (!kind->short_mki)
    words[n++] = or_random (flood, kind->guk_id, 28);
  if (!kind->no_roc && !rtcp)
    words[n++] = or_random (flood, 0, flood->n_sent % 2 ? 32 : 2);
  for (gsize i = 0; i < n; i++)
    words[i] = GUINT32_TO_BE (words[i]);
  g_assert_cmpint (gst_harness_push (rtcp ? flood->rtcp : flood->rig->harness,
                       gst_buffer_new_memdup (words, n * sizeof *words)),
      ==, GST_FLOW_OK);
}

static void
forge (Flood *flood, guint count)
{
  for (guint i = 0; i < count; i++)
    forge_one (flood);
}

static void
say (Flood *flood, TestRig *talker, guint32 ssrc, guint seq)
{
  g_autoptr (GBytes) clear = test_rtp_new (ssrc, seq, TEST_PAYLOAD_SIZE);

  test_rig_push (talker, clear);
  g_autoptr (GBytes) wire = test_rig_pull (talker);
  test_rig_push (flood->rig, wire);
}

static void
expect (Flood *flood, guint32 ssrc, guint seq)
{
  g_autoptr (GBytes) clear = test_rtp_new (ssrc, seq, TEST_PAYLOAD_SIZE);

  test_rig_expect (flood->rig, clear);
}

typedef struct {
  gssize heap, resident;
  gint64 time;
  clock_t cpu;
} Usage;

/* A sanitizer has its own heap, and keeps freed memory resident. */
static Usage
measure (void)
{
  size_t (*sanitized) (void) =
      dlsym (RTLD_DEFAULT, "__sanitizer_get_current_allocated_bytes");
  Usage usage = { .time = g_get_monotonic_time (), .cpu = clock () };
  struct rusage self;

  if (sanitized) {
    usage.heap = usage.resident = (gssize) sanitized ();
    return usage;
  }
  struct mallinfo2 heap = mallinfo2 ();
  g_assert_no_errno (getrusage (RUSAGE_SELF, &self));
  usage.heap = (gssize) (heap.uordblks + heap.hblkhd);
  usage.resident = self.ru_maxrss * 1024;
  return usage;
}

/* Talker i has TEST_SSRC + i, and is heard at once. */
static void
talk_through (Flood *flood, TestRig **talkers, guint n_talkers, guint count)
{
  for (guint i = 0; i < count / GAP; i++) {
    forge (flood, GAP);
    for (guint t = 0; t < n_talkers; t++) {
      say (flood, talkers[t], TEST_SSRC + t, flood->n_sent / GAP);
      expect (flood, TEST_SSRC + t, flood->n_sent / GAP);
    }
  }
}

GST_START_TEST (a_flood_is_bounded_and_quiet_and_costs_talkers_nothing)
{
  g_autoptr (TestRig) alice = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) bob =
      test_rig_new (TEST_ENCODER, TEST_KEYED " mki-length=4 user=" TEST_BOB);
  g_autoptr (TestRig) carol =
      test_rig_new (TEST_ENCODER, TEST_KEYED " user=sip:carol@example.org");
  TestRig *talkers[] = { alice, bob, carol };
  g_auto (Flood) flood;

  flood_init (&flood, &kinds[__i__]);
  gst_bus_set_sync_handler (flood.rig->bus, count_message, &flood, NULL);
  n_log_lines = 0;
  gst_debug_set_threshold_from_string ("*:INFO,mcx:MEMDUMP", TRUE);

  Usage start = measure ();
  talk_through (&flood, talkers, 1, n_forged * 3 / 4);
  guint64 held = test_rig_get_count (flood.rig, "held");
  Usage full = measure ();
  talk_through (&flood, talkers, 3, n_forged / 4);
  Usage end = measure ();
  gst_debug_set_threshold_from_string ("*:NONE", TRUE);
  gst_bus_set_sync_handler (flood.rig->bus, NULL, NULL, NULL);

  gint64 seconds = 1 + (end.time - start.time) / G_USEC_PER_SEC;
  g_assert_cmpint (end.resident - start.resident, <, 16 * MIB);
  /* A hold for which few packets qualify may still be filling. */
  gssize n_more = (gssize) (test_rig_get_count (flood.rig, "held") - held);
  g_assert_cmpint (end.heap - full.heap, <, MIB / 8 + MAX (n_more, 0) * 1024);
  g_assert_cmpint (
      flood.n_requests, <=, seconds * 2 * GST_MCX_THROTTLE_ALLOWANCE);
  g_assert_cmpuint (flood.n_messages, <=, 1);
  g_assert_cmpuint (n_log_lines, <, 50);
  g_assert_cmpuint (test_rig_get_count (flood.rig, "dropped") +
          test_rig_get_count (flood.rig, "held"),
      ==, n_forged);
  test_rig_expect_nothing (flood.rig);
  if (is_full)
    g_print ("# %s: %.1f us a packet, %.1f MiB, %u WARNINGs, %u log lines, %u "
             "requests in %d s\n",
        flood.kind->name,
        (gdouble) (end.cpu - start.cpu) * G_USEC_PER_SEC / CLOCKS_PER_SEC /
            n_forged,
        (gdouble) (end.resident - start.resident) / MIB, flood.n_messages,
        n_log_lines, flood.n_requests, (gint) seconds);
}
GST_END_TEST

/* Half a second of speech, which begins when the hold is full. */
static void
wait_in_flood (Flood *flood, const gchar *properties, guint last)
{
  g_autoptr (TestRig) talker =
      test_rig_new (TEST_ENCODER, "user=" TEST_ALICE " %s", properties);

  forge (flood, 10 * GAP);
  for (guint seq = 1; seq <= last; seq++) {
    test_rig_expect_nothing (flood->rig);
    forge (flood, GAP);
    say (flood, talker, TEST_SSRC, seq);
  }
}

GST_START_TEST (a_missing_key_is_asked_for_named_and_waited_for_in_a_flood)
{
  g_auto (Flood) flood;

  flood_init (&flood, &kinds[__i__]);
  /* Twice as long as it takes, since a forged ID may undo a count. */
  wait_in_flood (&flood, "key=" LATE_KEY, 2 * GST_MCX_FOLLOW_UP_PACKETS);
  g_assert_cmpuint (flood.n_late_requests, >, 0);

  g_autofree gchar *first =
      test_rig_pop_problem (flood.rig, GST_MESSAGE_WARNING);
  test_assert_contains (first, "forged");
  test_rig_expect_problem (flood.rig, GST_MESSAGE_WARNING, "key 0b000001");

  g_object_set (flood.rig->element, "key", LATE_KEY, NULL);
  gst_harness_push_event (flood.rig->harness, gst_event_new_eos ());
  for (guint seq = 1; seq <= 2 * GST_MCX_FOLLOW_UP_PACKETS; seq++)
    expect (&flood, TEST_SSRC, seq);
}
GST_END_TEST

GST_START_TEST (a_roc_is_waited_for_in_a_flood)
{
  g_auto (Flood) flood;

  flood_init (&flood, &kinds[1]);
  wait_in_flood (&flood, TEST_KEYED " initial-roc=5000 roc-rate=10", 10);
  for (guint seq = 1; seq <= 10; seq++)
    expect (&flood, TEST_SSRC, seq);
}
GST_END_TEST

GST_START_TEST (a_roc_is_found_at_once_in_any_flood)
{
  g_autoptr (TestRig) talker = test_rig_new (
      TEST_ENCODER, TEST_KEYED_ALICE " initial-roc=4000 roc-rate=0");
  g_auto (Flood) flood;

  flood_init (&flood, &kinds[__i__]);
  talk_through (&flood, &talker, 1, 2 * GAP);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "flood");

  if (is_full)
    tcase_set_timeout (group, 0);
  tcase_add_table_test (
      group, a_flood_is_bounded_and_quiet_and_costs_talkers_nothing, kinds);
  tcase_add_loop_test (
      group, a_missing_key_is_asked_for_named_and_waited_for_in_a_flood, 0, 2);
  tcase_add_test (group, a_roc_is_waited_for_in_a_flood);
  tcase_add_table_test (group, a_roc_is_found_at_once_in_any_flood, kinds);
}

int
main (int argc, char **argv)
{
  is_full = g_strv_contains ((const gchar *const *) argv, "full");
  if (is_full)
    n_forged = 1000000;
  /* Before gst_init(), after which each such change leaks a list. */
  gst_debug_remove_log_function (gst_debug_log_default);
  gst_debug_add_log_function (count_log_line, NULL, NULL);
  return test_suite_main ("flood", add_tests, argc, argv);
}
